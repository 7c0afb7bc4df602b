//! The Quill editor's lists, whose items are all siblings and name their own level and kind.

use super::Reader;
use super::element::Element;
use crate::convert::draft::ListId;

/// The lists that one element of Quill's stands for.
#[derive(Debug, Default)]
pub(super) struct Lists {
    /// The list of that element itself.
    written: Option<ListId>,
    /// The latest list of each indent, outermost first.
    open: Vec<(u8, ListId)>,
}

impl Reader<'_> {
    /// The list that `item` is shown in, when it is `written` in this one.
    pub(super) fn shown_list(&mut self, item: Element, written: ListId) -> ListId {
        let indent =
            item.classes().find_map(|class| class.strip_prefix("ql-indent-")?.parse().ok());
        let is_numbered = match item.get("data-list") {
            Some("ordered") => Some(true),
            Some("bullet" | "checked" | "unchecked") => Some(false),
            _ => None,
        };
        if self.quill.written != Some(written) {
            if indent.is_none() && is_numbered.is_none() {
                return written;
            }
            self.quill = Lists { written: Some(written), open: vec![(0, written)] };
        }
        let (lists, open) = (&mut self.lists, &mut self.quill.open);
        let indent = indent.unwrap_or(0);
        let is_numbered = is_numbered.unwrap_or(lists.is_numbered(written));

        open.retain(|(outer, _)| *outer <= indent);
        let previous = open.pop_if(|(last, _)| *last == indent).map(|(_, list)| list);
        let list = previous.filter(|list| lists.is_numbered(*list) == is_numbered);
        let list = list.unwrap_or_else(|| {
            let parent = open.last().and_then(|(_, outer)| lists.last_item(*outer));
            lists.add_counted(parent.or(self.context.container), is_numbered.then_some(1))
        });
        open.push((indent, list));
        list
    }

    pub(super) fn quill_checkbox(&mut self, item: Element) {
        if let Some(state @ ("checked" | "unchecked")) = item.get("data-list") {
            self.checkbox(state == "checked");
        }
    }
}
