//! Running the equations of one site over a batch, eight sites at a time.

use super::dependence::{Sources, trace};
use super::role::Role;
use super::{Batch, CurrentInfo, CurrentSums, Equations, Info, Mechanism};
use crate::simd::{Kernel, Lanes, Real, WIDTH, dispatch};
use crate::{Error, Param, Plugin, Result, Settings};
use nernst_abi as abi;
use std::marker::PhantomData;

/// What [`mechanism!`](crate::mechanism!) writes.
#[doc(hidden)]
pub trait Declared: Send + Sync + 'static {
    const NAME: &'static str;
    const SUMMARY: &'static str;
    const ROLES: &'static [Role];
    type Site<L: Lanes>: Equations<L>;

    /// Fills the fields in order.
    fn site<L: Lanes>(read: impl FnMut() -> Real<L>) -> Self::Site<L>;
    fn fields<L: Lanes>(site: &Self::Site<L>) -> impl AsRef<[Real<L>]>;
    fn localised(batch: &mut Batch, body: impl FnOnce(&mut Batch));
}

/// The plugin made from a [`mechanism!`](crate::mechanism!) and its [`Equations`].
pub struct Sitewise<D>(PhantomData<D>);

/// What to do at each group of sites.
trait Task {
    fn at<D: Declared, L: Lanes>(&mut self, site: D::Site<L>, v: Real<L>, batch: &mut Batch, at: usize);
}

struct Sweep<'a, 'b, D, T>(&'a mut Batch<'b>, T, PhantomData<D>);

#[inline(always)]
fn visit<D: Declared, L: Lanes>(task: &mut impl Task, batch: &mut Batch, at: usize) {
    let mut next = 0;
    let site = D::site::<L>(
        #[inline(always)]
        || {
            next += 1;
            batch.read(next - 1, at)
        },
    );
    task.at::<D, L>(site, Real::read(batch.voltage, at), batch, at);
}

impl<D: Declared, T: Task> Kernel for Sweep<'_, '_, D, T> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let mut task = self.1;
        D::localised(
            self.0,
            #[inline(always)]
            |batch| {
                // Two copies of the body, so that the one that matters has no checks for the end of the batch.
                let (mut at, whole) = (0, batch.len() / WIDTH * WIDTH);
                while at < whole {
                    visit::<D, L>(&mut task, batch, at);
                    at += WIDTH;
                }
                if whole < batch.len() {
                    visit::<D, L>(&mut task, batch, whole);
                }
            },
        );
    }
}

/// Writes to row `row` of an array with one row of `len` values for each quantity.
#[inline(always)]
fn put<L: Lanes>(value: Real<L>, rows: &mut [f64], row: usize, len: usize, at: usize) {
    value.write(&mut rows[row * len..][..len], at);
}

struct Gates<'a>(&'a mut [f64]);

impl Task for Gates<'_> {
    #[inline(always)]
    fn at<D: Declared, L: Lanes>(&mut self, site: D::Site<L>, v: Real<L>, batch: &mut Batch, at: usize) {
        for (index, gate) in site.gates(v).as_ref().iter().enumerate() {
            put(gate.alpha, self.0, 2 * index, batch.len(), at);
            put(gate.total, self.0, 2 * index + 1, batch.len(), at);
        }
    }
}

struct Rates<'a>(&'a mut [f64]);

impl Task for Rates<'_> {
    #[inline(always)]
    fn at<D: Declared, L: Lanes>(&mut self, site: D::Site<L>, v: Real<L>, batch: &mut Batch, at: usize) {
        for (index, &rate) in site.rates(v).as_ref().iter().enumerate() {
            put(rate, self.0, index, batch.len(), at);
        }
    }
}

struct Currents<'a, const EACH: bool>(CurrentSums<'a>);

impl<const EACH: bool> Task for Currents<'_, EACH> {
    #[inline(always)]
    fn at<D: Declared, L: Lanes>(&mut self, site: D::Site<L>, v: Real<L>, batch: &mut Batch, at: usize) {
        let (slopes, offsets) = (&mut self.0.slope[..batch.len()], &mut self.0.offset[..batch.len()]);
        let (mut slope, mut offset) = (Real::read(slopes, at), Real::read(offsets, at));
        for (index, current) in site.currents(v).as_ref().iter().enumerate() {
            slope += current.slope;
            offset += current.offset;
            if EACH {
                put(current.slope, self.0.each, 2 * index, batch.len(), at);
                put(current.offset, self.0.each, 2 * index + 1, batch.len(), at);
            }
        }
        slope.write(slopes, at);
        offset.write(offsets, at);
    }
}

