//! Reading the model, one declared key at a time.

use crate::compose::{Override, compose};
use crate::confinement::permitted;
use crate::declared::Declared;
use crate::document::{Content, Item};
use crate::expression::{Binding, Compiled, Expr, NoNames, Scope, compile, parse};
use crate::parameters::{self, WithParameters};
use crate::refusal::Span;
use crate::table::{Keyed, Table};
use crate::{Refusal, Result, Unit, size};
use indexmap::{IndexMap, IndexSet};
use nernst_sdk::formula::Formula;
use nernst_sdk::text::{nearest, suggest};
use nernst_sdk::{Param, abi};
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

pub(crate) const EACH: &str = "each";
pub(crate) const ITEMS_OF: &str = "items_of";

/// A value of the finished document, with a record of how it was read.
pub(crate) struct Node {
    pub key: String,
    pub content: Content<Arc<Node>>,
    pub span: Span,
    key_span: Span,
    read: AtomicBool,
    /// The keys that readers looked for in it.
    pub asked: Mutex<IndexSet<String>>,
    /// What it was first read as.
    pub declared: OnceLock<Declared>,
    /// The defaults that stood in for keys that it lacks.
    pub defaults: Mutex<Vec<Arc<Node>>>,
    /// The items that it was expanded to as a list.
    pub items: OnceLock<Vec<Arc<Node>>>,
    /// The absolute path that it was read as.
    pub path: OnceLock<PathBuf>,
    /// Its value as a parameter.
    pub binding: OnceLock<Binding>,
}

pub(crate) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Keyed for Arc<Node> {
    fn key(&self) -> &str {
        &self.key
    }
}

impl Node {
    fn new(key: &str, content: Content<Arc<Node>>, span: &Span, key_span: &Span) -> Arc<Self> {
        Arc::new(Self {
            key: key.into(),
            content,
            span: span.clone(),
            key_span: key_span.clone(),
            read: AtomicBool::new(false),
            asked: Mutex::default(),
            declared: OnceLock::new(),
            defaults: Mutex::default(),
            items: OnceLock::new(),
            path: OnceLock::new(),
            binding: OnceLock::new(),
        })
    }

    fn freeze(item: &Item) -> Arc<Self> {
        let content = match &item.content {
            Content::Text(text) => Content::Text(text.clone()),
            Content::Literal(text) => Content::Literal(text.clone()),
            Content::List(items) => Content::List(items.iter().map(Self::freeze).collect()),
            Content::Table(entries) => Content::Table(entries.iter().map(Self::freeze).collect()),
        };
        Self::new(&item.key, content, &item.span, &item.key_span)
    }

    pub fn children(&self) -> &[Arc<Node>] {
        match &self.content {
            Content::List(items) => items,
            Content::Table(entries) => entries,
            _ => &[],
        }
    }

    pub fn child(&self, key: &str) -> Option<&Arc<Node>> {
        if let Content::Table(entries) = &self.content { entries.get(key) } else { None }
    }

    pub fn scalar(&self) -> Option<&str> {
        if let Content::Text(text) | Content::Literal(text) = &self.content { Some(text) } else { None }
    }

    fn nesting(&self, key: &str) -> usize {
        usize::from(self.child(key).is_some())
            + self.children().iter().map(|child| child.nesting(key)).max().unwrap_or(0)
    }

    fn unknown(&self, stray: &Node) -> Refusal {
        match stray.key.as_str() {
            "" => self.span.refuse(format!("`{}` does not take a list", self.key)),
            key if locked(&self.asked).iter().any(|asked| asked == key) => {
                stray.key_span.refuse(format!("`{key}` has no effect beside the other keys here; remove it"))
            }
            key => stray.key_span.refuse(format!("unknown key `{key}`; {}", suggest(key, locked(&self.asked).iter()))),
        }
    }

    /// A value that stands in the same place as this one.
    fn beside(&self, key: &str, content: Content<Arc<Node>>) -> Arc<Self> {
        Self::new(key, content, &self.span, &self.key_span)
    }
}

pub(crate) struct Shared {
    /// Each parameter's name and value.
    pub parameters: IndexMap<String, Arc<Node>>,
    files: Mutex<IndexSet<PathBuf>>,
    root: Arc<Node>,
}

/// A table, list or value of a model. Reading a key marks it as known; see [`Setting::refuse_unread`].
#[derive(Clone)]
pub struct Setting {
    pub(crate) node: Arc<Node>,
    pub(crate) shared: Arc<Shared>,
}

