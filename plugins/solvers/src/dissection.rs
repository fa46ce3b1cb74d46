//! An order of elimination that keeps the factors sparse. Unknowns are ordered in blocks, a site at a time.

use faer::Side;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::{SymmetricOrdering, factorize_symbolic_cholesky};
use nernst_sdk::methods::Pattern;
use nernst_sdk::{Error, Result};

/// Nested dissection is tried once minimum degree leaves this many entries of the factor for each block, as it does in 3D.
const HEAVY_FILL: usize = 150;

/// The number of unknowns in a block.
pub fn block_size(pattern: &Pattern) -> usize {
    Some(pattern.block_size).filter(|&block| block > 0 && pattern.size().is_multiple_of(block)).unwrap_or(1)
}

/// The list that undoes a permutation.
pub fn inverse(permutation: &[u32]) -> Vec<u32> {
    let mut inverse = vec![0; permutation.len()];
    permutation.iter().zip(0..).for_each(|(&image, index)| inverse[image as usize] = index);
    inverse
}

/// The blocks that each block is coupled to, either way.
pub fn neighbours(pattern: &Pattern, block: usize) -> Vec<Vec<u32>> {
    let mut lists = vec![Vec::new(); pattern.size() / block];
    let mut last_seen_from = vec![usize::MAX; lists.len()];
    for (a, b) in pattern.entries().map(|(row, column)| (row / block, column / block)) {
        if std::mem::replace(&mut last_seen_from[b], a) != a {
            lists[a].push(b as u32);
            lists[b].extend((!pattern.symmetric).then_some(a as u32));
        }
    }
    for list in &mut lists {
        list.sort_unstable();
        list.dedup();
    }
    lists
}

fn nested_dissection(starts: &[u32], rows: &[u32]) -> Option<Vec<u32>> {
    let [starts, rows] = [starts, rows]
        .map(|indices| indices.iter().map(|&index| i32::try_from(index).ok()).collect::<Option<Vec<_>>>());
    let (starts, rows) = starts.zip(rows)?;
    let order = feral_metis::metis_order(&feral_metis::CscPattern::new(starts.len() - 1, &starts, &rows)?).ok()?;
    Some(order.into_iter().map(|block| block as u32).collect())
}

/// The position of each block: by approximate minimum degree, or by nested dissection if that fills less.
pub fn least_fill(lists: &[Vec<u32>]) -> Result<Vec<u32>> {
    let (len, rows) = (lists.len(), lists.concat());
    let ends = lists.iter().scan(0, |sum, list| Some(*sum + list.len() as u32).inspect(|next| *sum = *next));
    let starts: Vec<u32> = [0].into_iter().chain(ends).collect();
    let (mut order, mut positions) = (vec![0u32; len], vec![0u32; len]);
    let mut scratch = MemBuffer::new(amd::order_scratch::<u32>(len, rows.len()));
    let graph = SymbolicSparseColMatRef::new_checked(len, len, &starts, None, &rows);
    let counts = amd::order(&mut order, &mut positions, graph, Default::default(), MemStack::new(&mut scratch))
        .map_err(|_| Error::refused("the matrix is too large to order"))?;
    if counts.n_div < (HEAVY_FILL * len) as f64 {
        return Ok(positions);
    }
    let fill = |order: &[u32], positions: &[u32]| {
        let ordering = SymmetricOrdering::Custom(PermRef::new_checked(order, positions, len));
        factorize_symbolic_cholesky(graph, Side::Lower, ordering, Default::default())
            .map_or(usize::MAX, |factor| factor.len_val())
    };
    let dissected = nested_dissection(&starts, &rows).map(|order| (inverse(&order), order));
    Ok(dissected
        .filter(|(own, its_order)| fill(its_order, own) < fill(&order, &positions))
        .map_or(positions, |pair| pair.0))
}
