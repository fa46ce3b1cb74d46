//! Mechanisms: channels, pumps, pools, synapses and stimuli.
//!
//! Most are written with [`mechanism!`](crate::mechanism!) and [`Equations`], which say what happens at one site and
//! are vectorised for the author. [`Mechanism`] is the layer below, for those whose variables depend on their settings.
//!
//! Voltage is in mV, time in ms, concentrations in mM and temperature in degC. Currents are outward, in uA/cm^2 or,
//! at a point, in nA; so conductances are in mS/cm^2 or uS.

mod batch;
mod dependence;
mod equations;
mod exported;
mod handle;
pub mod role;
mod sitewise;

pub use crate::simd::{Lanes, Real};
pub use batch::{Batch, CurrentSums};
pub use equations::{Current, Equations, Gate};
pub use handle::{Columns, MechanismHandle, Sites};
pub use sitewise::{Declared, Sitewise};

use crate::{Error, Param, Plugin, Result, Settings};

/// One column of a mechanism's data. The fields are those of the ABI's [`Variable`](crate::abi::Variable).
#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: String,
    pub unit: String,
    /// A parameter's default or a state's start, as a model would write it.
    pub fallback: Option<String>,
    pub min: f64,
    pub max: f64,
    pub help: String,
    /// One of the ABI's `ROLE_` constants.
    pub role: u32,
    /// The ABI's `VARIABLE_` bits.
    pub flags: u32,
    pub ion: String,
    pub valence: i32,
    /// The [node](Settings::node) of the table that holds a parameter's key, or 0 for the mechanism's own.
    pub table: usize,
}

impl Variable {
    pub fn new(role: u32, param: &Param) -> Self {
        Self {
            name: param.name.into(),
            unit: param.unit.into(),
            fallback: param.fallback.map(Into::into),
            min: param.min,
            max: param.max,
            help: param.help.into(),
            role,
            flags: 0,
            ion: String::new(),
            valence: 0,
            table: 0,
        }
    }

    pub fn param(&self) -> Param<'_> {
        let field = Param::field(&self.name, &self.unit).range(self.min, self.max).doc(&self.help);
        Param { fallback: self.fallback.as_deref(), ..field }
    }

    /// Whether it has one of the ABI's `VARIABLE_` bits.
    pub fn is(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }

    /// Whether [`Mechanism::rates`] gives its derivative.
    pub fn is_integrated(&self) -> bool {
        self.role == crate::abi::ROLE_STATE || self.is(crate::abi::VARIABLE_INTEGRATED)
    }

    /// Whether the mechanism or the membrane changes it at each site as time passes.
    pub fn is_written(&self) -> bool {
        use crate::abi::{ROLE_ASSIGNED, ROLE_GATE, ROLE_STATE, VARIABLE_WRITTEN};
        matches!(self.role, ROLE_GATE | ROLE_STATE | ROLE_ASSIGNED) || self.is(VARIABLE_WRITTEN)
    }
}

/// One current of a mechanism.
#[derive(Clone, Debug, PartialEq)]
pub struct CurrentInfo {
    pub name: String,
    /// The ion that carries it. If empty, the model may give one.
    pub ion: String,
}

/// What a mechanism consists of.
#[derive(Clone, Debug, Default)]
pub struct Info {
    /// The prefix of its fields, unless the model gives another.
    pub name: String,
    /// The ABI's `MECHANISM_` bits.
    pub flags: u32,
    pub variables: Vec<Variable>,
    pub currents: Vec<CurrentInfo>,
}

impl Info {
    /// Whether it has one of the ABI's `MECHANISM_` bits.
    pub fn is(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }

    pub fn gate_count(&self) -> usize {
        self.variables.iter().filter(|variable| variable.role == crate::abi::ROLE_GATE).count()
    }

    /// The number of derivatives that [`Mechanism::rates`] gives.
    pub fn rate_count(&self) -> usize {
        self.variables.iter().filter(|variable| variable.is_integrated()).count()
    }
}

/// A mechanism that works on whole batches of sites. The membrane owns all its state, and each result must depend on
/// that site's values alone. The ABI's [`MechanismV1`](crate::abi::MechanismV1) describes each call.
pub trait Mechanism: Plugin {
    fn create(settings: Settings) -> Result<Self>;

    fn info(&self) -> Info;

    fn start(&mut self, _batch: &mut Batch) -> Result<()> {
        Ok(())
    }

    /// Writes for each gate in turn `batch.len()` values of alpha, then as many of total.
    fn gates(&mut self, _batch: &mut Batch, _out: &mut [f64]) -> Result<()> {
        Err(undefined("gates"))
    }

    /// Writes `batch.len()` derivatives for each state that is not a gate, in turn.
    fn rates(&mut self, _batch: &mut Batch, _out: &mut [f64]) -> Result<()> {
        Err(undefined("rates"))
    }

    fn advance(&mut self, _batch: &mut Batch) -> Result<()> {
        Err(undefined("advance"))
    }

    fn currents(&mut self, _batch: &mut Batch, _sums: &mut CurrentSums) -> Result<()> {
        Ok(())
    }

    fn receive(&mut self, _batch: &mut Batch, _weight: f64) -> Result<()> {
        Err(undefined("receive"))
    }

    fn next_edge(&self, _after: f64) -> f64 {
        f64::INFINITY
    }
}

fn undefined(function: &str) -> Error {
    Error::failed(format!("its declaration calls for `{function}`, which it does not define"))
}
