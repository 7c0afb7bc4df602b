//! The dast tree under construction, and the list items and quotation that are open at its end.

use crate::content::{
    convert::{
        Placeholder,
        flat::{ContainerId, Item, ListId, Shape},
    },
    dast::{self, Blockquote, ListChild, ListItem, ListStyle, Node},
};

type Paragraph = dast::Paragraph<Placeholder>;
type List = dast::List<Placeholder>;

pub(super) struct Nest {
    top_level: Vec<Node<Placeholder>>,
    /// The open list items, outermost first. Empty while a quotation is open.
    items: Vec<OpenItem>,
    quote: Option<(ContainerId, Blockquote<Placeholder>)>,
    /// The source list of the item that was closed last.
    last_list: Option<ListId>,
    /// For each container, whether its next paragraph should open it.
    pending: Vec<bool>,
}

struct OpenItem {
    id: ContainerId,
    list: ListId,
    /// The style of the list that the item starts, unless it joins the list before it.
    starts: Option<ListStyle>,
    children: Vec<ListChild<Placeholder>>,
}

impl Nest {
    pub(super) fn new(containers: usize) -> Self {
        let pending = vec![true; containers];
        Self { top_level: Vec::new(), items: Vec::new(), quote: None, last_list: None, pending }
    }

    pub(super) fn finish(mut self) -> Vec<Node<Placeholder>> {
        self.close_unless(|_| false);
        self.top_level
    }

    pub(super) fn is_pending(&self, id: ContainerId) -> bool {
        self.pending[id]
    }

    pub(super) fn is_in_quote(&self) -> bool {
        self.quote.is_some()
    }

    pub(super) fn is_at_top(&self) -> bool {
        self.quote.is_none() && self.items.is_empty()
    }

    /// Whether the item would show its own number if it were opened now.
    pub(super) fn can_number(&mut self, item: &Item) -> bool {
        item.number.is_none_or(|number| number == 1) || self.continues_list(item)
    }

    pub(super) fn attribution_of(&mut self, id: ContainerId) -> Option<&mut Option<String>> {
        let (open, quote) = self.quote.as_mut()?;
        (*open == id).then_some(&mut quote.attribution)
    }

    /// From now on, the container's paragraphs go to whatever is around it.
    pub(super) fn flatten(&mut self, id: ContainerId) {
        self.pending[id] = false;
    }

    pub(super) fn open(&mut self, id: ContainerId, shape: &Shape) {
        self.pending[id] = false;
        match shape {
            Shape::Quote => {
                self.quote = Some((id, Blockquote { attribution: None, children: Vec::new() }));
            }
            Shape::Item(item) => {
                let style = item.number.map_or(ListStyle::Bulleted, |_| ListStyle::Numbered);
                let starts = (!self.continues_list(item)).then_some(style);
                self.items.push(OpenItem { id, list: item.list, starts, children: Vec::new() });
            }
        }
    }

    /// A quotation may open again after an interruption. An item does not: it would gain a bullet.
    pub(super) fn close_unless(&mut self, stays_open: impl Fn(ContainerId) -> bool) {
        if let Some((id, quote)) = self.quote.take_if(|(id, _)| !stays_open(*id)) {
            self.pending[id] = true;
            self.top_level.push(Node::Blockquote(quote));
        }
        while let Some(item) = self.items.pop_if(|item| !stays_open(item.id)) {
            self.last_list = Some(item.list);
            if let Some(style) = item.starts {
                self.push_list(List { style, children: Vec::new() });
            }
            if let Some(list) = self.list_at_end() {
                list.children.push(ListItem { children: item.children });
            }
        }
    }

    pub(super) fn push_paragraph(&mut self, paragraph: Paragraph) {
        match (&mut self.quote, self.items.last_mut()) {
            (Some((_, quote)), _) => quote.children.push(paragraph),
            (None, Some(item)) => item.children.push(ListChild::Paragraph(paragraph)),
            (None, None) => self.top_level.push(Node::Paragraph(paragraph)),
        }
    }

    pub(super) fn push_top_level(&mut self, node: Node<Placeholder>) {
        self.close_unless(|_| false);
        self.top_level.push(node);
    }

    fn push_list(&mut self, list: List) {
        match self.items.last_mut() {
            Some(item) => item.children.push(ListChild::List(list)),
            None => self.top_level.push(Node::List(list)),
        }
    }

    /// The list with which the innermost open item, or else the document, ends.
    fn list_at_end(&mut self) -> Option<&mut List> {
        match self.items.last_mut() {
            Some(item) => match item.children.last_mut()? {
                ListChild::List(list) => Some(list),
                ListChild::Paragraph(_) => None,
            },
            None => match self.top_level.last_mut()? {
                Node::List(list) => Some(list),
                _ => None,
            },
        }
    }

    fn continues_list(&mut self, item: &Item) -> bool {
        let same_source = self.last_list == Some(item.list);
        self.list_at_end().is_some_and(|list| match (list.style, item.number) {
            (ListStyle::Bulleted, None) => same_source,
            (ListStyle::Numbered, Some(number)) => number.try_into() == Ok(list.children.len() + 1),
            _ => false,
        })
    }
}
