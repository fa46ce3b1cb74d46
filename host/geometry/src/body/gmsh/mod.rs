//! Gmsh files: physical groups become regions, and those of lower dimension boundaries.

mod cursor;
mod sections;

use super::Body;
use crate::Region;
use nernst_sdk::cells::{Cell, Metric, cross, dimension, dot};
use nernst_sdk::fem::Shape;
use sections::{Contents, Element};
use std::collections::{BTreeMap, HashMap};

/// A fault in a Gmsh file.
#[derive(Clone, Debug, PartialEq)]
pub struct GmshError {
    pub line: Option<usize>,
    pub message: String,
}

fn fault<T>(message: String) -> Result<T, GmshError> {
    Err(GmshError { line: None, message })
}

/// Whether a cell that fills its space is right-handed; none for one that lies in a larger space.
fn handedness(cell: &Cell) -> Option<bool> {
    match cell.axes().collect::<Vec<_>>()[..] {
        [a, b] if a[2] == 0.0 && b[2] == 0.0 => Some(a[0] * b[1] > a[1] * b[0]),
        [a, b, c] => Some(dot(c, cross(a, b)) > 0.0),
        _ => None,
    }
}

impl Body {
    /// Reads formats 2.2 and 4.1, as text or binary. `scale` is the file's unit of length in um. The metric is left for
    /// the caller to set.
    pub fn from_gmsh(bytes: &[u8], scale: f64) -> Result<Self, GmshError> {
        // Only a text file can have been saved in another encoding.
        let is_binary = bytes.strip_prefix(b"$MeshFormat").is_some_and(|rest| {
            rest.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).nth(1) == Some(b"1")
        });
        let mut contents =
            if is_binary { Contents::read(bytes) } else { Contents::read(nernst_sdk::text::decode(bytes).as_bytes()) }?;
        let top = contents.elements.iter().map(|element| dimension(element.shape)).max().unwrap_or(0);
        if top == 0 {
            return fault("the file has no elements; mesh the geometry, and put its volumes in physical groups".into());
        }
        contents.nodes.sort_by_key(|node| node.0);
        if let Some(pair) = contents.nodes.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return fault(format!("two nodes have the tag {}", pair[0].0));
        }
        contents.elements.sort_by_key(|element| (top - dimension(element.shape), element.tag));
        let mut body = Self::new(top, Metric { axisymmetric: false, extent: 1.0 }, Vec::new());
        let (mut sites, mut cells, mut groups) =
            (vec![None; contents.nodes.len()], HashMap::new(), BTreeMap::<_, Vec<_>>::new());
        let mut origins = Vec::new();
        for element @ Element { tag, shape, nodes, .. } in &contents.elements {
            let mut corners = Vec::new();
            for node in element.ordered_nodes() {
                let Ok(index) = contents.nodes.binary_search_by_key(node, |node| node.0) else {
                    return fault(format!("element {tag} has node {node}, which the file lacks"));
                };
                if sites[index].is_none() && dimension(*shape) == top {
                    sites[index] = Some(body.positions.len() as u32);
                    body.positions.push(contents.nodes[index].1.map(|x| x * scale));
                }
                corners.extend(sites[index]);
            }
            if corners.len() < nodes.len() {
                if element.groups.is_empty() {
                    continue;
                }
                return fault(format!(
                    "element {tag} is in a physical group, but is not part of the mesh's {top}-dimensional cells; embed it"
                ));
            }
            // Format 2 lists an element once for each of its groups.
            let mut key = corners.clone();
            key.sort_unstable();
            let cell = *cells.entry((*shape, key)).or_insert_with(|| {
                origins.push(element);
                body.add_cell(*shape, corners)
            });
            element
                .groups
                .iter()
                .for_each(|group| groups.entry((dimension(*shape), group.saturating_abs())).or_default().push(cell));
        }
        body.check_cells(&origins)?;
        if let Some(cell) = body.folded_cell() {
            let (tag, [x, y, z]) = (origins[cell].tag, body.cell(cell).centre());
            return fault(format!(
                "element {tag}, at ({x:.6}, {y:.6}, {z:.6}) um, folds over itself; mesh that part again"
            ));
        }
        let order = |cell: usize| Shape::of(body.shapes[cell]).order;
        if let Some(cell) = body.filling().find(|&cell| order(cell) != order(0)) {
            let [first, other] = [0, cell].map(|cell| origins[cell].tag);
            return fault(format!("elements {first} and {other} differ in order; mesh all at one order"));
        }
        let mut indices = HashMap::new();
        for (key, cells) in groups {
            let unnamed = || format!("{}_{}", ["point", "curve", "surface", "volume"][key.0], key.1);
            let name = contents.names.get(&key).cloned().unwrap_or_else(unnamed);
            let index = *indices.entry(name).or_insert_with_key(|name| {
                body.regions.push(Region { name: name.clone(), cells: Vec::new() });
                body.regions.len() - 1
            });
            body.regions[index].cells.extend(cells);
        }
        for Region { cells, .. } in &mut body.regions {
            cells.sort_unstable();
            cells.dedup();
        }
        Ok(body)
    }

    /// Refuses a cell that is flat, or that turns the other way from most of its entity's.
    fn check_cells(&self, origins: &[&Element]) -> Result<(), GmshError> {
        let mut balances = HashMap::<i32, i64>::new();
        for cell in self.filling() {
            handedness(&self.cell(cell))
                .into_iter()
                .for_each(|right| *balances.entry(origins[cell].entity).or_default() += if right { 1 } else { -1 });
        }
        for (cell, Element { tag, entity, .. }) in self.filling().map(|cell| (self.cell(cell), origins[cell])) {
            let (edges, [x, y, z]) = (cell.axes().map(|axis| dot(axis, axis).sqrt()).product::<f64>(), cell.centre());
            let what = match handedness(&cell) {
                _ if cell.size().is_nan() || cell.size() <= 1e-12 * edges => "degenerate",
                Some(right) if right != (balances[entity] >= 0) => "inverted",
                _ => continue,
            };
            return fault(format!("element {tag}, at ({x:.6}, {y:.6}, {z:.6}) um, is {what}; mesh that part again"));
        }
        Ok(())
    }
}
