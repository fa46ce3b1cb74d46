//! All the mechanisms of a membrane at work together, a tile of sites at a time.

use crate::TILE;
use crate::accounts::Accounts;
use crate::ions::{self, Ion, Shared};
use crate::placement::{Placed, Placement, Tile};
use crate::ports::{self, Layout};
use nernst_sdk::physics::{Clock, Input, Wiring};
use nernst_sdk::{Archive, Result, Settings, abi};
use std::ops::Range;

pub struct Sheet {
    pub len: usize,
    pub placements: Vec<Placement>,
    pub shared: Vec<Shared>,
    pub ions: Vec<Ion>,
    pub accounts: Accounts,
    /// The ion currents that mechanisms read: each one's shared quantity and its account.
    pub read_currents: Vec<(usize, usize)>,
    /// The placements in the order in which they move: first those that write concentrations.
    order: Vec<usize>,
}

impl Sheet {
    pub fn new(
        settings: Settings,
        wiring: &Wiring,
        placed: Vec<Placed>,
        ion_names: &[String],
        layout: &Layout,
    ) -> Result<Self> {
        let len = settings.mesh().site_count();
        let wired = |port: usize| wiring.feeds[port].connected.then_some(port);
        let mut shared = vec![Shared::new(settings.field(&ions::TEMPERATURE)?, wired(ports::TEMPERATURE), false, len)];
        let ion =
            |(name, inputs): (&String, &[usize; 3])| Ion::new(name, settings, &placed, inputs.map(wired), &mut shared);
        let ions = ion_names.iter().zip(&layout.level_inputs).map(ion).collect::<Result<Vec<_>>>()?;
        let mut accounts = Accounts::new(len, placed.iter().map(|one| one.info().currents.len()).max().unwrap_or(0));
        let (mut mirrors, mut read_currents) = (Vec::new(), Vec::new());
        for (one, inputs) in placed.iter().zip(&layout.parameter_inputs) {
            let mirror = |(variable, input): (&nernst_sdk::mechanism::Variable, &Option<usize>)| {
                let (name, input) = (one.ion(&variable.ion), input.and_then(wired));
                match variable.role {
                    abi::ROLE_TEMPERATURE => return Some(0),
                    abi::ROLE_ION_CURRENT => {
                        read_currents
                            .push((shared.len(), accounts.open(&ports::currents(&placed, |_, ion| ion == name))));
                    }
                    abi::ROLE_PARAMETER => _ = input?,
                    role => return ions[ion_names.iter().position(|known| known == name)?].level(role),
                }
                shared.push(Shared::new(vec![0.0], input, true, len));
                Some(shared.len() - 1)
            };
            mirrors.push(one.info().variables.iter().zip(inputs).map(mirror).collect::<Vec<_>>());
        }
        let place = |(one, mirrors): (Placed, Vec<_>)| Placement::new(one, settings, &shared, &mirrors);
        let placements = placed.into_iter().zip(mirrors).map(place).collect::<Result<Vec<_>>>()?;
        let mut order: Vec<_> = (0..placements.len()).collect();
        order.sort_by_key(|&index| !placements[index].writes_ions());
        Ok(Self { len, placements, shared, ions, accounts, read_currents, order })
    }

    pub fn tiles(&self) -> Range<usize> {
        0..self.len.div_ceil(TILE)
    }

    fn range(&self, tile: usize) -> Range<usize> {
        tile * TILE..self.len.min((tile + 1) * TILE)
    }

    /// Sets the wired quantities to their values at `time`.
    #[inline]
    pub fn load(&mut self, inputs: &[Input], time: f64) {
        for shared in &mut self.shared {
            let Some(input) = shared.input.map(|port| inputs[port]) else { continue };
            shared.values.iter_mut().enumerate().for_each(|(site, value)| *value = input.value(site, time));
        }
    }

    /// Brings up to date what follows from other values: reversal potentials, and the ion currents at this voltage.
    #[inline]
    pub fn derive(&mut self, tile: usize, voltage: &[f64]) {
        let range = self.range(tile);
        self.ions.iter().for_each(|ion| ion.follow(&mut self.shared, range.clone()));
        for &(shared, group) in &self.read_currents {
            self.accounts.line(Some(group)).evaluate(range.clone(), voltage, &mut self.shared[shared].values);
        }
    }

    /// Starts every state at this voltage, the writers of concentrations first, and then finds the currents.
    pub fn start(&mut self, voltage: &[f64], clock: Clock) -> Result<()> {
        self.shared.iter_mut().filter(|shared| shared.input.is_none()).for_each(Shared::reset);
        for tile in self.tiles() {
            self.accounts.clear(self.range(tile));
            for position in 0..self.order.len() {
                self.derive(tile, voltage);
                self.placements[self.order[position]].start(tile, voltage, &mut self.shared, clock)?;
            }
            self.currents(tile, voltage, clock)?;
        }
        Ok(())
    }

    /// Moves the states of a tile by each mechanism's own method.
    #[inline]
    pub fn advance(&mut self, tile: usize, voltage: &[f64], clock: Clock) -> Result<()> {
        self.derive(tile, voltage);
        for &index in &self.order {
            let placement = &mut self.placements[index];
            let advances = placement.placed.info().is(abi::MECHANISM_ADVANCES);
            if !advances && placement.gates.variables.is_empty() && placement.implicit.variables.is_empty() {
                continue;
            }
            placement.on_tile(
                tile,
                voltage,
                &mut self.shared,
                clock,
                |Tile { mechanism, mut sites, gates, implicit, .. }| {
                    gates.advance(mechanism, &mut sites)?;
                    if advances {
                        return mechanism.advance(&mut sites);
                    }
                    sites.clock.time += 0.5 * clock.dt;
                    implicit.advance(mechanism, &mut sites)
                },
            )?;
        }
        Ok(())
    }

    #[inline]
    pub fn currents(&mut self, tile: usize, voltage: &[f64], clock: Clock) -> Result<()> {
        self.derive(tile, voltage);
        self.accounts.clear(self.range(tile));
        let accounts = &mut self.accounts;
        (self.order.iter()).try_for_each(|&index| {
            self.placements[index].on_tile(tile, voltage, &mut self.shared, clock, |tile| accounts.add(index, tile))
        })
    }

    /// Delivers the events that are due.
    pub fn deliver(&mut self, voltage: &[f64], clock: Clock) -> Result<()> {
        let tiles = self.tiles();
        for placement in &mut self.placements {
            while let Some(weight) = placement.events.take_due(clock.time) {
                for tile in tiles.clone() {
                    placement.on_tile(tile, voltage, &mut self.shared, clock, |mut tile| {
                        tile.mechanism.receive(&mut tile.sites, weight)
                    })?;
                }
            }
        }
        Ok(())
    }

    pub fn state(&mut self, archive: &mut Archive) {
        for Placement { placed, columns, events, .. } in &mut self.placements {
            let written = placed.info().variables.iter().enumerate().filter(|(_, variable)| variable.is_written());
            written.for_each(|(variable, _)| archive.values(columns.values_mut(variable)));
            archive.count(&mut events.delivered);
        }
        self.shared.iter_mut().for_each(|shared| archive.values(&mut shared.values));
        for line in self.accounts.lines() {
            archive.values(&mut line.slope);
            archive.values(&mut line.offset);
        }
    }
}
