//! Stating field equations.

use super::{AtSites, Block, Conditions, Constraints, Form, Terms, Unknowns};
use crate::energy::{Point, Scalar};
use crate::{Result, Settings};

/// Fields on a mesh, and the terms that they obey.
pub struct Equations {
    pub unknowns: Unknowns,
    pub conditions: Conditions,
    pub constraints: Constraints,
    /// A typical magnitude of each field; 1 unless it is changed.
    pub scales: Vec<f64>,
    /// The most that one Newton update may change each field.
    pub limits: Vec<f64>,
    pub forms: Vec<Form>,
    pub(super) initial: Vec<AtSites>,
}

impl Equations {
    /// The first `full` fields have the mesh's order; `linear` more lie on its corners.
    pub fn new(settings: Settings, full: usize, linear: usize) -> Result<Self> {
        let (mesh, _) = settings.body()?;
        Ok(Self {
            unknowns: Unknowns::new(&mesh, full, linear),
            conditions: Conditions::new(settings)?,
            constraints: Constraints::default(),
            scales: vec![1.0; full + linear],
            limits: vec![f64::INFINITY; full + linear],
            forms: Vec::new(),
            initial: Vec::new(),
        })
    }

    /// Adds terms over cells or faces.
    pub fn add(
        &mut self,
        settings: Settings,
        blocks: Vec<Block>,
        write: impl FnOnce(&mut Terms) -> Result<()>,
    ) -> Result<()> {
        Form::new(settings, &mut self.conditions, blocks, write).map(|form| self.forms.push(form))
    }

    /// Holds fields at the values that `write` gives for them.
    pub fn prescribe(
        &mut self,
        settings: Settings,
        sites: Vec<u32>,
        write: impl FnOnce(&mut Point) -> Result<Vec<(usize, Scalar)>>,
    ) -> Result<()> {
        AtSites::new(settings, &mut self.conditions, sites, write)
            .map(|values| self.constraints.prescribe(&self.unknowns, values))
    }

    /// Starts fields at the values that `write` gives for them, and not at 0.
    pub fn start_at(
        &mut self,
        settings: Settings,
        write: impl FnOnce(&mut Point) -> Result<Vec<(usize, Scalar)>>,
    ) -> Result<()> {
        let sites = (0..settings.mesh().site_count() as u32).collect();
        AtSites::new(settings, &mut self.conditions, sites, write).map(|values| self.initial.push(values))
    }
}
