//! Reading `[schedule]`, and ordering each loop's members by the dependency graph.

use super::{Scheme, Windows};
use crate::component::Span;
use nernst_model::{Result, Setting};
use nernst_sdk::Param;
use nernst_sdk::text::suggest;
use petgraph::algo::condensation;
use petgraph::graph::{DiGraph, NodeIndex};
use std::collections::HashMap;
use std::ops::Range;

const SCHEME: Param = Param::choice("scheme", Scheme::NAMES).default("strang");
const MOST_LOOPS: usize = 1000;
const DEEPEST_LOOP: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    Component(usize),
    Loop(usize),
}

pub(crate) struct LoopPlan {
    pub setting: Setting,
    pub scheme: Scheme,
    /// Its greatest window, or infinity.
    pub longest: f64,
    /// In the order in which they run.
    pub members: Vec<Role>,
    /// The runs of members that depend on each other.
    pub cycles: Vec<Range<usize>>,
    pub stages: Vec<Range<usize>>,
    /// Pairs of positions in `members`: who writes, and who reads.
    pub links: Vec<(usize, usize)>,
}

/// The loops of a schedule. Loop 0 is the schedule itself.
pub(crate) struct Plan {
    pub loops: Vec<LoopPlan>,
    /// Each component's greatest step, or infinity.
    pub longest_steps: Vec<f64>,
    /// The loop that holds each member, and its position there.
    seats: HashMap<Role, (usize, usize)>,
}

impl Plan {
    /// `edges` are pairs of components: who writes, and who reads.
    pub fn read(
        schedule: &Setting,
        components: &[Setting],
        edges: &[(usize, usize)],
        windows: &Windows,
    ) -> Result<Self> {
        let step = Param::number("dt", "ms").at_least(windows.shortest_step());
        let own_dt = |table: &Setting| Ok(table.optional(&step, Setting::number)?.unwrap_or(f64::INFINITY));
        let tables = [vec![schedule.clone()], schedule.open(&Param::table("loops"))?.entries()].concat();
        if let Some(extra) = tables.get(MOST_LOOPS + 1) {
            return Err(extra.refuse_key(format!("a schedule may have {MOST_LOOPS} loops, and this is one more")));
        }
        let mut names: Vec<_> = components.iter().enumerate().map(|(k, c)| (c.key(), Role::Component(k))).collect();
        for (index, table) in tables.iter().enumerate() {
            if names.iter().any(|(name, _)| *name == table.key()) {
                return Err(
                    table.refuse_key(format!("`{}` names both a component and a loop; rename one", table.key()))
                );
            }
            names.push((table.key(), Role::Loop(index)));
        }
        names.retain(|(_, role)| *role != Role::Loop(0));
        let (mut loops, mut placed) = (Vec::<LoopPlan>::new(), Vec::new());
        for (index, table) in tables.iter().enumerate() {
            let mut members = Vec::new();
            for item in table.list("order")? {
                // A member's own name wins over a parameter of that name.
                let own = item.scalar().filter(|text| names.iter().any(|(known, _)| known == text));
                let name = own.map_or_else(|| item.text(&Param::text("")), |text| Ok(text.to_owned()))?;
                let Some(&(_, role)) = names.iter().find(|(known, _)| *known == name) else {
                    let hint = suggest(&name, names.iter().map(|(name, _)| name));
                    return Err(item.refuse(format!("no component or loop is named `{name}`; {hint}")));
                };
                if placed.contains(&role) {
                    return Err(item.refuse(format!("`{name}` is already in the schedule; each runs in one place")));
                }
                placed.push(role);
                members.push(role);
            }
            if index > 0 && members.is_empty() {
                return Err(table.refuse("a loop lists its members under `order`"));
            }
            let name = table.text(&SCHEME)?;
            let scheme = Scheme::ALL.into_iter().find(|scheme| scheme.name() == name).unwrap_or(Scheme::Strang);
            let longest = if index == 0 { f64::INFINITY } else { own_dt(table)? };
            loops.push(LoopPlan {
                setting: table.clone(),
                scheme,
                longest,
                members,
                cycles: vec![],
                stages: vec![],
                links: vec![],
            });
        }
        loops[0].members.extend(names.iter().map(|(_, role)| *role).filter(|role| !placed.contains(role)));
        let longest_steps = components.iter().map(own_dt).collect::<Result<_>>()?;
        let mut plan = Self { loops, longest_steps, seats: HashMap::new() };
        (0..tables.len()).for_each(|index| plan.seat_members(index));
        for (index, table) in tables.iter().enumerate() {
            let Some(path) = plan.path(Role::Loop(index)) else {
                return Err(table.refuse(format!("loop `{}` lies inside itself", table.key())));
            };
            if path.len() > DEEPEST_LOOP {
                return Err(
                    table.refuse(format!("loops may nest {DEEPEST_LOOP} deep, and `{}` lies deeper", table.key()))
                );
            }
        }
        let mut edges_within = vec![Vec::new(); tables.len()];
        for &(producer, consumer) in edges {
            plan.meeting(producer, consumer)
                .into_iter()
                .for_each(|(group, ..)| edges_within[group].push((producer, consumer)));
        }
        edges_within.iter().enumerate().for_each(|(index, edges)| plan.sort(index, edges));
        Ok(plan)
    }

