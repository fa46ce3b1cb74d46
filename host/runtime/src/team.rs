//! One simulation on several processes. Each holds a run of the blocks. The first does all that a lone process would,
//! and the others answer its requests; since a block computes the same wherever it is, so does the whole.

use crate::feed::Field;
use crate::record::Trace;
use crate::schedule::Windows;
use crate::share::{Fault, Share, parcel};
use nernst_sdk::{Archive, Error, Result};
use std::ops::Range;
use std::sync::Arc;

/// A way to pass messages among processes that are numbered from 0.
pub trait Link: Send + Sync {
    fn rank(&self) -> usize;
    fn size(&self) -> usize;
    fn send(&self, to: usize, message: &[u8]);
    /// Waits for the next message from a process.
    fn receive(&self, from: usize) -> Vec<u8>;
    /// A process whose message is waiting, if there is one.
    fn pending(&self) -> Option<usize>;
}

/// The blocks of one of `size` processes. The first always has some.
pub(crate) fn blocks_of(rank: usize, size: usize, blocks: usize) -> Range<usize> {
    (rank * blocks).div_ceil(size)..((rank + 1) * blocks).div_ceil(size)
}

const END: usize = 0;
const ADVANCE: usize = 1;
const GATHER: usize = 2;
const SAVE: usize = 3;
const RESTORE: usize = 4;

/// A request, or its answer.
#[derive(Default)]
struct Message {
    task: usize,
    time: f64,
    field: [usize; 2],
    bytes: Vec<u8>,
    values: Vec<f64>,
    /// The status and the text of an error, which came at `time`.
    code: usize,
    error: Vec<u8>,
}

impl Message {
    fn pass(&mut self, archive: &mut Archive) {
        let [component, port] = &mut self.field;
        [&mut self.task, component, port, &mut self.code].into_iter().for_each(|count| archive.count(count));
        archive.number(&mut self.time);
        archive.list(&mut self.values);
        [&mut self.bytes, &mut self.error].into_iter().for_each(|bytes| parcel(archive, bytes));
    }

    fn send(&mut self, link: &dyn Link, to: usize) {
        link.send(to, &packed(|archive| self.pass(archive)));
    }

    fn receive(link: &dyn Link, from: usize) -> Result<Self> {
        let mut message = Self::default();
        unpack(&link.receive(from), |archive| message.pass(archive)).map(|()| message)
    }

    fn fault(&self) -> Option<Fault> {
        (self.code != 0).then(|| (self.time, Error::new(self.code as u32, String::from_utf8_lossy(&self.error))))
    }
}

fn packed(visit: impl FnOnce(&mut Archive)) -> Vec<u8> {
    let mut bytes = Vec::new();
    let Ok(()) = Archive::save::<std::convert::Infallible>(&mut bytes, |archive| {
        visit(archive);
        Ok(())
    });
    bytes
}

fn unpack(bytes: &[u8], visit: impl FnOnce(&mut Archive)) -> Result<()> {
    Archive::restore(bytes, |archive| {
        visit(archive);
        Ok(())
    })
}

/// What the first process knows of another.
pub(crate) struct Partner {
    pub rank: usize,
    /// The clock of each of its blocks, the ids of their traces, and its seconds in each component.
    pub clocks: Vec<Windows>,
    pub traces: Vec<usize>,
    pub seconds: Vec<f64>,
}

impl Partner {
    /// Passes what a stretch changes: the clocks, the seconds, and the new samples.
    fn pass(&mut self, traces: &mut [Trace], archive: &mut Archive) {
        self.clocks.iter_mut().for_each(|clock| clock.state(archive));
        archive.list(&mut self.seconds);
        for &id in &self.traces {
            archive.list(&mut traces[id].times);
            archive.list(&mut traces[id].values);
        }
    }

