//! A given function of time, as an output that others can read.

use nernst_sdk::physics::{Physics, Port, Ports, Step};
use nernst_sdk::{Archive, Param, Plugin, Result, Settings, Waveform};

const UNIT: Param = Param::text("unit").doc("The unit of the output, such as kPa.");

pub struct Source {
    waveform: Waveform,
    unit: String,
    value: f64,
}

impl Plugin for Source {
    const NAME: &str = "waveform";
    const SUMMARY: &str = "A holding level plus pulses, ramps and exponentials, in any unit.";

    fn parameters() -> Vec<Param<'static>> {
        [UNIT].into_iter().chain(Waveform::parameters("", "")).collect()
    }
}

impl Physics for Source {
    fn create(settings: Settings) -> Result<Self> {
        let unit = settings.text(&UNIT)?;
        Ok(Self { waveform: Waveform::read(settings, &unit)?, unit, value: 0.0 })
    }

    fn ports(&self) -> Ports {
        let constant = self.waveform.next_edge(f64::MIN).is_infinite();
        let value = Port::new("value", &self.unit, "The waveform; its mean, for a reader that holds it.");
        Ports { inputs: Vec::new(), outputs: vec![value.global().constant(constant)] }
    }

    fn start(&mut self, step: &Step) -> Result<()> {
        self.restart(step)
    }

    fn restart(&mut self, step: &Step) -> Result<()> {
        self.value = self.waveform.held(&step.clock, step.clock.time);
        Ok(())
    }

    fn advance(&mut self, step: &Step) -> Result<f64> {
        self.value = self.waveform.held(&step.clock, step.middle());
        Ok(step.clock.dt)
    }

    fn output(&self, _: usize) -> &[f64] {
        std::slice::from_ref(&self.value)
    }

    fn next_edge(&self, after: f64) -> f64 {
        self.waveform.next_edge(after)
    }

    fn state(&mut self, archive: &mut Archive) -> Result<()> {
        archive.number(&mut self.value);
        Ok(())
    }
}
