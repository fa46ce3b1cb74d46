//! The cable as the schedule sees it.

use crate::bundles::TreeSolver;
use crate::conductor::{self, Conductor, at};
use crate::electrodes::{self, Electrodes};
use crate::equations::{BATH, CURRENT, Equations, INITIAL_VOLTAGE, OFFSET, Parts, SLOPE, STRETCH, Scratch};
use crate::layout::best_order;
use crate::network::{Network, SOLVER};
use crate::outputs::{self, Outputs};
use crate::tree::Tree;
use nernst_sdk::methods::{IntegratorHandle, SystemTraits};
use nernst_sdk::physics::{Clock, Physics, Port, Ports, Step, Wiring};
use nernst_sdk::{AlignedVec, Archive, Error, Param, Plugin, Result, Settings, abi};
use std::collections::BTreeMap;

const INITIAL: Param =
    Param::field("initial_voltage", "mV").default("-65 mV").doc("Unless the input of this name is wired.");
const INTEGRATOR: Param = Param::plugin("integrator").default("crank-nicolson").doc("The method of stepping.");
const IONS: Param = Param::list("ions").doc("The ions whose currents, as applied, are given as means.");

/// The outputs are the voltage, that of the myelin, those of [`outputs`], and then one for each ion.
const FIRST_DERIVED: usize = 2;
/// A potential beyond this, in mV, has diverged.
const DIVERGED: f64 = 1e6;

pub struct Cable {
    parts: Parts,
    ions: Vec<String>,
    initial: Vec<f64>,
    integrator: Option<IntegratorHandle>,
    y: AlignedVec,
    derived: Option<Outputs>,
    /// Each ion's mean current over the last step, in turn.
    applied: Vec<f64>,
}

impl Plugin for Cable {
    const NAME: &'static str = "cable";
    const SUMMARY: &'static str = "The potential of a patch, a fibre or a tree: membrane current in, voltage out.";

    fn parameters() -> Vec<Param<'static>> {
        [&[INITIAL, INTEGRATOR, SOLVER, IONS][..], &conductor::PARAMETERS, &electrodes::PARAMETERS].concat()
    }
}

impl Cable {
    fn traits(&self, wiring: &Wiring) -> (u32, Vec<u32>, Vec<f64>) {
        let Parts { conductor, electrodes, forks, .. } = &self.parts;
        let len = conductor.tree.len();
        let clamped = (0..len).filter(|&site| electrodes.command(site).is_some());
        let nodes = conductor
            .myelin
            .iter()
            .flat_map(|myelin| (0..len).filter(|&site| !myelin.covered[site]).map(|site| len + site));
        let mut algebraic: Vec<_> =
            clamped.chain(forks.iter().map(|fork| fork.0)).chain(nodes).map(|row| row as u32).collect();
        algebraic.sort_unstable();
        let varies = |port: usize| wiring.feeds[port].connected && !wiring.feeds[port].constant;
        let flags = [
            (abi::SYSTEM_EXPLICIT, true),
            (abi::SYSTEM_LINEAR, !varies(SLOPE) && !varies(STRETCH)),
            (abi::SYSTEM_SYMMETRIC, self.y.len() == len),
            (abi::SYSTEM_STIFF, conductor.tree.links().next().is_some()),
        ];
        // Potentials are of the order of 10 mV; the ions' integrals take no part in error control.
        let scale = |row: usize| if row < self.parts.potential_count() { 10.0 } else { f64::INFINITY };
        let scales = (0..if self.ions.is_empty() { 1 } else { self.y.len() }).map(scale).collect();
        (flags.into_iter().filter(|flag| flag.1).map(|flag| flag.0).sum(), algebraic, scales)
    }

    /// Meets the constraints after a step of length `taken`, and computes what else is wanted.
    #[inline]
    fn finish(&mut self, step: &Step, taken: f64) {
        if self.derived.is_some() || !self.parts.forks.is_empty() || !self.parts.electrodes.commands.is_empty() {
            self.parts.driven(step, step.clock.time + taken, |parts, drive| {
                parts.constrain(&drive, &mut self.y);
                self.derived.iter_mut().for_each(|derived| derived.compute(parts, &drive, &self.y, taken));
            });
        }
    }
}

