//! A volume conductor: -div(sigma grad phi) = the current that electrodes and cells put in.
//!
//! It is linear, so each electrode's field is found once, and a step only adds them up.

use nernst_sdk::cells::{Metric, Point, difference, dot};
use nernst_sdk::energy::Vector;
use nernst_sdk::fem::{Block, Boundary, Conditions, Form, Shape, Terms, Unknowns, Weights};
use nernst_sdk::memory::ensure_room_for_pairs;
use nernst_sdk::methods::SolverHandle;
use nernst_sdk::physics::{Physics, Port, Ports, Step};
use nernst_sdk::{Archive, Mesh, Param, Plugin, Result, Selection, Settings, Waveform};

const CONDUCTIVITY: Param = Param::field("conductivity", "S/m").positive().doc("It may vary with position or region.");
const ANISOTROPY: Param = Param::list("anisotropy").doc("Factors on the conductivity along x, y and z; 1 if left out.");
const GROUND: Param = Param::list("ground").doc("The boundaries that are held at 0.");
const OPEN: Param =
    Param::list("open").doc("The boundaries beyond which the medium goes on for ever. Others insulate.");
const ELECTRODES: Param = Param::list("electrodes").doc(
    "Currents, each with `holding` and `pulses` as a stimulus has: `at` a point, over a `boundary` or in a `region`.",
);
const AT: Param = Param::list("electrodes.at").doc("The coordinates of a point source.");
const BOUNDARY: Param =
    Param::list("electrodes.boundary").doc("It names the boundaries over which the current is spread evenly.");
const SOLVER: Param = Param::plugin("solver").default("sparse-cholesky").doc("The linear solver.");

/// 1 S/m in uA/(mV um).
const SIEMENS_PER_METRE: f64 = 1e-3;
const RATES: Weights = Weights { storage: 0.0, rate: 1.0 };

struct Electrode {
    waveform: Waveform,
    /// In uA.
    current: f64,
    /// The potential at each site for 1 uA.
    field: Vec<f64>,
}

/// The factored equations.
struct Medium {
    unknowns: Unknowns,
    solver: SolverHandle,
    grounded: Vec<usize>,
    right: Vec<f64>,
    solution: Vec<f64>,
}

impl Medium {
    /// Finds the potential at each site from the current into each.
    fn solve(&mut self, currents: impl Iterator<Item = f64>, potential: &mut [f64]) -> Result<()> {
        (0..).zip(currents).for_each(|(site, current)| self.right[self.unknowns.of_site(site).start] = current);
        self.grounded.iter().for_each(|&row| self.right[row] = 0.0);
        self.solution.fill(0.0);
        self.solver.solve(&self.right, &mut self.solution)?;
        self.unknowns.read(&self.solution, 0, potential);
        Ok(())
    }
}

pub struct Conductor {
    medium: Medium,
    volumes: Vec<f64>,
    electrodes: Vec<Electrode>,
    potential: Vec<f64>,
}

impl Plugin for Conductor {
    const NAME: &str = "conductor";
    const SUMMARY: &str = "The potential in a resistive volume, from electrodes and from cells.";

    fn parameters() -> Vec<Param<'static>> {
        vec![CONDUCTIVITY, ANISOTROPY, GROUND, OPEN, ELECTRODES, AT, BOUNDARY, SOLVER]
    }
}

/// Each site's share of a point source, if the mesh holds the point.
fn point_shares(mesh: &Mesh, point: Point) -> Option<Vec<f64>> {
    mesh.filling().into_iter().find_map(|cell| {
        let nodes: Vec<_> = mesh.cell(cell).iter().map(|&site| mesh.positions[site as usize]).collect();
        let square = |to: Point| dot(difference(to, nodes[0]), difference(to, nodes[0]));
        let (reach, shape) =
            (nodes.iter().copied().map(square).fold(0.0, f64::max), Shape::of(mesh.cell_shapes[cell as usize]));
        let (_, at, _) = (square(point) <= 2.0 * reach)
            .then(|| shape.locate(&nodes, point))
            .filter(|found| found.2 <= 1e-9 * reach.sqrt())?;
        let mut shares = vec![0.0; mesh.site_count()];
        mesh.cell(cell).iter().zip(shape.functions(at)).for_each(|(&site, [value, ..])| shares[site as usize] = value);
        Some(shares)
    })
}

