//! Filters and `through` values that a conversion breaks, and queries whose meaning it changes.

use apollo_compiler::{
    Name, Node,
    ast::{Field, FieldDefinition, Value},
};

use super::{change::Change, edit::Edit, search::Search, unused::reachable};
use crate::tools::site::sources::{Document, name_range, range};

/// The dates that every write moves. Older projects have the last as well.
const MOVED_DATES: [&str; 3] = ["_updatedAt", "_publishedAt", "updatedAt"];
const STABLE_ORDER: &str = "order by `_firstPublishedAt`, `_createdAt` or a date field";

impl Search<'_> {
    pub(super) fn check_meaning(
        &self,
        document: &Document,
        parent: &str,
        field: &Node<Field>,
        definition: &FieldDefinition,
    ) {
        let (place, name) = ((document, range(field).start), field.name.as_str());
        let rewriting = |record: &str| self.changes.iter().find(|it| it.rewritten.contains(record));
        if let Some(change) = rewriting(parent).filter(|_| MOVED_DATES.contains(&name)) {
            self.warn(place, change, format!("`{name}` becomes the time of the migration"));
        }
        if let Some(change) = self
            .changes
            .iter()
            .find(|it| name.starts_with("_allReferencing") && it.links.contains(parent))
        {
            self.warn(
                place,
                change,
                format!("`{name}` grows when URLs become links to records; restrict `through`"),
            );
        }

        let Some(change) = rewriting(definition.ty.inner_named_type()) else { return };
        let Some(default) = definition.argument_by_name("orderBy").map(|it| &it.default_value)
        else {
            return;
        };
        let given =
            |name: &str| field.arguments.iter().find(|it| it.name == name).map(|it| &it.value);
        if !definition.ty.is_list() && given("filter").is_some() && given("orderBy").is_none() {
            return;
        }
        let is_moved = |order: &Value| {
            let mut orders = order
                .as_list()
                .into_iter()
                .flatten()
                .map(|it| &**it)
                .chain([order])
                .filter_map(Value::as_enum);
            orders.next().is_some_and(|it| {
                MOVED_DATES
                    .iter()
                    .any(|date| it.strip_prefix(date).is_some_and(|it| it.starts_with('_')))
            })
        };
        let cause = match given("orderBy") {
            Some(order) if is_moved(order) => "is ordered by a date that the migration moves",
            None if default.as_deref().is_none_or(is_moved) => {
                "has no `orderBy`, so it goes by `_updatedAt`, which the migration moves"
            }
            _ => return,
        };
        self.warn(place, change, format!("`{name}` {cause}; {STABLE_ORDER}"));
    }

    pub(super) fn check_arguments(
        &self,
        document: &Document,
        field: &Field,
        definition: &FieldDefinition,
    ) {
        for argument in &field.arguments {
            if let Some(known) = definition.argument_by_name(&argument.name) {
                self.check_value(document, &argument.value, known.ty.inner_named_type());
            }
        }
    }

    fn check_value(&self, document: &Document, value: &Node<Value>, input_type: &str) {
        match &**value {
            Value::List(items) => {
                items.iter().for_each(|it| self.check_value(document, it, input_type))
            }
            Value::Enum(path) => self.check_through(document, path),
            Value::Object(members) => members
                .iter()
                .for_each(|(name, value)| self.check_member(document, input_type, name, value)),
            _ => {}
        }
    }

    fn check_member(
        &self,
        document: &Document,
        input_type: &str,
        name: &Name,
        value: &Node<Value>,
    ) {
        let place = (document, name_range(name).start);
        let record = input_type
            .strip_suffix("ModelFilter")
            .map(|model| format!("{model}Record"))
            .unwrap_or_default();
        let Some(inner_type) = self.types.input_type(input_type, name) else { return };
        if let Some(change) = self
            .changes
            .iter()
            .find(|it| it.rewritten.contains(&*record) && MOVED_DATES.contains(&name.as_str()))
        {
            self.warn(
                place,
                change,
                format!("this filters by `{name}`, which becomes the time of the migration"),
            );
        }
        let Some(change) = self.change(&record, name) else {
            return self.check_value(document, value, inner_type);
        };
        let members = value.as_object().unwrap_or_default();
        let has = |keys: [&str; 2]| members.iter().any(|(key, _)| keys.contains(&key.as_str()));
        if change.old_blocks.is_none() {
            if has(["matches", "notMatches"]) {
                self.warn(
                    place,
                    change,
                    "a pattern now searches the text, and no longer its markup or URLs".to_owned(),
                );
            }
            if has(["isBlank", "isPresent"]) {
                self.warn(
                    place,
                    change,
                    "a value of one empty paragraph now counts as blank".to_owned(),
                );
            }
            return value
                .as_variable()
                .into_iter()
                .for_each(|it| self.check_variable(document, it, change));
        }
        if has(["blocks", "value"]) {
            let blocks = members.iter().filter(|(key, _)| key == "blocks");
            return blocks.for_each(|(_, value)| self.check_value(document, value, inner_type));
        }
        let is_flattened = |key: &Name| {
            change.flattened.iter().any(|it| it.eq_ignore_ascii_case(&format!("{key}Record")))
        };
        let mut conditions = members.iter().flat_map(|(_, it)| it.as_object().unwrap_or_default());
        let whole = range(value);
        let mend = match () {
            () if value.is_null() => return,
            () if members.is_empty() => Err("give its variable the new type".to_owned()),
            () if change.blocks.is_empty() || conditions.any(|(block, _)| is_flattened(block)) => {
                Err("a condition on blocks that become text has no equivalent".to_owned())
            }
            () => Ok(vec![
                Edit::insert(document, whole.start, "{ blocks: "),
                Edit::insert(document, whole.end, " }"),
            ]),
        };
        self.report(place, change, "conditions on blocks move under `blocks`", mend);
        self.check_value(document, value, inner_type);
    }

    /// Reports each operation that gives the filter of a converted text field as a `TextFilter`.
    fn check_variable(&self, user: &Document, variable: &Name, change: &Change<'_>) {
        let offset = name_range(variable).start;
        for document in &self.site.documents {
            for operation in
                document.ast.definitions.iter().filter_map(|it| it.as_operation_definition())
            {
                let Some(definition) = operation
                    .variables
                    .iter()
                    .find(|it| it.name == *variable && it.ty.inner_named_type() == "TextFilter")
                else {
                    continue;
                };
                let mut parts = vec![(document, range(operation))];
                parts.extend(
                    reachable(self.site, document, &operation.selection_set, &[])
                        .into_iter()
                        .map(|(it, fragment)| (it, range(fragment))),
                );
                if !parts.iter().any(|(it, range)| it.id == user.id && range.contains(&offset)) {
                    continue;
                }
                let spelt = format!("${variable}");
                let is_whole = |rest: &&str| {
                    !rest.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_')
                };
                let mentions: usize = parts
                    .iter()
                    .map(|(it, range)| {
                        it.text[range.clone()].split(&spelt).skip(1).filter(is_whole).count()
                    })
                    .sum();
                let retype = Edit::replace(
                    document,
                    name_range(definition.ty.inner_named_type()),
                    "StructuredTextFilter",
                );
                let mend = if mentions <= 2 {
                    Ok(vec![retype])
                } else {
                    Err(format!("`{spelt}` has other uses, which may need a variable of their own"))
                };
                self.report(
                    (document, range(definition).start),
                    change,
                    "its filter becomes a `StructuredTextFilter`",
                    mend,
                );
            }
        }
    }

    /// A `through` value names a field, and then each block and field on the way to a link.
    fn check_through(&self, document: &Document, path: &Name) {
        let steps: Vec<_> = path.split("__").collect();
        let is = |word: &str, name: &str| {
            word.eq_ignore_ascii_case(name.strip_suffix("Record").unwrap_or(name))
        };
        for (index, [holder, block]) in steps.array_windows().enumerate() {
            let Some(((model, field), (block, inner))) =
                holder.split_once('_').zip(block.split_once('_'))
            else {
                continue;
            };
            let Some(change) =
                self.changes.iter().find(|it| is(model, it.record) && it.field == field)
            else {
                continue;
            };
            let Some(block) = change.flattened.iter().find(|it| is(block, it)) else { continue };
            let is_text = self
                .types
                .field_type(block, inner)
                .is_some_and(|it| self.types.is_structured_text(it));
            let mend = match is_text && !change.links.is_empty() && index + 2 == steps.len() {
                true => {
                    Ok(vec![Edit::replace(document, name_range(path), steps[..=index].join("__"))])
                }
                false => Err("that link has no place in the new field".to_owned()),
            };
            self.report(
                (document, name_range(path).start),
                change,
                &format!("`{path}` goes through a block that becomes text"),
                mend,
            );
        }
    }
}
