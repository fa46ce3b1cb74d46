//! Putting one document together from a file, its includes, its overlays and the command line's overrides.

use crate::confinement::permitted;
use crate::document::{Content, Item};
use crate::refusal::{Refusal, Result, Source, Span};
use crate::table::Table;
use nernst_sdk::text::{self, suggest};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// Of a model file together with those that it includes.
const LARGEST_FILE: u64 = 16_000_000;
const DEEPEST_INCLUDE: usize = 16;
const MOST_FILES: usize = 256;
const LONGEST_KEY: usize = 32;

/// One `--set NAME=VALUE`: an entry of `[parameters]`, or any key by its dotted path.
#[derive(Clone, Debug)]
pub struct Override {
    pub name: String,
    pub value: String,
}

impl std::str::FromStr for Override {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE, such as dt=\"10 us\"")?;
        Ok(Self { name: name.trim().into(), value: value.trim().into() })
    }
}

impl std::fmt::Display for Override {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}={}", self.name, self.value)
    }
}

impl Override {
    /// Its value, under its name.
    fn item(&self) -> Result<Item> {
        let name = format!("--set {self}");
        let source = Source::new(name, String::new(), PathBuf::new());
        let span = Span { source: source.clone(), range: 0..0 };
        if self.value.starts_with(['[', '{', '"', '\'']) {
            let parsed = Item::parse(&source, &format!("value = {}", self.value))?.remove("value");
            let named = |item| Item { key: self.name.clone(), ..item };
            return parsed.map(named).ok_or_else(|| span.refuse("this is not a value"));
        }
        Ok(Item::new(&self.name, Content::Text(self.value.clone()), &span))
    }
}

/// The parameter that a change is to, if there is one of that name.
fn parameter(change: &Item) -> &str {
    change.key.strip_prefix("parameters.").unwrap_or(&change.key)
}

/// The entries of the model's own `[set]`, which it loses, and then the overrides.
fn changes(root: &mut Item, overrides: &[Override]) -> Result<Vec<Item>> {
    let own = match root.remove("set") {
        Some(Item { content: Content::Table(entries), .. }) => entries.into_entries(),
        Some(other) => return Err(other.span.refuse("`set` must be a table of keys")),
        None => Vec::new(),
    };
    if let Some(nested) = own.iter().find(|change| !change.key.contains('.') && !change.entries().is_empty()) {
        return Err(nested.key_span.refuse("a dotted path goes in quotes here, as in \"schedule.dt\" = \"1 us\""));
    }
    own.into_iter().map(Ok).chain(overrides.iter().map(Override::item)).collect()
}

/// The finished document, and each overridden parameter's entry as it was before. `text` stands in for the file's.
pub(crate) fn compose(path: &Path, text: Option<&str>, overrides: &[Override]) -> Result<(Item, Table<Item>)> {
    let mut root = Loader::default().load(path, text, None)?;
    let changes = changes(&mut root, overrides)?;
    let mut changes_to = HashMap::<_, Vec<_>>::new();
    changes.iter().for_each(|change| changes_to.entry(parameter(change)).or_default().push(change));
    // Changes win over the parameters that `layer` has just brought in.
    let set_parameters = |root: &mut Item, layer: &[Item]| {
        for &change in layer.iter().filter_map(|entry| changes_to.get(entry.key.as_str())).flatten() {
            let entry = Item { key: parameter(change).into(), ..change.clone() };
            merge(root, Item::holding("", Item::holding("parameters", entry)), 0);
        }
    };
    let defaults: Table<_> = parameters(&root).iter().cloned().collect();
    set_parameters(&mut root, &defaults);
    // An overlay may hold overlays of its own.
    while let Some(overlays) = root.remove("when") {
        for selector in overlays.entries() {
            if let Some(overlay) = selected(selector, &root, &defaults)? {
                merge(&mut root, overlay.clone(), 0);
                set_parameters(&mut root, parameters(overlay));
            }
        }
    }
    for change in &changes {
        if root.get("parameters").is_some_and(|all| all.get(parameter(change)).is_some()) {
            continue;
        }
        let (item, path) = (change.clone(), change.key.split('.').collect::<Vec<_>>());
        let is_key =
            path[0] != "parameters" && path.len() <= LONGEST_KEY && (path.len() > 1 || root.get(path[0]).is_some());
        if !is_key {
            let hint = suggest(parameter(change), parameters(&root).iter().map(|entry| &entry.key));
            let file = &root.span.source.name;
            return Err(item.span.refuse(format!("{file} has no parameter `{}`; {hint}", parameter(change))));
        }
        set(&mut root, &path, item)?;
    }
    Ok((root, defaults))
}

fn parameters(root: &Item) -> &[Item] {
    root.get("parameters").map_or(&[], Item::entries)
}

