//! Planning the elimination: an order of the blocks, and their grouping into fronts.

use crate::dissection::{least_fill, neighbours};
use nernst_sdk::Result;
use nernst_sdk::methods::Pattern;

/// The most unknowns eliminated in one front, which bounds the share of the work that is not a matrix product.
const MOST_PIVOTS: usize = 96;

/// Blocks that are eliminated together. Blocks are numbered in the order of elimination.
pub(super) struct Front {
    pub pivots: std::ops::Range<usize>,
    /// The later blocks that they are coupled to, ascending.
    pub rest: Vec<u32>,
    /// How many fronts hand it their updates; those are the last on the stack.
    pub children: usize,
}

/// Renumbers `positions` so that each subtree of the elimination tree is one run, which changes no fill.
fn postorder(lists: &[Vec<u32>], positions: &mut [u32]) {
    const NONE: usize = usize::MAX;
    let len = lists.len();
    let (mut order, mut parents, mut ancestors) = (vec![0; len], vec![NONE; len], vec![NONE; len]);
    positions.iter().enumerate().for_each(|(block, &position)| order[position as usize] = block);
    for (position, &block) in order.iter().enumerate() {
        for mut earlier in lists[block].iter().map(|&other| positions[other as usize] as usize) {
            while earlier < position {
                let next = std::mem::replace(&mut ancestors[earlier], position);
                parents[earlier] = if next == NONE { position } else { parents[earlier] };
                earlier = next;
            }
        }
    }
    let mut sizes = vec![1; len];
    (0..len).filter(|&node| parents[node] != NONE).for_each(|node| sizes[parents[node]] += sizes[node]);
    // From the top down: each node takes the end of the room that its parent has left.
    let (mut room, mut top_room) = (vec![0; len], len);
    for node in (0..len).rev() {
        let end = room.get_mut(parents[node]).unwrap_or(&mut top_room);
        let position = *end - 1;
        *end -= sizes[node];
        (room[node], positions[order[node]]) = (position, position as u32);
    }
}

/// Each block's position in the order of elimination, and the fronts, children first.
pub(super) fn plan(pattern: &Pattern, block: usize) -> Result<(Vec<u32>, Vec<Front>)> {
    let lists = neighbours(pattern, block);
    let mut positions = least_fill(&lists)?;
    postorder(&lists, &mut positions);
    let mut order = vec![0; lists.len()];
    positions.iter().enumerate().for_each(|(block, &position)| order[position as usize] = block);
    let (mut fronts, mut waiting) = (Vec::<Front>::new(), Vec::<usize>::new());
    for (position, &original) in order.iter().enumerate() {
        let mut rest: Vec<_> = lists[original].iter().map(|&other| positions[other as usize]).collect();
        let children = waiting.iter().rev().take_while(|&&front| fronts[front].rest[0] as usize == position).count();
        waiting.drain(waiting.len() - children..).for_each(|child| rest.extend(&fronts[child].rest));
        rest.retain(|&other| other as usize > position);
        rest.sort_unstable();
        rest.dedup();
        // It joins its last child's front if that adds no zeros, and that child is its only one.
        match fronts.last_mut().filter(|_| children == 1) {
            Some(last) if last.rest.len() == rest.len() + 1 && (last.pivots.len() + 1) * block <= MOST_PIVOTS => {
                (last.pivots.end, last.rest) = (position + 1, rest)
            }
            _ => fronts.push(Front { pivots: position..position + 1, rest, children }),
        }
        waiting.extend((!fronts[fronts.len() - 1].rest.is_empty()).then_some(fronts.len() - 1));
    }
    Ok((positions, fronts))
}
