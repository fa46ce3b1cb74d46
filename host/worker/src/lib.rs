//! Child processes that take requests and give answers, each a line of JSON. Plugins run in them, so that a crash is
//! only a failed request.

use nernst_sdk::{Error, Result};
use serde_json::Value;
use std::ffi::OsString;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

/// What starts an answer. A plugin may print other lines.
const MARK: &str = "\u{1e}";
const LINES_KEPT: usize = 12;

/// A lock that a panic elsewhere does not spoil.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Clone)]
pub struct Launcher {
    pub program: PathBuf,
    pub arguments: Vec<OsString>,
}

/// The parent's end. The child is killed when this is dropped.
pub struct Worker {
    pub control: Arc<Control>,
    answers: BufReader<ChildStdout>,
    listener: Option<JoinHandle<()>>,
}

/// What another thread may do to a worker while its owner waits for an answer.
pub struct Control {
    child: Mutex<Child>,
    requests: Mutex<Option<ChildStdin>>,
    /// The last lines of its standard error.
    remarks: Mutex<Vec<String>>,
}

/// How a worker came to give no answer.
pub struct Death {
    pub message: String,
    /// It was asked to end, as a whole job is when its time is up.
    pub was_terminated: bool,
}

impl Control {
    /// Ends its input, which asks it to finish.
    pub fn close(&self) {
        locked(&self.requests).take();
    }

    pub fn kill(&self) {
        _ = locked(&self.child).kill();
    }

    pub fn remarks(&self) -> String {
        locked(&self.remarks).join("\n")
    }
}

impl Launcher {
    pub fn start(&self, folder: &Path) -> Result<Worker> {
        let mut command = Command::new(&self.program);
        command.args(&self.arguments).current_dir(folder).env("NO_COLOR", "1");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        // It is no rank of the parent's MPI job, whatever a library that a plugin uses would make of these.
        let of_job =
            |name: &OsString| ["OMPI_", "PMIX_", "PMI_"].iter().any(|start| name.to_string_lossy().starts_with(start));
        std::env::vars_os().map(|(name, _)| name).filter(of_job).for_each(|name| _ = command.env_remove(name));
        // Ctrl-C is for the parent to act on.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let failed = |cause: &dyn std::fmt::Display| {
            Error::failed(format!("cannot start {} in {}: {cause}", self.program.display(), folder.display()))
        };
        let mut child = command.spawn().map_err(|error| failed(&error))?;
        let (requests, pipes) = (child.stdin.take(), child.stdout.take().zip(child.stderr.take()));
        let (answers, errors) = pipes.ok_or_else(|| failed(&"it has no pipes"))?;
        let control = Arc::new(Control { child: child.into(), requests: requests.into(), remarks: Mutex::default() });
        let shared = control.clone();
        let listener = std::thread::spawn(move || {
            for line in BufReader::new(errors).split(b'\n').map_while(|line| line.ok()) {
                let mut remarks = locked(&shared.remarks);
                let excess = (remarks.len() + 1).saturating_sub(LINES_KEPT);
                remarks.drain(..excess);
                remarks.push(String::from_utf8_lossy(&line).trim().into());
            }
        });
        Ok(Worker { control, answers: BufReader::new(answers), listener: Some(listener) })
    }
}

fn was_terminated(status: ExitStatus) -> bool {
    #[cfg(unix)]
    return matches!(std::os::unix::process::ExitStatusExt::signal(&status), Some(1 | 2 | 15));
    #[cfg(not(unix))]
    return status.code().is_none();
}

impl Worker {
    /// If the worker has died, [`Worker::answer`] tells.
    pub fn request(&mut self, request: &Value) {
        locked(&self.control.requests)
            .iter_mut()
            .for_each(|input| _ = input.write_all(format!("{request}\n").as_bytes()));
    }

    pub fn answer(&mut self) -> Result<Value, Death> {
        let mut line = Vec::new();
        while self.answers.read_until(b'\n', &mut line).is_ok_and(|len| len > 0) {
            if let Some(Ok(answer)) = String::from_utf8_lossy(&line).split_once(MARK).map(|(_, text)| text.parse()) {
                return Ok(answer);
            }
            line.clear();
        }
        let status = loop {
            match locked(&self.control.child).try_wait() {
                Ok(None) => {}
                ended => break ended.ok().flatten(),
            }
            std::thread::sleep(Duration::from_millis(1));
        };
        self.listener.take().map(JoinHandle::join);
        let how = status.map_or("for no known reason".into(), |status| format!("with {status}"));
        let message = format!("the run crashed {how}\n{}", self.control.remarks()).trim_end().to_owned();
        Err(Death { message, was_terminated: status.is_some_and(was_terminated) })
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.control.kill();
        _ = locked(&self.control.child).wait();
    }
}

/// The child's end: its requests. `on_close` is called from another thread when the parent closes them, or dies.
pub fn requests(on_close: fn()) -> Receiver<Value> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || {
        let lines = std::io::stdin().lines().map_while(|line| line.ok()?.parse().ok());
        lines.for_each(|request| _ = sender.send(request));
        on_close();
    });
    receiver
}

/// The child's end: gives an answer. A parent that has gone away needs none.
pub fn answer(answer: &Value) {
    _ = std::io::stdout().write_all(format!("{MARK}{answer}\n").as_bytes());
}
