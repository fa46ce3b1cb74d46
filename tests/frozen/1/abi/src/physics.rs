//! The table "nernst.physics/1": a component that the schedule advances.

use crate::{Archive, Opaque, Settings, Status, Values};
use abi_stable::StableAbi;
use std::ffi::c_char;

/// One value for each site of the domain.
pub const SPACE_SITES: u32 = 0;
/// One value for the whole domain.
pub const SPACE_GLOBAL: u32 = 1;
/// One value for each cell of the domain. Parameters may be read there; ports may not lie there.
pub const SPACE_CELLS: u32 = 2;
/// One value for each site of the component's `surface`.
pub const SPACE_SURFACE: u32 = 3;

/// An input that need not be wired.
pub const PORT_OPTIONAL: u32 = 1;
/// An output that is a flux, given as its mean over the last step. Readers get its mean over their window.
pub const PORT_MEAN: u32 = 2;
/// An output that does not change after the start.
pub const PORT_CONSTANT: u32 = 4;
/// A global output that is always wanted, and whose last value goes in the run's summary.
pub const PORT_REPORTED: u32 = 8;

/// An input or an output.
///
/// A port named "a.b" is a part of "a". When an input is wired to an output, the parts that both have are wired in its
/// place, if there are any.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Port {
    pub name: *const c_char,
    /// An input with an empty unit takes that of its source.
    pub unit: *const c_char,
    pub help: *const c_char,
    /// A `SPACE_` constant.
    pub space: u32,
    /// `PORT_` bits.
    pub flags: u32,
    /// A magnitude beyond which an output has diverged.
    pub limit: f64,
}

/// A component's ports. They live as long as the instance.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Ports {
    pub inputs: *const Port,
    pub input_count: usize,
    pub outputs: *const Port,
    pub output_count: usize,
}

/// What feeds an input.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Feed {
    pub connected: bool,
    /// It does not change after the start.
    pub constant: bool,
    pub unit: *const c_char,
}

/// How the model uses a component.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Wiring {
    /// One for each input.
    pub feeds: *const Feed,
    /// For each output, whether anything reads it. The others need not be computed.
    pub wanted: *const bool,
    /// The length that most steps will have, or 0 if they vary.
    pub usual_step: f64,
}

/// An input as a function of time: the straight line from `start` at `start_time` to `end` at `end_time`.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Input {
    pub start: *const f64,
    /// Equal to `start` when the input is held.
    pub end: *const f64,
    /// 0 when the input is not wired.
    pub len: usize,
    pub start_time: f64,
    pub end_time: f64,
}

/// The times of one call.
#[repr(C)]
#[derive(StableAbi, Clone, Copy, Debug, Default, PartialEq)]
pub struct Clock {
    pub time: f64,
    /// The length of the step; 0 when a call takes none.
    pub dt: f64,
    /// Readers will hold this call's outputs from `held_from` to `held_until`, so a stimulus should give its mean over
    /// that interval. The two are equal when readers want the value at an instant.
    pub held_from: f64,
    pub held_until: f64,
}

/// The arguments of one call.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Step {
    pub clock: Clock,
    /// One for each input port.
    pub inputs: *const Input,
    pub input_count: usize,
}

/// A component. The host calls `arrange`, `create`, `ports`, `connect` and `start` in that order, and then the rest.
#[repr(C)]
#[derive(StableAbi)]
pub struct PhysicsV1 {
    /// Chooses the order of the domain's sites for all who share it: `order[i]` becomes site i. It starts as the
    /// identity. The first component to change it wins, so the plugin must also work in any other order.
    pub arrange: Option<unsafe extern "C" fn(settings: Settings, order: *mut u32, len: usize) -> Status>,
    pub create: unsafe extern "C" fn(settings: Settings, out: *mut *mut Opaque) -> Status,
    pub destroy: unsafe extern "C" fn(this: *mut Opaque),
    pub ports: unsafe extern "C" fn(this: *const Opaque) -> Ports,
    /// The last chance to read settings and to allocate. After it every wanted output has its full length.
    pub connect: unsafe extern "C" fn(this: *mut Opaque, settings: Settings, wiring: *const Wiring) -> Status,
    /// Sets the initial state and outputs from the inputs. It is called again while those inputs still change.
    pub start: unsafe extern "C" fn(this: *mut Opaque, step: *const Step) -> Status,
    /// Something in the model has just jumped: refresh the outputs, and forget any history of steps.
    pub restart: Option<unsafe extern "C" fn(this: *mut Opaque, step: *const Step) -> Status>,
    /// Takes one step of at most `clock.dt`, and writes its length to `taken`. The host calls again for the rest.
    pub advance: unsafe extern "C" fn(this: *mut Opaque, step: *const Step, taken: *mut f64) -> Status,
    /// The present values of a wanted output.
    pub output: unsafe extern "C" fn(this: *const Opaque, port: usize) -> Values,
    /// The first time later than `after` at which the component's equations jump, or infinity. No step crosses it.
    pub next_edge: Option<unsafe extern "C" fn(this: *const Opaque, after: f64) -> f64>,
    /// Saves or restores all that later calls depend on, outputs included.
    pub state: unsafe extern "C" fn(this: *mut Opaque, archive: *const Archive) -> Status,
    /// Between steps, overwrites a wanted output that is a state; `restart` follows. It refuses any other output.
    pub assign: Option<unsafe extern "C" fn(this: *mut Opaque, port: usize, values: Values) -> Status>,
}
