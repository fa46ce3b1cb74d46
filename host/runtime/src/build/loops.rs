//! Turning the plan of a schedule into its loops, and deciding how each input follows its field.

use super::wiring::Wires;
use super::{Blueprint, names};
use crate::component::{Actor, Component};
use crate::feed::{Feed, Flux, Manner, Tap};
use crate::schedule::{Family, Iteration, Loop, LoopPlan, Member, Node, Plan, Role, Scheme, Unknown, Windows};
use crate::services::Context;
use crate::{LoopOutline, located, show_time};
use nernst_model::expression::NoNames;
use nernst_model::{Setting, Unit};
use nernst_sdk::methods::AcceleratorHandle;
use nernst_sdk::{AlignedVec, Param, Result, abi};

const ACCELERATOR: Param = Param::plugin("accelerator").default("aitken");
const RELATIVE: Param = Param::number("rel", "1").default("1e-8").range(0.0, 1.0);
const MOST_SWEEPS: Param = Param::integer("sweeps").default("100").range(1.0, 1e6);
/// The absolute tolerance, in a field's own unit, where the model gives none.
const ABSOLUTE: f64 = 1e-12;

/// A tap, and where it sits in the schedule.
pub(super) struct PlacedTap {
    pub tap: Tap,
    group: usize,
    /// The position in that loop of the member that writes the field.
    writer: usize,
    needs_start: bool,
    is_guessed: bool,
}

/// Sets the manner of every reading by the scheme of the innermost loop that holds both its ends.
pub(super) fn place_taps(plan: &Plan, wires: &mut Wires, components: &mut [Component]) -> Vec<PlacedTap> {
    let mut taps = Vec::<PlacedTap>::new();
    for (consumer, _, reading) in wires.readings() {
        let field = reading.field;
        let Some((group, writer, reader)) = plan.meeting(field.component, consumer) else { continue };
        let (port, forward) = (names::port(components, field), writer < reader);
        let is_flux = port.is(abi::PORT_MEAN);
        let manner: fn(usize) -> Manner = match plan.loops[group].scheme {
            Scheme::Jacobi => Manner::Start,
            _ if port.is(abi::PORT_CONSTANT) => continue,
            Scheme::Iterated if !forward => Manner::Guess,
            _ if is_flux => Manner::Mean,
            Scheme::GaussSeidel | Scheme::Iterated if forward => Manner::Line,
            _ => continue,
        };
        let index =
            taps.iter().position(|placed| placed.group == group && placed.tap.field == field).unwrap_or(taps.len());
        if index == taps.len() {
            let zeros = AlignedVec::zeros(names::extent(components, field).map_or(1, |domain| domain.site_count()));
            let flux = is_flux.then(|| Flux { mean: zeros.clone(), integral: zeros.clone(), elapsed: 0.0 });
            let tap = Tap { field, window: (0.0, 0.0), start: zeros.clone(), guess: zeros, flux };
            taps.push(PlacedTap { tap, group, writer, needs_start: false, is_guessed: false });
            components[field.component].flux_taps.extend(is_flux.then_some(index));
        }
        reading.manner = manner(index);
        taps[index].needs_start |= reading.manner != Manner::Mean(index);
        taps[index].is_guessed |= reading.manner == Manner::Guess(index);
    }
    taps
}

pub(super) struct Assembly<'a> {
    pub blueprint: &'a Blueprint,
    pub plan: &'a Plan,
    pub components: &'a [Component],
    pub taps: &'a [PlacedTap],
    pub feeds: Vec<Vec<Option<Feed>>>,
}

