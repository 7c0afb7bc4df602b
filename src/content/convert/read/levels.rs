//! Lists that are written flat or in pieces, and whose items name their own level and kind.

use foldhash::HashMap;

use super::{
    Reader,
    dialect::{LEVEL_PREFIXES, Meaning},
    element::Element,
};
use crate::content::convert::flat::{ContainerId, ListId};

/// The lists under way in each container.
pub(super) type Levels = HashMap<Option<ContainerId>, Open>;

#[derive(Debug)]
pub(super) struct Open {
    /// The list of the element that the latest item was written in.
    written: ListId,
    /// The latest list of each level, outermost first.
    lists: Vec<(u8, ListId)>,
}

impl Reader<'_> {
    /// The list that `item` is shown in, when it is `written` in this one.
    pub(super) fn shown_list(&mut self, item: Element, written: ListId) -> ListId {
        let base = self.context.container;
        let around = item.parent();
        let level = level_of_item(item).or_else(|| level_of_list(around?));
        let is_numbered = item.get("data-list").map(|kind| kind == "ordered");
        let earlier = self.levels.remove(&base);
        let is_known = earlier.as_ref().is_some_and(|open| open.written == written);
        if !is_known && level.is_none() && is_numbered.is_none() {
            return written;
        }
        let lists = &mut self.lists;
        let is_first = !is_known && lists.last_item(written).is_none();
        let follows_item = self.flat.pieces.last().is_some_and(|piece| piece.container > base);
        let mut open = match earlier {
            Some(earlier) if is_known || is_first && follows_item => earlier.lists,
            _ if is_first => Vec::new(),
            _ => vec![(0, written)],
        };
        let level = level.unwrap_or(0);
        let is_numbered = is_numbered.unwrap_or(lists.is_numbered(written));
        let has_own_start = is_first && is_numbered && around.is_some_and(|it| it.has("start"));

        open.retain(|(outer, _)| *outer <= level);
        let previous = open.pop_if(|(last, _)| *last == level).map(|(_, list)| list);
        let list =
            previous.filter(|list| lists.is_numbered(*list) == is_numbered && !has_own_start);
        let list = list.unwrap_or_else(|| {
            let parent = open.last().and_then(|(_, outer)| lists.last_item(*outer)).or(base);
            if is_first && is_numbered == lists.is_numbered(written) {
                lists.move_into(written, parent);
                return written;
            }
            lists.add_counted(parent, is_numbered.then_some(1))
        });
        open.push((level, list));
        self.levels.insert(base, Open { written, lists: open });
        list
    }
}

/// Counted from 0.
fn level_of_item(item: Element) -> Option<u8> {
    let in_class = |class: &str| {
        LEVEL_PREFIXES.iter().find_map(|prefix| class.strip_prefix(prefix)?.parse().ok())
    };
    let stated = || item.get_any(&["data-aria-level", "aria-level"])?.parse::<u8>().ok();
    item.classes().find_map(in_class).or_else(|| Some(stated()?.saturating_sub(1)))
}

/// Slack gives the level of a piece of a list in an attribute, and Google Docs at the end of a class.
fn level_of_list(list: Element) -> Option<u8> {
    let in_class =
        || list.classes().find_map(|class| class.strip_prefix("lst-")?.rsplit('-').next());
    let level = || list.get("data-indent").or_else(in_class)?.parse().ok();
    (Meaning::of(list) == Some(Meaning::SplitList)).then(|| level().unwrap_or(0))
}
