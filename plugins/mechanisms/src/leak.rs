//! Constant conductances: J = g (v - e).

use nernst_sdk::mechanism::{Current, Equations, Lanes, Real};

nernst_sdk::mechanism! {
    /// A constant conductance with its own reversal potential.
    pub struct Leak as "leak" {
        /// Conductance.
        g: parameter("mS/cm^2", "0.3 mS/cm^2").at_least(0.0),
        /// Reversal potential.
        e: parameter("mV", "-65 mV"),
    }
}

nernst_sdk::mechanism! {
    /// A constant conductance for the ion that the key `ion` names, at that ion's reversal potential.
    pub struct IonLeak as "ion-leak" {
        /// Conductance.
        g: parameter("mS/cm^2", "0.1 mS/cm^2").at_least(0.0),
        e: reversal(""),
    }
}

impl<L: Lanes> Equations<L> for Leak<L> {
    #[inline(always)]
    fn currents(&self, _: Real<L>) -> impl AsRef<[Current<L>]> {
        [Current::ohmic("", self.g, self.e)]
    }
}

impl<L: Lanes> Equations<L> for IonLeak<L> {
    #[inline(always)]
    fn currents(&self, _: Real<L>) -> impl AsRef<[Current<L>]> {
        [Current::ohmic("", self.g, self.e)]
    }
}
