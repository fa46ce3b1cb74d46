//! The table "nernst.energy/1": a density of stored energy, with its first and second derivatives.
//!
//! An energy names its arguments. Those that the component knows, it supplies; any other becomes an input of the
//! component. Every component knows "x", "y", "z" (um, in the reference state) and "t" (ms). A solid also knows
//! "grad_u.xx", "grad_u.xy", ... "grad_u.zz", where "grad_u.xy" is d u_x/d y, and "dilatation": J - 1 as its elements
//! see it. Elements do not lock if the stiff response to a change of volume is written in terms of "dilatation".
//!
//! A surface knows "metric.uu", "metric.uv" and "metric.vv", and likewise "curvature" and "reference_curvature" (1/um), in
//! an orthonormal frame of the reference state. A phase field knows "c", and its gradient in 1/um: "grad_c.u" and
//! "grad_c.v" on a surface, or "grad_c.x", "grad_c.y" and "grad_c.z" in a volume.

use crate::{Opaque, Settings, Status, Symbol, Values};
use abi_stable::StableAbi;

/// What an energy is a density over.
#[repr(C)]
#[derive(StableAbi, Clone, Copy, Debug, PartialEq)]
pub struct Carrier {
    /// The density is in pN/um, per reference area. Otherwise it is in Pa, per reference volume.
    pub per_area: bool,
    /// `SPACE_SITES` or `SPACE_CELLS`: where to read parameters that vary, and what `EnergyPoints::places` counts.
    pub space: u32,
}

/// The law is one of small strains: it is not indifferent to large rotations, and "dilatation" is div u.
pub const ENERGY_SMALL_STRAIN: u32 = 1;

/// What an instance declares. It lives as long as the instance.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct EnergyInfo {
    pub arguments: *const Symbol,
    pub argument_count: usize,
    /// The first value of each internal variable.
    pub history: Values,
    /// `ENERGY_` bits.
    pub flags: u32,
}

/// Derivatives with respect to the argument are wanted.
pub const ARGUMENT_VARIABLE: u32 = 0;
/// It varies, but they are not.
pub const ARGUMENT_GIVEN: u32 = 1;
/// It always has the same value.
pub const ARGUMENT_FIXED: u32 = 2;

/// How a component uses one argument.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct ArgumentUse {
    /// An `ARGUMENT_` constant.
    pub role: u32,
    /// The value of a fixed argument.
    pub value: f64,
}

/// The most points in one call.
pub const ENERGY_TILE: usize = 64;

/// The arguments of one call. Each array of numbers has an entry for each point.
///
/// Results are added to what the arrays hold, since energies add. Arrays for derivatives that are not wanted may all be
/// the same one.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct EnergyPoints {
    pub count: usize,
    /// 0 asks for the value, 1 for the gradient too, and 2 for the Hessian too.
    pub order: u32,
    /// The time since `history` was current; 0 for the instantaneous response.
    pub dt: f64,
    /// The site or the cell of each point.
    pub places: *const u32,
    /// An array for each argument.
    pub arguments: *const *const f64,
    /// An array for each internal variable.
    pub history: *const *const f64,
    /// The energy of the step: the function whose derivatives at fixed `history` are the stress and the tangent.
    pub value: *mut f64,
    /// An array for each argument.
    pub gradient: *const *mut f64,
    /// The lower triangle: the array for arguments k and l, with l <= k, is number k (k + 1)/2 + l.
    pub hessian: *const *mut f64,
    /// An array for each internal variable, to overwrite with its value at the end of the step; null if not wanted.
    pub new_history: *const *mut f64,
}

/// A constitutive law. Its results depend on the arguments of a call alone, so it has no state to save.
#[repr(C)]
#[derive(StableAbi)]
pub struct EnergyV1 {
    /// Refuses a carrier that the law does not suit.
    pub create: unsafe extern "C" fn(settings: Settings, carrier: Carrier, out: *mut *mut Opaque) -> Status,
    pub destroy: unsafe extern "C" fn(this: *mut Opaque),
    pub info: unsafe extern "C" fn(this: *const Opaque) -> EnergyInfo,
    /// Tells how each argument will be used, once and before `evaluate`, so that needless work can be left out.
    pub prepare: Option<unsafe extern "C" fn(this: *mut Opaque, uses: *const ArgumentUse) -> Status>,
    /// A point outside the law's domain gets a value that is not finite.
    pub evaluate: unsafe extern "C" fn(this: *mut Opaque, points: *const EnergyPoints) -> Status,
}
