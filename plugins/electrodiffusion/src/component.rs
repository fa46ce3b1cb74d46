//! Electrodiffusion as the schedule sees it.

use crate::circuit::{self, Circuit};
use crate::equations::Equations;
use crate::materials::{self, Materials};
use crate::stepper::{SOLVER, Stepper, Stepping, TOLERANCE};
use nernst_sdk::memory::ensure_room_for_pairs;
use nernst_sdk::methods::{IntegratorHandle, SystemTraits};
use nernst_sdk::physics::ion_currents::{self, FIRST_ION};
use nernst_sdk::physics::{Physics, Port, Ports, Step, Wiring};
use nernst_sdk::{Archive, Error, Log, Param, Plugin, Result, Settings, abi};

const INTEGRATOR: Param = Param::plugin("integrator")
    .default("sdirk2")
    .doc("An L-stable method; `bdf2` is faster, but of first order beside a membrane under `strang`.");

/// How far below zero a concentration is, in hundredths of that ion's greatest, when it is first reported and when it
/// ends the run.
const REPORTED_DEPTH: f64 = 1e-4;
const FATAL_DEPTH: f64 = 10.0;

#[derive(Clone, Copy)]
enum Shows {
    /// One of a node's unknowns.
    Unknown(usize),
    ChargeDensity,
    Voltage,
    /// An ion's concentration at the wall, on one side of the surface.
    Wall(usize, usize),
    Balance(usize),
    ChargeBalance,
}

pub struct Electrodiffusion {
    stepper: Stepper,
    integrator: IntegratorHandle,
    positions: Vec<[f64; 3]>,
    y: Vec<f64>,
    /// Each output, and its values if it is wanted.
    outputs: Vec<(Port, Shows, Vec<f64>)>,
    amounts: Vec<f64>,
    /// Each ion's amount at the start.
    initial_totals: Vec<f64>,
    log: Log,
    warned_depth: f64,
}

impl Plugin for Electrodiffusion {
    const NAME: &'static str = "electrodiffusion";
    const SUMMARY: &'static str = "Ions and the electric potential in electrolytes, dielectrics and across membranes.";

    fn parameters() -> Vec<Param<'static>> {
        [&materials::PARAMETERS[..], &circuit::PARAMETERS, &[INTEGRATOR, SOLVER, TOLERANCE]].concat()
    }
}

fn outputs(materials: &Materials, has_surface: bool) -> Vec<(Port, Shows)> {
    let mut all = vec![
        (
            Port::new(
                "potential",
                "mV",
                "The electric potential; beside a Debye layer that is not meshed, the bulk's.",
            ),
            Shows::Unknown(materials.ions.len()),
        ),
        (Port::new("charge_density", "C/m^3", "F sum z c."), Shows::ChargeDensity),
        (
            Port::new("balance.charge", "1", "The charge made or lost so far, over that of all ions of one sign.")
                .reported(),
            Shows::ChargeBalance,
        ),
    ];
    all.extend(has_surface.then(|| {
        (
            Port::new("voltage", "mV", "The potential across the surface, inside minus outside.").on_surface(),
            Shows::Voltage,
        )
    }));
    for (k, name) in materials.ions.iter().map(|ion| &ion.name).enumerate() {
        all.push((
            Port::new(format!("concentration.{name}"), "mM", "The ion's concentration; 0 in a dielectric."),
            Shows::Unknown(k),
        ));
        let help = "The amount made or lost so far, counting what reservoirs took, over that at the start.";
        all.push((Port::new(format!("balance.{name}"), "1", help).reported(), Shows::Balance(k)));
        for (side, place) in ["inside", "outside"].into_iter().enumerate().filter(|_| has_surface) {
            all.push((
                Port::new(format!("{place}.{name}"), "mM", "The concentration at the surface, on that side.")
                    .on_surface(),
                Shows::Wall(k, side),
            ));
        }
    }
    all
}

impl Electrodiffusion {
    /// An ion's amount, with what has left through reservoirs. `amounts` must be up to date.
    fn total(&self, k: usize) -> f64 {
        let Equations { circuit, width, .. } = &self.stepper.equations;
        let kept = self.amounts.chunks_exact(*width).zip(&circuit.open).filter(|(_, open)| !**open);
        kept.map(|(amounts, _)| amounts[k]).sum::<f64>() + self.y[self.amounts.len() + k]
    }

