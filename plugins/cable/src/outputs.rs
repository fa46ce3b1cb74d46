//! The fields that follow from the potentials: currents along and across the cable, and the potential outside it.

use crate::equations::{Drive, Parts};
use crate::{MICROAMPERE, NONE};
use nernst_sdk::Archive;
use nernst_sdk::physics::Port;

pub const COUNT: usize = 7;
const FIELDS: [(&str, &str, &str); COUNT] = [
    ("membrane_current", "uA/cm^2", "The whole outward current: capacitive and ionic."),
    ("capacitive_current", "uA/cm^2", "C dV/dt."),
    ("axial_current", "uA", "The current along the axoplasm, away from the root."),
    ("external_current", "uA", "The current along the outside, away from the root."),
    ("external_potential", "mV", "The potential outside; that of a core conductor is 0 at its far end."),
    ("internal_potential", "mV", "The potential of the axoplasm."),
    ("clamp_current", "nA", "The current that a voltage clamp injects at each site."),
];

pub fn ports() -> impl Iterator<Item = Port> {
    FIELDS.into_iter().map(|(name, unit, help)| Port::new(name, unit, help))
}

/// They depend on each other, so all are computed if any is wanted.
pub struct Outputs {
    pub fields: [Vec<f64>; COUNT],
    /// The number of children of each site.
    children: Vec<u32>,
    /// The current that the electrodes pass along each link, inside and outside together, in uA.
    passing: Vec<f64>,
    /// The voltage after the last step, its mean slope over that step, and that step's length: 0 just after a jump.
    before: Vec<f64>,
    slopes: Vec<f64>,
    last_dt: f64,
}

impl Outputs {
    pub fn new(parts: &Parts) -> Self {
        let zeros = vec![0.0; parts.conductor.tree.len()];
        Self {
            fields: std::array::from_fn(|_| zeros.clone()),
            children: parts.conductor.tree.child_counts(),
            before: zeros.clone(),
            slopes: zeros.clone(),
            last_dt: 0.0,
            passing: zeros,
        }
    }

    /// `dt` is the length of the step that led to `y`, or 0 after a jump.
    pub fn compute(&mut self, parts: &Parts, drive: &Drive, y: &[f64], dt: f64) {
        let [membrane, capacitive, axial, external, outside, inside, clamp] = &mut self.fields;
        let (conductor, tree) = (&parts.conductor, &parts.conductor.tree);
        drive.inflow(conductor, &parts.electrodes, y, membrane);
        for site in 0..tree.len() {
            let (area, inflow, ionic) =
                (conductor.areas[site], membrane[site], drive.slope[site] * y[site] + drive.offset[site]);
            let command = parts.electrodes.command(site);
            capacitive[site] = match command {
                Some(command) => conductor.capacitance(site) * command.rate(drive.within, drive.time),
                None if area > 0.0 => inflow / area - ionic,
                None => 0.0,
            };
            membrane[site] = capacitive[site] + ionic;
            // The line above may be half a step old, so where it can, dV/dt is extrapolated from the last two steps.
            let slope = if dt > 0.0 { (y[site] - self.before[site]) / dt } else { 0.0 };
            if dt > 0.0 && self.last_dt > 0.0 && command.is_none() {
                capacitive[site] =
                    conductor.capacitance(site) * (slope + (slope - self.slopes[site]) * dt / (dt + self.last_dt));
            }
            (self.before[site], self.slopes[site]) = (y[site], slope);
            clamp[site] = command.map_or(0.0, |_| 1e3 * (area * membrane[site] - inflow) / MICROAMPERE);
        }
        self.last_dt = dt;
        self.passing.fill(0.0);
        for pair in &parts.electrodes.pairs {
            let current = pair.current.mean(drive.within, drive.time, drive.time);
            pair.path.iter().for_each(|&(site, sign)| self.passing[site] += sign * current);
        }
        [&mut *axial, external, outside].into_iter().for_each(|field| field.fill(0.0));
        for (site, parent) in tree.links().rev() {
            let (share, link) =
                (conductor.outside_shares.get(site).copied().unwrap_or(0.0), conductor.links[site] / MICROAMPERE);
            let along = share * self.passing[site]
                + link * (drive.potentials(conductor, y, parent)[0] - drive.potentials(conductor, y, site)[0]);
            outside[parent] = outside[site] + (self.passing[site] - along) * share / link;
            // A site takes the mean of the links on its two sides; an end takes its one link's, less its own membrane's.
            for (end, is_end, sign) in
                [(site, self.children[site] == 0, -1.0), (parent, tree.parents[parent] == NONE, 1.0)]
            {
                let own =
                    sign * conductor.areas[end] * membrane[end] / MICROAMPERE / f64::from(self.children[end].max(1));
                let (weight, along) = if is_end { (1.0, along + own) } else { (0.5, along) };
                axial[end] += weight * along;
                external[end] += weight * (self.passing[site] - along);
            }
        }
        for site in 0..tree.len() {
            inside[site] = outside[site] + drive.potentials(conductor, y, site)[0];
            outside[site] += drive.bath(site);
        }
    }

    pub fn state(&mut self, archive: &mut Archive) {
        self.fields.iter_mut().chain([&mut self.before, &mut self.slopes]).for_each(|field| archive.values(field));
        archive.number(&mut self.last_dt);
    }
}
