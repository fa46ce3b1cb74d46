//! One thread's share of the cells of one shape and one material, packed eight to a vector.

use nernst_sdk::energy::{Carrier, DILATATION, GRAD_U, Material, Order, PLACE_AND_TIME, Role, TILE};
use nernst_sdk::fem::{Block, Conditions, Frame, Unknowns};
use nernst_sdk::methods::Pattern;
use nernst_sdk::simd::WIDTH;
use nernst_sdk::{AlignedVec, Mesh, Result, Settings, abi};

/// The entries of Grad u that vary, as rows and columns. In axisymmetry the last is the hoop strain.
pub fn varying_entries(mesh: &Mesh) -> Vec<[usize; 2]> {
    let dimension = mesh.dimension();
    let hoop = mesh.metric.is_some_and(|metric| metric.axisymmetric).then_some([2, 2]);
    (0..dimension * dimension).map(|v| [v / dimension, v % dimension]).chain(hoop).collect()
}

/// Laws whose arguments are: these entries of Grad u, the dilatation, the other entries, x, y, z, t and any inputs.
pub struct Laws {
    pub material: Material,
    /// The index among the conditions' fields of each input.
    pub inputs: Vec<usize>,
    /// Whether they depend on x, y and z.
    pub reads_position: [bool; 3],
}

impl Laws {
    /// The index of the argument x.
    pub const POSITION: usize = 10;
    pub const TIME: usize = 13;

    pub fn new(entries: &[Settings], varying: &[[usize; 2]], conditions: &mut Conditions) -> Result<Self> {
        let mut material = Material::new(entries, Carrier { per_area: false, space: abi::SPACE_CELLS })?;
        let names: Vec<_> = varying.iter().map(|&[i, j]| GRAD_U[3 * i + j]).chain([DILATATION]).collect();
        let fixed = GRAD_U.into_iter().filter(|name| !names.contains(name)).map(|name| (name, "1", Role::Fixed(0.0)));
        let given = PLACE_AND_TIME.map(|(name, unit)| (name, unit, Role::Given));
        let offers: Vec<_> = names.iter().map(|&name| (name, "1", Role::Variable)).chain(fixed).chain(given).collect();
        let inputs =
            material.bind(&offers).and_then(|others| others.iter().map(|one| conditions.index_of(one)).collect());
        let reads_position = [0, 1, 2].map(|axis| material.reads(Self::POSITION + axis));
        Ok(Self { inputs: inputs.map_err(|error| entries[0].locate(error))?, material, reads_position })
    }

    /// The bulk modulus over the shear modulus in the reference state, in the cell of a block where that is greatest.
    /// All of Grad u must vary in these laws.
    pub fn stiffness_ratio(&mut self, mesh: &Mesh, block: &Block) -> Result<f64> {
        let (material, mut greatest) = (&mut self.material, 0.0);
        for (k, value) in material.initial_history().to_vec().into_iter().enumerate() {
            material.history(k).fill(value);
        }
        for cells in block.cells.chunks(TILE) {
            for (point, &cell) in cells.iter().enumerate() {
                let position = block.frames(mesh, cell).next().unwrap_or_default().position;
                (0..3).for_each(|axis| material.argument(Self::POSITION + axis)[point] = position[axis]);
            }
            material.evaluate(cells, 0.0, Order::Hessian)?;
            let ratios = (0..cells.len()).map(|point| material.hessian(9, 9)[point] / material.hessian(1, 1)[point]);
            greatest = ratios.fold(greatest, f64::max);
        }
        Ok(greatest)
    }
}

/// How an element smooths the dilatation j = J - 1: it becomes `local` j + (1 - `local`) times its projection on the
/// first `modes` of the functions 1, x, y, z.
#[derive(Clone, Copy)]
pub struct Smoothing {
    pub modes: usize,
    pub local: f64,
}

pub struct Share {
    pub block: Block,
    pub smoothing: Smoothing,
    /// The laws with the entries that vary; and with all nine, for the stress that is shown.
    pub laws: Laws,
    pub whole_laws: Laws,
    /// The sites of each cell, and their first unknowns.
    pub sites: Vec<u32>,
    pub firsts: Vec<u32>,
    /// For each cell and pair of its nodes, where the second's columns begin in the first's rows.
    pub offsets: Vec<u32>,
    /// For each eight cells and each point, the vectors that [`Share::WEIGHT`] and the constants after it index.
    pub geometry: AlignedVec,
    /// Where each cell's internal variables begin among the body's, and their values at the end of a step.
    pub history_starts: Vec<usize>,
    pub new_history: Vec<f64>,
    /// For each node: its share of the cell, and its value as a sum over the points.
    pub nodes: Vec<(f64, Vec<f64>)>,
}

