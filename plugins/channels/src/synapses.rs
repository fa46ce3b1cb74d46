//! Synapses whose conductance answers each event with a fixed shape.

use nernst_sdk::mechanism::{Current, Equations, Lanes, Real};

nernst_sdk::mechanism! {
    /// A synapse whose conductance jumps at each event and then decays.
    pub struct Exponential as "exp_synapse" {
        /// The jump for an event of weight 1.
        peak: parameter("uS", "1 nS").at_least(0.0),
        /// Time constant of decay.
        tau: parameter("ms", "2 ms").positive(),
        /// Reversal potential.
        e: parameter("mV", "0 mV"),
        /// Conductance.
        g: state("uS", "0 uS"),
    }
}

impl<L: Lanes> Equations<L> for Exponential<L> {
    const POINT: bool = true;
    const RECEIVES: bool = true;

    #[inline(always)]
    fn receive(&mut self, weight: Real<L>) {
        self.g += weight * self.peak;
    }

    #[inline(always)]
    fn rates(&self, _v: Real<L>) -> impl AsRef<[Real<L>]> {
        [-self.g / self.tau]
    }

    #[inline(always)]
    fn currents(&self, _v: Real<L>) -> impl AsRef<[Current<L>]> {
        [Current::ohmic("", self.g, self.e)]
    }
}

nernst_sdk::mechanism! {
    /// A synapse whose conductance rises and decays as a difference of two exponentials.
    pub struct DoubleExponential as "exp2_synapse" {
        /// The peak conductance after a lone event of weight 1.
        peak: parameter("uS", "1 nS").at_least(0.0),
        /// Time constant of the rise. It may equal `decay`, which gives the alpha function.
        rise: parameter("ms", "0.5 ms").positive(),
        /// Time constant of decay.
        decay: parameter("ms", "5 ms").positive(),
        /// Reversal potential.
        e: parameter("mV", "0 mV"),
        /// What events have released, and the conductance follows.
        drive: state("uS", "0 uS"),
        /// Conductance.
        g: state("uS", "0 uS"),
    }
}

// Two stages in a row, rather than one exponential less another, so that nothing is singular when the times are equal.
impl<L: Lanes> Equations<L> for DoubleExponential<L> {
    const POINT: bool = true;
    const RECEIVES: bool = true;

    #[inline(always)]
    fn receive(&mut self, weight: Real<L>) {
        // The conductance peaks when the drive has fallen to it, which takes decay ln(r)/(r - 1) with r = decay/rise.
        let rises_to_peak = (self.rise / self.decay).ln().exprelr();
        self.drive += weight * self.peak * rises_to_peak.exp();
    }

    #[inline(always)]
    fn rates(&self, _v: Real<L>) -> impl AsRef<[Real<L>]> {
        [-self.drive / self.rise, (self.drive - self.g) / self.decay]
    }

    #[inline(always)]
    fn currents(&self, _v: Real<L>) -> impl AsRef<[Current<L>]> {
        [Current::ohmic("", self.g, self.e)]
    }
}
