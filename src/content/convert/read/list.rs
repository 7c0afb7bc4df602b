//! Lists and their numbers, however loosely they are marked up.

use super::{
    Exit, Reader,
    dialect::Meaning,
    element::{Element, has_words},
};
use crate::content::convert::{
    Kind,
    flat::{Container, ContainerId, Content, Item, ListId, MAX_NESTING, Run, Shape},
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

    pub(super) fn move_into(&mut self, list: ListId, parent: Option<ContainerId>) {
        self.all[list].parent = parent;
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
        let containers = &mut self.flat.containers;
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
        if self.lists.last_item(id).is_some() && only_nests(element) {
            return Exit::Nothing;
        }
        let id = self.shown_list(element, id);
        let list = &mut self.lists.all[id];
        let number = list.next_number.map(|next| number(element, "value").unwrap_or(next));
        list.next_number = number.map(|number| number.saturating_add(list.step));
        let parent = list.parent;
        let item = self.open_container(parent, Shape::Item(Item { list: id, number }));
        self.lists.all[id].last_item = Some(item);
        if let Some(is_done) = task(element) {
            self.checkbox(is_done);
        }
        if number.is_some() { Exit::Item(self.next_piece()) } else { Exit::Nothing }
    }

    pub(super) fn checkbox(&mut self, is_checked: bool) {
        // Some editors say it twice: on the item, and with a box inside it.
        if self.line.awaits_text() {
            return;
        }
        self.findings.add(Kind::TaskList, "checkboxes are written as ☐ and ☑");
        let starts_line = self.line.is_blank();
        self.write_apart(if is_checked { CHECKED } else { UNCHECKED });
        if starts_line {
            self.line.await_text();
        }
    }

    /// An empty numbered item stays, so that those after it keep their numbers.
    pub(super) fn end_item(&mut self, start: usize) {
        if self.next_piece() == start {
            self.push(Content::Paragraph(vec![Run::plain("")]));
        }
    }
}

/// Whether the item is only there to hold a list under the item before it. One with no style or
/// class shows its marker, and so is an item of its own.
fn only_nests(item: Element) -> bool {
    item.children().next().is_some()
        && item.children().all(|child| matches!(child.name(), "ul" | "ol"))
        && !item.node.children().any(has_words)
        && item.attributes().next().is_some()
}

/// Whether the item is done, if it is a task.
fn task(item: Element) -> Option<bool> {
    if let Some(Meaning::Task(is_done)) = Meaning::of(item) {
        return Some(is_done);
    }
    let list = item.parent().filter(|list| Meaning::of(*list) == Some(Meaning::Checklist))?;
    let has_own_box = item.subtree().take(4).any(|inner| inner.is("type", "checkbox"));
    let is_ticked = item.classes().any(|class| class.rsplit('-').next() == Some("checked"));
    (!has_own_box).then(|| is_ticked || list.is("data-checked", "true"))
}

fn number(element: Element, attribute: &str) -> Option<i64> {
    element.get(attribute)?.parse().ok()
}

fn is_lettered(element: Element) -> bool {
    let has_letters = |style: &str| style.contains("lower-") || style.contains("upper-");
    matches!(element.get("type"), Some("a" | "A" | "i" | "I"))
        || element.get("style").is_some_and(has_letters)
}