    fn value(&self, shows: Shows, index: usize) -> f64 {
        let equations @ Equations { materials, circuit, width, .. } = &self.stepper.equations;
        let ions = materials.ions.iter().enumerate();
        match shows {
            Shows::Unknown(k) => self.y[index * width + k],
            Shows::ChargeDensity => {
                nernst_sdk::FARADAY * ions.map(|(k, ion)| ion.valence * self.y[index * width + k]).sum::<f64>()
            }
            Shows::Voltage => equations.fall(&self.y, circuit.patches[index].walls),
            Shows::Wall(k, side) => {
                let site = circuit.patches[index].sides[side];
                let layer = equations.fall(&self.y, [circuit.patches[index].walls[side], site]);
                self.y[site * width + k] * (-materials.ions[k].valence * layer / materials.thermal_voltage).exp()
            }
            Shows::Balance(k) => {
                (self.total(k) - self.initial_totals[k])
                    / if self.initial_totals[k] > 0.0 { self.initial_totals[k] } else { 1.0 }
            }
            Shows::ChargeBalance => {
                let gained: f64 =
                    ions.clone().map(|(k, ion)| ion.valence * (self.total(k) - self.initial_totals[k])).sum();
                2.0 * gained
                    / ions
                        .map(|(k, ion)| ion.valence.abs() * self.initial_totals[k])
                        .sum::<f64>()
                        .max(f64::MIN_POSITIVE)
            }
        }
    }

    fn publish(&mut self) {
        self.stepper.equations.amounts(&self.y, &mut self.amounts);
        for port in 0..self.outputs.len() {
            let mut values = std::mem::take(&mut self.outputs[port].2);
            values.iter_mut().enumerate().for_each(|(index, value)| *value = self.value(self.outputs[port].1, index));
            self.outputs[port].2 = values;
        }
    }

    /// Reports a negative concentration: by a warning each time that it is ten times worse, since obtuse cells cause
    /// small ones that pass; and by an error once it is too large to be that.
    fn check_signs(&mut self, time: f64) -> Result<()> {
        let Equations { materials, width, .. } = &self.stepper.equations;
        let depth = |row: usize| -self.y[row] / self.stepper.scales[row];
        let rows = (0..self.positions.len()).flat_map(|site| site * width..(site + 1) * width - 1);
        let Some(row) =
            rows.filter(|&row| depth(row) > self.warned_depth).max_by(|&a, &b| depth(a).total_cmp(&depth(b)))
        else {
            return Ok(());
        };
        let ([x, y, z], name) = (self.positions[row / width], &materials.ions[row % width].name);
        let message = format!(
            "the concentration of `{name}` is negative, {:.3e} mM, at ({x:.6}, {y:.6}, {z:.6}) um and t = {time:.4e} ms; \
             the step may be too long, or the cells there obtuse",
            self.y[row]
        );
        if depth(row) > FATAL_DEPTH {
            return Err(Error::stalled(message));
        }
        self.warned_depth = FATAL_DEPTH.min(10.0 * depth(row));
        self.log.warn(message);
        Ok(())
    }
}

