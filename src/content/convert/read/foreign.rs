//! Markup with no counterpart in dast or in a typed block: scripts, forms, drawings and formulas.
//!
//! It goes to the HTML block if there is one. Otherwise it is a loss, and its words are kept.

use htmlize::escape_attribute;

use super::{
    Exit, Reader,
    dialect::DECORATING_SCRIPTS,
    element::{Element, NodeRef, has_words, text_of},
    role::Role,
};
use crate::content::convert::{Kind, Placeholder, finding::quote, parse::ParsedFrom};

/// A form with more text than this is wrapped around a page, as some frameworks do.
const MAX_FORM_TEXT_BYTES: usize = 2000;

/// A drawing no wider than this is an icon.
const MAX_ICON_PIXELS: u32 = 32;

impl<'a> Reader<'a> {
    /// Keeps an element in the HTML block, or reports its loss.
    pub(super) fn foreign(&mut self, element: Element) {
        if self.context.in_foreign || !self.options.html || self.grid.is_some() {
            self.cover(element);
        }
        if !self.context.in_foreign {
            let html = if self.options.html { element.html() } else { String::new() };
            self.raw_html(html, &describe(element));
        }
    }

    pub(super) fn raw_html(&mut self, html: String, what: &str) {
        self.note_rich_cell("markup");
        if !self.options.html {
            return self.report_unsupported(what);
        }
        self.findings.add(Kind::RawHtml, format!("{what} is kept as HTML"));
        let html = self.inside_current_link(html);
        self.push_block(Placeholder::Html(html));
    }

    pub(super) fn inside_current_link(&mut self, html: String) -> String {
        let Some((target, uses)) = self.current_link() else { return html };
        uses.is_in_block = true;
        format!(r#"<a href="{}">{html}</a>"#, escape_attribute(&target.url))
    }

    fn report_unsupported(&mut self, what: &str) {
        self.findings.add(Kind::Unsupported, format!("{what} cannot be kept"));
        self.space();
    }

    /// As [`Self::foreign`], for an element whose words are read if it cannot be kept whole.
    fn start_foreign(&mut self, element: Element) -> Option<Exit<'a>> {
        if self.options.html && self.grid.is_none() {
            self.foreign(element);
            return None;
        }
        self.note_rich_cell("markup");
        self.report_unsupported(&describe(element));
        self.context.in_foreign = true;
        Some(Exit::Space)
    }

    pub(super) fn start_form(&mut self, form: Element) -> Option<Exit<'a>> {
        let text_bytes = || {
            let nodes = form.descendants_outside(|inner| Role::of(inner) == Role::Widget);
            nodes.filter_map(text_of).map(|text| text.trim().len()).sum::<usize>()
        };
        let is_control =
            |inner| matches!(Role::of(inner), Role::Input | Role::Widget | Role::Button);
        if !self.context.in_foreign
            && form.subtree().any(is_control)
            && text_bytes() <= MAX_FORM_TEXT_BYTES
        {
            return self.start_foreign(form);
        }
        Some(Exit::Nothing)
    }

    /// A formula that runs along one line is just its text.
    pub(super) fn start_formula(&mut self, formula: Element) -> Option<Exit<'a>> {
        let is_flat = |inner: Element| {
            inner.node == formula.node
                || matches!(
                    inner.name(),
                    "mrow" | "mi" | "mn" | "mo" | "mtext" | "semantics" | "annotation"
                )
        };
        if self.context.in_foreign || formula.subtree().all(is_flat) {
            self.context.in_foreign = true;
            return Some(Exit::Nothing);
        }
        self.start_foreign(formula)
    }

    /// A custom element with a source or no content is drawn by a script. Other tags are skipped.
    pub(super) fn start_unknown(&mut self, element: Element) -> Option<Exit<'a>> {
        if self.context.in_foreign {
            return Some(Exit::Nothing);
        }
        let has_attributes = element.attributes().next().is_some();
        let is_custom = element.name().contains('-');
        // In Markdown, an empty tag is a component of MDX.
        let is_component = has_attributes || is_custom || self.parsed_from == ParsedFrom::Markdown;
        if is_custom && element.has("src")
            || is_component && !element.node.children().any(is_content)
        {
            return self.start_foreign(element);
        }
        let tag = quote(&format!("<{}>", element.name()));
        self.findings.add(Kind::UnknownTag, format!("the tag {tag} is left out"));
        if has_attributes && !element.name().contains(['-', ':']) {
            // It may be prose in angle brackets, whose words a parser takes for attributes.
            let words = element.attributes().flat_map(|(name, value)| [name, value]);
            let words = quote(&Vec::from_iter(words.filter(|it| !it.is_empty())).join(" "));
            self.findings.add(Kind::Attribute, format!("{words} in the tag {tag} is left out"));
        }
        Some(Exit::Nothing)
    }

    /// A macro with a body of text is a box around that text.
    pub(super) fn start_macro(&mut self, element: Element) -> Option<Exit<'a>> {
        if element.children().any(|child| child.name() == "ac:rich-text-body") {
            self.findings
                .add(Kind::Callout, format!("the box around {} is left out", element.quote()));
            return Some(Exit::Nothing);
        }
        self.start_foreign(element)
    }

    pub(super) fn input(&mut self, input: Element) {
        if input.is("type", "checkbox") {
            self.checkbox(input.has("checked"));
        } else if !input.is("type", "hidden") {
            self.foreign(input);
        }
    }

    pub(super) fn drawing(&mut self, svg: Element) {
        let width = svg.number("width");
        let is_icon = svg.is("aria-hidden", "true")
            || svg.class_contains("icon")
            || width.is_some_and(|width| width <= MAX_ICON_PIXELS);
        if !is_icon {
            return self.foreign(svg);
        }
        self.report_unseen(svg);
        self.findings.add(Kind::Styling, "an icon is not kept");
        if let Some((_, uses)) = self.current_link() {
            uses.has_other = true;
        }
    }

    pub(super) fn script(&mut self, script: Element) {
        let src = script.get("src").unwrap_or_default();
        let in_head = script.parent().is_some_and(|parent| parent.name() == "head");
        if in_head || src.is_empty() && script.texts().all(|text| text.trim().is_empty()) {
            self.report_unseen(script);
        } else if DECORATING_SCRIPTS.iter().any(|known| src.contains(known)) {
            let detail =
                format!("the script {} that restyles an embedded post is left out", quote(src));
            self.cover(script);
            self.findings.add(Kind::Styling, detail);
        } else {
            self.foreign(script);
        }
    }
}

fn is_content(node: NodeRef) -> bool {
    node.value().is_element() || has_words(node)
}

fn describe(element: Element) -> String {
    let name: String = element.name().chars().take(40).collect();
    match element
        .get_any(&["src", "action", "data-url", "data-href", "ac:name"])
        .map_or_else(|| element.quote(), quote)
        .as_str()
    {
        "\"\"" => format!("<{name}>"),
        content => format!("<{name}> {content}"),
    }
}
