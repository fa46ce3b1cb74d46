//! Projection in L2 onto the nodes' functions.

use crate::equations::Equations;
use crate::stepper::SOLVER;
use nernst_sdk::methods::SolverHandle;
use nernst_sdk::{Result, Settings};

/// A solver with a loose tolerance is applied again to what it left, until that is this share of the moments.
const PRECISION: f64 = 1e-13;
const MOST_SOLVES: usize = 50;

pub struct Projector {
    /// It holds the mass matrix.
    solver: SolverHandle,
    /// The moments, the field, the moments that it misses, and its correction.
    vectors: [Vec<f64>; 4],
}

impl Projector {
    pub fn new(settings: Settings, equations: &Equations) -> Result<Self> {
        let mut solver = SolverHandle::new(settings, &SOLVER, &equations.layout.pattern)?;
        solver.factor(&equations.mass)?;
        Ok(Self { solver, vectors: [(); 4].map(|()| vec![0.0; equations.layout.pattern.size()]) })
    }

    /// The field whose integrals against the functions are those that `add_moments` adds to zeros.
    pub fn project(
        &mut self,
        equations: &mut Equations,
        add_moments: impl FnOnce(&mut Equations, &mut [f64]) -> Result<()>,
    ) -> Result<&[f64]> {
        self.vectors.iter_mut().for_each(|vector| vector.fill(0.0));
        let [moments, field, missed, correction] = &mut self.vectors;
        add_moments(equations, moments)?;
        let size = |vector: &[f64]| vector.iter().map(|value| value.abs()).sum::<f64>();
        for _ in 0..MOST_SOLVES {
            equations.layout.pattern.multiply(&equations.mass, field, missed);
            missed.iter_mut().zip(&*moments).for_each(|(missed, moment)| *missed = moment - *missed);
            if size(missed) <= PRECISION * size(moments) {
                break;
            }
            correction.fill(0.0);
            self.solver.solve(missed, correction)?;
            field.iter_mut().zip(&*correction).for_each(|(field, correction)| *field += correction);
        }
        Ok(field)
    }
}
