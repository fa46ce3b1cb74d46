//! What every table's glue needs: statuses, C strings, arrays and instances. Plugin authors need none of it.

#![allow(unsafe_code)]

pub mod export;

use crate::{Error, Param, Result, Settings};
use abi_stable::StableAbi;
use nernst_abi as abi;
use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A table of the ABI.
pub trait Table: StableAbi + 'static {
    /// Its name and revision.
    const NAME: &'static str;
    /// The kind of plugin that offers it.
    const KIND: &'static str;
}

macro_rules! tables {
    ($($table:ident $kind:literal [$($required:ident)*],)*) => {
        $(impl Table for abi::$table {
            const NAME: &'static str = concat!("nernst.", $kind, "/1");
            const KIND: &'static str = $kind;
        })*

        /// The kind, size and layout of the table with this name, if it is known.
        pub fn known_table(name: &str) -> Option<(&'static str, usize, &'static abi_stable::type_layout::TypeLayout)> {
            $(if name == <abi::$table as Table>::NAME {
                return Some(($kind, size_of::<abi::$table>(), <abi::$table as StableAbi>::LAYOUT));
            })*
            None
        }

        /// The first function that a table must have and leaves null, as one written in C can.
        ///
        /// # Safety
        /// If the name is known, `functions` must point at a table of that size.
        pub unsafe fn missing_function(name: &str, functions: *const abi::Opaque) -> Option<&'static str> {
            $(if name == <abi::$table as Table>::NAME {
                let table = functions.cast::<abi::$table>();
                // SAFETY: the field lies in the table, and is read as a plain pointer, which may be null.
                $(if unsafe { (&raw const (*table).$required).cast::<*const ()>().read() }.is_null() {
                    return Some(stringify!($required));
                })*
            })*
            None
        }
    };
}

tables! {
    PhysicsV1 "physics" [create destroy ports connect start advance output state],
    MechanismV1 "mechanism" [create destroy info],
    EnergyV1 "energy" [create destroy info evaluate],
    IntegratorV1 "integrator" [create destroy order step],
    SolverV1 "solver" [create destroy factor solve],
    AcceleratorV1 "accelerator" [create destroy improve],
}

pub const OK: abi::Status = abi::Status { code: abi::STATUS_OK, message: std::ptr::null() };

/// Runs the body of an exported function, turning an error or a panic into a status.
#[inline]
pub fn guard(body: impl FnOnce() -> Result<()>) -> abi::Status {
    match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => OK,
        Ok(Err(error)) => status_of(&error),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            status_of(&Error::failed(format!("the plugin panicked: {}", text.unwrap_or("no message"))))
        }
    }
}

/// Runs the body of an exported function that has no status to return; a panic gives `fallback`.
#[inline]
pub fn guard_value<T>(fallback: T, body: impl FnOnce() -> T) -> T {
    catch_unwind(AssertUnwindSafe(body)).unwrap_or(fallback)
}

#[cold]
fn status_of(error: &Error) -> abi::Status {
    thread_local!(static MESSAGE: RefCell<CString> = RefCell::default());
    MESSAGE.with_borrow_mut(|message| {
        *message = c_string(&error.message);
        abi::Status { code: error.code, message: message.as_ptr() }
    })
}

/// Turns a status into a result.
///
/// # Safety
/// The status must be the one that the last call across the interface returned.
#[inline]
pub unsafe fn check(status: abi::Status) -> Result<()> {
    if status.code == abi::STATUS_OK {
        return Ok(());
    }
    // SAFETY: the message is valid until the next call.
    Err(Error::new(status.code, unsafe { text(status.message) }))
}

/// Borrows a C string. Null is empty, and bytes that are not UTF-8 end it.
///
/// # Safety
/// `pointer` must be null, or a C string that lives for `'a`.
pub unsafe fn text<'a>(pointer: *const c_char) -> &'a str {
    if pointer.is_null() {
        return "";
    }
    // SAFETY: by the caller's promise.
    let bytes = unsafe { CStr::from_ptr(pointer) }.to_bytes();
    bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid())
}

/// Borrows a C array, which may be null if it is empty.
///
/// # Safety
/// `data` must be null or point at `len` values that nothing changes during `'a`.
#[inline]
pub unsafe fn slice<'a, T>(data: *const T, len: usize) -> &'a [T] {
    // SAFETY: by the caller's promise.
    if data.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(data, len) } }
}

