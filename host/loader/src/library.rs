//! Opening one library and reading its table of plugins.

#![allow(unsafe_code)]

use crate::Origin;
use abi_stable::StableAbi;
use abi_stable::abi_stability::abi_checking::check_layout_compatibility;
use abi_stable::type_layout::TypeLayout;
use nernst_sdk::{Param, abi, ffi};
use object::{Object, ObjectSection, ReadCache};
use std::mem::ManuallyDrop;
use std::path::Path;

const ENTRY_PREFIX: &str = "nernst_plugin_";

/// A library's entry function.
pub type Entry = extern "C" fn() -> *const abi::Library;

/// One plugin, whose tables have been checked. Libraries are never unloaded, so it borrows from its own for good.
#[derive(Clone)]
pub struct PluginEntry {
    pub kind: &'static str,
    pub name: &'static str,
    pub summary: &'static str,
    pub parameters: Vec<Param<'static>>,
    /// Its library's entry symbol.
    pub library: String,
    pub version: &'static str,
    pub origin: Origin,
    /// It came with this nernst, and not from the user.
    pub is_standard: bool,
    tables: Vec<(&'static str, &'static abi::Opaque)>,
}

impl PluginEntry {
    /// The functions of the table with this name and revision, if it is offered.
    pub fn table(&self, name: &str) -> Option<&'static abi::Opaque> {
        self.tables.iter().find(|(known, _)| *known == name).map(|(_, functions)| *functions)
    }
}

/// The entry symbols of a file, found without running any of its code.
pub(crate) fn entry_symbols(path: &Path) -> Result<Vec<String>, String> {
    let file = std::fs::File::open(path).map_err(|error| error.to_string())?;
    let length = file.metadata().map_err(|error| error.to_string())?.len();
    let cache = ReadCache::new(file);
    let damaged = |error: object::Error| format!("it is not a shared library, or it is damaged ({error})");
    let parsed = object::File::parse(&cache).map_err(damaged)?;
    if parsed
        .sections()
        .filter_map(|section| section.file_range())
        .any(|(start, size)| start.saturating_add(size) > length)
    {
        return Err("it is cut short; build or copy it again".into());
    }
    let exports = parsed.exports().map_err(damaged)?;
    // Mach-O puts an underscore before each name.
    let names = exports.iter().map(|export| String::from_utf8_lossy(export.name()).trim_start_matches('_').to_owned());
    Ok(names.filter(|name| name.starts_with(ENTRY_PREFIX)).collect())
}

pub(crate) fn open(path: &Path) -> Result<Vec<(String, Entry)>, String> {
    let symbols = entry_symbols(path)?;
    if symbols.is_empty() {
        return Err(format!("it is not a nernst plugin, as it exports no function named {ENTRY_PREFIX}NAME"));
    }
    // SAFETY: opening a library runs its code, which the user asked for by naming or installing it.
    let library = ManuallyDrop::new(unsafe { libloading::Library::new(path) }.map_err(|error| error.to_string())?);
    let entry = |symbol: String| {
        // SAFETY: the ABI reserves this prefix for functions of this type.
        let function = *unsafe { library.get::<Entry>(symbol.as_bytes()) }.map_err(|error| error.to_string())?;
        Ok((symbol, function))
    };
    symbols.into_iter().map(entry).collect()
}

const REBUILD: &str = "rebuild it against the SDK or the header of this nernst";

/// # Safety
/// `theirs` must be null or an `abi_stable` layout that is never freed.
unsafe fn check_layout(name: &str, ours: &'static TypeLayout, theirs: *const abi::Opaque) -> Result<(), String> {
    // SAFETY: by the caller's promise.
    let Some(theirs) = (unsafe { theirs.cast::<TypeLayout>().as_ref() }) else { return Ok(()) };
    check_layout_compatibility(ours, theirs).map_err(|error| {
        tracing::info!("{error}");
        format!("its {name} has another layout than this host's (-v shows where); {REBUILD}")
    })
}

pub(crate) fn read(symbol: &str, entry: Entry, origin: &Origin) -> Result<Vec<PluginEntry>, String> {
    let raw = entry();
    if raw.is_null() {
        return Err(format!("{symbol} failed to give its table"));
    }
    // SAFETY: every version of the ABI starts its table with the version number.
    let version = unsafe { *raw.cast::<u32>() };
    if version != abi::ABI_VERSION {
        return Err(format!("it was built for ABI {version}, and this host has ABI {}; {REBUILD}", abi::ABI_VERSION));
    }
    // SAFETY: the version matches, so the table is as the ABI describes it, and lives as long as the process.
    unsafe {
        let library = &*raw;
        check_layout("table of plugins", abi::Library::LAYOUT, library.layout)?;
        let mut checked = Vec::new();
        let mut read_plugin = |plugin: &abi::Plugin| {
            let mut tables = Vec::new();
            for table in ffi::slice(plugin.tables, plugin.table_count) {
                let name = ffi::text(table.name);
                let (Some((_, size, layout)), Some(functions)) = (ffi::known_table(name), table.functions.as_ref())
                else {
                    continue;
                };
                if table.size != size {
                    return Err(format!(
                        "its table {name} has {} bytes, and this host's has {size}; {REBUILD}",
                        table.size
                    ));
                } else if !checked.contains(&(name, table.layout)) {
                    check_layout(&format!("table {name}"), layout, table.layout)?;
                    checked.push((name, table.layout));
                }
                if let Some(function) = ffi::missing_function(name, table.functions) {
                    return Err(format!("its table {name} has no function `{function}`, which is required"));
                }
                tables.push((name, functions));
            }
            Ok(PluginEntry {
                kind: ffi::text(plugin.kind),
                name: ffi::text(plugin.name),
                summary: ffi::text(plugin.summary),
                parameters: ffi::slice(plugin.parameters, plugin.parameter_count)
                    .iter()
                    .map(|p| ffi::param(p))
                    .collect(),
                library: symbol.into(),
                version: ffi::text(library.version),
                origin: origin.clone(),
                is_standard: *origin == Origin::LinkedIn,
                tables,
            })
        };
        ffi::slice(library.plugins, library.plugin_count).iter().map(&mut read_plugin).collect()
    }
}
