//! A run that Python drives.

use crate::{Plugins, RunError, Source, array, raised};
use nernst_results::{Destination, Ending};
use nernst_runtime::{Layout, Readable, Simulation};
use nernst_sdk::text::suggest;
use nernst_sdk::{Error, Result};
use nernst_worker::locked;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::path::PathBuf;
use std::sync::Mutex;

pub(crate) fn pool(threads: Option<usize>) -> PyResult<ThreadPool> {
    // As large as a main thread's, since plugins and deep expressions run on these.
    let builder = ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).stack_size(16 << 20);
    builder.build().map_err(|error| RunError::new_err(format!("cannot start threads: {error}")))
}

#[pyclass(frozen)]
pub(crate) struct Run {
    pool: ThreadPool,
    /// None once it has been concluded.
    run: Mutex<Option<nernst_results::Run>>,
    #[pyo3(get)]
    until: f64,
}

fn readable(simulation: &Simulation, name: &str) -> Result<Readable> {
    let found = simulation.readable().iter().find(|field| field.column.name == name).cloned();
    found.ok_or_else(|| {
        let owners = simulation.outline().components.iter();
        let all: Vec<_> =
            owners.flat_map(|one| one.fields.iter().map(|[own, ..]| format!("{}.{own}", one.name))).collect();
        Error::refused(match all.iter().any(|known| known == name) {
            true => format!("nothing reads `{name}`, so it is not computed; start the run with watch=[\"{name}\"]"),
            false => format!("`{name}` is not a field; {}", suggest(name, all)),
        })
    })
}

impl Run {
    fn with<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut nernst_results::Run) -> Result<T> + Send,
    ) -> PyResult<T> {
        let ended = || Error::failed("the run has ended; start another");
        py.detach(|| locked(&self.run).as_mut().ok_or_else(ended).and_then(work)).map_err(raised)
    }

    fn conclude(&self, py: Python, outcome: impl FnOnce(&Simulation) -> Result<Ending> + Send) -> PyResult<()> {
        let concluded =
            py.detach(|| locked(&self.run).take().map(|mut run| run.conclude(outcome(&run.setup.simulation))));
        concluded.transpose().map(drop).map_err(raised)
    }
}

#[pymethods]
impl Run {
    #[new]
    fn new(
        py: Python,
        source: &Source,
        plugins: &Plugins,
        folder: PathBuf,
        overwrite: bool,
        temporary: bool,
        threads: Option<usize>,
    ) -> PyResult<Self> {
        let (pool, to) = (pool(threads)?, Destination { folder: Some(&folder), overwrite, plain: false, temporary });
        let begin = || nernst_results::Run::begin(source.0.build(plugins.0.clone())?, to);
        let run = py.detach(|| pool.install(begin)).map_err(raised)?;
        Ok(Self { pool, until: run.setup.simulation.until(), run: Mutex::new(Some(run)) })
    }

    /// Advances to the first window boundary at or after `time`, and lets Python see its signals on the way. Gives the
    /// time reached, and whether it is the end. A failure concludes the run.
    fn advance_to(&self, py: Python, time: f64) -> PyResult<(f64, bool)> {
        loop {
            match self.with(py, |run| Ok((self.pool.install(|| run.stretch(time)), run.setup.simulation.time())))? {
                (Ok(Some(ending)), reached) => return Ok((reached, ending == Ending::Finished)),
                (Ok(None), _) => py.check_signals()?,
                (Err(error), _) => self.conclude(py, |_| Err(Error::failed(error.message)))?,
            }
        }
    }

    fn time(&self, py: Python) -> PyResult<f64> {
        self.with(py, |run| Ok(run.setup.simulation.time()))
    }

    /// A field's values, its unit, and its shape: cells of a population, then sites or the mesh's cells.
    fn read<'py>(&self, py: Python<'py>, name: &str) -> PyResult<(Bound<'py, PyByteArray>, String, Vec<usize>)> {
        let (values, field) = self.with(py, |run| {
            readable(&run.setup.simulation, name).map(|field| (run.setup.simulation.read(&field), field))
        })?;
        let population = if field.layout == Layout::Domain { 1 } else { field.population };
        let shape = [population, values.len() / population].into_iter().filter(|&len| len > 1).collect();
        Ok((array(py, &values)?, field.column.unit, shape))
    }

    /// The x, y and z of each site of one cell of the field's domain, in the order of its values.
    fn positions<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyByteArray>> {
        let mesh = self.with(py, |run| readable(&run.setup.simulation, name))?.mesh;
        let mut sites: Vec<_> = (0..mesh.site_count()).filter(|&site| mesh.members[site] == 0).collect();
        sites.sort_by_key(|&site| mesh.ranks[site]);
        array(py, &Vec::from_iter(sites.into_iter().flat_map(|site| mesh.positions[site])))
    }

    fn assign(&self, py: Python, name: &str, bytes: &[u8]) -> PyResult<()> {
        let values: Vec<_> = bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect();
        self.with(py, |run| {
            let simulation = &mut run.setup.simulation;
            self.pool.install(|| simulation.assign(&readable(simulation, name)?, &values))
        })
    }

    /// Writes the summary, and a checkpoint if there is more to do. A second call does nothing.
    fn close(&self, py: Python) -> PyResult<()> {
        self.conclude(py, |simulation| {
            Ok(if simulation.has_reached(f64::INFINITY) { Ending::Finished } else { Ending::Stopped })
        })
    }
}
