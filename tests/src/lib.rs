//! What the tests share: the built binary, a scratch folder to run it in, and ways to read what it leaves there.

use serde_json::Value;
use sha2::{Digest, Sha256};
use std::collections::BTreeMap;
use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use tempfile::TempDir;

/// The top of the checkout.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// A shipped model, such as `cable/squid-axon`.
pub fn config(name: &str) -> String {
    root().join(format!("configs/{name}.toml")).display().to_string()
}

/// The folder of the binary and the standard libraries, built in the profile of the tests themselves. Cargo does not
/// build shared libraries for a test, so this does.
pub fn built() -> &'static Path {
    static FOLDER: OnceLock<PathBuf> = OnceLock::new();
    FOLDER.get_or_init(|| {
        let folder = std::env::current_exe().unwrap().ancestors().nth(2).unwrap().to_owned();
        let mut cargo = Command::new(env!("CARGO"));
        cargo.current_dir(root()).args(["build", "--quiet", "--workspace", "--lib", "--bins", "--examples"]);
        cargo
            .arg("--target-dir")
            .arg(folder.parent().unwrap())
            .args(folder.ends_with("release").then_some("--release"));
        assert!(cargo.status().unwrap().success(), "the workspace does not build");
        folder
    })
}

pub fn binary() -> PathBuf {
    built().join("nernst")
}

/// The file name of a shared library.
pub fn library_name(name: &str) -> String {
    format!("{DLL_PREFIX}{name}{DLL_SUFFIX}")
}

/// One of the libraries of `fixtures/`.
pub fn fixture(name: &str) -> String {
    built().join("examples").join(library_name(name)).display().to_string()
}

/// How a command ended.
#[derive(Debug)]
pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    /// Asserts the exit status, and that standard error holds each of `phrases`.
    #[track_caller]
    pub fn expect(self, code: i32, phrases: &[&str]) -> Self {
        assert_eq!(self.code, Some(code), "{}{}", self.stdout, self.stderr);
        for phrase in phrases {
            assert!(self.stderr.contains(phrase), "no `{phrase}` in:\n{}", self.stderr);
        }
        self
    }
}

/// A temporary folder, which is the working directory of the commands run in it.
pub struct Scratch {
    folder: TempDir,
    runs: AtomicUsize,
}

impl Default for Scratch {
    fn default() -> Self {
        Self::new()
    }
}

impl Scratch {
    pub fn new() -> Self {
        Self { folder: TempDir::new().unwrap(), runs: AtomicUsize::new(0) }
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file, and gives its name back.
    pub fn write<'a>(&self, name: &'a str, contents: impl AsRef<[u8]>) -> &'a str {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
        name
    }

    /// `nernst` with these arguments, not yet started.
    pub fn command<S: AsRef<OsStr>>(&self, arguments: impl IntoIterator<Item = S>) -> Command {
        let mut command = Command::new(binary());
        command.current_dir(self.folder.path()).env_remove("NERNST_PLUGIN_PATH").args(arguments);
        command
    }

    pub fn nernst<S: AsRef<OsStr>>(&self, arguments: impl IntoIterator<Item = S>) -> Outcome {
        Outcome::of(&mut self.command(arguments))
    }

    /// `nernst run` of a model into a new folder, with each of `sets` as a `--set`; and that folder.
    pub fn prepare(&self, model: &str, sets: &[&str]) -> (Command, PathBuf) {
        let out = self.path(format!("run-{}", self.runs.fetch_add(1, Relaxed)));
        let mut command = self.command(["run", model, "--out"]);
        command.arg(&out).args(sets.iter().flat_map(|set| ["--set", set]));
        (command, out)
    }

    /// Runs a model that may be refused or fail.
    pub fn attempt(&self, model: &str, sets: &[&str]) -> Outcome {
        Outcome::of(&mut self.prepare(model, sets).0)
    }

    /// Runs a model that must succeed.
    #[track_caller]
    pub fn run(&self, model: &str, sets: &[&str]) -> Results {
        self.run_with(model, sets, |_| {})
    }

    /// The same, after `adjust` has added arguments or variables.
    #[track_caller]
    pub fn run_with(&self, model: &str, sets: &[&str], adjust: impl FnOnce(&mut Command)) -> Results {
        let (mut command, out) = self.prepare(model, sets);
        adjust(&mut command);
        Outcome::of(&mut command).expect(0, &[]);
        Results::read(&out)
    }

    /// The folder of a run that has been stopped at a time.
    #[track_caller]
    pub fn stopped(&self, model: &str, sets: &[&str], time: &str) -> PathBuf {
        let (mut command, out) = self.prepare(model, sets);
        Outcome::of(command.args(["--stop-at", time])).expect(0, &["Stopped"]);
        out
    }

    pub fn resume(&self, folder: &Path, more: &[&str]) -> Outcome {
        Outcome::of(self.command(["resume"]).arg(folder).args(more))
    }
}

/// A run's folder.
pub struct Results {
    pub folder: PathBuf,
    pub summary: Value,
    /// The text of `probes.csv`.
    pub table: String,
}

impl Results {
    pub fn read(folder: &Path) -> Self {
        let text = |name| fs::read_to_string(folder.join(name)).unwrap();
        Self {
            folder: folder.into(),
            summary: serde_json::from_str(&text("summary.json")).unwrap(),
            table: text("probes.csv"),
        }
    }

    #[track_caller]
    pub fn measure(&self, name: &str) -> f64 {
        let entry = &self.summary["measures"][name];
        entry["value"].as_f64().unwrap_or_else(|| panic!("measure `{name}` is {entry}"))
    }

    /// Every column of `probes.csv`, by its name without the unit; the first is `time`.
    pub fn traces(&self) -> BTreeMap<String, Vec<f64>> {
        let mut lines = self.table.lines();
        let names = lines.next().unwrap().split(',').map(|heading| heading.split(' ').next().unwrap().to_owned());
        let rows: Vec<Vec<f64>> =
            lines.map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect();
        names.enumerate().map(|(column, name)| (name, rows.iter().map(|row| row[column]).collect())).collect()
    }

    /// Asserts that two runs agree bit for bit.
    #[track_caller]
    pub fn assert_same(&self, other: &Self) {
        assert_eq!(self.summary["measures"], other.summary["measures"]);
        let differing = self.table.lines().zip(other.table.lines()).find(|(a, b)| a != b);
        assert_eq!((differing, self.table.len()), (None, other.table.len()));
    }
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance:e} of {expected}");
}

/// The order of convergence that three values show, each from a step half as long as the last.
pub fn observed_order([coarse, middle, fine]: [f64; 3]) -> f64 {
    ((coarse - middle) / (middle - fine)).abs().log2()
}

/// Changes a checkpoint, and gives it the checksum that it then needs.
pub fn reseal(checkpoint: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(checkpoint).unwrap();
    bytes.truncate(bytes.len() - Sha256::output_size());
    change(&mut bytes);
    bytes.extend(Sha256::digest(&bytes));
    fs::write(checkpoint, bytes).unwrap();
}
