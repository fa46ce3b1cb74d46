//! Cutting a morphology into a mesh of lines.

mod builder;
mod centres;
mod plan;
mod vertices;

use crate::place::Locator;
use crate::size::{CABLE_BYTES, within_limit};
use crate::{GeometryError, Mesh, Morphology, Place};
use builder::Builder;
use plan::Plan;

/// Where the sites of a cable lie, and what each stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grid {
    /// Finite volumes round vertices, which lie on ends, forks, region edges and places.
    Vertices,
    /// NEURON's layout: a site in the middle of each compartment, and one of no area on each fork. A place takes the
    /// compartment that holds it. A cell that spans the edge of a region counts on its far side.
    Centres,
    /// Linear finite elements on the same vertices, by the two-point Gauss rule.
    Elements,
}

impl Morphology {
    /// Cuts each unbranched stretch into equal pieces no longer than `max_length`, which may be infinite, and gives
    /// the site of each place. Parents precede their children, and cell i ends at site i + 1.
    pub fn mesh(&self, max_length: f64, grid: Grid, places: &[Place]) -> Result<(Mesh, Vec<u32>), GeometryError> {
        if max_length.is_nan() || max_length <= 0.0 {
            return Err(GeometryError::BadSpacing(max_length));
        }
        let locator = Locator::new(self);
        let locations = places.iter().map(|place| locator.locate(place)).collect::<Result<Vec<_>, _>>()?;
        let plan = Plan::new(self, max_length, if grid == Grid::Centres { &[] } else { &locations });
        let pieces: f64 = plan.stretches.iter().map(|stretch| stretch.pieces as f64).sum();
        let other_sites = if grid == Grid::Centres { plan.fork_count() } else { 1 };
        let mut builder = Builder::new(&plan, within_limit(pieces + other_sites as f64, CABLE_BYTES)?, grid);
        let sites = match grid {
            Grid::Centres => centres::lay_out(&plan, &mut builder)?,
            Grid::Vertices | Grid::Elements => vertices::lay_out(&plan, &mut builder, grid)?,
        };

        let site_at = |location| {
            let (index, pieces_along) = plan.find(location);
            let Sites { near, first } = sites[index];
            match (grid, pieces_along.round() as u32) {
                // On the border of two compartments the farther holds the place, whichever way rounding fell.
                (Grid::Centres, _) => {
                    first + ((pieces_along + 1e-6) as usize).min(plan.stretches[index].pieces - 1) as u32
                }
                (_, 0) => near,
                (_, vertex) => first + vertex - 1,
            }
        };
        for (ring, &class) in self.rings.iter().zip(&plan.ring_classes) {
            builder.add_area(site_at(self.location_of(ring.node)), class, ring.area);
        }
        Ok((builder.finish(&plan), locations.into_iter().map(site_at).collect()))
    }
}

/// The sites of one stretch.
#[derive(Clone, Copy)]
struct Sites {
    /// The site that it hangs from.
    near: u32,
    /// The first of its own, which follow one another, one for each piece.
    first: u32,
}
