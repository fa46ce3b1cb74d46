//! The Galerkin equations. For all functions w, with integrals over the reference domain:
//!
//! ```text
//! int dc/dt w = int (source w - M a^ij mu_,i w_,j)      or, for Allen-Cahn, int (source - M mu) w
//! int mu w    = int (dW/dc w + dW/dc_,i w_,i)           or, for diffusion, mu = c
//! ```

use crate::kinetics::{Equation, Mobility};
use crate::space::{Layout, Space};
use nernst_sdk::cells::Point;
use nernst_sdk::energy::{Order, Sampled};
use nernst_sdk::formula::Formula;
use nernst_sdk::methods::{Nonlinear, Pattern};
use nernst_sdk::{Error, Result};

/// Nodes at which c is prescribed, by a formula of x, y, z and t.
pub struct Fixed {
    pub nodes: Vec<(usize, Point)>,
    pub value: Formula,
}

pub struct Equations {
    pub equation: Equation,
    pub space: Box<dyn Space>,
    pub layout: Layout,
    pub mobility: Mobility,
    /// Its first arguments are the parts of c.
    pub energy: Option<Sampled>,
    pub fixed: Vec<Fixed>,
    /// The inverse metric at the points, as uu, uv and vv; empty on a rigid domain.
    pub inverse_metric: Vec<Vec<f64>>,
    /// Empty if there is none.
    pub source: Vec<f64>,
    pub mass: Vec<f64>,
    /// The parts of c and of mu at the points.
    pub c: Vec<Vec<f64>>,
    pub mu: Vec<Vec<f64>>,
    terms: Vec<Vec<f64>>,
    block: Vec<f64>,
}

/// Takes a field that may be one value for all from the sites to the points.
pub fn field_at_points(space: &mut dyn Space, field: &[f64], points: &mut Vec<f64>) {
    match field {
        &[uniform] => points.fill(uniform),
        _ => space.to_points(field, points),
    }
}

/// Sets `out` to `factor` times the product of two arrays.
fn product(out: &mut [f64], factor: f64, a: &[f64], b: &[f64]) {
    out.iter_mut().zip(a).zip(b).for_each(|((out, a), b)| *out = factor * a * b);
}

/// Sets `out` to component i of `factor * coefficients * a^ij mu_,j`.
fn flux(out: &mut [f64], factor: f64, coefficients: &[f64], inverse: &[Vec<f64>], mu: &[Vec<f64>], i: usize) {
    if inverse.is_empty() {
        return product(out, factor, coefficients, &mu[1 + i]);
    }
    for (point, out) in out.iter_mut().enumerate() {
        *out = factor * coefficients[point] * (inverse[i][point] * mu[1][point] + inverse[i + 1][point] * mu[2][point]);
    }
}

impl Equations {
    pub fn new(equation: Equation, mut space: Box<dyn Space>, layout: Layout, mobility: Mobility) -> Self {
        let parts = vec![vec![0.0; layout.measures.len()]; 1 + layout.dimension];
        let mut mass = vec![0.0; layout.pattern.len()];
        space.assemble(&mut [vec![1.0; layout.measures.len()]], &mut mass);
        Self {
            terms: vec![parts[0].clone(); parts.len().pow(2)],
            block: mass.clone(),
            c: parts.clone(),
            mu: parts,
            energy: None,
            fixed: Vec::new(),
            inverse_metric: Vec::new(),
            source: Vec::new(),
            equation,
            space,
            layout,
            mobility,
            mass,
        }
    }

    /// The pattern of all the unknowns, which are c and mu of each node in turn.
    pub fn pattern(&self) -> Pattern {
        let (nodes, width) = (&self.layout.pattern, self.equation.width());
        let block =
            |(a, b): (usize, usize)| (0..width * width).map(move |k| (a * width + k / width, b * width + k % width));
        let mut pattern = Pattern::from_entries(nodes.size() * width, nodes.entries().flat_map(block), false);
        pattern.block_size = width;
        pattern
    }

