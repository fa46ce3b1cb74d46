//! Write nernst plugins in safe Rust.
