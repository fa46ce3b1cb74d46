//! The table "nernst.mechanism/1": a channel, pump, pool, synapse or stimulus.
//!
//! Voltage is in mV, concentrations in mM and temperature in degC. Currents are outward, in uA/cm^2 or, for a point
//! mechanism, in nA. The membrane owns every variable, so an instance has no state of its own.

use crate::{Clock, Opaque, Parameter, Settings, Status};
use abi_stable::StableAbi;
use std::ffi::c_char;

/// Set by the model, as a field or through an input.
pub const ROLE_PARAMETER: u32 = 0;
/// A state y with dy/dt = alpha - total y, where `gates` gives alpha and total. The membrane advances it.
pub const ROLE_GATE: u32 = 1;
/// Any other state, advanced through `advance` or `rates`.
pub const ROLE_STATE: u32 = 2;
/// A value that the mechanism writes and keeps, and that has no differential equation.
pub const ROLE_ASSIGNED: u32 = 3;
pub const ROLE_TEMPERATURE: u32 = 4;
/// In um.
pub const ROLE_DIAMETER: u32 = 5;
/// The site's membrane area, in um^2.
pub const ROLE_AREA: u32 = 6;
/// The concentration of `ion` inside.
pub const ROLE_INSIDE: u32 = 7;
/// The concentration of `ion` outside.
pub const ROLE_OUTSIDE: u32 = 8;
/// The reversal potential of `ion`.
pub const ROLE_REVERSAL: u32 = 9;
/// The total current density of `ion`, in uA/cm^2.
pub const ROLE_ION_CURRENT: u32 = 10;

/// The mechanism writes this concentration or reversal potential.
pub const VARIABLE_WRITTEN: u32 = 1;
/// `gates` reads this variable. The membrane fits the gates in voltage if all such variables are uniform and constant.
pub const VARIABLE_GATES_READ: u32 = 2;
/// This written concentration is also a state, and `rates` gives its derivative.
pub const VARIABLE_INTEGRATED: u32 = 4;

/// One column of a mechanism's data.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Variable {
    /// Its name, unit and help. For a parameter also its default and range; for a state, the default is its start.
    pub declaration: Parameter,
    /// A `ROLE_` constant.
    pub role: u32,
    /// `VARIABLE_` bits.
    pub flags: u32,
    /// The ion of an ion's role. Empty means the one that the model gives with the key `ion`.
    pub ion: *const c_char,
    /// That ion's valence, or 0 to leave it to the model.
    pub valence: i32,
    /// The `node` of the table that holds a parameter's key, or 0 for the mechanism's own.
    pub table: usize,
}

/// One current of a mechanism.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Current {
    pub name: *const c_char,
    /// The ion that carries it. If empty, the model may give one with the key `ion`.
    pub ion: *const c_char,
}

/// It sits at a point, and its currents are in nA.
pub const MECHANISM_POINT: u32 = 1;
/// `advance` moves its states. Without this bit the membrane integrates `rates`.
pub const MECHANISM_ADVANCES: u32 = 2;
/// `rates` gives the derivatives of all its states.
pub const MECHANISM_RATES: u32 = 4;
/// It takes events through `receive`.
pub const MECHANISM_RECEIVES: u32 = 8;
/// Its currents come from an electrode and do not cross the membrane.
pub const MECHANISM_ELECTRODE: u32 = 16;

/// What an instance consists of. It lives as long as the instance.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct MechanismInfo {
    /// The prefix of its fields, unless the model gives another.
    pub name: *const c_char,
    /// `MECHANISM_` bits.
    pub flags: u32,
    pub variables: *const Variable,
    pub variable_count: usize,
    pub currents: *const Current,
    pub current_count: usize,
}

/// A variable at site i of a batch is `values[(first + i) * stride]`.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Column {
    pub values: *mut f64,
    /// 1, or 0 for a uniform variable, which is read-only and stored eight times over.
    pub stride: usize,
}

/// Many sites at once.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Batch {
    pub count: usize,
    pub first: usize,
    /// `count` values.
    pub voltage: *const f64,
    /// One for each variable.
    pub columns: *const Column,
    pub column_count: usize,
    pub clock: Clock,
}

/// Where currents go, each as the line `slope * voltage + offset` that touches it at the batch's voltage.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct CurrentSums {
    /// `count` values each. Add the sum of the mechanism's currents to them.
    pub slope: *mut f64,
    pub offset: *mut f64,
    /// Null, or room for each current in turn: `count` slopes, then `count` offsets. Overwrite them.
    pub each: *mut f64,
}

/// A mechanism. Each result must depend on that site's values alone.
#[repr(C)]
#[derive(StableAbi)]
pub struct MechanismV1 {
    pub create: unsafe extern "C" fn(settings: Settings, out: *mut *mut Opaque) -> Status,
    pub destroy: unsafe extern "C" fn(this: *mut Opaque),
    pub info: unsafe extern "C" fn(this: *const Opaque) -> MechanismInfo,
    /// Sets the initial states. The gates are already steady, and the other states at their defaults.
    pub start: Option<unsafe extern "C" fn(this: *mut Opaque, batch: *const Batch) -> Status>,
    /// Writes for each gate in turn `count` values of alpha, then `count` of total (1/ms). It changes no variable.
    pub gates: Option<unsafe extern "C" fn(this: *mut Opaque, batch: *const Batch, out: *mut f64) -> Status>,
    /// Writes `count` derivatives (per ms) for each state that is not a gate, in turn. It changes no state.
    pub rates: Option<unsafe extern "C" fn(this: *mut Opaque, batch: *const Batch, out: *mut f64) -> Status>,
    /// Moves the states that are not gates by `clock.dt`, at the batch's voltage. The gates have already moved.
    pub advance: Option<unsafe extern "C" fn(this: *mut Opaque, batch: *const Batch) -> Status>,
    /// Gives the currents at `clock.time`. It changes no state.
    pub currents:
        Option<unsafe extern "C" fn(this: *mut Opaque, batch: *const Batch, sums: *const CurrentSums) -> Status>,
    /// Delivers one event to every site of the batch.
    pub receive: Option<unsafe extern "C" fn(this: *mut Opaque, batch: *const Batch, weight: f64) -> Status>,
    /// The first time later than `after` at which the mechanism's equations jump, or infinity.
    pub next_edge: Option<unsafe extern "C" fn(this: *const Opaque, after: f64) -> f64>,
}
