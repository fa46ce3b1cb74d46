//! What a Rust plugin built with release 1 hands to the loader: each table, with its layout as it then was.
//!
//! The accelerator works. The other tables are there to be checked, and are never called.

use abi_stable::StableAbi;
use nernst_abi::*;
use std::ffi::CStr;
use std::ptr::{from_ref, null};

const OK: Status = Status { code: STATUS_OK, message: null() };
const RELAXATION: Parameter = Parameter {
    name: c"relaxation".as_ptr(),
    form: FORM_NUMBER,
    unit: c"1".as_ptr(),
    fallback: c"0.5".as_ptr(),
    min: 0.0,
    max: 1.0,
    choices: c"".as_ptr(),
    help: c"The share of the residual to add.".as_ptr(),
};

struct Relaxation {
    weight: f64,
    size: usize,
}

unsafe extern "C" fn create(settings: Settings, size: usize, out: *mut *mut Opaque) -> Status {
    let mut weight = 0.0;
    // SAFETY: the host lends its services, and `out`, for this call.
    unsafe {
        let status = ((*settings.host).number)(settings, &RELAXATION, &mut weight);
        if status.code == STATUS_OK {
            *out = Box::into_raw(Box::new(Relaxation { weight, size })).cast();
        }
        status
    }
}

unsafe extern "C" fn destroy(this: *mut Opaque) {
    // SAFETY: `create` made it, and this is its last use.
    drop(unsafe { Box::from_raw(this.cast::<Relaxation>()) });
}

unsafe extern "C" fn improve(this: *mut Opaque, guess: *mut f64, result: *const f64) -> Status {
    // SAFETY: `create` made it, and both arrays have the size that it was told.
    unsafe {
        let Relaxation { weight, size } = *this.cast();
        (0..size).for_each(|i| *guess.add(i) += weight * (*result.add(i) - *guess.add(i)));
    }
    OK
}

extern "C" fn never_called() {
    std::process::abort();
}

fn leak<T>(value: T) -> *const T {
    Box::into_raw(Box::new(value))
}

fn plugin<T: StableAbi>(kind: &'static CStr, table: &'static CStr, functions: *const Opaque) -> Plugin {
    let table = Table { name: table.as_ptr(), functions, size: size_of::<T>(), layout: from_ref(T::LAYOUT).cast() };
    Plugin {
        kind: kind.as_ptr(),
        name: c"frozen-tables".as_ptr(),
        summary: c"A table of release 1.".as_ptr(),
        parameters: null(),
        parameter_count: 0,
        tables: leak(table),
        table_count: 1,
    }
}

#[unsafe(no_mangle)]
extern "C" fn nernst_plugin_frozen_tables() -> *const Library {
    let working = leak(AcceleratorV1 { create, destroy, improve, accept: None, state: None }).cast();
    let idle = leak([never_called as extern "C" fn(); 16]).cast();
    let plugins = [
        plugin::<AcceleratorV1>(c"accelerator", c"nernst.accelerator/1", working),
        plugin::<EnergyV1>(c"energy", c"nernst.energy/1", idle),
        plugin::<IntegratorV1>(c"integrator", c"nernst.integrator/1", idle),
        plugin::<MechanismV1>(c"mechanism", c"nernst.mechanism/1", idle),
        plugin::<PhysicsV1>(c"physics", c"nernst.physics/1", idle),
        plugin::<SolverV1>(c"solver", c"nernst.solver/1", idle),
    ];
    leak(Library {
        abi_version: ABI_VERSION,
        layout: from_ref(Library::LAYOUT).cast(),
        version: c"1.0.0".as_ptr(),
        plugin_count: plugins.len(),
        plugins: leak(plugins).cast(),
    })
}
