//! A mechanism's equations at one site.

use crate::simd::{Lanes, Real};
use crate::{FARADAY, GAS_CONSTANT, ZERO_CELSIUS};

/// The kinetics of a gate y: dy/dt = alpha - total y, in 1/ms.
#[derive(Clone, Copy)]
pub struct Gate<L> {
    pub alpha: Real<L>,
    pub total: Real<L>,
}

impl<L: Lanes> Gate<L> {
    /// dy/dt = alpha (1 - y) - beta y.
    #[inline(always)]
    pub fn rates(alpha: Real<L>, beta: Real<L>) -> Self {
        Self { alpha, total: alpha + beta }
    }

    /// dy/dt = (steady - y)/tau, with tau in ms.
    #[inline(always)]
    pub fn relaxing(steady: Real<L>, tau: Real<L>) -> Self {
        let total = 1.0 / tau;
        Self { alpha: steady * total, total }
    }

    /// The same gate, `factor` times as fast.
    #[inline(always)]
    #[must_use]
    pub fn faster(self, factor: Real<L>) -> Self {
        Self { alpha: self.alpha * factor, total: self.total * factor }
    }
}

/// An outward current, as the line `slope * v + offset` that touches it at the present voltage.
#[derive(Clone, Copy)]
pub struct Current<L> {
    /// The ion that carries it, or `""`.
    pub ion: &'static str,
    pub slope: Real<L>,
    pub offset: Real<L>,
}

/// The step in voltage by which a slope is found, in mV.
const NUDGE: f64 = 0.001;

impl<L: Lanes> Current<L> {
    /// conductance (v - reversal).
    #[inline(always)]
    pub fn ohmic(ion: &'static str, conductance: Real<L>, reversal: Real<L>) -> Self {
        Self { ion, slope: conductance, offset: -(conductance * reversal) }
    }

    /// A current that does not depend on voltage.
    #[inline(always)]
    pub fn fixed(ion: &'static str, current: Real<L>) -> Self {
        Self { ion, slope: 0.0.into(), offset: current }
    }

    /// The current `at_v` at `v`, where it is `above` at [`Current::nudged`] `v`.
    #[inline(always)]
    pub fn secant(ion: &'static str, v: Real<L>, at_v: Real<L>, above: Real<L>) -> Self {
        let slope = (above - at_v) * (1.0 / NUDGE);
        Self { ion, slope, offset: at_v - slope * v }
    }

    /// The voltage at which [`Current::secant`] wants its second value.
    #[inline(always)]
    pub fn nudged(v: Real<L>) -> Real<L> {
        v + NUDGE
    }

    /// The Goldman-Hodgkin-Katz current P z F (inside B(-u) - outside B(u)), with u = z F v/(R T) and
    /// B(u) = u/(e^u - 1). The permeability P is in cm/s, and `concentrations` are inside and outside.
    #[inline(always)]
    pub fn ghk(
        ion: &'static str,
        valence: f64,
        permeability: Real<L>,
        concentrations: [Real<L>; 2],
        v: Real<L>,
        celsius: Real<L>,
    ) -> Self {
        let per_mv = 1e-3 * valence * FARADAY / GAS_CONSTANT / (celsius + ZERO_CELSIUS);
        let scale = permeability * (valence * FARADAY);
        let (at_v, above) = (ghk_flux(v * per_mv, concentrations), ghk_flux(Self::nudged(v) * per_mv, concentrations));
        Self::secant(ion, v, scale * at_v, scale * above)
    }
}

#[inline(always)]
fn ghk_flux<L: Lanes>(u: Real<L>, [inside, outside]: [Real<L>; 2]) -> Real<L> {
    // B(-u) = B(u) + u, taken from the side on which the sum does not cancel.
    let small = u.abs().exprelr();
    inside * (small + u.max(0.0)) - outside * (small - u.min(0.0))
}

