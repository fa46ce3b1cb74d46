//! What spreads through a body: species, and electric current.

mod conductor;
mod reaction_diffusion;

nernst_sdk::export!(nernst_plugin_transport: physics reaction_diffusion::ReactionDiffusion, physics conductor::Conductor);
