//! Finds a converted field that shares its name in a response with a field that is not converted.
//!
//! GraphQL refuses one name with two shapes, even on types that exclude each other.

use apollo_compiler::{
    Node,
    ast::{Field, Selection},
};

use super::{change::Shapes, search::Search};
use crate::tools::site::sources::{Document, range};

/// Bounds the work on fragments that spread each other in a circle.
const DEEPEST: usize = 12;
const MOST_FIELDS: usize = 5_000;

/// A field of one object in a response, through whichever fragments.
pub(super) struct Selected<'a> {
    document: &'a Document,
    pub(super) parent: &'a str,
    pub(super) field: &'a Node<Field>,
}

impl Selected<'_> {
    pub(super) fn key(&self) -> &str {
        self.field.alias.as_ref().unwrap_or(&self.field.name)
    }
}

impl<'a> Search<'a> {
    pub(super) fn check_shapes(
        &self,
        document: &'a Document,
        parent: Option<&'a str>,
        selections: &'a [Selection],
    ) {
        let mut fields = Vec::new();
        selections.iter().for_each(|it| self.collect(document, parent, it, &mut fields, 0));
        // The rewrite of a Modular Content field takes its flattened blocks out.
        let is_union = parent.is_some_and(|parent| self.types.is_union(parent));
        if let Some(around) = self.changes.iter().find(|it| is_union && it.old_blocks == parent) {
            fields.retain(|it| !around.flattened.contains(it.parent));
        }
        for converted in &fields {
            let Some(change) = self.change(converted.parent, &converted.field.name) else {
                continue;
            };
            let (place, mut inside) =
                ((converted.document.id, range(converted.field).start), Vec::new());
            for it in fields
                .iter()
                .filter(|it| it.key() == converted.key() && it.parent != converted.parent)
            {
                let blocks = self.types.field_type(it.parent, &it.field.name);
                it.field
                    .selection_set
                    .iter()
                    .for_each(|inner| self.collect(it.document, blocks, inner, &mut inside, 0));
            }
            if !inside.is_empty() {
                self.namesakes.borrow_mut().entry(place).or_default().extend(self.shapes(&inside));
            }

            let shape =
                |it: &Selected<'_>| self.types.field(it.parent, &it.field.name).map(|it| &it.ty);
            let mut others = fields.iter().filter(|it| {
                it.key() == converted.key() && self.change(it.parent, &it.field.name).is_none()
            });
            let is_list_or_text = |it: &&Selected<'_>| {
                shape(it).is_some_and(|ty| {
                    Some(ty) == shape(converted) || (ty.is_list() && change.old_blocks.is_some())
                })
            };
            if let Some(other) = others.find(is_list_or_text) {
                let problem = format!(
                    "it becomes Structured Text, and `{}.{}` beside it has the same name",
                    other.parent, other.field.name
                );
                let by_hand = Err("give one of them an alias".to_owned());
                self.report(
                    (converted.document, range(converted.field).start),
                    change,
                    &problem,
                    by_hand,
                );
            }
        }
    }

    /// The shape of each field after the migration.
    pub(super) fn shapes(&self, fields: &[Selected<'_>]) -> Shapes {
        let shape = |it: &Selected<'_>| match self.change(it.parent, &it.field.name) {
            Some(converted) => Some(converted.name.clone()),
            None => Some(self.types.field(it.parent, &it.field.name)?.ty.to_string()),
        };
        fields.iter().filter_map(|it| Some((it.key().to_owned(), shape(it)?))).collect()
    }

    /// Adds the fields that `selection` stands for.
    pub(super) fn collect(
        &self,
        document: &'a Document,
        parent: Option<&'a str>,
        selection: &'a Selection,
        fields: &mut Vec<Selected<'a>>,
        depth: usize,
    ) {
        let (document, parent, inner): (_, _, Vec<_>) = match selection {
            _ if depth > DEEPEST || fields.len() > MOST_FIELDS => return,
            _ if let Some(hole) = document.hole(selection) => {
                let Some(filling) = self.site.filling(hole, document).filter(|it| it.is_bare)
                else {
                    return;
                };
                (filling, parent, filling.selections().collect())
            }
            Selection::Field(field) => {
                return fields.extend(parent.map(|parent| Selected { document, parent, field }));
            }
            Selection::InlineFragment(it) => (
                document,
                it.type_condition.as_deref().or(parent),
                it.selection_set.iter().collect(),
            ),
            Selection::FragmentSpread(spread) => {
                let Some((document, it)) = self.site.fragment(&spread.fragment_name, document)
                else {
                    return;
                };
                (document, Some(it.type_condition.as_str()), it.selection_set.iter().collect())
            }
        };
        inner.into_iter().for_each(|it| self.collect(document, parent, it, fields, depth + 1));
    }
}
