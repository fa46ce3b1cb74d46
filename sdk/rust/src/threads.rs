//! Work on several threads.

#![allow(unsafe_code)]

use crate::{Error, Result, ffi};
use nernst_abi as abi;
use std::sync::{Mutex, PoisonError};

/// The threads that the run was given. The default is the calling thread alone.
#[derive(Clone, Copy, Default)]
pub struct Threads(pub(crate) Option<&'static abi::ThreadsV1>);

impl Threads {
    pub fn count(self) -> usize {
        // SAFETY: the service takes no arguments.
        self.0.map_or(1, |threads| unsafe { (threads.count)() }.max(1))
    }

    /// Does `work` on each item, several at once. The error is that of the first item that gave one.
    pub fn for_each<I>(self, mut items: I, work: impl Fn(I::Item) -> Result<()> + Sync) -> Result<()>
    where
        I: Iterator + Send,
    {
        let count = self.count().min(items.size_hint().1.unwrap_or(usize::MAX));
        let Some(threads) = self.0.filter(|_| count > 1) else { return items.try_for_each(work) };
        let (queue, failure) = (Mutex::new(items.enumerate()), Mutex::new(None::<(usize, Error)>));
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let drain = || {
            while let Some((index, item)) = next() {
                // SAFETY: the status is fresh.
                if let Err(error) = unsafe { ffi::check(ffi::guard(|| work(item))) } {
                    let first = &mut *failure.lock().unwrap_or_else(PoisonError::into_inner);
                    *first = first.take().filter(|(earlier, _)| *earlier < index).or(Some((index, error)));
                }
            }
        };
        let mut drain: &(dyn Fn() + Sync) = &drain;
        unsafe extern "C" fn task(context: *mut abi::Opaque, _: usize) {
            // SAFETY: the context is `drain`, which outlives the service's call and may be shared.
            ffi::guard_value((), || unsafe { (*context.cast::<&(dyn Fn() + Sync)>())() });
        }
        // SAFETY: as above.
        unsafe { (threads.run)(count, abi::Task { context: (&raw mut drain).cast(), call: task }) };
        failure.into_inner().unwrap_or_else(PoisonError::into_inner).map_or(Ok(()), |(_, error)| Err(error))
    }
}
