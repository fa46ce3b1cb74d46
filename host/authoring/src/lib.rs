//! What `nernst new` and `nernst verify` do, and looking at a plugin by itself. None of it is needed to run a model.

pub mod kinetics;
pub mod scaffold;
pub mod verify;