/// Starts the states or, given a weight, delivers an event.
struct Change(Option<f64>);

impl Task for Change {
    #[inline(always)]
    fn at<D: Declared, L: Lanes>(&mut self, mut site: D::Site<L>, v: Real<L>, batch: &mut Batch, at: usize) {
        match self.0 {
            Some(weight) => site.receive(weight.into()),
            None => site.start(v),
        }
        for (index, (value, role)) in D::fields(&site).as_ref().iter().zip(D::ROLES).enumerate() {
            if role.is_written() {
                value.write(batch.values_mut(index), at);
            }
        }
    }
}

impl<D: Declared> Sitewise<D> {
    fn sweep(batch: &mut Batch, task: impl Task) -> Result<()> {
        dispatch(Sweep(batch, task, PhantomData::<D>));
        Ok(())
    }

    /// A site whose fields hold nothing but where they came from.
    fn symbolic() -> (D::Site<Sources>, Real<Sources>) {
        let mut indices = 0..;
        (D::site(|| Real(Sources::of(indices.next().unwrap_or_default()))), 0.0.into())
    }
}

impl<D: Declared> Plugin for Sitewise<D> {
    const NAME: &'static str = D::NAME;
    const SUMMARY: &'static str = D::SUMMARY;

    fn parameters() -> Vec<Param<'static>> {
        D::ROLES.iter().filter(|role| role.role == abi::ROLE_PARAMETER).map(|role| role.param).collect()
    }
}

impl<D: Declared> Mechanism for Sitewise<D> {
    fn create(_: Settings) -> Result<Self> {
        let (this, (site, v)) = (Self(PhantomData), Self::symbolic());
        let info = this.info();
        let counts = [
            ("gates", site.gates(v).as_ref().len(), info.gate_count()),
            ("rates", site.rates(v).as_ref().len(), info.rate_count()),
        ];
        match counts.into_iter().find(|(_, given, declared)| given != declared) {
            Some((method, given, declared)) => Err(Error::refused(format!(
                "`{method}` of mechanism `{}` returns {given} values, but its fields call for {declared}",
                D::NAME
            ))),
            None => Ok(this),
        }
    }

    fn info(&self) -> Info {
        let (site, v) = Self::symbolic();
        let read = trace(|| site.gates(v).as_ref().iter().fold(v, |all, gate| all + gate.alpha + gate.total).0);
        let mut variables: Vec<_> = D::ROLES.iter().map(Role::variable).collect();
        for (index, variable) in variables.iter_mut().enumerate() {
            variable.flags |= if read.contains(index) { abi::VARIABLE_GATES_READ } else { 0 };
        }
        let currents = (site.currents(v).as_ref().iter())
            .map(|current| {
                let name = if current.ion.is_empty() { "nonspecific" } else { current.ion };
                CurrentInfo { name: name.into(), ion: current.ion.into() }
            })
            .collect();
        let point = if D::Site::<Sources>::POINT { abi::MECHANISM_POINT } else { 0 };
        let receives = if D::Site::<Sources>::RECEIVES { abi::MECHANISM_RECEIVES } else { 0 };
        Info { name: D::NAME.into(), flags: abi::MECHANISM_RATES | point | receives, variables, currents }
    }

    fn start(&mut self, batch: &mut Batch) -> Result<()> {
        Self::sweep(batch, Change(None))
    }

    fn gates(&mut self, batch: &mut Batch, out: &mut [f64]) -> Result<()> {
        Self::sweep(batch, Gates(out))
    }

    fn rates(&mut self, batch: &mut Batch, out: &mut [f64]) -> Result<()> {
        Self::sweep(batch, Rates(out))
    }

    fn currents(&mut self, batch: &mut Batch, sums: &mut CurrentSums) -> Result<()> {
        let sums = CurrentSums { slope: sums.slope, offset: sums.offset, each: sums.each };
        if sums.each.is_empty() {
            Self::sweep(batch, Currents::<false>(sums))
        } else {
            Self::sweep(batch, Currents::<true>(sums))
        }
    }

    fn receive(&mut self, batch: &mut Batch, weight: f64) -> Result<()> {
        Self::sweep(batch, Change(Some(weight)))
    }
}
