//! The balance of forces, in terms of the unknowns that the supports leave.
//!
//! These are the free displacements; then the prescribed values, whose residuals would be the reactions; and last, if the
//! volume is prescribed, the pressure.

use crate::body::Body;
use crate::constraints::Sum;
use crate::supports::Supports;
use nernst_sdk::Result;
use nernst_sdk::energy::Order;
use nernst_sdk::methods::{Nonlinear, Pattern};
use std::ops::Range;

/// What presses on the surface.
#[derive(Clone, Copy, PartialEq)]
pub enum Filling {
    Nothing,
    Pressure(f64),
    /// Whatever pressure sweeps this volume.
    Swept(f64),
}

/// How one block of the nodes' stiffness adds to the matrix: from an entry, to an entry, times a factor.
struct Block {
    axes: [usize; 2],
    scatter: Vec<(u32, u32, f64)>,
}

pub struct Equilibrium {
    pub body: Body,
    pub supports: Supports,
    pub pattern: Pattern,
    blocks: Vec<Block>,
    pub time: f64,
    /// The time since the last equilibrium.
    pub dt: f64,
    pub filling: Filling,
    /// The dead loads on the nodes.
    pub loads: Vec<f64>,
    /// What the prescribed values should be, and the forces that they took at the last residual.
    pub targets: Vec<f64>,
    pub reactions: Vec<f64>,
    potential: f64,
    displacement: Vec<f64>,
    forces: Vec<f64>,
    /// The forces of a unit pressure, on the unknowns.
    push: Vec<f64>,
    block: Vec<f64>,
}

/// Adds the nodes' forces to those on the unknowns.
fn reduce(expansion: &[Sum], forces: &[f64], out: &mut [f64]) {
    expansion.iter().zip(forces).for_each(|(sum, force)| sum.iter().for_each(|(k, by)| out[*k] += by * force));
}

impl Equilibrium {
    pub fn new(body: Body, supports: Supports, filling: Filling) -> Self {
        let symmetric = filling == Filling::Nothing || body.conservative;
        let held: usize = supports.prescribed.iter().map(|prescribed| prescribed.count()).sum();
        let moving = supports.free + held;
        let size = moving + usize::from(matches!(filling, Filling::Swept(_)));
        let axes = (0..9).map(|k| [k / 3, k % 3]).filter(|[i, j]| i <= j || !symmetric);
        let products = |[i, j]: [usize; 2]| {
            let expansion = &supports.expansion;
            body.pattern.entries().zip(0..).flat_map(move |((a, b), entry): (_, u32)| {
                let row =
                    move |&(p, x): &(usize, f64)| expansion[3 * b + j].iter().map(move |&(q, y)| (entry, p, q, x * y));
                expansion[3 * a + i].iter().flat_map(row)
            })
        };
        let border = (0..moving).filter(|_| size > moving).flat_map(|k| [(k, moving), (moving, k)]);
        let entries = axes.clone().flat_map(products).map(|(_, p, q, _)| (p, q)).chain(border);
        let pattern = Pattern::from_entries(size, entries, symmetric);
        let block = |axes @ [i, j]: [usize; 2]| {
            let sides = 1 + usize::from(symmetric && i != j);
            let mirrored = products(axes)
                .flat_map(|(from, p, q, by)| [(from, p, q, by), (from, q, p, by)].into_iter().take(sides));
            Block { axes, scatter: mirrored.map(|(from, p, q, by)| (from, pattern.index(p, q) as u32, by)).collect() }
        };
        let (blocks, zeros) = (axes.map(block).collect(), vec![0.0; supports.expansion.len()]);
        Self {
            blocks,
            time: 0.0,
            dt: 0.0,
            loads: zeros.clone(),
            targets: vec![0.0; held],
            reactions: vec![0.0; held],
            potential: 0.0,
            displacement: zeros.clone(),
            forces: zeros,
            push: vec![0.0; size],
            block: vec![0.0; body.pattern.len()],
            body,
            supports,
            pattern,
            filling,
        }
    }

    /// The prescribed values among the unknowns.
    pub fn held(&self) -> Range<usize> {
        self.supports.free..self.supports.free + self.targets.len()
    }

    /// Whether the forces are the gradient of an energy that is least at a stable equilibrium.
    pub fn has_minimum(&self) -> bool {
        self.pattern.symmetric && !matches!(self.filling, Filling::Swept(_))
    }

    pub fn pressure(&self, x: &[f64]) -> f64 {
        match self.filling {
            Filling::Nothing => 0.0,
            Filling::Pressure(pressure) => pressure,
            Filling::Swept(_) => x[x.len() - 1],
        }
    }

