//! The membrane's states as one system, for an integrator of the model's choice.

use crate::placement::{Placement, Tile};
use crate::ports::VOLTAGE;
use crate::sheet::Sheet;
use nernst_sdk::methods::{IntegratorHandle, System, SystemTraits};
use nernst_sdk::physics::{Clock, Step};
use nernst_sdk::{Archive, Error, Param, Result, Settings, abi};

pub const INTEGRATOR: Param =
    Param::plugin("integrator").doc("Moves all states; if left out, each mechanism moves its own.");
const MOST_ITERATIONS: usize = 50;

/// The unknowns are each placement's gates and then its other states, a variable at a time.
pub struct Integration {
    pub integrator: IntegratorHandle,
    y: Vec<f64>,
    base: Vec<f64>,
    voltage: Vec<f64>,
    /// Whether the states affect each other's rates, so that a stage must be iterated.
    coupled: bool,
}

fn variables(placement: &Placement) -> impl Iterator<Item = usize> {
    placement.gates.variables.iter().chain(&placement.implicit.variables).copied()
}

fn unknowns(sheet: &Sheet) -> impl Iterator<Item = f64> {
    sheet
        .placements
        .iter()
        .flat_map(|placement| variables(placement).flat_map(|variable| placement.columns.values(variable)).copied())
}

fn scatter(sheet: &mut Sheet, mut y: &[f64]) {
    for placement in &mut sheet.placements {
        let Placement { columns, gates, implicit, placed, .. } = placement;
        for &variable in gates.variables.iter().chain(&implicit.variables) {
            columns.values_mut(variable).copy_from_slice(y.split_off(..placed.len).unwrap_or_default());
        }
        placement.publish(&mut sheet.shared);
    }
}

impl Integration {
    pub fn new(settings: Settings, sheet: &Sheet) -> Result<Self> {
        let (mut scales, mut coupled) = (Vec::new(), false);
        for placement in &sheet.placements {
            let (name, info) = (&placement.placed.name, placement.placed.info());
            if info.is(abi::MECHANISM_ADVANCES) && !info.is(abi::MECHANISM_RATES) {
                let message =
                    format!("mechanism `{name}` moves its own states and gives no derivatives; leave `integrator` out");
                return Err(settings.refuse(INTEGRATOR.name, message));
            }
            coupled |=
                info.variables.iter().any(|v| v.is_integrated() || v.is_written() && v.is(abi::VARIABLE_GATES_READ));
            // Other states may be concentrations of a tenth of a micromolar, in mM.
            let scale = |variable: usize| if info.variables[variable].role == abi::ROLE_GATE { 1.0 } else { 1e-4 };
            scales.extend(
                variables(placement).flat_map(|variable| std::iter::repeat_n(scale(variable), placement.placed.len)),
            );
        }
        let traits = SystemTraits { size: scales.len(), flags: abi::SYSTEM_EXPLICIT, algebraic: &[], scales: &scales };
        let integrator = IntegratorHandle::new(settings, &INTEGRATOR, &traits)?;
        Ok(Self { integrator, y: scales.clone(), base: scales, voltage: Vec::new(), coupled })
    }

    /// Takes one step, and gives its length.
    pub fn advance(&mut self, sheet: &mut Sheet, step: &Step) -> Result<f64> {
        self.y.iter_mut().zip(unknowns(sheet)).for_each(|(to, from)| *to = from);
        let mut equations =
            Equations { sheet, step, base: &mut self.base, voltage: &mut self.voltage, coupled: self.coupled };
        let taken = self.integrator.step(&mut equations, step.clock.time, step.clock.dt, &mut self.y)?;
        scatter(sheet, &self.y);
        Ok(taken)
    }

    pub fn state(&mut self, archive: &mut Archive) -> Result<()> {
        self.integrator.state(archive)
    }
}

struct Equations<'a> {
    sheet: &'a mut Sheet,
    step: &'a Step<'a>,
    base: &'a mut [f64],
    voltage: &'a mut Vec<f64>,
    coupled: bool,
}

/// Runs `work` on every tile of every placement at the state `y`. Its second argument gives the index among the
/// unknowns of the tile's first site, for a variable's position in the placement.
fn sweep(
    (sheet, step, scratch): (&mut Sheet, &Step, &mut Vec<f64>),
    time: f64,
    y: &[f64],
    mut work: impl FnMut(Tile, &dyn Fn(usize) -> usize) -> Result<()>,
) -> Result<()> {
    let voltage = step.inputs[VOLTAGE].at(time, scratch);
    let clock = Clock { time, held_from: time, held_until: time, ..step.clock };
    sheet.load(step.inputs, time);
    scatter(sheet, y);
    for tile in sheet.tiles() {
        if !sheet.read_currents.is_empty() {
            sheet.currents(tile, voltage, clock)?;
        }
        sheet.derive(tile, voltage);
        let mut offset = 0;
        for placement in &mut sheet.placements {
            let len = placement.placed.len;
            placement.on_tile(tile, voltage, &mut sheet.shared, clock, |tile| {
                let first = offset + tile.sites.first;
                work(tile, &|position| first + position * len)
            })?;
            offset += variables(placement).count() * len;
        }
    }
    Ok(())
}

impl System for Equations<'_> {
    fn rate(&mut self, time: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        sweep(
            (self.sheet, self.step, self.voltage),
            time,
            y,
            |Tile { mechanism, mut sites, gates, implicit, .. }, start| {
                gates.with_rates(mechanism, &mut sites, |position, alpha, total, gate| {
                    (0..gate.len())
                        .for_each(|site| out[start(position) + site] = alpha[site] - total[site] * gate[site]);
                })?;
                let count = sites.voltage.len();
                for (position, rates) in
                    (gates.variables.len()..).zip(implicit.rates(mechanism, &mut sites)?.chunks(count))
                {
                    out[start(position)..][..count].copy_from_slice(rates);
                }
                Ok(())
            },
        )
    }

    fn solve_stage(&mut self, time: f64, h: f64, base: Option<&[f64]>, y: &mut [f64]) -> Result<()> {
        self.base.copy_from_slice(base.unwrap_or(y));
        let base = &*self.base;
        for _ in 0..MOST_ITERATIONS {
            sweep(
                (self.sheet, self.step, self.voltage),
                time,
                y,
                |Tile { mechanism, mut sites, gates, implicit, .. }, start| {
                    gates.with_rates(mechanism, &mut sites, |position, alpha, total, gate| {
                        let base = &base[start(position)..];
                        (0..gate.len())
                            .for_each(|site| gate[site] = (base[site] + h * alpha[site]) / (1.0 + h * total[site]));
                    })?;
                    implicit.improve(mechanism, &mut sites, h, |state, site| {
                        base[start(gates.variables.len() + state) + site]
                    })
                },
            )?;
            let mut settled = true;
            for (old, new) in y.iter_mut().zip(unknowns(self.sheet)) {
                settled &= (new - *old).abs() <= 1e-10 * new.abs() + 1e-16;
                *old = new;
            }
            if settled || !self.coupled {
                return Ok(());
            }
        }
        Err(Error::stalled(format!(
            "the mechanisms' states did not settle in {MOST_ITERATIONS} iterations; try a shorter step"
        )))
    }
}
