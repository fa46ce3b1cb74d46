//! Fields on the cells of a grid or a mesh, whose sites are their nodes.

use super::{BOUNDARY, Layout, Space};
use nernst_sdk::cells::{Point, cross, dot};
use nernst_sdk::energy::Carrier;
use nernst_sdk::fem::{Block, Boundary, Frame, Rule};
use nernst_sdk::methods::Pattern;
use nernst_sdk::{Mesh, Param, Result, Settings, abi};

pub const PER: Param = Param::choice("per", "area|volume").doc(
    "What the energies of a mesh of surface cells are per. By default that is area; a plane may stand for a slab.",
);

/// The cells of one shape.
struct Cells {
    node_count: usize,
    point_count: usize,
    /// For each cell in turn: its nodes; each node's function with its gradient, point by point; and the place in the
    /// pattern of each pair of nodes.
    nodes: Vec<u32>,
    functions: Vec<[f64; 4]>,
    entries: Vec<u32>,
}

struct Lagrange {
    blocks: Vec<Cells>,
    measures: Vec<f64>,
    /// For each site, one over the sum of the weights with which points give it their values.
    gathered: Vec<f64>,
}

impl Cells {
    /// At each point, its cell's nodes and their functions.
    fn points(&self) -> impl Iterator<Item = (&[u32], &[[f64; 4]])> {
        let nodes = self.nodes.chunks(self.node_count).flat_map(|nodes| std::iter::repeat_n(nodes, self.point_count));
        nodes.zip(self.functions.chunks(self.node_count))
    }
}

/// An orthonormal frame of a cell that is curved in space.
fn local_axes(frame: &Frame) -> [Point; 3] {
    let unit = |vector: Point| vector.map(|x| x / dot(vector, vector).sqrt().max(f64::MIN_POSITIVE));
    let [along, across, _] = frame.tangents;
    [unit(along), unit(cross(cross(along, across), along)), [0.0; 3]]
}

/// Whether densities are per area, and what turns the mesh's measures into that.
fn carrier(settings: Settings, mesh: &Mesh) -> Result<(bool, f64)> {
    match mesh.metric {
        _ if mesh.attribute("inner").is_some() => Ok((true, 1.0)),
        Some(metric)
            if mesh.dimension() == 2 && !metric.axisymmetric && settings.text(&PER.default("area"))? == "area" =>
        {
            Ok((true, 1.0 / metric.extent))
        }
        _ => Ok((false, 1.0)),
    }
}

pub fn space(settings: Settings) -> Result<(Box<dyn Space>, Layout)> {
    let mesh = settings.mesh();
    let ((per_area, factor), dimension) = (carrier(settings, &mesh)?, mesh.dimension());
    let is_flat = mesh.extents()[dimension..].iter().all(|&extent| extent == 0.0);
    let pairs = |cell: u32| {
        let nodes = move || mesh.cell(cell).iter().map(|&site| site as usize);
        nodes().flat_map(move |a| nodes().map(move |b| (a, b)))
    };
    let pattern = Pattern::from_entries(mesh.site_count(), mesh.filling().into_iter().flat_map(pairs), false);
    let (mut blocks, mut measures, mut places, mut positions) =
        (Vec::new(), Vec::new(), Vec::new(), [(); 3].map(|()| Vec::new()));
    for Block { shape, cells, .. } in Block::filling(&mesh) {
        let (block, mut functions) = (Block::new(shape, cells, Rule::new(shape, 2 * shape.order)), Vec::new());
        for &cell in &block.cells {
            for (frame, reference) in block.frames(&mesh, cell).zip(&block.functions) {
                let axes =
                    if is_flat { [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]] } else { local_axes(&frame) };
                let turned = |[value, gradient @ ..]: [f64; 4]| {
                    [value, dot(axes[0], gradient), dot(axes[1], gradient), dot(axes[2], gradient)]
                };
                functions.extend(reference.iter().map(|&function| turned(frame.placed(function))));
                measures.push(factor * frame.weight);
                places.push(cell);
                positions.iter_mut().zip(frame.position).for_each(|(all, own)| all.push(own));
            }
        }
        blocks.push(Cells {
            node_count: shape.nodes.len(),
            point_count: block.rule.0.len(),
            nodes: block.cells.iter().flat_map(|&cell| mesh.cell(cell)).copied().collect(),
            entries: block
                .cells
                .iter()
                .flat_map(|&cell| pairs(cell))
                .map(|(a, b)| pattern.index(a, b) as u32)
                .collect(),
            functions,
        });
    }
    let mut space = Lagrange { blocks, measures: measures.clone(), gathered: vec![1.0; mesh.site_count()] };
    let mut sums = space.gathered.clone();
    space.to_sites(&vec![1.0; measures.len()], &mut sums);
    space.gathered = sums.into_iter().map(f64::recip).collect();
    let carrier = Carrier { per_area, space: abi::SPACE_CELLS };
    let layout =
        Layout { carrier, dimension, has_one_frame: is_flat, measures, positions, places, curvature: None, pattern };
    Ok((Box::new(space), layout))
}

