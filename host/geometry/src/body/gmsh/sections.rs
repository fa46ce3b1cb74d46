//! The sections of a Gmsh file, in formats 2.2 and 4.1.

use super::cursor::{Cursor, Result};
use nernst_abi::*;
use nernst_sdk::cells::{Point, dimension};
use std::collections::HashMap;
use std::rc::Rc;

/// Each element is listed in each group of its entity.
const MOST_GROUPS: usize = 100;

pub(super) struct Element {
    pub tag: u64,
    pub shape: u8,
    pub entity: i32,
    pub groups: Rc<[i32]>,
    pub nodes: Vec<u64>,
}

#[derive(Default)]
pub(super) struct Contents {
    /// The name of each physical group, by its dimension and tag.
    pub names: HashMap<(usize, i32), String>,
    pub nodes: Vec<(u64, Point)>,
    pub elements: Vec<Element>,
    /// The physical groups of each entity, likewise.
    entities: HashMap<(usize, i32), Rc<[i32]>>,
}

/// The shape of an element type, and its number of nodes.
fn shape(cursor: &Cursor, kind: i32) -> Result<(u8, u64)> {
    Ok(match kind {
        15 => (SHAPE_VERTEX, 1),
        1 => (SHAPE_LINE, 2),
        2 => (SHAPE_TRIANGLE, 3),
        3 => (SHAPE_QUAD, 4),
        4 => (SHAPE_TETRAHEDRON, 4),
        5 => (SHAPE_HEXAHEDRON, 8),
        8 => (SHAPE_LINE_3, 3),
        9 => (SHAPE_TRIANGLE_6, 6),
        10 => (SHAPE_QUAD_9, 9),
        11 => (SHAPE_TETRAHEDRON_10, 10),
        12 => (SHAPE_HEXAHEDRON_27, 27),
        16 => (SHAPE_QUAD_8, 8),
        17 => (SHAPE_HEXAHEDRON_20, 20),
        6 | 7 | 13 | 14 | 18 | 19 => {
            return cursor.fault("prisms and pyramids are not read; mesh with tetrahedra or hexahedra alone");
        }
        _ => return cursor.fault(format!("element type {kind} is not read; mesh at order 1 or 2")),
    })
}

impl Element {
    /// Its nodes in the order of the ABI, which is VTK's.
    pub fn ordered_nodes(&self) -> impl Iterator<Item = &u64> {
        let middles: &[usize] = match self.shape {
            SHAPE_TETRAHEDRON_10 => &[9, 8],
            SHAPE_HEXAHEDRON_20 | SHAPE_HEXAHEDRON_27 => {
                &[8, 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15, 22, 23, 21, 24, 20, 25]
            }
            _ => &[],
        };
        (0..self.nodes.len()).map(|k| &self.nodes[*k.checked_sub(8).and_then(|k| middles.get(k)).unwrap_or(&k)])
    }
}

impl Contents {
    pub fn read(bytes: &[u8]) -> Result<Self> {
        let (mut this, mut cursor) = (Self::default(), Cursor::new(bytes));
        let mut version = None;
        loop {
            let line = cursor.line();
            let Some(name) = line.strip_prefix('$') else {
                return if line.is_empty() && version.is_some() {
                    Ok(this)
                } else {
                    cursor.fault("a Gmsh section such as $MeshFormat is due here")
                };
            };
            match (name, version) {
                ("MeshFormat", _) => version = Some(format(&mut cursor)?),
                ("PhysicalNames", Some(_)) => this.physical_names(&mut cursor)?,
                ("Entities", Some(4)) => this.entities(&mut cursor)?,
                ("PartitionedEntities", _) => return cursor.fault("the mesh is partitioned; save it whole"),
                ("Nodes" | "ParametricNodes", Some(2)) => this.old_nodes(&mut cursor, name != "Nodes")?,
                ("Nodes", Some(4)) => this.nodes(&mut cursor)?,
                ("Elements", Some(2)) => this.old_elements(&mut cursor)?,
                ("Elements", Some(4)) => this.elements(&mut cursor)?,
                _ => {
                    cursor.skip_section(name)?;
                    continue;
                }
            }
            if cursor.line() != format!("$End{name}") {
                return cursor.fault(format!("section ${name} holds more than its counts say, or has no end"));
            }
        }
    }

    fn physical_names(&mut self, cursor: &mut Cursor) -> Result<()> {
        for _ in 0..cursor.text::<u64>()? {
            let key = (cursor.text()?, cursor.text()?);
            self.names.insert(key, cursor.line().trim_matches('"').to_owned());
        }
        Ok(())
    }

