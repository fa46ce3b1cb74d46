//! The basic mechanisms: Hodgkin-Huxley, leaks, the Na/K pump and stimuli.

mod hh;
mod leak;
mod pump;
mod stimulus;

use nernst_sdk::mechanism::Sitewise;

nernst_sdk::export!(nernst_plugin_mechanisms:
    mechanism Sitewise<hh::HodgkinHuxley>,
    mechanism Sitewise<leak::Leak>,
    mechanism Sitewise<leak::IonLeak>,
    mechanism Sitewise<pump::Pump>,
    mechanism stimulus::Stimulus<true>,
    mechanism stimulus::Stimulus<false>,
);
