//! The cable's equations as a system for an integrator.
//!
//! With V across the axolemma, W across the myelin (0 where there is none) and V_e in the bath, the axoplasm is at
//! V + W + V_e and the periaxonal space at W + V_e. At a site of area A:
//!
//! ```text
//! A (C dV/dt + J)         = axial inflow + electrodes,      J = slope V + offset
//! A (C_my dW/dt + G_my W) = A (C dV/dt + J) + periaxonal inflow
//! ```
//!
//! The unknowns are V; then W, under myelin; then for each ion the integral of its current, which the integrator thus
//! sums with the very weights by which it applies that current.

use crate::bundles::{Assembled, Rows, TreeSolver};
use crate::conductor::{Conductor, at};
use crate::electrodes::Electrodes;
use crate::network::Network;
use nernst_sdk::Result;
use nernst_sdk::methods::System;
use nernst_sdk::physics::{Input, Step};
use nernst_sdk::simd::{Lanes, Real, WIDTH};

/// The input ports. Each ion's slope and offset follow.
pub const CURRENT: usize = 0;
pub const SLOPE: usize = 1;
pub const OFFSET: usize = 2;
pub const INITIAL_VOLTAGE: usize = 3;
pub const BATH: usize = 4;
pub const STRETCH: usize = 5;
pub const FIRST_ION: usize = 6;

/// All of a cable that is not its state.
pub struct Parts {
    pub conductor: Conductor,
    pub electrodes: Electrodes,
    pub solver: TreeSolver,
    /// None while the plain rows of a backward Euler step are all there is to solve.
    pub network: Option<Network>,
    /// The sites of no area that are not clamped, each with the far sites of its links.
    pub forks: Vec<(usize, Vec<usize>)>,
    pub scratch: Scratch,
}

#[derive(Default)]
pub struct Scratch {
    inputs: [Vec<f64>; 3],
    /// What an input that is not wired reads as.
    pub zeros: Vec<f64>,
    state: Vec<f64>,
    mass: [Vec<f64>; 2],
}

/// The inputs at one time.
#[derive(Clone, Copy)]
pub struct Drive<'a> {
    pub slope: &'a [f64],
    pub offset: &'a [f64],
    /// Empty if the bath is at 0.
    bath: &'a [f64],
    pub time: f64,
    /// The piece of the waveforms that holds this time applies.
    pub within: f64,
}

impl<'a> Drive<'a> {
    #[inline]
    fn new(
        inputs: &[Input<'a>],
        [slope, offset, bath]: &'a mut [Vec<f64>; 3],
        zeros: &'a [f64],
        time: f64,
        within: f64,
    ) -> Self {
        let wired = |port: usize, scratch| Some(inputs[port].at(time, scratch)).filter(|values| !values.is_empty());
        let offset = wired(if inputs[OFFSET].is_connected() { OFFSET } else { CURRENT }, offset).unwrap_or(zeros);
        Self { slope: wired(SLOPE, slope).unwrap_or(zeros), offset, bath: inputs[BATH].at(time, bath), time, within }
    }

    pub fn bath(&self, site: usize) -> f64 {
        self.bath.get(site).copied().unwrap_or(0.0)
    }

    /// The potentials of the axoplasm and of the periaxonal space.
    pub fn potentials(&self, conductor: &Conductor, y: &[f64], site: usize) -> [f64; 2] {
        let outer = self.bath(site) + if conductor.myelin.is_some() { y[conductor.tree.len() + site] } else { 0.0 };
        [y[site] + outer, outer]
    }

    /// The current that the links and the electrodes bring into each site's axoplasm.
    pub fn inflow(&self, conductor: &Conductor, electrodes: &Electrodes, y: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for (site, parent) in conductor.tree.links() {
            let flow = conductor.links[site]
                * (self.potentials(conductor, y, parent)[0] - self.potentials(conductor, y, site)[0]);
            (out[site], out[parent]) = (out[site] + flow, out[parent] - flow);
        }
        inject(electrodes, [self.within, self.time, self.time], out);
    }
}

/// Adds the electrodes' mean currents over an interval.
fn inject(electrodes: &Electrodes, [within, from, until]: [f64; 3], out: &mut [f64]) {
    for pair in &electrodes.pairs {
        let current = pair.current.mean(within, from, until);
        pair.sources.iter().for_each(|&(site, share)| out[site] += share * current);
    }
}

/// The rows of a backward Euler stage, straight from the membrane's line and the old voltage.
struct Plain<'a> {
    conductor: &'a Conductor,
    vectors: [&'a [[f64; WIDTH]]; 4],
    drive: Drive<'a>,
    per_step: f64,
}

impl<'a> Plain<'a> {
    #[inline]
    fn new(conductor: &'a Conductor, drive: Drive<'a>, h: f64) -> Self {
        let vectors = [&conductor.areas[..], &conductor.capacitance, drive.slope, drive.offset]
            .map(|values| values.as_chunks().0);
        Self { conductor, vectors, drive, per_step: 1.0 / h }
    }
}

impl Rows for Plain<'_> {
    #[inline(always)]
    fn site(&self, site: usize, v: f64) -> [f64; 2] {
        let (area, charging) = (self.conductor.areas[site], self.conductor.capacitance(site) * self.per_step);
        [area * (charging + self.drive.slope[site]), area * (charging * v - self.drive.offset[site])]
    }