impl Physics for Cable {
    fn arrange(settings: Settings, order: &mut [u32]) -> Result<()> {
        order.copy_from_slice(&best_order(&Tree::new(&settings.mesh())?).0);
        Ok(())
    }

    fn create(settings: Settings) -> Result<Self> {
        let conductor = Conductor::read(settings)?;
        let electrodes = Electrodes::read(settings, &conductor)?;
        let ions =
            settings.list(&IONS)?.into_iter().map(|ion| ion.text(&Param::text(""))).collect::<Result<Vec<_>>>()?;
        let mut forks = BTreeMap::<usize, Vec<usize>>::new();
        for (site, parent) in conductor.tree.links() {
            let bare = [site, parent]
                .into_iter()
                .filter(|&end| conductor.areas[end] == 0.0 && electrodes.command(end).is_none());
            bare.for_each(|fork| forks.entry(fork).or_default().push(site));
        }
        let (solver, len) = (TreeSolver::new(&conductor.tree), conductor.tree.len());
        let parts = Parts {
            conductor,
            electrodes,
            solver,
            network: None,
            forks: forks.into_iter().collect(),
            scratch: Scratch::default(),
        };
        Ok(Self {
            y: AlignedVec::zeros(parts.potential_count() + ions.len() * len),
            applied: vec![0.0; ions.len() * len],
            initial: settings.field(&INITIAL)?,
            parts,
            ions,
            integrator: None,
            derived: None,
        })
    }

    fn ports(&self) -> Ports {
        let line = |name: String, help: &str| {
            [Port::new(format!("{name}.slope"), "mS/cm^2", help), Port::new(format!("{name}.offset"), "uA/cm^2", help)]
        };
        let mut inputs =
            vec![Port::new("membrane_current", "uA/cm^2", "The outward current of the membrane's mechanisms.")];
        inputs.extend(line(
            "membrane_current".into(),
            "That current as a line in voltage, which makes the step implicit in it.",
        ));
        inputs.push(Port::new(
            "initial_voltage",
            "mV",
            "The voltage to start from, such as a membrane's resting potential.",
        ));
        inputs.push(Port::new("bath_potential", "mV", "The potential outside, as an electrode in the bath sets it."));
        inputs.push(Port::new("stretch", "1", "The present length over the mesh's, at constant volume."));
        inputs.iter_mut().for_each(|port| *port = port.clone().optional());
        let mut outputs = vec![
            Port::new("voltage", "mV", "The potential across the membrane, inside minus outside.").limit(DIVERGED),
            Port::new("myelin_voltage", "mV", "The potential across the myelin.").limit(DIVERGED),
        ];
        outputs.extend(outputs::ports());
        for ion in &self.ions {
            inputs.extend(line(
                format!("membrane_current.{ion}"),
                "It comes with `membrane_current`, if that membrane has this ion.",
            ));
            outputs.push(
                Port::new(
                    format!("applied_current.{ion}"),
                    "uA/cm^2",
                    "This ion's outward current, as the step applied it.",
                )
                .mean(),
            );
        }
        Ports { inputs, outputs }
    }