/// The equations of a [`mechanism!`](crate::mechanism!), whose fields are read as `self.name`. `v` is in mV.
///
/// Mark each method `#[inline(always)]`. Each list is an array, in the order in which the fields are declared.
pub trait Equations<L: Lanes> {
    /// It sits at a point: its currents are in nA, and its conductances in uS.
    const POINT: bool = false;
    /// It takes events through [`Equations::receive`].
    const RECEIVES: bool = false;

    /// The kinetics of each gate.
    #[inline(always)]
    fn gates(&self, _v: Real<L>) -> impl AsRef<[Gate<L>]> {
        []
    }

    /// The derivative per ms of each other state.
    #[inline(always)]
    fn rates(&self, _v: Real<L>) -> impl AsRef<[Real<L>]> {
        []
    }

    /// The outward currents, in uA/cm^2.
    #[inline(always)]
    fn currents(&self, _v: Real<L>) -> impl AsRef<[Current<L>]> {
        []
    }

    /// Changes the initial states. The gates are already steady.
    #[inline(always)]
    fn start(&mut self, _v: Real<L>) {}

    /// Changes the states when an event arrives.
    #[inline(always)]
    fn receive(&mut self, _weight: Real<L>) {}
}

/// Declares a mechanism's variables, each with a [role](crate::mechanism::role) and a line of help. Implement
/// [`Equations`](crate::mechanism::Equations) for it, and export it as `mechanism Sitewise<Name>`.
///
/// ```
/// use nernst_sdk::mechanism::{Current, Equations, Gate, Lanes, Real, Sitewise};
///
/// nernst_sdk::mechanism! {
///     /// A delayed rectifier.
///     pub struct Kdr as "kdr" {
///         /// Peak conductance.
///         gbar: parameter("mS/cm^2", "36 mS/cm^2").at_least(0.0),
///         /// Activation.
///         n: gate(),
///         ek: reversal("k"),
///     }
/// }
///
/// impl<L: Lanes> Equations<L> for Kdr<L> {
///     #[inline(always)]
///     fn gates(&self, v: Real<L>) -> impl AsRef<[Gate<L>]> {
///         [Gate::rates(0.1 * (-(v + 55.0) / 10.0).exprelr(), 0.125 * (-(v + 65.0) / 80.0).exp())]
///     }
///
///     #[inline(always)]
///     fn currents(&self, _v: Real<L>) -> impl AsRef<[Current<L>]> {
///         [Current::ohmic("k", self.gbar * self.n.powi(4), self.ek)]
///     }
/// }
///
/// nernst_sdk::export!(nernst_plugin_kdr: mechanism Sitewise<Kdr>);
/// ```
#[macro_export]
macro_rules! mechanism {
    (
        $(#[doc = $summary:literal])*
        $visibility:vis struct $Name:ident as $name:literal {
            $($(#[doc = $help:literal])* $field:ident: $role:expr),* $(,)?
        }
    ) => {
        $(#[doc = $summary])*
        $visibility struct $Name<L = ()> {
            $($(#[doc = $help])* $field: $crate::simd::Real<L>,)*
        }

        impl $crate::mechanism::Declared for $Name {
            const NAME: &'static str = $name;
            const SUMMARY: &'static str = concat!($($summary),*);
            const ROLES: &'static [$crate::mechanism::role::Role] = {
                use $crate::mechanism::role::*;
                &[$($role.named(stringify!($field), concat!($($help),*))),*]
            };
            type Site<L: $crate::simd::Lanes> = $Name<L>;

            #[inline(always)]
            fn site<L: $crate::simd::Lanes>(mut read: impl FnMut() -> $crate::simd::Real<L>) -> $Name<L> {
                $Name { $($field: read()),* }
            }

            #[inline(always)]
            fn fields<L: $crate::simd::Lanes>(site: &$Name<L>) -> impl AsRef<[$crate::simd::Real<L>]> {
                [$(site.$field),*]
            }

            #[inline(always)]
            fn localised(batch: &mut $crate::mechanism::Batch, body: impl FnOnce(&mut $crate::mechanism::Batch)) {
                batch.with_local_columns::<{ [$(stringify!($field)),*].len() }>(body);
            }
        }
    };
}
