//! The fields that can be read between steps.

use super::Column;
use crate::block::Block;
use crate::feed::Field;
use crate::read;
use nernst_geometry::Mesh;
use nernst_sdk::abi;
use std::sync::Arc;

/// What a field has one value for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Domain,
    Site,
    Cell,
}

/// A field that its component keeps up to date.
#[derive(Clone)]
pub struct Readable {
    pub column: Column,
    pub help: String,
    pub layout: Layout,
    pub domain: String,
    /// The first block's share of the domain.
    pub mesh: Arc<Mesh>,
    pub population: usize,
    /// Reports and the workbench are to draw it.
    pub previewed: bool,
    pub(crate) field: Field,
}

impl Readable {
    /// The previewed fields of a block in their order, and then the others that something reads.
    pub(crate) fn all(block: &Block) -> Vec<Self> {
        let components: Vec<_> = block.cast.components.iter().map(read).collect();
        let wanted = components
            .iter()
            .enumerate()
            .flat_map(|(component, owner)| owner.wanted.iter().map(move |&(port, _)| Field { component, port }));
        let describe = |field: Field| {
            let owner = &components[field.component];
            let port = &owner.physics.ports().outputs[field.port];
            let domain = owner.context.domain_of(port.space);
            Self {
                column: Column { name: format!("{}.{}", owner.name, port.name), unit: port.unit.clone() },
                help: port.help.clone(),
                layout: match port.space {
                    abi::SPACE_GLOBAL => Layout::Domain,
                    abi::SPACE_CELLS => Layout::Cell,
                    _ => Layout::Site,
                },
                domain: domain.name.clone(),
                mesh: domain.mesh.clone(),
                population: domain.population,
                previewed: block.previewed.contains(&field),
                field,
            }
        };
        let others = wanted.filter(|field| !block.previewed.contains(field));
        block.previewed.iter().copied().chain(others).map(describe).collect()
    }
}
