//! The GraphQL fragment that selects what the component shows of one field.

use std::collections::{BTreeMap, BTreeSet};

use crate::{
    api::cda::{Layout, NewSelection, aliased, camel_case, pascal_case, typename},
    engine::conversion::{BlockKind, Conversion, Origin},
};

/// The fields to select, by the keys of their model and their own.
type Fields<'a> = BTreeMap<&'a str, BTreeMap<&'a str, FieldKind>>;

enum FieldKind {
    Scalar,
    File,
}

pub(crate) struct Fragment {
    /// The constant that the component exports it as.
    pub(crate) export: String,
    /// The types of the blocks that rules make. Only a project knows their fields' types.
    pub(crate) rule_blocks: BTreeSet<String>,
    /// Whether the field is Modular Content, of which only a project knows the blocks that stay.
    pub(crate) may_keep_blocks: bool,
    definition: NewSelection,
}

impl Fragment {
    pub(super) fn new(conversion: &Conversion) -> Self {
        let mut blocks = Fields::new();
        for (kind, to) in conversion.mappings() {
            let fields = blocks.entry(&to.block).or_default();
            fields.extend(to.fields(kind).map(|(key, _)| (key, FieldKind::Scalar)));
            if kind == BlockKind::Images {
                fields.insert(&to.field, FieldKind::File);
            }
        }
        let mut links = Fields::new();
        for rule in &conversion.links {
            let fields = links.entry(&rule.model).or_default();
            fields.extend(rule.fields().map(|key| (key, FieldKind::Scalar)));
        }
        let rule_blocks: BTreeSet<_> =
            conversion.rules.iter().map(|rule| typename(&rule.block)).collect();
        let flattens = !conversion.blocks.is_empty();
        let may_keep_blocks = flattens || conversion.from == Some(Origin::Modular);

        // A list that allows no model is one of strings, and refuses any selection.
        let mut members = vec![NewSelection::field("value")];
        if conversion.made_blocks().next().is_some() || (may_keep_blocks && !flattens) {
            let mut inner = records(&blocks);
            let kept = may_keep_blocks.then_some("each block that is kept");
            for block in rule_blocks.iter().map(String::as_str).chain(kept) {
                let note = format!("Select here what you show of {block}.");
                inner.push(NewSelection::comment(&note));
            }
            members.push(NewSelection::with("blocks", inner));
        } else if may_keep_blocks {
            let blocks = NewSelection::with("blocks", vec![NewSelection::identity()]);
            let note = format!("If any block is kept, add: {}", blocks.written(&Layout::inline()));
            members.push(NewSelection::comment(&note));
        }
        if !links.is_empty() {
            members.push(NewSelection::with("links", records(&links)));
        }

        let name = format!("{}_{}", conversion.model, conversion.field);
        let head = format!("fragment {} on {}", pascal_case(&name), typename(&conversion.model));
        let field = NewSelection::with(camel_case(&conversion.field), members);
        let definition = NewSelection::with(head, vec![field]);
        let export = format!("{}Fragment", camel_case(&name));
        Self { export, rule_blocks, may_keep_blocks, definition }
    }

    /// As TypeScript.
    pub(super) fn declaration(&self) -> String {
        let text = Layout::indented().deeper().each(std::slice::from_ref(&self.definition));
        format!("export const {} = /* GraphQL */ `{text}\n`;", self.export)
    }
}

/// Each name that models share gets an alias, since even two strings differ if one is required.
fn records(models: &Fields<'_>) -> Vec<NewSelection> {
    let mut selections = vec![NewSelection::identity()];
    for (model, fields) in models.iter().filter(|(_, fields)| !fields.is_empty()) {
        let mut inner = Vec::new();
        for (key, kind) in fields {
            let is_shared = models.values().filter(|fields| fields.contains_key(key)).count() > 1;
            let name = camel_case(key);
            let name = if is_shared { aliased(model, &name) } else { name };
            inner.push(match kind {
                FieldKind::Scalar => NewSelection::field(name),
                FieldKind::File => NewSelection::file(name),
            });
        }
        selections.push(NewSelection::on(&typename(model), inner));
    }
    selections
}