    /// Puts the body in the state `x`, and finds its stresses.
    pub fn deform(&mut self, x: &[f64], linear: bool) -> Result<()> {
        let expanded = self.supports.expansion.iter().map(|sum| sum.iter().map(|(k, by)| by * x[*k]).sum());
        self.displacement.iter_mut().zip(expanded).for_each(|(to, from)| *to = from);
        self.body.deform(&self.displacement, linear)?;
        self.body.laws.evaluate(self.time, self.dt, Order::Gradient)
    }

    /// The gradient of the total energy by each unknown.
    fn imbalance(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.deform(x, false)?;
        let work: f64 = self.loads.iter().zip(&self.displacement).map(|(load, d)| load * d).sum();
        self.potential = self.body.energy()? - work;
        self.body.internal_forces(&mut self.forces);
        self.forces.iter_mut().zip(&self.loads).for_each(|(force, load)| *force -= load);
        out.fill(0.0);
        reduce(&self.supports.expansion, &self.forces, out);
        if self.filling != Filling::Nothing {
            let (pressure, swept) = (self.pressure(x), self.body.swept_volume());
            self.body.pressure_forces(&mut self.forces);
            self.push.fill(0.0);
            reduce(&self.supports.expansion, &self.forces, &mut self.push);
            out.iter_mut().zip(&self.push).for_each(|(out, push)| *out -= pressure * push);
            self.potential -= pressure * swept;
            if let Filling::Swept(wanted) = self.filling {
                out[x.len() - 1] = wanted - swept;
            }
        }
        Ok(())
    }

    /// Takes the reactions out of the rows of the prescribed values, and puts their misfits there.
    fn hold(&mut self, x: &[f64], out: &mut [f64]) {
        let rows = self.held();
        self.reactions.copy_from_slice(&out[rows.clone()]);
        rows.zip(&self.targets).for_each(|(row, target)| out[row] = x[row] - target);
    }

    /// Adds the tangent at the last `imbalance`, with the follower stiffness of this pressure.
    fn tangent(&mut self, pressure: f64, values: &mut [f64]) -> Result<()> {
        self.body.linearise(self.time, self.dt)?;
        for Block { axes, scatter } in self.blocks.iter().filter(|block| !block.scatter.is_empty()) {
            self.body.stiffness(*axes, pressure, &mut self.block);
            scatter.iter().for_each(|&(from, to, by)| values[to as usize] += by * self.block[from as usize]);
        }
        if let (Filling::Swept(_), Some((_, push))) = (self.filling, self.push.split_last()) {
            for (k, force) in push.iter().enumerate() {
                values[self.pattern.row(k).end - 1] = -force;
                values[self.pattern.row(push.len()).start + k] = -force;
            }
        }
        Ok(())
    }
}

impl Nonlinear for Equilibrium {
    fn residual(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.imbalance(x, out)?;
        self.hold(x, out);
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64], values: &mut [f64]) -> Result<()> {
        self.tangent(self.pressure(x), values)
    }

    fn energy(&self) -> Option<f64> {
        self.has_minimum().then_some(self.potential)
    }
}

/// The forces and the tangent of the reference state.
pub struct Reference {
    forces: Vec<f64>,
    tangent: Vec<f64>,
}

/// The geometrically linear equations, in which every load is dead.
pub struct Linear<'a>(&'a mut Equilibrium, &'a Reference);

impl Reference {
    pub fn new(pattern: &Pattern) -> Self {
        Self { forces: vec![0.0; pattern.size()], tangent: vec![0.0; pattern.len()] }
    }

    /// Linearises under the present loads, and sets `x` to 0.
    pub fn linearise<'a>(&'a mut self, equilibrium: &'a mut Equilibrium, x: &mut [f64]) -> Result<Linear<'a>> {
        x.fill(0.0);
        equilibrium.imbalance(x, &mut self.forces)?;
        self.tangent.fill(0.0);
        equilibrium.tangent(0.0, &mut self.tangent)?;
        Ok(Linear(equilibrium, self))
    }
}

impl Nonlinear for Linear<'_> {
    fn residual(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.0.pattern.multiply(&self.1.tangent, x, out);
        out.iter_mut().zip(&self.1.forces).for_each(|(out, force)| *out += force);
        self.0.hold(x, out);
        Ok(())
    }

    fn jacobian(&mut self, _: &[f64], values: &mut [f64]) -> Result<()> {
        values.copy_from_slice(&self.1.tangent);
        Ok(())
    }
}
