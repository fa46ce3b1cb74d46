//! Advancing a mechanism's gates, exactly for a frozen voltage.

use crate::TILE;
use crate::fit::{self, Fit, Locator};
use nernst_sdk::mechanism::{Columns, MechanismHandle, Sites};
use nernst_sdk::physics::Clock;
use nernst_sdk::simd::{Kernel, Lanes, Real, WIDTH, dispatch};
use nernst_sdk::{AlignedVec, Result, abi};

pub struct Gates {
    /// The mechanism's variables that are gates.
    pub variables: Vec<usize>,
    /// A fit for each, and the step that they are for.
    fits: Option<(f64, Vec<Fit>)>,
    locator: Locator,
    /// For each gate in turn, alpha and then total at the sites of a tile.
    rates: AlignedVec,
}

/// y += (alpha - total y) (1 - exp(-total dt))/total.
struct Relax<'a> {
    alpha: &'a [f64],
    total: &'a [f64],
    dt: f64,
    gate: &'a mut [f64],
}

impl Kernel for Relax<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        for at in (0..self.gate.len()).step_by(WIDTH) {
            let (alpha, total, y) =
                (Real::<L>::read(self.alpha, at), Real::<L>::read(self.total, at), Real::<L>::read(self.gate, at));
            let reach = total.abs().lt(1e-100).select(self.dt, -(total * -self.dt).exp_m1() / total);
            (y + (alpha - total * y) * reach).write(self.gate, at);
        }
    }
}

impl Gates {
    pub fn new(mechanism: &MechanismHandle, sites: usize) -> Self {
        let all = mechanism.info().variables.iter().enumerate();
        let variables: Vec<_> =
            all.filter(|(_, variable)| variable.role == abi::ROLE_GATE).map(|(index, _)| index).collect();
        Self {
            rates: AlignedVec::zeros(2 * variables.len() * sites.min(TILE)),
            variables,
            fits: None,
            locator: Locator::default(),
        }
    }

    /// Fits steps of `dt`, if the gates depend on nothing that varies but voltage. Says what came of it.
    pub fn fit(
        &mut self,
        mechanism: &mut MechanismHandle,
        columns: &Columns,
        dt: f64,
        tolerance: f64,
    ) -> Result<String> {
        let (info, voltage) = (mechanism.info(), fit::sample_voltages());
        let mut variables = info.variables.iter().enumerate();
        if let Some((_, varying)) =
            variables.find(|(k, variable)| variable.is(abi::VARIABLE_GATES_READ) && !columns.is_uniform(*k))
        {
            return Ok(format!("its gates are evaluated exactly, since `{}` varies", varying.name));
        }
        let first_site = (0..info.variables.len()).map(|variable| columns.values(variable)[..1].to_vec()).collect();
        let mut columns = Columns::new(info, voltage.len(), first_site, |_| false);
        let mut rates = vec![0.0; 2 * self.variables.len() * voltage.len()];
        mechanism.gates(
            &mut Sites { columns: &mut columns, first: 0, voltage: &voltage, clock: Clock { dt, ..Clock::default() } },
            &mut rates,
        )?;
        let fit = |rates: &[f64]| {
            let (alpha, total) = rates.split_at(voltage.len());
            let step =
                |(alpha, total): (&f64, &f64)| [alpha / total, 1.0].map(|factor| -factor * (-total * dt).exp_m1());
            Fit::new(&alpha.iter().zip(total).map(step).collect::<Vec<_>>(), tolerance)
        };
        self.fits = rates.chunks(2 * voltage.len()).map(fit).collect::<Option<_>>().map(|fits| (dt, fits));
        Ok(self.fits.as_ref().map_or(
            "its gates are evaluated exactly, since no fit is close enough".into(),
            |(_, fits)| {
                let described: Vec<_> =
                    fits.iter().map(|fit| format!("degree {}, error {:.1e}", fit.degree(), fit.error)).collect();
                format!("its gates are fitted: {}", described.join("; "))
            },
        ))
    }

    /// Evaluates the rates at the sites, and passes `visit` each gate's index, alpha, total and values.
    pub fn with_rates(
        &mut self,
        mechanism: &mut MechanismHandle,
        sites: &mut Sites,
        mut visit: impl FnMut(usize, &[f64], &[f64], &mut [f64]),
    ) -> Result<()> {
        if self.variables.is_empty() {
            return Ok(());
        }
        mechanism.gates(sites, &mut self.rates)?;
        let count = sites.voltage.len();
        for (index, (&variable, rates)) in self.variables.iter().zip(self.rates.chunks(2 * count)).enumerate() {
            visit(
                index,
                &rates[..count],
                &rates[count..],
                &mut sites.columns.values_mut(variable)[sites.first..][..count],
            );
        }
        Ok(())
    }

    pub fn settle(&mut self, mechanism: &mut MechanismHandle, sites: &mut Sites) -> Result<()> {
        self.with_rates(mechanism, sites, |_, alpha, total, gate| {
            gate.iter_mut()
                .zip(alpha.iter().zip(total))
                .for_each(|(y, (alpha, &total))| *y = if total == 0.0 { 0.0 } else { alpha / total });
        })
    }

    #[inline]
    pub fn advance(&mut self, mechanism: &mut MechanismHandle, sites: &mut Sites) -> Result<()> {
        let (dt, voltage) = (sites.clock.dt, sites.voltage);
        let Some((_, fits)) = self.fits.as_ref().filter(|(fitted, _)| (dt - fitted).abs() <= 1e-9 * dt) else {
            return self
                .with_rates(mechanism, sites, |_, alpha, total, gate| dispatch(Relax { alpha, total, dt, gate }));
        };
        let (located, mut covered) = (self.locator.locate(voltage), true);
        for (&variable, fit) in self.variables.iter().zip(fits) {
            covered &= fit.step(&located, &mut sites.columns.values_mut(variable)[sites.first..][..voltage.len()]);
        }
        if covered {
            return Ok(());
        }
        self.with_rates(mechanism, sites, |_, alpha, total, gate| {
            for site in (0..voltage.len()).filter(|&site| !fit::covers(voltage[site])) {
                dispatch(Relax {
                    alpha: &alpha[site..=site],
                    total: &total[site..=site],
                    dt,
                    gate: &mut gate[site..=site],
                });
            }
        })
    }
}
