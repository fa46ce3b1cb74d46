//! Injected current: a holding level plus pulses, whose sizes may vary over the domain. A positive one depolarises.

use nernst_sdk::mechanism::{Batch, CurrentInfo, CurrentSums, Info, Mechanism, Variable};
use nernst_sdk::{Param, Plugin, Pulse, Result, Settings, Waveform, abi};

/// At a point, in nA, or else spread over the membrane, in uA/cm^2.
pub struct Stimulus<const POINT: bool> {
    /// Each with the node of its table. Variable 0 is the holding level; then come each pulse's amplitude and slope.
    pulses: Vec<(Pulse, usize)>,
}

impl<const POINT: bool> Stimulus<POINT> {
    fn levels() -> [Param<'static>; 3] {
        let (unit, slope_unit, zero, zero_slope) = if POINT {
            ("nA", "nA/ms", "0 nA", "0 nA/ms")
        } else {
            ("uA/cm^2", "uA/cm^2/ms", "0 uA/cm^2", "0 uA/cm^2/ms")
        };
        let [holding, amplitude, slope] =
            Waveform::levels(unit, slope_unit).map(|param| Param { form: abi::FORM_FIELD, ..param });
        [holding.default(zero), amplitude.default(zero), slope.default(zero_slope)]
    }
}

impl<const POINT: bool> Plugin for Stimulus<POINT> {
    const NAME: &'static str = if POINT { "current-clamp" } else { "stimulus" };
    const SUMMARY: &'static str = if POINT {
        "A current injected at the place `at`."
    } else {
        "A current density injected over the membrane or a `region`."
    };

    fn parameters() -> Vec<Param<'static>> {
        let [holding, amplitude, slope] = Self::levels();
        [holding, Pulse::LIST, amplitude, slope].into_iter().chain(Pulse::TIMING).collect()
    }
}

impl<const POINT: bool> Mechanism for Stimulus<POINT> {
    fn create(settings: Settings) -> Result<Self> {
        let pulse = |table: Settings| Ok((Pulse::read(table)?, table.node()));
        Ok(Self { pulses: settings.list(&Pulse::LIST)?.into_iter().map(pulse).collect::<Result<_>>()? })
    }

    fn info(&self) -> Info {
        let [holding, amplitude, slope] = Self::levels().map(|param| Variable::new(abi::ROLE_PARAMETER, &param));
        let of_pulse = |(index, (_, table)): (usize, &(Pulse, usize))| {
            [&amplitude, &slope].map(|level| Variable {
                name: level.name.replace('.', &format!(".{index}.")),
                table: *table,
                ..level.clone()
            })
        };
        Info {
            name: Self::NAME.into(),
            flags: abi::MECHANISM_ELECTRODE | if POINT { abi::MECHANISM_POINT } else { 0 },
            variables: std::iter::once(holding).chain(self.pulses.iter().enumerate().flat_map(of_pulse)).collect(),
            currents: vec![CurrentInfo { name: "injected".into(), ion: String::new() }],
        }
    }

    fn currents(&mut self, batch: &mut Batch, sums: &mut CurrentSums) -> Result<()> {
        sums.each.fill(0.0);
        let own = sums.each.len() / 2;
        let mut inject = |variable: usize, factor: f64| {
            for offsets in [&mut *sums.offset, &mut sums.each[own..]] {
                match batch.values(variable) {
                    &[level] => offsets.iter_mut().for_each(|offset| *offset -= factor * level),
                    levels => offsets.iter_mut().zip(levels).for_each(|(offset, level)| *offset -= factor * level),
                }
            }
        };
        inject(0, 1.0);
        let clock = batch.clock;
        for (index, (pulse, _)) in self.pulses.iter().enumerate() {
            let factors = pulse.factors(clock.time, clock.held_from, clock.held_until);
            (1..)
                .zip(factors)
                .filter(|(_, factor)| *factor != 0.0)
                .for_each(|(k, factor)| inject(2 * index + k, factor));
        }
        Ok(())
    }

    fn next_edge(&self, after: f64) -> f64 {
        self.pulses.iter().map(|(pulse, _)| pulse.next_edge(after)).fold(f64::INFINITY, f64::min)
    }
}
