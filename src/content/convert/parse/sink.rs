//! The two places that Markdown's elements can be written to.

use ego_tree::NodeId;
use html5ever::{
    Attribute, QualName, ns,
    tendril::StrTendril,
    tree_builder::{ElementFlags, NodeOrText, TreeSink},
};
use scraper::{Html, HtmlTreeSink};

use super::push_escaped;

/// An element's attributes. One with an empty value is not written.
pub(super) type Attributes<'a> = &'a [(&'static str, &'a str)];

pub(super) trait Sink {
    fn open(&mut self, tag: &'static str, attributes: Attributes);
    fn close(&mut self, tag: &'static str);
    fn text(&mut self, text: &str);
    /// HTML that the author wrote.
    fn raw(&mut self, html: &str);

    fn leaf(&mut self, tag: &'static str, attributes: Attributes, text: &str) {
        self.open(tag, attributes);
        self.text(text);
        self.close(tag);
    }

    fn void(&mut self, tag: &'static str, attributes: Attributes) {
        self.open(tag, attributes);
        self.close(tag);
    }
}

/// Builds the tree directly. Of raw HTML it can take only comments.
pub(super) struct Tree {
    tree: HtmlTreeSink,
    open: Vec<NodeId>,
}

impl Tree {
    pub(super) fn new() -> Self {
        Self { tree: HtmlTreeSink::new(Html::new_document()), open: Vec::new() }
    }

    pub(super) fn finish(self) -> Html {
        self.tree.finish()
    }

    fn append(&self, child: NodeOrText<NodeId>) {
        let parent = self.open.last().copied().unwrap_or_else(|| self.tree.get_document());
        self.tree.append(&parent, child);
    }
}

impl Sink for Tree {
    fn open(&mut self, tag: &'static str, attributes: Attributes) {
        let attributes = present(attributes).map(|(name, value)| Attribute {
            name: QualName::new(None, ns!(), name.into()),
            value: StrTendril::from_slice(value),
        });
        let name = QualName::new(None, ns!(html), tag.into());
        let element = self.tree.create_element(name, attributes.collect(), ElementFlags::default());
        self.append(NodeOrText::AppendNode(element));
        self.open.push(element);
    }

    fn close(&mut self, _: &'static str) {
        self.open.pop();
    }

    fn text(&mut self, text: &str) {
        self.append(NodeOrText::AppendText(StrTendril::from_slice(text)));
    }

    fn raw(&mut self, html: &str) {
        let comment = StrTendril::from_slice(sole_comment(html).unwrap_or_default());
        self.append(NodeOrText::AppendNode(self.tree.create_comment(comment)));
    }
}

/// Writes markup, for the HTML parser to pair the author's tags with Markdown's.
impl Sink for String {
    fn open(&mut self, tag: &'static str, attributes: Attributes) {
        self.extend(["<", tag]);
        for (name, value) in present(attributes) {
            self.extend([" ", name, "=\""]);
            push_escaped(self, value);
            self.push('"');
        }
        self.push('>');
    }

    fn close(&mut self, tag: &'static str) {
        self.extend(["</", tag, ">"]);
    }

    fn text(&mut self, text: &str) {
        push_escaped(self, text);
    }

    fn raw(&mut self, html: &str) {
        self.push_str(html);
    }

    fn void(&mut self, tag: &'static str, attributes: Attributes) {
        self.open(tag, attributes);
    }
}

fn present<'a>(attributes: Attributes<'a>) -> impl Iterator<Item = (&'static str, &'a str)> {
    attributes.iter().copied().filter(|(_, value)| !value.is_empty())
}

/// The text of `html` if it is one comment and nothing more.
pub(super) fn sole_comment(html: &str) -> Option<&str> {
    let text = html.trim_ascii().strip_prefix("<!--")?.strip_suffix("-->")?;
    (!text.contains('>')).then_some(text)
}
