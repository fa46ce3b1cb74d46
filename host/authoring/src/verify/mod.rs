//! The conformance checks. Each runs in a process of its own, so that a crash or a hang is only a failed check; the
//! first process never opens the library.

mod bench;
mod declarations;
mod kinds;
mod repeatability;
mod worker;

pub use worker::work;

use std::fmt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// What is to be checked.
#[derive(Clone, Debug)]
pub struct Request {
    /// A plugin library, or a `.mod` file.
    pub target: PathBuf,
    /// A TOML file with a table of keys for each plugin that needs some, under the plugin's name.
    pub settings: Option<PathBuf>,
    /// The names and texts of files that serve when there are no `settings`: any that the last names, and then that one.
    pub standard: &'static [(&'static str, &'static str)],
}

impl Request {
    fn is_mod_file(&self) -> bool {
        self.target.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("mod"))
    }
}

/// The outcome of one check. Each holds what there is to say about it.
#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    Passed(String),
    Failed(String),
    /// The check could not be made, for a reason that is not the plugin's fault.
    Skipped(String),
    /// The request itself is at fault.
    Refused(String),
}

impl From<nernst_sdk::Error> for Verdict {
    fn from(error: nernst_sdk::Error) -> Self {
        Self::Failed(error.message)
    }
}

/// A check's remark if it passes, and its verdict if it does not.
type Outcome<T = String> = Result<T, Verdict>;

/// Fails the check unless the condition holds.
fn require(condition: bool, complaint: impl FnOnce() -> String) -> Outcome<()> {
    if condition { Ok(()) } else { Err(Verdict::Failed(complaint())) }
}

impl Verdict {
    fn encode(&self) -> String {
        match self {
            Self::Passed(text) => format!("+{text}"),
            Self::Failed(text) => format!("-{text}"),
            Self::Skipped(text) => format!("?{text}"),
            Self::Refused(text) => format!("!{text}"),
        }
    }

    fn decode(text: &str) -> Option<Self> {
        match text.split_at_checked(1)? {
            ("+", text) => Some(Self::Passed(text.into())),
            ("-", text) => Some(Self::Failed(text.into())),
            ("?", text) => Some(Self::Skipped(text.into())),
            ("!", text) => Some(Self::Refused(text.into())),
            _ => None,
        }
    }
}

/// One line of the report.
#[derive(Clone, Debug)]
pub struct Finding {
    /// A plugin's kind and name, or the library.
    pub subject: String,
    pub check: String,
    pub verdict: Verdict,
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mark, remark) = match &self.verdict {
            Verdict::Passed(remark) => ("ok", remark),
            Verdict::Skipped(remark) => ("skip", remark),
            Verdict::Failed(remark) | Verdict::Refused(remark) => ("FAIL", remark),
        };
        write!(f, "{mark:<5} {}: {}", self.subject, self.check)?;
        if remark.is_empty() { Ok(()) } else { write!(f, " ({})", remark.replace('\n', "\n      ")) }
    }
}

/// The check that loads the target, and lists the other checks.
const FIRST_TASK: &str = "abi";

/// Runs every check and passes each finding to `report`; or says why the request is refused.
///
/// `worker` must give a command that calls [`work`] with the two arguments that are then added to it.
pub fn verify(
    request: &Request,
    worker: impl Fn() -> Command,
    patience: Duration,
    mut report: impl FnMut(Finding),
) -> Result<(), String> {
    for path in [&request.target].into_iter().chain(&request.settings) {
        let metadata = path.metadata().map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        if !metadata.is_file() {
            return Err(format!("{} is not a file; name a built library or a .mod file", path.display()));
        }
    }
    let run = |task: &str| match run_apart(worker(), task, patience) {
        Ok(Verdict::Refused(reason)) => Err(reason),
        Ok(verdict) => Ok(verdict),
        Err(error) => Err(format!("cannot start a check: {error}")),
    };
    let (verdict, tasks) = match run(FIRST_TASK)? {
        Verdict::Passed(tasks) => (Verdict::Passed(String::new()), tasks),
        verdict => (verdict, String::new()),
    };
    report(Finding { subject: "library".into(), check: FIRST_TASK.into(), verdict });
    for task in tasks.lines() {
        let (subject, check) = task.rsplit_once(' ').unwrap_or_default();
        report(Finding { subject: subject.into(), check: check.into(), verdict: run(task)? });
    }
    Ok(())
}

/// The verdict comes back in a file, since a plugin may print what it likes.
fn run_apart(mut worker: Command, task: &str, patience: Duration) -> std::io::Result<Verdict> {
    let folder = tempfile::tempdir()?;
    let errors = folder.path().join("errors");
    worker.arg(task).arg(folder.path()).env("RUST_BACKTRACE", "0").stdin(Stdio::null()).stdout(Stdio::null());
    let (mut child, started) = (worker.stderr(std::fs::File::create(&errors)?).spawn()?, Instant::now());
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        } else if started.elapsed() > patience {
            child.kill().and_then(|()| child.wait())?;
            return Ok(Verdict::Failed(format!("it hung: no answer within {} s", patience.as_secs_f64())));
        }
        std::thread::sleep(Duration::from_millis(2));
    };
    let written = std::fs::read_to_string(folder.path().join(worker::VERDICT_FILE)).unwrap_or_default();
    Ok(Verdict::decode(&written).filter(|_| status.success()).unwrap_or_else(|| {
        let said = nernst_sdk::text::read(&errors, 100_000).unwrap_or_default();
        let last_words = said
            .lines()
            .rfind(|line| !line.is_empty() && !line.starts_with("note:"))
            .map_or_else(String::new, |line| format!("; {line}"));
        Verdict::Failed(format!("it crashed: {status}{last_words}"))
    }))
}