    fn connect(&mut self, settings: Settings, wiring: &Wiring) -> Result<()> {
        let (wired, Parts { conductor, electrodes, .. }) = (|port: usize| wiring.feeds[port].connected, &self.parts);
        let (len, has_myelin) = (conductor.tree.len(), conductor.myelin.is_some());
        if wired(STRETCH) && (has_myelin || !conductor.overlaps.is_empty() || !conductor.outside_shares.is_empty()) {
            return Err(
                settings.refuse("inputs", "`stretch` cannot go with myelin, finite elements or an external resistance")
            );
        } else if wiring.wanted[1] && !has_myelin {
            return Err(settings.refuse("", "`myelin_voltage` is read, but this cable has no `myelin`"));
        }
        let is_plain = electrodes.pairs.is_empty() && electrodes.commands.is_empty() && conductor.overlaps.is_empty();
        if !is_plain || has_myelin || wired(BATH) || settings.has(&SOLVER) {
            self.parts.network = Some(Network::new(settings, &conductor.tree, 1 + usize::from(has_myelin))?);
        }
        if !(wired(SLOPE) && (wired(OFFSET) || wired(CURRENT))) {
            self.parts.scratch.zeros = vec![0.0; len];
        }
        let derived = &wiring.wanted[FIRST_DERIVED..wiring.wanted.len() - self.ions.len()];
        self.derived = derived.contains(&true).then(|| Outputs::new(&self.parts));
        let (flags, algebraic, scales) = self.traits(wiring);
        let traits = SystemTraits { size: self.y.len(), flags, algebraic: &algebraic, scales: &scales };
        self.integrator = Some(IntegratorHandle::new(settings, &INTEGRATOR, &traits)?);
        Ok(())
    }

    fn start(&mut self, step: &Step) -> Result<()> {
        let (len, wired) = (self.parts.conductor.tree.len(), step.inputs[INITIAL_VOLTAGE]);
        let initial = if wired.is_connected() { wired.ends().0 } else { &self.initial };
        self.y.fill(0.0);
        self.y[..len].iter_mut().enumerate().for_each(|(site, v)| *v = at(initial, site));
        self.integrator.iter_mut().for_each(IntegratorHandle::restart);
        // Just before t = 0, so that a clamp starts at its holding level even if a pulse begins at once.
        self.finish(&Step { clock: Clock { time: step.clock.time - 1e-12, ..step.clock }, ..*step }, 0.0);
        let equations = Equations { parts: &mut self.parts, step };
        equations
            .ion_currents(step.clock.time, &self.y[..len], &mut self.applied, |applied, current| *applied = current);
        Ok(())
    }

    fn restart(&mut self, step: &Step) -> Result<()> {
        self.integrator.iter_mut().for_each(IntegratorHandle::restart);
        self.finish(step, 0.0);
        Ok(())
    }

    fn advance(&mut self, step: &Step) -> Result<f64> {
        let integrator = self.integrator.as_mut().ok_or_else(|| Error::failed("the cable has not been connected"))?;
        if let Some(stretch) = step.inputs[STRETCH].ends().1.iter().find(|&&stretch| stretch <= 0.0) {
            return Err(Error::failed(format!("input `stretch` must be positive, but has fallen to {stretch:.3}")));
        }
        let first_integral = self.parts.potential_count();
        self.applied.copy_from_slice(&self.y[first_integral..]);
        let taken = integrator.step(
            &mut Equations { parts: &mut self.parts, step },
            step.clock.time,
            step.clock.dt,
            &mut self.y,
        )?;
        self.applied
            .iter_mut()
            .zip(&self.y[first_integral..])
            .for_each(|(before, after)| *before = (after - *before) / taken);
        self.finish(step, taken);
        Ok(taken)
    }

    fn output(&self, port: usize) -> &[f64] {
        let (len, first_ion) = (self.parts.conductor.tree.len(), FIRST_DERIVED + outputs::COUNT);
        match &self.derived {
            _ if port < FIRST_DERIVED => &self.y[port * len..][..len],
            _ if port >= first_ion => &self.applied[(port - first_ion) * len..][..len],
            Some(derived) => &derived.fields[port - FIRST_DERIVED],
            None => &[],
        }
    }

    fn next_edge(&self, after: f64) -> f64 {
        self.parts.electrodes.next_edge(after)
    }

    fn assign(&mut self, port: usize, values: &[f64]) -> bool {
        if port < FIRST_DERIVED {
            self.y[port * values.len()..][..values.len()].copy_from_slice(values);
        }
        port < FIRST_DERIVED
    }

    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        archive.values(&mut self.y);
        archive.values(&mut self.applied);
        self.derived.iter_mut().for_each(|derived| derived.state(archive));
        self.integrator.iter_mut().try_for_each(|integrator| integrator.state(archive))
    }
}
