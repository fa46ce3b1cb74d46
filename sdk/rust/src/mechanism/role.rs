//! What each field of a [`mechanism!`](crate::mechanism!) stands for.

use super::Variable;
use crate::Param;
use nernst_abi as abi;

/// The meaning of one field.
#[derive(Clone, Copy, Debug)]
pub struct Role {
    pub(super) role: u32,
    pub(super) param: Param<'static>,
    flags: u32,
    ion: &'static str,
}

const fn plain(role: u32, unit: &'static str) -> Role {
    Role { role, param: Param::field("", unit), flags: 0, ion: "" }
}

/// A parameter in `unit`. A model may vary it in space, or wire it to a field such as a strain.
pub const fn parameter(unit: &'static str, default: &'static str) -> Role {
    Role { param: Param::field("", unit).default(default), ..plain(abi::ROLE_PARAMETER, unit) }
}

/// A gate, whose kinetics come from `gates`. It starts steady.
pub const fn gate() -> Role {
    plain(abi::ROLE_GATE, "1").range(0.0, 1.0)
}

/// A state whose derivative comes from `rates`.
pub const fn state(unit: &'static str, start: &'static str) -> Role {
    Role { role: abi::ROLE_STATE, ..parameter(unit, start) }
}

/// A value that `start` or `receive` sets, and that has no derivative.
pub const fn assigned(unit: &'static str) -> Role {
    plain(abi::ROLE_ASSIGNED, unit)
}

/// In degC.
pub const fn temperature() -> Role {
    plain(abi::ROLE_TEMPERATURE, "degC")
}

/// In um.
pub const fn diameter() -> Role {
    plain(abi::ROLE_DIAMETER, "um")
}

/// An ion's concentration inside, in mM. Here and below, `""` is the ion that the model gives with the key `ion`.
pub const fn inside(ion: &'static str) -> Role {
    Role { ion, ..plain(abi::ROLE_INSIDE, "mM") }
}

/// An ion's concentration outside, in mM.
pub const fn outside(ion: &'static str) -> Role {
    Role { ion, ..plain(abi::ROLE_OUTSIDE, "mM") }
}

/// An ion's reversal potential, in mV.
pub const fn reversal(ion: &'static str) -> Role {
    Role { ion, ..plain(abi::ROLE_REVERSAL, "mV") }
}

/// The total outward current of an ion, in uA/cm^2.
pub const fn ion_current(ion: &'static str) -> Role {
    Role { ion, ..plain(abi::ROLE_ION_CURRENT, "uA/cm^2") }
}

impl Role {
    #[must_use]
    pub const fn range(self, min: f64, max: f64) -> Self {
        Self { param: self.param.range(min, max), ..self }
    }

    #[must_use]
    pub const fn at_least(self, min: f64) -> Self {
        Self { param: self.param.at_least(min), ..self }
    }

    #[must_use]
    pub const fn positive(self) -> Self {
        Self { param: self.param.positive(), ..self }
    }

    /// Makes a concentration a state of this mechanism, with its derivative from `rates`.
    #[must_use]
    pub const fn integrated(self) -> Self {
        Self { flags: abi::VARIABLE_WRITTEN | abi::VARIABLE_INTEGRATED, ..self }
    }

    #[doc(hidden)]
    #[must_use]
    pub const fn named(self, name: &'static str, help: &'static str) -> Self {
        Self { param: Param { name, help: help.trim_ascii(), ..self.param }, ..self }
    }

    pub(super) const fn is_written(&self) -> bool {
        matches!(self.role, abi::ROLE_GATE | abi::ROLE_STATE | abi::ROLE_ASSIGNED) || self.flags != 0
    }

    pub(super) fn variable(&self) -> Variable {
        Variable { flags: self.flags, ion: self.ion.into(), ..Variable::new(self.role, &self.param) }
    }
}