impl Lagrange {
    fn points(&self) -> impl Iterator<Item = (usize, (&[u32], &[[f64; 4]]))> {
        self.blocks.iter().flat_map(Cells::points).enumerate()
    }
}

impl Space for Lagrange {
    fn sample(&mut self, values: &[f64], stride: usize, parts: &mut [Vec<f64>]) {
        self.points().for_each(|(point, (nodes, functions))| {
            let add = |sums: [f64; 4], (&node, function): (&u32, &[f64; 4])| {
                std::array::from_fn(|part| sums[part] + values[node as usize * stride] * function[part])
            };
            let sums = nodes.iter().zip(functions).fold([0.0; 4], add);
            parts.iter_mut().zip(sums).for_each(|(part, sum)| part[point] = sum);
        });
    }

    fn integrate(&mut self, parts: &mut [Vec<f64>], out: &mut [f64], stride: usize) {
        self.points().for_each(|(point, (nodes, functions))| {
            let own: [f64; 4] =
                std::array::from_fn(|k| parts.get(k).map_or(0.0, |part| self.measures[point] * part[point]));
            for (&node, function) in nodes.iter().zip(functions) {
                out[node as usize * stride] += own.iter().zip(function).map(|(a, b)| a * b).sum::<f64>();
            }
        });
    }

    fn assemble(&mut self, terms: &mut [Vec<f64>], values: &mut [f64]) {
        let (parts, mut points) = (terms.len().isqrt(), 0..);
        values.fill(0.0);
        for Cells { node_count, point_count, functions, entries, .. } in &self.blocks {
            let cells = entries.chunks(node_count * node_count).flat_map(|own| std::iter::repeat_n(own, *point_count));
            for ((entries, functions), point) in cells.zip(functions.chunks(*node_count)).zip(points.by_ref()) {
                for (row, test) in entries.chunks(*node_count).zip(functions) {
                    let mut flux = [0.0; 4];
                    for (terms, test) in terms.chunks(parts).zip(test) {
                        flux.iter_mut().zip(terms).for_each(|(flux, term)| *flux += test * term[point]);
                    }
                    for (&entry, trial) in row.iter().zip(functions) {
                        values[entry as usize] +=
                            self.measures[point] * flux.iter().zip(trial).map(|(a, b)| a * b).sum::<f64>();
                    }
                }
            }
        }
    }

    fn to_points(&mut self, sites: &[f64], points: &mut Vec<f64>) {
        self.sample(sites, 1, std::slice::from_mut(points));
    }

    fn to_sites(&mut self, points: &[f64], sites: &mut [f64]) {
        sites.fill(0.0);
        self.points().for_each(|(point, (nodes, functions))| {
            for (&node, [value, ..]) in nodes.iter().zip(functions) {
                sites[node as usize] +=
                    self.gathered[node as usize] * value.abs() * self.measures[point] * points[point];
            }
        });
    }

    fn is_nodal(&self) -> bool {
        true
    }

    fn boundary(&self, table: Settings) -> Result<Vec<(usize, Point)>> {
        let (mesh, boundaries) = (table.mesh(), Boundary::read(table, &BOUNDARY)?);
        let sites = boundaries.into_iter().flat_map(|boundary| boundary.sites);
        Ok(sites.map(|site| (site as usize, mesh.positions[site as usize])).collect())
    }
}
