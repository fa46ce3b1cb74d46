//! Finds plugin libraries, checks their layouts and lists what they hold. No other crate opens a library.

mod library;

pub use library::{Entry, PluginEntry};

use nernst_sdk::text::{nearest, suggest};
use std::env::consts::{DLL_EXTENSION, DLL_PREFIX};
use std::fmt;
use std::path::{Path, PathBuf};

/// Where a plugin came from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    File(PathBuf),
    /// The executable's own copy of a standard library, which serves where that library is not found.
    LinkedIn,
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::LinkedIn => f.write_str("linked into the executable"),
        }
    }
}

/// Every plugin that a model may use.
#[derive(Clone, Default)]
pub struct Catalog {
    plugins: Vec<PluginEntry>,
    /// The entry symbol and the origin of each library.
    libraries: Vec<(String, Origin)>,
    sealed: bool,
}

impl Catalog {
    /// The plugins beside the executable, in its `../lib/nernst`, and in the folders of `NERNST_PLUGIN_PATH`; then
    /// those of `linked_in` (entry symbols and functions) that were not found there. The working directory is never
    /// searched, since opening a library runs its code.
    pub fn discover(linked_in: &[(&str, Entry)]) -> Result<Self, String> {
        let executable = std::env::current_exe().and_then(|path| path.canonicalize());
        Self::discover_from(executable.as_deref().ok().and_then(Path::parent), linked_in)
    }

    /// As [`Catalog::discover`], for an executable in the folder `home`.
    pub fn discover_from(home: Option<&Path>, linked_in: &[(&str, Entry)]) -> Result<Self, String> {
        let mut catalog = Self::default();
        if let Some(folder) = home {
            // Any library may sit beside an executable, so only ours are opened there.
            catalog.scan(folder, &format!("{DLL_PREFIX}nernst_"))?;
            catalog.scan(&folder.join("../lib/nernst"), "")?;
            catalog.plugins.iter_mut().for_each(|plugin| plugin.is_standard = true);
        }
        let search_path = std::env::var_os("NERNST_PLUGIN_PATH").unwrap_or_default();
        for folder in std::env::split_paths(&search_path).filter(|folder| !folder.as_os_str().is_empty()) {
            if !folder.is_dir() {
                tracing::warn!("{} is on NERNST_PLUGIN_PATH, but is not a folder", folder.display());
            }
            catalog.scan(&folder, "")?;
        }
        for &(symbol, entry) in linked_in {
            if !catalog.libraries.iter().any(|(known, _)| known == symbol) {
                catalog.add(symbol, entry, Origin::LinkedIn)?;
            }
        }
        Ok(catalog)
    }

    fn scan(&mut self, folder: &Path, prefix: &str) -> Result<(), String> {
        let mut paths: Vec<_> = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).collect();
        paths.retain(|path| path.extension().is_some_and(|extension| extension == DLL_EXTENSION));
        paths.retain(|path| path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(prefix)));
        paths.sort();
        for path in paths {
            if library::entry_symbols(&path).is_ok_and(|symbols| symbols.is_empty()) {
                tracing::info!("passing over {}, which is not a plugin library", path.display());
            } else {
                self.load(&path)?;
            }
        }
        Ok(())
    }

    /// Adds the plugins of one library, unless it is already loaded.
    pub fn load(&mut self, path: &Path) -> Result<(), String> {
        let unreadable = |cause: &dyn fmt::Display| format!("cannot load {}: {cause}", path.display());
        let absolute = path.canonicalize().map_err(|error| unreadable(&error))?;
        let origin = Origin::File(absolute.clone());
        if self.libraries.iter().any(|(_, known)| *known == origin) {
            return Ok(());
        } else if self.sealed {
            return Err(unreadable(&"only libraries named at the start may be loaded here; restart with --plugin"));
        }
        for (symbol, entry) in library::open(&absolute).map_err(|cause| unreadable(&cause))? {
            if self.libraries.contains(&(symbol.clone(), Origin::LinkedIn)) {
                self.plugins.retain(|plugin| plugin.origin != Origin::LinkedIn || plugin.library != symbol);
            }
            self.add(&symbol, entry, origin.clone())?;
        }
        Ok(())
    }

    /// Refuses every library that is not loaded yet.
    pub fn seal(&mut self) {
        self.sealed = true;
    }

    fn add(&mut self, symbol: &str, entry: Entry, origin: Origin) -> Result<(), String> {
        for plugin in library::read(symbol, entry, &origin).map_err(|cause| format!("cannot load {origin}: {cause}"))? {
            let (kind, name) = (plugin.kind, plugin.name);
            if let Some(twin) = self.plugins.iter().find(|other| other.kind == kind && other.name == name) {
                let first = &twin.origin;
                return Err(format!(
                    "two {kind} plugins are named `{name}`: {first} and {origin}; rename or remove one"
                ));
            }
            self.plugins.push(plugin);
        }
        tracing::info!("loaded {symbol} from {origin}");
        self.libraries.push((symbol.into(), origin));
        Ok(())
    }

    pub fn plugins(&self) -> &[PluginEntry] {
        &self.plugins
    }

    /// The plugin of this kind and name, or a message that helps to find it.
    pub fn find(&self, kind: &str, name: &str) -> Result<&PluginEntry, String> {
        let of_kind = || self.plugins.iter().filter(|plugin| plugin.kind == kind);
        of_kind().find(|plugin| plugin.name == name).ok_or_else(|| {
            let names = || of_kind().map(|plugin| plugin.name);
            let hint = suggest(name, names());
            match self.plugins.iter().find(|plugin| plugin.name == name) {
                Some(other) => format!("`{name}` is a plugin of kind {}, not {kind}; {hint}", other.kind),
                None if nearest(name, names()).is_some() => format!("no {kind} plugin is named `{name}`; {hint}"),
                None => format!("no {kind} plugin is named `{name}`; load its library with --plugin, or {hint}"),
            }
        })
    }
}
