//! A linear solver, on matrices with a dominant diagonal, which any method can solve.

use super::{Bench, Kind, Outcome, Subject, accepted, distance};
use crate::verify::require;
use nernst_sdk::ffi::Table;
use nernst_sdk::methods::{Pattern, SolverHandle};
use nernst_sdk::{Archive, Result, abi};

pub(super) const KIND: Kind = Kind {
    name: abi::SolverV1::KIND,
    table: abi::SolverV1::NAME,
    declarations: |_| Ok(()),
    checks: &[("solution", solution)],
    subject: |bench| Ok(Box::new(problems(bench)?.remove(0))),
};

struct Problem {
    solver: SolverHandle,
    pattern: Pattern,
}

/// Grids and a chain, symmetric or not, and a single unknown.
fn problems(bench: &Bench) -> Outcome<Vec<Problem>> {
    let problem = |(size, reach, symmetric): (usize, usize, bool)| {
        let links = [1, reach].into_iter().flat_map(|gap| (gap..size).flat_map(move |i| [(i, i - gap), (i - gap, i)]));
        let pattern = Pattern::from_entries(size, links, symmetric);
        Ok(Problem { solver: SolverHandle::new(bench.settings(), &Bench::KEY, &pattern)?, pattern })
    };
    accepted(bench, [(60, 7, false), (60, 7, true), (25, 1, false), (25, 1, true), (1, 1, true)].map(problem))
}

impl Problem {
    /// Factors the matrix of this index, and returns a known answer with what the solver found, for two right sides.
    fn solve(&mut self, index: usize) -> Result<[Vec<f64>; 2]> {
        let tilt = if self.pattern.symmetric { 1.0 } else { 1.7 };
        let value = |(row, column): (usize, usize)| {
            let wobble = 0.25 * (tilt * row as f64 + column as f64 + index as f64).sin();
            if row == column { 6.0 + wobble } else { wobble - 0.75 }
        };
        let values: Vec<f64> = self.pattern.entries().map(value).collect();
        self.solver.factor(&values)?;
        let (mut answers, mut found) = (Vec::new(), Vec::new());
        for frequency in [0.3, 2.0] {
            let answer: Vec<f64> = (0..self.pattern.size()).map(|i| (frequency * (i + index) as f64).cos()).collect();
            let (mut right, mut x) = (answer.clone(), vec![0.5; answer.len()]);
            self.pattern.multiply(&values, &answer, &mut right);
            self.solver.solve(&right, &mut x)?;
            answers.extend(answer);
            found.extend(x);
        }
        Ok([answers, found])
    }
}

impl Subject for Problem {
    fn step(&mut self, index: usize) -> Result<Vec<f64>> {
        self.solve(index).map(|[_, found]| found)
    }

    /// A solver may remember nothing from before its last `factor`.
    fn state(&mut self, _: &mut Archive) -> Result<()> {
        Ok(())
    }
}

fn solution(bench: &Bench) -> Outcome {
    for mut problem in problems(bench)? {
        for index in 0..3 {
            let [answer, found] = problem.solve(index)?;
            let (error, size) = (distance(&answer, &found), problem.pattern.size());
            require(error < 1e-6, || format!("it errs by {error:.1e} on matrix {index} of size {size}"))?;
        }
    }
    Ok(String::new())
}