impl Setting {
    /// Reads a model file with its includes and overlays, applies the overrides, and returns its top table.
    pub fn load(path: &Path, overrides: &[Override]) -> Result<Self> {
        Self::of(compose(path, None, overrides)?)
    }

    /// As [`Setting::load`], as if the file held `text`. It need not exist.
    pub fn parse(path: &Path, text: &str, overrides: &[Override]) -> Result<Self> {
        Self::of(compose(path, Some(text), overrides)?)
    }

    fn of((document, defaults): (Item, Table<Item>)) -> Result<Self> {
        let node = Node::freeze(&document);
        size::check(&node)?;
        let entries = node.child("parameters").map_or(&[][..], |table| table.children());
        let parameters =
            entries.iter().map(|entry| (entry.key.clone(), entry.child("value").unwrap_or(entry).clone())).collect();
        let shared = Arc::new(Shared { parameters, files: Mutex::default(), root: node.clone() });
        let root = Self { node, shared };
        parameters::check(&root, &defaults)?;
        Ok(root)
    }

    pub(crate) fn at(&self, node: &Arc<Node>) -> Self {
        node.read.store(true, Relaxed);
        Self { node: node.clone(), shared: self.shared.clone() }
    }

    /// The same value under another key, for messages.
    pub(crate) fn named(&self, key: &str) -> Self {
        self.at(&self.node.beside(key, self.node.content.clone()))
    }

    pub fn key(&self) -> &str {
        &self.node.key
    }

    /// Its file and line.
    pub fn place(&self) -> impl Display {
        self.node.span.clone()
    }

    /// A number that is the same for every `Setting` of this value, and for no other's while it lives.
    pub fn identity(&self) -> usize {
        Arc::as_ptr(&self.node) as usize
    }

    pub fn is_table(&self) -> bool {
        matches!(self.node.content, Content::Table(_))
    }

    pub fn is_list(&self) -> bool {
        matches!(self.node.content, Content::List(_))
    }

    /// The text of a single value, as written.
    pub fn scalar(&self) -> Option<&str> {
        self.node.scalar()
    }

    /// The files that have been named so far.
    pub fn files(&self) -> Vec<PathBuf> {
        locked(&self.shared.files).iter().cloned().collect()
    }

    pub fn refuse(&self, message: impl Display) -> Refusal {
        let refusal = self.node.span.refuse(message);
        let origin = self.followed();
        let named = self.parameters_used().into_iter();
        let notable =
            named.filter(|(_, value)| value.identity() == origin.identity() || value.node.span.source.text.is_empty());
        notable.fold(refusal, |refusal, (name, value)| {
            refusal.note(format!("`{name}` is \"{}\", from {}", value.scalar().unwrap_or_default(), value.place()))
        })
    }

    /// The parameters that this value uses, directly or through others.
    fn parameters_used(&self) -> IndexMap<String, Self> {
        let (mut used, mut pending) = (IndexMap::<String, Self>::new(), vec![self.clone()]);
        while let Some(value) = pending.pop() {
            for word in value.scalar().unwrap_or_default().split(|c: char| !c.is_alphanumeric() && c != '_') {
                if let Some(parameter) = self.parameter(word).filter(|_| !used.contains_key(word)) {
                    used.insert(word.into(), parameter.clone());
                    pending.push(parameter);
                }
            }
        }
        used
    }

    /// The expressions of the parameters that this value uses.
    pub fn definitions(&self) -> Vec<Expr> {
        self.parameters_used().iter().filter_map(|(_, value)| value.expression().ok()).collect()
    }

    pub fn refuse_key(&self, message: impl Display) -> Refusal {
        self.node.key_span.refuse(message)
    }

    pub fn parameter(&self, name: &str) -> Option<Self> {
        self.shared.parameters.get(name).map(|value| self.at(value))
    }

    /// The parameter's value if this is just a parameter's name, and otherwise itself.
    #[must_use]
    pub fn followed(&self) -> Self {
        let next = |setting: &Self| setting.scalar().and_then(|name| self.parameter(name.trim()));
        std::iter::successors(Some(self.clone()), next)
            .take(parameters::DEEPEST_CHAIN + 1)
            .last()
            .unwrap_or_else(|| self.clone())
    }

