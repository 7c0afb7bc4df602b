//! Gives each selection its type, and hands on those that a conversion concerns.

use apollo_compiler::{
    Node,
    ast::{Definition, Field, OperationType, Selection},
};

use super::{change::Change, edit::Edit, rewrite::is_mended, search::Search};
use crate::tools::site::sources::{Document, name_range, range};

/// How many literals may fill each other's holes.
const DEEPEST: usize = 16;

/// Where a selection stands.
#[derive(Clone, Copy)]
struct Scope<'a> {
    document: &'a Document,
    /// `None` under a field that the schema lacks. A fragment there still has its own type.
    parent: Option<&'a str>,
    /// How many rewrites around it move it one level to the right.
    moved: usize,
    holes: usize,
}

impl<'a> Search<'a> {
    pub(super) fn walk_document(&self, document: &'a Document) {
        let scope = |parent| Scope { document, parent, moved: 0, holes: 0 };
        for definition in &document.ast.definitions {
            match definition {
                Definition::OperationDefinition(query)
                    if query.operation_type == OperationType::Query =>
                {
                    let root = Some(self.types.root()).filter(|_| !document.is_bare);
                    self.walk_set(scope(root), &query.selection_set);
                }
                Definition::FragmentDefinition(fragment) => {
                    self.check_type_condition(
                        document,
                        range(fragment).start,
                        &fragment.type_condition,
                        &fragment.selection_set,
                    );
                    self.walk_set(scope(Some(&fragment.type_condition)), &fragment.selection_set);
                }
                _ => {}
            }
        }
    }

    fn walk_set(&self, scope: Scope<'a>, selections: &'a [Selection]) {
        self.check_shapes(scope.document, scope.parent, selections);
        selections.iter().for_each(|selection| self.walk(scope, selection));
    }

    fn walk(&self, scope: Scope<'a>, selection: &'a Selection) {
        let document = scope.document;
        match selection {
            _ if let Some(hole) = document.hole(selection) => {
                let filling = self
                    .site
                    .filling(hole, document)
                    .filter(|it| it.is_bare && scope.holes < DEEPEST);
                let converted = self.changes.iter().find(|it| Some(it.record) == scope.parent);
                if let Some(change) = converted.filter(|_| filling.is_none()) {
                    let message = format!(
                        "not searched: `${{{:.60}}}` may select `{}`",
                        hole.expression, change.field
                    );
                    self.warn((document, hole.range.start), change, message);
                }
                for document in filling.into_iter() {
                    let scope = Scope { document, moved: 0, holes: scope.holes + 1, ..scope };
                    // Fragments have their own types, and are searched where they stand.
                    document
                        .selections()
                        .filter(|it| it.as_field().is_some())
                        .for_each(|it| self.walk(scope, it));
                }
            }
            Selection::Field(field) => self.walk_field(scope, field),
            Selection::InlineFragment(fragment) => {
                if let Some(condition) = &fragment.type_condition {
                    self.check_type_condition(
                        document,
                        range(fragment).start,
                        condition,
                        &fragment.selection_set,
                    );
                }
                let parent = fragment.type_condition.as_deref().or(scope.parent);
                fragment
                    .selection_set
                    .iter()
                    .for_each(|it| self.walk(Scope { parent, ..scope }, it));
            }
            Selection::FragmentSpread(_) => {}
        }
    }

    fn walk_field(&self, scope: Scope<'a>, field: &'a Node<Field>) {
        let (document, parent) = (scope.document, scope.parent.unwrap_or_default());
        let mut changes = self.changes.iter().filter(|change| change.record == parent);
        if let Some(change) = changes.find(|it| {
            [it.field, &it.provisional, &it.all_locales()].contains(&field.name.as_str())
        }) {
            let key = field.alias.as_ref().unwrap_or(&field.name).to_string();
            self.response_keys.borrow_mut().insert((key, change.name.clone()));
            return match field.name.as_str() {
                name if name == change.field => self.walk_converted(scope, field, change),
                name if name == change.provisional => self.walk_provisional(scope, field, change),
                _ => self.walk_locales(scope, field, change),
            };
        }
        let definition = self.types.field(parent, &field.name);
        if let Some(definition) = definition {
            self.check_meaning(document, parent, field, definition);
            self.check_arguments(document, field, definition);
        }
        let parent = definition.map(|it| it.ty.inner_named_type().as_str());
        self.walk_set(Scope { parent, ..scope }, &field.selection_set);
    }

