//! A plugin's view of its part of the model file.

#![allow(unsafe_code)]

use crate::cells::Metric;
use crate::ffi::{self, Strings, Table, c_string};
use crate::formula::Formula;
use crate::{Error, Mesh, Param, Result, Threads};
use nernst_abi as abi;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::path::PathBuf;

/// One table, list or value of the model file. The host checks each read against its [`Param`], and refuses a key
/// that nothing reads.
#[derive(Clone, Copy)]
pub struct Settings<'a> {
    raw: abi::Settings,
    host: &'a abi::HostV1,
    // What the host returns lasts only until the next call, so calls must stay on one thread.
    one_thread: PhantomData<*const ()>,
}

/// The sites that a table's `at` or `region` key picks.
#[derive(Clone, Debug, PartialEq)]
pub enum Selection {
    All,
    /// The sites, and the share of each one's measure that lies in the region.
    Region(Vec<u32>, Vec<f64>),
    /// One site in each member of a population.
    Point(Vec<u32>),
}

/// The run's log, for lines that point at no place in the model.
#[derive(Clone, Copy)]
pub struct Log(unsafe extern "C" fn(abi::Settings, u32, *const std::ffi::c_char));

impl Log {
    pub fn warn(self, message: impl AsRef<str>) {
        self.write(abi::LOG_WARNING, message.as_ref());
    }

    /// Logs a line that `-v` shows.
    pub fn info(self, message: impl AsRef<str>) {
        self.write(abi::LOG_INFO, message.as_ref());
    }

    fn write(self, level: u32, message: &str) {
        let nowhere = abi::Settings { host: std::ptr::null(), context: std::ptr::null(), node: 0 };
        // SAFETY: this service takes settings with no context, and the message outlives the call.
        unsafe { (self.0)(nowhere, level, c_string(message).as_ptr()) }
    }
}

impl<'a> Settings<'a> {
    /// # Safety
    /// `raw` must come from a host and stay valid for `'a`.
    #[doc(hidden)]
    pub unsafe fn from_raw(raw: abi::Settings) -> Self {
        // SAFETY: by the caller's promise.
        Self { raw, host: unsafe { &*raw.host }, one_thread: PhantomData }
    }

    #[doc(hidden)]
    pub fn raw(self) -> abi::Settings {
        self.raw
    }

    /// A number that names this place, for [`Settings::at_node`].
    pub fn node(self) -> usize {
        self.raw.node
    }

    /// Another place of the same component. The host refuses reads from a node that it did not give out.
    #[must_use]
    pub fn at_node(self, node: usize) -> Self {
        Self { raw: abi::Settings { node, ..self.raw }, ..self }
    }

    /// Calls a service that takes a declaration and fills in a result.
    fn read<T>(param: &Param, service: impl FnOnce(&abi::Parameter, *mut T) -> abi::Status) -> Result<T> {
        let mut strings = Strings::default();
        let mut out = MaybeUninit::uninit();
        // SAFETY: the status is fresh, and a service that succeeds has written its result.
        unsafe { ffi::check(service(&strings.parameter(param), out.as_mut_ptr())).map(|()| out.assume_init()) }
    }

    pub fn has(self, param: &Param) -> bool {
        // SAFETY: the settings are valid and the key outlives the call.
        unsafe { (self.host.has)(self.raw, c_string(param.key()).as_ptr()) }
    }

    pub fn number(self, param: &Param) -> Result<f64> {
        // SAFETY: the arguments outlive the call.
        Self::read(param, |param, out| unsafe { (self.host.number)(self.raw, param, out) })
    }

    /// A number that has no default and may be left out.
    pub fn optional_number(self, param: &Param) -> Result<Option<f64>> {
        self.has(param).then(|| self.number(param)).transpose()
    }

    /// A whole number that is not negative.
    pub fn count(self, param: &Param) -> Result<usize> {
        Ok(self.number(&param.at_least(param.min.max(0.0)))? as usize)
    }

    pub fn flag(self, param: &Param) -> Result<bool> {
        Ok(self.number(param)? != 0.0)
    }