    /// As [`Setting::followed`], but a parameter that is a quantity does not capture a word that is meant as text:
    /// `region = "soma"` names the region even beside a parameter `soma = "20 um"`.
    fn followed_as_text(&self) -> Self {
        let origin = self.followed();
        let written =
            origin.scalar().filter(|_| origin.identity() != self.identity()).and_then(|text| parse(text).ok());
        let is_quantity = written
            .is_some_and(|expr| !matches!(expr, Expr::Name(_)) && self.compile_part(&expr, &mut NoNames).is_ok());
        if is_quantity { self.clone() } else { origin }
    }

    /// Notes a key as valid here, so that it is suggested for a misspelt one.
    pub fn allow(&self, key: &str) {
        let mut asked = locked(&self.node.asked);
        if !asked.contains(key) {
            asked.insert(key.into());
        }
    }

    pub fn has(&self, key: &str) -> bool {
        self.allow(key);
        self.node.child(key).is_some()
    }

    pub fn get(&self, key: &str) -> Option<Self> {
        self.allow(key);
        self.node.child(key).map(|child| self.at(child))
    }

    /// The entries of a table or a list.
    pub fn entries(&self) -> Vec<Self> {
        self.node.children().iter().map(|child| self.at(child)).collect()
    }

    pub fn entry_count(&self) -> usize {
        self.node.children().len()
    }

    pub fn entry(&self, index: usize) -> Option<Self> {
        self.node.children().get(index).map(|child| self.at(child))
    }

    /// Whether the key is there, and something has read it.
    pub fn was_read(&self, key: &str) -> bool {
        self.node.child(key).is_some_and(|child| child.read.load(Relaxed))
    }

    /// Every value under a key of this name, at any depth. They still count as unread.
    pub fn find_all(&self, key: &str) -> Vec<Self> {
        let (mut found, mut pending) = (Vec::new(), vec![&self.node]);
        while let Some(node) = pending.pop() {
            if node.key == key && !Arc::ptr_eq(node, &self.node) {
                found.push(Self { node: node.clone(), shared: self.shared.clone() });
            } else {
                pending.extend(node.children().iter().rev());
            }
        }
        found
    }

    /// How deep the tables that have this key lie in one another, from this value down.
    pub fn nesting(&self, key: &str) -> usize {
        self.node.nesting(key)
    }

    fn default(&self, key: &str, content: Content<Arc<Node>>) -> Self {
        let mut defaults = locked(&self.node.defaults);
        let index = defaults.iter().position(|node| node.key == key).unwrap_or(defaults.len());
        if index == defaults.len() {
            defaults.push(self.node.beside(key, content));
        }
        self.at(&defaults[index])
    }

    /// The value under a declared key, or its default.
    pub fn value(&self, param: &Param) -> Result<Self> {
        self.value_or_default(param).inspect(|value| value.declare(param))
    }

    fn value_or_default(&self, param: &Param) -> Result<Self> {
        let key = param.key();
        if key.is_empty() {
            return Ok(self.clone());
        }
        self.get(key).or_else(|| Some(self.default(key, Content::Text(param.fallback?.into())))).ok_or_else(|| {
            let unread = self.node.children().iter().filter(|child| !child.read.load(Relaxed));
            let help = if param.help.is_empty() { String::new() } else { format!(". {}", param.help) };
            match nearest(key, unread.map(|child| &child.key)).and_then(|near| self.node.child(near)) {
                Some(near) => {
                    near.key_span.refuse(format!("`{key}` is missing; if `{}` means it, write `{key}`", near.key))
                }
                None => self.node.span.refuse(format!("`{key}` is missing{help}")),
            }
        })
    }

    /// Reads a key with `read` if it is there.
    pub fn optional<T>(&self, param: &Param, read: fn(&Self, &Param) -> Result<T>) -> Result<Option<T>> {
        self.has(param.key()).then(|| read(self, param)).transpose()
    }

    /// How messages refer to it.
    fn subject(&self) -> String {
        if self.key().is_empty() { "this value".into() } else { format!("`{}`", self.key()) }
    }

    pub fn expression(&self) -> Result<Expr> {
        let text = self.scalar().ok_or_else(|| self.refuse(format!("{} must be a single value", self.subject())))?;
        parse(text).map_err(|error| self.refuse(error))
    }

    /// Compiles part of an expression, with the model's parameters behind `scope`.
    pub fn compile_part(&self, expr: &Expr, scope: &mut dyn Scope) -> Result<Compiled, String> {
        compile(expr, &mut WithParameters::new(scope, self))
    }

