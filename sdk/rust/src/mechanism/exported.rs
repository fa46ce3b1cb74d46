//! The C table of a mechanism written in Rust.
//!
//! Every function here relies on the ABI's promise: `this` came from `create`, and the pointers are valid for the call.

#![allow(unsafe_code)]

use super::{Batch, CurrentSums, Mechanism};
use crate::ffi::{self, Strings, guard, guard_value};
use crate::{Export, Result, Settings};
use nernst_abi::{self as abi, Opaque, Status};

struct Exported<M> {
    mechanism: M,
    info: abi::MechanismInfo,
    gate_count: usize,
    rate_count: usize,
    _storage: (Vec<abi::Variable>, Vec<abi::Current>, Strings),
}

impl Export {
    pub fn mechanism<M: Mechanism>() -> Self {
        Self::new::<M, _>(abi::MechanismV1 {
            create: create::<M>,
            destroy: ffi::destroy::<Exported<M>>,
            info: info::<M>,
            start: Some(start::<M>),
            gates: Some(gates::<M>),
            rates: Some(rates::<M>),
            advance: Some(advance::<M>),
            currents: Some(currents::<M>),
            receive: Some(receive::<M>),
            next_edge: Some(next_edge::<M>),
        })
    }
}

unsafe extern "C" fn create<M: Mechanism>(settings: abi::Settings, out: *mut *mut Opaque) -> Status {
    let make = |settings: Settings| {
        let mechanism = M::create(settings)?;
        let (info, mut strings) = (mechanism.info(), Strings::default());
        let variables: Vec<_> = (info.variables.iter())
            .map(|variable| abi::Variable {
                declaration: strings.parameter(&variable.param()),
                role: variable.role,
                flags: variable.flags,
                ion: strings.add(&variable.ion),
                valence: variable.valence,
                table: variable.table,
            })
            .collect();
        let currents: Vec<_> = (info.currents.iter())
            .map(|current| abi::Current { name: strings.add(&current.name), ion: strings.add(&current.ion) })
            .collect();
        let raw = abi::MechanismInfo {
            name: strings.add(&info.name),
            flags: info.flags,
            variables: variables.as_ptr(),
            variable_count: variables.len(),
            currents: currents.as_ptr(),
            current_count: currents.len(),
        };
        let (gate_count, rate_count) = (info.gate_count(), info.rate_count());
        Ok(Exported { mechanism, info: raw, gate_count, rate_count, _storage: (variables, currents, strings) })
    };
    // SAFETY: see the module's note.
    unsafe { ffi::create(settings, out, make) }
}

#[inline]
unsafe fn call<M>(
    this: *mut Opaque,
    batch: *const abi::Batch,
    body: impl FnOnce(&mut Exported<M>, &mut Batch) -> Result<()>,
) -> Status {
    // SAFETY: see the module's note.
    guard(|| unsafe { body(&mut *this.cast(), &mut Batch::from_raw(batch)) })
}

unsafe extern "C" fn info<M>(this: *const Opaque) -> abi::MechanismInfo {
    // SAFETY: see the module's note.
    unsafe { (*this.cast::<Exported<M>>()).info }
}

unsafe extern "C" fn start<M: Mechanism>(this: *mut Opaque, batch: *const abi::Batch) -> Status {
    // SAFETY: see the module's note.
    unsafe { call::<M>(this, batch, |this, batch| this.mechanism.start(batch)) }
}

unsafe extern "C" fn gates<M: Mechanism>(this: *mut Opaque, batch: *const abi::Batch, out: *mut f64) -> Status {
    // SAFETY: see the module's note; `out` has two values for each gate and site.
    unsafe {
        call::<M>(this, batch, |this, batch| {
            let out = ffi::slice_mut(out, 2 * this.gate_count * batch.len());
            this.mechanism.gates(batch, out)
        })
    }
}

unsafe extern "C" fn rates<M: Mechanism>(this: *mut Opaque, batch: *const abi::Batch, out: *mut f64) -> Status {
    // SAFETY: see the module's note; `out` has a value for each state and site.
    unsafe {
        call::<M>(this, batch, |this, batch| {
            let out = ffi::slice_mut(out, this.rate_count * batch.len());
            this.mechanism.rates(batch, out)
        })
    }
}

unsafe extern "C" fn advance<M: Mechanism>(this: *mut Opaque, batch: *const abi::Batch) -> Status {
    // SAFETY: see the module's note.
    unsafe { call::<M>(this, batch, |this, batch| this.mechanism.advance(batch)) }
}

unsafe extern "C" fn currents<M: Mechanism>(
    this: *mut Opaque,
    batch: *const abi::Batch,
    sums: *const abi::CurrentSums,
) -> Status {
    // SAFETY: see the module's note; the sums have the lengths that the ABI gives.
    unsafe {
        call::<M>(this, batch, |this, batch| {
            let mut sums = CurrentSums {
                slope: ffi::slice_mut((*sums).slope, batch.len()),
                offset: ffi::slice_mut((*sums).offset, batch.len()),
                each: ffi::slice_mut((*sums).each, 2 * this.info.current_count * batch.len()),
            };
            this.mechanism.currents(batch, &mut sums)
        })
    }
}

unsafe extern "C" fn receive<M: Mechanism>(this: *mut Opaque, batch: *const abi::Batch, weight: f64) -> Status {
    // SAFETY: see the module's note.
    unsafe { call::<M>(this, batch, |this, batch| this.mechanism.receive(batch, weight)) }
}

unsafe extern "C" fn next_edge<M: Mechanism>(this: *const Opaque, after: f64) -> f64 {
    // SAFETY: see the module's note.
    guard_value(f64::NAN, || unsafe { (*this.cast::<Exported<M>>()).mechanism.next_edge(after) })
}