/// A parameter's value, whether it stands alone or in a declaration.
pub(crate) fn value_of(entry: &Item) -> &Item {
    entry.get("value").unwrap_or(entry)
}

/// The overlay of `[when.NAME]` that the parameter's value picks.
fn selected<'a>(selector: &'a Item, root: &Item, defaults: &Table<Item>) -> Result<Option<&'a Item>> {
    let Some(entry) = root.get("parameters").and_then(|all| all.get(&selector.key)) else {
        let hint = suggest(&selector.key, parameters(root).iter().map(|entry| &entry.key));
        return Err(selector
            .key_span
            .refuse(format!("`when` needs a parameter, and there is no `{}`; {hint}", selector.key)));
    };
    let mut choices: Vec<&str> = selector.entries().iter().map(|overlay| overlay.key.as_str()).collect();
    if let Some(Content::List(declared)) = entry.get("choices").map(|choices| &choices.content) {
        let declared: Vec<_> = declared.iter().filter_map(Item::scalar).collect();
        if let Some(stray) = selector.entries().iter().find(|overlay| !declared.contains(&overlay.key.as_str())) {
            let hint = suggest(&stray.key, &declared);
            return Err(stray.key_span.refuse(format!("`{}` is not a choice of `{}`; {hint}", stray.key, entry.key)));
        }
        choices = declared;
    } else {
        let default = defaults.get(&selector.key).and_then(|default| value_of(default).scalar());
        choices.extend(default.filter(|default| !choices.contains(default)));
    }
    let (value, chosen) = (value_of(entry), value_of(entry).scalar().unwrap_or_default());
    if !choices.contains(&chosen) {
        return Err(value.span.refuse(format!("`{}` cannot be `{chosen}`; {}", entry.key, suggest(chosen, choices))));
    }
    match selector.get(chosen) {
        Some(overlay) if !matches!(overlay.content, Content::Table(_)) => {
            Err(overlay.span.refuse("an overlay is a table of keys"))
        }
        overlay => Ok(overlay),
    }
}

/// Lays `over` on `base`: tables merge key by key, and anything else is replaced.
fn merge(base: &mut Item, over: Item, depth: usize) {
    let is_parameters = depth == 1 && base.key == "parameters";
    match (&mut base.content, over.content) {
        (Content::Table(entries), Content::Table(changes)) => {
            for change in changes.into_entries() {
                match entries.get_mut(&change.key) {
                    // A bare value for a declared parameter keeps its help, range and choices.
                    Some(entry) if is_parameters && entry.get("value").is_some() && change.scalar().is_some() => {
                        merge(entry, Item::holding("", Item { key: "value".into(), ..change }), 2);
                    }
                    // The settings of one plugin mean nothing to another.
                    Some(entry)
                        if change
                            .get("use")
                            .is_some_and(|new| new.scalar() != entry.get("use").and_then(Item::scalar)) =>
                    {
                        *entry = change;
                    }
                    Some(entry) => merge(entry, change, depth + 1),
                    None => _ = entries.push(change),
                }
            }
        }
        (_, content) => *base = Item { content, ..over },
    }
}

/// Sets the key at the end of `path`. An item of a list goes by its index, its `name` or its `use`.
fn set(parent: &mut Item, path: &[&str], value: Item) -> Result<()> {
    let Some((&key, rest)) = path.split_first() else {
        *parent = Item { key: parent.key.clone(), ..value };
        return Ok(());
    };
    if let Content::Text(_) = parent.content {
        // A plugin's bare name grows into a table when one of its parameters is set.
        parent.content = Content::Table(Table::from_iter([Item { key: "use".into(), ..parent.clone() }]));
    }
    let child = match &mut parent.content {
        Content::Table(entries) => {
            if entries.get(key).is_none() {
                let keys = || entries.iter().map(|entry| &entry.key);
                if rest.len() > 1 || !rest.is_empty() && text::nearest(key, keys()).is_some() {
                    let hint = suggest(key, keys());
                    return Err(value.span.refuse(format!("the model has no table `{key}` there; {hint}")));
                }
                return set(entries.push(Item::new(key, Content::Table(Table::default()), &value.span)), rest, value);
            }
            entries.get_mut(key)
        }
        Content::List(items) => {
            let label = |item: &Item| item.get("name").or(item.get("use")).and_then(Item::scalar).map(str::to_owned);
            let index = key.parse().ok().or_else(|| items.iter().position(|item| label(item).as_deref() == Some(key)));
            if index.is_none_or(|index| index >= items.len()) {
                let labels = items.iter().enumerate().map(|(k, item)| label(item).unwrap_or(k.to_string()));
                return Err(value.span.refuse(format!(
                    "`{}` has no item `{key}`; {}",
                    parent.key,
                    suggest(key, labels)
                )));
            }
            index.map(|index| &mut items[index])
        }
        _ => return Err(value.span.refuse(format!("`{}` is a single value, with no `{key}` in it", parent.key))),
    };
    child.map_or(Ok(()), |child| set(child, rest, value))
}

