//! The host's side of the services table: what a plugin may ask about its settings, its domain and other plugins.
//!
//! Each `extern` function relies on the ABI's promise that its pointers are valid for the call, and that
//! `settings.context` is a [`Context`] that gave out those settings and is still alive.

#![allow(unsafe_code)]

use crate::domain::{self, Domain};
use crate::located;
use nernst_loader::{Catalog, PluginEntry};
use nernst_model::expression::Symbols;
use nernst_model::{Setting, Unit};
use nernst_sdk::abi::{self, Parameter, Status};
use nernst_sdk::ffi::{self, Strings, c_string, guard, guard_value};
use nernst_sdk::{Error, Param, Result, Selection, Settings};
use std::ffi::{CString, c_char};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A law may make the one that it wraps twice, so the work can double with each level.
const DEEPEST_ENERGY: usize = 4;

/// Numbers that a plugin put in the run's summary.
#[derive(Clone, Debug)]
pub struct Report {
    pub name: String,
    pub unit: String,
    pub values: Vec<f64>,
}

/// What the services need to serve one component. It must outlive every instance made from its settings.
pub struct Context {
    catalog: Arc<Catalog>,
    domain: Domain,
    surface: Option<Box<Context>>,
    mesh: abi::Mesh,
    _mesh_tables: (Vec<abi::Region>, Vec<abi::Attribute>, Strings),
    changing: Mutex<Changing>,
}

// SAFETY: the pointers in `mesh` lead to data that this value owns and never changes.
unsafe impl Send for Context {}
// SAFETY: as above; the rest is behind a mutex.
unsafe impl Sync for Context {}

#[derive(Default)]
struct Changing {
    /// The places given out; node n is entry n - 1.
    nodes: Vec<Setting>,
    reports: Vec<Report>,
    used: Vec<PluginEntry>,
    // What the last call returned.
    text: CString,
    values: Vec<f64>,
    sites: Vec<u32>,
    instructions: Vec<abi::Instruction>,
}

impl Context {
    /// A context on one well-mixed site, for making a plugin outside any model.
    pub fn lumped(catalog: Arc<Catalog>) -> Box<Self> {
        Self::new(catalog, Domain::lumped())
    }

    /// A context on one member of a domain, for making the component `table` outside any model.
    pub fn on_domain(catalog: Arc<Catalog>, domain: &Setting, table: &Setting) -> nernst_model::Result<Box<Self>> {
        let templates = domain::Template::read_all(std::slice::from_ref(domain), &[table.find_all("at")])?;
        Ok(Self::new(catalog, templates[0].members(1)?))
    }

    pub(crate) fn new(catalog: Arc<Catalog>, domain: Domain) -> Box<Self> {
        let (mesh, mut strings) = (&domain.mesh, Strings::default());
        let regions: Vec<_> = (mesh.regions.iter())
            .map(|r| abi::Region { name: strings.add(&r.name), cells: r.cells.as_ptr(), cell_count: r.cells.len() })
            .collect();
        let attributes: Vec<_> = (mesh.site_attributes.iter().chain(&mesh.cell_attributes).chain(&mesh.own_attributes))
            .map(|(name, values)| abi::Attribute { name: strings.add(name), values: ffi::values(values) })
            .collect();
        let mesh = abi::Mesh {
            site_count: mesh.site_count(),
            positions: mesh.positions.as_ptr().cast(),
            measures: mesh.measures.as_ptr(),
            ranks: mesh.ranks.as_ptr(),
            cell_count: mesh.cell_count(),
            cell_shapes: mesh.cell_shapes.as_ptr(),
            cell_starts: mesh.cell_starts.as_ptr(),
            cell_sites: mesh.cell_sites.as_ptr(),
            regions: regions.as_ptr(),
            region_count: regions.len(),
            attributes: attributes.as_ptr(),
            attribute_count: attributes.len(),
            axisymmetric: mesh.metric.is_some_and(|metric| metric.axisymmetric),
            extent: mesh.metric.map_or(0.0, |metric| metric.extent),
        };
        let surface = domain.surface.clone().map(|surface| Self::new(catalog.clone(), *surface));
        Box::new(Self {
            catalog,
            surface,
            domain,
            mesh,
            _mesh_tables: (regions, attributes, strings),
            changing: Mutex::default(),
        })
    }