    #[inline(always)]
    fn vector<L: Lanes>(&self, index: usize, v: Real<L>) -> [Real<L>; 2] {
        let [areas, capacitance, slope, offset] = self.vectors;
        let (area, charging) = (
            Real::<L>::load(&areas[index]),
            Real::<L>::load(&capacitance[index & self.conductor.capacitance_mask]) * self.per_step,
        );
        [area * (charging + Real::load(&slope[index])), area * (charging * v - Real::load(&offset[index]))]
    }
}

/// The equations through one step.
pub struct Equations<'a> {
    pub parts: &'a mut Parts,
    pub step: &'a Step<'a>,
}

impl Parts {
    /// The number of unknowns that are potentials.
    pub fn potential_count(&self) -> usize {
        self.conductor.tree.len() * (1 + usize::from(self.conductor.myelin.is_some()))
    }

    /// Runs `work` with the inputs at `time`.
    #[inline]
    pub fn driven<T>(&mut self, step: &Step, time: f64, work: impl FnOnce(&mut Self, Drive) -> T) -> T {
        let (mut inputs, zeros) = (std::mem::take(&mut self.scratch.inputs), std::mem::take(&mut self.scratch.zeros));
        if step.inputs[STRETCH].is_connected() {
            self.conductor.stretch(step.inputs[STRETCH].at(time, &mut inputs[0]));
        }
        let outcome = work(self, Drive::new(step.inputs, &mut inputs, &zeros, time, step.middle()));
        (self.scratch.inputs, self.scratch.zeros) = (inputs, zeros);
        outcome
    }

    /// Sets the unknowns that have no equation in time: those of clamps, and of forks with no membrane.
    pub fn constrain(&self, drive: &Drive, y: &mut [f64]) {
        for (site, command) in
            (0..self.electrodes.clamp_of.len()).filter_map(|site| Some((site, self.electrodes.command(site)?)))
        {
            y[site] = command.mean(drive.within, drive.time, drive.time);
        }
        let Conductor { links, tree, .. } = &self.conductor;
        for (fork, far_sites) in &self.forks {
            let neighbour = |link: usize| if link == *fork { tree.parents[link] as usize } else { link };
            let weighted: f64 =
                far_sites.iter().map(|&link| links[link] * (y[neighbour(link)] + drive.bath(neighbour(link)))).sum();
            y[*fork] = weighted / far_sites.iter().map(|&link| links[link]).sum::<f64>() - drive.bath(*fork);
        }
    }

    fn is_constrained(&self, site: usize) -> bool {
        self.conductor.areas[site] == 0.0 || self.electrodes.command(site).is_some()
    }

    /// With finite elements, a link's part of the mass matrix for a density that is `density` at each site.
    fn overlap(&self, site: usize, parent: usize, density: impl Fn(usize) -> f64) -> f64 {
        self.conductor.overlaps.get(site).map_or(0.0, |overlap| overlap * 0.5 * (density(site) + density(parent)))
    }

    /// A link's entry in the mass matrix, in which the rows of clamps stand alone.
    fn mass_link(&self, site: usize, parent: usize) -> (f64, bool) {
        (
            self.overlap(site, parent, |site| self.conductor.capacitance(site)),
            self.is_constrained(site) || self.is_constrained(parent),
        )
    }