    fn entities(&mut self, cursor: &mut Cursor) -> Result<()> {
        let tags = |cursor: &mut Cursor| cursor.size().and_then(|count| cursor.many(count, Cursor::int));
        for (dimension, count) in cursor.many(4, Cursor::size)?.into_iter().enumerate() {
            for _ in 0..count {
                let tag = cursor.int()?;
                cursor.many(if dimension == 0 { 3 } else { 6 }, Cursor::real)?;
                let groups = tags(cursor)?;
                if groups.len() > MOST_GROUPS {
                    return cursor
                        .fault(format!("entity {tag} is in more than {MOST_GROUPS} physical groups; merge some"));
                }
                self.entities.insert((dimension, tag), groups.into());
                if dimension > 0 {
                    tags(cursor)?;
                }
            }
        }
        Ok(())
    }

    fn nodes(&mut self, cursor: &mut Cursor) -> Result<()> {
        for _ in 0..cursor.many(4, Cursor::size)?[0] {
            let (dimension, _, parametric, count) = (cursor.int()?, cursor.int()?, cursor.int()?, cursor.size()?);
            for tag in cursor.many(count, Cursor::size)? {
                self.nodes.push((tag, cursor.point()?));
                cursor.many(if parametric == 0 { 0 } else { dimension as u64 }, Cursor::real)?;
            }
        }
        Ok(())
    }

    fn elements(&mut self, cursor: &mut Cursor) -> Result<()> {
        for _ in 0..cursor.many(4, Cursor::size)?[0] {
            let (_, entity, kind, count) = (cursor.int()?, cursor.int()?, cursor.int()?, cursor.size()?);
            let (shape, node_count) = shape(cursor, kind)?;
            let groups = self.entities.get(&(dimension(shape), entity)).cloned().unwrap_or_default();
            for _ in 0..count {
                let (tag, nodes) = (cursor.size()?, cursor.many(node_count, Cursor::size)?);
                self.elements.push(Element { tag, shape, entity, groups: groups.clone(), nodes });
            }
        }
        Ok(())
    }

    fn old_nodes(&mut self, cursor: &mut Cursor, parametric: bool) -> Result<()> {
        for _ in 0..old_count(cursor)? {
            self.nodes.push((cursor.int()? as u64, cursor.point()?));
            if parametric {
                // Its entity's dimension and tag, and its parameters if that is a curve or a surface.
                let (dimension, _) = (cursor.int()?, cursor.int()?);
                cursor.many(if dimension == 3 { 0 } else { dimension as u64 }, Cursor::real)?;
            }
        }
        Ok(())
    }

    fn old_elements(&mut self, cursor: &mut Cursor) -> Result<()> {
        // A binary file gives the type and the number of tags once for a run of elements.
        let (mut kind, mut run, mut tag_count) = (0, 0, 0);
        for _ in 0..old_count(cursor)? {
            if cursor.binary && run <= 0 {
                (kind, run, tag_count) = (cursor.int()?, cursor.int()?, cursor.int()?);
            }
            let tag = cursor.int()? as u64;
            if !cursor.binary {
                (kind, tag_count) = (cursor.int()?, cursor.int()?);
            }
            run = run.saturating_sub(1);
            let ((shape, node_count), tags) = (shape(cursor, kind)?, cursor.many(tag_count as u64, Cursor::int)?);
            let nodes = cursor.many(node_count, |cursor| Ok(cursor.int()? as u64))?;
            let groups = tags.first().copied().filter(|&group| group != 0).into_iter().collect();
            self.elements.push(Element { tag, shape, entity: tags.get(1).copied().unwrap_or(0), groups, nodes });
        }
        Ok(())
    }
}

/// The count that opens a section of format 2, on a line of its own.
fn old_count(cursor: &mut Cursor) -> Result<u64> {
    cursor.line().parse().or_else(|_| cursor.fault("a count is due here"))
}

/// The major version.
fn format(cursor: &mut Cursor) -> Result<u8> {
    let (version, binary) = match cursor.line().split_whitespace().collect::<Vec<_>>()[..] {
        ["2.2" | "2.1" | "2", binary, "8"] => (2, binary == "1"),
        ["4.1", binary, "8"] => (4, binary == "1"),
        _ => return cursor.fault("only formats 2.2 and 4.1 are read; save the mesh with `gmsh -format msh41`"),
    };
    cursor.binary = binary;
    if binary && cursor.int()? != 1 {
        return cursor.fault("the bytes are not little-endian, or line endings were changed; save the mesh as text");
    }
    Ok(version)
}
