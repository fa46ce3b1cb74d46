//! Time steps and steady states of a system of equations, written out as expressions.

use super::{Graph, Id, Node, Op, Pivoting};

const NEWTON_LIMIT: f64 = 60.0;
/// Newton's method ends when no unknown moves by more than this share of itself...
const RELATIVE_TOLERANCE: f64 = 1e-9;
/// ...plus this share of the largest one, which is the rounding error of solving for them together.
const ROUNDING: f64 = 1e-15;
/// A steady state is approached by steps (ms) that grow tenfold, so that Newton's method stays near the physical root.
const FIRST_SETTLING_STEP: f64 = 1e-3;
const LAST_SETTLING_STEP: f64 = 1e9;
const SETTLING_LIMIT: f64 = 200.0;
const SETTLING_TOLERANCE: f64 = 1e-7;

/// What determines one unknown.
#[derive(Clone, Copy)]
pub enum Equation {
    /// Its rate of change.
    Rate(Id),
    /// An expression that must be zero.
    Constraint(Id),
}

impl Equation {
    pub fn map(self, function: impl Fn(Id) -> Id) -> Self {
        match self {
            Equation::Rate(rate) => Equation::Rate(function(rate)),
            Equation::Constraint(excess) => Equation::Constraint(function(excess)),
        }
    }
}

/// Equations in the symbols `unknowns`, one for each.
pub struct System {
    pub unknowns: Vec<Id>,
    pub equations: Vec<Equation>,
    pub pivoting: Pivoting,
}

pub struct Solution {
    pub values: Vec<Id>,
    /// Not zero at a site where the iteration did not converge.
    pub failed: Id,
}

impl Graph {
    /// The solution of y' = a + b y after `dt`. It holds for b = 0 too.
    pub fn exponential_step(&self, y: Id, a: Id, b: Id, dt: Id) -> Id {
        let growth = self.mul(b, dt);
        if self.is_zero(a) {
            return self.mul(y, self.exp(growth));
        }
        let effective_step = self.div(dt, self.apply(Op::Exprelr, &[growth]));
        self.add(y, self.mul(self.add(a, self.mul(b, y)), effective_step))
    }

    /// `(a, b)` if `stepped` can be shown to be the solution of y' = a + b y after `dt`, written with an exponential.
    pub fn as_exponential_step(&self, stepped: Id, y: Id, dt: Id) -> Option<(Id, Id)> {
        self.dependents(&[stepped], &[dt]).into_iter().find_map(|exponential| {
            let Node::Apply(Op::Exp, [growth, ..]) = self.node(exponential) else { return None };
            let (offset, b) = self.split_linear(growth, dt)?;
            // With e = exp(b dt), the solution is steady - steady e + y e.
            let e = self.symbol();
            let (free, held) = self.split_linear(self.substitute(&[stepped], &[exponential], &[e])[0], y)?;
            let (steady, fading) = self.split_linear(free, e)?;
            let proved = self.is_zero(offset)
                && self.split_linear(held, e)? == (self.zero(), self.one())
                && (self.is_zero(free) || self.ratio(fading, steady) == Some(-1.0))
                && !self.depends_on(&[steady, b], &[y, dt]);
            proved.then(|| (self.neg(self.mul(steady, b)), b))
        })
    }

    /// One step of the backward Euler method from `old`. Here and below, `None` means too large a system.
    pub fn backward_euler(&self, system: &System, old: &[Id], dt: Id) -> Option<Solution> {
        let (update, linear) = self.newton_update(system, old, dt)?;
        Some(if linear {
            Solution { values: self.substitute(&update, &system.unknowns, old), failed: self.zero() }
        } else {
            self.iterate(&system.unknowns, old, &update)
        })
    }

