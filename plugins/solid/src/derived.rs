//! Stress and strain as fields: fitted linearly in each cell, and averaged at each site by volume.

use nernst_sdk::cells::{cross, dot};
use nernst_sdk::fem::mechanics::{AXES, SYMMETRIC_PARTS};
use nernst_sdk::physics::Port;

type Matrix = [[f64; 3]; 3];

// The sums that each site has, by where they begin. The last two are not averaged.
const CAUCHY: usize = 0;
const STRAIN: usize = 6;
const NOMINAL: usize = 12;
const VOLUME_RATIO: usize = 21;
const ENERGY_DENSITY: usize = 22;
const VOLUME: usize = 23;
const ENERGY: usize = 24;
pub const SUMS: usize = 25;

/// One quadrature point.
pub struct Sample {
    pub weight: f64,
    pub h: Matrix,
    /// dW/dH at a fixed dilatation.
    pub stress: Matrix,
    pub pressure: f64,
    pub dilatation: f64,
    pub energy: f64,
}

impl Sample {
    fn quantities(&self, small_strain: bool) -> [f64; VOLUME] {
        let (h, finite) = (self.h, f64::from(!small_strain));
        let f: Matrix = std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j) + finite * h[i][j]));
        let minors = [cross(f[1], f[2]), cross(f[2], f[0]), cross(f[0], f[1])];
        let nominal: Matrix =
            std::array::from_fn(|i| std::array::from_fn(|j| self.stress[i][j] + self.pressure * minors[i][j]));
        let mut all = [0.0; VOLUME];
        for (k, [i, j]) in SYMMETRIC_PARTS.into_iter().enumerate() {
            all[CAUCHY + k] = dot(nominal[i], f[j]) / dot(f[0], minors[0]);
            all[STRAIN + k] = 0.5 * (h[i][j] + h[j][i] + finite * h.iter().map(|row| row[i] * row[j]).sum::<f64>());
        }
        all[NOMINAL..VOLUME_RATIO].copy_from_slice(nominal.as_flattened());
        (all[VOLUME_RATIO], all[ENERGY_DENSITY]) = (1.0 + self.dilatation, self.energy);
        all
    }
}

/// Adds one cell to the sums of those of its nodes that have a place among them.
pub fn add<'a>(
    samples: impl Iterator<Item = Sample>,
    small_strain: bool,
    nodes: impl Iterator<Item = (&'a (f64, Vec<f64>), Option<usize>)>,
    sums: &mut [f64],
) {
    let (mut points, mut volume, mut energy) = ([[0.0; VOLUME]; 27], 0.0, 0.0);
    for (quantities, sample) in points.iter_mut().zip(samples) {
        *quantities = sample.quantities(small_strain);
        (volume, energy) = (volume + sample.weight, energy + sample.weight * sample.energy);
    }
    for ((share, weights), place) in nodes.filter_map(|(node, place)| Some((node, place?))) {
        let own = &mut sums[place * SUMS..][..SUMS];
        for (quantities, weight) in points.iter().zip(weights) {
            own.iter_mut().zip(quantities).for_each(|(sum, value)| *sum += share * volume * weight * value);
        }
        own[VOLUME] += share * volume;
        own[ENERGY] += share * energy;
    }
}

/// A field that follows from a site's sums.
#[derive(Clone, Copy)]
pub enum Derived {
    Mean(usize),
    Pressure,
    VonMises,
}

impl Derived {
    pub fn ports() -> Vec<(Port, Self)> {
        let part = |[i, j]: [usize; 2]| format!("{}{}", AXES[i], AXES[j]);
        let mut all = Vec::new();
        for (name, unit, help, first) in [
            ("stress", "Pa", "Cauchy's stress. Tension is positive.", CAUCHY),
            ("strain", "1", "Green's strain, (C - I)/2; for a law of small strains, sym Grad u.", STRAIN),
        ] {
            let port = |(k, entry)| (Port::new(format!("{name}.{}", part(entry)), unit, help), Self::Mean(first + k));
            all.extend(SYMMETRIC_PARTS.into_iter().enumerate().map(port));
        }
        let nominal = |k: usize| {
            Port::new(format!("nominal_stress.{}", part([k / 3, k % 3])), "Pa", "P: force per undeformed area.")
        };
        all.extend((0..9).map(|k| (nominal(k), Self::Mean(NOMINAL + k))));
        all.extend([
            (Port::new("pressure", "Pa", "Minus the mean of the normal stresses."), Self::Pressure),
            (Port::new("von_mises", "Pa", "The equivalent shear stress."), Self::VonMises),
            (Port::new("volume_ratio", "1", "J, as the elements see it."), Self::Mean(VOLUME_RATIO)),
            (Port::new("energy_density", "Pa", "W, per undeformed volume."), Self::Mean(ENERGY_DENSITY)),
        ]);
        all
    }

    pub fn of(self, sums: &[f64]) -> f64 {
        let (normal, shear) = sums[CAUCHY..STRAIN].split_at(3);
        let mean = normal.iter().sum::<f64>() / 3.0;
        let squares = || normal.iter().map(|s| 1.5 * (s - mean).powi(2)).chain(shear.iter().map(|s| 3.0 * s * s));
        match self {
            Self::Mean(index) => sums[index] / sums[VOLUME],
            Self::Pressure => -mean / sums[VOLUME],
            Self::VonMises => squares().sum::<f64>().sqrt() / sums[VOLUME],
        }
    }
}

/// The energy of the whole body, in pN um.
pub fn energy(sums: &[f64]) -> f64 {
    sums.chunks(SUMS).map(|own| own[ENERGY]).sum()
}
