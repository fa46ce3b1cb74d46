//! The tables of numerical methods: "nernst.integrator/1", "nernst.solver/1" and "nernst.accelerator/1".

use crate::{Archive, Opaque, Settings, Status};
use abi_stable::StableAbi;

/// `rate` alone is enough to advance the system: q is y, and the system keeps any algebraic rows itself.
pub const SYSTEM_EXPLICIT: u32 = 1;
/// f is A y + b(t), with A constant.
pub const SYSTEM_LINEAR: u32 = 2;
/// `weigh` applies a positive definite matrix W for which W df/dy is symmetric.
pub const SYSTEM_SYMMETRIC: u32 = 4;
/// It has modes much faster than a step, which a jump excites; so a method that does not damp them will ring.
pub const SYSTEM_STIFF: u32 = 8;
/// q is not y, and `storage` gives it.
pub const SYSTEM_STORAGE: u32 = 16;

/// What an integrator may know of a system before the first step.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct SystemTraits {
    pub size: usize,
    /// `SYSTEM_` bits.
    pub flags: u32,
    /// The rows that are constraints, ascending. Their rate is 0, and `solve_stage` ignores their base.
    pub algebraic: *const u32,
    pub algebraic_count: usize,
    /// A typical magnitude of the unknowns, for error control: one value for all, or one each. Infinity exempts one.
    pub scales: *const f64,
    pub scale_count: usize,
}

/// The equations d q(t, y)/dt = f(t, y). A constant mass matrix is folded into f. Arrays have the system's size.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct System {
    pub context: *mut Opaque,
    /// Evaluates f.
    pub rate: unsafe extern "C" fn(context: *mut Opaque, time: f64, y: *const f64, out: *mut f64) -> Status,
    /// Evaluates q.
    pub storage: unsafe extern "C" fn(context: *mut Opaque, time: f64, y: *const f64, out: *mut f64) -> Status,
    /// Solves q(time, y) - h f(time, y) = base, from the guess in `y`. A null `base` means q of the guess at
    /// `time - h`, which makes this a backward Euler step.
    pub solve_stage:
        unsafe extern "C" fn(context: *mut Opaque, time: f64, h: f64, base: *const f64, y: *mut f64) -> Status,
    /// Evaluates W x; see `SYSTEM_SYMMETRIC`.
    pub weigh: unsafe extern "C" fn(context: *mut Opaque, x: *const f64, out: *mut f64) -> Status,
}

/// A method of stepping in time.
#[repr(C)]
#[derive(StableAbi)]
pub struct IntegratorV1 {
    /// Refuses a system that the method does not suit.
    pub create: unsafe extern "C" fn(settings: Settings, traits: *const SystemTraits, out: *mut *mut Opaque) -> Status,
    pub destroy: unsafe extern "C" fn(this: *mut Opaque),
    /// The order of accuracy that it claims; 0 if it is exact for the systems that it accepts.
    pub order: unsafe extern "C" fn(this: *const Opaque) -> u32,
    /// Moves `y` from `time` by at most `dt`, and writes the length of the step to `taken`.
    pub step: unsafe extern "C" fn(
        this: *mut Opaque,
        system: *const System,
        time: f64,
        dt: f64,
        y: *mut f64,
        taken: *mut f64,
    ) -> Status,
    /// The equations or `y` have jumped. A new instance behaves as if this had just been called.
    pub restart: Option<unsafe extern "C" fn(this: *mut Opaque)>,
    pub state: Option<unsafe extern "C" fn(this: *mut Opaque, archive: *const Archive) -> Status>,
}

/// The values are symmetric. Both triangles are stored all the same.
pub const MATRIX_SYMMETRIC: u32 = 1;

/// Where a square sparse matrix has entries: by rows, with ascending columns and the whole diagonal.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Pattern {
    pub size: usize,
    /// `size + 1` offsets into `columns`.
    pub row_starts: *const u32,
    pub columns: *const u32,
    /// `MATRIX_` bits.
    pub flags: u32,
    /// Unknowns come in runs of this many that belong to one site.
    pub block_size: usize,
    /// Vectors that the matrix nearly annihilates, such as rigid motions, one after another.
    pub near_null: *const f64,
    pub near_null_count: usize,
}

/// A linear solver. Its results depend on the last `factor` and the arguments alone, so it has no state to save.
#[repr(C)]
#[derive(StableAbi)]
pub struct SolverV1 {
    /// Analyses the pattern, and refuses one that the method does not suit.
    pub create: unsafe extern "C" fn(settings: Settings, pattern: *const Pattern, out: *mut *mut Opaque) -> Status,
    pub destroy: unsafe extern "C" fn(this: *mut Opaque),
    /// Takes the values, in the pattern's order. It may return `STATUS_SINGULAR` or `STATUS_INDEFINITE`.
    pub factor: unsafe extern "C" fn(this: *mut Opaque, values: *const f64) -> Status,
    /// Solves for `x`, which holds a guess.
    pub solve: unsafe extern "C" fn(this: *mut Opaque, right: *const f64, x: *mut f64) -> Status,
}

/// The next guess of an iterated coupling. The host scales the fields to like size and stacks them.
#[repr(C)]
#[derive(StableAbi)]
pub struct AcceleratorV1 {
    pub create: unsafe extern "C" fn(settings: Settings, size: usize, out: *mut *mut Opaque) -> Status,
    pub destroy: unsafe extern "C" fn(this: *mut Opaque),
    /// A sweep from `guess` gave `result`, which is not close enough: overwrite `guess` with the next.
    pub improve: unsafe extern "C" fn(this: *mut Opaque, guess: *mut f64, result: *const f64) -> Status,
    /// This sweep ends the window. A window that is given up is undone through `state` instead.
    pub accept: Option<unsafe extern "C" fn(this: *mut Opaque, guess: *const f64, result: *const f64) -> Status>,
    pub state: Option<unsafe extern "C" fn(this: *mut Opaque, archive: *const Archive) -> Status>,
}
