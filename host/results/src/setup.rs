//! From what a user names to a simulation that is ready to step.

use crate::digest::{file_digest, library_digest};
use nernst_loader::{Catalog, PluginEntry};
use nernst_model::{Override, Setting};
use nernst_runtime::{Link, Simulation, located};
use nernst_sdk::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

#[derive(Clone, Default)]
pub struct Source {
    pub path: PathBuf,
    /// What stands in for the file's text.
    pub text: Option<String>,
    pub overrides: Vec<Override>,
    /// Plugin libraries to load.
    pub libraries: Vec<PathBuf>,
}

/// A model that has been checked and built.
pub struct Setup {
    pub simulation: Simulation,
    pub(crate) model: Setting,
    pub(crate) name: String,
    pub(crate) libraries: Vec<PathBuf>,
    pub(crate) seconds: f64,
    source: Source,
}

/// What a run was made from.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Origin {
    pub file: String,
    pub overrides: Vec<String>,
    /// Each parameter's value, as written.
    pub parameters: Map<String, Value>,
    /// Each file that the model reads, and its SHA-256.
    pub inputs: BTreeMap<PathBuf, String>,
    /// Likewise each library in use that did not come with nernst. Those that did may be newer when a run resumes.
    pub libraries: BTreeMap<PathBuf, String>,
}

fn changed(digests: &BTreeMap<PathBuf, String>) -> impl Iterator<Item = &Path> {
    digests.iter().filter(|(file, expected)| file_digest(file).ok().as_ref() != Some(expected)).map(|(file, _)| &**file)
}

/// The new place of each file that has moved, by its old one.
pub(crate) type Moves = BTreeMap<PathBuf, PathBuf>;

impl Origin {
    /// Finds the inputs and libraries that have gone along with a run's `folder`. Such a file has the same contents,
    /// and lies at some end of its old path under that folder or one above it.
    pub(crate) fn moves(&self, folder: &Path) -> Moves {
        let folder = folder.canonicalize().unwrap_or_default();
        let find = |(file, digest): (&PathBuf, &String)| {
            let parts: Vec<_> = file.components().collect();
            let ends: Vec<_> = (1..parts.len()).map(|start| PathBuf::from_iter(&parts[start..])).collect();
            let mut places = folder.ancestors().flat_map(|above| ends.iter().map(move |end| above.join(end)));
            let is_same = |place: &PathBuf| place.is_file() && file_digest(place).is_ok_and(|found| found == *digest);
            Some((file.clone(), places.find(is_same)?))
        };
        self.inputs.iter().chain(&self.libraries).filter(|(file, _)| !file.exists()).filter_map(find).collect()
    }

    /// The first of its inputs that is not as it was, other than the `excused` and those that have only moved.
    pub(crate) fn changed_input(&self, excused: &[PathBuf], moves: &Moves) -> Option<&Path> {
        let is_excused = |file: &Path| file.canonicalize().is_ok_and(|file| excused.contains(&file));
        changed(&self.inputs).find(|file| !is_excused(file) && !moves.contains_key(*file))
    }

    /// The first of its inputs and libraries that is not as it was.
    pub fn changed_file(&self) -> Option<&Path> {
        changed(&self.inputs).chain(changed(&self.libraries)).next()
    }
}

impl Source {
    /// The same, with more overrides after its own.
    #[must_use]
    pub fn with(&self, overrides: &[Override]) -> Self {
        Self { overrides: [&self.overrides, overrides].concat(), ..self.clone() }
    }

    /// Reads the model, and builds nothing.
    pub fn load(&self) -> Result<Setting> {
        match &self.text {
            Some(text) => Setting::parse(&self.path, text, &self.overrides).map_err(located),
            None => Setting::load(&self.path, &self.overrides).map_err(located),
        }
    }

    /// Builds the model with the plugins of `catalog` and of the libraries.
    pub fn build(&self, catalog: Catalog) -> Result<Setup> {
        self.build_on(catalog, None)?.ok_or_else(|| Error::failed("a lone process has no simulation"))
    }

    /// The same on every process of a link; see [`Simulation::divided`].
    pub fn build_on(&self, catalog: Catalog, link: Option<Arc<dyn Link>>) -> Result<Option<Setup>> {
        self.build_after(Moves::new(), catalog, link)
    }

    /// The same, when files that the model names have moved.
    pub(crate) fn build_after(
        &self,
        moves: Moves,
        mut catalog: Catalog,
        link: Option<Arc<dyn Link>>,
    ) -> Result<Option<Setup>> {
        let started = Instant::now();
        self.libraries.iter().try_for_each(|library| catalog.load(library)).map_err(Error::refused)?;
        let model = self.load()?.with_moved_files(moves);
        let simulation = match link {
            Some(link) => Simulation::divided(&model, catalog, link)?,
            None => Some(Simulation::new(&model, catalog)?),
        };
        Ok(simulation.map(|simulation| Setup {
            simulation,
            model,
            name: self.path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
            libraries: self.libraries.iter().filter_map(|library| library.canonicalize().ok()).collect(),
            seconds: started.elapsed().as_secs_f64(),
            source: self.clone(),
        }))
    }
}

impl Setup {
    pub fn model(&self) -> &Setting {
        &self.model
    }

    pub fn origin(&self) -> Result<Origin> {
        let digested = |path: PathBuf| file_digest(&path).map(|digest| (path, digest));
        Ok(Origin {
            file: self.source.path.display().to_string(),
            overrides: self.source.overrides.iter().map(Override::to_string).collect(),
            parameters: self.model.parameter_values().into_iter().map(|(name, value)| (name, value.into())).collect(),
            inputs: self.model.files().into_iter().map(digested).collect::<Result<_>>()?,
            libraries: self.own_libraries(),
        })
    }

    /// The libraries in use that did not come with nernst, and the SHA-256 of each.
    pub(crate) fn own_libraries(&self) -> BTreeMap<PathBuf, String> {
        let digested = |plugin: PluginEntry| match &plugin.origin {
            nernst_loader::Origin::File(path) if !plugin.is_standard => {
                Some((path.clone(), library_digest(&plugin.origin)?))
            }
            _ => None,
        };
        self.simulation.plugins().into_iter().filter_map(digested).collect()
    }
}
