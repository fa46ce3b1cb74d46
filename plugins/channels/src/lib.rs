//! The standard library of channels, pools and synapses. Each is also an example of `mechanism!`.

mod calcium;
mod markov;
mod stretch;
mod synapses;

use nernst_sdk::mechanism::Sitewise;

nernst_sdk::export!(nernst_plugin_channels:
    mechanism Sitewise<calcium::Channel>,
    mechanism Sitewise<calcium::Pool>,
    mechanism Sitewise<calcium::ActivatedPotassium>,
    mechanism Sitewise<markov::Sodium>,
    mechanism Sitewise<stretch::Stretch>,
    mechanism Sitewise<synapses::Exponential>,
    mechanism Sitewise<synapses::DoubleExponential>,
);