    /// The rows of the prescribed unknowns, ascending.
    pub fn fixed_rows(&self) -> Vec<u32> {
        let nodes = self.fixed.iter().flat_map(|fixed| &fixed.nodes);
        let mut rows: Vec<_> = nodes.map(|(node, _)| (node * self.equation.width()) as u32).collect();
        rows.sort_unstable();
        rows.dedup();
        rows
    }

    /// Visits each prescribed row with its value.
    pub fn each_fixed(&mut self, time: f64, mut visit: impl FnMut(usize, f64)) {
        for Fixed { nodes, value } in &mut self.fixed {
            for &(node, [x, y, z]) in &*nodes {
                visit(node * self.equation.width(), value.value(|symbol| [x, y, z, time][symbol]));
            }
        }
    }

    /// Finds the parts of c and mu at the points.
    pub fn sample(&mut self, y: &[f64]) {
        let width = self.equation.width();
        self.space.sample(y, width, &mut self.c);
        self.space.sample(&y[width - 1..], width, &mut self.mu);
    }

    /// Lends the parts of c to the energy.
    pub fn with_energy(&mut self, action: impl FnOnce(&mut Sampled) -> Result<()>) -> Result<()> {
        let Some(energy) = &mut self.energy else { return Ok(()) };
        energy.arguments[..self.c.len()].swap_with_slice(&mut self.c);
        let outcome = action(energy);
        energy.arguments[..self.c.len()].swap_with_slice(&mut self.c);
        outcome
    }

    /// The integral of a function of a field at the points.
    pub fn integral(&self, values: &[f64], of: impl Fn(f64) -> f64) -> f64 {
        let ((values, last_values), (measures, last_measures)) = (values.as_chunks(), self.layout.measures.as_chunks());
        // Eight sums, so that no addition waits for the one before.
        let add = |sums: [f64; 8], (values, measures): (&[f64; 8], &[f64; 8])| {
            std::array::from_fn(|lane| sums[lane] + of(values[lane]) * measures[lane])
        };
        let rest = last_values.iter().zip(last_measures).map(|(&value, measure)| of(value) * measure);
        values.iter().zip(measures).fold([0.0; 8], add).into_iter().chain(rest).sum()
    }

    /// Fails where the density that was last found has no value.
    pub fn check_energy(&self) -> Result<()> {
        let Some(point) = self.energy.as_ref().and_then(Sampled::fault) else { return Ok(()) };
        let ([x, y, z], c) = (self.layout.positions.each_ref().map(|axis| axis[point]), self.c[0][point]);
        Err(Error::stalled(format!("the energy has no value for c = {c:.4} at ({x:.4}, {y:.4}, {z:.4}) um")))
    }

    /// Sets the rows of c to the integrals of c w, and the others to 0.
    pub fn amounts(&mut self, y: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.space.sample(y, self.equation.width(), &mut self.terms[..1]);
        self.space.integrate(&mut self.terms[..1], out, self.equation.width());
    }

    /// Adds to the rows of c the integrals of `kept * c w`, less `h` times its rate, for the last `sample`.
    pub fn add_balance(&mut self, time: f64, kept: f64, h: f64, out: &mut [f64]) -> Result<()> {
        self.mobility.update(&self.layout, time, &self.c[0])?;
        let Self { terms, mobility, mu, inverse_metric, .. } = self;
        let mut parts = &mut terms[..mu.len()];
        if self.equation == Equation::AllenCahn {
            product(&mut parts[0], h, &mobility.values, &mu[0]);
            parts = &mut parts[..1];
        } else {
            parts[0].fill(0.0);
            (1..mu.len()).for_each(|i| flux(&mut parts[i], h, &mobility.values, inverse_metric, mu, i - 1));
        }
        parts[0].iter_mut().zip(&self.c[0]).for_each(|(part, c)| *part += kept * c);
        parts[0].iter_mut().zip(&self.source).for_each(|(part, source)| *part -= h * source);
        self.space.integrate(parts, out, self.equation.width());
        Ok(())
    }

    /// Adds the variation of the energy, less the integrals of mu w, for the last `sample`.
    pub fn add_potential(&mut self, time: f64, dt: f64, out: &mut [f64], stride: usize) -> Result<()> {
        self.with_energy(|energy| energy.evaluate(time, dt, Order::Gradient))?;
        self.check_energy()?;
        let Some(Sampled { gradient, .. }) = &mut self.energy else { return Ok(()) };
        gradient[0].iter_mut().zip(&self.mu[0]).for_each(|(slope, mu)| *slope -= mu);
        self.space.integrate(gradient, out, stride);
        Ok(())
    }