#[derive(Default)]
struct Loader {
    open: Vec<PathBuf>,
    count: usize,
    bytes: u64,
}

impl Loader {
    /// Reads a file on top of those that it includes.
    fn load(&mut self, path: &Path, text: Option<&str>, asked_at: Option<&Span>) -> Result<Item> {
        let refuse = |message: String| asked_at.map_or_else(|| Refusal::new(&message), |span| span.refuse(&message));
        let read = || permitted(path).and_then(|_| text::read(path, LARGEST_FILE));
        let text = (text.map_or_else(read, |text| Ok(text::decode(text.as_bytes()))))
            .map_err(|error| refuse(format!("cannot read {}: {error}", path.display())))?;
        let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        (self.count, self.bytes) = (self.count + 1, self.bytes + text.len() as u64);
        if self.open.contains(&identity) {
            return Err(refuse(format!("{} includes itself", path.display())));
        } else if self.open.len() > DEEPEST_INCLUDE || self.count > MOST_FILES {
            return Err(refuse(format!(
                "includes may be {DEEPEST_INCLUDE} deep and {MOST_FILES} in all, and these are more"
            )));
        } else if self.bytes > LARGEST_FILE {
            let limit = LARGEST_FILE / 1_000_000;
            return Err(refuse(format!("with its includes the model is larger than the limit of {limit} MB")));
        }
        let folder = path.parent().unwrap_or(Path::new("")).to_owned();
        let source = Source::new(path.display().to_string(), text, folder);
        let mut own = Item::parse(&source, &source.text)?;
        let Some(include) = own.remove("include") else { return Ok(own) };
        let mut root = Item::new("", Content::Table(Table::default()), &own.span);
        self.open.push(identity);
        for file in if let Content::List(files) = &include.content { files } else { std::slice::from_ref(&include) } {
            let name = file.scalar().ok_or_else(|| file.span.refuse("`include` takes a path or a list of paths"))?;
            merge(&mut root, self.load(&source.path_of(name), None, Some(&file.span))?, 0);
        }
        self.open.pop();
        merge(&mut root, own, 0);
        Ok(root)
    }
}

#[cfg(test)]
mod tests {
    use crate::Setting;
    use proptest::collection::btree_map;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use std::collections::BTreeMap;

    #[test]
    fn a_key_that_extends_a_broken_one_is_refused() {
        for text in ["a==\na.=", "a =\na.b = 1", "a = ]\n[a.b]", "x = { a = = , a.b = 1 }", "x = { a = , a.b = 1 }"] {
            let refusal = Setting::parse("model.toml".as_ref(), text, &[]).err().unwrap().to_string();
            assert!(refusal.starts_with("model.toml:1: this is not valid TOML"), "{refusal}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 100, ..Default::default() })]

        #[test]
        fn the_last_layer_that_sets_a_parameter_wins(
            layers in prop::collection::vec(btree_map(0..40usize, 1..100u32, 0..30), 4),
            is_declared: bool,
        ) {
            let lines = |layer: &BTreeMap<usize, u32>| layer.iter().map(|(k, value)| format!("p{k} = {value}\n")).collect::<String>();
            let default = |k| format!("p{k} = {}\n", if is_declared { "{ value = 0, min = 0 }" } else { "0" });
            let (folder, defaults) = (tempfile::tempdir().unwrap(), (0..40).map(default).collect::<String>());
            std::fs::write(folder.path().join("base.toml"), format!("[parameters]\nkind = 'a'\n{defaults}")).unwrap();
            let [own, overlay, set] = [0, 1, 2].map(|index| lines(&layers[index]));
            let text = format!("include = 'base.toml'\n[set]\nkind = 'b'\n{set}[when.kind.b.parameters]\n{overlay}[parameters]\n{own}");
            let overrides: Vec<_> = lines(&layers[3]).lines().map(|line| line.parse().unwrap()).collect();
            let model = Setting::parse(&folder.path().join("model.toml"), &text, &overrides).unwrap();
            let again = Setting::parse("resolved.toml".as_ref(), &model.resolved(), &[]).unwrap();
            for k in 0..40 {
                let expected = layers.iter().rev().find_map(|layer| layer.get(&k)).unwrap_or(&0).to_string();
                for read in [&model, &again] {
                    let value = read.parameter(&format!("p{k}")).unwrap();
                    prop_assert_eq!(value.scalar(), Some(expected.as_str()));
                }
            }
        }
    }
}
