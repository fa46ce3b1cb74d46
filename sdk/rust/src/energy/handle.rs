//! Using an energy written in any language.

#![allow(unsafe_code)]

use super::{Argument, Carrier, DILATATION, GRAD_U, Order, Role, TILE};
use crate::ffi::{self, Instance, check};
use crate::{Param, Result, Settings, abi};

/// The rows of a material's inputs and outputs that one law's arrays are.
#[derive(Default)]
pub(super) struct Rows {
    pub arguments: Vec<usize>,
    pub history: Vec<usize>,
    pub gradient: Vec<usize>,
    pub hessian: Vec<usize>,
    pub new_history: Vec<usize>,
}

pub(super) struct EnergyHandle {
    instance: Instance<abi::EnergyV1>,
    pub name: String,
    pub arguments: Vec<Argument>,
    pub history: Vec<f64>,
    flags: u32,
    pointers: Pointers,
}

/// Room for the arrays' addresses.
struct Pointers(Vec<*mut f64>);

// SAFETY: they are written anew in each call, and never read outside one.
unsafe impl Send for Pointers {}
// SAFETY: as above.
unsafe impl Sync for Pointers {}

impl EnergyHandle {
    /// Makes the law that `entry` names.
    pub(super) fn new(entry: Settings, carrier: Carrier) -> Result<Self> {
        let (functions, name, own) = entry.plugin::<abi::EnergyV1>(&Param::plugin(""))?;
        // SAFETY: the functions are of one table, and what `info` points at is copied while the instance lives.
        unsafe {
            let made = Instance::new(functions, functions.destroy, |out| (functions.create)(own.raw(), carrier, out));
            let instance = made.map_err(|error| own.locate(error))?;
            let info = (functions.info)(instance.this);
            let argument =
                |raw: &abi::Symbol| Argument { name: ffi::text(raw.name).into(), unit: ffi::text(raw.unit).into() };
            let arguments: Vec<_> = ffi::slice(info.arguments, info.argument_count).iter().map(argument).collect();
            let history = ffi::slice(info.history.data, info.history.len).to_vec();
            let pointers = Pointers(Vec::with_capacity((arguments.len() + 2).pow(2) + 2 * history.len()));
            Ok(Self { instance, name, arguments, history, flags: info.flags, pointers })
        }
    }

    /// None for a law that does not depend on a solid's strain.
    pub(super) fn is_small_strain(&self) -> Option<bool> {
        let strains = |argument: &Argument| argument.name == DILATATION || GRAD_U.contains(&argument.name.as_str());
        self.arguments.iter().any(strains).then_some(self.flags & abi::ENERGY_SMALL_STRAIN != 0)
    }

    pub(super) fn prepare(&mut self, roles: &[Role]) -> Result<()> {
        assert_eq!(roles.len(), self.arguments.len());
        let raw = |role: &Role| match *role {
            Role::Variable => abi::ArgumentUse { role: abi::ARGUMENT_VARIABLE, value: 0.0 },
            Role::Given => abi::ArgumentUse { role: abi::ARGUMENT_GIVEN, value: 0.0 },
            Role::Fixed(value) => abi::ArgumentUse { role: abi::ARGUMENT_FIXED, value },
        };
        let (uses, Some(prepare)) = (roles.iter().map(raw).collect::<Vec<_>>(), self.instance.functions.prepare) else {
            return Ok(());
        };
        // SAFETY: there is a use for each argument.
        unsafe { check(prepare(self.instance.this, uses.as_ptr())) }.map_err(|error| self.named(error))
    }

    #[allow(clippy::too_many_arguments)]
    pub(super) fn evaluate(
        &mut self,
        rows: &Rows,
        inputs: &[f64],
        outputs: &mut [f64],
        places: &[u32],
        dt: f64,
        order: Order,
        with_history: bool,
    ) -> Result<()> {
        assert!(places.len() <= TILE && !outputs.is_empty(), "a bound material takes at most {TILE} points");
        let (read, written, pointers) = (inputs.as_ptr().cast_mut(), outputs.as_mut_ptr(), &mut self.pointers.0);
        pointers.clear();
        let mut list = |base: *mut f64, rows: &[usize]| {
            pointers.extend(rows.iter().map(|row| base.wrapping_add(row * TILE)));
            pointers.len() - rows.len()
        };
        let [arguments, history] = [&rows.arguments, &rows.history].map(|rows| list(read, rows));
        let starts = [&rows.gradient, &rows.hessian, &rows.new_history].map(|rows| list(written, rows));
        let [gradient, hessian, new_history] = starts.map(|start| pointers[start..].as_ptr());
        let points = abi::EnergyPoints {
            count: places.len(),
            order: order as u32,
            dt,
            places: places.as_ptr(),
            arguments: pointers[arguments..].as_ptr().cast(),
            history: pointers[history..].as_ptr().cast(),
            value: written,
            gradient,
            hessian,
            new_history: if with_history { new_history } else { std::ptr::null() },
        };
        // SAFETY: `Material::bind` made the rows for this law's declarations, and the buffers to hold them all.
        unsafe { check((self.instance.functions.evaluate)(self.instance.this, &points)) }
            .map_err(|error| self.named(error))
    }

    fn named(&self, error: crate::Error) -> crate::Error {
        error.within(format_args!("energy `{}`", self.name))
    }
}