    /// Compiles this value, with the model's parameters behind `scope`.
    pub fn compile(&self, scope: &mut dyn Scope) -> Result<Compiled> {
        self.compile_part(&self.expression()?, scope).map_err(|error| self.refuse(error))
    }

    /// Puts this value, already compiled, in `unit`.
    pub fn convert(&self, compiled: Compiled, unit: &str) -> Result<Formula> {
        let wanted =
            Unit::parse(unit).map_err(|error| self.refuse(format!("the unit `{unit}` is not valid: {error}")))?;
        let (found, subject) = (compiled.unit(), self.subject());
        compiled.into_formula(wanted).ok_or_else(|| match self.followed().expression() {
            Ok(Expr::Number(value, None)) => {
                self.refuse(format!("{subject} needs {wanted}; add a unit, as in \"{value} {unit}\""))
            }
            Ok(Expr::Number(value, Some((_, spelling)))) if spelling == "C" && wanted.same_dimension(Unit::KELVIN) => {
                self.refuse(format!("{subject} needs {wanted}, and C is the coulomb; write \"{value} degC\""))
            }
            _ if wanted == Unit::ONE => self.refuse(format!("{subject} needs {wanted}, but this is {found}")),
            _ => self.refuse(format!("{subject} needs {wanted}, such as {unit}, but this is {found}")),
        })
    }

    pub fn formula(&self, scope: &mut dyn Scope, unit: &str) -> Result<Formula> {
        self.convert(self.compile(scope)?, unit)
    }

    /// The unit in which this value is written, or a customary one if it is computed.
    pub fn unit_spelling(&self, scope: &mut dyn Scope) -> Result<String> {
        let unit = self.compile(scope)?.unit();
        Ok(match self.followed().expression() {
            Ok(Expr::Number(_, Some((written, spelling)))) if written.same_dimension(unit) => spelling,
            _ => unit.spelling(),
        })
    }

    /// Checks a number that this value gave against a declaration.
    pub fn check_range(&self, value: f64, param: &Param) -> Result<()> {
        let unit = if param.unit == "1" { String::new() } else { format!(" {}", param.unit) };
        let rule = match () {
            () if !value.is_finite() => "finite".into(),
            () if value < param.min && param.min == f64::MIN_POSITIVE => "positive".into(),
            () if value < param.min => format!("at least {}{unit}", param.min),
            () if value > param.max => format!("at most {}{unit}", param.max),
            () if param.form == abi::FORM_INTEGER && value.fract() != 0.0 => "a whole number".into(),
            () if param.form == abi::FORM_FLAG && value != 0.0 && value != 1.0 => "true or false".into(),
            () => return Ok(()),
        };
        Err(self.refuse(format!("{} must be {rule}, but is {value}{unit}", self.subject())))
    }

    pub fn number(&self, param: &Param) -> Result<f64> {
        let value = self.value(param)?;
        let mut number = value.formula(&mut NoNames, param.unit)?.constant().unwrap_or(f64::NAN);
        if param.form == abi::FORM_INTEGER && (number - number.round()).abs() < 1e-9 {
            number = number.round();
        }
        value.check_range(number, param).map(|()| number)
    }

    /// Text as it is written, even if a parameter has that name.
    pub fn verbatim(&self, param: &Param) -> Result<String> {
        let value = self.value(param)?;
        value.scalar().map(str::to_owned).ok_or_else(|| value.refuse(format!("{} must be text", value.subject())))
    }

    /// Text, or the text of the parameter that it names. A path comes back absolute.
    pub fn text(&self, param: &Param) -> Result<String> {
        let value = self.value(param)?;
        let is_choice = param.choices.split_terminator('|').any(|choice| value.scalar() == Some(choice));
        let origin = if is_choice { value.clone() } else { value.followed_as_text() };
        let text = origin.scalar().ok_or_else(|| value.refuse(format!("{} must be text", value.subject())))?;
        if !param.choices.is_empty() && !param.choices.split('|').any(|choice| choice == text) {
            let hint = suggest(text, param.choices.split('|'));
            return Err(value.refuse(format!("{} cannot be `{text}`; {hint}", value.subject())));
        }
        if param.form != abi::FORM_PATH {
            return Ok(text.into());
        }
        let path = origin.node.span.source.path_of(text);
        let path = (permitted(&path).and_then(|()| path.canonicalize()))
            .map_err(|error| value.refuse(format!("cannot find {}: {error}", path.display())))?;
        locked(&self.shared.files).insert(path.clone());
        Ok(origin.node.path.get_or_init(|| path).display().to_string())
    }

