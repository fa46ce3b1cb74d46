//! A component whose output follows its input: tau dy/dt = target - y, at each site.

use nernst_sdk::physics::{Physics, Port, Ports, Step};
use nernst_sdk::{Archive, Param, Plugin, Result, Settings};

const TAU: Param = Param::number("tau", "ms").default("2 ms").positive().doc("The time constant.");

pub struct Frozen {
    tau: f64,
    level: Vec<f64>,
}

impl Plugin for Frozen {
    const NAME: &str = "frozen-physics";
    const SUMMARY: &str = "Follows its input with a lag.";

    fn parameters() -> Vec<Param<'static>> {
        vec![TAU]
    }
}

impl Physics for Frozen {
    fn create(settings: Settings) -> Result<Self> {
        Ok(Self { tau: settings.number(&TAU)?, level: vec![0.0; settings.mesh().site_count()] })
    }

    fn ports(&self) -> Ports {
        Ports {
            inputs: vec![Port::new("target", "mV", "What the level tends to.")],
            outputs: vec![Port::new("level", "mV", "The lagging value.")],
        }
    }

    fn start(&mut self, _step: &Step) -> Result<()> {
        self.level.fill(0.0);
        Ok(())
    }

    fn advance(&mut self, step: &Step) -> Result<f64> {
        let share = -(-step.clock.dt / self.tau).exp_m1();
        for (site, level) in self.level.iter_mut().enumerate() {
            *level += share * (step.inputs[0].value(site, step.middle()) - *level);
        }
        Ok(step.clock.dt)
    }

    fn output(&self, _port: usize) -> &[f64] {
        &self.level
    }

    /// Rollback and checkpoints both come through here.
    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        archive.values(&mut self.level);
        Ok(())
    }
}

nernst_sdk::export!(nernst_plugin_frozen_physics: physics Frozen);
