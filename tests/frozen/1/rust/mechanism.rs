//! A potassium channel. Voltages are in mV, times in ms, and currents are outward.

use nernst_sdk::mechanism::{Current, Equations, Gate, Lanes, Real, Sitewise};

nernst_sdk::mechanism! {
    /// The delayed rectifier of the squid axon.
    pub struct Frozen as "frozen-mechanism" {
        /// Peak conductance.
        gbar: parameter("mS/cm^2", "36 mS/cm^2").at_least(0.0),
        /// Activation.
        n: gate(),
        ek: reversal("k"),
        celsius: temperature(),
    }
}

// A `Real` is several sites at once, so these run on the processor's widest vectors.
impl<L: Lanes> Equations<L> for Frozen<L> {
    #[inline(always)]
    fn gates(&self, v: Real<L>) -> impl AsRef<[Gate<L>]> {
        let alpha = 0.1 * (-(v + 55.0) / 10.0).exprelr();
        let beta = 0.125 * (-(v + 65.0) / 80.0).exp();
        let speed = (3f64.ln() * (self.celsius - 6.3) / 10.0).exp();
        [Gate::rates(alpha, beta).faster(speed)]
    }

    #[inline(always)]
    fn currents(&self, _v: Real<L>) -> impl AsRef<[Current<L>]> {
        [Current::ohmic("k", self.gbar * self.n.powi(4), self.ek)]
    }
}

nernst_sdk::export!(nernst_plugin_frozen_mechanism: mechanism Sitewise<Frozen>);
