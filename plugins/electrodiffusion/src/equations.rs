//! The rows of one implicit stage, or of the start, and their Jacobian.
//!
//! A node's unknowns are its concentrations and then its potential. With n_k the amount of ion k that it stores, in its
//! volume and in its Debye layer, and out_k what leaves it in a ms, a stage of length h has the rows
//!
//! ```text
//! n_k - base_k + h out_k = 0
//! (charge on its capacitors) - sum z_k base_k + h sum z_k out_k = 0
//! ```
//!
//! The second is Poisson's equation or neutrality, with the first added in. That makes it a balance of current, whose
//! strong diagonal needs no pivoting.

use crate::circuit::{Circuit, Patch};
use crate::fluxes::{factors, lesser_factors, slope};
use crate::materials::Materials;
use nernst_sdk::Result;
use nernst_sdk::methods::{Nonlinear, Pattern};
use nernst_sdk::physics::Input;

/// Edges are worked on this many at a time, so that their exponentials are vectorised.
const BATCH: usize = 256;

pub struct Equations {
    pub materials: Materials,
    pub circuit: Circuit,
    /// The number of unknowns of a node.
    pub width: usize,
    pub pattern: Pattern,
}

/// What a solve is for.
#[derive(Clone, Copy)]
pub enum Goal<'a> {
    /// Walls charged, and each bulk as given, with the potentials that hold before t = 0.
    Start,
    Stage {
        h: f64,
        base: &'a [f64],
    },
}

/// The equations at one time.
pub struct Rows<'a> {
    pub equations: &'a Equations,
    pub goal: Goal<'a>,
    /// The slope and the offset of each ion's current through the surface.
    pub currents: &'a [Input<'a>],
    pub time: f64,
    /// The piece of the waveforms that holds this time applies.
    pub within: f64,
}

impl Equations {
    pub fn new(materials: Materials, circuit: Circuit) -> Self {
        let width = materials.ions.len() + 1;
        let (last, at) = (width - 1, move |node: usize, unknown: usize| node * width + unknown);
        // An ion's row has that ion and the potential; the potential's row has everything.
        let couplings = move |(a, b): (usize, usize)| {
            (0..width).flat_map(move |k| [(at(a, k), at(b, k)), (at(a, k), at(b, last)), (at(a, last), at(b, k))])
        };
        let both_ways = |[a, b]: [usize; 2]| [(a, b), (b, a)];
        let neighbours = circuit
            .edges
            .iter()
            .flat_map(|&(ends, _)| both_ways(ends))
            .chain((0..circuit.volumes.len()).map(|node| (node, node)));
        let potentials =
            circuit.capacitors.iter().flat_map(|&(ends, _)| both_ways(ends)).map(|(a, b)| (at(a, last), at(b, last)));
        let across = circuit
            .patches
            .iter()
            .flat_map(|patch| patch.sides.into_iter().flat_map(|site| patch.walls.map(|wall| (site, wall))));
        let to_walls = across.chain(circuit.layers.iter().map(|&([site, wall], _)| (site, wall)));
        let walls = to_walls.flat_map(|(site, wall)| (0..width).map(move |k| (at(site, k), at(wall, last))));
        let mut pattern = Pattern::from_entries(
            circuit.volumes.len() * width,
            neighbours.flat_map(couplings).chain(potentials).chain(walls),
            false,
        );
        pattern.block_size = width;
        Self { materials, circuit, width, pattern }
    }

    #[inline]
    pub fn potential(&self, x: &[f64], node: usize) -> f64 {
        x[(node + 1) * self.width - 1]
    }

    /// The potential of one node less that of another.
    #[inline]
    pub fn fall(&self, x: &[f64], [from, to]: [usize; 2]) -> f64 {
        self.potential(x, from) - self.potential(x, to)
    }

    /// For each Debye layer and ion: the layer's ends, the ion's row, and the amount that it gains for each mV across.
    fn layer_shares(&self) -> impl Iterator<Item = ([usize; 2], usize, f64)> {
        self.circuit.layers.iter().flat_map(move |&(ends, capacitance)| {
            let first = ends[0] * self.width;
            let ions = || self.materials.ions.iter().zip(&self.circuit.initial[first..]);
            let scale = capacitance / ions().map(|(ion, c)| ion.valence.powi(2) * c).sum::<f64>();
            ions().zip(first..).map(move |((ion, c), row)| (ends, row, scale * ion.valence * c))
        })
    }

    /// The amount of each ion at each node, and 0 in the rows of potentials.
    pub fn amounts(&self, x: &[f64], out: &mut [f64]) {
        for ((out, x), volume) in
            out.chunks_exact_mut(self.width).zip(x.chunks_exact(self.width)).zip(&self.circuit.volumes)
        {
            out.iter_mut().zip(x).for_each(|(amount, c)| *amount = volume * c);
            out[self.width - 1] = 0.0;
        }
        self.layer_shares().for_each(|(ends, row, share)| out[row] += share * self.fall(x, ends));
    }