impl Physics for Electrodiffusion {
    fn create(settings: Settings) -> Result<Self> {
        let (mesh, metric) = settings.body()?;
        if !mesh.cell_shapes.iter().all(|&shape| nernst_sdk::cells::is_affine(shape)) {
            let message = "electrodiffusion needs a plain grid, or linear triangles or tetrahedra; set `order = 1`, and \
                           `cells = \"simplices\"` on a grid that has a `map`";
            return Err(settings.refuse("domain", message));
        }
        let materials = Materials::read(settings)?;
        // Only the pairs that an edge joins are coupled.
        let coupled = mesh.dimension() as f64 / 4f64.powi(mesh.dimension() as i32);
        ensure_room_for_pairs(settings, 500.0 * (1 + materials.ions.len()) as f64 * coupled)?;
        let circuit = Circuit::read(settings, &materials, metric)?;
        let outputs = outputs(&materials, !circuit.patches.is_empty())
            .into_iter()
            .map(|(port, shows)| (port, shows, Vec::new()))
            .collect();
        let stepper = Stepper::new(settings, Equations::new(materials, circuit))?;
        let Equations { circuit, width, pattern, .. } = &stepper.equations;
        let is_algebraic =
            |row: &usize| row % width + 1 == *width || circuit.volumes[row / width] == 0.0 || circuit.open[row / width];
        let algebraic: Vec<_> = (0..pattern.size()).filter(is_algebraic).map(|row| row as u32).collect();
        let scales = [&stepper.scales[..], &vec![f64::INFINITY; width - 1]].concat();
        let traits = SystemTraits {
            size: scales.len(),
            flags: abi::SYSTEM_STORAGE | abi::SYSTEM_STIFF,
            algebraic: &algebraic,
            scales: &scales,
        };
        Ok(Self {
            integrator: IntegratorHandle::new(settings, &INTEGRATOR, &traits)?,
            positions: mesh.positions.to_vec(),
            y: vec![0.0; scales.len()],
            amounts: vec![0.0; pattern.size()],
            initial_totals: vec![0.0; width - 1],
            log: settings.log(),
            warned_depth: REPORTED_DEPTH,
            outputs,
            stepper,
        })
    }

    fn ports(&self) -> Ports {
        let Equations { materials, circuit, .. } = &self.stepper.equations;
        let ions = materials.ions.iter().map(|ion| ion.name.as_str());
        Ports {
            inputs: if circuit.patches.is_empty() { Vec::new() } else { ion_currents::ports(ions) },
            outputs: self.outputs.iter().map(|(port, ..)| port.clone()).collect(),
        }
    }

    fn connect(&mut self, settings: Settings, wiring: &Wiring) -> Result<()> {
        let Equations { materials, circuit, .. } = &self.stepper.equations;
        let mut lines = materials.ions.iter().zip(wiring.feeds.chunks(2).skip(1));
        if let Some((ion, _)) = lines.find(|(ion, line)| ion.valence == 0.0 && line[1].connected) {
            return Err(
                settings.refuse("inputs", format!("`{}` has no charge, so it cannot carry a current", ion.name))
            );
        }
        for ((port, _, values), _) in self.outputs.iter_mut().zip(&wiring.wanted).filter(|(_, wanted)| **wanted) {
            let len = match port.space {
                abi::SPACE_GLOBAL => 1,
                abi::SPACE_SURFACE => circuit.patches.len(),
                _ => self.positions.len(),
            };
            *values = vec![0.0; len];
        }
        // The start depends on no input, so it is found once.
        self.stepper.start(&mut self.y)?;
        self.stepper.equations.amounts(&self.y, &mut self.amounts);
        self.initial_totals = (0..self.initial_totals.len()).map(|k| self.total(k)).collect();
        self.publish();
        Ok(())
    }

    fn start(&mut self, step: &Step) -> Result<()> {
        ion_currents::check_carriers(step.inputs)
    }

    fn restart(&mut self, _: &Step) -> Result<()> {
        self.integrator.restart();
        self.stepper.restart();
        Ok(())
    }

    fn advance(&mut self, step: &Step) -> Result<f64> {
        self.start(step)?;
        let mut system = Stepping {
            stepper: &mut self.stepper,
            currents: step.inputs.get(FIRST_ION..).unwrap_or_default(),
            within: step.middle(),
        };
        let taken = self.integrator.step(&mut system, step.clock.time, step.clock.dt, &mut self.y)?;
        self.publish();
        self.check_signs(step.clock.time + taken).map(|()| taken)
    }

    fn output(&self, port: usize) -> &[f64] {
        &self.outputs[port].2
    }

    fn next_edge(&self, after: f64) -> f64 {
        self.stepper
            .equations
            .circuit
            .commands
            .iter()
            .map(|command| command.next_edge(after))
            .fold(f64::INFINITY, f64::min)
    }

    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        archive.values(&mut self.y);
        self.outputs.iter_mut().for_each(|(.., values)| archive.values(values));
        self.stepper.state(archive)?;
        self.integrator.state(archive)
    }
}