/// Each site's share of an electrode's current.
fn shares(settings: Settings, table: Settings, unknowns: &Unknowns) -> Result<Vec<f64>> {
    let (mesh, mut shares) = (settings.mesh(), vec![0.0; unknowns.len()]);
    if table.has(&AT) {
        let mut point = [0.0; 3];
        point
            .iter_mut()
            .zip(table.list(&AT)?)
            .try_for_each(|(x, item)| item.number(&Param::number("", "um")).map(|value| *x = value))?;
        return point_shares(&mesh, point)
            .ok_or_else(|| table.refuse(AT.key(), "this point lies outside the conductor"));
    } else if table.has(&BOUNDARY) {
        let (mut conditions, zeros, mut loads) = (Conditions::default(), shares.clone(), shares.clone());
        let even = |terms: &mut Terms| {
            terms.source(0, 1.0.into());
            Ok(())
        };
        Form::new(settings, &mut conditions, Boundary::blocks(table, &BOUNDARY)?, even)?.add_residual(
            unknowns,
            &conditions,
            &zeros,
            RATES,
            &mut loads,
        )?;
        unknowns.read(&loads, 0, &mut shares);
    } else if let Selection::Region(sites, fractions) = table.select()? {
        sites
            .iter()
            .zip(fractions)
            .for_each(|(&site, fraction)| shares[site as usize] = fraction * mesh.measures[site as usize]);
    }
    match shares.iter().sum::<f64>() {
        0.0 => Err(table.refuse("", "give the electrode an `at`, a `boundary`, or a `region` that has cells")),
        total => Ok(shares.iter().map(|share| share / total).collect()),
    }
}

/// `centre` is where the current spreads from, as seen from far away.
fn medium(settings: Settings, unknowns: Unknowns, centre: Point) -> Result<Medium> {
    let (mesh, mut conditions, mut factors) = (settings.mesh(), Conditions::default(), [1.0; 3]);
    for (factor, item) in factors.iter_mut().zip(settings.list(&ANISOTROPY)?) {
        *factor = item.number(&Param::number("", "1").positive())?;
    }
    let mut forms = vec![Form::new(settings, &mut conditions, Block::filling(&mesh), |terms| {
        let (gradient, sigma) = (terms.gradient(0), SIEMENS_PER_METRE * terms.parameter(&CONDUCTIVITY)?);
        terms.flux(0, Vector::from_fn(|axis| -sigma * factors[axis] * gradient.0[axis]));
        Ok(())
    })?];
    if settings.has(&OPEN) {
        if mesh.dimension() < 3 && !mesh.metric.is_some_and(|metric| metric.axisymmetric) {
            return Err(
                settings.refuse(OPEN.name, "in a plane or a line the potential does not vanish far away; use `ground`")
            );
        }
        // Far away phi falls as 1/r, with r measured so that the medium is isotropic.
        forms.push(Form::new(settings, &mut conditions, Boundary::blocks(settings, &OPEN)?, |terms| {
            let (position, sigma) = (terms.position(), SIEMENS_PER_METRE * terms.parameter(&CONDUCTIVITY)?);
            let arm = Vector::from_fn(|axis| position.0[axis] - centre[axis]);
            let square = arm.dot(Vector::from_fn(|axis| arm.0[axis] / factors[axis]));
            let outflow = sigma * arm.dot(terms.normal()).max(0.0) / square * terms.value(0);
            terms.source(0, -outflow);
            Ok(())
        })?);
    } else if !settings.has(&GROUND) {
        return Err(settings.refuse("", "the current has no way out; name a boundary under `ground` or `open`"));
    }
    if !conditions.arguments.is_empty() {
        return Err(
            settings.refuse(CONDUCTIVITY.name, "the conductivity may vary with position, but not with an input")
        );
    }
    let grounds = if settings.has(&GROUND) { Boundary::read(settings, &GROUND)? } else { Vec::new() };
    let mut grounded: Vec<_> =
        grounds.iter().flat_map(|own| &own.sites).map(|&site| unknowns.of_site(site).start).collect();
    grounded.sort_unstable();
    let (pattern, zeros) = (unknowns.pattern(&mesh, true), vec![0.0; unknowns.len()]);
    let mut values = vec![0.0; pattern.len()];
    forms
        .iter_mut()
        .try_for_each(|form| form.add_jacobian((&unknowns, &pattern), &conditions, &zeros, RATES, &mut values))?;
    for (value, (row, column)) in values.iter_mut().zip(pattern.entries()) {
        if row != column && [row, column].iter().any(|own| grounded.binary_search(own).is_ok()) {
            *value = 0.0;
        }
    }
    let mut solver = SolverHandle::new(settings, &SOLVER, &pattern)?;
    solver
        .factor(&values)
        .map_err(|error| settings.refuse("", format!("some part of the conductor has no way to ground: {error}")))?;
    Ok(Medium { unknowns, solver, grounded, right: zeros.clone(), solution: zeros })
}

