//! The SDK's documented items, read from its source: a line for each thing that another crate may rely on.

use quote::ToTokens;
use std::collections::BTreeSet;
use std::path::Path;
use syn::{Attribute, FnArg, ImplItem, Item, Signature, TraitItem, UseTree, Visibility};

fn text(tokens: &impl ToTokens) -> String {
    let (words, mut text) = (tokens.to_token_stream().to_string().replace("crate :: ", ""), String::new());
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    for word in words.split_whitespace() {
        let is_apart = text.ends_with(is_word) && word.starts_with(is_word) || text.ends_with(',');
        text.extend([if is_apart { " " } else { "" }, word]);
    }
    text
}

fn has(attributes: &[Attribute], attribute: &str) -> bool {
    attributes.iter().any(|own| text(&own.meta) == attribute)
}

fn is_shown(attributes: &[Attribute], visibility: &Visibility) -> bool {
    matches!(visibility, Visibility::Public(_)) && !has(attributes, "doc(hidden)")
}

/// Without the names of its arguments, which callers do not see.
fn signature(signature: &Signature) -> String {
    let argument = |input: &FnArg| match input {
        FnArg::Typed(typed) => text(&typed.ty),
        FnArg::Receiver(own) => text(&own.ty),
    };
    let Signature { constness, unsafety, ident, generics, output, .. } = signature;
    let (inputs, bounds) = (Vec::from_iter(signature.inputs.iter().map(argument)).join(", "), &generics.where_clause);
    format!(
        "{}({inputs}){}",
        text(&quote::quote!(#constness #unsafety fn #ident #generics)),
        text(&quote::quote!(#output #bounds))
    )
}

fn leaves(tree: &UseTree) -> Vec<String> {
    match tree {
        UseTree::Path(path) => leaves(&path.tree),
        UseTree::Group(group) => group.items.iter().flat_map(leaves).collect(),
        UseTree::Rename(renamed) => vec![text(&renamed.rename)],
        other => vec![text(other)],
    }
}

/// A type's lines. Users may list all parts of one that `is_closed`, so a new part would break them.
fn parts(head: String, attributes: &[Attribute], is_closed: bool, parts: Vec<String>) -> Vec<String> {
    let derived = attributes.iter().filter_map(|own| Some(text(&own.meta).strip_prefix("derive(")?.replace(')', "")));
    let mut lines: Vec<_> =
        derived.flat_map(|all| Vec::from_iter(all.split(", ").map(|one| format!("{head} is {one}")))).collect();
    if is_closed && !has(attributes, "non_exhaustive") {
        lines.push(format!("{head} {{ {} }}", parts.join("; ")));
    } else {
        lines.extend(parts.iter().map(|part| format!("{head} has {part}")).chain([head.clone()]));
    }
    lines
}

fn of_trait(item: &syn::ItemTrait) -> Vec<String> {
    let member = |member: &TraitItem| match member {
        TraitItem::Fn(own) => (own.default.is_some(), signature(&own.sig)),
        TraitItem::Const(own) => (own.default.is_some(), format!("const {}: {}", own.ident, text(&own.ty))),
        TraitItem::Type(own) => (false, format!("type {}: {}", own.ident, text(&own.bounds))),
        other => (false, text(other)),
    };
    let (head, bounds) = (format!("trait {}{}", item.ident, text(&item.generics)), text(&item.supertraits));
    let is_sealed = bounds.contains("Sealed");
    let (optional, required): (Vec<_>, Vec<_>) = item.items.iter().map(member).partition(|own| own.0 || is_sealed);
    let required = Vec::from_iter(required.into_iter().map(|own| own.1)).join("; ");
    optional
        .iter()
        .map(|own| format!("{head} has {}", own.1))
        .chain([format!("{head}: {bounds} {{ {required} }}")])
        .collect()
}

fn of_impl(item: &syn::ItemImpl) -> Vec<String> {
    let owner = text(&item.self_ty);
    if let Some((_, path, _)) = &item.trait_ {
        return Vec::from_iter((!text(path).contains("Sealed")).then(|| format!("{owner} is {}", text(path))));
    }
    let member = |member: &ImplItem| match member {
        ImplItem::Fn(own) if is_shown(&own.attrs, &own.vis) => Some(signature(&own.sig)),
        ImplItem::Const(own) if is_shown(&own.attrs, &own.vis) => {
            Some(format!("const {}: {}", own.ident, text(&own.ty)))
        }
        _ => None,
    };
    item.items.iter().filter_map(member).map(|line| format!("{owner} has {line}")).collect()
}

fn of_item(item: &Item) -> Vec<String> {
    match item {
        Item::Use(own) if is_shown(&own.attrs, &own.vis) => {
            leaves(&own.tree).iter().map(|name| format!("use {name}")).collect()
        }
        Item::Mod(own) if is_shown(&own.attrs, &own.vis) => vec![format!("mod {}", own.ident)],
        Item::Fn(own) if is_shown(&own.attrs, &own.vis) => vec![signature(&own.sig)],
        Item::Const(own) if is_shown(&own.attrs, &own.vis) => vec![format!("const {}: {}", own.ident, text(&own.ty))],
        Item::Type(own) if is_shown(&own.attrs, &own.vis) => vec![format!("type {} = {}", own.ident, text(&own.ty))],
        Item::Macro(own) if has(&own.attrs, "macro_export") => vec![format!("macro {}", text(&own.ident))],
        Item::Trait(own) if is_shown(&own.attrs, &own.vis) => of_trait(own),
        Item::Struct(own) if is_shown(&own.attrs, &own.vis) => {
            let shown = own.fields.iter().filter(|field| is_shown(&field.attrs, &field.vis));
            let fields: Vec<_> = shown.map(|field| format!("{}: {}", text(&field.ident), text(&field.ty))).collect();
            parts(
                format!("struct {}{}", own.ident, text(&own.generics)),
                &own.attrs,
                fields.len() == own.fields.len(),
                fields,
            )
        }
        Item::Enum(own) if is_shown(&own.attrs, &own.vis) => {
            let variants = own.variants.iter().map(|one| format!("{}{}", one.ident, text(&one.fields))).collect();
            parts(format!("enum {}", own.ident), &own.attrs, true, variants)
        }
        _ => Vec::new(),
    }
}

/// Adds a file's items, and those of its modules, each under the nearest public module.
fn gather(file: &Path, module: &str, all: &mut Vec<(String, Item)>) {
    for item in syn::parse_file(&std::fs::read_to_string(file).unwrap()).unwrap().items {
        if let Item::Mod(inner @ syn::ItemMod { content: None, .. }) = &item
            && !has(&inner.attrs, "doc(hidden)")
        {
            let name = inner.ident.to_string();
            let files = [format!("{name}.rs"), format!("{name}/mod.rs")].map(|name| file.with_file_name(name));
            let module = if is_shown(&[], &inner.vis) { format!("{module}::{name}") } else { module.into() };
            gather(files.iter().find(|file| file.exists()).unwrap(), &module, all);
        }
        all.push((module.into(), item));
    }
}

/// The SDK's lint `unreachable_pub` sees to it that what is `pub` can be reached.
pub fn items(source: &Path) -> BTreeSet<String> {
    let mut all = Vec::new();
    gather(&source.join("lib.rs"), "sdk", &mut all);
    let shown_type = |(_, item): &(String, Item)| match item {
        Item::Struct(own) if is_shown(&own.attrs, &own.vis) => Some(own.ident.to_string()),
        Item::Enum(own) if is_shown(&own.attrs, &own.vis) => Some(own.ident.to_string()),
        _ => None,
    };
    let types: BTreeSet<_> = all.iter().filter_map(shown_type).collect();
    let lines = |item: &Item| match item {
        Item::Impl(own) if types.contains(text(&own.self_ty).split('<').next().unwrap()) => of_impl(own),
        other => of_item(other),
    };
    all.iter().flat_map(|(module, item)| lines(item).into_iter().map(move |line| format!("{module}: {line}"))).collect()
}
