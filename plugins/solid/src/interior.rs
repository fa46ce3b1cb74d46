//! The body's internal forces, shared among threads.
//!
//! Each thread owns a run of the unknowns, and takes every cell that touches it. So no two write to the same place, and
//! the results do not depend on their number.

use crate::derived::SUMS;
use crate::kernel::{Pass, Scratch, Sweep};
use crate::share::{Laws, Share, Smoothing, varying_entries};
use nernst_sdk::fem::mechanics::material_groups;
use nernst_sdk::fem::{Block, Conditions, Rule, Unknowns};
use nernst_sdk::methods::Pattern;
use nernst_sdk::{Mesh, Param, Result, Settings, Threads, simd};
use std::ops::Range;

pub const FORMULATION: Param = Param::choice("formulation", "mixed|displacement")
    .default("mixed")
    .doc("`mixed` smooths the dilatation over each element, so that they do not lock.");

/// Up to this ratio of bulk to shear modulus, elements do not lock.
const HARMLESS_RATIO: f64 = 20.0;
/// The fewest unknowns that are worth a thread.
const UNKNOWNS_FOR_A_THREAD: usize = 1500;

struct Worker {
    owned: Range<usize>,
    shares: Vec<Share>,
    scratch: Scratch,
}

pub struct Interior {
    workers: Vec<Worker>,
    threads: Threads,
    dimension: usize,
    axisymmetric: bool,
    pub small_strain: bool,
    /// The internal variables of each point of each cell.
    pub history: Vec<f64>,
    initial_history: Vec<f64>,
}

/// The cheapest rule with which a block passes the patch test and has no spurious modes.
fn with_least_rule(block: Block, mesh: &Mesh) -> Block {
    let is_straight = |&cell: &u32| {
        let mut sizes = block.frames(mesh, cell).zip(&block.rule.0).map(|(frame, point)| frame.weight / point.1);
        sizes.next().is_some_and(|first| sizes.all(|size| (size / first - 1.0).abs() < 1e-10))
    };
    if block.shape.is_simplex && block.cells.iter().all(is_straight) {
        return Block::new(block.shape, block.cells, Rule::new(block.shape, 2 * block.shape.order - 2));
    }
    block
}

fn smoothing(settings: Settings, block: &Block, ratio: f64) -> Result<Smoothing> {
    let (shape, is_mixed) = (block.shape, settings.text(&FORMULATION)? == "mixed");
    let is_simplex = shape.is_simplex && shape.dimension > 1;
    if ratio > 5.0 * HARMLESS_RATIO && shape.dimension > 1 && shape.order == 1 && (is_simplex || !is_mixed) {
        let remedy = if is_simplex { "set `order = 2` on the domain" } else { "use the `mixed` formulation" };
        settings.warn(format!(
            "the bulk modulus is {ratio:.0} times the shear modulus, so these elements will lock; {remedy}"
        ));
    }
    Ok(match shape.order {
        _ if !is_mixed => Smoothing { modes: 0, local: 1.0 },
        1 => Smoothing { modes: 1, local: 0.0 },
        // A quadratic simplex has room for one constraint only. It keeps as much of the rest as cannot lock it.
        _ if is_simplex => Smoothing { modes: 1, local: (HARMLESS_RATIO / ratio).sqrt().min(1.0) },
        _ => Smoothing { modes: 1 + shape.dimension, local: 0.0 },
    })
}