/// Borrows a C array to write to, which may be null if it is empty.
///
/// # Safety
/// `data` must be null or point at `len` values that nothing else uses during `'a`.
#[inline]
pub unsafe fn slice_mut<'a, T>(data: *mut T, len: usize) -> &'a mut [T] {
    // SAFETY: by the caller's promise.
    if data.is_null() { &mut [] } else { unsafe { std::slice::from_raw_parts_mut(data, len) } }
}

pub fn values(values: &[f64]) -> abi::Values {
    abi::Values { data: values.as_ptr(), len: values.len() }
}

pub fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\u{fffd}")).unwrap_or_default()
}

/// Keeps C strings alive for as long as a table points at them.
#[derive(Default)]
pub struct Strings(Vec<CString>);

impl Strings {
    pub fn add(&mut self, text: &str) -> *const c_char {
        self.0.push(c_string(text));
        self.0[self.0.len() - 1].as_ptr()
    }

    pub fn parameter(&mut self, param: &Param) -> abi::Parameter {
        abi::Parameter {
            name: self.add(param.name),
            form: param.form,
            unit: self.add(param.unit),
            fallback: param.fallback.map_or(std::ptr::null(), |text| self.add(text)),
            min: param.min,
            max: param.max,
            choices: self.add(param.choices),
            help: self.add(param.help),
        }
    }
}

/// Borrows a C declaration.
///
/// # Safety
/// Its strings must live for `'a`.
pub unsafe fn param<'a>(raw: &abi::Parameter) -> Param<'a> {
    // SAFETY: by the caller's promise.
    unsafe {
        Param {
            name: text(raw.name),
            form: raw.form,
            unit: text(raw.unit),
            fallback: (!raw.fallback.is_null()).then(|| text(raw.fallback)),
            min: raw.min,
            max: raw.max,
            choices: text(raw.choices),
            help: text(raw.help),
        }
    }
}

/// The body of a table's `create`: boxes what `make` returns.
///
/// # Safety
/// The arguments must be those that the ABI passed to `create`.
pub unsafe fn create<T>(
    settings: abi::Settings,
    out: *mut *mut abi::Opaque,
    make: impl FnOnce(Settings) -> Result<T>,
) -> abi::Status {
    // SAFETY: the settings outlive the call, and `out` is writable.
    guard(|| unsafe { make(Settings::from_raw(settings)).map(|made| *out = Box::into_raw(Box::new(made)).cast()) })
}

/// A table's `destroy`.
///
/// # Safety
/// `this` must come from [`create`] with the same `T`, and not be used again.
pub unsafe extern "C" fn destroy<T>(this: *mut abi::Opaque) {
    // SAFETY: by the caller's promise.
    guard_value((), || drop(unsafe { Box::from_raw(this.cast::<T>()) }));
}

/// An instance of a plugin that this side owns, with the table that works on it.
pub struct Instance<T: 'static> {
    pub functions: &'static T,
    pub this: *mut abi::Opaque,
    destroy: unsafe extern "C" fn(*mut abi::Opaque),
}

// SAFETY: the ABI lets an instance move between threads.
unsafe impl<T> Send for Instance<T> {}
// SAFETY: the ABI lets `const` calls run together, and handles make only those through `&self`.
unsafe impl<T> Sync for Instance<T> {}

impl<T> Instance<T> {
    /// Makes an instance by calling `create` with the place for it.
    ///
    /// # Safety
    /// `create` must call the `create` of `functions`, and `destroy` must be its `destroy`.
    pub unsafe fn new(
        functions: &'static T,
        destroy: unsafe extern "C" fn(*mut abi::Opaque),
        create: impl FnOnce(*mut *mut abi::Opaque) -> abi::Status,
    ) -> Result<Self> {
        let mut this = std::ptr::null_mut();
        // SAFETY: the status is fresh.
        unsafe { check(create(&mut this)) }?;
        Ok(Self { functions, this, destroy })
    }
}

impl<T> Drop for Instance<T> {
    fn drop(&mut self) {
        // SAFETY: the instance is ours, and this is its last use.
        unsafe { (self.destroy)(self.this) }
    }
}
