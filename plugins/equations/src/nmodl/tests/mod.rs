//! Files go in as text and run on a few sites, with no host. Whole models are tested through the binary.

mod events;
mod language;
mod methods;
mod refusals;

use crate::compiled::{Job, Kernels};
use nernst_sdk::symbolic::ir::Input;
use nernst_sdk::symbolic::vm::{Sites, Target};
use nernst_sdk::{Result, abi};
use std::path::Path;

/// The data of a few sites, each held at its own voltage.
struct Data {
    voltage: Vec<f64>,
    /// By the model's index of a variable, its column.
    column_of: Vec<usize>,
    columns: Vec<Vec<f64>>,
    uniform: Vec<bool>,
    /// Time, step and weight.
    scalars: [f64; 3],
    rows: Vec<f64>,
    sums: [Vec<f64>; 2],
}

impl Sites for Data {
    fn count(&self) -> usize {
        self.voltage.len()
    }

    fn is_uniform(&self, input: Input) -> bool {
        if let Input::Variable(index) = input { self.uniform[self.column_of[index]] } else { input != Input::Voltage }
    }

    fn read(&self, input: Input) -> &[f64] {
        match input {
            Input::Voltage => &self.voltage,
            Input::Variable(index) => &self.columns[self.column_of[index]],
            Input::Time => &self.scalars[0..],
            Input::Step => &self.scalars[1..],
            Input::Weight => &self.scalars[2..],
        }
    }

    fn write(&mut self, target: Target) -> &mut [f64] {
        match target {
            Target::Variable(index) => &mut self.columns[self.column_of[index]],
            Target::Row(row) | Target::AddToRow(row) => &mut self.rows[row * self.voltage.len()..],
            Target::AddToSlope => &mut self.sums[0],
            Target::AddToOffset | Target::Fault => &mut self.sums[1],
        }
    }
}

struct Patch {
    kernels: Kernels,
    data: Data,
}

fn compile(source: &str) -> Result<Kernels> {
    super::compile(source, Path::new("test.mod")).map(|(model, _)| Kernels::new(model))
}

impl Patch {
    fn start(source: &str, voltage: &[f64]) -> Result<Self> {
        let kernels = compile(source)?;
        let (variables, count) = (&kernels.info.variables, voltage.len());
        let start = |variable: &nernst_sdk::mechanism::Variable| match variable.role {
            abi::ROLE_PARAMETER => variable.fallback.as_ref().unwrap().split(' ').next().unwrap().parse().unwrap(),
            abi::ROLE_TEMPERATURE => 16.0,
            abi::ROLE_ION_CURRENT => -500.0,
            _ => 2.0,
        };
        let data = Data {
            voltage: voltage.into(),
            column_of: kernels.columns.clone(),
            columns: variables.iter().map(|variable| vec![start(variable); count]).collect(),
            uniform: variables.iter().map(|variable| !variable.is_written()).collect(),
            scalars: [0.0; 3],
            rows: vec![0.0; 16 * count],
            sums: [vec![0.0; count], vec![0.0; count]],
        };
        let mut patch = Patch { kernels, data };
        patch.run(Job::Start).map(|()| patch)
    }

    fn at(source: &str, voltage: f64) -> Self {
        Self::start(source, &[voltage]).unwrap()
    }

    fn run(&mut self, job: Job) -> Result<()> {
        self.kernels.run(job, &mut self.data)
    }

    fn names(&self, role: u32) -> Vec<&str> {
        self.kernels.info.variables.iter().filter(|it| it.role == role).map(|it| it.name.as_str()).collect()
    }

    fn values(&self, name: &str) -> &[f64] {
        &self.data.columns[self.kernels.info.variables.iter().position(|it| it.name == name).expect(name)]
    }

    fn value(&self, name: &str) -> f64 {
        self.values(name)[0]
    }

    /// Moves the gates as a membrane would, and then the rest.
    fn step(&mut self, dt: f64) -> Result<()> {
        self.data.scalars = [self.data.scalars[0] + dt, dt, 0.0];
        self.run(Job::Gates)?;
        let Data { columns, rows, voltage, .. } = &mut self.data;
        let gates = columns.iter_mut().zip(&self.kernels.info.variables).filter(|(_, it)| it.role == abi::ROLE_GATE);
        for ((values, _), rates) in gates.zip(rows.chunks(2 * voltage.len())) {
            for (site, y) in values.iter_mut().enumerate() {
                let (alpha, total) = (rates[site], rates[voltage.len() + site]);
                *y += (alpha / total - *y) * -(-total * dt).exp_m1();
            }
        }
        self.run(Job::Advance)
    }

    fn receive(&mut self, weight: f64) {
        self.data.scalars[2] = weight;
        self.run(Job::Receive).unwrap();
    }

    /// The total current at the first site, and its slope.
    fn current(&mut self) -> (f64, f64) {
        self.data.sums.iter_mut().for_each(|sum| sum.fill(0.0));
        self.run(Job::TotalCurrent).unwrap();
        let [slope, offset] = [0, 1].map(|part| self.data.sums[part][0]);
        (slope * self.data.voltage[0] + offset, slope)
    }
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{found} is not {expected}");
}
