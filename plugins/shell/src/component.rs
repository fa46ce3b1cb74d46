//! The shell as the schedule sees it: an equilibrium at the end of each step.

use crate::body::Body;
use crate::equilibrium::{Equilibrium, Filling, Reference};
use crate::loads::{self, Load};
use crate::outputs::Outputs;
use crate::supports::{self, Supports};
use nernst_sdk::energy::{Carrier, Material, Order};
use nernst_sdk::memory::ensure_room_for_pairs;
use nernst_sdk::methods::{Newton, Nonlinear, SolverHandle};
use nernst_sdk::physics::{Input, Physics, Port, Ports, Step, Wiring};
use nernst_sdk::spline::{Patch, Quadrature, Sites};
use nernst_sdk::{Archive, Error, Param, Plugin, Result, Settings, abi};

const ENERGIES: Param = Param::list("energies").doc("The energies per reference area, which add.");
const LINEAR: Param = Param::flag("linear")
    .default("false")
    .doc("Solve with the tangent of the reference state; all loads are then dead.");
const SOLVER: Param = Param::plugin("solver")
    .default("sparse-cholesky")
    .doc("`multifrontal` by default where the volume is given, or a pressure acts beside a free edge.");
const TOLERANCE: Param = Param::number("tolerance", "1")
    .default("1e-8")
    .range(1e-14, 0.1)
    .doc("Newton's last update, relative to the displacement plus a tenth of the surface's size.");

const PRESSURE: usize = 0;
const VOLUME: usize = 1;
/// The inputs that the laws ask for come after those.
const FIRST_FIELD: usize = 2;
/// How often a step that finds no equilibrium is halved.
const MOST_HALVINGS: i32 = 10;

/// What exists once the inputs are known.
struct Solver {
    equilibrium: Equilibrium,
    newton: Newton,
    /// Only if the shell is linear.
    reference: Option<Reference>,
    scales: Vec<f64>,
    x: Vec<f64>,
    /// How the unknowns changed in the last step, per unit of its length.
    trend: Vec<f64>,
    trial: Vec<f64>,
    residual: Vec<f64>,
    /// The updates and the factorisations so far.
    work: [f64; 2],
}

pub struct Shell {
    unwired: Option<(Body, Supports)>,
    solver: Option<Solver>,
    sites: Sites,
    size: f64,
    loads: Vec<Load>,
    inputs: Vec<Port>,
    outputs: Outputs,
    scratch: Vec<f64>,
}

impl Plugin for Shell {
    const NAME: &str = "shell";
    const SUMMARY: &str = "A thin shell or membrane in equilibrium: geometrically exact Kirchhoff-Love, on a spline.";

    fn parameters() -> Vec<Param<'static>> {
        [&[ENERGIES][..], &supports::PARAMETERS, &loads::PARAMETERS, &[LINEAR, SOLVER, TOLERANCE]].concat()
    }
}

impl Solver {
    fn new(settings: Settings, equilibrium: Equilibrium, size: f64) -> Result<Self> {
        let (pattern, held) = (&equilibrium.pattern, equilibrium.held());
        let key = if equilibrium.has_minimum() { SOLVER } else { SOLVER.default("multifrontal") };
        let mut newton =
            Newton::new(SolverHandle::new(settings, &key, pattern)?, pattern, settings.number(&TOLERANCE)?);
        newton = newton.holding(pattern, held.clone().map(|row| row as u32).collect());
        let zeros = vec![0.0; pattern.size()];
        Ok(Self {
            newton: if equilibrium.has_minimum() { newton } else { newton.damped() },
            reference: settings.flag(&LINEAR)?.then(|| Reference::new(pattern)),
            // The pressure follows the displacements.
            scales: (0..zeros.len()).map(|row| if row < held.end { 0.1 * size } else { f64::INFINITY }).collect(),
            x: zeros.clone(),
            trend: zeros.clone(),
            trial: zeros.clone(),
            residual: zeros,
            work: [0.0; 2],
            equilibrium,
        })
    }

