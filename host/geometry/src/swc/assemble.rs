//! From samples to tubes. The rules for joining neurites to the soma are odd, but published models were fitted with
//! them.

use super::samples::{Sample, Tree};
use crate::morphology::{Node, Ring};
use crate::segment::{Segment, between, separation};
use crate::{Morphology, Profile};
use std::collections::HashMap;
use std::f64::consts::PI;

/// Samples closer than this (um) coincide.
const COINCIDENT: f64 = 1e-9;

/// One end of a frustum.
#[derive(Clone, Copy)]
struct Disc {
    position: [f64; 3],
    radius: f64,
}

impl From<&Sample> for Disc {
    fn from(sample: &Sample) -> Disc {
        Disc { position: sample.position, radius: sample.radius }
    }
}

struct Assembly<'a> {
    tree: &'a Tree,
    shape: Morphology,
    class_by_kind: HashMap<i64, u32>,
    /// Where each sample lies.
    nodes: Vec<Node>,
    /// Where the neurites of each soma sample attach, and where the later children of a neurite sample start.
    anchors: Vec<Node>,
    /// How many soma neighbours each sample of a stack has.
    soma_neighbours: Vec<usize>,
}

pub(super) fn assemble(tree: &Tree) -> Morphology {
    let count = tree.samples.len();
    let mut assembly = Assembly {
        tree,
        shape: Morphology::empty(),
        class_by_kind: HashMap::new(),
        nodes: vec![None; count],
        anchors: vec![None; count],
        soma_neighbours: vec![0; count],
    };
    for name in ["soma", "axon", "basal", "apical", "dendrite"] {
        assembly.shape.labels.region(name);
    }
    let rule = if !tree.samples[tree.root].is_soma() {
        "none"
    } else if is_sphere(tree) {
        assembly.add_sphere();
        "sphere"
    } else {
        assembly.add_stack();
        "stack"
    };
    for &index in tree.order[1..].iter().filter(|&&index| !tree.samples[index].is_soma()) {
        assembly.add_neurite(index);
    }
    let samples = tree.samples.iter().map(|sample| sample.id).zip(assembly.nodes).collect();
    Morphology { samples, soma_rule: Some(rule), ..assembly.shape }
}

/// One soma sample, or three that stand for a sphere by its centre and two poles.
fn is_sphere(tree: &Tree) -> bool {
    let root = &tree.samples[tree.root];
    let poles: Vec<usize> = tree.soma_children(tree.root).collect();
    let is_pole = |&pole: &usize| tree.children[pole].is_empty() && tree.samples[pole].radius == root.radius;
    let span: f64 = poles.iter().map(|&pole| separation(tree.samples[pole].position, root.position)).sum();
    poles.is_empty() || poles.len() == 2 && poles.iter().all(is_pole) && (span / (2.0 * root.radius) - 1.0).abs() < 0.01
}