    pub fn text(self, param: &Param) -> Result<String> {
        // SAFETY: the arguments outlive the call, and the text is copied before the next.
        unsafe {
            Self::read(param, |param, out| (self.host.text)(self.raw, param, out)).map(|text| ffi::text(text).into())
        }
    }

    pub fn path(self, param: &Param) -> Result<PathBuf> {
        self.text(param).map(PathBuf::from)
    }

    /// One value if the field is uniform, otherwise one for each site.
    pub fn field(self, param: &Param) -> Result<Vec<f64>> {
        self.field_within(param, self)
    }

    /// As [`Settings::field`], counting only the part of each site that lies in the `region` of `within`.
    pub fn field_within(self, param: &Param, within: Settings) -> Result<Vec<f64>> {
        self.field_in(param, within, abi::SPACE_SITES)
    }

    /// One value if the field is uniform, otherwise one for each cell.
    pub fn cell_field(self, param: &Param) -> Result<Vec<f64>> {
        self.field_in(param, self, abi::SPACE_CELLS)
    }

    fn field_in(self, param: &Param, within: Settings, space: u32) -> Result<Vec<f64>> {
        // SAFETY: the arguments outlive the call, and the values are copied before the next.
        unsafe {
            let values = Self::read(param, |param, out| (self.host.field)(self.raw, param, within.raw, space, out))?;
            Ok(ffi::slice(values.data, values.len).to_vec())
        }
    }

    fn symbols(symbols: &[(&str, &str)], strings: &mut Strings) -> Vec<abi::Symbol> {
        symbols.iter().map(|(name, unit)| abi::Symbol { name: strings.add(name), unit: strings.add(unit) }).collect()
    }

    /// Compiles an expression of `symbols`, each a name and the unit in which it will be supplied.
    pub fn formula(self, param: &Param, symbols: &[(&str, &str)]) -> Result<Formula> {
        let mut strings = Strings::default();
        let raw = Self::symbols(symbols, &mut strings);
        // SAFETY: the arguments outlive the call, and the instructions are copied before the next.
        unsafe {
            let made =
                Self::read(param, |param, out| (self.host.formula)(self.raw, param, raw.as_ptr(), raw.len(), out))?;
            Ok(Formula::new(ffi::slice(made.instructions, made.len).to_vec()))
        }
    }

    /// The unit in which a value is written. It may be an expression of `symbols`.
    pub fn unit_of(self, param: &Param, symbols: &[(&str, &str)]) -> Result<String> {
        let mut strings = Strings::default();
        let raw = Self::symbols(symbols, &mut strings);
        // SAFETY: the arguments outlive the call, and the text is copied before the next.
        unsafe {
            let unit =
                Self::read(param, |param, out| (self.host.unit_of)(self.raw, param, raw.as_ptr(), raw.len(), out))?;
            Ok(ffi::text(unit).into())
        }
    }

    /// Opens a table or a list. One that the model leaves out is empty.
    pub fn open(self, param: &Param) -> Result<Self> {
        // SAFETY: the arguments outlive the call, and the new settings live as long as these.
        unsafe { Self::read(param, |param, out| (self.host.open)(self.raw, param, out)).map(|raw| Self::from_raw(raw)) }
    }

    /// The entries of this table or list with their keys, in the order of the file; none for any other value.
    /// To read an entry's own value, give the [`Param`] an empty name.
    pub fn entries(self) -> Result<Vec<(String, Self)>> {
        let entry = |index| {
            let (mut key, mut raw) = (std::ptr::null(), self.raw);
            // SAFETY: the key is copied before the next call, and the new settings live as long as these.
            unsafe {
                ffi::check((self.host.entry)(self.raw, index, &mut key, &mut raw))?;
                Ok((ffi::text(key).to_owned(), Self::from_raw(raw)))
            }
        };
        // SAFETY: the settings are valid.
        (0..unsafe { (self.host.len)(self.raw) }).map(entry).collect()
    }

    /// The items of the list under a key.
    pub fn list(self, param: &Param) -> Result<Vec<Self>> {
        Ok(self.open(param)?.entries()?.into_iter().map(|(_, item)| item).collect())
    }