impl Interior {
    pub fn new(
        settings: Settings,
        unknowns: &Unknowns,
        pattern: &Pattern,
        conditions: &mut Conditions,
    ) -> Result<Self> {
        let (mesh, threads) = (settings.mesh(), settings.threads());
        let (dimension, count) =
            (mesh.dimension(), threads.count().min(unknowns.len().div_ceil(UNKNOWNS_FOR_A_THREAD)));
        let border = |worker: usize| worker * mesh.site_count() / count * dimension;
        let worker =
            |k: usize| Worker { owned: border(k)..border(k + 1), shares: Vec::new(), scratch: Scratch::default() };
        let (mut workers, mut history, mut small_strain) = (Vec::from_iter((0..count).map(worker)), Vec::new(), None);
        let (varying, all) = (varying_entries(&mesh), Vec::from_iter((0..9).map(|k| [k / 3, k % 3])));
        for (entries, cells) in material_groups(settings)? {
            let mut laws = Laws::new(&entries, &all, conditions)?;
            if *small_strain.get_or_insert(laws.material.is_small_strain()) != laws.material.is_small_strain() {
                return Err(
                    entries[0].refuse("", "one body cannot have laws for small strains beside laws for finite ones")
                );
            }
            for mut block in Block::of_cells(&mesh, &cells).into_iter().map(|block| with_least_rule(block, &mesh)) {
                let smoothing = smoothing(settings, &block, laws.stiffness_ratio(&mesh, &block)?)?;
                let rows = |cell: u32| mesh.cell(cell).iter().map(|&site| unknowns.of_site(site).start);
                block.cells.sort_by_cached_key(|&cell| rows(cell).min());
                let (start, of_cell) = (history.len(), laws.material.initial_history().repeat(block.rule.0.len()));
                history.extend(of_cell.repeat(block.cells.len()));
                for Worker { owned, shares, .. } in &mut workers {
                    let starts =
                        block.cells.iter().enumerate().map(|(index, &cell)| (cell, start + index * of_cell.len()));
                    let (cells, starts): (Vec<_>, _) =
                        starts.filter(|&(cell, _)| rows(cell).any(|row| owned.contains(&row))).unzip();
                    if !cells.is_empty() {
                        let laws = [Laws::new(&entries, &varying, conditions)?, Laws::new(&entries, &all, conditions)?];
                        let block = Block { cells, ..block.clone() };
                        shares.push(Share::new(&mesh, (unknowns, pattern), block, smoothing, laws, starts));
                    }
                }
            }
        }
        let (axisymmetric, small_strain) = (varying.len() > dimension * dimension, small_strain == Some(true));
        Ok(Self { workers, threads, dimension, axisymmetric, small_strain, initial_history: history.clone(), history })
    }

    /// Adds to `out` the forces, the tangent's values, or each site's sums of the derived fields.
    pub fn sweep(&mut self, pass: Pass, conditions: &Conditions, x: &[f64], mut out: &mut [f64]) -> Result<()> {
        let Self { workers, threads, dimension, axisymmetric, history, .. } = self;
        let place = |row: usize| match pass {
            Pass::Residual => row,
            Pass::Tangent(pattern, _) => pattern.row_starts()[row] as usize,
            Pass::Accept => row / *dimension * SUMS,
        };
        let parts = workers.iter_mut().map(|worker| {
            (out.split_off_mut(..place(worker.owned.end) - place(worker.owned.start)).unwrap_or_default(), worker)
        });
        threads.for_each(parts, |(out, Worker { owned, shares, scratch })| {
            shares.iter_mut().try_for_each(|share| {
                let (owned, axisymmetric) = (owned.clone(), *axisymmetric);
                simd::dispatch(Sweep { pass, x, conditions, history, axisymmetric, owned, out, share, scratch })
            })
        })
    }

    /// Ends a step. It fills `sums`, unless that is empty.
    pub fn accept(&mut self, conditions: &Conditions, x: &[f64], sums: &mut [f64]) -> Result<()> {
        if sums.is_empty() && self.history.is_empty() {
            return Ok(());
        }
        sums.fill(0.0);
        self.sweep(Pass::Accept, conditions, x, sums)?;
        for Share { new_history, history_starts, .. } in self.workers.iter().flat_map(|worker| &worker.shares) {
            for (values, &start) in
                new_history.chunks((new_history.len() / history_starts.len()).max(1)).zip(history_starts)
            {
                self.history[start..][..values.len()].copy_from_slice(values);
            }
        }
        Ok(())
    }

    /// How a message names an element that has this unknown.
    pub fn describe(&self, unknown: usize) -> String {
        let has = |share: &'_ Share| {
            share.firsts.iter().position(|&first| first as usize == unknown - unknown % self.dimension)
        };
        let mut shares = self.workers.iter().flat_map(|worker| &worker.shares);
        shares.find_map(|share| Some(share.describe(has(share)? / share.nodes.len(), 0))).unwrap_or_default()
    }

    pub fn reset(&mut self) {
        self.history.copy_from_slice(&self.initial_history);
    }
}