impl Assembly<'_> {
    /// Adds a frustum that starts at a node, and gives the node at its far end.
    fn join(&mut self, node: Node, near: Disc, far: Disc, kind: i64) -> Node {
        let labels = &mut self.shape.labels;
        let class = *self.class_by_kind.entry(kind).or_insert_with(|| match kind {
            1 => labels.class_named(["soma"]),
            2 => labels.class_named(["axon"]),
            3 => labels.class_named(["basal", "dendrite"]),
            4 => labels.class_named(["apical", "dendrite"]),
            _ => labels.class_named([format!("type_{kind}").as_str()]),
        });
        let length = separation(near.position, far.position);
        if length < COINCIDENT {
            let area = PI * (near.radius + far.radius) * (near.radius - far.radius).abs();
            if area > 0.0 {
                self.shape.rings.push(Ring { node, area, class });
            }
            return node;
        }
        self.shape.segments.push(Segment {
            parent: node,
            length,
            profile: Profile::Frustum(near.radius, far.radius),
            ends: [near.position, far.position],
            class,
            distance: self.shape.distance_of(node),
        });
        Some(self.shape.segments.len() - 1)
    }

    /// A cylinder as long as it is wide has the sphere's area. Its middle is the root.
    fn add_sphere(&mut self) {
        let tree = self.tree;
        let middle = Disc::from(&tree.samples[tree.root]);
        let [below, above] = [-1.0, 1.0].map(|side| {
            let mut pole = middle;
            pole.position[1] += side * middle.radius;
            self.join(None, middle, pole, 1)
        });
        for pole in tree.soma_children(tree.root) {
            self.nodes[pole] = if tree.samples[pole].position[1] < middle.position[1] { below } else { above };
        }
    }

    fn add_stack(&mut self) {
        let tree = self.tree;
        let soma = || tree.order.iter().copied().filter(|&index| tree.samples[index].is_soma());
        for index in soma() {
            self.soma_neighbours[index] = tree.soma_children(index).count() + usize::from(index != tree.root);
        }
        let mut centre = None;
        for start in soma() {
            if start != tree.root && self.soma_neighbours[start] == 2 {
                continue;
            }
            for mut last in tree.soma_children(start) {
                let mut run = vec![start, last];
                while self.soma_neighbours[last] == 2
                    && let Some(next) = tree.soma_children(last).next()
                {
                    run.push(next);
                    last = next;
                }
                let midpoint = self.add_run(&run);
                centre.get_or_insert(midpoint);
            }
        }
        self.shape.centre = centre.flatten();
    }

    /// Adds a chain of soma samples between forks or ends, and gives the node that halves its length.
    fn add_run(&mut self, run: &[usize]) -> Node {
        let tree = self.tree;
        let disc = |index: usize| Disc::from(&tree.samples[index]);
        let gap = |pair: &[usize]| separation(disc(pair[0]).position, disc(pair[1]).position);
        let mut to_midpoint = 0.5 * run.windows(2).map(gap).sum::<f64>();
        let mut midpoint = self.nodes[run[0]];
        for pair in run.windows(2) {
            let (mut node, mut near, far) = (self.nodes[pair[0]], disc(pair[0]), disc(pair[1]));
            if to_midpoint > 0.0 && to_midpoint <= gap(pair) {
                let fraction = to_midpoint / gap(pair);
                let position = between(near.position, far.position, fraction);
                let middle = Disc { position, radius: near.radius + fraction * (far.radius - near.radius) };
                midpoint = self.join(node, near, middle, 1);
                (node, near) = (midpoint, middle);
            }
            to_midpoint -= gap(pair);
            self.nodes[pair[1]] = self.join(node, near, far, 1);
        }
        for (step, &index) in run.iter().enumerate().skip(1) {
            self.anchors[index] = if step + 1 < run.len() { midpoint } else { self.nodes[index] };
        }
        midpoint
    }

    fn add_neurite(&mut self, index: usize) {
        let tree = self.tree;
        let parent_index = tree.parents[index];
        let (sample, parent) = (&tree.samples[index], &tree.samples[parent_index]);
        if !parent.is_soma() {
            let is_first = tree.children[parent_index][0] == index;
            let start = if is_first { self.nodes[parent_index] } else { self.anchors[parent_index] };
            self.nodes[index] = self.join(start, parent.into(), sample.into(), sample.kind);
            self.anchors[index] = self.nodes[index];
            return;
        }

        let children = &tree.children[index];
        let is_roots_first = tree.children[tree.root][0] == index;
        let is_lone = children.last().is_none_or(|&last| tree.samples[last].kind != sample.kind)
            || is_roots_first && children.len() > 1;
        let at_stack_end = self.soma_neighbours[parent_index] == 1;
        let at_stack_root = parent_index == tree.root && self.soma_neighbours[parent_index] > 0;
        let anchor = self.anchors[parent_index];
        self.nodes[index] = if at_stack_end || is_lone && !at_stack_root {
            self.join(anchor, Disc { position: parent.position, radius: sample.radius }, sample.into(), sample.kind)
        } else {
            anchor
        };
        self.anchors[index] = if is_roots_first { self.nodes[index] } else { anchor };
    }
}
