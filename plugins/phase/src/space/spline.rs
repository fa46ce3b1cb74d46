//! Fields on a spline surface.

use super::{BOUNDARY, Layout, Space};
use nernst_sdk::cells::Point;
use nernst_sdk::energy::Carrier;
use nernst_sdk::spline::{Edge, Patch, Quadrature, Sites};
use nernst_sdk::{Result, Settings, abi};

struct Splines {
    patch: Patch,
    quadrature: Quadrature,
    sites: Sites,
}

pub fn space(patch: Patch, ranks: &[u32]) -> (Box<dyn Space>, Layout) {
    let (mut quadrature, sites) = (Quadrature::new(&patch, 6), Sites::new(&patch, ranks));
    let layout = Layout {
        carrier: Carrier { per_area: true, space: abi::SPACE_SITES },
        dimension: 2,
        has_one_frame: true,
        measures: quadrature.areas.clone(),
        positions: quadrature.reference.each_ref().map(|parts| parts[0].clone()),
        places: sites.of_points().collect(),
        curvature: Some(quadrature.curvature()),
        pattern: quadrature.pattern(),
    };
    (Box::new(Splines { patch, quadrature, sites }), layout)
}

impl Space for Splines {
    fn sample(&mut self, values: &[f64], stride: usize, parts: &mut [Vec<f64>]) {
        self.quadrature.sample(values, stride, parts);
    }

    fn integrate(&mut self, parts: &mut [Vec<f64>], out: &mut [f64], stride: usize) {
        self.quadrature.integrate(parts, out, stride);
    }

    fn assemble(&mut self, terms: &mut [Vec<f64>], values: &mut [f64]) {
        self.quadrature.assemble(terms, values);
    }

    fn to_points(&mut self, sites: &[f64], points: &mut Vec<f64>) {
        self.sites.to_points(sites, points);
    }

    fn to_sites(&mut self, points: &[f64], sites: &mut [f64]) {
        self.sites.to_sites(points, sites);
    }

    fn is_nodal(&self) -> bool {
        false
    }

    fn boundary(&self, table: Settings) -> Result<Vec<(usize, Point)>> {
        let (nodes, edges) = (self.patch.nodes(), Edge::read(table, &BOUNDARY, &self.patch)?);
        Ok(edges
            .into_iter()
            .flat_map(|edge| self.patch.row(edge, 0))
            .map(|k| (nodes[k], self.patch.points[k]))
            .collect())
    }
}
