//! Walking the graph and replacing parts of it. Nothing here recurses over expressions, which can be very deep.

use super::{Graph, Id, Input, Node};
use std::collections::{HashMap, HashSet};

impl Graph {
    /// The roots and all that they read, ascending. The body of a loop is not entered.
    pub fn reachable(&self, roots: &[Id]) -> Vec<Id> {
        self.reachable_through(roots, |_| true)
    }

    fn reachable_through(&self, roots: &[Id], wanted: impl Fn(Id) -> bool) -> Vec<Id> {
        let mut seen = HashSet::new();
        let mut pending = roots.to_vec();
        while let Some(id) = pending.pop() {
            if wanted(id) && seen.insert(id) {
                pending.extend(self.operands(id));
            }
        }
        let mut nodes: Vec<Id> = seen.into_iter().collect();
        nodes.sort_unstable();
        nodes
    }

    /// The nodes under `roots` that depend on any of `sources`, ascending and without the sources themselves.
    pub(super) fn dependents(&self, roots: &[Id], sources: &[Id]) -> Vec<Id> {
        let Some(&oldest) = sources.iter().min() else { return Vec::new() };
        let mut touched: HashSet<Id> = sources.iter().copied().collect();
        let mut nodes = self.reachable_through(roots, |id| id > oldest && !touched.contains(&id));
        nodes.retain(|&id| self.operands(id).iter().any(|operand| touched.contains(operand)) && touched.insert(id));
        nodes
    }

    pub fn depends_on(&self, roots: &[Id], sources: &[Id]) -> bool {
        roots.iter().any(|root| sources.contains(root)) || !self.dependents(roots, sources).is_empty()
    }

    /// Whether the node reads no symbol that still waits for a value.
    pub fn is_closed(&self, root: Id) -> bool {
        !self.reachable(&[root]).into_iter().any(|id| matches!(self.node(id), Node::Symbol(_)))
    }

    /// The inputs that the roots read.
    pub fn inputs(&self, roots: &[Id]) -> Vec<Input> {
        let input = |id| if let Node::Input(input) = self.node(id) { Some(input) } else { None };
        self.reachable(roots).into_iter().filter_map(input).collect()
    }

    /// The roots with each of `old` replaced by its partner in `new`, all at once.
    pub fn substitute(&self, roots: &[Id], old: &[Id], new: &[Id]) -> Vec<Id> {
        let mut map: HashMap<Id, Id> = old.iter().copied().zip(new.iter().copied()).collect();
        self.rebuild(&self.dependents(roots, old), &mut map);
        mapped(&map, roots)
    }

    fn rebuild(&self, nodes: &[Id], map: &mut HashMap<Id, Id>) {
        for &id in nodes {
            let rebuilt = match self.node(id) {
                Node::Apply(op, operands) => self.apply(op, &mapped(map, &operands)),
                Node::Exit(repeated, which) => self.intern(Node::Exit(mapped(map, &[repeated])[0], which)),
                Node::Loop(index) => self.rebuild_loop(index, map),
                Node::Constant(_) | Node::Input(_) | Node::Symbol(_) => id,
            };
            map.insert(id, rebuilt);
        }
    }

    fn rebuild_loop(&self, index: usize, outer: &HashMap<Id, Id>) -> Id {
        let old = self.loop_at(index);
        let carried = self.symbols(old.carried.len());
        let mut map: HashMap<Id, Id> = old.captures.iter().copied().zip(mapped(outer, &old.captures)).collect();
        map.extend(old.carried.iter().copied().zip(carried.iter().copied()));
        self.rebuild(&old.body, &mut map);
        let condition = mapped(&map, &[old.condition])[0];
        let exits = self.repeat(&carried, &mapped(outer, &old.initial), condition, &mapped(&map, &old.next));
        self.operands(exits[0])[0]
    }
}

fn mapped(map: &HashMap<Id, Id>, ids: &[Id]) -> Vec<Id> {
    ids.iter().map(|id| *map.get(id).unwrap_or(id)).collect()
}