impl Assembly<'_> {
    fn taps_of(&self, group: usize, wanted: impl Fn(&PlacedTap) -> bool) -> Vec<usize> {
        (0..self.taps.len()).filter(|&tap| self.taps[tap].group == group && wanted(&self.taps[tap])).collect()
    }

    pub fn make(&mut self, index: usize) -> Result<Loop> {
        let LoopPlan { setting, scheme, links, stages, .. } = &self.plan.loops[index];
        let mut members = Vec::new();
        for (position, &role) in self.plan.loops[index].members.iter().enumerate() {
            let node = match role {
                Role::Component(index) => Node::Actor(Actor::new(index, std::mem::take(&mut self.feeds[index]))),
                Role::Loop(inner) => Node::Loop(Box::new(self.make(inner)?)),
            };
            let is_late = |&(writer, reader): &(usize, usize)| {
                writer == position && (reader < writer || *scheme == Scheme::Jacobi)
            };
            let read_ahead = *scheme != Scheme::Iterated && links.iter().any(is_late);
            let flux_taps = self.taps_of(index, |placed| placed.writer == position && placed.tap.flux.is_some());
            members.push(Member { node, longest: self.plan.longest(role), read_ahead, flux_taps });
        }
        // A flux's tap is written during its producer's turn, so no reader may be running then.
        let in_turn = *scheme == Scheme::Jacobi && members.iter().any(|member| !member.flux_taps.is_empty());
        Ok(Loop {
            name: setting.key().into(),
            scheme: *scheme,
            stages: if in_turn { (0..members.len()).map(|k| k..k + 1).collect() } else { stages.clone() },
            members,
            snapshots: self.taps_of(index, |placed| placed.needs_start),
            iteration: self.iteration(index)?.filter(|_| *scheme == Scheme::Iterated).map(Box::new),
            windows: 0,
            sweeps: 0,
        })
    }

    /// Reads the keys of an iteration. Under another scheme they are checked and unused, so that one `--set` changes it.
    fn iteration(&self, index: usize) -> Result<Option<Iteration>> {
        let LoopPlan { setting, scheme, .. } = &self.plan.loops[index];
        if !(setting.has("converge") | setting.has(ACCELERATOR.name)) && *scheme != Scheme::Iterated {
            return Ok(None);
        }
        let converge = setting.open(&Param::table("converge")).map_err(located)?;
        let (unknowns, families) = self.unknowns(index, &converge).map_err(located)?;
        let (size, context) =
            (unknowns.iter().map(|unknown| unknown.len).sum(), Context::lumped(self.blueprint.catalog.clone()));
        let accelerator = AcceleratorHandle::new(context.settings(setting), &ACCELERATOR, usize::max(size, 1))?;
        let (relative, most_sweeps) =
            (converge.number(&RELATIVE).map_err(located)?, converge.number(&MOST_SWEEPS).map_err(located)?);
        Ok(Some(Iteration::new(
            (size > 0).then_some(accelerator),
            context,
            (unknowns, families),
            relative,
            most_sweeps as usize,
        )))
    }

    fn unknowns(&self, index: usize, converge: &Setting) -> nernst_model::Result<(Vec<Unknown>, Vec<Family>)> {
        let (mut unknowns, mut units) = (Vec::new(), Vec::<(Unit, &str)>::new());
        for tap in self.taps_of(index, |placed| placed.is_guessed) {
            let (field, len) = (self.taps[tap].tap.field, self.taps[tap].tap.guess.len());
            let port = names::port(self.components, field);
            let unit = Unit::parse(&port.unit).map_err(|error| converge.refuse(error))?;
            let family = units.iter().position(|(known, _)| known.same_dimension(unit)).unwrap_or(units.len());
            units.extend((family == units.len()).then_some((unit, port.unit.as_str())));
            let name = format!("{}.{}", self.components[field.component].name, port.name);
            unknowns.push(Unknown { name, tap, len, family, factor: unit.factor_to(units[family].0) });
        }
        let mut families = vec![Family::new(ABSOLUTE); units.len()];
        for absolute in converge.list("abs")? {
            let given = absolute.compile(&mut NoNames)?.unit();
            match units.iter().position(|(unit, _)| unit.same_dimension(given)) {
                Some(family) => {
                    families[family].absolute = absolute.number(&Param::number("", units[family].1).at_least(0.0))?
                }
                None if units.is_empty() => {}
                None => {
                    let iterated: Vec<_> =
                        unknowns.iter().map(|u| format!("`{}` ({})", u.name, units[u.family].1)).collect();
                    return Err(
                        absolute.refuse(format!("this is {given}, but the loop iterates on {}", iterated.join(", ")))
                    );
                }
            }
        }
        Ok((unknowns, families))
    }
}

pub(super) fn outline(plan: &Plan, components: &[Component], windows: &Windows) -> Vec<LoopOutline> {
    let name = |role: &Role| match *role {
        Role::Component(index) => components[index].name.clone(),
        Role::Loop(index) => plan.loops[index].setting.key().to_owned(),
    };
    let outline = |(index, group): (usize, &LoopPlan)| {
        let steps = match index {
            0 => windows.describe(),
            _ if group.longest.is_finite() => format!("windows of at most {}", show_time(group.longest)),
            _ => "one window a turn".into(),
        };
        LoopOutline {
            name: group.setting.key().into(),
            method: format!("{}, {steps}", group.scheme.name()),
            order: group.members.iter().map(name).collect(),
            cycles: group.cycles.iter().map(|cycle| group.members[cycle.clone()].iter().map(name).collect()).collect(),
        }
    };
    plan.loops.iter().enumerate().map(outline).collect()
}
