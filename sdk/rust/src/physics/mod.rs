//! Components: the plugins that a schedule advances.

mod exported;
mod handle;
pub mod ion_currents;
mod step;

pub use handle::PhysicsHandle;
pub use nernst_abi::Clock;
pub use step::{Input, InputList, Step};

use crate::{Archive, Plugin, Result, Settings};
use nernst_abi as abi;

/// An input or an output. One named `a.b` is a part of `a`, and is wired along with it.
#[derive(Clone, Debug, PartialEq)]
pub struct Port {
    pub name: String,
    /// An input with an empty unit takes that of its source.
    pub unit: String,
    pub help: String,
    /// One of the ABI's `SPACE_` constants.
    pub space: u32,
    /// The ABI's `PORT_` bits.
    pub flags: u32,
    /// A magnitude beyond which an output has diverged.
    pub limit: f64,
}

impl Port {
    /// A port with one value for each site.
    pub fn new(name: impl Into<String>, unit: impl Into<String>, help: impl Into<String>) -> Self {
        let (name, unit, help) = (name.into(), unit.into(), help.into());
        Self { name, unit, help, space: abi::SPACE_SITES, flags: 0, limit: f64::MAX }
    }

    /// One value for the whole domain.
    #[must_use]
    pub fn global(self) -> Self {
        Self { space: abi::SPACE_GLOBAL, ..self }
    }

    /// One value for each site of the component's `surface`.
    #[must_use]
    pub fn on_surface(self) -> Self {
        Self { space: abi::SPACE_SURFACE, ..self }
    }

    /// One value that is always wanted, and that ends in the run's summary.
    #[must_use]
    pub fn reported(self) -> Self {
        Self { flags: self.flags | abi::PORT_REPORTED, ..self.global() }
    }

    /// An input that need not be wired.
    #[must_use]
    pub fn optional(self) -> Self {
        Self { flags: self.flags | abi::PORT_OPTIONAL, ..self }
    }

    /// An output that is a flux, given as its mean over the last step.
    #[must_use]
    pub fn mean(self) -> Self {
        Self { flags: self.flags | abi::PORT_MEAN, ..self }
    }

    /// An output that does not change after the start, if `constant`.
    #[must_use]
    pub fn constant(self, constant: bool) -> Self {
        Self { flags: self.flags | if constant { abi::PORT_CONSTANT } else { 0 }, ..self }
    }

    /// An output that has diverged once its magnitude passes `limit`.
    #[must_use]
    pub fn limit(self, limit: f64) -> Self {
        Self { limit, ..self }
    }

    /// Whether it has one of the ABI's `PORT_` bits.
    pub fn is(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }
}

/// A component's ports. Calls refer to them by their index in these lists.
#[derive(Clone, Debug, Default)]
pub struct Ports {
    pub inputs: Vec<Port>,
    pub outputs: Vec<Port>,
}

/// What feeds an input.
#[derive(Clone, Debug, Default)]
pub struct Feed {
    pub connected: bool,
    /// It does not change after the start.
    pub constant: bool,
    pub unit: String,
}

/// How the model uses a component.
#[derive(Clone, Debug, Default)]
pub struct Wiring {
    /// One for each input.
    pub feeds: Vec<Feed>,
    /// For each output, whether anything reads it. The others need not be computed.
    pub wanted: Vec<bool>,
    /// The length that most steps will have, in ms, or 0 if they vary.
    pub usual_step: f64,
}

/// A component of a model. The host calls the methods up to [`Physics::start`] in the order given here.
pub trait Physics: Plugin {
    /// Chooses the order of the domain's sites: `order[i]` becomes site i. Another component may get its way instead.
    fn arrange(_settings: Settings, _order: &mut [u32]) -> Result<()> {
        Ok(())
    }

    fn create(settings: Settings) -> Result<Self>;

    fn ports(&self) -> Ports;

    /// The last chance to read settings and to allocate. After it every wanted output has its full length.
    fn connect(&mut self, _settings: Settings, _wiring: &Wiring) -> Result<()> {
        Ok(())
    }

    /// Sets the initial state and outputs from the inputs. It is called again while those inputs still change.
    fn start(&mut self, step: &Step) -> Result<()>;

    /// Something in the model has just jumped: refresh the outputs, and forget any history of steps.
    fn restart(&mut self, _step: &Step) -> Result<()> {
        Ok(())
    }

    /// Takes one step of at most `step.clock.dt`, and returns its length.
    fn advance(&mut self, step: &Step) -> Result<f64>;

    /// The present values of a wanted output.
    fn output(&self, port: usize) -> &[f64];

    /// The first time later than `after` at which the equations jump. No step crosses it.
    fn next_edge(&self, _after: f64) -> f64 {
        f64::INFINITY
    }

    /// Passes the archive all that later calls depend on, outputs included.
    fn state(&mut self, archive: &mut Archive) -> Result<()>;

    /// Between steps, overwrites a wanted output with as many values, if it is a state; says whether it is.
    /// [`Physics::restart`] follows.
    fn assign(&mut self, _port: usize, _values: &[f64]) -> bool {
        false
    }
}