    /// Opens a table or a list; one that the model leaves out is empty.
    pub fn open(&self, param: &Param) -> Result<Self> {
        let value = match param.key() {
            "" => self.clone(),
            key => self.get(key).unwrap_or_else(|| self.default(key, Content::Table(Table::default()))),
        };
        value.declare(param);
        match param.form {
            abi::FORM_LIST => Ok(value.at(&value.node.beside(value.key(), Content::List(value.items()?)))),
            _ if value.is_table() => Ok(value),
            _ => Err(value.refuse(format!("{} must be a table of keys", value.subject()))),
        }
    }

    /// The items of the list under a key.
    pub fn list(&self, key: &str) -> Result<Vec<Self>> {
        Ok(self.open(&Param::list(key))?.entries())
    }

    /// This value as a list. Text is cut at its commas, and a table with `each = { key = list }` stands for one table
    /// for each item of that list. `{ items_of = PATH }` stands for the items of another list.
    fn items(&self) -> Result<Vec<Arc<Node>>> {
        let origin = self.followed_as_text();
        if let Some(items) = origin.node.items.get() {
            return Ok(items.clone());
        }
        let written = match &origin.node.content {
            Content::List(_) => origin.entries(),
            Content::Table(entries) => Vec::from_iter((!entries.is_empty()).then(|| origin.clone())),
            Content::Text(text) | Content::Literal(text) => {
                let mut depth = 0;
                let parts = text.split(|c| {
                    depth += i32::from(c == '(') - i32::from(c == ')');
                    c == ',' && depth == 0
                });
                let item = |part: &str| origin.at(&origin.node.beside("", Content::Text(part.into())));
                parts.map(str::trim).filter(|part| !part.is_empty()).map(item).collect()
            }
        };
        let mut items = Vec::new();
        for item in written {
            if item.node.child(ITEMS_OF).is_some() {
                items.extend(item.borrowed_items()?);
                continue;
            }
            let Some(each) = item.get(EACH) else {
                items.push(item.node);
                continue;
            };
            let [list] = &each.entries()[..] else { return Err(each.refuse("`each` takes one key and its list")) };
            for value in list.items()? {
                let own = Node::new(list.key(), value.content.clone(), &value.span, &list.node.key_span);
                value.items.get_or_init(|| vec![own.clone()]);
                let others = item.node.children().iter().filter(|child| child.key != EACH).cloned();
                items.push(item.node.beside("", Content::Table(others.chain([own]).collect())));
            }
        }
        Ok(origin.node.items.get_or_init(|| items).clone())
    }

    /// The items of the list that this table's `items_of` names by its dotted path.
    fn borrowed_items(&self) -> Result<Vec<Arc<Node>>> {
        let (value, path) = (self.value(&Param::text(ITEMS_OF))?, self.verbatim(&Param::text(ITEMS_OF))?);
        self.refuse_unasked()?;
        let mut node = &self.shared.root;
        for key in path.split('.') {
            let hint = || suggest(key, node.children().iter().map(|child| &child.key));
            node =
                node.child(key).ok_or_else(|| value.refuse(format!("the model has no `{key}` there; {}", hint())))?;
        }
        let list = Self { node: node.clone(), shared: self.shared.clone() };
        if !list.find_all(ITEMS_OF).is_empty() {
            return Err(value.refuse(format!("`{path}` takes items from a list itself; name that list")));
        }
        list.items()
    }

    /// Counts all that is under this value as read.
    pub fn disregard(&self) {
        self.entries().iter().for_each(Self::disregard);
    }

    /// Refuses the first key of this table that has been neither looked for nor [allowed](Setting::allow).
    pub fn refuse_unasked(&self) -> Result<()> {
        let asked = locked(&self.node.asked).clone();
        self.node
            .children()
            .iter()
            .find(|child| !asked.contains(&child.key))
            .map_or(Ok(()), |stray| Err(self.node.unknown(stray)))
    }

    /// Refuses the first key under this value that nothing has read.
    pub fn refuse_unread(&self) -> Result<()> {
        let mut pending = vec![self.node.clone()];
        while let Some(node) = pending.pop() {
            if let Some(stray) = node.children().iter().find(|child| !child.read.load(Relaxed)) {
                return Err(node.unknown(stray));
            }
            let children = if matches!(node.content, Content::List(_)) { node.items.get() } else { None };
            pending.extend(children.map_or(node.children(), Vec::as_slice).iter().rev().cloned());
        }
        Ok(())
    }
}
