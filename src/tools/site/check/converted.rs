//! The converted fields, by the names that the environment's schema gives them.

use std::collections::BTreeSet;

use apollo_compiler::ast::FieldDefinition;

use crate::{
    api::cda::typename,
    engine::conversion::Conversion,
    tools::site::{
        finding::{Place, Warning},
        types::Types,
    },
};

/// A field that a migration converts, and that is Structured Text in this environment.
pub(super) struct Converted<'a> {
    /// As `model.field`.
    pub(super) name: String,
    /// The start of its migration's file, which stands in where no line of the site is at fault.
    pub(super) place: Place,
    /// The type of its model or block model.
    pub(super) record: &'a str,
    pub(super) field: &'a FieldDefinition,
}

impl<'a> Converted<'a> {
    /// Warns of each field, and each mapped block, that the environment lacks.
    pub(super) fn all(
        conversions: &[(String, &Conversion)],
        types: &'a Types,
        warnings: &mut Vec<Warning>,
    ) -> Vec<Self> {
        let mut all = Vec::new();
        for (file, conversion) in conversions {
            let (name, place) =
                (conversion.name(), Place { file: file.clone(), line: 1, column: 1 });
            let mut warn = |message| {
                warnings.push(Warning { place: place.clone(), field: Some(name.clone()), message })
            };
            match types.model_field(&conversion.model, &conversion.field) {
                None => warn(format!(
                    "not checked: `{name}` is not in this environment, or the token may not read it"
                )),
                Some((_, field)) if !types.is_structured_text(field.ty.inner_named_type()) => warn(
                    format!("not checked: `{name}` is not Structured Text here; migrate first"),
                ),
                Some((record, field)) => {
                    missing_blocks(conversion, field, types).for_each(warn);
                    all.push(Self { name, place, record, field });
                }
            }
        }
        all
    }

    pub(super) fn warning(&self, message: String) -> Warning {
        Warning { place: self.place.clone(), field: Some(self.name.clone()), message }
    }
}

/// A message for each block that `conversion` maps and that a query cannot select in `field`.
fn missing_blocks(
    conversion: &Conversion,
    field: &FieldDefinition,
    types: &Types,
) -> impl Iterator<Item = String> {
    let blocks = types.field_type(field.ty.inner_named_type(), "blocks");
    let allowed = blocks.map(|name| types.members(name)).unwrap_or_default();
    BTreeSet::from_iter(conversion.made_blocks()).into_iter().filter_map(move |key| {
        let lack = match types.record_type(key) {
            Some(record) if allowed.contains(record) => return None,
            Some(record) => format!("`{}` does not allow `{record}`", conversion.name()),
            None => format!("the type `{}` is missing", typename(key)),
        };
        Some(format!("no query can select the mapped block `{key}` here: {lack}"))
    })
}
