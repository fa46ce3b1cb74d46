//! The shell's energy, forces and stiffness, in terms of the displacement of every node.

use crate::kinematics::{Parts, Pressure, Shape};
use nernst_sdk::cells::{cross, dot};
use nernst_sdk::energy::{CURVATURE, METRIC, Material, Order, REFERENCE_CURVATURE, Role, Sampled};
use nernst_sdk::methods::Pattern;
use nernst_sdk::spline::{Quadrature, Sites};
use nernst_sdk::{Error, Result};

/// Vectors over the nodes hold x, y and z of each in turn.
pub struct Body {
    pub quadrature: Quadrature,
    /// The pairs of nodes that are coupled.
    pub pattern: Pattern,
    /// Its first arguments are the strains.
    pub laws: Sampled,
    /// Whether a pressure has a potential.
    pub conservative: bool,
    pub reference: Vec<Parts>,
    /// The parts of each component of the displacement.
    pub displacement: [Vec<Vec<f64>>; 3],
    pub shapes: Vec<Shape>,
    /// The normals of the last equilibrium, by which a fold is noticed.
    pub normals: Vec<[f64; 3]>,
    pub reference_volume: f64,
    terms: Vec<Vec<f64>>,
}

impl Body {
    pub fn new(mut quadrature: Quadrature, sites: &Sites, material: Material, conservative: bool) -> Result<Self> {
        let strains =
            [METRIC.map(|name| (name, "1", Role::Variable)), CURVATURE.map(|name| (name, "1/um", Role::Variable))];
        let offers = [strains.as_flattened(), &REFERENCE_CURVATURE.map(|name| (name, "1/um", Role::Given))].concat();
        let positions = quadrature.reference.each_ref().map(|parts| &parts[0][..]);
        let mut laws = Sampled::new(material, &offers, positions, sites.of_points().collect())?;
        laws.arguments[6..9].swap_with_slice(&mut quadrature.curvature());
        let count = quadrature.areas.len();
        let reference: Vec<_> = (0..count).map(|point| quadrature.reference_at(point)).collect();
        let cones = reference.iter().zip(&quadrature.areas).map(|(x, area)| area * dot(x[0], cross(x[1], x[2])) / 3.0);
        let mut body = Self {
            reference_volume: cones.sum(),
            pattern: quadrature.pattern(),
            displacement: [(); 3].map(|()| vec![vec![0.0; count]; 6]),
            shapes: vec![Shape::default(); count],
            normals: vec![[0.0; 3]; count],
            terms: vec![vec![0.0; count]; 36],
            quadrature,
            laws,
            conservative,
            reference,
        };
        body.reset();
        Ok(body)
    }

    /// Returns to the reference state.
    pub fn reset(&mut self) {
        self.laws.reset();
        self.displacement.iter_mut().flatten().for_each(|part| part.fill(0.0));
        for ((shape, normal), x) in self.shapes.iter_mut().zip(&mut self.normals).zip(&self.reference) {
            *shape = Shape::new(x, &Parts::default());
            *normal = shape.normal;
        }
    }

    #[inline(always)]
    fn parts(&self, point: usize) -> Parts {
        std::array::from_fn(|part| self.displacement.each_ref().map(|parts| parts[part][point]))
    }

    #[inline(always)]
    pub fn stress(&self, point: usize) -> [f64; 6] {
        std::array::from_fn(|strain| self.laws.gradient[strain][point])
    }

    fn fault(&self, point: usize, what: &str) -> Error {
        let [x, y, z] = self.reference[point][0];
        Error::stalled(format!("{what} at ({x:.4}, {y:.4}, {z:.4}) um"))
    }