    /// Answers requests until told to end. `fault` is one that the start met, and answers the first to advance.
    pub fn serve(
        mut self,
        link: &dyn Link,
        share: &mut Share,
        traces: &mut [Trace],
        mut fault: Option<Fault>,
    ) -> Result<()> {
        loop {
            let (request, mut answer) = (Message::receive(link, 0)?, Message::default());
            match request.task {
                ADVANCE => {
                    fault = fault.or_else(|| share.each_block(|block| block.run_until(request.time)));
                    share.collect(traces);
                }
                GATHER => {
                    share.gather(Field { component: request.field[0], port: request.field[1] }, &mut answer.values)
                }
                SAVE => {
                    fault = Archive::save(&mut answer.bytes, |archive| share.state(archive)).err().map(|e| (0.0, e))
                }
                RESTORE => {
                    fault = Archive::restore(&request.bytes, |archive| share.state(archive)).err().map(|e| (0.0, e));
                }
                _ => return Ok(()),
            }
            if matches!(request.task, ADVANCE | RESTORE) {
                (self.clocks, self.seconds) = (share.clocks().cloned().collect(), share.seconds(self.seconds.len()));
                answer.bytes = packed(|archive| self.pass(traces, archive));
            }
            if let Some((time, error)) = fault.take_if(|_| request.task != GATHER) {
                (answer.time, answer.code, answer.error) = (time, error.code as usize, error.message.into_bytes());
            }
            answer.send(link, 0);
        }
    }
}

/// The other processes, as the first sees them. Dropping it lets them go.
#[derive(Default)]
pub(crate) struct Team {
    pub link: Option<Arc<dyn Link>>,
    /// Those that hold any blocks, in order.
    pub partners: Vec<Partner>,
}

impl Team {
    fn ask_all(&self, mut request: Message) {
        let Some(link) = &self.link else { return };
        self.partners.iter().for_each(|partner| request.send(&**link, partner.rank));
    }

    /// Hears every partner, even after a fault, so that no answer is left over.
    fn hear_all(&mut self, mut take: impl FnMut(&mut Partner, &mut Message) -> Result<()>) -> Vec<Fault> {
        let Some(link) = &self.link else { return Vec::new() };
        let hear = |partner: &mut Partner| {
            let mut answer = Message::receive(&**link, partner.rank)?;
            take(partner, &mut answer).map(|()| answer.fault())
        };
        self.partners
            .iter_mut()
            .map(hear)
            .filter_map(|heard| heard.unwrap_or_else(|error| Some((0.0, error))))
            .collect()
    }

    /// Sets the partners going; [`Team::collect`] must follow.
    pub fn advance_to(&self, time: f64) {
        self.ask_all(Message { task: ADVANCE, time, ..Message::default() });
    }

    pub fn collect(&mut self, traces: &mut [Trace]) -> Vec<Fault> {
        self.hear_all(|partner, answer| unpack(&answer.bytes, |archive| partner.pass(traces, archive)))
    }

    pub fn gather(&self, field: Field, values: &mut Vec<f64>) {
        self.ask_all(Message { task: GATHER, field: [field.component, field.port], ..Message::default() });
        let Some(link) = &self.link else { return };
        values.extend(
            self.partners.iter().flat_map(|partner| Message::receive(&**link, partner.rank)).flat_map(|m| m.values),
        );
    }

    pub fn state(&mut self, traces: &mut [Trace], archive: &mut Archive) -> Result<()> {
        let faults = if archive.is_restoring() {
            for (link, partner) in self.link.iter().cycle().zip(&self.partners) {
                let mut parcels = vec![Vec::new(); partner.clocks.len()];
                parcels.iter_mut().for_each(|bytes| parcel(archive, bytes));
                let bytes = packed(|own| parcels.iter_mut().for_each(|bytes| parcel(own, bytes)));
                Message { task: RESTORE, bytes, ..Message::default() }.send(&**link, partner.rank);
            }
            self.collect(traces)
        } else {
            self.ask_all(Message { task: SAVE, ..Message::default() });
            self.hear_all(|_, answer| {
                archive.bytes(&mut answer.bytes);
                Ok(())
            })
        };
        faults.into_iter().next().map_or(Ok(()), |(_, error)| Err(error))
    }
}

impl Drop for Team {
    fn drop(&mut self) {
        self.ask_all(Message { task: END, ..Message::default() });
    }
}
