//! Things that spread through a body.

mod reaction_diffusion;

nernst_sdk::export!(nernst_plugin_transport: physics reaction_diffusion::ReactionDiffusion);
