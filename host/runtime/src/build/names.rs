//! The names that inputs and probes may use: fields, the time, properties of sites and the schedule's counters.

use crate::component::Component;
use crate::domain::{Domain, Local};
use crate::feed::Field;
use nernst_model::expression::{Binding, Expr, Scope, parse};
use nernst_model::{Result, Setting, Unit};
use nernst_sdk::abi;
use nernst_sdk::physics::Port;
use nernst_sdk::text::suggest;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Named {
    Field(Field),
    Local(Local),
    Time,
    Counter { group: String, sweeps: bool },
}

impl Named {
    /// Whether it differs from site to site.
    pub fn varies(&self, components: &[Component]) -> bool {
        matches!(self, Self::Local(_)) || matches!(self, Self::Field(field) if extent(components, *field).is_some())
    }
}

/// Refuses a key that could not be used as a name in an expression.
pub(super) fn check(entry: &Setting) -> Result<()> {
    match parse(entry.key()) {
        Ok(Expr::Name(name)) if !name.contains('.') => Ok(()),
        _ => {
            Err(entry
                .refuse_key(format!("`{}` cannot be used in an expression; use letters, digits and `_`", entry.key())))
        }
    }
}

/// The dotted names in an expression.
pub(super) fn fields_in(expr: &Expr) -> Vec<String> {
    match expr {
        Expr::Name(name) => Vec::from_iter(name.contains('.').then(|| name.clone())),
        Expr::Call(_, arguments) => arguments.iter().flat_map(fields_in).collect(),
        Expr::Named(_, value) => fields_in(value),
        Expr::Number(..) => Vec::new(),
    }
}

pub(super) fn port(components: &[Component], field: Field) -> &Port {
    &components[field.component].physics.ports().outputs[field.port]
}

/// The field that a name such as `cable.voltage` stands for.
pub(super) fn field(components: &[Component], name: &str) -> Option<Field> {
    let (owner, output) = name.split_once('.')?;
    let component = components.iter().position(|component| component.name == owner)?;
    let port = components[component].physics.ports().outputs.iter().position(|port| port.name == output)?;
    Some(Field { component, port })
}

/// The domain over which a field varies; none if it is one value.
pub(super) fn extent(components: &[Component], field: Field) -> Option<&Domain> {
    let space = port(components, field).space;
    let domain = components[field.component].context.domain_of(space);
    (domain.population > 1 || domain.site_count() > 1 && space != abi::SPACE_GLOBAL).then_some(domain)
}

/// The largest domain on which the fields of an expression lie.
pub(super) fn home<'a>(components: &'a [Component], value: &Setting, expr: &Expr) -> Option<&'a Domain> {
    let named: Vec<_> = value.definitions().iter().chain([expr]).flat_map(fields_in).collect();
    let read = named.iter().filter_map(|name| field(components, name));
    let domains = read.map(|field| {
        (
            extent(components, field).is_some(),
            components[field.component].context.domain_of(port(components, field).space),
        )
    });
    domains
        .max_by_key(|(varies, domain)| (*varies, domain.population, domain.site_count(), !domain.name.is_empty()))
        .map(|pair| pair.1)
}

/// An expression times a power of 1 um.
pub(super) fn times_length(expr: Expr, power: i32) -> Expr {
    if power == 0 {
        return expr;
    }
    Expr::Call("*".into(), vec![expr, Expr::Number(1.0, Some((Unit::MICROMETRE.powi(power), String::new())))])
}

pub(super) struct Names<'a> {
    pub model: &'a Setting,
    pub components: &'a [Component],
    /// The domain on which the expression is evaluated.
    pub domain: &'a Domain,
    /// The loops whose counters may be read.
    pub loops: &'a [&'a str],
    /// The symbols so far.
    pub used: Vec<Named>,
}

impl Names<'_> {
    fn field(&self, name: &str, field: Field) -> Result<Unit, String> {
        let port = port(self.components, field);
        match extent(self.components, field) {
            Some(_) if port.space == abi::SPACE_GLOBAL => {
                Err(format!("`{name}` is one value for a whole domain, which a population lacks"))
            }
            Some(other) if other.name != self.domain.name => {
                let here = if self.domain.name.is_empty() {
                    "one value".into()
                } else {
                    format!("a field on `{}`", self.domain.name)
                };
                Err(format!(
                    "`{name}` varies over domain `{}`, but {here} is needed; an input takes it through a mapping, as \
                     in {{ from = \"{name}\", keeps = \"values\" }}",
                    other.name
                ))
            }
            _ => Unit::parse(&port.unit).map_err(|error| format!("the plugin gives `{name}` a bad unit: {error}")),
        }
    }

    fn meaning(&self, name: &str) -> Result<Option<(Named, Unit)>, String> {
        if let Some(found) = field(self.components, name) {
            return Ok(Some((Named::Field(found), self.field(name, found)?)));
        } else if let Some((local, unit)) = Local::named(name, self.domain, self.model) {
            return Ok(Some((Named::Local(local), unit)));
        }
        let Some((owner, rest)) = name.split_once('.') else {
            return Ok((name == "t").then_some((Named::Time, Unit::MILLISECOND)));
        };
        if self.loops.contains(&owner) {
            return match rest {
                "windows" | "sweeps" => {
                    Ok(Some((Named::Counter { group: owner.into(), sweeps: rest == "sweeps" }, Unit::ONE)))
                }
                _ => Err(format!("a loop has the counters `windows` and `sweeps`, and no `{rest}`")),
            };
        }
        Err(match self.components.iter().find(|component| component.name == owner) {
            Some(component) => {
                let hint = suggest(rest, component.physics.ports().outputs.iter().map(|port| &port.name));
                format!("component `{owner}` has no field `{rest}`; {hint}")
            }
            None => {
                format!("no component is named `{owner}`; {}", suggest(owner, self.components.iter().map(|c| &c.name)))
            }
        })
    }
}

impl Scope for Names<'_> {
    fn name(&mut self, name: &str) -> Result<Option<Binding>, String> {
        let Some((named, unit)) = self.meaning(name)? else { return Ok(None) };
        let index = self.used.iter().position(|known| *known == named).unwrap_or(self.used.len());
        self.used.extend((index == self.used.len()).then_some(named));
        Ok(Some(Binding::Symbol(index, unit)))
    }

    fn known(&self) -> Vec<String> {
        let fields = self.components.iter().flat_map(|component| {
            component.physics.ports().outputs.iter().map(|port| format!("{}.{}", component.name, port.name))
        });
        fields.chain(Local::names(self.domain)).collect()
    }
}
