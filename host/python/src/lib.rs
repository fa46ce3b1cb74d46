//! `nernst._native`, on which the package in `nernst/` is built; `_native.pyi` gives its types. All work that takes
//! time is done without the GIL. Arrays cross as bytes, which NumPy views without a copy.

#![cfg(feature = "extension")]

mod run;

use nernst_loader::Catalog;
use nernst_model::Override;
use nernst_sdk::Error;
use nernst_sdk::abi::{STATUS_LOCATED, STATUS_REFUSED};
use nernst_worker::locked;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Mutex;

pyo3::create_exception!(
    nernst,
    ModelError,
    PyValueError,
    "The input was refused: the message has the place and the remedy."
);
pyo3::create_exception!(nernst, RunError, PyRuntimeError, "The run failed.");

fn raised(Error { code, message }: Error) -> PyErr {
    if matches!(code, STATUS_REFUSED | STATUS_LOCATED) {
        ModelError::new_err(message)
    } else {
        RunError::new_err(message)
    }
}

fn array<'py>(py: Python<'py>, values: &[f64]) -> PyResult<Bound<'py, PyByteArray>> {
    PyByteArray::new_with(py, size_of_val(values), |bytes| {
        bytes.as_chunks_mut().0.iter_mut().zip(values).for_each(|(bytes, value)| *bytes = value.to_ne_bytes());
        Ok(())
    })
}

/// What has been logged, until Python takes it for its warnings.
static LOGGED: Mutex<Vec<u8>> = Mutex::new(Vec::new());

struct Log;

impl Write for Log {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        locked(&LOGGED).write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[pyfunction]
fn take_warnings() -> Vec<String> {
    let logged = std::mem::take(&mut *locked(&LOGGED));
    String::from_utf8_lossy(&logged).lines().map(|line| line.trim().into()).collect()
}

/// The installed plugins, as an executable in the folder `home` would find them.
#[pyclass(frozen)]
struct Plugins(Catalog);

#[pymethods]
impl Plugins {
    #[new]
    fn new(py: Python, home: PathBuf) -> PyResult<Self> {
        py.detach(|| Catalog::discover_from(Some(&home), &[])).map(Self).map_err(ModelError::new_err)
    }
}

#[pyclass(frozen)]
struct Source(nernst_results::Source);

#[pymethods]
impl Source {
    #[new]
    fn new(path: PathBuf, text: Option<String>, overrides: Vec<(String, String)>, libraries: Vec<PathBuf>) -> Self {
        let overrides = overrides.into_iter().map(|(name, value)| Override { name, value }).collect();
        Self(nernst_results::Source { path, text, overrides, libraries })
    }

    /// Each parameter's name and value. This reads the model, and builds nothing.
    fn parameters(&self) -> PyResult<Vec<(String, String)>> {
        Ok(self.0.load().map_err(raised)?.parameter_values())
    }

    /// Builds the model; gives its outline, and the name and unit of each field.
    fn check(&self, py: Python, plugins: &Plugins) -> PyResult<(String, Vec<(String, String)>)> {
        let pool = run::pool(None)?;
        let setup = py.detach(|| pool.install(|| self.0.build(plugins.0.clone()))).map_err(raised)?;
        let outline = setup.simulation.outline();
        let fields = outline.components.iter().flat_map(|owner| {
            owner.fields.iter().map(|[name, unit, _]| (format!("{}.{name}", owner.name), unit.clone()))
        });
        Ok((outline.to_string(), fields.collect()))
    }
}

/// The name and unit of each column.
type Columns = Vec<(String, String)>;

#[pyfunction]
fn read_table(py: Python<'_>, folder: PathBuf) -> PyResult<(Columns, Bound<'_, PyByteArray>)> {
    let (columns, values) = py.detach(|| nernst_results::read_table(&folder)).map_err(raised)?;
    Ok((columns.into_iter().map(|column| (column.name, column.unit)).collect(), array(py, &values)?))
}

#[pyfunction]
fn read_summary(folder: PathBuf) -> PyResult<Option<String>> {
    Ok(nernst_results::read_summary(&folder).map_err(raised)?.map(|summary| summary.to_string()))
}

#[pyfunction]
fn report(py: Python, folders: Vec<PathBuf>) -> PyResult<String> {
    py.detach(|| nernst_results::report(&folders)).map_err(raised)
}

/// A quantity, as a number of `unit`.
#[pyfunction]
fn convert(quantity: &str, unit: &str) -> PyResult<f64> {
    let wanted = nernst_model::Unit::parse(unit).map_err(ModelError::new_err)?;
    wanted.measure(quantity).map_err(ModelError::new_err)
}

#[pymodule(name = "_native")]
fn native(module: &Bound<PyModule>) -> PyResult<()> {
    let logger = tracing_subscriber::fmt().with_max_level(tracing::Level::WARN).with_writer(|| Log);
    _ = logger.with_target(false).with_level(false).without_time().try_init();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("ModelError", module.py().get_type::<ModelError>())?;
    module.add("RunError", module.py().get_type::<RunError>())?;
    module.add_class::<Plugins>()?;
    module.add_class::<Source>()?;
    module.add_class::<run::Run>()?;
    module.add_function(wrap_pyfunction!(convert, module)?)?;
    module.add_function(wrap_pyfunction!(read_summary, module)?)?;
    module.add_function(wrap_pyfunction!(read_table, module)?)?;
    module.add_function(wrap_pyfunction!(report, module)?)?;
    module.add_function(wrap_pyfunction!(take_warnings, module)?)
}
