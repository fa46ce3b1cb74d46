//! A sweep's cases: the input is read as a CSV file of rows, and its first line as a `--vary`.

#![no_main]
// The crate's modules are private, so they are compiled here again.
#![allow(dead_code)]

#[path = "../../../host/sweep/src/cases.rs"]
mod cases;
#[path = "../../../host/sweep/src/rows.rs"]
mod rows;
#[path = "../../../host/sweep/src/values.rs"]
mod values;

use values::{Values, Vary};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = nernst_sdk::text::decode(bytes);
    if let Ok(cases) = rows::parse(&text, "rows.csv") {
        assert!(cases.rows.iter().all(|row| row.len() == cases.names.len()));
    }
    if let Some(Ok(Vary { values: Values::Spaced(range, _) | Values::Anywhere(range), .. })) =
        text.lines().next().map(str::parse)
    {
        for value in [0.0, 0.3, 1.0].map(|share| range.at(share)) {
            assert!(values::quantity(&value).is_some(), "`{value}` is no quantity");
        }
    }
});