    /// The state that the system comes to rest in from `start`. What the equations conserve is kept.
    pub fn steady_state(&self, system: &System, start: &[Id]) -> Option<Solution> {
        let size = start.len();
        let old = self.symbols(size);
        let (dt, count, moving) = (self.symbol(), self.symbol(), self.symbol());
        // Even a linear system is iterated, which mends the rounding error of so long a step.
        let (update, _) = self.newton_update(system, &old, dt)?;
        let new = self.iterate(&system.unknowns, &old, &update).values;
        let longest = self.constant(LAST_SETTLING_STEP);
        let settled = self.and(self.less_equal(longest, dt), self.close(&old, &new, SETTLING_TOLERANCE));
        let longer = self.apply(Op::Min, &[self.scale(10.0, dt), longest]);
        let mut values = self.repeat(
            &[&old[..], &[dt, count, moving]].concat(),
            &[start, &[self.constant(FIRST_SETTLING_STEP), self.zero(), self.one()]].concat(),
            self.and(moving, self.less(count, self.constant(SETTLING_LIMIT))),
            &[&new[..], &[longer, self.add(count, self.one()), self.not(settled)]].concat(),
        );
        let failed = values[size + 2];
        values.truncate(size);
        Some(Solution { values, failed })
    }

    /// The next iterate in terms of the unknowns, and whether it is already the solution.
    fn newton_update(&self, system: &System, old: &[Id], dt: Id) -> Option<(Vec<Id>, bool)> {
        let unknowns = &system.unknowns;
        let residual = |(i, equation): (usize, &Equation)| match *equation {
            Equation::Rate(rate) => self.sub(self.sub(unknowns[i], old[i]), self.mul(dt, rate)),
            Equation::Constraint(excess) => excess,
        };
        let residuals: Vec<Id> = system.equations.iter().enumerate().map(residual).collect();
        let (rows, linear) = self.linearise(&residuals, unknowns);
        let constraints: Vec<bool> = system.equations.iter().map(|e| matches!(e, Equation::Constraint(_))).collect();
        let corrections = self.solve_linear(rows, system.pivoting, &constraints)?;
        Some((unknowns.iter().zip(corrections).map(|(&y, correction)| self.sub(y, correction)).collect(), linear))
    }

    /// The rows of the Jacobian, each followed by its residual, and whether the residuals are linear in the unknowns.
    pub fn linearise(&self, residuals: &[Id], unknowns: &[Id]) -> (Vec<Vec<Id>>, bool) {
        let columns: Vec<Vec<Id>> = unknowns.iter().map(|&y| self.derivatives(residuals, y)).collect();
        let row = |(i, &residual): (usize, &Id)| columns.iter().map(|column| column[i]).chain([residual]).collect();
        // A jump has no slope to show for it, so it is looked for apart.
        let jumps = self.dependents(residuals, unknowns).into_iter().any(|id| {
            matches!(self.node(id), Node::Apply(Op::Less | Op::LessEqual | Op::Equal | Op::Floor | Op::Remainder, _))
        });
        let linear = !jumps && !self.depends_on(&columns.concat(), unknowns);
        (residuals.iter().enumerate().map(row).collect(), linear)
    }

    fn iterate(&self, unknowns: &[Id], start: &[Id], update: &[Id]) -> Solution {
        let (count, moving) = (self.symbol(), self.symbol());
        let converged = self.close(unknowns, update, RELATIVE_TOLERANCE);
        let mut values = self.repeat(
            &[unknowns, &[count, moving]].concat(),
            &[start, &[self.zero(), self.one()]].concat(),
            self.and(moving, self.less(count, self.constant(NEWTON_LIMIT))),
            &[update, &[self.add(count, self.one()), self.not(converged)]].concat(),
        );
        let failed = values[start.len() + 1];
        values.truncate(start.len());
        Solution { values, failed }
    }

    fn close(&self, old: &[Id], new: &[Id], tolerance: f64) -> Id {
        let tiny = self.constant(1e-200);
        let largest = new.iter().fold(tiny, |largest, &y| self.apply(Op::Max, &[largest, self.abs(y)]));
        let floor = self.scale(ROUNDING, largest);
        old.iter().zip(new).fold(self.one(), |all, (&before, &after)| {
            let allowed = self.add(self.scale(tolerance, self.abs(after)), floor);
            self.and(all, self.less_equal(self.abs(self.sub(after, before)), allowed))
        })
    }
}
