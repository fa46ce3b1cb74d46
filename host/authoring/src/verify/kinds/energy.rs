//! A constitutive law, at single points.

use super::{Bench, Kind, Outcome, Subject, Verdict};
use crate::verify::{declarations, require};
use nernst_sdk::energy::{Carrier, DILATATION, GRAD_U, METRIC, Material, Order, Role};
use nernst_sdk::ffi::Table;
use nernst_sdk::{Archive, Result, abi};

pub(super) const KIND: Kind = Kind {
    name: abi::EnergyV1::KIND,
    table: abi::EnergyV1::NAME,
    declarations: |bench| {
        let law = Law::new(bench)?;
        law.material.arguments().iter().try_for_each(|one| declarations::unit(&one.name, &one.unit).map(drop))?;
        bench.refuse_unread()
    },
    checks: &[("derivatives", derivatives), ("frame-indifference", frame_indifference), ("reference", reference)],
    subject: |bench| Ok(Box::new(Law::new(bench)?)),
};

type Matrix = [[f64; 3]; 3];

/// The length of a step, in ms.
const DT: f64 = 50.0;

struct Law {
    material: Material,
    history: Vec<f64>,
}

/// The value, the gradient and the Hessian by rows.
struct Results(f64, Vec<f64>, Vec<Vec<f64>>);

/// An argument's value in the reference state. One that is not a strain is given a plain one.
fn resting(name: &str) -> f64 {
    match METRIC.iter().position(|&part| part == name) {
        Some(part) => f64::from(part != 1),
        None if name == DILATATION || GRAD_U.contains(&name) => 0.0,
        None => 0.4,
    }
}

fn largest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().map(|value| value.abs()).max_by(f64::total_cmp).unwrap_or_default()
}

impl Law {
    /// Makes it for a solid, or else for a surface.
    fn new(bench: &Bench) -> Outcome<Self> {
        let make = |per_area| Material::new(&[bench.settings()], Carrier { per_area, space: abi::SPACE_SITES });
        let mut material = make(false).or_else(|error| make(true).map_err(|_| bench.refused(error)))?;
        let arguments = material.arguments().to_vec();
        material.bind(&arguments.iter().map(|one| (&*one.name, &*one.unit, Role::Variable)).collect::<Vec<_>>())?;
        Ok(Self { history: material.initial_history().to_vec(), material })
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.material.arguments().iter().map(|argument| argument.name.as_str())
    }

    /// The arguments at a displacement gradient.
    fn strained(&self, h: Matrix) -> Vec<f64> {
        let f = |i: usize, j: usize| h[i % 3][j % 3] + f64::from(i % 3 == j % 3);
        let volume: f64 = (0..3).map(|j| f(0, j) * (f(1, j + 1) * f(2, j + 2) - f(1, j + 2) * f(2, j + 1))).sum();
        let dilatation = if self.material.is_small_strain() { h[0][0] + h[1][1] + h[2][2] } else { volume - 1.0 };
        let value = |name: &str| match GRAD_U.iter().position(|&known| known == name) {
            Some(k) => h[k / 3][k % 3],
            None if name == DILATATION => dilatation,
            None => resting(name),
        };
        self.names().map(value).collect()
    }

    /// Arguments with no symmetry, of this index.
    fn general(&self, index: usize) -> Vec<f64> {
        self.names().zip(1..).map(|(name, k)| resting(name) + 0.15 * ((k * k + 7 * index * k) as f64).sin()).collect()
    }

    fn at(&mut self, arguments: &[f64], accept: bool) -> Result<Results> {
        let material = &mut self.material;
        arguments.iter().enumerate().for_each(|(k, &value)| material.argument(k)[0] = value);
        self.history.iter().enumerate().for_each(|(k, &value)| material.history(k)[0] = value);
        material.evaluate_with_history(&[0], DT, Order::Hessian)?;
        if accept {
            self.history.iter_mut().enumerate().for_each(|(k, value)| *value = material.new_history(k)[0]);
        }
        let all = || 0..arguments.len();
        let hessian = all().map(|k| all().map(|l| material.hessian(k, l)[0]).collect()).collect();
        Ok(Results(material.value()[0], all().map(|k| material.gradient(k)[0]).collect(), hessian))
    }
}

impl Subject for Law {
    fn step(&mut self, index: usize) -> Result<Vec<f64>> {
        let Results(value, gradient, hessian) = self.at(&self.general(index), true)?;
        Ok([vec![value], gradient, hessian.concat(), self.history.clone()].concat())
    }

    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        archive.values(&mut self.history);
        Ok(())
    }
}

