//! Sparse factorisations by faer. It stores by columns, so it sees the transpose of our matrix.

use crate::dissection::{block_size, inverse, least_fill, neighbours};
use crate::substitution::Substitution;
use crate::{indefinite, require_finite, require_symmetric, singular};
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::SymbolicCholeskyRaw;
use faer::sparse::linalg::cholesky::supernodal::SupernodalLltRef;
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky};
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};
use nernst_sdk::memory::ensure_room;
use nernst_sdk::methods::{Pattern, Solver};
use nernst_sdk::simd::dispatch;
use nernst_sdk::{Error, Plugin, Result, Settings};

fn transposed(pattern: &Pattern) -> SymbolicSparseColMatRef<'_, u32> {
    SymbolicSparseColMatRef::new_checked(pattern.size(), pattern.size(), pattern.row_starts(), None, pattern.columns())
}

fn column(x: &mut [f64]) -> MatMut<'_, f64> {
    let size = x.len();
    MatMut::from_column_major_slice_mut(x, size, 1)
}

fn too_large<E>(_: E) -> Error {
    Error::refused("the factors of the matrix do not fit in memory; use `cg` or `gmres`, or a coarser mesh")
}

fn scratch(factor: StackReq, solve: StackReq) -> Result<MemBuffer> {
    MemBuffer::try_new(factor.or(solve)).map_err(too_large)
}

pub struct SparseLu {
    pattern: Pattern,
    symbolic: SymbolicLu<u32>,
    numeric: NumericLu<u32, f64>,
    scratch: MemBuffer,
    probe: Vec<f64>,
}

impl SparseLu {
    pub fn new(pattern: Pattern) -> Result<Self> {
        let symbolic = factorize_symbolic_lu(transposed(&pattern), Default::default()).map_err(too_large)?;
        let scratch = scratch(
            symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default()),
            symbolic.solve_transpose_in_place_scratch::<f64>(1, Par::Seq),
        )?;
        Ok(Self { probe: vec![0.0; pattern.size()], pattern, symbolic, numeric: NumericLu::new(), scratch })
    }
}

impl Plugin for SparseLu {
    const NAME: &str = "sparse-lu";
    const SUMMARY: &str = "Sparse LU with partial pivoting; takes any matrix.";
}

impl Solver for SparseLu {
    fn create(_: Settings, pattern: Pattern) -> Result<Self> {
        Self::new(pattern)
    }

    fn factor(&mut self, values: &[f64]) -> Result<()> {
        require_finite(values)?;
        let (matrix, stack) =
            (SparseColMatRef::new(transposed(&self.pattern), values), MemStack::new(&mut self.scratch));
        let factors = (self.symbolic)
            .factorize_numeric_lu(&mut self.numeric, matrix, Par::Seq, stack, Default::default())
            .map_err(|_| singular())?;
        // faer does not report a pivot of zero, but any solve divides by it.
        self.probe.fill(1.0);
        factors.solve_transpose_in_place_with_conj(Conj::No, column(&mut self.probe), Par::Seq, stack);
        require_finite(&self.probe)
    }

    fn solve(&mut self, right: &[f64], x: &mut [f64]) -> Result<()> {
        x.copy_from_slice(right);
        let (factors, stack) = (LuRef::new_unchecked(&self.symbolic, &self.numeric), MemStack::new(&mut self.scratch));
        factors.solve_transpose_in_place_with_conj(Conj::No, column(x), Par::Seq, stack);
        Ok(())
    }
}

pub struct SparseCholesky {
    pattern: Pattern,
    symbolic: SymbolicCholesky<u32>,
    factors: Vec<f64>,
    ordered: Vec<f64>,
    scratch: MemBuffer,
}

impl SparseCholesky {
    pub fn new(pattern: Pattern) -> Result<Self> {
        require_symmetric(&pattern, Self::NAME)?;
        let block = block_size(&pattern);
        let of_block = |position: u32| (0..block as u32).map(move |k| position * block as u32 + k);
        let positions: Vec<_> = least_fill(&neighbours(&pattern, block))?.into_iter().flat_map(of_block).collect();
        let order = inverse(&positions);
        let ordering = SymmetricOrdering::Custom(PermRef::new_checked(&order, &positions, order.len()));
        let symbolic = factorize_symbolic_cholesky(transposed(&pattern), Side::Lower, ordering, Default::default())
            .map_err(too_large)?;
        let scratch = scratch(
            symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()),
            symbolic.solve_in_place_scratch::<f64>(1, Par::Seq),
        )?;
        ensure_room(8.0 * symbolic.len_val() as f64, "the factors of the matrix", "use `cg`, or a coarser mesh")?;
        let mut factors = Vec::new();
        factors.try_reserve_exact(symbolic.len_val()).map_err(too_large)?;
        factors.resize(symbolic.len_val(), 0.0);
        Ok(Self { ordered: vec![0.0; pattern.size()], pattern, symbolic, factors, scratch })
    }
}

impl Plugin for SparseCholesky {
    const NAME: &str = "sparse-cholesky";
    const SUMMARY: &str = "Sparse Cholesky, for symmetric positive definite matrices.";
}

impl Solver for SparseCholesky {
    fn create(_: Settings, pattern: Pattern) -> Result<Self> {
        Self::new(pattern)
    }

    fn factor(&mut self, values: &[f64]) -> Result<()> {
        require_finite(values)?;
        let (matrix, stack) =
            (SparseColMatRef::new(transposed(&self.pattern), values), MemStack::new(&mut self.scratch));
        let (no_regularisation, tuning) = Default::default();
        (self.symbolic)
            .factorize_numeric_llt(&mut self.factors, matrix, Side::Lower, no_regularisation, Par::Seq, stack, tuning)
            .map(drop)
            .map_err(|_| indefinite())
    }

    fn solve(&mut self, right: &[f64], x: &mut [f64]) -> Result<()> {
        if let (SymbolicCholeskyRaw::Supernodal(symbolic), Some(permutation)) =
            (self.symbolic.raw(), self.symbolic.perm())
        {
            let (order, positions) = permutation.arrays();
            self.ordered.iter_mut().zip(order).for_each(|(value, &row)| *value = right[row as usize]);
            dispatch(Substitution {
                factor: SupernodalLltRef::new(symbolic, &self.factors),
                x: &mut self.ordered,
                work: x,
            });
            x.iter_mut().zip(positions).for_each(|(value, &position)| *value = self.ordered[position as usize]);
            return Ok(());
        }
        x.copy_from_slice(right);
        let stack = MemStack::new(&mut self.scratch);
        LltRef::new(&self.symbolic, &self.factors).solve_in_place_with_conj(Conj::No, column(x), Par::Seq, stack);
        Ok(())
    }
}
