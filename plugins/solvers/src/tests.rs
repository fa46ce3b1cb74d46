use crate::banded::Banded;
use crate::direct::{SparseCholesky, SparseLu};
use crate::dot;
use crate::krylov::{ConjugateGradients, Gmres, Options, Preconditioning};
use crate::modal::Modal;
use nernst_sdk::methods::{Integrator, Pattern, Solver, System, SystemTraits};
use nernst_sdk::{Result, abi};

const PRECONDITIONINGS: [Preconditioning; 3] =
    [Preconditioning::IncompleteLu, Preconditioning::Jacobi, Preconditioning::None];

fn options(preconditioning: Preconditioning, max_iterations: usize) -> Options {
    Options { tolerance: 1e-13, max_iterations, preconditioning }
}

/// Diffusion on a grid of 30 by 30, with a drift that makes it unsymmetric.
fn grid(drift: f64) -> (Pattern, Vec<f64>) {
    let links = (0..900).flat_map(|i| [(i, if i % 30 > 0 { i - 1 } else { i }), (i, if i >= 30 { i - 30 } else { i })]);
    let mut pattern = Pattern::from_entries(900, links, true);
    pattern.symmetric = drift == 0.0;
    let value =
        |(row, column): (usize, usize)| [-1.0 + drift, 4.0, -1.0 - drift][(row.cmp(&column) as isize + 1) as usize];
    let values = pattern.entries().map(value).collect();
    (pattern, values)
}

fn dense(size: usize, symmetric: bool) -> Pattern {
    Pattern::from_entries(size, (0..size * size).map(|i| (i / size, i % size)), symmetric)
}

/// Solves for a known answer and for zero, and returns the code of any error.
fn check(mut solver: impl Solver, pattern: &Pattern, values: &[f64]) -> Result<(), u32> {
    for amplitude in [1.0, 0.0] {
        let answer: Vec<f64> = (0..pattern.size()).map(|i| amplitude * (i as f64).cos()).collect();
        let (mut right, mut x) = (answer.clone(), vec![0.5; answer.len()]);
        pattern.multiply(values, &answer, &mut right);
        solver.factor(values).and_then(|()| solver.solve(&right, &mut x)).map_err(|error| error.code)?;
        assert!(x.iter().zip(&answer).all(|(x, answer)| (x - answer).abs() < 1e-9));
    }
    Ok(())
}

#[test]
fn every_solver_finds_the_answer() {
    for drift in [0.0, 0.4] {
        let (pattern, values) = grid(drift);
        check(SparseLu::new(pattern.clone()).unwrap(), &pattern, &values).unwrap();
        check(crate::multifrontal::Multifrontal::new(&pattern).unwrap(), &pattern, &values).unwrap();
        check(Banded::new(pattern.clone()).unwrap(), &pattern, &values).unwrap();
        for kind in PRECONDITIONINGS {
            check(Gmres::new(pattern.clone(), options(kind, 2000), 20).unwrap(), &pattern, &values).unwrap();
        }
    }
    let (pattern, values) = grid(0.0);
    check(SparseCholesky::new(pattern.clone()).unwrap(), &pattern, &values).unwrap();
    for kind in PRECONDITIONINGS {
        check(ConjugateGradients::new(pattern.clone(), options(kind, 200)).unwrap(), &pattern, &values).unwrap();
    }
}

#[test]
fn incomplete_factors_save_iterations_and_too_few_stall() {
    let (pattern, values) = grid(0.0);
    for (kind, outcome) in [(Preconditioning::IncompleteLu, Ok(())), (Preconditioning::None, Err(abi::STATUS_STALLED))]
    {
        assert_eq!(
            check(ConjugateGradients::new(pattern.clone(), options(kind, 60)).unwrap(), &pattern, &values),
            outcome
        );
        assert_eq!(check(Gmres::new(pattern.clone(), options(kind, 60), 60).unwrap(), &pattern, &values), outcome);
    }
}

#[test]
fn fourier_transforms_invert_a_periodic_stencil_of_blocks_at_once_and_refuse_other_grids() {
    for block in 1..4 {
        // On 7 by 5 nodes, each tied to itself and to three others.
        let steps = [(0, 0), (1, 0), (6, 1), (0, 4)];
        let entry = |(row, k): (usize, usize)| {
            let (node, (right, up)) = (row / block, steps[k / block]);
            let column = ((node + right) % 7 + (node / 7 + up) % 5 * 7) * block + k % block;
            (row, column, (row % block * 20 + k + 1) as f64 / 50.0 + if row == column { 9.0 } else { 0.0 })
        };
        let entries: Vec<_> =
            (0..35 * block).flat_map(|row| (0..4 * block).map(move |k| (row, k))).map(entry).collect();
        let mut pattern = Pattern::from_entries(35 * block, entries.iter().map(|entry| (entry.0, entry.1)), false);
        pattern.block_size = block;
        let mut values = vec![0.0; pattern.len()];
        entries.iter().for_each(|&(row, column, value)| values[pattern.index(row, column)] = value);
        check(Gmres::new(pattern.clone(), options(Preconditioning::Fourier, 1), 5).unwrap(), &pattern, &values)
            .unwrap();
    }
    assert!(Gmres::new(grid(0.0).0, options(Preconditioning::Fourier, 1), 5).is_err());
}

