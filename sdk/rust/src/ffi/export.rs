//! Building the table that a library's entry function returns.

use super::{Strings, Table};
use crate::Plugin;
use abi_stable::StableAbi;
use nernst_abi as abi;
use std::ptr;

/// One plugin, ready for [`export!`](crate::export!). Each kind has a constructor, such as [`Export::physics`].
pub struct Export(abi::Plugin);

// Libraries are never unloaded, so what their tables point at is leaked once.
impl Export {
    pub(crate) fn new<P: Plugin, T: Table>(functions: T) -> Self {
        let strings = Box::leak(Box::<Strings>::default());
        let parameters = P::parameters().iter().map(|param| strings.parameter(param)).collect::<Vec<_>>().leak();
        let table = abi::Table {
            name: strings.add(T::NAME),
            functions: Box::into_raw(Box::new(functions)).cast(),
            size: size_of::<T>(),
            layout: ptr::from_ref(T::LAYOUT).cast(),
        };
        Self(abi::Plugin {
            kind: strings.add(T::KIND),
            name: strings.add(P::NAME),
            summary: strings.add(P::SUMMARY.trim()),
            parameters: parameters.as_ptr(),
            parameter_count: parameters.len(),
            tables: Box::into_raw(Box::new(table)),
            table_count: 1,
        })
    }
}

/// A finished library table.
pub struct Library(abi::Library);

// SAFETY: it points only at leaked data that never changes.
unsafe impl Send for Library {}
// SAFETY: as above.
unsafe impl Sync for Library {}

impl Library {
    pub fn new(version: &str, exports: Vec<Export>) -> Self {
        let plugins = exports.into_iter().map(|export| export.0).collect::<Vec<_>>().leak();
        Self(abi::Library {
            abi_version: abi::ABI_VERSION,
            layout: ptr::from_ref(abi::Library::LAYOUT).cast(),
            version: super::c_string(version).into_raw(),
            plugins: plugins.as_ptr(),
            plugin_count: plugins.len(),
        })
    }

    pub fn raw(&self) -> &abi::Library {
        &self.0
    }
}

/// Defines a library's entry function, whose name is `nernst_plugin_` and then the library's own.
///
/// ```ignore
/// nernst_sdk::export!(nernst_plugin_my_channels: mechanism Kdr, mechanism Kslow);
/// ```
#[macro_export]
macro_rules! export {
    ($entry:ident: $($kind:ident $plugin:ty),+ $(,)?) => {
        /// The library's table of plugins.
        #[unsafe(no_mangle)]
        pub extern "C" fn $entry() -> *const $crate::abi::Library {
            static LIBRARY: ::std::sync::OnceLock<$crate::ffi::export::Library> = ::std::sync::OnceLock::new();
            $crate::ffi::guard_value(::std::ptr::null(), || {
                let exports = || vec![$($crate::Export::$kind::<$plugin>()),+];
                LIBRARY.get_or_init(|| $crate::ffi::export::Library::new(env!("CARGO_PKG_VERSION"), exports())).raw()
            })
        }
    };
}
