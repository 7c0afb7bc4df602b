//! Writes the queries that read converted fields back, in records and in the blocks that they hold.
//!
//! Every field gets an alias of its own, since fields of one name on several blocks would conflict.

use std::collections::{BTreeMap, BTreeSet};

use apollo_compiler::ast::FieldDefinition;

use super::converted::Converted;
use crate::tools::site::types::Types;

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
type Level<'a> = BTreeMap<&'a str, String>;

pub(super) fn queries(types: &Types, converted: &[Converted<'_>]) -> Queries {
    let holders: BTreeSet<_> =
        converted.iter().flat_map(|it| types.with_holders(it.record)).collect();
    let (mut level, mut is_cut_short) = (Level::new(), false);
    for depth in 0..=DEEPEST {
        // A field of a type with a root is a link, and that record is read from its own root.
        let mut blocks = level.clone();
        blocks.retain(|record, _| root(types, record).is_none());
        let deeper = holders.iter().map(|it| (*it, selection(types, converted, it, &blocks)));
        let deeper: Level<'_> = deeper.filter(|(_, selection)| !selection.is_empty()).collect();
        if depth > 0 && deeper.values().any(|it| it.len() > LONGEST_SELECTION) {
            is_cut_short = true;
            break;
        }
        level = deeper;
    }
    let queries =
        level.iter().filter_map(|(record, it)| Some(query(types, root(types, record)?, it)));
    Queries { queries: queries.collect(), is_cut_short }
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

fn query(types: &Types, root: &FieldDefinition, selection: &str) -> Query {
    let (name, type_of) = (&root.name, |name| root.argument_by_name(name).map(|it| &it.ty));
    let Some((first, skip)) = type_of("first").zip(type_of("skip")) else {
        return Query {
            text: format!("{{ {RECORDS}: {name} {{ id {selection}}} }}"),
            is_paged: false,
        };
    };
    // The default order has ties, which could fall on either side of a page's end.
    let orders = type_of("orderBy").and_then(|it| types.0.get_enum(it.inner_named_type()));
    let by_id = orders.is_some_and(|it| it.values.contains_key("id_ASC"));
    let order = if by_id { ", orderBy: [id_ASC]" } else { "" };
    let text = format!(
        "query ReadBack($first: {first}, $skip: {skip}) {{ \
         {RECORDS}: {name}(first: $first, skip: $skip{order}) {{ id {selection}}} }}"
    );
    Query { text, is_paged: true }
}

/// The converted fields of `record`, and its fields that hold any of the `blocks`.
fn selection(
    types: &Types,
    converted: &[Converted<'_>],
    record: &str,
    blocks: &Level<'_>,
) -> String {
    let mut selection = String::new();
    for (index, own) in converted.iter().enumerate().filter(|(_, it)| it.record == record) {
        let lists = LISTS.iter().filter_map(|(list, _)| {
            // The list of a field that allows nothing is one of strings, and takes no selection.
            let entry = types.field_type(own.field.ty.inner_named_type(), list)?;
            let is_of_records = !types.members(entry).is_empty();
            is_of_records.then(|| format!("{list} {{ ... on RecordInterface {{ id }} }} "))
        });
        let inner = format!("value {}", String::from_iter(lists));
        selection +=
            &in_every_locale(types, record, own.field, &format!("{CONVERTED}{index}"), &inner);
    }
    let fragments = |name: &str| {
        let held = types.members(name).into_iter().filter_map(|it| Some((it, blocks.get(it)?)));
        String::from_iter(held.map(|(block, inner)| format!("... on {block} {{ {inner}}} ")))
    };
    for field in types.fields(record).filter(|it| !it.name.starts_with('_')) {
        let name = field.ty.inner_named_type();
        let inner = if types.is_structured_text(name) {
            let lists = ["blocks", "inlineBlocks"].into_iter().filter_map(|list| {
                let inner = fragments(types.field_type(name, list)?);
                (!inner.is_empty()).then(|| format!("{list} {{ {inner}}} "))
            });
            lists.collect()
        } else {
            fragments(name)
        };
        if !inner.is_empty() {
            let alias = format!("in{record}_{}", field.name);
            selection += &in_every_locale(types, record, field, &alias, &inner);
        }
    }
    selection
}

fn in_every_locale(
    types: &Types,
    record: &str,
    field: &FieldDefinition,
    alias: &str,
    inner: &str,
) -> String {
    let wanted = format!("_all{}Locales", field.name);
    match types.fields(record).find(|it| it.name.eq_ignore_ascii_case(&wanted)) {
        Some(all) => format!("{alias}: {} {{ locale value {{ {inner}}} }} ", all.name),
        None => format!("{alias}: {} {{ {inner}}} ", field.name),
    }
}