impl Share {
    pub const WEIGHT: usize = 0;
    pub const POSITION: usize = 1;
    /// The gradient of each reference coordinate, and after those the orthonormal modes of the dilatation.
    pub const INVERSE: usize = 4;

    pub fn new(
        mesh: &Mesh,
        (unknowns, pattern): (&Unknowns, &Pattern),
        block: Block,
        smoothing: Smoothing,
        [laws, whole_laws]: [Laws; 2],
        history_starts: Vec<usize>,
    ) -> Self {
        let (dimension, points) = (block.shape.dimension, block.rule.0.len());
        let (stride, count) = (Self::INVERSE + dimension * dimension + smoothing.modes, block.cells.len());
        let mut geometry = AlignedVec::zeros(count.next_multiple_of(WIDTH) * points * stride);
        // Spare lanes repeat the last cell, so they raise no alarm.
        for index in 0..count.next_multiple_of(WIDTH) {
            let frames: Vec<_> = block.frames(mesh, block.cells[index.min(count - 1)]).collect();
            let modes = modes(&frames, smoothing.modes);
            for (point, frame) in frames.iter().enumerate() {
                let inverse = frame.inverse[..dimension].iter().flat_map(|gradient| &gradient[..dimension]).copied();
                let values = [frame.weight]
                    .into_iter()
                    .chain(frame.position)
                    .chain(inverse)
                    .chain(modes.iter().map(|mode| mode[point]));
                let slots = geometry[(index / WIDTH * points + point) * stride * WIDTH + index % WIDTH..]
                    .iter_mut()
                    .step_by(WIDTH);
                slots.zip(values).for_each(|(slot, value)| *slot = value);
            }
        }
        let sites: Vec<_> = block.cells.iter().flat_map(|&cell| mesh.cell(cell)).copied().collect();
        let mut offsets = Vec::with_capacity(sites.len() * block.shape.nodes.len());
        for own in sites.chunks(block.shape.nodes.len()) {
            own.iter().for_each(|&a| offsets.extend(own.iter().map(|&b| unknowns.offset(pattern, a, b) as u32)));
        }
        Self {
            firsts: sites.iter().map(|&site| unknowns.of_site(site).start as u32).collect(),
            new_history: vec![0.0; count * points * laws.material.initial_history().len()],
            nodes: block.shape.shares().into_iter().zip(block.extrapolation()).collect(),
            block,
            smoothing,
            laws,
            whole_laws,
            sites,
            offsets,
            geometry,
            history_starts,
        }
    }

    /// How a message names one of its cells, at one of that cell's points.
    pub fn describe(&self, cell: usize, point: usize) -> String {
        let (points, batches) = (self.block.rule.0.len(), self.block.cells.len().div_ceil(WIDTH));
        let first = self.geometry.len() / (batches * points) * (cell / WIDTH * points + point) + cell % WIDTH;
        let [x, y, z] = [0, 1, 2].map(|axis| self.geometry[first + (Self::POSITION + axis) * WIDTH]);
        format!("element {} at ({x:.4}, {y:.4}, {z:.4}) um", self.block.cells[cell])
    }
}

/// The first `count` of 1, x, y and z at a cell's points, made orthonormal over it.
fn modes(frames: &[Frame], count: usize) -> Vec<Vec<f64>> {
    let mut modes: Vec<Vec<f64>> = Vec::new();
    for mode in 0..count {
        let value =
            |frame: &Frame| mode.checked_sub(1).map_or(1.0, |axis| frame.position[axis] - frames[0].position[axis]);
        let mut weighted: Vec<_> = frames.iter().map(|frame| value(frame) * frame.weight.sqrt()).collect();
        let length = nernst_sdk::fem::dense::orthogonalise(&mut weighted, &modes);
        modes.push(weighted.iter().map(|value| value / length).collect());
    }
    modes
        .iter_mut()
        .flat_map(|mode| mode.iter_mut().zip(frames))
        .for_each(|(value, frame)| *value /= frame.weight.sqrt());
    modes
}