    fn changing(&self) -> MutexGuard<'_, Changing> {
        self.changing.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn give(&self, setting: Setting) -> abi::Settings {
        let nodes = &mut self.changing().nodes;
        nodes.push(setting);
        abi::Settings { host: &HOST, context: std::ptr::from_ref(self).cast(), node: nodes.len() }
    }

    /// A place in the model, as a plugin sees it.
    pub fn settings(&self, setting: &Setting) -> Settings<'_> {
        // SAFETY: the settings point at this context, which they borrow.
        unsafe { Settings::from_raw(self.give(setting.clone())) }
    }

    pub(crate) fn domain(&self) -> &Domain {
        &self.domain
    }

    /// The domain that a port in this space lies on.
    pub(crate) fn domain_of(&self, space: u32) -> &Domain {
        self.domain.surface.as_deref().filter(|_| space == abi::SPACE_SURFACE).unwrap_or(&self.domain)
    }

    pub fn reports(&self) -> Vec<Report> {
        self.changing().reports.clone()
    }

    /// The plugins that have been looked up.
    pub fn used(&self) -> Vec<PluginEntry> {
        self.changing().used.clone()
    }

    /// Frees the copy of the last field, which may be as large as the mesh.
    pub(crate) fn end_set_up(&self) {
        let mut changing = self.changing();
        (changing.values, changing.sites) = Default::default();
    }

    fn lend_text(&self, text: &str) -> *const c_char {
        let mut changing = self.changing();
        changing.text = c_string(text);
        changing.text.as_ptr()
    }

    fn find_plugin(&self, table: &Setting, param: &Param, wanted: &str) -> nernst_model::Result<abi::Found> {
        let value = table.value(param)?;
        let named = if value.is_table() {
            value.value(&Param::text("use").doc("It names the plugin."))?
        } else {
            value.clone()
        };
        let (name, kind) = (named.text(&Param::text(""))?, ffi::known_table(wanted).map_or(wanted, |(kind, ..)| kind));
        if kind == "energy" && value.nesting("use") > DEEPEST_ENERGY {
            return Err(
                value.refuse(format!("energies may nest {DEEPEST_ENERGY} deep; list some side by side instead"))
            );
        }
        let plugin = self.catalog.find(kind, &name).map_err(|message| named.refuse(message))?;
        let functions =
            plugin.table(wanted).ok_or_else(|| named.refuse(format!("plugin `{name}` does not offer {wanted}")))?;
        let own = if param.form == abi::FORM_PLUGIN { &value } else { table };
        plugin.parameters.iter().filter(|param| !param.name.contains('.')).for_each(|param| own.allow(param.name));
        self.changing().used.push(plugin.clone());
        Ok(abi::Found { functions, name: self.lend_text(&name), settings: self.give(value) })
    }
}

unsafe fn resolve<'a>(settings: abi::Settings) -> Result<(&'a Context, Setting)> {
    // SAFETY: see the module's note.
    let context = unsafe { settings.context.cast::<Context>().as_ref() };
    let context = context.ok_or_else(|| Error::failed("the plugin used settings that lead nowhere"))?;
    let setting = context.changing().nodes.get(settings.node.wrapping_sub(1)).cloned();
    Ok((context, setting.ok_or_else(|| Error::failed("the plugin used settings that it was never given"))?))
}

/// The body of a service that reads a declared key and writes a result.
unsafe fn serve<T>(
    settings: abi::Settings,
    parameter: *const Parameter,
    out: *mut T,
    body: impl FnOnce(&Context, &Setting, &Param) -> nernst_model::Result<T>,
) -> Status {
    // SAFETY: see the module's note.
    guard(|| unsafe {
        let (context, setting) = resolve(settings)?;
        body(context, &setting, &ffi::param(&*parameter)).map(|result| out.write(result)).map_err(located)
    })
}