    fn potential_rates(&mut self, drive: &Drive, y: &[f64], out: &mut [f64]) {
        let (conductor, len) = (&self.conductor, self.conductor.tree.len());
        let (inner, outer) = out.split_at_mut(len);
        drive.inflow(conductor, &self.electrodes, y, inner);
        if let Some(myelin) = &conductor.myelin {
            outer.copy_from_slice(inner);
            for (site, parent) in conductor.tree.links() {
                let flow = myelin.links[site]
                    * (drive.potentials(conductor, y, parent)[1] - drive.potentials(conductor, y, site)[1]);
                (outer[site], outer[parent]) = (outer[site] + flow, outer[parent] - flow);
            }
            for (site, rate) in outer.iter_mut().enumerate() {
                let charging = *rate / conductor.areas[site] - at(&myelin.conductance, site) * y[len + site];
                *rate = if myelin.covered[site] { charging / at(&myelin.capacitance, site) } else { 0.0 };
            }
        }
        (0..len)
            .for_each(|site| inner[site] -= conductor.areas[site] * (drive.slope[site] * y[site] + drive.offset[site]));
        let own_mass = |site: usize| conductor.areas[site] * conductor.capacitance(site);
        if conductor.overlaps.is_empty() {
            return (0..len).for_each(|site| {
                inner[site] = if self.is_constrained(site) { 0.0 } else { inner[site] / own_mass(site) }
            });
        }
        let [mut ground, mut links] = std::mem::take(&mut self.scratch.mass);
        ground.clear();
        ground.extend((0..len).map(own_mass));
        links.resize(len, 0.0);
        for (site, parent) in conductor.tree.links() {
            let flow = self.overlap(site, parent, |site| drive.slope[site]) * (y[site] - y[parent]);
            (inner[site], inner[parent]) = (inner[site] + flow, inner[parent] - flow);
            let (overlap, cut) = self.mass_link(site, parent);
            links[site] = if cut { 0.0 } else { -overlap };
            [site, parent]
                .into_iter()
                .filter(|&end| cut && !self.is_constrained(end))
                .for_each(|end| ground[end] -= overlap);
        }
        (0..len).filter(|&site| self.is_constrained(site)).for_each(|site| inner[site] = 0.0);
        self.solver.solve(&Assembled { ground: &ground }, &links, inner);
        self.scratch.mass = [ground, links];
    }

    /// A backward Euler stage of length `h` from `y`, with all that the plain rows leave out. The electrodes pass their
    /// mean current over `interval`.
    fn solve_network(
        &mut self,
        network: &mut Network,
        drive: &Drive,
        h: f64,
        interval: [f64; 3],
        y: &mut [f64],
    ) -> Result<()> {
        let (conductor, len) = (&self.conductor, self.conductor.tree.len());
        let (rows, ([inner], outer)) =
            (Plain::new(conductor, *drive, h), network.layers.split_first_chunk_mut().expect("there is a layer"));
        inner.links.copy_from_slice(&conductor.links);
        for (site, &v) in y[..len].iter().enumerate() {
            let [membrane, source] = rows.site(site, v);
            (inner.ground[site], inner.x[site]) = (membrane, source + membrane * drive.bath(site));
            if let (Some(myelin), [outer]) =
                (conductor.myelin.as_ref().filter(|myelin| myelin.covered[site]), &mut *outer)
            {
                let charging = conductor.areas[site] * at(&myelin.capacitance, site) / h;
                outer.ground[site] = charging + conductor.areas[site] * at(&myelin.conductance, site);
                outer.x[site] = charging * y[len + site] + outer.ground[site] * drive.bath(site) - source;
                (inner.ground[site], inner.x[site], network.bridges[site]) = (0.0, source, membrane);
            }
        }
        for (site, parent) in conductor.tree.links().filter(|_| !conductor.overlaps.is_empty()) {
            let charging = self.mass_link(site, parent).0 / h;
            let overlap = charging + self.overlap(site, parent, |site| drive.slope[site]);
            let flow = charging * (y[site] - y[parent]) + overlap * (drive.bath(site) - drive.bath(parent));
            (inner.links[site], inner.x[site], inner.x[parent]) =
                (inner.links[site] - overlap, inner.x[site] - flow, inner.x[parent] + flow);
        }
        inject(&self.electrodes, interval, &mut inner.x);
        if !self.electrodes.commands.is_empty() {
            let held = |site| {
                Some(self.electrodes.command(site)?.mean(drive.within, drive.time, drive.time) + drive.bath(site))
            };
            inner.hold(&conductor.tree, held);
        }
        if let (Some(myelin), [outer]) = (&conductor.myelin, outer) {
            outer.links.copy_from_slice(&myelin.links);
            outer.hold(&conductor.tree, |site| (!myelin.covered[site]).then(|| drive.bath(site)));
        }
        network.solve(&conductor.tree, &mut self.solver)?;
        for site in 0..len {
            let outer = network.layers.get(1).map_or(drive.bath(site), |outer| outer.x[site]);
            y[site] = network.layers[0].x[site] - outer;
            y.get_mut(len + site).into_iter().for_each(|w| *w = outer - drive.bath(site));
        }
        Ok(())
    }
}

