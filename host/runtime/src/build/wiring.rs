//! Reading each component's `inputs` into feeds.

use super::mappings::{FROM, Mappings};
use super::names::{self, Named, Names};
use crate::Wire;
use crate::component::Component;
use crate::domain::Domain;
use crate::feed::{Computed, Feed, Manner, Mapped, Reading, Source};
use nernst_model::expression::Expr;
use nernst_model::{Result, Setting};
use nernst_sdk::physics::{self, Port};
use nernst_sdk::text::suggest;
use nernst_sdk::{AlignedVec, Param, abi};

/// The feed of each input port of each component.
pub(super) struct Wires {
    pub feeds: Vec<Vec<Option<Feed>>>,
    /// The same, as the plugins are told of them.
    pub described: Vec<Vec<physics::Feed>>,
}

impl Wires {
    /// Every field that is read, after the component and the port that read it.
    pub fn readings(&mut self) -> impl Iterator<Item = (usize, usize, &mut Reading)> {
        self.feeds.iter_mut().enumerate().flat_map(|(consumer, feeds)| {
            feeds.iter_mut().enumerate().flat_map(move |(port, feed)| {
                let readings = match feed {
                    Some(Feed::Direct(reading)) => vec![reading],
                    Some(Feed::Computed(computed)) => (computed.sources.iter_mut())
                        .filter_map(|source| if let Source::Field(reading, _) = source { Some(reading) } else { None })
                        .collect(),
                    _ => Vec::new(),
                };
                readings.into_iter().map(move |reading| (consumer, port, reading))
            })
        })
    }

    pub fn outline(&mut self, components: &[Component]) -> Vec<Wire> {
        let wire = |(consumer, port, reading): (usize, usize, &mut Reading)| Wire {
            producer: components[reading.field.component].name.clone(),
            field: names::port(components, reading.field).name.clone(),
            consumer: components[consumer].name.clone(),
            input: components[consumer].physics.ports().inputs[port].name.clone(),
            manner: reading.manner.describe(),
        };
        self.readings().map(wire).collect()
    }
}

fn is_mapped(entry: &Setting) -> bool {
    entry.is_table() && (entry.has(FROM.name) || entry.has("keeps"))
}

/// The entries of `inputs` under their dotted names, which TOML takes for nested tables unless they are quoted.
fn flattened(table: &Setting, prefix: &str) -> Vec<(String, Setting)> {
    let entry = |entry: Setting| match format!("{prefix}{}", entry.key()) {
        name if entry.is_table() && !is_mapped(&entry) => flattened(&entry, &format!("{name}.")),
        name => vec![(name, entry)],
    };
    table.entries().into_iter().flat_map(entry).collect()
}

pub(super) fn read(settings: &[Setting], components: &[Component]) -> Result<Wires> {
    let mut wires = Wires { feeds: Vec::new(), described: Vec::new() };
    let mut mappings = Mappings::default();
    for (consumer, setting) in settings.iter().enumerate() {
        let ports = &components[consumer].physics.ports().inputs;
        let mut feeds: Vec<_> = ports.iter().map(|_| (None, physics::Feed::default())).collect();
        let mut entries = flattened(&setting.open(&Param::table("inputs"))?, "");
        // A part that is wired by its own name comes later, and so wins.
        entries.sort_by_key(|(name, _)| name.len());
        for (name, entry) in entries {
            let value = if entry.is_table() { entry.value(&FROM)? } else { entry.clone() };
            for (port, expr) in targets(&name, &value, ports, components)? {
                let edge = entry.is_table().then_some((&entry, &mut mappings));
                let (feed, described) = feed(&expr, &value, edge, &ports[port], consumer, components)?;
                feeds[port] = (Some(feed), described);
            }
        }
        let is_fed = |port: &Port| {
            let part = format!("{}.", port.name);
            ports
                .iter()
                .zip(&feeds)
                .any(|(other, feed)| feed.1.connected && (other.name == port.name || other.name.starts_with(&part)))
        };
        if let Some(Port { name, help, .. }) = ports.iter().find(|port| !port.is(abi::PORT_OPTIONAL) && !is_fed(port)) {
            let remedy = format!("add inputs = {{ {name} = \"COMPONENT.FIELD\" }}");
            return Err(setting
                .refuse(format!("input `{name}` of `{}` is not wired; {remedy}", setting.key()))
                .note(help));
        }
        let (feeds, described) = feeds.into_iter().unzip();
        wires.feeds.push(feeds);
        wires.described.push(described);
    }
    Ok(wires)
}

