//! Handing cases to child processes as those come free, here and on the other ranks of a job.

use crate::case::{Answer, Job};
use nernst_runtime::Link;
use nernst_sdk::Result;
use nernst_worker::{Control, Launcher, Worker, locked};
use serde_json::json;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

/// How long to sleep between looks at the other ranks. Waiting in MPI itself would take a core from the cases.
const POLL: Duration = Duration::from_millis(1);
const POLL_ALONE: Duration = Duration::from_millis(50);

/// A child process, which is started when it is first needed and again after a crash.
pub(crate) struct Slot {
    pub launcher: Launcher,
    pub worker: Option<Worker>,
}

impl Slot {
    fn start(&mut self, job: &Job) -> Result<&mut Worker> {
        let worker = self.worker.take().map_or_else(|| self.launcher.start(&job.model.home), Ok)?;
        Ok(self.worker.insert(worker))
    }

    /// `started` is shown the process before it is waited for.
    pub fn perform(&mut self, job: &Job, started: impl FnOnce(&Arc<Control>)) -> Answer {
        let answer = match self.start(job) {
            Ok(worker) => {
                started(&worker.control);
                worker.request(&json!(job));
                worker.answer()
            }
            Err(error) => return Answer::Halt(error.message),
        };
        self.worker.take_if(|_| answer.is_err());
        match answer {
            Ok(answer) => serde_json::from_value(answer).unwrap_or_else(|error| Answer::Halt(error.to_string())),
            Err(death) if death.was_terminated => Answer::Halt("interrupted".into()),
            Err(death) => Answer::Done(job.failure(death.message)),
        }
    }
}

/// The child processes of one rank. Dropping it kills them.
struct Pool {
    jobs: Sender<Job>,
    answers: Receiver<Answer>,
    controls: Arc<Mutex<Vec<Weak<Control>>>>,
}

impl Pool {
    fn new(launcher: &Launcher, size: usize) -> Self {
        let ((jobs, queue), (done, answers)) = (channel(), channel());
        let controls = Arc::new(Mutex::new(Vec::from_iter(std::iter::repeat_with(Weak::new).take(size))));
        let queue = Arc::new(Mutex::new(queue));
        for index in 0..size {
            let (queue, done, controls) = (queue.clone(), done.clone(), controls.clone());
            let mut slot = Slot { launcher: launcher.clone(), worker: None };
            std::thread::spawn(move || {
                for job in std::iter::from_fn(|| locked(&queue).recv().ok()) {
                    _ = done.send(slot.perform(&job, |control| locked(&controls)[index] = Arc::downgrade(control)));
                }
            });
        }
        Self { jobs, answers, controls }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        locked(&self.controls).iter().filter_map(Weak::upgrade).for_each(|control| control.kill());
    }
}

/// Keeps `slots` cases going on each rank until all are answered, or until `take` says to stop. It is also called
/// now and then with no answer.
pub(crate) fn dispatch(
    mut jobs: impl Iterator<Item = Job>,
    launcher: &Launcher,
    slots: usize,
    link: Option<&dyn Link>,
    mut take: impl FnMut(Option<Answer>) -> Result<()>,
) -> Result<()> {
    let pool = Pool::new(launcher, slots);
    let mut hand = |rank: usize| {
        let Some(job) = jobs.next() else { return 0 };
        match link.filter(|_| rank > 0) {
            Some(link) => link.send(rank, json!(job).to_string().as_bytes()),
            None => _ = pool.jobs.send(job),
        }
        1
    };
    let ranks = link.map_or(1, Link::size);
    let mut going: usize = (0..ranks * slots).map(|slot| hand(slot % ranks)).sum();
    while going > 0 {
        let remote = link.and_then(|link| link.pending().map(|rank| (rank, link.receive(rank))));
        let answer = match remote {
            Some((rank, bytes)) => {
                Some((rank, serde_json::from_slice(&bytes).unwrap_or_else(|e| Answer::Halt(e.to_string()))))
            }
            None => {
                pool.answers.recv_timeout(if link.is_some() { POLL } else { POLL_ALONE }).ok().map(|answer| (0, answer))
            }
        };
        let rank = answer.as_ref().map(|(rank, _)| *rank);
        take(answer.map(|(_, answer)| answer))?;
        if let Some(rank) = rank {
            going = going - 1 + hand(rank);
        }
    }
    Ok(())
}

/// What every rank but the first does: runs the cases that it is sent, until it is sent anything else.
pub fn assist(launcher: &Launcher, slots: usize, link: &dyn Link) {
    let pool = Pool::new(launcher, slots);
    loop {
        if link.pending().is_some() {
            let Ok(job) = serde_json::from_slice(&link.receive(0)) else { return };
            _ = pool.jobs.send(job);
        } else if let Ok(answer) = pool.answers.recv_timeout(POLL) {
            link.send(0, json!(answer).to_string().as_bytes());
        }
    }
}