    /// Finds the shape and the strains at each point; the strains only to first order, if `linear`.
    pub fn deform(&mut self, d: &[f64], linear: bool) -> Result<()> {
        for (axis, parts) in self.displacement.iter_mut().enumerate() {
            self.quadrature.sample(&d[axis..], 3, parts);
        }
        for point in 0..self.shapes.len() {
            let d = self.parts(point);
            let mut shape = Shape::new(&self.reference[point], &if linear { Parts::default() } else { d });
            if linear {
                shape.strains = shape.linear_strains(&d);
                shape.area_ratio = 0.5 * (shape.strains[0] + shape.strains[2]);
            } else if !(shape.area_ratio > 0.0 && dot(shape.normal, self.normals[point]) > 0.0) {
                return Err(self.fault(point, "the surface folds"));
            }
            self.laws.arguments.iter_mut().zip(shape.strains).for_each(|(values, strain)| values[point] = strain);
            self.shapes[point] = shape;
        }
        Ok(())
    }

    /// The integral of a function of the point over the reference surface.
    pub fn integral(&self, density: impl Fn(usize) -> f64) -> f64 {
        let chunks = self.quadrature.areas.chunks(64).zip((0..).step_by(64));
        chunks.map(|(areas, first)| areas.iter().zip(first..).map(|(area, k)| area * density(k)).sum::<f64>()).sum()
    }

    /// The stored energy, from the densities that were last found.
    pub fn energy(&self) -> Result<f64> {
        match self.laws.fault() {
            Some(point) => Err(self.fault(point, "the energy has no value")),
            None => Ok(self.integral(|point| self.laws.value[point])),
        }
    }

    fn with_pressure<T>(&self, point: usize, action: impl FnOnce(Pressure) -> T) -> T {
        action(Pressure { reference: &self.reference[point], d: &self.parts(point), conservative: self.conservative })
    }

    /// The volume between the reference surface and the present one.
    pub fn swept_volume(&self) -> f64 {
        self.integral(|point| self.with_pressure(point, |pressure| pressure.swept()))
    }

    /// Integrates, for each axis, `parts` numbers at each point against the nodes' functions.
    fn integrate<const N: usize>(&mut self, out: &mut [f64], at: impl Fn(&Self, usize) -> [[f64; N]; 3]) {
        for point in 0..self.shapes.len() {
            let values = at(self, point);
            self.terms.iter_mut().zip(values.as_flattened()).for_each(|(term, value)| term[point] = *value);
        }
        out.fill(0.0);
        for (axis, parts) in self.terms.chunks_mut(N).take(3).enumerate() {
            self.quadrature.integrate(parts, &mut out[axis..], 3);
        }
    }

    /// The gradient of the stored energy, from the stresses that were last found.
    pub fn internal_forces(&mut self, out: &mut [f64]) {
        self.integrate(out, |body, point| {
            let stress = body.stress(point);
            [0, 1, 2].map(|axis| body.shapes[point].force(&stress, axis))
        });
    }

    /// The forces of a unit pressure.
    pub fn pressure_forces(&mut self, out: &mut [f64]) {
        self.integrate(out, |body, point| {
            let force = body.with_pressure(point, |pressure| pressure.force());
            [0, 1, 2].map(|axis| force.map(|part| part[axis]))
        });
    }

    /// Readies [`Body::stiffness`].
    pub fn linearise(&mut self, time: f64, dt: f64) -> Result<()> {
        self.laws.evaluate(time, dt, Order::Hessian)
    }

    /// The derivatives of the forces along axis i by the displacements along axis j, on the nodes' pattern.
    pub fn stiffness(&mut self, [i, j]: [usize; 2], pressure: f64, out: &mut [f64]) {
        let mut all = std::mem::take(&mut self.terms);
        let hessian: [[&[f64]; 6]; 6] = std::array::from_fn(|k| std::array::from_fn(|l| self.laws.hessian(k, l)));
        for (point, shape) in self.shapes.iter().enumerate() {
            let moduli = std::array::from_fn(|k| std::array::from_fn(|l| hessian[k][l][point]));
            let mut terms = shape.stiffness(&self.stress(point), &moduli, i, j);
            if pressure != 0.0 && i != j {
                self.with_pressure(point, |work| work.add_stiffness(-pressure, i, j, &mut terms));
            }
            all.iter_mut().zip(terms.as_flattened()).for_each(|(term, value)| term[point] = *value);
        }
        self.quadrature.assemble(&mut all, out);
        self.terms = all;
    }
}
