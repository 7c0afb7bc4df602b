//! Questions to the site's schema: a dump, or what the delivery API serves.

use std::collections::BTreeSet;

use apollo_compiler::{
    Schema,
    ast::{FieldDefinition, OperationType},
    schema::ExtendedType,
};

use crate::tools::site::Error;

pub(crate) struct Types(pub(crate) Schema);

impl Types {
    /// A dump need not be valid: tools add directives of their own to it.
    pub(crate) fn parse(sdl: &str) -> Result<Self, Error> {
        let types = Self(Schema::parse(sdl, "").unwrap_or_else(|failed| failed.partial));
        types.0.get_object(types.root()).ok_or(Error::NotASchema)?;
        Ok(types)
    }

    pub(super) fn root(&self) -> &str {
        self.0.root_operation(OperationType::Query).map_or("Query", |name| name)
    }

    pub(super) fn field(&self, parent: &str, name: &str) -> Option<&FieldDefinition> {
        self.0.type_field(parent, name).ok().map(|field| &*field.node)
    }

    pub(super) fn field_type(&self, parent: &str, name: &str) -> Option<&str> {
        Some(self.field(parent, name)?.ty.inner_named_type())
    }

    pub(super) fn input_type(&self, parent: &str, name: &str) -> Option<&str> {
        Some(self.0.get_input_object(parent)?.fields.get(name)?.ty.inner_named_type())
    }

    pub(super) fn is_union(&self, name: &str) -> bool {
        self.0.get_union(name).is_some()
    }

    /// The type of a model's records, as the schema spells it.
    pub(super) fn record_type(&self, model: &str) -> Option<&str> {
        self.records().find(|name| spells(name, &format!("{model}record")))
    }

    pub(super) fn field_keyed(&self, record: &str, key: &str) -> Option<&FieldDefinition> {
        self.fields(record).find(|field| !field.name.starts_with('_') && spells(&field.name, key))
    }

    /// A model's type and its field, by their keys.
    pub(super) fn model_field(&self, model: &str, key: &str) -> Option<(&str, &FieldDefinition)> {
        let record = self.record_type(model)?;
        Some((record, self.field_keyed(record, key)?))
    }

    /// The record types that a value of the type `name` may be.
    pub(super) fn members<'a>(&'a self, name: &'a str) -> BTreeSet<&'a str> {
        match self.0.types.get(name) {
            Some(ExtendedType::Union(union)) => {
                union.members.iter().map(|it| it.name.as_str()).collect()
            }
            Some(ExtendedType::Object(_)) if name.ends_with("Record") => BTreeSet::from([name]),
            _ => BTreeSet::new(),
        }
    }

    pub(super) fn is_structured_text(&self, name: &str) -> bool {
        !name.ends_with("Record")
            && ["value", "blocks", "links"].iter().all(|it| self.field(name, it).is_some())
    }

    /// `record` and, if it is a block, every type that holds it at any depth.
    pub(super) fn with_holders<'a>(&'a self, record: &'a str) -> BTreeSet<&'a str> {
        let (mut found, mut waiting) = (BTreeSet::from([record]), vec![record]);
        while let Some(held) = waiting.pop() {
            if self.fields(self.root()).any(|root| root.ty.inner_named_type() == held) {
                continue;
            }
            let holds = |field: &FieldDefinition| {
                let name = field.ty.inner_named_type().as_str();
                let lists = ["blocks", "inlineBlocks"]
                    .into_iter()
                    .filter(|_| self.is_structured_text(name));
                lists
                    .filter_map(|list| self.field_type(name, list))
                    .chain([name])
                    .any(|it| self.members(it).contains(held))
            };
            let holders = self.records().filter(|holder| self.fields(holder).any(holds));
            waiting.extend(holders.filter(|holder| found.insert(*holder)));
        }
        found
    }

    fn records(&self) -> impl Iterator<Item = &str> {
        self.0.types.keys().map(|name| name.as_str()).filter(|name| name.ends_with("Record"))
    }

    pub(super) fn fields(&self, parent: &str) -> impl Iterator<Item = &FieldDefinition> + use<'_> {
        self.0.get_object(parent).into_iter().flat_map(|it| it.fields.values()).map(|it| &*it.node)
    }
}

fn spells(name: &str, key: &str) -> bool {
    name.replace('_', "").eq_ignore_ascii_case(&key.replace('_', ""))
}