unsafe fn scope(symbols: *const abi::Symbol, count: usize, blame: &Setting) -> nernst_model::Result<Symbols> {
    let symbol = |symbol: &abi::Symbol| {
        // SAFETY: see the module's note.
        let (name, unit) = unsafe { (ffi::text(symbol.name), ffi::text(symbol.unit)) };
        Ok((
            name.to_owned(),
            Unit::parse(unit).map_err(|error| blame.refuse(format!("in the unit of `{name}`: {error}")))?,
        ))
    };
    // SAFETY: see the module's note.
    unsafe { ffi::slice(symbols, count) }.iter().map(symbol).collect::<Result<_, _>>().map(Symbols)
}

static HOST: abi::HostV1 = abi::HostV1 {
    has,
    number,
    text,
    field,
    formula,
    unit_of,
    open,
    len,
    entry,
    mesh,
    surface,
    select,
    plugin,
    refuse,
    log,
    report,
    services: crate::threads::services,
};

unsafe extern "C" fn has(settings: abi::Settings, key: *const c_char) -> bool {
    // SAFETY: see the module's note.
    guard_value(false, || unsafe { resolve(settings).is_ok_and(|(_, setting)| setting.has(ffi::text(key))) })
}

unsafe extern "C" fn number(settings: abi::Settings, parameter: *const Parameter, out: *mut f64) -> Status {
    // SAFETY: see the module's note.
    unsafe { serve(settings, parameter, out, |_, setting, param| setting.number(param)) }
}

unsafe extern "C" fn text(settings: abi::Settings, parameter: *const Parameter, out: *mut *const c_char) -> Status {
    // SAFETY: see the module's note.
    unsafe { serve(settings, parameter, out, |context, setting, param| Ok(context.lend_text(&setting.text(param)?))) }
}

unsafe extern "C" fn field(
    settings: abi::Settings,
    parameter: *const Parameter,
    within: abi::Settings,
    space: u32,
    out: *mut abi::Values,
) -> Status {
    // SAFETY: see the module's note.
    unsafe {
        serve(settings, parameter, out, |context, setting, param| {
            // Asking a table that takes no `region` for one must not make that key valid there.
            let within = resolve(within).ok().map(|(_, within)| within).filter(|within| within.was_read("region"));
            let regions = within.map(|within| context.domain.regions(&within)).transpose()?.flatten();
            let values = domain::field(&context.domain, setting, param, regions.as_deref(), space == abi::SPACE_CELLS)?;
            let mut changing = context.changing();
            changing.values = values;
            Ok(ffi::values(&changing.values))
        })
    }
}

unsafe extern "C" fn formula(
    settings: abi::Settings,
    parameter: *const Parameter,
    symbols: *const abi::Symbol,
    symbol_count: usize,
    out: *mut abi::Formula,
) -> Status {
    // SAFETY: see the module's note.
    unsafe {
        serve(settings, parameter, out, |context, setting, param| {
            let value = setting.value(param)?;
            let formula = value.formula(&mut scope(symbols, symbol_count, &value)?, param.unit)?;
            let instructions = &mut context.changing().instructions;
            *instructions = formula.instructions().to_vec();
            Ok(abi::Formula { instructions: instructions.as_ptr(), len: instructions.len() })
        })
    }
}

unsafe extern "C" fn unit_of(
    settings: abi::Settings,
    parameter: *const Parameter,
    symbols: *const abi::Symbol,
    symbol_count: usize,
    out: *mut *const c_char,
) -> Status {
    // SAFETY: see the module's note.
    unsafe {
        serve(settings, parameter, out, |context, setting, param| {
            let value = setting.value(param)?;
            // A field by region is in the unit of its first entry.
            let value = value.entries().into_iter().next().unwrap_or(value);
            let mut symbols = scope(symbols, symbol_count, &value)?;
            if param.form == abi::FORM_FIELD {
                symbols.0.extend(domain::Local::units(&context.domain, setting));
            }
            Ok(context.lend_text(&value.unit_spelling(&mut symbols)?))
        })
    }
}

unsafe extern "C" fn open(settings: abi::Settings, parameter: *const Parameter, out: *mut abi::Settings) -> Status {
    // SAFETY: see the module's note.
    unsafe { serve(settings, parameter, out, |context, setting, param| Ok(context.give(setting.open(param)?))) }
}

unsafe extern "C" fn len(settings: abi::Settings) -> usize {
    // SAFETY: see the module's note.
    guard_value(0, || unsafe { resolve(settings) }.map_or(0, |(_, setting)| setting.entry_count()))
}

