//! A channel that mechanics can open.

use nernst_sdk::mechanism::{Current, Equations, Gate, Lanes, Real};

nernst_sdk::mechanism! {
    /// A cation channel that strain opens.
    pub struct Stretch as "stretch" {
        /// Conductance when fully open.
        gbar: parameter("mS/cm^2", "1 mS/cm^2").at_least(0.0),
        /// Reversal potential.
        e: parameter("mV", "0 mV"),
        /// The membrane's strain, usually wired to a field.
        strain: parameter("1", "0"),
        /// Strain at which it is half open.
        half: parameter("1", "0.1"),
        /// Strain over which the odds of being open change e-fold.
        width: parameter("1", "0.015").positive(),
        /// Time constant of the gate.
        tau: parameter("ms", "1 ms").positive(),
        /// Share of channels that are open.
        open: gate(),
    }
}

impl<L: Lanes> Equations<L> for Stretch<L> {
    #[inline(always)]
    fn gates(&self, _v: Real<L>) -> impl AsRef<[Gate<L>]> {
        [Gate::relaxing(1.0 / (1.0 + ((self.half - self.strain) / self.width).exp()), self.tau)]
    }

    #[inline(always)]
    fn currents(&self, _v: Real<L>) -> impl AsRef<[Current<L>]> {
        [Current::ohmic("", self.gbar * self.open, self.e)]
    }
}
