//! A sodium channel as a Markov scheme:
//!
//! ```text
//! c0 - c1 - c2 - open
//!  |    |    |    |
//! i0 - i1 - i2 - i3
//! ```
//!
//! Each step to the right moves one of three voltage sensors, and a step down inactivates. The rates are Hodgkin and
//! Huxley's. Each sensor that has not moved makes inactivation `coupling` times slower, and to keep detailed balance
//! the sensors of an inactivated channel move forward that much faster. With a coupling of 1 it is their m^3 h.

use nernst_sdk::mechanism::{Current, Equations, Lanes, Real};

nernst_sdk::mechanism! {
    /// An eight-state sodium channel whose inactivation is coupled to activation.
    pub struct Sodium as "na_markov" {
        /// Conductance when all channels are open.
        gbar: parameter("mS/cm^2", "120 mS/cm^2").at_least(0.0),
        /// How much each moved sensor speeds inactivation.
        coupling: parameter("1", "1.5").range(0.1, 10.0),
        /// Factor by which the rates rise for each 10 K above 6.3 degC.
        q10: parameter("1", "3").positive(),
        /// Closed, with no sensor moved.
        c0: state("1", "1").range(0.0, 1.0),
        /// Closed, with one sensor moved.
        c1: state("1", "0").range(0.0, 1.0),
        /// Closed, with two sensors moved.
        c2: state("1", "0").range(0.0, 1.0),
        /// Open.
        open: state("1", "0").range(0.0, 1.0),
        /// Inactivated, with no sensor moved.
        i0: state("1", "0").range(0.0, 1.0),
        /// Inactivated, with one sensor moved.
        i1: state("1", "0").range(0.0, 1.0),
        /// Inactivated, with two sensors moved.
        i2: state("1", "0").range(0.0, 1.0),
        /// Inactivated, with all sensors moved.
        i3: state("1", "0").range(0.0, 1.0),
        ena: reversal("na"),
        celsius: temperature(),
    }
}

/// Rates at 6.3 degC, in 1/ms.
struct Rates<L> {
    forward: Real<L>,
    back: Real<L>,
    /// By the number of sensors that have moved.
    inactivate: [Real<L>; 4],
    recover: Real<L>,
}

impl<L: Lanes> Sodium<L> {
    #[inline(always)]
    fn transition_rates(&self, v: Real<L>) -> Rates<L> {
        let (from_open, slower) = (1.0 / (1.0 + (-(v + 35.0) / 10.0).exp()), 1.0 / self.coupling);
        Rates {
            forward: (-(v + 40.0) / 10.0).exprelr(),
            back: 4.0 * (-(v + 65.0) / 18.0).exp(),
            inactivate: [from_open * slower.powi(3), from_open * slower.powi(2), from_open * slower, from_open],
            recover: 0.07 * (-(v + 65.0) / 20.0).exp(),
        }
    }
}

impl<L: Lanes> Equations<L> for Sodium<L> {
    /// Detailed balance gives the steady state.
    #[inline(always)]
    fn start(&mut self, v: Real<L>) {
        let Rates { forward, back, inactivate, recover } = self.transition_rates(v);
        let odds = forward / back;
        let available = [1.0.into(), 3.0 * odds, 3.0 * odds * odds, odds.powi(3)];
        let inactivated: [Real<L>; 4] = std::array::from_fn(|k| available[k] * inactivate[k] / recover);
        let total = available.into_iter().chain(inactivated).fold(Real::from(0.0), |sum, weight| sum + weight);
        [self.c0, self.c1, self.c2, self.open] = available.map(|weight| weight / total);
        [self.i0, self.i1, self.i2, self.i3] = inactivated.map(|weight| weight / total);
    }

    #[inline(always)]
    fn rates(&self, v: Real<L>) -> impl AsRef<[Real<L>]> {
        let Rates { forward, back, inactivate, recover } = self.transition_rates(v);
        let speed = self.q10.powf((self.celsius - 6.3) / 10.0);
        let states = [self.c0, self.c1, self.c2, self.open, self.i0, self.i1, self.i2, self.i3];
        let mut rates = [Real::from(0.0); 8];
        for moved in 0..4 {
            let sensors = moved as f64;
            let steps = [
                (moved, moved + 4, inactivate[moved], recover),
                (moved, moved + 1, (3.0 - sensors) * forward, (sensors + 1.0) * back),
                (moved + 4, moved + 5, (3.0 - sensors) * forward * self.coupling, (sensors + 1.0) * back),
            ];
            for &(from, to, there, again) in &steps[..if moved < 3 { 3 } else { 1 }] {
                let flux = speed * (there * states[from] - again * states[to]);
                rates[from] -= flux;
                rates[to] += flux;
            }
        }
        rates
    }

    #[inline(always)]
    fn currents(&self, _v: Real<L>) -> impl AsRef<[Current<L>]> {
        [Current::ohmic("na", self.gbar * self.open, self.ena)]
    }
}
