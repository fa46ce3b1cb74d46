//! Prints the nanoseconds that one call of a component takes through the ABI with no schedule: the floor beside which
//! the schedule's cost is measured. Its arguments are the library of `relay` and `relays.toml`.

use nernst_loader::Catalog;
use nernst_model::Setting;
use nernst_runtime::Context;
use nernst_sdk::Param;
use nernst_sdk::physics::{Clock, Input, PhysicsHandle, Step};
use std::error::Error;
use std::time::Instant;

const WINDOWS: u32 = 10_000_000;

fn main() -> Result<(), Box<dyn Error>> {
    let [_, library, model] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("give a library and a model".into());
    };
    let mut catalog = Catalog::default();
    catalog.load(library.as_ref())?;
    let context = Context::lumped(catalog.into());
    let components = Setting::load(model.as_ref(), &[])?.open(&Param::table("components"))?.entries();
    let make = |index: usize| PhysicsHandle::new(context.settings(&components[index]), &Param::text("plugin"));
    let (mut a, mut b) = (make(0)?, make(1)?);
    let started = Instant::now();
    for window in 0..WINDOWS {
        let clock = Clock { time: f64::from(window) * 1e-7, dt: 1e-7, ..Clock::default() };
        a.advance(&Step { clock, inputs: &[Input::held(b.output(0))] })?;
        b.advance(&Step { clock, inputs: &[Input::held(a.output(0))] })?;
    }
    println!("{:.0}", 1e9 * started.elapsed().as_secs_f64() / f64::from(2 * WINDOWS));
    Ok(())
}