    /// Passes `visit` each ion on each edge: the rows of its two ends, its index, w D, x, and B(x) and B(-x).
    #[inline]
    fn each_flux(&self, x: &[f64], mut visit: impl FnMut([usize; 2], usize, f64, f64, [f64; 2])) {
        let (mut drops, mut lesser) = ([0.0; BATCH], [0.0; BATCH]);
        for edges in self.circuit.edges.chunks(BATCH) {
            let per_mv = 1.0 / self.materials.thermal_voltage;
            drops
                .iter_mut()
                .zip(edges)
                .for_each(|(drop, ([a, b], _))| *drop = (self.potential(x, *b) - self.potential(x, *a)) * per_mv);
            let mut magnitude = f64::NAN;
            for (k, ion) in self.materials.ions.iter().enumerate() {
                if std::mem::replace(&mut magnitude, ion.valence.abs()) != magnitude {
                    lesser_factors(&drops[..edges.len()], magnitude, &mut lesser[..edges.len()]);
                }
                for ((&(ends, weight), drop), &lesser) in edges.iter().zip(&drops).zip(&lesser) {
                    let pull = ion.valence * drop;
                    visit(
                        ends.map(|node| node * self.width + k),
                        k,
                        weight * ion.diffusivity,
                        pull,
                        factors(pull, lesser),
                    );
                }
            }
        }
    }
}

impl Rows<'_> {
    /// Passes `visit` each ion's current through each patch: the ion, and the line in voltage of the amount per ms.
    fn each_current(&self, mut visit: impl FnMut(&Patch, usize, [f64; 2])) {
        let ions = self.equations.materials.ions.iter().zip(self.currents.as_chunks::<2>().0).enumerate();
        for (k, (ion, line)) in ions.filter(|(_, (_, line))| line[1].is_connected()) {
            for (index, patch) in self.equations.circuit.patches.iter().enumerate() {
                let part = |input: Input| {
                    if input.is_connected() { input.value(index, self.time) * patch.area / ion.valence } else { 0.0 }
                };
                visit(patch, k, line.map(part));
            }
        }
    }

    /// What leaves each node in a ms, and 0 in the rows of potentials.
    pub fn outflows(&self, x: &[f64], out: &mut [f64]) {
        let equations = self.equations;
        out.fill(0.0);
        equations.each_flux(x, |[a, b], _, conductance, _, [forward, backward]| {
            let flux = conductance * (forward * x[a] - backward * x[b]);
            (out[a], out[b]) = (out[a] + flux, out[b] - flux);
        });
        self.each_current(|patch, k, [slope, offset]| {
            let flux = slope * equations.fall(x, patch.walls) + offset;
            out[patch.sides[0] * equations.width + k] += flux;
            out[patch.sides[1] * equations.width + k] -= flux;
        });
    }

    /// A concentration at the start, over its bulk's.
    fn boltzmann(&self, x: &[f64], node: usize, valence: f64) -> f64 {
        let Equations { materials, circuit, .. } = self.equations;
        let excess = self.equations.potential(x, node) - self.equations.potential(&circuit.initial, node);
        if materials.electroneutral { 1.0 } else { (-valence * excess / materials.thermal_voltage).exp() }
    }

    /// The value at which an unknown is held, if it is.
    #[inline]
    fn held(&self, node: usize, unknown: usize) -> Option<f64> {
        let Equations { materials, circuit, width, .. } = self.equations;
        let (is_wet, initial) = (circuit.volumes[node] > 0.0, circuit.initial[node * width + unknown]);
        match (circuit.held[node], self.goal) {
            _ if unknown + 1 < *width => (!is_wet || circuit.open[node]).then_some(initial),
            (Some(command), Goal::Start) => Some(circuit.commands[command].holding()),
            (Some(command), _) => Some(circuit.commands[command].mean(self.within, self.time, self.time)),
            (None, Goal::Start) if is_wet && materials.electroneutral => Some(initial),
            (None, _) => None,
        }
    }

    /// Whether any of a node's unknowns may be held.
    #[inline]
    fn is_special(&self, node: usize) -> bool {
        let circuit = &self.equations.circuit;
        circuit.volumes[node] == 0.0 || circuit.held[node].is_some() || matches!(self.goal, Goal::Start)
    }
}