unsafe extern "C" fn entry(
    settings: abi::Settings,
    index: usize,
    key: *mut *const c_char,
    out: *mut abi::Settings,
) -> Status {
    // SAFETY: see the module's note.
    guard(|| unsafe {
        let (context, setting) = resolve(settings)?;
        let entry = setting.entry(index).ok_or_else(|| Error::failed(format!("there is no entry {index}")))?;
        key.write(context.lend_text(entry.key()));
        out.write(context.give(entry));
        Ok(())
    })
}

unsafe extern "C" fn mesh(settings: abi::Settings) -> *const abi::Mesh {
    // SAFETY: see the module's note.
    unsafe { &(*settings.context.cast::<Context>()).mesh }
}

unsafe extern "C" fn surface(settings: abi::Settings, out: *mut abi::Settings) -> bool {
    // SAFETY: see the module's note.
    guard_value(false, || unsafe {
        let found = resolve(settings).ok().and_then(|(context, setting)| Some(context.surface.as_ref()?.give(setting)));
        found.map(|found| out.write(found)).is_some()
    })
}

unsafe extern "C" fn select(settings: abi::Settings, out: *mut abi::Selection) -> Status {
    // SAFETY: see the module's note.
    guard(|| unsafe {
        let (context, setting) = resolve(settings)?;
        let (scope, sites, fractions) = match context.domain.select(&setting).map_err(located)? {
            Selection::All => (abi::SELECT_ALL, Vec::new(), Vec::new()),
            Selection::Region(sites, fractions) => (abi::SELECT_REGION, sites, fractions),
            Selection::Point(sites) => (abi::SELECT_POINT, sites.clone(), vec![1.0; sites.len()]),
        };
        let mut kept = context.changing();
        (kept.sites, kept.values) = (sites, fractions);
        out.write(match scope {
            abi::SELECT_ALL => abi::Selection {
                scope,
                sites: std::ptr::null(),
                fractions: std::ptr::null(),
                count: context.mesh.site_count,
            },
            _ => abi::Selection {
                scope,
                sites: kept.sites.as_ptr(),
                fractions: kept.values.as_ptr(),
                count: kept.sites.len(),
            },
        });
        Ok(())
    })
}

unsafe extern "C" fn plugin(
    settings: abi::Settings,
    parameter: *const Parameter,
    table: *const c_char,
    out: *mut abi::Found,
) -> Status {
    // SAFETY: see the module's note.
    unsafe {
        serve(settings, parameter, out, |context, setting, param| context.find_plugin(setting, param, ffi::text(table)))
    }
}

unsafe extern "C" fn refuse(settings: abi::Settings, key: *const c_char, message: *const c_char) -> Status {
    // SAFETY: see the module's note.
    guard(|| unsafe {
        let (_, setting) = resolve(settings)?;
        Err(located(setting.get(ffi::text(key)).unwrap_or(setting).refuse(ffi::text(message))))
    })
}

unsafe extern "C" fn log(settings: abi::Settings, level: u32, message: *const c_char) {
    // SAFETY: see the module's note.
    guard_value((), || match unsafe { (resolve(settings), ffi::text(message)) } {
        // Every block of a population would say the same.
        (Ok((context, _)), _) if context.domain.first_member > 0 => {}
        (Ok((_, setting)), message) if level == abi::LOG_WARNING => tracing::warn!("{}: {message}", setting.place()),
        (Ok((_, setting)), message) => tracing::info!("{}: {message}", setting.place()),
        (Err(_), message) if level == abi::LOG_WARNING => tracing::warn!("{message}"),
        (Err(_), message) => tracing::info!("{message}"),
    });
}

unsafe extern "C" fn report(settings: abi::Settings, name: *const c_char, unit: *const c_char, values: abi::Values) {
    // SAFETY: see the module's note.
    guard_value((), || unsafe {
        let (name, values) = (ffi::text(name), ffi::slice(values.data, values.len).to_vec());
        let reports = &mut (*settings.context.cast::<Context>()).changing().reports;
        reports.retain(|report| report.name != name);
        reports.push(Report { name: name.into(), unit: ffi::text(unit).into(), values });
    });
}