impl Conductor {
    /// `within` tells which side of an edge is meant.
    fn update(&mut self, step: &Step, within: f64) -> Result<()> {
        let (cells, mut changed) = (step.inputs[0], false);
        for Electrode { waveform, current, .. } in &mut self.electrodes {
            let now = waveform.held(&step.clock, within);
            changed |= std::mem::replace(current, now).to_bits() != now.to_bits();
        }
        if cells.is_connected() {
            let currents = self.volumes.iter().enumerate().map(|(site, volume)| volume * cells.value(site, step.end()));
            self.medium.solve(currents, &mut self.potential)?;
        } else if changed {
            self.potential.fill(0.0);
        } else {
            return Ok(());
        }
        for Electrode { current, field, .. } in &self.electrodes {
            self.potential.iter_mut().zip(field).for_each(|(potential, field)| *potential += current * field);
        }
        Ok(())
    }
}

impl Physics for Conductor {
    fn create(settings: Settings) -> Result<Self> {
        let (mesh, Metric { axisymmetric: is_turned, .. }) = settings.body()?;
        ensure_room_for_pairs(settings, 30.0)?;
        let (unknowns, tables) = (Unknowns::new(&mesh, 1, 0), settings.list(&ELECTRODES)?);
        let sources = tables.iter().map(|&table| shares(settings, table, &unknowns)).collect::<Result<Vec<_>>>()?;
        let weights = if sources.is_empty() { &[mesh.measures.to_vec()][..] } else { &sources };
        let moment = |of: &dyn Fn(&Point) -> f64| {
            weights.iter().flat_map(|own| own.iter().zip(mesh.positions)).map(|(w, at)| w * of(at)).sum::<f64>()
        };
        let centre =
            std::array::from_fn(
                |axis| if is_turned && axis > 0 { 0.0 } else { moment(&|at| at[axis]) / moment(&|_| 1.0) },
            );
        let (mut medium, potential) = (medium(settings, unknowns, centre)?, vec![0.0; mesh.site_count()]);
        let mut electrodes = Vec::new();
        for (table, shares) in tables.into_iter().zip(sources) {
            let mut field = potential.clone();
            medium.solve(shares.into_iter(), &mut field)?;
            electrodes.push(Electrode { waveform: Waveform::read(table, "uA")?, current: 0.0, field });
        }
        Ok(Self { medium, volumes: mesh.measures.to_vec(), electrodes, potential })
    }

    fn ports(&self) -> Ports {
        let source = Port::new("source", "uA/um^3", "The current that cells put in, per volume.").optional();
        Ports { inputs: vec![source], outputs: vec![Port::new("potential", "mV", "The potential.")] }
    }

    fn start(&mut self, step: &Step) -> Result<()> {
        self.restart(step)
    }

    fn restart(&mut self, step: &Step) -> Result<()> {
        self.update(step, step.clock.time)
    }

    fn advance(&mut self, step: &Step) -> Result<f64> {
        self.update(step, step.middle()).map(|()| step.clock.dt)
    }

    fn output(&self, _: usize) -> &[f64] {
        &self.potential
    }

    fn next_edge(&self, after: f64) -> f64 {
        self.electrodes.iter().map(|electrode| electrode.waveform.next_edge(after)).fold(f64::INFINITY, f64::min)
    }

    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        archive.values(&mut self.potential);
        self.electrodes.iter_mut().for_each(|electrode| archive.number(&mut electrode.current));
        Ok(())
    }
}
