//! Removes the fragments that only removed selections used. A request with an unused one fails.

use std::sync::LazyLock;

use apollo_compiler::{
    Node,
    ast::{FragmentDefinition, Selection},
};
use regex::Regex;

use super::{edit::Edit, search::Search};
use crate::{
    support::pattern::pattern,
    tools::site::sources::{Document, Site, range},
};

type Fragment<'a> = (&'a Document, &'a Node<FragmentDefinition>);

/// The fragments that `selections` spread at any depth, not counting spreads that `edits` remove.
pub(super) fn reachable<'a>(
    site: &'a Site,
    document: &'a Document,
    selections: impl IntoIterator<Item = &'a Selection>,
    edits: &[Edit],
) -> Vec<Fragment<'a>> {
    let (mut found, mut filled) = (Vec::<Fragment<'a>>::new(), Vec::new());
    let mut waiting = Vec::from_iter(selections.into_iter().map(|it| (document, it)));
    while let Some((document, selection)) = waiting.pop() {
        let start = document.start + document.range(selection).start;
        let (document, inner): (_, Vec<_>) = match selection {
            _ if edits.iter().any(|edit| edit.removes(document.file, start)) => continue,
            _ if let Some(hole) = document.hole(selection) => {
                let Some(filling) =
                    site.filling(hole, document).filter(|it| !filled.contains(&it.id))
                else {
                    continue;
                };
                filled.push(filling.id);
                (filling, filling.selections().collect())
            }
            Selection::Field(field) => (document, field.selection_set.iter().collect()),
            Selection::InlineFragment(fragment) => {
                (document, fragment.selection_set.iter().collect())
            }
            Selection::FragmentSpread(spread) => {
                let fragment = site.fragment(&spread.fragment_name, document);
                let Some(fragment) = fragment.filter(|it| !has(&found, it.1)) else { continue };
                found.push(fragment);
                (fragment.0, fragment.1.selection_set.iter().collect())
            }
        };
        waiting.extend(inner.into_iter().map(|it| (document, it)));
    }
    found
}

fn has(fragments: &[Fragment<'_>], wanted: &Node<FragmentDefinition>) -> bool {
    fragments.iter().any(|(_, fragment)| fragment.ptr_eq(wanted))
}

impl Search<'_> {
    /// The edits that tidy up after `edits`.
    pub(super) fn tidy(&self, edits: &[Edit]) -> Vec<Edit> {
        let (site, mut tidying) = (self.site, Vec::new());
        let from =
            |document, edits| reachable(site, document, Document::selections(document), edits);
        let spread: Vec<_> = site.documents.iter().flat_map(|it| from(it, &[])).collect();
        // Code may use a fragment that nothing spreads, so such a one counts as an operation does.
        let from_roots =
            |document: &'_ Document, is_root: &dyn Fn(&Node<FragmentDefinition>) -> bool| {
                let document = &site.documents[document.id];
                let operations =
                    document.ast.definitions.iter().filter_map(|it| it.as_operation_definition());
                let fragments =
                    document.fragments().filter(|it| is_root(it)).flat_map(|it| &it.selection_set);
                reachable(
                    site,
                    document,
                    operations.flat_map(|it| &it.selection_set).chain(fragments),
                    edits,
                )
            };
        let needed: Vec<_> =
            site.documents.iter().flat_map(|it| from_roots(it, &|it| !has(&spread, it))).collect();
        let is_unused =
            |fragment: &Node<FragmentDefinition>| has(&spread, fragment) && !has(&needed, fragment);

        for document in
            site.documents.iter().filter(|it| site.files[it.file].is_utf8 && !it.has_syntax_errors)
        {
            let unused: Vec<_> = document.fragments().filter(|it| is_unused(it)).collect();
            let must_stay = document.is_parsed && unused.len() == document.ast.definitions.len();
            for fragment in unused.iter().filter(|_| !must_stay) {
                let whole = range(fragment);
                let start = document.text[..whole.start].trim_end().len();
                let start =
                    if start > 0 && document.holes.is_empty() { start } else { whole.start };
                tidying.push(Edit::replace(document, start..whole.end, ""));
            }
            let after = from_roots(document, &|it| must_stay || !is_unused(it));
            for (other, _) in from(document, &[]) {
                if let Some(variable) = other
                    .variable
                    .as_ref()
                    .filter(|_| after.iter().all(|(it, _)| it.id != other.id))
                {
                    tidying.extend(self.without_import(document, variable));
                }
            }
        }
        tidying
    }

    /// A literal takes in another's fragments by a hole, or by gql.tada's array after it.
    fn without_import(&self, document: &Document, variable: &str) -> Option<Edit> {
        static ARRAY: LazyLock<Regex> = LazyLock::new(|| pattern(r"\A\s*,\s*\[[^\]]*"));
        static NAME: LazyLock<Regex> = LazyLock::new(|| pattern(r"[\w$]+"));
        if let Some(hole) =
            document.holes.iter().find(|it| !it.is_selection && it.expression == variable)
        {
            return Some(self.cut(document, hole.range.clone()));
        }
        let end = document.text.len();
        let array = ARRAY.find(self.site.files[document.file].text.get(document.start + end..)?)?;
        let name = NAME.find_iter(array.as_str()).find(|name| name.as_str() == variable)?;
        Some(self.cut(document, end + name.start()..end + name.end()))
    }
}