impl Nonlinear for Rows<'_> {
    fn residual(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        let equations @ Equations { materials, circuit, width, .. } = self.equations;
        if let Goal::Stage { .. } = self.goal {
            self.outflows(x, out);
        }
        for (node, (rows, own)) in out.chunks_exact_mut(*width).zip(x.chunks_exact(*width)).enumerate() {
            let (mut charge, volume) = (0.0, circuit.volumes[node]);
            for (k, ion) in materials.ions.iter().enumerate() {
                // The amount that the node is to end with, and its row.
                let (amount, row) = match self.goal {
                    Goal::Stage { h, base } => {
                        let amount = base[node * width + k] - h * rows[k];
                        (amount, volume * own[k] - amount)
                    }
                    Goal::Start => {
                        let c = circuit.initial[node * width + k] * self.boltzmann(x, node, ion.valence);
                        (volume * c, own[k] - c)
                    }
                };
                (charge, rows[k]) = (charge + ion.valence * amount, row);
            }
            rows[width - 1] = -charge;
        }
        if let Goal::Stage { .. } = self.goal {
            equations.layer_shares().for_each(|(ends, row, share)| out[row] += share * equations.fall(x, ends));
        }
        for &([a, b], capacitance) in &circuit.capacitors {
            let charge = capacitance * equations.fall(x, [a, b]);
            out[(a + 1) * width - 1] += charge;
            out[(b + 1) * width - 1] -= charge;
        }
        for (node, unknown) in (0..circuit.volumes.len())
            .filter(|&node| self.is_special(node))
            .flat_map(|node| (0..*width).map(move |k| (node, k)))
        {
            self.held(node, unknown)
                .into_iter()
                .for_each(|value| out[node * width + unknown] = x[node * width + unknown] - value);
        }
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64], values: &mut [f64]) -> Result<()> {
        let equations @ Equations { materials, circuit, width, pattern } = self.equations;
        let phi = |node: usize| (node + 1) * width - 1;
        let mut add = |row: usize, column: usize, value: f64| values[pattern.index(row, column)] += value;
        for &([a, b], capacitance) in &circuit.capacitors {
            [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)]
                .into_iter()
                .for_each(|(i, j, sign)| add(phi(i), phi(j), sign * capacitance));
        }
        let unknowns = (0..circuit.volumes.len())
            .flat_map(|node| materials.ions.iter().enumerate().map(move |(k, ion)| (node, node * width + k, ion)));
        match self.goal {
            Goal::Start => unknowns.for_each(|(node, row, ion)| {
                let fall = ion.valence * circuit.initial[row] * self.boltzmann(x, node, ion.valence)
                    / materials.thermal_voltage;
                add(row, row, 1.0);
                add(row, phi(node), if materials.electroneutral { 0.0 } else { fall });
                add(phi(node), phi(node), circuit.volumes[node] * ion.valence * fall);
            }),
            Goal::Stage { h, .. } => {
                unknowns.for_each(|(node, row, _)| add(row, row, circuit.volumes[node]));
                for ([site, wall], row, share) in equations.layer_shares() {
                    add(row, phi(site), share);
                    add(row, phi(wall), -share);
                }
                // A flux of ion k from one row to another, and its derivative by one unknown.
                let mut transfer = |rows: [usize; 2], k: usize, column: usize, derivative: f64| {
                    for (row, change) in rows.into_iter().zip([h * derivative, -h * derivative]) {
                        add(row, column, change);
                        add(row - k + width - 1, column, materials.ions[k].valence * change);
                    }
                };
                equations.each_flux(x, |rows @ [a, b], k, conductance, pull, both| {
                    let by_pull = slope(pull, both) * (x[a] - x[b]) - x[b];
                    let by_potential = conductance * by_pull * materials.ions[k].valence / materials.thermal_voltage;
                    transfer(rows, k, a, conductance * both[0]);
                    transfer(rows, k, b, -conductance * both[1]);
                    transfer(rows, k, a - k + width - 1, -by_potential);
                    transfer(rows, k, b - k + width - 1, by_potential);
                });
                self.each_current(|patch, k, [slope, _]| {
                    for (wall, sign) in patch.walls.into_iter().zip([1.0, -1.0]) {
                        transfer(patch.sides.map(|site| site * width + k), k, phi(wall), sign * slope);
                    }
                });
            }
        }
        for row in (0..pattern.size())
            .filter(|row| self.is_special(row / width) && self.held(row / width, row % width).is_some())
        {
            values[pattern.row(row)].fill(0.0);
            values[pattern.index(row, row)] = 1.0;
        }
        Ok(())
    }

    /// At the start concentrations are exponential in the potential, which may therefore move only so far.
    fn limit(&mut self, _: &[f64], update: &mut [f64]) {
        let Equations { materials, circuit, width, .. } = self.equations;
        if matches!(self.goal, Goal::Start) && !materials.electroneutral {
            for (update, _) in
                update.chunks_exact_mut(*width).zip(&circuit.volumes).filter(|(_, volume)| **volume > 0.0)
            {
                let reach = 2.0 * materials.thermal_voltage / update[width - 1].abs();
                update.iter_mut().filter(|_| reach < 1.0).for_each(|change| *change *= reach);
            }
        }
    }
}
