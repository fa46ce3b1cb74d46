//! A component on a short cable, with gently varying values on the inputs that it needs.

use super::{Bench, Kind, Outcome, Subject};
use crate::verify::repeatability::STEPS;
use crate::verify::{Verdict, declarations, require};
use nernst_sdk::ffi::Table;
use nernst_sdk::physics::{Clock, Feed, Input, PhysicsHandle, Port, Step, Wiring};
use nernst_sdk::{Archive, Error, Param, Result, abi};

pub(super) const KIND: Kind = Kind {
    name: abi::PhysicsV1::KIND,
    table: abi::PhysicsV1::NAME,
    declarations: ports,
    checks: &[("finite", finite)],
    subject: |bench| Ok(Box::new(Component::new(bench)?)),
};

/// In ms.
const DT: f64 = 0.025;

struct Component {
    physics: PhysicsHandle,
    sites: usize,
    wanted: Vec<bool>,
}

fn create(bench: &Bench) -> Outcome<PhysicsHandle> {
    PhysicsHandle::new(bench.settings(), &Param::text("use")).map_err(|error| bench.refused(error))
}

fn length(port: &Port, sites: usize) -> usize {
    if port.space == abi::SPACE_GLOBAL { 1 } else { sites }
}

impl Component {
    fn new(bench: &Bench) -> Outcome<Self> {
        let count = create(bench)?.ports().outputs.len();
        if count == 0 {
            return Err(bench.needs_settings());
        }
        let mut component = match Self::connected(create(bench)?, bench, vec![true; count]) {
            Ok(component) => component,
            Err(refusal) => {
                // Some outputs exist only with certain keys, and it may refuse to give those.
                let alone = |port| Ok(Self::connected(create(bench)?, bench, (0..count).map(|k| k == port).collect()));
                let wanted =
                    (0..count).map(|port| alone(port).map(|made| made.is_ok())).collect::<Outcome<Vec<_>>>()?;
                let retried =
                    if wanted.contains(&true) { Self::connected(create(bench)?, bench, wanted) } else { Err(refusal) };
                retried.map_err(|error| bench.refused(error))?
            }
        };
        component.call(0.0, 0.0, PhysicsHandle::start)?;
        Ok(component)
    }

    fn connected(mut physics: PhysicsHandle, bench: &Bench, wanted: Vec<bool>) -> Result<Self> {
        let feed = |port: &Port| Feed {
            connected: !port.is(abi::PORT_OPTIONAL),
            constant: false,
            unit: if port.unit.is_empty() { "1".into() } else { port.unit.clone() },
        };
        let wiring = Wiring { feeds: physics.ports().inputs.iter().map(feed).collect(), wanted, usual_step: DT };
        physics.connect(bench.settings(), &wiring)?;
        Ok(Self { physics, sites: bench.settings().mesh().site_count(), wanted: wiring.wanted })
    }

    fn call<T>(&mut self, time: f64, dt: f64, method: fn(&mut PhysicsHandle, &Step) -> Result<T>) -> Result<T> {
        let values = |port: &Port| -> Vec<f64> {
            let level = if port.unit == "mV" { -65.0 } else { 1.0 };
            let sites = if port.is(abi::PORT_OPTIONAL) { 0 } else { length(port, self.sites) };
            (0..sites).map(|site| level * (1.0 + 0.1 * (5.0 * time + site as f64).sin())).collect()
        };
        let values: Vec<_> = self.physics.ports().inputs.iter().map(values).collect();
        let inputs: Vec<_> = values.iter().map(|values| Input::held(values)).collect();
        let clock = Clock { time, dt, held_from: time + dt, held_until: time + dt };
        method(&mut self.physics, &Step { clock, inputs: &inputs })
    }

    fn outputs(&self) -> impl Iterator<Item = (&Port, &[f64])> {
        let ports = self.physics.ports().outputs.iter().enumerate().filter(|(index, _)| self.wanted[*index]);
        ports.map(|(index, port)| (port, self.physics.output(index)))
    }

    fn values(&self) -> Vec<f64> {
        self.outputs().flat_map(|(_, values)| values).copied().collect()
    }
}

impl Subject for Component {
    /// The outputs before the step count too: a restored component is read before it is advanced.
    fn step(&mut self, index: usize) -> Result<Vec<f64>> {
        let (before, end) = (self.values(), (index + 1) as f64 * DT);
        let mut time = index as f64 * DT;
        while time < end {
            let edge = self.physics.next_edge(time);
            let until = edge.min(end);
            let taken = self.call(time, until - time, PhysicsHandle::advance)?;
            if !(edge > time && taken > 0.0 && taken <= until - time) {
                return Err(Error::failed(format!(
                    "at {time} ms its next edge is {edge} ms, and it stepped {taken} ms"
                )));
            }
            time = if taken == until - time { until } else { time + taken };
            if time == edge {
                self.call(time, 0.0, PhysicsHandle::restart)?;
            }
        }
        Ok([before, self.values()].concat())
    }

    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        self.physics.state(archive)
    }
}

fn ports(bench: &Bench) -> Outcome<()> {
    let physics = create(bench)?;
    let (inputs, outputs) = (&physics.ports().inputs, &physics.ports().outputs);
    [inputs, outputs]
        .iter()
        .try_for_each(|ports| declarations::distinct(ports.iter().map(|port| port.name.as_str())))?;
    let mut with_units = inputs.iter().filter(|port| !port.unit.is_empty()).chain(outputs);
    with_units.try_for_each(|port| declarations::unit(&port.name, &port.unit).map(drop))
}

fn finite(bench: &Bench) -> Outcome {
    let mut component = Component::new(bench)?;
    for index in 0..=STEPS {
        for (port, values) in component.outputs() {
            let (name, due) = (&port.name, length(port, component.sites));
            require(values.len() == due, || format!("`{name}` has {} values where {due} are due", values.len()))?;
            if let Some(value) = values.iter().find(|value| value.is_nan() || value.abs() > port.limit) {
                return Err(Verdict::Failed(format!("`{name}` is {value} after {index} steps")));
            }
        }
        component.step(index)?;
    }
    Ok(String::new())
}
