//! An order of the unknowns that keeps a matrix's entries near its diagonal.

use nernst_sdk::methods::Pattern;

/// The reverse Cuthill-McKee order, as each unknown's new index.
pub fn reverse_cuthill_mckee(pattern: &Pattern) -> Vec<usize> {
    let graph = Pattern::from_entries(pattern.size(), pattern.entries(), true);
    let mut order = Vec::with_capacity(graph.size());
    let mut seen = vec![false; graph.size()];
    for seed in 0..graph.size() {
        if seen[seed] {
            continue;
        }
        // Each search ends far from where it began, so two of them find an extremity to begin the last one from.
        let (first, mut start) = (order.len(), seed);
        for _ in 0..3 {
            order.drain(first..).for_each(|node: usize| seen[node] = false);
            breadth_first(&graph, start, &mut seen, &mut order);
            start = order[order.len() - 1];
        }
    }
    let mut places = vec![0; order.len()];
    order.iter().rev().enumerate().for_each(|(place, &node)| places[node] = place);
    places
}

/// Appends the nodes that `start` reaches, taking each one's neighbours by rising degree.
fn breadth_first(graph: &Pattern, start: usize, seen: &mut [bool], order: &mut Vec<usize>) {
    let mut next = order.len();
    seen[start] = true;
    order.push(start);
    while let Some(&node) = order.get(next) {
        let found = order.len();
        let neighbours = graph.columns()[graph.row(node)].iter().map(|&neighbour| neighbour as usize);
        order.extend(neighbours.filter(|&neighbour| !std::mem::replace(&mut seen[neighbour], true)));
        order[found..].sort_by_key(|&neighbour| graph.row(neighbour).len());
        next += 1;
    }
}
