//! Calcium's way in, where it gathers, and a channel that it opens.

use nernst_sdk::FARADAY;
use nernst_sdk::mechanism::{Current, Equations, Gate, Lanes, Real};

nernst_sdk::mechanism! {
    /// A high-threshold calcium channel with a Goldman-Hodgkin-Katz current.
    pub struct Channel as "ca_ghk" {
        /// Permeability when fully open.
        permeability: parameter("cm/s", "5e-5 cm/s").at_least(0.0),
        /// Voltage at which the gate is half open.
        half: parameter("mV", "-20 mV"),
        /// Voltage over which the odds of the gate being open change e-fold.
        width: parameter("mV", "7 mV").positive(),
        /// Time constant at `half`, where it is longest.
        tau: parameter("ms", "1.5 ms").positive(),
        /// Activation. The channel is open with probability m^2.
        m: gate(),
        cai: inside("ca"),
        cao: outside("ca"),
        celsius: temperature(),
    }
}

impl<L: Lanes> Equations<L> for Channel<L> {
    #[inline(always)]
    fn gates(&self, v: Real<L>) -> impl AsRef<[Gate<L>]> {
        // A barrier halfway through the field.
        let push = ((v - self.half) / (2.0 * self.width)).exp();
        [Gate::rates(push, 1.0 / push).faster(0.5 / self.tau)]
    }

    #[inline(always)]
    fn currents(&self, v: Real<L>) -> impl AsRef<[Current<L>]> {
        [Current::ghk("ca", 2.0, self.permeability * self.m * self.m, [self.cai, self.cao], v, self.celsius)]
    }
}

nernst_sdk::mechanism! {
    /// Calcium in a shell under the membrane, filled by the calcium current and cleared at a first-order rate.
    pub struct Pool as "ca_pool" {
        /// Thickness of the shell.
        depth: parameter("um", "0.1 um").positive(),
        /// Share of entering calcium that stays unbound.
        free: parameter("1", "0.05").range(0.0, 1.0),
        /// Concentration at the start, and with no current.
        rest: parameter("mM", "5e-5 mM").positive(),
        /// Time constant of clearance.
        tau: parameter("ms", "80 ms").positive(),
        cai: inside("ca").integrated(),
        ica: ion_current("ca"),
    }
}

/// mM/ms from 1 uA/cm^2 of a divalent ion into a depth of 1 um.
const FILLING: f64 = 10.0 / (2.0 * FARADAY);

impl<L: Lanes> Equations<L> for Pool<L> {
    #[inline(always)]
    fn start(&mut self, _v: Real<L>) {
        self.cai = self.rest;
    }

    #[inline(always)]
    fn rates(&self, _v: Real<L>) -> impl AsRef<[Real<L>]> {
        [(self.rest - self.cai) / self.tau - FILLING * self.free * self.ica / self.depth]
    }
}

nernst_sdk::mechanism! {
    /// A potassium channel that four calcium ions open together, whatever the voltage.
    pub struct ActivatedPotassium as "k_ca" {
        /// Conductance when fully open.
        gbar: parameter("mS/cm^2", "1 mS/cm^2").at_least(0.0),
        /// Calcium concentration at which it is half open.
        half: parameter("mM", "5e-4 mM").positive(),
        /// Time constant of the gate.
        tau: parameter("ms", "5 ms").positive(),
        /// Activation.
        z: gate(),
        cai: inside("ca"),
        ek: reversal("k"),
    }
}

impl<L: Lanes> Equations<L> for ActivatedPotassium<L> {
    #[inline(always)]
    fn gates(&self, _v: Real<L>) -> impl AsRef<[Gate<L>]> {
        let odds = (self.cai / self.half).powi(4);
        [Gate::relaxing(odds / (1.0 + odds), self.tau)]
    }

    #[inline(always)]
    fn currents(&self, _v: Real<L>) -> impl AsRef<[Current<L>]> {
        [Current::ohmic("k", self.gbar * self.z, self.ek)]
    }
}