impl Equations<'_> {
    /// Passes `visit` each ion's integral with that ion's current, at the voltage `v`.
    pub fn ion_currents(&self, time: f64, v: &[f64], integrals: &mut [f64], visit: impl Fn(&mut f64, f64)) {
        for (integrals, inputs) in integrals.chunks_mut(v.len()).zip(self.step.inputs[FIRST_ION..].chunks(2)) {
            for (site, integral) in integrals.iter_mut().enumerate() {
                visit(integral, inputs[0].value(site, time) * v[site] + inputs[1].value(site, time));
            }
        }
    }
}

impl System for Equations<'_> {
    fn rate(&mut self, time: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        let mut state = std::mem::take(&mut self.parts.scratch.state);
        let (potentials, integrals) = out.split_at_mut(self.parts.potential_count());
        state.clear();
        state.extend_from_slice(&y[..potentials.len()]);
        self.parts.driven(self.step, time, |parts, drive| {
            parts.constrain(&drive, &mut state);
            parts.potential_rates(&drive, &state, potentials);
        });
        self.ion_currents(time, &state[..self.parts.conductor.tree.len()], integrals, |rate, current| *rate = current);
        self.parts.scratch.state = state;
        Ok(())
    }

    #[inline]
    fn solve_stage(&mut self, time: f64, h: f64, base: Option<&[f64]>, y: &mut [f64]) -> Result<()> {
        base.into_iter().for_each(|base| y.copy_from_slice(base));
        let (potentials, integrals) = y.split_at_mut(self.parts.potential_count());
        // A stage in the middle of the step, or backward Euler over all of it, passes the step's exact charge.
        let (start, end, middle) = (self.step.clock.time, self.step.end(), self.step.middle());
        let is_whole =
            base.is_none() && ((time - h - start).abs() + (time - middle).abs().min((time - end).abs())) < 1e-9 * h;
        let interval = if is_whole { [middle, start, end] } else { [middle, time, time] };
        self.parts.driven(self.step, time, |parts, drive| {
            let Some(mut network) = parts.network.take() else {
                parts.solver.solve(&Plain::new(&parts.conductor, drive, h), &parts.conductor.links, potentials);
                return Ok(());
            };
            let outcome = parts.solve_network(&mut network, &drive, h, interval, potentials);
            parts.network = Some(network);
            outcome
        })?;
        self.ion_currents(time, &potentials[..self.parts.conductor.tree.len()], integrals, |integral, current| {
            *integral += h * current
        });
        Ok(())
    }

    fn weigh(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        let (parts, conductor) = (&*self.parts, &self.parts.conductor);
        for (site, out) in out.iter_mut().enumerate() {
            *out = x[site]
                * if parts.is_constrained(site) { 1.0 } else { conductor.areas[site] * conductor.capacitance(site) };
        }
        for (site, parent) in conductor.tree.links() {
            let (overlap, cut) = parts.mass_link(site, parent);
            for (end, other) in
                [(site, parent), (parent, site)].into_iter().filter(|(end, _)| !parts.is_constrained(*end))
            {
                out[end] += overlap * (if cut { 0.0 } else { x[other] } - x[end]);
            }
        }
        Ok(())
    }
}
