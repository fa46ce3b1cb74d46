//! The squid axon's membrane (Hodgkin and Huxley 1952).
//!
//! J = gna m^3 h (v - ena) + gk n^4 (v - ek) + gl (v - el). The rates are in 1/ms, of u = v - v0 in mV.

use nernst_sdk::mechanism::{Current, Equations, Gate, Lanes, Real};

nernst_sdk::mechanism! {
    /// Hodgkin-Huxley sodium, potassium and leak currents.
    pub struct HodgkinHuxley as "hh" {
        /// Peak sodium conductance.
        gna: parameter("mS/cm^2", "120 mS/cm^2").at_least(0.0),
        /// Peak potassium conductance.
        gk: parameter("mS/cm^2", "36 mS/cm^2").at_least(0.0),
        /// Leak conductance.
        gl: parameter("mS/cm^2", "0.3 mS/cm^2").at_least(0.0),
        /// Reversal potential of the leak.
        el: parameter("mV", "-54.3 mV"),
        /// The potential from which the rate functions measure voltage.
        v0: parameter("mV", "-65 mV"),
        /// The factor on every rate for each 10 K above the reference temperature.
        q10: parameter("1", "3").positive(),
        /// The temperature at which the rates hold as written.
        reference_temperature: parameter("degC", "6.3 degC").at_least(-273.15),
        /// Factor on both rates of m.
        m_speed: parameter("1", "1").positive(),
        /// Factor on both rates of h.
        h_speed: parameter("1", "1").positive(),
        /// Factor on both rates of n.
        n_speed: parameter("1", "1").positive(),
        /// Moves alpha_m towards higher voltages.
        alpha_m_shift: parameter("mV", "0 mV"),
        /// Moves beta_m towards higher voltages.
        beta_m_shift: parameter("mV", "0 mV"),
        /// Moves alpha_h towards higher voltages.
        alpha_h_shift: parameter("mV", "0 mV"),
        /// Moves beta_h towards higher voltages.
        beta_h_shift: parameter("mV", "0 mV"),
        /// Moves alpha_n towards higher voltages.
        alpha_n_shift: parameter("mV", "0 mV"),
        /// Moves beta_n towards higher voltages.
        beta_n_shift: parameter("mV", "0 mV"),
        /// Sodium activation.
        m: gate(),
        /// Sodium inactivation.
        h: gate(),
        /// Potassium activation.
        n: gate(),
        celsius: temperature(),
        ena: reversal("na"),
        ek: reversal("k"),
    }
}

impl<L: Lanes> Equations<L> for HodgkinHuxley<L> {
    #[inline(always)]
    fn gates(&self, v: Real<L>) -> impl AsRef<[Gate<L>]> {
        let u = v - self.v0;
        let warmth = ((self.celsius - self.reference_temperature) * 0.1 * self.q10.ln()).exp();
        let alpha_m = ((25.0 + self.alpha_m_shift - u) * 0.1).exprelr();
        let beta_m = 4.0 * ((self.beta_m_shift - u) * (1.0 / 18.0)).exp();
        let alpha_h = 0.07 * ((self.alpha_h_shift - u) * 0.05).exp();
        let beta_h = 1.0 / (1.0 + ((30.0 + self.beta_h_shift - u) * 0.1).exp());
        let alpha_n = 0.1 * ((10.0 + self.alpha_n_shift - u) * 0.1).exprelr();
        let beta_n = 0.125 * ((self.beta_n_shift - u) * 0.0125).exp();
        [
            Gate::rates(alpha_m, beta_m).faster(warmth * self.m_speed),
            Gate::rates(alpha_h, beta_h).faster(warmth * self.h_speed),
            Gate::rates(alpha_n, beta_n).faster(warmth * self.n_speed),
        ]
    }

    #[inline(always)]
    fn currents(&self, _: Real<L>) -> impl AsRef<[Current<L>]> {
        [
            Current::ohmic("na", self.gna * self.m.powi(3) * self.h, self.ena),
            Current::ohmic("k", self.gk * self.n.powi(4), self.ek),
            Current::ohmic("", self.gl, self.el),
        ]
    }
}
