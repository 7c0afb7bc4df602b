//! Lists and their numbers, however loosely they are marked up.

use super::element::Element;
use super::{Exit, Reader};
use crate::convert::Kind;
use crate::convert::draft::{
    Container, ContainerId, Content, Item, ListId, MAX_NESTING, Run, Shape,
};

const CHECKED: &str = "☑";
const UNCHECKED: &str = "☐";

#[derive(Debug, Default)]
pub(super) struct Lists {
    all: Vec<List>,
    /// The list made for the latest items that had none.
    for_orphans: Option<ListId>,
}

#[derive(Debug)]
struct List {
    parent: Option<ContainerId>,
    /// `None` for bullets.
    next_number: Option<i64>,
    step: i64,
    last_item: Option<ContainerId>,
}

impl Lists {
    pub(super) fn add(&mut self, parent: Option<ContainerId>) -> ListId {
        self.add_counted(parent, None)
    }

    pub(super) fn add_counted(&mut self, parent: Option<ContainerId>, from: Option<i64>) -> ListId {
        self.all.push(List { parent, next_number: from, step: 1, last_item: None });
        self.all.len() - 1
    }

    pub(super) fn is_numbered(&self, list: ListId) -> bool {
        self.all[list].next_number.is_some()
    }

    pub(super) fn last_item(&self, list: ListId) -> Option<ContainerId> {
        self.all[list].last_item
    }

    fn for_orphan(&mut self, parent: Option<ContainerId>) -> ListId {
        let current = self.for_orphans.filter(|list| self.all[*list].parent == parent);
        let list = current.unwrap_or_else(|| self.add(parent));
        *self.for_orphans.insert(list)
    }
}

impl<'a> Reader<'a> {
    /// Where content goes. Between a list's items, it belongs to the item before it.
    pub(super) fn container(&self) -> Option<ContainerId> {
        let last_item = self.context.list.and_then(|list| self.lists.last_item(list));
        last_item.or(self.context.container)
    }

    pub(super) fn open_container(
        &mut self,
        parent: Option<ContainerId>,
        shape: Shape,
    ) -> ContainerId {
        let containers = &mut self.draft.containers;
        let (parent, depth) = match parent.map(|id| &containers[id]) {
            Some(deepest) if deepest.depth == MAX_NESTING => {
                let detail = format!("levels deeper than {MAX_NESTING} are moved up to that level");
                self.findings.add(Kind::Nesting, detail);
                (deepest.parent, MAX_NESTING)
            }
            Some(outer) => (parent, outer.depth + 1),
            None => (None, 1),
        };
        let id = containers.len();
        containers.push(Container { parent, depth, shape });
        self.context.container = Some(id);
        self.context.list = None;
        self.context.in_paragraph = false;
        id
    }

    pub(super) fn start_list(&mut self, element: Element) {
        let parent = self.container();
        let id = self.lists.add(parent);
        self.context.container = parent;
        self.context.list = Some(id);
        if element.name() != "ol" {
            return;
        }
        let list = &mut self.lists.all[id];
        let mut first = 1;
        if element.has("reversed") {
            first = element.children().filter(|child| child.name() == "li").fold(0, |n, _| n + 1);
            list.step = -1;
        }
        list.next_number = Some(number(element, "start").unwrap_or(first));
        if is_lettered(element) || element.children().next().is_some_and(is_lettered) {
            self.report_lettered(element);
        }
    }

    pub(super) fn report_lettered(&mut self, list: Element) {
        let detail = format!("the list at {} is numbered 1, 2, 3", list.quote());
        self.findings.add(Kind::ListNumbering, detail);
    }

    pub(super) fn start_item(&mut self, element: Element) -> Exit<'a> {
        let id = self.context.list.unwrap_or_else(|| self.lists.for_orphan(self.context.container));
        let id = self.shown_list(element, id);
        let list = &mut self.lists.all[id];
        let number = list.next_number.map(|next| number(element, "value").unwrap_or(next));
        list.next_number = number.map(|number| number.saturating_add(list.step));
        let parent = list.parent;
        let item = self.open_container(parent, Shape::Item(Item { list: id, number }));
        self.lists.all[id].last_item = Some(item);
        self.quill_checkbox(element);
        if number.is_some() { Exit::Item(self.next_piece()) } else { Exit::Nothing }
    }

    pub(super) fn checkbox(&mut self, is_checked: bool) {
        self.findings.add(Kind::TaskList, "checkboxes are written as ☐ and ☑");
        self.write_apart(if is_checked { CHECKED } else { UNCHECKED });
    }

    /// Whether the line is a checkbox that waits for its label.
    pub(super) fn is_at_checkbox(&self) -> bool {
        matches!(self.line.runs(), [run] if [CHECKED, UNCHECKED].contains(&&*run.text))
    }

    /// An empty numbered item stays, so that those after it keep their numbers.
    pub(super) fn end_item(&mut self, start: usize) {
        if self.next_piece() == start {
            self.push(Content::Paragraph(vec![Run::plain("")]));
        }
    }
}

fn number(element: Element, attribute: &str) -> Option<i64> {
    element.get(attribute)?.parse().ok()
}

fn is_lettered(element: Element) -> bool {
    let has_letters = |style: &str| style.contains("lower-") || style.contains("upper-");
    matches!(element.get("type"), Some("a" | "A" | "i" | "I"))
        || element.get("style").is_some_and(has_letters)
}
