//! The frozen core: what a library exports, and the types that every kind of plugin shares.

use abi_stable::StableAbi;
use std::ffi::c_char;

/// The version of the core. Everything else grows by new tables.
pub const ABI_VERSION: u32 = 1;

/// An object that only its maker can look into.
#[repr(C)]
#[derive(StableAbi)]
pub struct Opaque {
    unused: u8,
}

/// What the entry function `const Library *nernst_plugin_NAME(void)` returns. All of it lives as long as the process.
#[repr(C)]
#[derive(StableAbi)]
pub struct Library {
    /// `ABI_VERSION`. The host reads nothing else until this matches.
    pub abi_version: u32,
    /// The `abi_stable` 0.11 layout of this struct, or null from any language but Rust.
    pub layout: *const Opaque,
    /// The library's own version.
    pub version: *const c_char,
    pub plugins: *const Plugin,
    pub plugin_count: usize,
}

/// One plugin of a library.
#[repr(C)]
#[derive(StableAbi)]
pub struct Plugin {
    /// "physics", "mechanism", "energy", "integrator", "solver" or "accelerator".
    pub kind: *const c_char,
    /// The name by which a model asks for it.
    pub name: *const c_char,
    /// One line of help.
    pub summary: *const c_char,
    /// The parameters that are known before any model is read.
    pub parameters: *const Parameter,
    pub parameter_count: usize,
    /// The tables on offer. A host passes over those that it does not know.
    pub tables: *const Table,
    pub table_count: usize,
}

/// A table of functions, under its name and revision.
#[repr(C)]
#[derive(StableAbi)]
pub struct Table {
    /// For example "nernst.physics/1".
    pub name: *const c_char,
    pub functions: *const Opaque,
    /// The size of the struct behind `functions`, in bytes.
    pub size: usize,
    /// The `abi_stable` 0.11 layout of that struct, or null from any language but Rust.
    pub layout: *const Opaque,
}

/// A number with a unit.
pub const FORM_NUMBER: u32 = 0;
/// A whole number.
pub const FORM_INTEGER: u32 = 1;
/// True or false, read as the number 1 or 0.
pub const FORM_FLAG: u32 = 2;
/// Text; one of `choices` if there are any.
pub const FORM_TEXT: u32 = 3;
/// A file's path, which the host makes absolute.
pub const FORM_PATH: u32 = 4;
/// A number with a unit that may vary over the domain.
pub const FORM_FIELD: u32 = 5;
/// An expression of names that the plugin supplies.
pub const FORM_FORMULA: u32 = 6;
/// A table of further parameters.
pub const FORM_TABLE: u32 = 7;
/// A list.
pub const FORM_LIST: u32 = 8;
/// Another plugin: its name, or a table with the name under `use`.
pub const FORM_PLUGIN: u32 = 9;

/// The declaration of one key of the model file.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Parameter {
    /// The key. In "pulses.start" the key is "start", and the rest tells readers where it belongs. An empty name
    /// means the settings' own value, which is how the items of a list are read.
    pub name: *const c_char,
    /// A `FORM_` constant.
    pub form: u32,
    /// The unit in which the plugin wants the value; "1" for none.
    pub unit: *const c_char,
    /// The default, as a model would write it. Null if there is none.
    pub fallback: *const c_char,
    /// The closed range of valid values, in `unit`.
    pub min: f64,
    pub max: f64,
    /// The valid texts, separated by "|". Empty allows any.
    pub choices: *const c_char,
    /// One line of help.
    pub help: *const c_char,
}

/// The call succeeded.
pub const STATUS_OK: u32 = 0;
/// The run cannot go on.
pub const STATUS_FAILED: u32 = 1;
/// The model is at fault. The host adds the place in the file.
pub const STATUS_REFUSED: u32 = 2;
/// The model is at fault, and the message already names the place.
pub const STATUS_LOCATED: u32 = 3;
/// An iteration did not converge; a shorter step may.
pub const STATUS_STALLED: u32 = 4;
/// A matrix is singular.
pub const STATUS_SINGULAR: u32 = 5;
/// A matrix that had to be positive definite is not.
pub const STATUS_INDEFINITE: u32 = 6;

/// The outcome of a call.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Status {
    /// A `STATUS_` constant.
    pub code: u32,
    /// The cause and the remedy; null on success. Valid until this thread's next call across the interface.
    pub message: *const c_char,
}

/// A borrowed array of numbers.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Values {
    pub data: *const f64,
    pub len: usize,
}

/// The one route for state, for rollback and checkpoints alike. An instance passes each piece of its state to
/// `exchange`, in the same order whether it is being saved or restored.
#[repr(C)]
#[derive(StableAbi)]
pub struct Archive {
    pub context: *mut Opaque,
    /// Whether `exchange` overwrites the bytes rather than reads them.
    pub restoring: bool,
    pub exchange: unsafe extern "C" fn(context: *mut Opaque, bytes: *mut u8, len: usize),
}
