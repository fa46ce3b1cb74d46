//! What `nernst new` and `nernst verify` do. Neither is needed to run a model.

pub mod scaffold;
pub mod verify;
