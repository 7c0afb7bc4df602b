//! Builds an element tree without the HTML parser.
//!
//! The parser would rearrange nodes that Storyblok may nest and HTML may not, and would put the name
//! of the element that carries a rule's block in lower case.

use ego_tree::NodeId;
use html5ever::{
    Attribute, QualName, ns,
    tendril::StrTendril,
    tree_builder::{ElementFlags, NodeOrText, TreeSink},
};
use scraper::{Html, HtmlTreeSink};

use crate::content::convert::parse::Attributes;

pub(super) struct Tree {
    sink: HtmlTreeSink,
    open: Vec<NodeId>,
}

impl Tree {
    pub(super) fn new() -> Self {
        Self { sink: HtmlTreeSink::new(Html::new_document()), open: Vec::new() }
    }

    pub(super) fn open(&mut self, tag: &str, attributes: Attributes) {
        let present = attributes.iter().filter(|(_, value)| !value.is_empty());
        let attributes = present.map(|&(name, value)| Attribute {
            name: QualName::new(None, ns!(), name.into()),
            value: StrTendril::from_slice(value),
        });
        let name = QualName::new(None, ns!(html), tag.into());
        let element = self.sink.create_element(name, attributes.collect(), ElementFlags::default());
        self.append(NodeOrText::AppendNode(element));
        self.open.push(element);
    }

    /// Closes the element that was opened last.
    pub(super) fn close(&mut self) {
        self.open.pop();
    }

    pub(super) fn void(&mut self, tag: &str, attributes: Attributes) {
        self.open(tag, attributes);
        self.close();
    }

    pub(super) fn text(&mut self, text: &str) {
        self.append(NodeOrText::AppendText(StrTendril::from_slice(text)));
    }

    pub(super) fn finish(self) -> Html {
        self.sink.finish()
    }

    fn append(&self, child: NodeOrText<NodeId>) {
        let parent = self.open.last().copied().unwrap_or_else(|| self.sink.get_document());
        self.sink.append(&parent, child);
    }
}
