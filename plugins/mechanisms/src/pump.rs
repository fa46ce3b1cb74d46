//! The Na/K pump: P = max_current / ((1 + k_half/K_out)^2 (1 + na_half/Na_in)^3), which moves 3 P of sodium out and
//! 2 P of potassium in.

use nernst_sdk::mechanism::{Current, Equations, Lanes, Real};

nernst_sdk::mechanism! {
    /// The Na/K pump, which trades three sodium ions for two of potassium.
    pub struct Pump as "na-k-pump" {
        /// The net current when both sites are saturated.
        max_current: parameter("uA/cm^2", "90.9 uA/cm^2").at_least(0.0),
        /// The potassium outside that fills one site half the time.
        k_half: parameter("mM", "3.5 mM").positive(),
        /// The sodium inside that fills one site half the time.
        na_half: parameter("mM", "10 mM").positive(),
        k_out: outside("k"),
        na_in: inside("na"),
    }
}

impl<L: Lanes> Equations<L> for Pump<L> {
    #[inline(always)]
    fn currents(&self, _: Real<L>) -> impl AsRef<[Current<L>]> {
        let (potassium, sodium) = (self.k_out / (self.k_out + self.k_half), self.na_in / (self.na_in + self.na_half));
        let net = self.max_current * potassium.powi(2) * sodium.powi(3);
        [Current::fixed("na", 3.0 * net), Current::fixed("k", -2.0 * net)]
    }
}