    fn seat_members(&mut self, index: usize) {
        let members = self.loops[index].members.iter().enumerate();
        self.seats.extend(members.map(|(position, &role)| (role, (index, position))));
    }

    /// The loops that lead from the schedule down to `role`, each with the position that is taken in it.
    pub fn path(&self, mut role: Role) -> Option<Vec<(usize, usize)>> {
        let mut path = Vec::new();
        while role != Role::Loop(0) && path.len() <= self.loops.len() {
            let step = *self.seats.get(&role)?;
            path.push(step);
            role = Role::Loop(step.0);
        }
        path.reverse();
        (role == Role::Loop(0)).then_some(path)
    }

    /// The innermost loop that holds two different components, and their positions in it.
    pub fn meeting(&self, producer: usize, consumer: usize) -> Option<(usize, usize, usize)> {
        let (from, to) = (self.path(Role::Component(producer))?, self.path(Role::Component(consumer))?);
        from.into_iter().zip(to).find(|(from, to)| from != to).map(|((group, from), (_, to))| (group, from, to))
    }

    /// The positions of the ends of edges that meet in one loop.
    fn links(&self, edges: &[(usize, usize)]) -> Vec<(usize, usize)> {
        let meetings = edges.iter().filter_map(|&(producer, consumer)| self.meeting(producer, consumer));
        meetings.map(|(_, from, to)| (from, to)).collect()
    }

    /// Puts writers before their readers. Within a cycle, and among equals, the given order stands.
    fn sort(&mut self, index: usize, edges: &[(usize, usize)]) {
        let given = self.loops[index].members.clone();
        let mut graph = DiGraph::<usize, ()>::new();
        (0..given.len()).for_each(|position| _ = graph.add_node(position));
        graph.extend_with_edges(
            self.links(edges).into_iter().map(|(from, to)| (NodeIndex::new(from), NodeIndex::new(to))),
        );
        let mut sets = condensation(graph, true);
        let (mut members, mut cycles) = (Vec::new(), Vec::new());
        while let Some(ready) = sets.externals(petgraph::Incoming).min_by_key(|&set| sets[set].iter().min().copied()) {
            let mut set = sets.remove_node(ready).unwrap_or_default();
            set.sort_unstable();
            cycles.extend((set.len() > 1).then(|| members.len()..members.len() + set.len()));
            members.extend(set.into_iter().map(|position| given[position]));
        }
        (self.loops[index].members, self.loops[index].cycles) = (members, cycles);
        self.seat_members(index);
        let links = self.links(edges);
        // For each member, the last before it that it reads or is read by.
        let mut last_linked = vec![None; given.len()];
        for &(from, to) in &links {
            last_linked[from.max(to)] = last_linked[from.max(to)].max(Some(from.min(to)));
        }
        let group = &mut self.loops[index];
        for (position, linked) in last_linked.into_iter().enumerate() {
            match group.stages.last_mut() {
                Some(stage) if group.scheme == Scheme::Jacobi || linked < Some(stage.start) => stage.end += 1,
                _ => group.stages.push(position..position + 1),
            }
        }
        group.links = links;
    }

    pub fn longest(&self, role: Role) -> f64 {
        match role {
            Role::Component(index) => self.longest_steps[index],
            Role::Loop(index) => self.loops[index].longest,
        }
    }

    /// The length of a component's steps in a window of this length.
    pub fn step(&self, component: usize, window: f64) -> f64 {
        self.path(Role::Component(component)).into_iter().flatten().fold(window, |length, (index, position)| {
            let group = &self.loops[index];
            let halved =
                group.scheme == Scheme::Strang && group.stages.last().is_some_and(|centre| position < centre.start);
            let turn = if halved { length / 2.0 } else { length };
            turn / Span::piece_count(turn, self.longest(group.members[position])) as f64
        })
    }
}
