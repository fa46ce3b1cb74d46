//! The services that the host lends to a plugin: its part of the model file, its domain, and other plugins.

use crate::{Formula, Mesh, Opaque, Parameter, Status, Symbol, Values};
use abi_stable::StableAbi;
use std::ffi::c_char;

/// One table, list or value of the model file. It stays valid as long as the instance that was given it.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Settings {
    pub host: *const HostV1,
    pub context: *const Opaque,
    /// Names the place within `context`.
    pub node: usize,
}

/// The sites that a table's `at` or `region` key picks.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Selection {
    /// A `SELECT_` constant.
    pub scope: u32,
    /// Ascending. Null with `SELECT_ALL`.
    pub sites: *const u32,
    /// The share of each of those sites' measure that lies in the region; 1 for a point. Null with `SELECT_ALL`.
    pub fractions: *const f64,
    pub count: usize,
}

/// The table has neither key.
pub const SELECT_ALL: u32 = 0;
/// The table has `region`.
pub const SELECT_REGION: u32 = 1;
/// The table has `at`: one site in each member of a population.
pub const SELECT_POINT: u32 = 2;

/// A plugin that the host has looked up for another.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Found {
    /// The table that was asked for, its layout already checked.
    pub functions: *const Opaque,
    pub name: *const c_char,
    /// What to pass to that table's `create`.
    pub settings: Settings,
}

/// Shown always.
pub const LOG_WARNING: u32 = 0;
/// Shown under `-v`.
pub const LOG_INFO: u32 = 1;

/// The host's services. Each read checks the value against the declaration, and returns a located refusal that the
/// plugin should pass on. A key that no one reads is refused after set-up. Whatever these calls return stays valid
/// until the next call with the same `context`.
#[repr(C)]
#[derive(StableAbi)]
pub struct HostV1 {
    /// Whether the table has the key.
    pub has: unsafe extern "C" fn(settings: Settings, key: *const c_char) -> bool,
    /// Reads a number, an integer or a flag.
    pub number: unsafe extern "C" fn(settings: Settings, parameter: *const Parameter, out: *mut f64) -> Status,
    /// Reads text or a path.
    pub text: unsafe extern "C" fn(settings: Settings, parameter: *const Parameter, out: *mut *const c_char) -> Status,
    /// Reads a field: one value if it is uniform, otherwise one for each site. Where regions meet at a site the value
    /// is the mean over the part that `within` selects by its `region` key. With `SPACE_CELLS` for `space` it is read at
    /// the middle of each cell instead. Outside that region the value is 0.
    pub field: unsafe extern "C" fn(
        settings: Settings,
        parameter: *const Parameter,
        within: Settings,
        space: u32,
        out: *mut Values,
    ) -> Status,
    /// Compiles an expression of `symbols` and the model's parameters, with its result in the parameter's unit.
    pub formula: unsafe extern "C" fn(
        settings: Settings,
        parameter: *const Parameter,
        symbols: *const Symbol,
        symbol_count: usize,
        out: *mut Formula,
    ) -> Status,
    /// The unit in which a key's value is written, when that value may use `symbols`.
    pub unit_of: unsafe extern "C" fn(
        settings: Settings,
        parameter: *const Parameter,
        symbols: *const Symbol,
        symbol_count: usize,
        out: *mut *const c_char,
    ) -> Status,
    /// Opens a table or a list. One that the model leaves out is empty, and a lone value is a list of one.
    pub open: unsafe extern "C" fn(settings: Settings, parameter: *const Parameter, out: *mut Settings) -> Status,
    /// The number of entries of a table or a list; 0 for any other value.
    pub len: unsafe extern "C" fn(settings: Settings) -> usize,
    /// An entry, in the order of the file, and its key (empty in a list).
    pub entry:
        unsafe extern "C" fn(settings: Settings, index: usize, key: *mut *const c_char, out: *mut Settings) -> Status,
    /// The component's domain. It lives as long as the instance.
    pub mesh: unsafe extern "C" fn(settings: Settings) -> *const Mesh,
    /// The same settings on the component's `surface`, for its mesh and for fields over it. False if it has none.
    pub surface: unsafe extern "C" fn(settings: Settings, out: *mut Settings) -> bool,
    /// Reads the table's `at` or `region` key. The host has put a site on every `at` before it made the mesh.
    pub select: unsafe extern "C" fn(settings: Settings, out: *mut Selection) -> Status,
    /// Finds the plugin that a key names, and asks it for `table`.
    pub plugin: unsafe extern "C" fn(
        settings: Settings,
        parameter: *const Parameter,
        table: *const c_char,
        out: *mut Found,
    ) -> Status,
    /// Makes a refusal that points at a key, or at the settings themselves if `key` is empty or absent.
    pub refuse: unsafe extern "C" fn(settings: Settings, key: *const c_char, message: *const c_char) -> Status,
    /// Logs a line at a `LOG_` level. It may be kept and called at any time, with null pointers in `settings`.
    pub log: unsafe extern "C" fn(settings: Settings, level: u32, message: *const c_char),
    /// Puts numbers that are not fields, such as eigenvalues, in the run's summary. A later call replaces them.
    pub report: unsafe extern "C" fn(settings: Settings, name: *const c_char, unit: *const c_char, values: Values),
    /// A further table of services by its name and revision, or null if this host lacks it. It lives as long as the
    /// process. This struct is frozen, so services grow by such tables alone.
    pub services: unsafe extern "C" fn(name: *const c_char) -> *const Opaque,
}

/// Work that may run on several threads at once.
#[repr(C)]
#[derive(StableAbi, Clone, Copy)]
pub struct Task {
    pub context: *mut Opaque,
    pub call: unsafe extern "C" fn(context: *mut Opaque, index: usize),
}

/// The services "nernst.threads/1": the threads that the run was given. They may be kept and called at any time.
#[repr(C)]
#[derive(StableAbi)]
pub struct ThreadsV1 {
    pub count: unsafe extern "C" fn() -> usize,
    /// Calls the task with each index below `count`, several at once, and returns when all have.
    pub run: unsafe extern "C" fn(count: usize, task: Task),
}
