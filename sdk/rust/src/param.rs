//! Declaring a key of the model file.

use nernst_abi as abi;

/// A parameter's one declaration, from which the checks and the reference both come.
///
/// ```
/// use nernst_sdk::Param;
/// const TAU: Param = Param::number("tau", "ms").default("80 ms").positive().doc("Time constant of removal.");
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Param<'a> {
    /// The key. In `"pulses.start"` the key is `start`; the rest tells readers where it belongs.
    pub name: &'a str,
    /// One of the ABI's `FORM_` constants.
    pub form: u32,
    pub unit: &'a str,
    /// The default, as a model would write it.
    pub fallback: Option<&'a str>,
    pub min: f64,
    pub max: f64,
    pub choices: &'a str,
    pub help: &'a str,
}

impl<'a> Param<'a> {
    const fn new(name: &'a str, form: u32, unit: &'a str) -> Self {
        Self { name, form, unit, fallback: None, min: f64::NEG_INFINITY, max: f64::INFINITY, choices: "", help: "" }
    }

    /// A number, delivered in `unit`.
    pub const fn number(name: &'a str, unit: &'a str) -> Self {
        Self::new(name, abi::FORM_NUMBER, unit)
    }

    /// A number that may vary over the domain.
    pub const fn field(name: &'a str, unit: &'a str) -> Self {
        Self::new(name, abi::FORM_FIELD, unit)
    }

    /// An expression that the plugin evaluates as it runs.
    pub const fn formula(name: &'a str, unit: &'a str) -> Self {
        Self::new(name, abi::FORM_FORMULA, unit)
    }

    pub const fn integer(name: &'a str) -> Self {
        Self::new(name, abi::FORM_INTEGER, "1")
    }

    pub const fn flag(name: &'a str) -> Self {
        Self::new(name, abi::FORM_FLAG, "1")
    }

    pub const fn text(name: &'a str) -> Self {
        Self::new(name, abi::FORM_TEXT, "")
    }

    /// One of `choices`, which are separated by `|`.
    pub const fn choice(name: &'a str, choices: &'a str) -> Self {
        Self { choices, ..Self::text(name) }
    }

    pub const fn path(name: &'a str) -> Self {
        Self::new(name, abi::FORM_PATH, "")
    }

    pub const fn table(name: &'a str) -> Self {
        Self::new(name, abi::FORM_TABLE, "")
    }

    pub const fn list(name: &'a str) -> Self {
        Self::new(name, abi::FORM_LIST, "")
    }

    /// Another plugin: its name, or a table with the name under `use`.
    pub const fn plugin(name: &'a str) -> Self {
        Self::new(name, abi::FORM_PLUGIN, "")
    }

    #[must_use]
    pub const fn default(self, value: &'a str) -> Self {
        Self { fallback: Some(value), ..self }
    }

    #[must_use]
    pub const fn doc(self, help: &'a str) -> Self {
        Self { help, ..self }
    }

    #[must_use]
    pub const fn range(self, min: f64, max: f64) -> Self {
        Self { min, max, ..self }
    }

    #[must_use]
    pub const fn at_least(self, min: f64) -> Self {
        Self { min, ..self }
    }

    #[must_use]
    pub const fn positive(self) -> Self {
        self.at_least(f64::MIN_POSITIVE)
    }

    /// The key itself, without the tables that hold it.
    pub fn key(&self) -> &'a str {
        self.name.rsplit('.').next().unwrap_or_default()
    }
}
