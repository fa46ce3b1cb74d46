//! A material at all the points of a domain, for a physics that works on whole arrays.

use super::{Argument, Material, Order, PLACE_AND_TIME, Role, TILE, triangular};
use crate::simd::all_within;
use crate::{Archive, Result};

/// A [`Material`] with an array for each argument, internal variable and result.
pub struct Sampled {
    material: Material,
    places: Vec<u32>,
    /// Those that were offered, then the place and the time, then the others that the laws need. One that is fixed is
    /// empty, and so is the time.
    pub arguments: Vec<Vec<f64>>,
    /// The arguments that the laws read and that have an array.
    read: Vec<usize>,
    time: usize,
    history: Vec<Vec<f64>>,
    pub value: Vec<f64>,
    /// The derivative by each variable.
    pub gradient: Vec<Vec<f64>>,
    hessian: Vec<Vec<f64>>,
}

impl Sampled {
    /// `offers` start with the variables, and the place and the time are added to them. Each point has its coordinates
    /// in `positions`, and its site or cell in `places`.
    pub fn new(
        mut material: Material,
        offers: &[(&str, &str, Role)],
        positions: [&[f64]; 3],
        places: Vec<u32>,
    ) -> Result<Self> {
        let (time, zeros) = (offers.len() + 3, vec![0.0; places.len()]);
        material.bind(&[offers, &PLACE_AND_TIME.map(|(name, unit)| (name, unit, Role::Given))].concat())?;
        let array = |k: usize| match offers.get(k) {
            Some((.., Role::Fixed(_))) => Vec::new(),
            None if k == time => Vec::new(),
            None if k < time => positions[k - offers.len()].to_vec(),
            _ => zeros.clone(),
        };
        let arguments: Vec<_> = (0..material.arguments().len()).map(array).collect();
        let variables = offers.iter().take_while(|offer| offer.2 == Role::Variable).count();
        Ok(Self {
            read: (0..arguments.len()).filter(|&k| !arguments[k].is_empty() && material.reads(k)).collect(),
            history: material.initial_history().iter().map(|&first| vec![first; places.len()]).collect(),
            gradient: vec![zeros.clone(); variables],
            hessian: vec![zeros.clone(); triangular(variables, 0)],
            value: zeros,
            material,
            places,
            arguments,
            time,
        })
    }

    /// The index of the argument with this name.
    pub fn index_of(&self, name: &str) -> Option<usize> {
        self.material.arguments().iter().position(|argument| argument.name == name)
    }

    /// The last of the arguments: those that were not offered.
    pub fn others(&self) -> &[Argument] {
        &self.material.arguments()[self.time + 1..]
    }

    /// Whether the density can change while all the arguments but the time stay the same.
    pub fn ages(&self) -> bool {
        self.material.reads(self.time) || !self.history.is_empty()
    }

    /// A point at which the density that was last found is not finite.
    pub fn fault(&self) -> Option<usize> {
        if all_within(&self.value, f64::MAX) { None } else { self.value.iter().position(|value| !value.is_finite()) }
    }

    /// The second derivative by two variables.
    #[inline]
    pub fn hessian(&self, k: usize, l: usize) -> &[f64] {
        &self.hessian[triangular(k, l)]
    }

    /// Evaluates at `time`, a step `dt` after the history was current.
    pub fn evaluate(&mut self, time: f64, dt: f64, order: Order) -> Result<()> {
        self.run(time, dt, order, false)
    }

    /// The same, after which the history is that at `time`.
    pub fn commit(&mut self, time: f64, dt: f64, order: Order) -> Result<()> {
        self.run(time, dt, order, !self.history.is_empty())
    }

    fn run(&mut self, time: f64, dt: f64, order: Order, commits: bool) -> Result<()> {
        let Self { material, arguments, history, gradient, hessian, .. } = self;
        material.argument(self.time).fill(time);
        for (tile, places) in self.places.chunks(TILE).enumerate() {
            let (count, points) = (places.len(), tile * TILE..tile * TILE + places.len());
            let put = |to: &mut [f64; TILE], from: &[f64]| to[..count].copy_from_slice(&from[points.clone()]);
            let take = |to: &mut [f64], from: &[f64; TILE]| to[points.clone()].copy_from_slice(&from[..count]);
            self.read.iter().for_each(|&k| put(material.argument(k), &arguments[k]));
            history.iter().enumerate().for_each(|(k, old)| put(material.history(k), old));
            material.run(places, dt, order, commits)?;
            take(&mut self.value, material.value());
            for (k, slope) in gradient.iter_mut().enumerate().filter(|_| order >= Order::Gradient) {
                take(slope, material.gradient(k));
                for l in (0..=k).filter(|_| order == Order::Hessian) {
                    take(&mut hessian[triangular(k, l)], material.hessian(k, l));
                }
            }
            history.iter_mut().enumerate().filter(|_| commits).for_each(|(k, new)| take(new, material.new_history(k)));
        }
        Ok(())
    }

    /// Gives the internal variables their first values again.
    pub fn reset(&mut self) {
        self.history.iter_mut().zip(self.material.initial_history()).for_each(|(values, &first)| values.fill(first));
    }

    pub fn state(&mut self, archive: &mut Archive) {
        self.history.iter_mut().for_each(|values| archive.values(values));
    }
}