    /// Finds the equilibrium a `length` further on, and accepts it.
    fn solve(&mut self, length: f64) -> Result<()> {
        let Self { equilibrium, newton, scales, x, trend, trial, residual, work, .. } = self;
        trial.iter_mut().zip(&*x).zip(&*trend).for_each(|((trial, x), trend)| *trial = x + length * trend);
        let outcome = match &mut self.reference {
            Some(reference) => reference.linearise(equilibrium, trial).and_then(|mut linear| {
                newton.solve(&mut linear, scales, trial)?;
                linear.residual(trial, residual)
            }),
            None => newton.solve(equilibrium, scales, trial).and_then(|_| equilibrium.residual(trial, residual)),
        };
        *work = [work[0] + newton.update_sizes().len() as f64, work[1] + newton.factorisations() as f64];
        outcome?;
        if self.reference.is_some() {
            equilibrium.deform(trial, true)?;
        }
        let Equilibrium { body, time, dt, .. } = equilibrium;
        if body.laws.ages() {
            body.laws.commit(*time, *dt, Order::Gradient)?;
        }
        body.normals.iter_mut().zip(&body.shapes).for_each(|(normal, shape)| *normal = shape.normal);
        trend.iter_mut().zip(&*trial).zip(&*x).for_each(|((trend, new), old)| *trend = (new - old) / length);
        std::mem::swap(x, trial);
        Ok(())
    }
}

impl Shell {
    fn solver(&mut self) -> Result<&mut Solver> {
        self.solver.as_mut().ok_or_else(|| Error::failed("the component has not been connected"))
    }

    /// Sets the inputs to those at `time`, and the loads and prescribed values to `share` of theirs.
    fn apply(&mut self, inputs: &[Input], time: f64, dt: f64, share: f64) -> Result<()> {
        let Some(Solver { equilibrium, .. }) = &mut self.solver else { return Ok(()) };
        let arguments = equilibrium.body.laws.arguments.iter_mut().rev();
        for (input, argument) in inputs[FIRST_FIELD..].iter().rev().zip(arguments) {
            self.sites.to_points(input.at(time, &mut self.scratch), argument);
        }
        equilibrium.filling = match equilibrium.filling {
            Filling::Nothing => Filling::Nothing,
            Filling::Pressure(_) => Filling::Pressure(share * inputs[PRESSURE].value(0, time)),
            Filling::Swept(_) => {
                Filling::Swept(share * (inputs[VOLUME].value(0, time) - equilibrium.body.reference_volume))
            }
        };
        (equilibrium.time, equilibrium.dt) = (time, dt);
        equilibrium.loads.fill(0.0);
        self.loads
            .iter_mut()
            .for_each(|load| load.add(&mut equilibrium.body.quadrature, time, share, &mut equilibrium.loads));
        equilibrium.supports.evaluate(time, &mut equilibrium.targets)?;
        equilibrium.targets.iter_mut().for_each(|target| *target *= share);
        Ok(())
    }

    /// Moves on by `length`, or by the first half, quarter and so on of it that has an equilibrium; and says how far.
    /// `apply` sets the loads for a length.
    fn proceed(&mut self, length: f64, apply: impl Fn(&mut Self, f64) -> Result<()>) -> Result<f64> {
        let mut halvings = 0;
        loop {
            let part = length * 0.5f64.powi(halvings);
            apply(self, part)?;
            let solver = self.solver()?;
            match solver.solve(part) {
                Err(error) if error.is_stalled() && halvings < MOST_HALVINGS => halvings += 1,
                outcome => return outcome.map(|()| part),
            }
            // A trend that misleads twice is given up.
            if halvings > 1 {
                solver.trend.fill(0.0);
            }
        }
    }

    fn publish(&mut self) {
        if let Some(Solver { equilibrium, x, work, .. }) = &self.solver {
            self.outputs.publish(equilibrium, x, &self.sites, *work);
        }
    }
}

