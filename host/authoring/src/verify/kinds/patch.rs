//! A mechanism on sites that are clamped at given voltages, run as a membrane would run it.

use super::{Bench, Outcome, Subject};
use crate::kinetics::surroundings;
use nernst_sdk::mechanism::{Columns, CurrentSums, Info, MechanismHandle, Sites, Variable};
use nernst_sdk::physics::Clock;
use nernst_sdk::{Archive, Result, abi};

/// In ms.
const DT: f64 = 0.025;

pub(super) struct Patch {
    mechanism: MechanismHandle,
    pub info: Info,
    /// An ordinary value of each variable.
    pub usual: Vec<f64>,
    pub columns: Columns,
    pub voltage: Vec<f64>,
    /// The most sites in one call.
    pub batch: usize,
    pub clock: Clock,
}

impl Patch {
    /// The patch has no sites until [`Patch::clamp`].
    pub fn new(bench: &Bench) -> Outcome<Self> {
        let (mechanism, own) =
            MechanismHandle::new(bench.settings(), &Bench::KEY).map_err(|error| bench.refused(error))?;
        let info = mechanism.info().clone();
        let usual = |variable: &Variable| match variable.role {
            abi::ROLE_PARAMETER | abi::ROLE_STATE
                if variable.role == abi::ROLE_PARAMETER || variable.fallback.is_some() =>
            {
                let table = if variable.table == 0 { own } else { own.at_node(variable.table) };
                table.field(&variable.param()).map(|values| values[0])
            }
            _ => Ok(surroundings(variable)),
        };
        let usual =
            info.variables.iter().map(usual).collect::<Result<Vec<_>>>().map_err(|error| bench.refused(error))?;
        let columns = Columns::new(&info, 0, usual.iter().map(|&value| vec![value]).collect(), |_| false);
        Ok(Self { mechanism, info, usual, columns, voltage: Vec::new(), batch: usize::MAX, clock: Clock::default() })
    }

    /// Starts afresh at these voltages. `values` gives each variable, from its index and usual value, as one value or
    /// one for each site.
    pub fn clamp(&mut self, voltage: Vec<f64>, values: impl Fn(usize, f64) -> Vec<f64>) -> Result<()> {
        let values = self.usual.iter().enumerate().map(|(index, &usual)| values(index, usual)).collect();
        self.columns = Columns::new(&self.info, voltage.len(), values, |_| false);
        (self.voltage, self.clock) = (voltage, Clock::default());
        self.move_gates(|_, alpha, total| if total == 0.0 { 0.0 } else { alpha / total })?;
        self.rows(0, |mechanism, sites, _| mechanism.start(sites)).map(drop)
    }

    /// Calls the mechanism on each batch, and gathers the rows that it writes.
    fn rows(
        &mut self,
        count: usize,
        call: impl Fn(&mut MechanismHandle, &mut Sites, &mut [f64]) -> Result<()>,
    ) -> Result<Vec<Vec<f64>>> {
        let (mut rows, mut first) = (vec![Vec::new(); count], 0);
        for voltage in self.voltage.chunks(self.batch) {
            // A value that the mechanism forgets to write then shows.
            let mut out = vec![f64::NAN; count * voltage.len()];
            call(
                &mut self.mechanism,
                &mut Sites { columns: &mut self.columns, first, voltage, clock: self.clock },
                &mut out,
            )?;
            rows.iter_mut().zip(out.chunks(voltage.len())).for_each(|(row, part)| row.extend(part));
            first += voltage.len();
        }
        Ok(rows)
    }

    /// The indices of the variables that pass a test.
    pub fn variables(&self, test: impl Fn(&Variable) -> bool) -> Vec<usize> {
        (0..self.info.variables.len()).filter(|&index| test(&self.info.variables[index])).collect()
    }

    /// Alpha and total of each gate in turn.
    pub fn gates(&mut self) -> Result<Vec<Vec<f64>>> {
        match self.info.gate_count() {
            0 => Ok(Vec::new()),
            count => self.rows(2 * count, MechanismHandle::gates),
        }
    }