#[test]
fn a_zero_diagonal_is_pivoted_away() {
    let (pattern, values) = (dense(3, false), [0.0, 2.0, 1.0, 1.0, 0.0, 3.0, 4.0, 1.0, 0.0]);
    check(SparseLu::new(pattern.clone()).unwrap(), &pattern, &values).unwrap();
    check(Banded::new(pattern.clone()).unwrap(), &pattern, &values).unwrap();
    check(Gmres::new(pattern.clone(), options(Preconditioning::IncompleteLu, 20), 50).unwrap(), &pattern, &values)
        .unwrap();
}

#[test]
fn unfit_matrices_are_reported() {
    let (pattern, singular, indefinite) = (dense(2, true), [1.0, 2.0, 2.0, 4.0], [1.0, 3.0, 3.0, 1.0]);
    let plain = options(Preconditioning::None, 20);
    assert_eq!(check(SparseLu::new(pattern.clone()).unwrap(), &pattern, &singular), Err(abi::STATUS_SINGULAR));
    assert_eq!(check(Banded::new(pattern.clone()).unwrap(), &pattern, &singular), Err(abi::STATUS_SINGULAR));
    assert_eq!(
        check(SparseCholesky::new(pattern.clone()).unwrap(), &pattern, &indefinite),
        Err(abi::STATUS_INDEFINITE)
    );
    let iterative = ConjugateGradients::new(pattern.clone(), plain).unwrap();
    assert_eq!(check(iterative, &pattern, &indefinite), Err(abi::STATUS_INDEFINITE));
    assert!(SparseCholesky::new(dense(2, false)).is_err() && ConjugateGradients::new(dense(2, false), plain).is_err());
}

/// Two unknowns, forced so that y = (sin t, t^2) solves it, and a third that is a constraint and pushes on the first.
struct Forced {
    matrix: [[f64; 2]; 2],
}

impl System for Forced {
    fn rate(&mut self, time: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        let away = [y[0] - time.sin(), y[1] - time * time];
        out[0] = dot(&self.matrix[0], &away) + time.cos() + y[2] - 7.0;
        out[1] = dot(&self.matrix[1], &away) + 2.0 * time;
        out[2] = 0.0;
        Ok(())
    }

    fn solve_stage(&mut self, _: f64, _: f64, _: Option<&[f64]>, _: &mut [f64]) -> Result<()> {
        unreachable!("the modal method solves nothing")
    }

    fn weigh(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        out.copy_from_slice(&[2.0 * x[0], x[1], x[2]]);
        Ok(())
    }
}

fn modal(flags: u32) -> Modal {
    let flags = flags | abi::SYSTEM_LINEAR | abi::SYSTEM_EXPLICIT;
    Modal::new(&SystemTraits { size: 3, flags, algebraic: &[2], scales: &[1.0] }).unwrap()
}

#[test]
fn one_long_modal_step_is_exact() {
    let (slow, fast) = ((-2f64).exp(), (-8f64).exp());
    let weighted = [[-2.0, 1.0], [2.0, -3.0]];
    let mixed = [(slow - fast) / 3.0, (slow + 2.0 * fast) / 3.0];
    for (flags, matrix, rates, transient) in [
        (abi::SYSTEM_SYMMETRIC, weighted, [1.0, 4.0], mixed),
        (0, weighted, [1.0, 4.0], mixed),
        (0, [[-1.0, 1.0], [0.0, -1.0]], [1.0, 1.0], [2.0 * slow, slow]),
        (0, [[0.0, 1.0], [-1.0, 0.0]], [0.0, 0.0], [2f64.sin(), 2f64.cos()]),
        (0, [[-1.0, 0.0], [0.0, -1e4]], [1.0, 1e4], [0.0, 0.0]),
    ] {
        let (mut method, mut system, mut y) = (modal(flags), Forced { matrix }, [0.0, 1.0, 7.0]);
        let found = method.analyse(&mut system, 0.0).unwrap();
        method.step(&mut system, 0.0, 2.0, &mut y).unwrap();
        let expected = [2f64.sin() + transient[0], 4.0 + transient[1], 7.0];
        let pairs = y.iter().zip(expected).chain(found.iter().zip(rates));
        pairs.for_each(|(value, expected)| assert!((value - expected).abs() < 1e-9, "{matrix:?}: {value} {expected}"));
    }
}

#[test]
fn modal_notices_a_false_promise() {
    let mut system = Forced { matrix: [[-1.0, 1.0], [1.0, -1.0]] };
    assert!(modal(abi::SYSTEM_SYMMETRIC).analyse(&mut system, 0.0).unwrap_err().message.contains("symmetric"));
    let mut method = modal(0);
    method.analyse(&mut system, 0.0).unwrap();
    system.matrix[0][0] = -1.001;
    assert!(method.step(&mut system, 0.0, 0.1, &mut [1.0, 0.0, 7.0]).unwrap_err().message.contains("changed"));
}