impl Physics for Shell {
    fn create(settings: Settings) -> Result<Self> {
        let mesh = settings.mesh();
        let patch = Patch::from_attributes(|name| mesh.attribute(name))
            .ok_or_else(|| settings.refuse("domain", "a shell needs a `spline` as its domain"))?;
        if patch.smoothness() < 1 || patch.bases[0].degree < 2 {
            let remedy = "it needs a `degree` of at least 2, and no knot repeated that often; a whole NURBS circle \
                          has such joints";
            return Err(settings.refuse("domain", format!("a shell's surface must have a continuous slope: {remedy}")));
        }
        ensure_room_for_pairs(settings, 250.0)?;
        let carrier = Carrier { per_area: true, space: abi::SPACE_SITES };
        let material = Material::new(&Material::entries(settings, &ENERGIES)?, carrier)?;
        let (quadrature, sites) = (Quadrature::new(&patch, 6), Sites::new(&patch, mesh.ranks));
        let (supports, loads) =
            (Supports::read(settings, &patch)?, Load::read_all(settings, &patch, quadrature.areas.len())?);
        let body = Body::new(quadrature, &sites, material, supports.is_sealed)?;
        let mut inputs = vec![
            Port::new("pressure", "Pa", "It follows the surface, and pushes along the normal.").global().optional(),
            Port::new("volume", "um^3", "The enclosed volume, which the pressure then holds.").global().optional(),
        ];
        inputs.extend(
            body.laws.others().iter().map(|other| Port::new(&other.name, &other.unit, "An energy depends on it.")),
        );
        Ok(Self {
            outputs: Outputs::new(&supports, body.shapes.len()),
            unwired: Some((body, supports)),
            solver: None,
            size: patch.size(),
            scratch: Vec::with_capacity(mesh.site_count()),
            sites,
            loads,
            inputs,
        })
    }

    fn ports(&self) -> Ports {
        Ports { inputs: self.inputs.clone(), outputs: self.outputs.ports() }
    }

    fn connect(&mut self, settings: Settings, wiring: &Wiring) -> Result<()> {
        let Some((body, supports)) = self.unwired.take() else { return Ok(()) };
        let filling = match [PRESSURE, VOLUME].map(|port| wiring.feeds[port].connected) {
            [true, true] => return Err(settings.refuse("inputs", "give the `pressure` or the `volume`, not both")),
            [_, true] if !supports.is_sealed => {
                return Err(settings.refuse("inputs", "a surface with a free edge encloses no `volume`"));
            }
            [_, true] => Filling::Swept(0.0),
            [true, _] => Filling::Pressure(0.0),
            _ => Filling::Nothing,
        };
        self.solver = Some(Solver::new(settings, Equilibrium::new(body, supports, filling), self.size)?);
        self.outputs.allocate(&wiring.wanted, settings.mesh().site_count());
        // Components that start earlier find the reference shape here.
        self.publish();
        Ok(())
    }

    fn start(&mut self, step: &Step) -> Result<()> {
        let solver = self.solver()?;
        solver.equilibrium.body.reset();
        solver.newton.forget();
        [&mut solver.x[..], &mut solver.trend, &mut solver.work].into_iter().for_each(|values| values.fill(0.0));
        let (mut reached, mut stride) = (0.0, 1.0f64);
        while reached < 1.0 {
            let apply = |shell: &mut Self, part: f64| shell.apply(step.inputs, step.clock.time, 0.0, reached + part);
            let failure = |error: Error| {
                error.within(format_args!("no equilibrium beyond {:.1} % of the loads", 100.0 * reached))
            };
            stride = self.proceed(stride.min(1.0 - reached), apply).map_err(failure)?;
            if stride < 0.5f64.powi(2 * MOST_HALVINGS) {
                return Err(failure(Error::stalled("the shell may buckle or burst there")));
            }
            (reached, stride) = (reached + stride, 2.0 * stride);
        }
        self.solver()?.trend.fill(0.0);
        self.publish();
        Ok(())
    }

    fn restart(&mut self, _: &Step) -> Result<()> {
        self.solver()?.trend.fill(0.0);
        Ok(())
    }

    fn advance(&mut self, step: &Step) -> Result<f64> {
        let apply = |shell: &mut Self, part: f64| shell.apply(step.inputs, step.clock.time + part, part, 1.0);
        let taken = self.proceed(step.clock.dt, apply).map_err(|error| error.within("no equilibrium follows"))?;
        self.publish();
        Ok(taken)
    }

    fn output(&self, port: usize) -> &[f64] {
        self.outputs.values(port)
    }

    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        self.outputs.state(archive);
        let Solver { equilibrium, newton, x, trend, work, .. } = self.solver()?;
        [x, trend, &mut work[..], equilibrium.body.normals.as_flattened_mut()]
            .into_iter()
            .for_each(|all| archive.values(all));
        equilibrium.body.laws.state(archive);
        newton.state(archive)
    }
}
