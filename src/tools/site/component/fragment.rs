//! The GraphQL fragment that selects what the component shows of one field.

use std::collections::{BTreeMap, BTreeSet};

use crate::{
    api::cda::{
        camel_case, pascal_case,
        selection::{FILE_MEMBERS, IDENTITY, aliased, braced, indented},
        typename,
    },
    engine::conversion::{BlockKind, Conversion, Origin},
};

/// By model and field, each key with its sub-selection if it takes one.
type Selections<'a> = BTreeMap<&'a str, BTreeMap<&'a str, Option<&'static str>>>;

pub(crate) struct Fragment {
    /// The constant that the component exports it as.
    pub(crate) export: String,
    /// The types of the blocks that rules make. Only a project knows their fields' types.
    pub(crate) rule_blocks: BTreeSet<String>,
    /// Whether the field is Modular Content, of which only a project knows the blocks that stay.
    pub(crate) may_keep_blocks: bool,
    text: String,
}

impl Fragment {
    pub(super) fn new(conversion: &Conversion) -> Self {
        let (mut blocks, mut links) = (Selections::new(), Selections::new());
        for (kind, to) in conversion.mappings() {
            let fields = blocks.entry(&to.block).or_default();
            fields.extend(to.fields(kind).map(|(key, _)| (key, None)));
            if kind == BlockKind::Images {
                fields.insert(&to.field, Some(FILE_MEMBERS));
            }
        }
        for rule in &conversion.links {
            links.entry(&rule.model).or_default().extend(rule.fields().map(|key| (key, None)));
        }
        let rule_blocks: BTreeSet<_> =
            conversion.rules.iter().map(|rule| typename(&rule.block)).collect();
        let flattens = !conversion.blocks.is_empty();
        let may_keep_blocks = flattens || conversion.from == Some(Origin::Modular);

        // A list that allows no model is one of strings, and refuses any selection.
        let mut members = vec!["value".to_owned()];
        if conversion.made_blocks().next().is_some() || (may_keep_blocks && !flattens) {
            let own = rule_blocks.iter().map(String::as_str);
            let own = own.chain(may_keep_blocks.then_some("each block that is kept"));
            let notes = own.map(|block| format!("# Select here what you show of {block}."));
            members.extend(braced("blocks", records(&blocks).chain(notes)));
        } else if may_keep_blocks {
            members.push(format!("# If any block is kept, add: blocks {{ {IDENTITY} }}"));
        }
        if !links.is_empty() {
            members.extend(braced("links", records(&links)));
        }

        let (model, field) = (&conversion.model, &conversion.field);
        let name = format!("{model}_{field}");
        let head = format!("fragment {} on {}", pascal_case(&name), typename(model));
        let text = indented(braced(&head, braced(&camel_case(field), members))).join("\n");
        let export = format!("{}Fragment", camel_case(&name));
        Self { export, rule_blocks, may_keep_blocks, text }
    }

    /// As TypeScript.
    pub(super) fn declaration(&self) -> String {
        format!("export const {} = /* GraphQL */ `\n{}\n`;", self.export, self.text)
    }
}

/// Each name that models share gets an alias, since even two strings differ if one is required.
fn records(models: &Selections<'_>) -> impl Iterator<Item = String> {
    let selected = models.iter().filter(|(_, fields)| !fields.is_empty());
    let fragments = selected.map(move |(model, fields)| {
        let fields = fields.iter().map(|(key, members)| {
            let is_shared = models.values().filter(|it| it.contains_key(key)).count() > 1;
            let name = camel_case(key);
            let name = if is_shared { aliased(model, &name) } else { name };
            name + &members.map(|members| format!(" {{ {members} }}")).unwrap_or_default()
        });
        format!("... on {} {{ {} }}", typename(model), fields.collect::<Vec<_>>().join(" "))
    });
    std::iter::once(IDENTITY.to_owned()).chain(fragments)
}
