//! Building a block from the model: making its components, wiring them, and putting them in the schedule.

mod fields;
mod forecast;
mod loops;
mod mappings;
mod names;
mod previewed;
mod probes;
mod sites;
mod wiring;

pub(crate) use forecast::Forecast;
pub(crate) use sites::Sites;

use crate::block::Block;
use crate::component::{Cast, Component, Stopwatch};
use crate::domain::Domain;
use crate::feed::Field;
use crate::record::{Probe, ProbeInfo};
use crate::schedule::{Plan, Windows};
use crate::services::Context;
use crate::{ComponentOutline, Outline, located};
use nernst_loader::Catalog;
use nernst_model::Setting;
use nernst_sdk::memory::ensure_room;
use nernst_sdk::physics::{PhysicsHandle, Wiring};
use nernst_sdk::{Param, Result, abi};
use std::collections::HashSet;
use std::sync::{Arc, RwLock};

/// The key that names a component's plugin. It is text, since the plugin's parameters stand beside it.
const PLUGIN: Param = Param::text("plugin").doc("It names the component's physics; `nernst plugins` lists them.");

const MOST_COMPONENTS: usize = 1000;

/// What every block is built from.
pub(crate) struct Blueprint {
    pub model: Setting,
    pub catalog: Arc<Catalog>,
    pub components: Vec<Setting>,
    pub schedule: Setting,
    pub windows: Windows,
}

impl Blueprint {
    pub fn read(model: &Setting, catalog: Arc<Catalog>) -> nernst_model::Result<Self> {
        let section = |name, help| model.value(&Param::table(name).doc(help))?.open(&Param::table(""));
        let components = section("components", "A model needs at least one [components.NAME].")?.entries();
        if let Some(extra) = components.get(MOST_COMPONENTS) {
            let remedy = "make those that are alike a population, with `count`";
            return Err(extra.refuse_key(format!("a model may have {MOST_COMPONENTS} components; {remedy}")));
        }
        for component in &components {
            component.open(&Param::table(""))?;
            names::check(component)?;
            ["domain", "inputs", "dt"].into_iter().for_each(|key| component.allow(key));
        }
        let schedule = section("schedule", "A model needs a [schedule] with `dt` and `until`.")?;
        Ok(Self { model: model.clone(), catalog, components, windows: Windows::read(&schedule)?, schedule })
    }

    /// The `count` that makes a domain a population, or else the whole model.
    pub fn population(&self) -> Setting {
        let domains = self.model.get("domains").map(|all| all.entries()).unwrap_or_default();
        domains.iter().find_map(|domain| domain.get("count")).unwrap_or_else(|| self.model.clone())
    }

    /// A probe keeps a sample for each step of its component until the window ends.
    fn check_samples(&self, plan: &Plan, probes: &[(Option<usize>, Probe)]) -> Result<()> {
        let window = self.windows.length.min(self.windows.until);
        let steps = |owner: usize| (window / plan.step(owner, window)).max(1.0);
        let numbers =
            |(owner, probe): &(Option<usize>, Probe)| owner.map_or(1.0, steps) * (1 + probe.trace.width) as f64;
        // They are held three times: as traces, as rows of the table, and as text.
        let bytes = 3.0 * 8.0 * probes.iter().map(numbers).sum::<f64>();
        ensure_room(bytes, "the samples of one window", "shorten the schedule's `dt`, or lengthen the components'")
            .map_err(|error| located(self.schedule.refuse(error)))
    }

    /// Builds a block with each component on its entry of `domains`, and adds its traces to `probes`.
    pub fn block(&self, domains: &[Domain], probes: &mut Vec<ProbeInfo>) -> Result<(Block, Outline)> {
        let make = |(setting, domain): (&Setting, &Domain)| {
            let context = Context::new(self.catalog.clone(), domain.clone());
            Ok(Component {
                name: setting.key().into(),
                physics: PhysicsHandle::new(context.settings(setting), &PLUGIN)?,
                context,
                wanted: Vec::new(),
                flux_taps: Vec::new(),
                probes: Vec::new(),
                stopwatch: Stopwatch::default(),
            })
        };
        let mut components = self.components.iter().zip(domains).map(make).collect::<Result<Vec<_>>>()?;
        let mut wires = wiring::read(&self.components, &components).map_err(located)?;
        let edges: Vec<_> =
            wires.readings().map(|(consumer, _, reading)| (reading.field.component, consumer)).collect();
        let plan = Plan::read(&self.schedule, &self.components, &edges, &self.windows).map_err(located)?;
        let taps = loops::place_taps(&plan, &mut wires, &mut components);
        let sampled = probes::read(&self.model, &plan, &components, probes).map_err(located)?;
        self.check_samples(&plan, &sampled)?;
        let shown = fields::read(&self.model, &components).map_err(located)?;

        let probed =
            sampled.iter().flat_map(|(_, probe)| probes::fields(probe)).chain(shown.iter().map(|one| one.field));
        let previewed = previewed::read(&self.model, &components, probed.clone()).map_err(located)?;
        let read: HashSet<_> = wires.readings().map(|(.., reading)| reading.field).chain(probed).collect();
        for (index, component) in components.iter_mut().enumerate() {
            let outputs = &component.physics.ports().outputs;
            let is_read =
                |port: usize| outputs[port].is(abi::PORT_REPORTED) || read.contains(&Field { component: index, port });
            let mut wanted: Vec<_> = (0..outputs.len()).map(is_read).collect();
            let len = |port: usize| {
                if outputs[port].space == abi::SPACE_GLOBAL {
                    1
                } else {
                    component.context.domain_of(outputs[port].space).site_count()
                }
            };
            component.wanted = (0..outputs.len()).filter(|&port| wanted[port]).map(|port| (port, len(port))).collect();
            // These are computed too, but take no part in error control, so that looking at a run does not change it.
            previewed.iter().filter(|field| field.component == index).for_each(|field| wanted[field.port] = true);
            let usual_step = self.windows.fixed().map_or(0.0, |window| plan.step(index, window));
            let wiring = Wiring { feeds: wires.described[index].clone(), wanted, usual_step };
            component.physics.connect(component.context.settings(&self.components[index]), &wiring)?;
            component.context.end_set_up();
        }

        let outline = Outline {
            components: components.iter().map(outline).collect(),
            wires: wires.outline(&components),
            loops: loops::outline(&plan, &components, &self.windows),
            ..Outline::default()
        };
        let root =
            loops::Assembly { blueprint: self, plan: &plan, components: &components, taps: &taps, feeds: wires.feeds }
                .make(0)?;
        let mut at_window_ends = Vec::new();
        for (owner, probe) in sampled {
            owner.map_or(&mut at_window_ends, |owner| &mut components[owner].probes).push(probe);
        }
        let taps = taps.into_iter().map(|placed| RwLock::new(placed.tap)).collect();
        let cast =
            Cast { components: components.into_iter().map(RwLock::new).collect(), taps, mapping_nanoseconds: 0.into() };
        Ok((Block::new(cast, root, self.windows.clone(), at_window_ends, shown, previewed), outline))
    }
}

fn outline(component: &Component) -> ComponentOutline {
    let mut plugins: Vec<String> = component.context.used().iter().map(|plugin| plugin.name.to_owned()).collect();
    plugins.dedup();
    let outputs = component.physics.ports().outputs.iter();
    ComponentOutline {
        name: component.name.clone(),
        domain: component.context.domain().name.clone(),
        plugins,
        fields: outputs.map(|port| [port.name.clone(), port.unit.clone(), port.help.clone()]).collect(),
    }
}