/// Against central differences, along a history; at general points, and where two or all three stretches are nearly equal.
fn derivatives(bench: &Bench) -> Outcome {
    const STEP: f64 = 1e-6;
    let (mut law, mut worst) = (Law::new(bench)?, 0f64);
    let names: Vec<_> = law.names().map(str::to_owned).collect();
    let uniaxial = law.strained([[0.3, 0.0, 0.0], [0.0, -0.1, 0.0], [0.0, 0.0, -0.1]]);
    let swollen = law.strained([[0.103, 0.0, 0.0], [0.0, 0.1, 0.0], [0.0, 0.0, 0.099]]);
    for point in (0..4).map(|index| law.general(index)).chain([uniaxial, swollen]).collect::<Vec<_>>() {
        let Results(value, gradient, hessian) = law.at(&point, false)?;
        let stiffness = largest(hessian.iter().flatten());
        require((value + stiffness).is_finite(), || format!("it is not finite where {names:?} are {point:.3?}"))?;
        let scale = stiffness + largest(&gradient) + 1e-3 * value.abs() + f64::MIN_POSITIVE;
        for (k, name) in names.iter().enumerate() {
            let moved = |by: f64| point.iter().enumerate().map(|(l, x)| x + by * f64::from(l == k)).collect::<Vec<_>>();
            let (up, down) = (law.at(&moved(STEP), false)?, law.at(&moved(-STEP), false)?);
            let mut compare = |what: String, given: f64, difference: f64| {
                let expected = difference / (2.0 * STEP);
                worst = worst.max((given - expected).abs() / scale);
                require((given - expected).abs() <= 1e-6 * scale, || {
                    format!("{what} is {given:.6e}, but differences give {expected:.6e}")
                })
            };
            compare(format!("the derivative by `{name}`"), gradient[k], up.0 - down.0)?;
            for (l, other) in names.iter().enumerate() {
                compare(
                    format!("the second derivative by `{name}` and `{other}`"),
                    hessian[k][l],
                    up.1[l] - down.1[l],
                )?;
            }
        }
        law.at(&point, true)?;
    }
    Ok(format!("within {worst:.0e} of differences"))
}

fn solid(bench: &Bench) -> Outcome<Law> {
    let law = Law::new(bench)?;
    let is_strained = law.names().any(|name| name == DILATATION || GRAD_U.contains(&name));
    if is_strained { Ok(law) } else { Err(Verdict::Skipped("it does not depend on a solid's strain".into())) }
}

/// W(Q F) = W(F) for a rotation Q; or, with small strains, W(H + a spin) = W(H).
fn frame_indifference(bench: &Bench) -> Outcome {
    const ROTATION: Matrix = [[0.36, 0.48, -0.8], [-0.8, 0.6, 0.0], [0.48, 0.64, 0.6]];
    let mut law = solid(bench)?;
    let small = law.material.is_small_strain();
    for index in 0..4 {
        let h: Matrix =
            std::array::from_fn(|i| std::array::from_fn(|j| 0.15 * ((3 * i + j + 5 * index) as f64).powi(2).sin()));
        let turned = std::array::from_fn(|i| {
            std::array::from_fn(|j| match small {
                true => h[i][j] + ROTATION[i][j] - ROTATION[j][i],
                false => (0..3).map(|k| ROTATION[i][k] * h[k][j]).sum::<f64>() + ROTATION[i][j] - f64::from(i == j),
            })
        });
        let (after, before) = (law.at(&law.strained(turned), false)?, law.at(&law.strained(h), true)?);
        require((after.0 - before.0).abs() <= 1e-10 * largest(before.2.iter().flatten()), || {
            format!(
                "a rigid rotation changes the energy from {:.6e} to {:.6e}; write it in terms of C",
                before.0, after.0
            )
        })?;
    }
    Ok(if small { "to small rotations" } else { "" }.into())
}

/// No stress at F = I.
fn reference(bench: &Bench) -> Outcome {
    let mut law = solid(bench)?;
    let Results(_, gradient, hessian) = law.at(&law.strained([[0.0; 3]; 3]), false)?;
    let slope = |name: &str| law.names().position(|known| known == name).map_or(0.0, |k| gradient[k]);
    for (k, name) in GRAD_U.into_iter().enumerate() {
        let stress = slope(name) + if k % 4 == 0 { slope(DILATATION) } else { 0.0 };
        require(stress.abs() <= 1e-10 * largest(hessian.iter().flatten()), || {
            format!("the undeformed solid has a stress of {stress:.6e} Pa in {}", &name[name.len() - 2..])
        })?;
    }
    Ok(String::new())
}
