//! Using a mechanism that is written in any language.

#![allow(unsafe_code)]

use super::{CurrentInfo, CurrentSums, Info, Variable, undefined};
use crate::ffi::{self, Instance, check};
use crate::simd::{AlignedVec, WIDTH};
use crate::{Param, Result, Settings};
use nernst_abi::{self as abi, Clock};

/// The storage of a mechanism's variables at all its sites.
pub struct Columns {
    len: usize,
    raw: Vec<abi::Column>,
    /// Never touched again: all access goes through the pointers in `raw`.
    _storage: Vec<AlignedVec>,
}

// SAFETY: the pointers lead only to storage that this value owns.
unsafe impl Send for Columns {}
// SAFETY: `&self` only reads.
unsafe impl Sync for Columns {}

impl Columns {
    /// Columns for `len` sites. Each of `values` is one value for each site, or a single one. A single value stays
    /// uniform unless the mechanism writes the variable or `varies` says so.
    pub fn new(info: &Info, len: usize, values: Vec<Vec<f64>>, varies: impl Fn(usize) -> bool) -> Self {
        assert_eq!(values.len(), info.variables.len());
        let (mut raw, mut storage) = (Vec::new(), Vec::new());
        for (index, (variable, values)) in info.variables.iter().zip(values).enumerate() {
            let (mut array, stride) = match values[..] {
                [value] if !variable.is_written() && !varies(index) => (AlignedVec::filled(value, WIDTH), 0),
                [value] => (AlignedVec::filled(value, len), 1),
                _ => (AlignedVec::from(&values[..len]), 1),
            };
            raw.push(abi::Column { values: array.as_mut_ptr(), stride });
            storage.push(array);
        }
        Self { len, raw, _storage: storage }
    }

    pub fn is_uniform(&self, variable: usize) -> bool {
        self.raw[variable].stride == 0
    }

    /// A variable at each site, or its one value if it is uniform.
    #[inline]
    pub fn values(&self, variable: usize) -> &[f64] {
        let len = if self.is_uniform(variable) { 1 } else { self.len };
        // SAFETY: the column has this length, and `&self` excludes writers.
        unsafe { ffi::slice(self.raw[variable].values, len) }
    }

    /// A variable that is not uniform, at each site.
    #[inline]
    pub fn values_mut(&mut self, variable: usize) -> &mut [f64] {
        assert!(!self.is_uniform(variable));
        // SAFETY: the column has this length, and `&mut self` excludes other borrows.
        unsafe { ffi::slice_mut(self.raw[variable].values, self.len) }
    }
}

/// A run of a mechanism's sites, from `first` on, with their voltages.
pub struct Sites<'a> {
    pub columns: &'a mut Columns,
    pub first: usize,
    pub voltage: &'a [f64],
    pub clock: Clock,
}

/// An instance of a mechanism plugin. Its methods are those of [`Mechanism`](super::Mechanism).
pub struct MechanismHandle {
    instance: Instance<abi::MechanismV1>,
    info: Info,
    gate_count: usize,
    rate_count: usize,
}

