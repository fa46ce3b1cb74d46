//! What the standard components cannot show: a nonlinear q, uneven steps, and the counts of solves.

use crate::bdf2::Bdf2;
use crate::crank_nicolson::CrankNicolson;
use crate::euler::{BackwardEuler, ForwardEuler};
use crate::runge_kutta::RungeKutta;
use crate::sdirk4::Sdirk4;
use nernst_sdk::methods::{Integrator, System, SystemTraits};
use nernst_sdk::{Result, abi};

/// dq/dt = cos t - stiffness (q - sin t), where q = y^power; so q = sin t + q(0) exp(-stiffness t).
struct Relaxation {
    stiffness: f64,
    power: f64,
    solves: usize,
}

impl System for Relaxation {
    fn rate(&mut self, time: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        out[0] = time.cos() - self.stiffness * (y[0].powf(self.power) - time.sin());
        Ok(())
    }

    fn storage(&mut self, _: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        out[0] = y[0].powf(self.power);
        Ok(())
    }

    fn solve_stage(&mut self, time: f64, h: f64, base: Option<&[f64]>, y: &mut [f64]) -> Result<()> {
        let base = base.map_or(y[0].powf(self.power), |base| base[0]);
        let q = (base + h * (time.cos() + self.stiffness * time.sin())) / (1.0 + h * self.stiffness);
        y[0] = q.powf(1.0 / self.power);
        self.solves += 1;
        Ok(())
    }
}

fn traits(flags: u32) -> SystemTraits<'static> {
    SystemTraits { size: 1, flags, algebraic: &[], scales: &[1.0] }
}

/// The error in q at t = 2 and the number of solves, over windows that are by turns `ratio` times longer and shorter.
fn run(mut method: impl Integrator, stiffness: f64, power: f64, pairs: usize, ratio: f64) -> (f64, usize) {
    let (mut system, mut y, mut time) = (Relaxation { stiffness, power, solves: 0 }, [1.0], 0.0);
    for share in [1.0, ratio].repeat(pairs) {
        let mut left = 2.0 / pairs as f64 * share / (1.0 + ratio);
        while left > 0.0 {
            let taken = method.step(&mut system, time, left, &mut y).unwrap();
            (time, left) = (time + taken, left - taken);
        }
    }
    ((y[0].powf(power) - 2f64.sin() - (-2.0 * stiffness).exp()).abs(), system.solves)
}

fn assert_order<I: Integrator>(make: impl Fn() -> I, power: f64) {
    for ratio in [1.0, 2.0, 30.0] {
        let order = (run(make(), 1.0, power, 40, ratio).0 / run(make(), 1.0, power, 80, ratio).0).log2();
        assert!((order - f64::from(I::ORDER)).abs() < 0.1, "{} shows order {order} at ratio {ratio}", I::NAME);
    }
}

#[test]
fn orders_hold_on_uneven_steps_and_with_storage() {
    assert_order(|| ForwardEuler::new(&traits(abi::SYSTEM_EXPLICIT)).unwrap(), 1.0);
    assert_order(|| RungeKutta::new(&traits(abi::SYSTEM_EXPLICIT)).unwrap(), 1.0);
    for (flags, power) in [(0, 1.0), (abi::SYSTEM_STORAGE, 3.0)] {
        assert_order(|| BackwardEuler, power);
        assert_order(|| CrankNicolson::new(&traits(flags)), power);
        assert_order(|| Bdf2::new(1), power);
        assert_order(|| Sdirk4::new(&traits(flags), 1.0), power);
    }
}

#[test]
fn explicit_methods_refuse_other_systems() {
    assert!(ForwardEuler::new(&traits(0)).is_err() && RungeKutta::new(&traits(abi::SYSTEM_STORAGE)).is_err());
}

#[test]
fn crank_nicolson_damps_two_steps_of_a_stiff_system() {
    let (ringing, solves) = run(CrankNicolson::new(&traits(0)), 1e6, 1.0, 10, 1.0);
    assert!(ringing > 0.9 && solves == 20);
    let (error, solves) = run(CrankNicolson::new(&traits(abi::SYSTEM_STIFF)), 1e6, 1.0, 10, 1.0);
    assert!(error < 2e-3 && solves == 22);
}

#[test]
fn sdirk4_meets_its_tolerance_in_few_solves() {
    for (stiffness, tolerance, most_solves) in [(1.0, 1e-4, 80), (1.0, 1e-9, 900), (1e9, 1e-6, 40)] {
        let (error, solves) = run(Sdirk4::new(&traits(0), tolerance), stiffness, 1.0, 1, 1.0);
        assert!(error < 2.0 * tolerance && solves <= most_solves, "{error} in {solves} solves at {tolerance}");
    }
}
