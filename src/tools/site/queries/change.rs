//! What one conversion does to the GraphQL schema.

use std::collections::{BTreeMap, BTreeSet};

use apollo_compiler::ast::Type;

use crate::{
    api::{
        cda::{NewSelection, aliased, camel_case, pascal_case, typename},
        cma::FieldType,
    },
    engine::conversion::{Conversion, Shape, provisional_key},
    tools::site::types::Types,
};

pub(super) struct Change<'a> {
    /// As `model.field`.
    pub(super) name: String,
    /// The type that has the field, such as `BlogPostRecord`.
    pub(super) record: &'a str,
    pub(super) field: &'a str,
    /// The new field's name until the swap.
    pub(super) provisional: String,
    /// The type of a Modular Content field's blocks. `None` for a text field.
    pub(super) old_blocks: Option<&'a str>,
    /// Block types that become text.
    pub(super) flattened: BTreeSet<&'a str>,
    /// The types that the new field's lists allow.
    pub(super) blocks: BTreeSet<String>,
    pub(super) inline_blocks: BTreeSet<String>,
    pub(super) links: BTreeSet<String>,
    /// The types whose records the migration writes.
    pub(super) rewritten: BTreeSet<&'a str>,
    /// The blocks that it makes, each with the fields that it fills.
    pub(super) made: BTreeMap<String, Vec<KnownField>>,
    /// The models that it links to, each with the fields that make up a record's address.
    linked: BTreeMap<String, Vec<KnownField>>,
}

pub(super) struct KnownField {
    selection: NewSelection,
    /// As the schema writes it, such as `String!`.
    shape: String,
}

impl<'a> Change<'a> {
    /// `None` for a field that is Structured Text already. The error says what the schema lacks.
    pub(super) fn of(conversion: &Conversion, types: &'a Types) -> Result<Option<Self>, String> {
        let name = conversion.name();
        let unknown =
            || format!("`{name}` is not in the schema, so its selections were not searched");
        let (record, field) =
            types.model_field(&conversion.model, &conversion.field).ok_or_else(unknown)?;
        let old = field.ty.inner_named_type().as_str();
        if types.is_structured_text(old) {
            return Ok(None);
        }
        let type_of =
            |key: &str| types.record_type(key).map_or_else(|| typename(key), str::to_owned);
        let flattened: BTreeSet<_> =
            conversion.blocks.keys().filter_map(|key| types.record_type(key)).collect();
        let inherited = |list| {
            let inner =
                conversion.blocks.iter().filter(|(_, how)| how.shape == Shape::StructuredText);
            let inner = inner.filter_map(move |(key, how)| {
                let field = types.model_field(key, &how.field)?.1;
                types.field_type(field.ty.inner_named_type(), list)
            });
            inner.flat_map(|list| types.members(list)).map(str::to_owned)
        };
        let kept =
            types.members(old).into_iter().filter(|it| !flattened.contains(it)).map(str::to_owned);
        let made_keys: BTreeSet<_> = conversion.made_blocks().collect();
        let made_fields = |key: &str| {
            let fields = conversion.block_fields(key).into_iter();
            fields
                .map(|(field, kinds)| KnownField::of(types, &type_of(key), field, kinds.first()))
                .collect()
        };
        let mut linked = BTreeMap::<_, Vec<KnownField>>::new();
        for rule in &conversion.links {
            let record = type_of(&rule.model);
            let known = rule.fields().filter(|key| types.field_keyed(&record, key).is_some());
            let fields: Vec<_> =
                known.map(|key| KnownField::of(types, &record, key, None)).collect();
            linked.entry(record).or_default().extend(fields);
        }
        linked.values_mut().for_each(|it| it.dedup_by(|a, b| a.selection.head == b.selection.head));
        Ok(Some(Self {
            linked,
            record,
            field: &field.name,
            provisional: camel_case(&provisional_key(&conversion.field)),
            old_blocks: field.ty.is_list().then_some(old),
            blocks: kept
                .chain(made_keys.iter().copied().map(type_of))
                .chain(inherited("blocks"))
                .collect(),
            inline_blocks: inherited("inlineBlocks").collect(),
            links: conversion.linked_models().map(type_of).chain(inherited("links")).collect(),
            rewritten: types.with_holders(record),
            made: made_keys.iter().map(|key| (type_of(key), made_fields(key))).collect(),
            flattened,
            name,
        }))
    }

    /// The model's name as its other types start, such as `BlogPost`.
    pub(super) fn model(&self) -> &str {
        model_of(self.record)
    }

    pub(super) fn all_locales(&self) -> String {
        format!("_all{}Locales", pascal_case(self.field))
    }

    /// The type of `blocks`. `None` if it takes no selection.
    pub(super) fn blocks_type(&self) -> Option<String> {
        let union = || format!("{}Model{}BlocksField", self.model(), pascal_case(self.field));
        self.blocks.first().map(|only| if self.blocks.len() == 1 { only.clone() } else { union() })
    }

    /// `links` and `inlineBlocks`, where they take a selection.
    pub(super) fn other_lists(&self) -> Vec<NewSelection> {
        let mut lists = Vec::new();
        if !self.inline_blocks.is_empty() {
            lists.push(NewSelection::with("inlineBlocks", vec![NewSelection::identity()]));
        }
        if !self.links.is_empty() {
            let mut links = vec![NewSelection::identity()];
            links.extend(fragments(&self.linked, Shapes::new(), |_, _| true));
            lists.push(NewSelection::with("links", links));
        }
        lists
    }
}

fn model_of(record: &str) -> &str {
    record.strip_suffix("Record").unwrap_or(record)
}

/// Types as the schema writes them, by the name in a response.
pub(super) type Shapes = BTreeMap<String, String>;

/// A fragment for each of `records`, with those of its fields that are wanted.
///
/// One name cannot have two shapes among sibling fragments, so a field that would add to `shapes` in
/// that way gets the alias that the generated component knows.
pub(super) fn fragments(
    records: &BTreeMap<String, Vec<KnownField>>,
    mut shapes: Shapes,
    is_wanted: impl Fn(&str, &str) -> bool,
) -> Vec<NewSelection> {
    let mut fragments = Vec::new();
    for (record, fields) in records {
        let mut inner = Vec::new();
        for KnownField { selection, shape } in
            fields.iter().filter(|it| is_wanted(record, &it.selection.head))
        {
            let name = &selection.head;
            let mut selection = selection.clone();
            if shapes.entry(name.clone()).or_insert_with(|| shape.clone()) != shape {
                let mut model = model_of(record).to_owned();
                model.get_mut(..1).into_iter().for_each(str::make_ascii_lowercase);
                selection.head = aliased(&model, name);
            }
            inner.push(selection);
        }
        if !inner.is_empty() {
            fragments.push(NewSelection::on(record, inner));
        }
    }
    fragments
}

impl KnownField {
    /// `kind` is what the field is created as, if the schema lacks it.
    fn of(types: &Types, record: &str, key: &str, kind: Option<&FieldType>) -> Self {
        let known = types.field_keyed(record, key);
        let name = known.map_or_else(|| camel_case(key), |field| field.name.to_string());
        let created = match kind {
            Some(FieldType::File) => "FileField",
            Some(FieldType::Json) => "JsonField",
            _ => "String",
        };
        let shape =
            known.map(|field| &field.ty).map_or_else(|| created.to_owned(), Type::to_string);
        let is_file = shape.contains("FileField");
        let selection = if is_file { NewSelection::file(name) } else { NewSelection::field(name) };
        Self { selection, shape }
    }
}
