//! Writes the queries that read converted fields back, in records and in the blocks that they hold.
//!
//! Every field gets an alias of its own, since fields of one name on several blocks would conflict.

use std::collections::{BTreeMap, BTreeSet};

use apollo_compiler::ast::FieldDefinition;

use super::converted::Converted;
use crate::{
    api::cda::{Layout, NewSelection},
    tools::site::types::Types,
};

/// How deep the API lets blocks stand inside each other.
const DEEPEST: usize = 5;
/// Blocks that may hold each other multiply a selection at each level, and its complexity with it.
const LONGEST_SELECTION: usize = 32 * 1024;

/// The alias of the record or the list of records at a query's root.
pub(super) const RECORDS: &str = "records";
/// Followed by a [`Converted`]'s index, the alias of its value or of the list of its locales.
pub(super) const CONVERTED: &str = "converted";
/// The lists of a Structured Text value, each with the nodes that name one of its entries.
pub(super) const LISTS: [(&str, &[&str]); 3] = [
    ("blocks", &["block"]),
    ("inlineBlocks", &["inlineBlock"]),
    ("links", &["itemLink", "inlineItem"]),
];

/// A query for the records of one model.
pub(super) struct Query {
    pub(super) text: String,
    /// Whether it takes `$first` and `$skip`. A singleton's does not.
    pub(super) is_paged: bool,
}

pub(super) struct Queries {
    pub(super) queries: Vec<Query>,
    /// Whether deeper blocks were left out, to keep the queries small enough.
    pub(super) is_cut_short: bool,
}

/// Selections by the record type that they are on.
type Level<'a> = BTreeMap<&'a str, Vec<NewSelection>>;

pub(super) fn queries(types: &Types, converted: &[Converted<'_>]) -> Queries {
    let holders: BTreeSet<_> =
        converted.iter().flat_map(|it| types.with_holders(it.record)).collect();
    let mut level = Level::new();
    let mut is_cut_short = false;
    for depth in 0..=DEEPEST {
        // A field of a type with a root is a link, and that record is read from its own root.
        let mut blocks = level.clone();
        blocks.retain(|record, _| root(types, record).is_none());
        let deeper = holders.iter().map(|it| (*it, selection(types, converted, it, &blocks)));
        let deeper: Level<'_> = deeper.filter(|(_, selection)| !selection.is_empty()).collect();
        let mut lengths = deeper.values().map(|selection| Layout::inline().each(selection).len());
        if depth > 0 && lengths.any(|length| length > LONGEST_SELECTION) {
            is_cut_short = true;
            break;
        }
        level = deeper;
    }
    let mut queries = Vec::new();
    for (record, selection) in level {
        if let Some(root) = root(types, record) {
            queries.push(query(types, root, selection));
        }
    }
    Queries { queries, is_cut_short }
}

/// Whether a query can get to the values of `converted`.
pub(super) fn is_reachable(types: &Types, converted: &Converted<'_>) -> bool {
    types.with_holders(converted.record).iter().any(|it| root(types, it).is_some())
}

/// The root field that lists the records of a type, or else its singleton's.
fn root<'a>(types: &'a Types, record: &str) -> Option<&'a FieldDefinition> {
    let roots = types.fields(types.root()).filter(|it| it.ty.inner_named_type() == record);
    roots.max_by_key(|it| it.ty.is_list())
}

fn query(types: &Types, root: &FieldDefinition, mut selection: Vec<NewSelection>) -> Query {
    let type_of = |name| root.argument_by_name(name).map(|argument| &argument.ty);
    let paging = type_of("first").zip(type_of("skip"));
    let mut operation = "query ReadBack".to_owned();
    let mut field = format!("{RECORDS}: {}", root.name);
    if let Some((first, skip)) = paging {
        // The default order has ties, which could fall on either side of a page's end.
        let orders = type_of("orderBy").and_then(|ty| types.0.get_enum(ty.inner_named_type()));
        let by_id = orders.is_some_and(|orders| orders.values.contains_key("id_ASC"));
        let order = if by_id { ", orderBy: [id_ASC]" } else { "" };
        operation += &format!("($first: {first}, $skip: {skip})");
        field += &format!("(first: $first, skip: $skip{order})");
    }
    selection.insert(0, NewSelection::field("id"));
    let records = NewSelection::with(field, selection);
    let text = NewSelection::with(operation, vec![records]).written(&Layout::inline());
    Query { text, is_paged: paging.is_some() }
}

/// The converted fields of `record`, and its fields that hold any of the `blocks`.
fn selection(
    types: &Types,
    converted: &[Converted<'_>],
    record: &str,
    blocks: &Level<'_>,
) -> Vec<NewSelection> {
    let mut selection = Vec::new();
    for (index, own) in converted.iter().enumerate().filter(|(_, own)| own.record == record) {
        let alias = format!("{CONVERTED}{index}");
        let inner = value_and_ids(types, own.field.ty.inner_named_type());
        selection.push(in_every_locale(types, record, own.field, &alias, inner));
    }
    for field in types.fields(record).filter(|field| !field.name.starts_with('_')) {
        let inner = held_blocks(types, field.ty.inner_named_type(), blocks);
        if !inner.is_empty() {
            let alias = format!("in{record}_{}", field.name);
            selection.push(in_every_locale(types, record, field, &alias, inner));
        }
    }
    selection
}

/// The document of the Structured Text type `name`, and the ids in each of its lists.
fn value_and_ids(types: &Types, name: &str) -> Vec<NewSelection> {
    let mut members = vec![NewSelection::field("value")];
    for (list, _) in LISTS {
        // The list of a field that allows nothing is one of strings, and takes no selection.
        let entry = types.field_type(name, list);
        if entry.is_some_and(|entry| !types.members(entry).is_empty()) {
            let id = NewSelection::on("RecordInterface", vec![NewSelection::field("id")]);
            members.push(NewSelection::with(list, vec![id]));
        }
    }
    members
}

/// Selects those of the `blocks` that a value of the type `name` may hold.
fn held_blocks(types: &Types, name: &str, blocks: &Level<'_>) -> Vec<NewSelection> {
    if !types.is_structured_text(name) {
        return fragments(types, name, blocks);
    }
    let mut lists = Vec::new();
    for list in ["blocks", "inlineBlocks"] {
        let Some(entry) = types.field_type(name, list) else { continue };
        let inner = fragments(types, entry, blocks);
        if !inner.is_empty() {
            lists.push(NewSelection::with(list, inner));
        }
    }
    lists
}

/// A fragment for each of the `blocks` that a value of the type `name` may be.
fn fragments(types: &Types, name: &str, blocks: &Level<'_>) -> Vec<NewSelection> {
    let members = types.members(name).into_iter();
    members.filter_map(|block| Some(NewSelection::on(block, blocks.get(block)?.clone()))).collect()
}

fn in_every_locale(
    types: &Types,
    record: &str,
    field: &FieldDefinition,
    alias: &str,
    inner: Vec<NewSelection>,
) -> NewSelection {
    let wanted = format!("_all{}Locales", field.name);
    match types.fields(record).find(|other| other.name.eq_ignore_ascii_case(&wanted)) {
        Some(all) => {
            let members = vec![NewSelection::field("locale"), NewSelection::with("value", inner)];
            NewSelection::with(format!("{alias}: {}", all.name), members)
        }
        None => NewSelection::with(format!("{alias}: {}", field.name), inner),
    }
}
