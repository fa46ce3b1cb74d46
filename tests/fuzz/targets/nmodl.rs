//! NMODL files, from their text to the routines that a run calls.

#![no_main]
// The plugin's modules are private, so they are compiled here again; most of what runs a mechanism goes unused.
#![allow(dead_code)]

#[path = "../../../plugins/equations/src/compiled.rs"]
mod compiled;
#[path = "../../../plugins/equations/src/model.rs"]
mod model;
#[path = "../../../plugins/equations/src/nmodl/mod.rs"]
mod nmodl;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok((model, _)) = nmodl::compile(&nernst_sdk::text::decode(bytes), "test.mod".as_ref()) {
        compiled::Kernels::new(model);
    }
});