    /// The component's domain.
    pub fn mesh(self) -> Mesh<'a> {
        // SAFETY: the mesh lives as long as the settings.
        unsafe { Mesh::from_raw(&*(self.host.mesh)(self.raw)) }
    }

    /// The same, for a component that needs a grid or a mesh; and what that stands for. It refuses any other domain.
    pub fn body(self) -> Result<(Mesh<'a>, Metric)> {
        let mesh = self.mesh();
        let body = mesh.metric.filter(|_| mesh.dimension() > 0).map(|metric| (mesh, metric));
        body.ok_or_else(|| self.refuse("domain", "this component needs a `grid` or a `mesh` as its domain"))
    }

    /// The same settings on the component's `surface`, if it has one: for its mesh, and for fields over it.
    pub fn surface(self) -> Option<Self> {
        let mut raw = self.raw;
        // SAFETY: the new settings live as long as these.
        unsafe { (self.host.surface)(self.raw, &mut raw).then(|| Self::from_raw(raw)) }
    }

    /// Reads this table's `at` or `region` key.
    pub fn select(self) -> Result<Selection> {
        // SAFETY: the result is copied before the next call.
        unsafe {
            let raw = Self::read(&Param::table(""), |_, out| (self.host.select)(self.raw, out))?;
            let sites = ffi::slice(raw.sites, raw.count).to_vec();
            Ok(match raw.scope {
                abi::SELECT_ALL => Selection::All,
                abi::SELECT_POINT => Selection::Point(sites),
                _ => Selection::Region(sites, ffi::slice(raw.fractions, raw.count).to_vec()),
            })
        }
    }

    /// Finds the plugin that a key names: its table, its name and its own settings. Handles are built on this.
    #[doc(hidden)]
    pub fn plugin<T: Table>(self, param: &Param) -> Result<(&'static T, String, Self)> {
        let table = c_string(T::NAME);
        // SAFETY: the host has checked that the table is a `T`, and never unloads a library.
        unsafe {
            let found = Self::read(param, |param, out| (self.host.plugin)(self.raw, param, table.as_ptr(), out))?;
            Ok((&*found.functions.cast(), ffi::text(found.name).to_owned(), Self::from_raw(found.settings)))
        }
    }

    /// An error that points at `key` in the model file, or at these settings if `key` is empty or absent.
    pub fn refuse(self, key: &str, message: impl AsRef<str>) -> Error {
        // SAFETY: the arguments outlive the call, and the status is fresh.
        unsafe {
            let status = (self.host.refuse)(self.raw, c_string(key).as_ptr(), c_string(message.as_ref()).as_ptr());
            Error::new(status.code, ffi::text(status.message))
        }
    }

    /// Points an error of set-up at these settings, unless it already names a place.
    pub fn locate(self, error: Error) -> Error {
        if error.code == abi::STATUS_REFUSED { self.refuse("", error.message) } else { error }
    }

    fn write(self, level: u32, message: &str) {
        // SAFETY: the arguments outlive the call.
        unsafe { (self.host.log)(self.raw, level, c_string(message).as_ptr()) }
    }

    pub fn warn(self, message: impl AsRef<str>) {
        self.write(abi::LOG_WARNING, message.as_ref());
    }

    /// Something to keep, for warnings while the run goes on.
    pub fn log(self) -> Log {
        Log(self.host.log)
    }

    /// The threads that the run was given.
    pub fn threads(self) -> Threads {
        // SAFETY: a host that has a table of this name gives one of this type, for as long as the process lives.
        Threads(unsafe { (self.host.services)(c"nernst.threads/1".as_ptr()).cast::<abi::ThreadsV1>().as_ref() })
    }

    /// Logs a line that `-v` shows.
    pub fn info(self, message: impl AsRef<str>) {
        self.write(abi::LOG_INFO, message.as_ref());
    }

    /// Puts numbers that are not fields in the run's summary.
    pub fn report(self, name: &str, unit: &str, values: &[f64]) {
        // SAFETY: the arguments outlive the call.
        unsafe { (self.host.report)(self.raw, c_string(name).as_ptr(), c_string(unit).as_ptr(), ffi::values(values)) }
    }
}