    /// `field` has the converted value: it is the field itself, or the `value` of one of its locales.
    fn walk_converted(&self, scope: Scope<'a>, field: &'a Node<Field>, change: &'a Change<'a>) {
        let place = (scope.document, range(field).start);
        // The only block type may have a field called `blocks` or `links`.
        let mut names =
            field.selection_set.iter().filter_map(|it| Some(it.as_field()?.name.as_str()));
        let is_of_block =
            |name| change.old_blocks.is_some_and(|old| self.types.field(old, name).is_some());
        let selects_block = names.clone().all(|it| it != "value")
            && names.any(|it| it != "__typename" && is_of_block(it));
        if !selects_block && is_mended(self.site, scope.document, field) {
            if field.arguments.iter().any(|it| it.name == "markdown") {
                self.report(place, change, MARKDOWN, self.without_markdown(scope.document, field));
            }
            let old_value = change.old_blocks.and_then(|blocks| self.types.field(blocks, "value"));
            let only_type = field
                .selection_set
                .iter()
                .all(|it| it.as_field().is_some_and(|it| it.name == "__typename"));
            if change.old_blocks.is_some()
                && (only_type || (old_value.is_some() && field.selection_set.len() == 1))
            {
                let message =
                    format!("`{}` becomes one object in place of a list of blocks", change.name);
                self.warn(place, change, message);
            }
            return self.walk_lists(scope, field, change);
        }
        match change.old_blocks {
            // Text with a selection was invalid already.
            None if !field.selection_set.is_empty() => {}
            Some(old) if !field.selection_set.is_empty() => {
                let problem =
                    "Modular Content becomes Structured Text, with its blocks under `blocks`";
                self.report(
                    place,
                    change,
                    problem,
                    self.move_blocks(scope.document, field, change, scope.moved),
                );
                self.walk_set(
                    Scope { parent: Some(old), moved: scope.moved + 1, ..scope },
                    &field.selection_set,
                );
            }
            _ => {
                let problem = "text becomes Structured Text, which needs a selection with `value`";
                self.report(
                    place,
                    change,
                    problem,
                    self.select_value(scope.document, field, change, scope.moved),
                );
            }
        }
    }

    /// Goes on into a selection that is written for the new field.
    fn walk_lists(&self, scope: Scope<'a>, field: &'a Field, change: &'a Change<'a>) {
        for list in field.selection_set.iter().filter_map(Selection::as_field) {
            let types = match list.name.as_str() {
                "blocks" => &change.blocks,
                "inlineBlocks" => &change.inline_blocks,
                _ => &change.links,
            };
            let parent = types.first().filter(|_| types.len() == 1).map(String::as_str);
            self.walk_set(Scope { parent, ..scope }, &list.selection_set);
        }
    }

    fn walk_provisional(&self, scope: Scope<'a>, field: &'a Node<Field>, change: &'a Change<'a>) {
        let name = match field.alias {
            Some(_) => change.field.to_owned(),
            None => format!("{}: {}", field.name, change.field),
        };
        let problem = format!("the swap renames `{}` to `{}`", field.name, change.field);
        let rename = Edit::replace(scope.document, name_range(&field.name), name);
        self.report((scope.document, range(field).start), change, &problem, Ok(vec![rename]));
        self.walk_lists(scope, field, change);
    }

    fn walk_locales(&self, scope: Scope<'a>, field: &'a Node<Field>, change: &'a Change<'a>) {
        let place = (scope.document, range(field).start);
        if field.arguments.iter().any(|it| it.name == "markdown") {
            self.report(place, change, MARKDOWN, self.without_markdown(scope.document, field));
        }
        for selection in &field.selection_set {
            match selection {
                Selection::Field(value) if value.name == "value" => {
                    self.walk_converted(scope, value, change)
                }
                Selection::Field(_) => {}
                _ => {
                    let by_hand = Err("select `value` here, without a fragment".to_owned());
                    self.report(place, change, "its locales get another type", by_hand);
                }
            }
        }
    }
}

const MARKDOWN: &str = "Structured Text takes no `markdown` argument";
