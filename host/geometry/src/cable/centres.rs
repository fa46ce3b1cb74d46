//! Sites in the middles of compartments, and on forks.

use super::Sites;
use super::builder::{Builder, Link};
use super::plan::Plan;
use crate::GeometryError;

/// The way from a site to the border of a compartment.
#[derive(Clone, Copy)]
struct Reach {
    site: u32,
    length: f64,
    resistance: f64,
}

impl Reach {
    fn none(site: u32) -> Reach {
        Reach { site, length: 0.0, resistance: 0.0 }
    }

    fn link(self, length: f64, resistance: f64) -> Link {
        Link { parent: self.site, length: self.length + length, conductance: 1.0 / (self.resistance + resistance) }
    }
}

pub(super) fn lay_out(plan: &Plan, builder: &mut Builder) -> Result<Vec<Sites>, GeometryError> {
    let mut to_root = plan.root_is_fork().then(|| Reach::none(builder.add_site(plan, &plan.stretches[0], 0.0, None)));
    let mut to_far_ends: Vec<Option<Reach>> = Vec::with_capacity(plan.stretches.len());
    let mut sites = Vec::with_capacity(plan.stretches.len());
    for stretch in &plan.stretches {
        let mut behind = stretch.parent.map_or(to_root, |parent| to_far_ends[parent]);
        sites.push(Sites { near: behind.map_or(0, |reach| reach.site), first: builder.next_site() });
        let half = 0.5 * stretch.piece_length();
        for index in 0..stretch.pieces {
            let [from, middle, to] = [0.0, 0.5, 1.0].map(|part| stretch.at(index as f64 + part));
            let (near_area, near_resistance) = plan.integrals(stretch, from, middle);
            let (far_area, far_resistance) = plan.integrals(stretch, middle, to);
            let site = builder.add_site(plan, stretch, middle, behind.map(|reach| reach.link(half, near_resistance)));
            plan.check(stretch, index, near_area + far_area + builder.radius(site))?;
            builder.add_area(site, stretch.class, near_area + far_area);
            to_root.get_or_insert(Reach { site, length: half, resistance: near_resistance });
            behind = Some(Reach { site, length: half, resistance: far_resistance });
        }
        if stretch.children > 1 {
            let link = behind.map(|reach| reach.link(0.0, 0.0));
            behind = Some(Reach::none(builder.add_site(plan, stretch, stretch.at(stretch.pieces as f64), link)));
        }
        to_far_ends.push(behind);
    }
    Ok(sites)
}