    /// Assembles the first `parts` squared terms, and adds them to one field's rows and another's columns.
    fn add_terms(&mut self, parts: usize, fields: [usize; 2], values: &mut [f64]) {
        self.space.assemble(&mut self.terms[..parts * parts], &mut self.block);
        add_block(&self.layout.pattern, self.equation.width(), fields, 1.0, &self.block, values);
    }
}

fn add_block(nodes: &Pattern, width: usize, [row, column]: [usize; 2], factor: f64, block: &[f64], values: &mut [f64]) {
    for entries in (0..nodes.size()).map(|node| nodes.row(node)) {
        let first = width * (width * entries.start + row * entries.len()) + column;
        values[first..].iter_mut().step_by(width).zip(&block[entries]).for_each(|(to, from)| *to += factor * from);
    }
}

/// An implicit stage: the amounts less `h` times their rates are `base`.
pub struct Stage<'a> {
    pub equations: &'a mut Equations,
    pub time: f64,
    /// The time since the step began.
    pub elapsed: f64,
    pub h: f64,
    pub base: &'a [f64],
}

impl Nonlinear for Stage<'_> {
    fn residual(&mut self, y: &[f64], out: &mut [f64]) -> Result<()> {
        let (width, equations) = (self.equations.equation.width(), &mut *self.equations);
        equations.sample(y);
        out.fill(0.0);
        equations.add_potential(self.time, self.elapsed, &mut out[width - 1..], width)?;
        equations.add_balance(self.time, 1.0, self.h, out)?;
        out.iter_mut().zip(self.base).step_by(width).for_each(|(out, base)| *out -= base);
        equations.each_fixed(self.time, |row, value| out[row] = y[row] - value);
        Ok(())
    }

    fn jacobian(&mut self, _: &[f64], values: &mut [f64]) -> Result<()> {
        let (equations, h) = (&mut *self.equations, self.h);
        let (width, parts) = (equations.equation.width(), equations.c.len());
        let moving = if equations.equation == Equation::AllenCahn { 1 } else { parts };
        add_block(&equations.layout.pattern, width, [0, 0], 1.0, &equations.mass, values);

        equations.mobility.differentiate(&equations.layout, self.time, &equations.c[0]);
        let Equations { terms, mobility, mu, inverse_metric, .. } = equations;
        if mobility.slopes.iter().any(|&slope| slope != 0.0) {
            terms.iter_mut().for_each(|term| term.fill(0.0));
            (1..moving).for_each(|i| flux(&mut terms[i * parts], h, &mobility.slopes, inverse_metric, mu, i - 1));
            if moving == 1 {
                product(&mut terms[0], h, &mobility.slopes, &mu[0]);
            }
            equations.add_terms(moving, [0, 0], values);
        }

        let Equations { terms, mobility, inverse_metric, .. } = equations;
        for (index, term) in terms[..moving * moving].iter_mut().enumerate() {
            match (index / moving, index % moving) {
                (i @ 1.., j @ 1..) if !inverse_metric.is_empty() => {
                    product(term, h, &mobility.values, &inverse_metric[i + j - 2]);
                }
                (i, j) if i == j && (i > 0 || moving == 1) => {
                    term.iter_mut().zip(&mobility.values).for_each(|(term, mobility)| *term = h * mobility);
                }
                _ => term.fill(0.0),
            }
        }
        equations.add_terms(moving, [0, width - 1], values);

        equations.with_energy(|energy| energy.evaluate(self.time, self.elapsed, Order::Hessian))?;
        let Some(energy) = &equations.energy else { return Ok(()) };
        for (index, term) in equations.terms.iter_mut().enumerate() {
            term.copy_from_slice(energy.hessian(index / parts, index % parts));
        }
        equations.add_terms(parts, [1, 0], values);
        add_block(&equations.layout.pattern, width, [1, 1], -1.0, &equations.mass, values);
        Ok(())
    }
}
