//! What a checked model consists of, for people to read.

use std::fmt;

#[derive(Clone, Debug, Default)]
pub struct DomainOutline {
    pub name: String,
    /// The size of the population. The figures below are for one member.
    pub count: usize,
    pub sites: usize,
    /// Its area in um^2, or its volume in um^3.
    pub measure: f64,
    pub is_volume: bool,
    /// In um.
    pub length: Option<f64>,
    pub soma_rule: Option<&'static str>,
}

#[derive(Clone, Debug)]
pub struct ComponentOutline {
    pub name: String,
    pub domain: String,
    /// Its plugin, then those that the plugin uses.
    pub plugins: Vec<String>,
    /// Each output's name, unit and help.
    pub fields: Vec<[String; 3]>,
}

/// An edge of the dependency graph.
#[derive(Clone, Debug)]
pub struct Wire {
    pub producer: String,
    pub field: String,
    pub consumer: String,
    pub input: String,
    /// How the input follows the field through a window.
    pub manner: &'static str,
}

/// The schedule or one of its loops.
#[derive(Clone, Debug)]
pub struct LoopOutline {
    pub name: String,
    /// The scheme and the windows.
    pub method: String,
    /// Components and inner loops, in the order in which they run.
    pub order: Vec<String>,
    /// The sets of members that depend on each other.
    pub cycles: Vec<Vec<String>>,
}

#[derive(Clone, Debug, Default)]
pub struct Outline {
    pub title: String,
    pub domains: Vec<DomainOutline>,
    pub components: Vec<ComponentOutline>,
    pub wires: Vec<Wire>,
    /// The schedule itself comes first.
    pub loops: Vec<LoopOutline>,
}

impl DomainOutline {
    /// What its measure is, and the power of um that it is in.
    pub fn measured(&self) -> (&'static str, i32) {
        if self.is_volume { ("volume", 3) } else { ("area", 2) }
    }
}

impl fmt::Display for DomainOutline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", self.name)?;
        if self.count > 1 {
            write!(f, "{} cells, each with ", self.count)?;
        }
        let ((quantity, power), plural) = (self.measured(), if self.sites == 1 { "" } else { "s" });
        let measure: f64 = format!("{:.5e}", self.measure).parse().unwrap_or(self.measure);
        write!(f, "{} site{plural}, {quantity} {measure} um^{power}", self.sites)?;
        self.length.map_or(Ok(()), |length| write!(f, ", length {length:.2} um"))?;
        self.soma_rule.map_or(Ok(()), |rule| write!(f, ", soma rule: {rule}"))
    }
}

impl fmt::Display for Outline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut section = |heading: &str, lines: Vec<String>| match lines.is_empty() {
            true => Ok(()),
            false => writeln!(f, "{heading}\n  {}\n", lines.join("\n  ")),
        };
        section("Domains", self.domains.iter().map(ToString::to_string).collect())?;
        let component = |ComponentOutline { name, domain, plugins, .. }: &ComponentOutline| {
            let place = if domain.is_empty() { String::new() } else { format!(" on {domain}") };
            format!("{name}{place}: {}", plugins.join(", "))
        };
        section("Components", self.components.iter().map(component).collect())?;
        let wire = |w: &Wire| format!("{}.{} -> {}.{} ({})", w.producer, w.field, w.consumer, w.input, w.manner);
        section("Graph", self.wires.iter().map(wire).collect())?;
        let lines = self.loops.iter().flat_map(|group| {
            let head = [format!("{}: {}", group.name, group.method), format!("  order: {}", group.order.join(", "))];
            head.into_iter().chain(group.cycles.iter().map(|cycle| format!("  loop: {}", cycle.join(" <-> "))))
        });
        section("Schedule", lines.collect())
    }
}

impl Outline {
    /// The dependency graph in Graphviz's DOT language, with a box round each loop of the schedule.
    pub fn dot(&self) -> String {
        let mut lines = vec!["digraph model {".to_owned(), "  node [shape=box];".to_owned()];
        self.dot_cluster(&self.loops[0], &mut lines);
        for wire in &self.wires {
            let label = quoted(&format!("{} ({})", wire.field, wire.manner));
            lines.push(format!("  {} -> {} [label={label}];", quoted(&wire.producer), quoted(&wire.consumer)));
        }
        lines.join("\n") + "\n}\n"
    }

    fn dot_cluster(&self, group: &LoopOutline, lines: &mut Vec<String>) {
        lines.push(format!("  subgraph {} {{", quoted(&format!("cluster_{}", group.name))));
        lines.push(format!("  label={};", quoted(&format!("{}: {}", group.name, group.method))));
        for member in &group.order {
            match self.loops.iter().find(|inner| inner.name == *member) {
                Some(inner) => self.dot_cluster(inner, lines),
                None => lines.push(format!("  {};", quoted(member))),
            }
        }
        lines.push("  }".into());
    }
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}
