//! The mesh of a spline surface: its Gauss points, framed by a line of sites of no measure on each edge.

use crate::labels::Labels;
use crate::{Mesh, Part, Region};
use nernst_abi::SHAPE_QUAD;
use nernst_sdk::cells::Point;
use nernst_sdk::spline::{Patch, Quadrature, Sites};

/// A region of a spline surface: its name, and whether it holds the point with this u and v.
pub type SplineRegion<'a> = (String, Box<dyn FnMut(Point, [f64; 2]) -> bool + 'a>);

impl Mesh {
    /// Fails with the u and v of a point at which the surface has no area.
    pub fn of_patch(patch: &Patch, mut regions: Vec<SplineRegion>) -> Result<Self, [f64; 2]> {
        let ([along, across], quadrature) = (Sites::lines(patch), Quadrature::new(patch, 3));
        let places: Vec<_> = across.iter().flat_map(|&v| along.iter().map(move |&u| [u, v])).collect();
        let (width, count) = (along.len(), places.len());
        let inner = (width..count - width).filter(|site| (1..width - 1).contains(&(site % width)));
        let (mut measures, least) = (vec![0.0; count], (1e-13 * patch.size()).powi(2));
        for (site, &area) in inner.zip(&quadrature.areas) {
            if !(area.is_finite() && area > least) {
                return Err(places[site]);
            }
            measures[site] = area;
        }
        let ranks: Vec<u32> = (0..count as u32).collect();
        let (sites, mut coordinates) = (Sites::new(patch, &ranks), [(); 3].map(|()| vec![0.0; count]));
        coordinates.iter_mut().zip(&quadrature.reference).for_each(|(to, from)| sites.to_sites(&from[0], to));
        let positions: Vec<Point> = (0..count).map(|site| coordinates.each_ref().map(|x| x[site])).collect();

        let corners = (0..count - width).filter(|site| site % width + 1 < width);
        let cells: Vec<_> = corners.map(|site| [site, site + 1, site + width + 1, site + width]).collect();
        let mut labels = Labels::default();
        let part = |site: usize| {
            let holding = regions
                .iter_mut()
                .enumerate()
                .filter_map(|(index, (_, holds))| holds(positions[site], places[site]).then_some(index));
            Part { site: site as u32, class: labels.class(holding.collect()), fraction: 1.0 }
        };
        let parts = (0..count).map(part).collect();
        let region = |(name, mut holds): SplineRegion| {
            let mut holds_centre = |&[a, _, b, _]: &[usize; 4]| {
                let middle = |a: f64, b: f64| 0.5 * (a + b);
                let centre = [0, 1, 2].map(|axis| middle(positions[a][axis], positions[b][axis]));
                holds(centre, [0, 1].map(|axis| middle(places[a][axis], places[b][axis])))
            };
            Region {
                name,
                cells: (0..cells.len() as u32).filter(|&cell| holds_centre(&cells[cell as usize])).collect(),
            }
        };
        let coordinate = |(axis, name): (usize, &str)| (name.into(), places.iter().map(|place| place[axis]).collect());
        Ok(Self {
            regions: regions.into_iter().map(region).collect(),
            metric: None,
            positions,
            measures,
            ranks,
            members: vec![0; count],
            cell_shapes: vec![SHAPE_QUAD; cells.len()],
            cell_starts: (0..=cells.len() as u32).map(|cell| 4 * cell).collect(),
            cell_sites: cells.iter().flatten().map(|&site| site as u32).collect(),
            site_attributes: ["u", "v"].into_iter().enumerate().map(coordinate).collect(),
            cell_attributes: Vec::new(),
            own_attributes: patch.attributes(),
            classes: labels.classes,
            parts,
        })
    }

    /// The surface, if this is the mesh of a spline.
    pub fn patch(&self) -> Option<Patch> {
        Patch::from_attributes(|name| self.attribute(name))
    }
}
