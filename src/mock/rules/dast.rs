//! The grammar of Structured Text, at its strictest: no unknown key, no null in place of an
//! optional key, no empty `children`, no empty link and no repeated mark.

use serde_json::Value;

use crate::mock::{
    state::Field,
    wire::{
        Shape::{self, Any, Between, Filled, List, Object, OneOf, Text},
        shape::{COUNT, OPEN, Pointer, TEXTS},
        strings,
    },
};

pub(super) const MARKS: [&str; 6] =
    ["strong", "emphasis", "underline", "strikethrough", "code", "highlight"];
/// The nodes that a field's editor can switch off.
pub(super) const OPTIONAL_NODES: [&str; 6] =
    ["blockquote", "code", "heading", "link", "list", "thematicBreak"];

const TOP: &[&str] =
    &["paragraph", "heading", "list", "code", "blockquote", "block", "thematicBreak"];
const INLINE: &[&str] = &["span", "link", "itemLink", "inlineItem", "inlineBlock"];

type Member = (&'static str, Shape);
const TYPE: Member = ("type", Any);
const CHILDREN: Member = ("children", List(&Any));
const STYLE: Member = ("style?", Text);
const META: Member = ("meta?", List(&Object(&[("id", Text), ("value", Text)])));

/// The shape of a node, and the types of its children.
fn rule(kind: &str) -> (Shape, &'static [&'static str]) {
    match kind {
        "span" => (Object(&[TYPE, ("value", Text), ("marks?", TEXTS)]), &[]),
        "paragraph" => (Object(&[TYPE, STYLE, CHILDREN]), INLINE),
        "root" => (Object(&[TYPE, CHILDREN]), TOP),
        "heading" => (Object(&[TYPE, ("level", Between(1, 6)), STYLE, CHILDREN]), INLINE),
        "list" => {
            (Object(&[TYPE, ("style", OneOf(&["bulleted", "numbered"])), CHILDREN]), &["listItem"])
        }
        "listItem" => (Object(&[TYPE, CHILDREN]), &["paragraph", "list"]),
        "blockquote" => (Object(&[TYPE, ("attribution?", Text), CHILDREN]), &["paragraph"]),
        "link" => (Object(&[TYPE, ("url", Filled), META, CHILDREN]), &["span"]),
        "itemLink" => (Object(&[TYPE, ("item", Filled), META, CHILDREN]), &["span"]),
        "code" => (
            Object(&[TYPE, ("code", Text), ("language?", Text), ("highlight?", List(&COUNT))]),
            &[],
        ),
        "block" | "inlineBlock" => (Object(&[TYPE, ("item", Any)]), &[]),
        "inlineItem" => (Object(&[TYPE, ("item", Filled)]), &[]),
        _ => (Object(&[TYPE]), &[]),
    }
}

/// The faults of a value that is not null, each with a pointer into its document.
pub(super) fn faults(value: &Value, field: &Field, enforce_editor: bool) -> Vec<String> {
    let faults = Object(&[("schema", OneOf(&["dast"])), ("document", OPEN)]).faults(value);
    if !faults.is_empty() {
        return faults;
    }
    let mut check = Check { appearance: &field.attributes.appearance, enforce_editor, faults };
    check.node(&value["document"], &["root"], &Pointer::Root);
    check.faults
}

struct Check<'a> {
    appearance: &'a Value,
    enforce_editor: bool,
    faults: Vec<String>,
}

impl Check<'_> {
    /// Recursion is bounded by the depth at which JSON parsing gives up.
    fn node(&mut self, node: &Value, allowed: &[&str], at: &Pointer) {
        let Some(kind) = node["type"].as_str().filter(|kind| allowed.contains(kind)) else {
            return self.faults.push(format!("{at}: expected a node of type {allowed:?}"));
        };
        let (shape, child_kinds) = rule(kind);
        shape.check(node, at, &mut self.faults);
        if kind == "span" {
            return self.marks(&node["marks"], at);
        }
        if OPTIONAL_NODES.contains(&kind) && self.is_switched_off("nodes", &node["type"])
            || kind == "heading" && self.is_switched_off("heading_levels", &node["level"])
        {
            self.faults.push(format!("{at}: the field's editor does not allow this {kind}"));
        }
        let Some(children) = node["children"].as_array() else { return };
        let at = Pointer::Key(at, "children");
        if children.is_empty() {
            self.faults.push(format!("{at}: expected at least one node"));
        }
        for (index, child) in children.iter().enumerate() {
            self.node(child, child_kinds, &Pointer::Index(&at, index));
        }
    }

    fn marks(&mut self, marks: &Value, at: &Pointer) {
        let mut seen = Vec::new();
        for mark in strings(marks) {
            let allowed = if MARKS.contains(&mark) {
                !self.is_switched_off("marks", &mark.into())
            } else {
                self.may_have_plugin_mark(mark)
            };
            if !allowed || seen.contains(&mark) {
                return self
                    .faults
                    .push(format!("{at}/marks: {mark:?} is repeated or not allowed"));
            }
            seen.push(mark);
        }
    }

    fn may_have_plugin_mark(&self, mark: &str) -> bool {
        self.appearance["addons"].as_array().is_some_and(|addons| !addons.is_empty())
            || strings(&self.appearance["parameters"]["marks"]).any(|listed| listed == mark)
    }

    fn is_switched_off(&self, parameter: &str, choice: &Value) -> bool {
        self.enforce_editor
            && self.appearance["parameters"][parameter]
                .as_array()
                .is_some_and(|enabled| !enabled.contains(choice))
    }
}
