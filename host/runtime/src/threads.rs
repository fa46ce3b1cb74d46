//! Lending the run's threads to plugins, each of whose libraries would otherwise start a pool of its own.

#![allow(unsafe_code)]

use nernst_sdk::abi::{Opaque, Task, ThreadsV1};
use nernst_sdk::ffi;
use rayon::prelude::*;
use std::ffi::c_char;
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

static THREADS: ThreadsV1 = ThreadsV1 { count, run };

pub(crate) unsafe extern "C" fn services(name: *const c_char) -> *const Opaque {
    // SAFETY: the ABI lends a C string.
    match unsafe { ffi::text(name) } {
        "nernst.threads/1" => (&raw const THREADS).cast(),
        _ => std::ptr::null(),
    }
}

extern "C" fn count() -> usize {
    rayon::current_num_threads()
}

unsafe extern "C" fn run(count: usize, Task { context, call }: Task) {
    let context = AtomicPtr::new(context);
    // SAFETY: the caller promises a task that may run on several threads at once with this context.
    (0..count).into_par_iter().with_max_len(1).for_each(|index| unsafe { call(context.load(Relaxed), index) });
}