/// The ports that one entry wires, each with its expression: the parts that the source shares, or else the port itself.
fn targets(name: &str, value: &Setting, ports: &[Port], components: &[Component]) -> Result<Vec<(usize, Expr)>> {
    let expr = value.expression()?;
    let parts = || {
        ports
            .iter()
            .enumerate()
            .filter_map(|(index, port)| Some((index, port.name.strip_prefix(name)?.strip_prefix('.')?)))
    };
    if let Expr::Name(source) = &expr {
        let offered = parts().map(|(index, part)| (index, format!("{source}.{part}")));
        let shared: Vec<_> = offered.filter(|(_, field)| names::field(components, field).is_some()).collect();
        if !shared.is_empty() {
            return Ok(shared.into_iter().map(|(index, field)| (index, Expr::Name(field))).collect());
        }
    }
    match (ports.iter().position(|port| port.name == name), parts().next()) {
        (Some(port), _) => Ok(vec![(port, expr)]),
        (None, Some((_, part))) => {
            Err(value.refuse(format!("`{name}` has parts such as `{name}.{part}`, and this has none of them")))
        }
        (None, None) => {
            Err(value
                .refuse_key(format!("there is no input `{name}`; {}", suggest(name, ports.iter().map(|p| &p.name)))))
        }
    }
}

/// Whether an expression has one value for the whole of `domain`.
fn is_single(expr: &Expr, value: &Setting, domain: &Domain, components: &[Component]) -> bool {
    let mut names = Names { model: value, components, domain, loops: &[], used: Vec::new() };
    value.compile_part(expr, &mut names).is_ok() && !names.used.iter().any(|named| named.varies(components))
}

/// With the table of a mapped `edge`, the expression is evaluated on the domain that it comes from.
fn feed(
    expr: &Expr,
    value: &Setting,
    edge: Option<(&Setting, &mut Mappings)>,
    port: &Port,
    consumer: usize,
    components: &[Component],
) -> Result<(Feed, physics::Feed)> {
    let lumped = Domain::lumped();
    let target =
        if port.space == abi::SPACE_GLOBAL { &lumped } else { components[consumer].context.domain_of(port.space) };
    let varies = |home: &&Domain| home.site_count() > 1 && !is_single(expr, value, home, components);
    let domain =
        if edge.is_some() { names::home(components, value, expr).filter(varies).unwrap_or(&lumped) } else { target };
    let (mapping, power) = edge.map(|(table, mappings)| mappings.read(table, domain, target)).transpose()?.unzip();
    let expr = &names::times_length(expr.clone(), power.unwrap_or(0));
    let mut names = Names { model: value, components, domain, loops: &[], used: Vec::new() };
    let compiled = value.compile_part(expr, &mut names).map_err(|error| value.refuse(error))?;
    let lone = if let (Expr::Name(_), [Named::Field(field)]) = (expr, &names.used[..]) { Some(*field) } else { None };
    let unit = match lone {
        _ if !port.unit.is_empty() => port.unit.clone(),
        Some(field) => names::port(components, field).unit.clone(),
        None => compiled.unit().spelling(),
    };
    let mut formula = value.convert(compiled, &unit)?;
    let is_constant = |named: &Named| match named {
        Named::Field(field) => names::port(components, *field).is(abi::PORT_CONSTANT),
        other => matches!(other, Named::Local(_)),
    };
    let described = physics::Feed { connected: true, constant: names.used.iter().all(is_constant), unit };
    let (len, live) = (target.site_count(), |field| Reading { field, manner: Manner::Live });
    // A component cannot be lent its own buffer while it writes to it.
    let shared =
        lone.filter(|&field| field.component != consumer && (len == 1 || names::extent(components, field).is_some()));
    if let (Some(field), 1, None) = (shared, formula.instructions().len(), &mapping) {
        return Ok((Feed::Direct(live(field)), described));
    }
    let source = |named: &Named| match named {
        Named::Field(field) => Source::Field(live(*field), Vec::new()),
        Named::Local(local) => Source::Fixed(match (local.values(domain), &mapping) {
            (all, Some(mapping)) => mapping.used.iter().map(|&site| all[site as usize]).collect(),
            (all, None) => all,
        }),
        _ => Source::Time,
    };
    let sources: Vec<_> = names.used.iter().map(source).collect();
    let fixed: Option<Vec<_>> =
        sources.iter().map(|source| if let Source::Fixed(values) = source { Some(values) } else { None }).collect();
    if let (Some(fixed), None) = (fixed, &mapping) {
        let mut values = AlignedVec::zeros(len);
        formula.evaluate(|symbol| fixed[symbol], &mut values);
        values.iter().try_for_each(|&number| value.check_range(number, &Param::number("", &described.unit)))?;
        return Ok((Feed::Fixed(values), described));
    }
    let ends = [(); 2].map(|()| AlignedVec::zeros(len));
    Ok((
        Feed::Computed(Box::new(Computed {
            formula,
            sources,
            ends,
            times: [0.0; 2],
            mapped: mapping.map(Mapped::new),
        })),
        described,
    ))
}