    /// The derivative of each other state, if the mechanism gives them.
    pub fn rates(&mut self) -> Result<Vec<Vec<f64>>> {
        match self.info.rate_count() {
            count @ 1.. if self.info.is(abi::MECHANISM_RATES) => self.rows(count, MechanismHandle::rates),
            _ => Ok(Vec::new()),
        }
    }

    /// The summed slope and offset, which start at `others`; then, if `each`, the slope and offset of each current.
    pub fn currents(&mut self, others: f64, each: bool) -> Result<Vec<Vec<f64>>> {
        self.rows(2 + if each { 2 * self.info.currents.len() } else { 0 }, |mechanism, sites, out| {
            let (sums, each) = out.split_at_mut(2 * sites.voltage.len());
            sums.fill(others);
            let (slope, offset) = sums.split_at_mut(sites.voltage.len());
            mechanism.currents(sites, CurrentSums { slope, offset, each })
        })
    }

    /// Sets each gate from its value, alpha and total.
    fn move_gates(&mut self, rule: impl Fn(f64, f64, f64) -> f64) -> Result<()> {
        let rows = self.gates()?;
        for (gate, rows) in self.variables(|variable| variable.role == abi::ROLE_GATE).into_iter().zip(rows.chunks(2)) {
            for (site, value) in self.columns.values_mut(gate).iter_mut().enumerate() {
                *value = rule(*value, rows[0][site], rows[1][site]);
            }
        }
        Ok(())
    }

    /// Moves the gates, and the other states if the mechanism does that itself.
    pub fn advance(&mut self) -> Result<()> {
        self.clock.dt = DT;
        self.move_gates(|value, alpha, total| (value + DT * alpha) / (1.0 + DT * total))?;
        if self.info.is(abi::MECHANISM_ADVANCES) {
            self.rows(0, |mechanism, sites, _| mechanism.advance(sites))?;
        }
        let time = self.clock.time + DT;
        self.clock = Clock { time, dt: 0.0, held_from: time, held_until: time };
        Ok(())
    }

    pub fn send_event(&mut self) -> Result<()> {
        if self.info.is(abi::MECHANISM_RECEIVES) {
            self.rows(0, |mechanism, sites, _| mechanism.receive(sites, 0.01))?;
        }
        Ok(())
    }

    /// Everything that the mechanism gives at present, each row with what it is.
    pub fn results(&mut self) -> Result<Vec<(String, Vec<f64>)>> {
        let name = |index: &usize| self.info.variables[*index].name.clone();
        let gates: Vec<_> = self.variables(|variable| variable.role == abi::ROLE_GATE).iter().map(name).collect();
        let states: Vec<_> = self.variables(Variable::is_integrated).iter().map(name).collect();
        let mut results: Vec<_> = self.currents(0.0, true)?.into_iter().map(|row| ("a current".into(), row)).collect();
        results.extend(
            gates
                .iter()
                .flat_map(|gate| ["alpha", "total"].map(|part| format!("{part} of `{gate}`")))
                .zip(self.gates()?),
        );
        results.extend(states.iter().map(|state| format!("the rate of `{state}`")).zip(self.rates()?));
        for index in self.variables(Variable::is_written) {
            results.push((format!("`{}`", self.info.variables[index].name), self.columns.values(index).to_vec()));
        }
        Ok(results)
    }
}

impl Subject for Patch {
    fn step(&mut self, index: usize) -> Result<Vec<f64>> {
        for (site, voltage) in self.voltage.iter_mut().enumerate() {
            *voltage = -30.0 + 60.0 * (0.4 * index as f64 + site as f64).sin();
        }
        if index % 8 == 2 {
            self.send_event()?;
        }
        self.advance()?;
        Ok(self.results()?.into_iter().flat_map(|(_, row)| row).collect())
    }

    /// The variables are all the state that a mechanism may have.
    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        archive.number(&mut self.clock.time);
        (self.clock.held_from, self.clock.held_until) = (self.clock.time, self.clock.time);
        self.variables(Variable::is_written)
            .into_iter()
            .for_each(|index| archive.values(self.columns.values_mut(index)));
        Ok(())
    }
}