impl MechanismHandle {
    /// Makes the mechanism that `key` names, and returns its own settings too.
    pub fn new<'a>(settings: Settings<'a>, key: &Param) -> Result<(Self, Settings<'a>)> {
        let (functions, _, own) = settings.plugin::<abi::MechanismV1>(key)?;
        // SAFETY: the functions are of one table, and the information is copied while the instance lives.
        unsafe {
            let instance = Instance::new(functions, functions.destroy, |out| (functions.create)(own.raw(), out))
                .map_err(|error| own.locate(error))?;
            let variable = |raw: &abi::Variable| Variable {
                flags: raw.flags,
                ion: ffi::text(raw.ion).into(),
                valence: raw.valence,
                table: raw.table,
                ..Variable::new(raw.role, &ffi::param(&raw.declaration))
            };
            let current =
                |raw: &abi::Current| CurrentInfo { name: ffi::text(raw.name).into(), ion: ffi::text(raw.ion).into() };
            let raw = (functions.info)(instance.this);
            let info = Info {
                name: ffi::text(raw.name).into(),
                flags: raw.flags,
                variables: ffi::slice(raw.variables, raw.variable_count).iter().map(variable).collect(),
                currents: ffi::slice(raw.currents, raw.current_count).iter().map(current).collect(),
            };
            Ok((Self { instance, gate_count: info.gate_count(), rate_count: info.rate_count(), info }, own))
        }
    }

    pub fn info(&self) -> &Info {
        &self.info
    }

    #[inline]
    fn batch(&self, sites: &mut Sites) -> abi::Batch {
        let (columns, count) = (&sites.columns.raw, sites.voltage.len());
        assert!(columns.len() == self.info.variables.len() && sites.first + count <= sites.columns.len);
        abi::Batch {
            count,
            first: sites.first,
            voltage: sites.voltage.as_ptr(),
            columns: columns.as_ptr(),
            column_count: columns.len(),
            clock: sites.clock,
        }
    }

    pub fn start(&mut self, sites: &mut Sites) -> Result<()> {
        let Some(start) = self.instance.functions.start else { return Ok(()) };
        // SAFETY: the batch lies within its columns.
        unsafe { check(start(self.instance.this, &self.batch(sites))) }
    }

    pub fn gates(&mut self, sites: &mut Sites, out: &mut [f64]) -> Result<()> {
        let gates = self.instance.functions.gates.ok_or_else(|| undefined("gates"))?;
        let out = &mut out[..2 * self.gate_count * sites.voltage.len()];
        // SAFETY: the batch lies within its columns, and `out` is long enough.
        unsafe { check(gates(self.instance.this, &self.batch(sites), out.as_mut_ptr())) }
    }

    pub fn rates(&mut self, sites: &mut Sites, out: &mut [f64]) -> Result<()> {
        let rates = self.instance.functions.rates.ok_or_else(|| undefined("rates"))?;
        let out = &mut out[..self.rate_count * sites.voltage.len()];
        // SAFETY: the batch lies within its columns, and `out` is long enough.
        unsafe { check(rates(self.instance.this, &self.batch(sites), out.as_mut_ptr())) }
    }

    pub fn advance(&mut self, sites: &mut Sites) -> Result<()> {
        let advance = self.instance.functions.advance.ok_or_else(|| undefined("advance"))?;
        // SAFETY: the batch lies within its columns.
        unsafe { check(advance(self.instance.this, &self.batch(sites))) }
    }

    #[inline]
    pub fn currents(&mut self, sites: &mut Sites, sums: CurrentSums) -> Result<()> {
        let Some(currents) = self.instance.functions.currents else { return Ok(()) };
        let count = sites.voltage.len();
        let each = match sums.each {
            [] => std::ptr::null_mut(),
            each => each[..2 * self.info.currents.len() * count].as_mut_ptr(),
        };
        let raw = abi::CurrentSums {
            slope: sums.slope[..count].as_mut_ptr(),
            offset: sums.offset[..count].as_mut_ptr(),
            each,
        };
        // SAFETY: the batch lies within its columns, and the sums are long enough.
        unsafe { check(currents(self.instance.this, &self.batch(sites), &raw)) }
    }

    pub fn receive(&mut self, sites: &mut Sites, weight: f64) -> Result<()> {
        let receive = self.instance.functions.receive.ok_or_else(|| undefined("receive"))?;
        // SAFETY: the batch lies within its columns.
        unsafe { check(receive(self.instance.this, &self.batch(sites), weight)) }
    }

    pub fn next_edge(&self, after: f64) -> f64 {
        // SAFETY: the instance is alive.
        self.instance.functions.next_edge.map_or(f64::INFINITY, |next| unsafe { next(self.instance.this, after) })
    }
}
