//! Rewrites the selection of a converted field.

use apollo_compiler::{
    Name, Node,
    ast::{Field, Selection},
};

use super::{
    change::{Change, fragments},
    edit::{Edit, indentation, line_end},
    search::{Mend, Search},
};
use crate::{
    api::cda::{Layout, NewSelection},
    tools::site::sources::{Document, Site, name_range, range},
};

/// How many fragments may stand for each other in a row.
const DEEPEST: usize = 16;

/// Whether `field` has a selection that is valid on Structured Text.
pub(super) fn is_mended(site: &Site, document: &Document, field: &Field) -> bool {
    selects_structured_text(site, document, &field.selection_set, 0)
}

fn selects_structured_text(
    site: &Site,
    document: &Document,
    selections: &[Selection],
    depth: usize,
) -> bool {
    let within = |document, selections| {
        depth < DEEPEST && selects_structured_text(site, document, selections, depth + 1)
    };
    let is_on_field = |condition: &Name| condition.ends_with("Field");
    !selections.is_empty()
        && selections.iter().all(|selection| match selection {
            _ if let Some(hole) = document.hole(selection) => {
                let filling = site.filling(hole, document).and_then(|it| {
                    Some((it, it.ast.definitions.first()?.as_operation_definition()?))
                });
                filling.is_some_and(|(document, bare)| within(document, &bare.selection_set))
            }
            Selection::Field(field) => match field.name.as_str() {
                "value" => field.selection_set.is_empty() && field.arguments.is_empty(),
                name => ["blocks", "inlineBlocks", "links", "__typename"].contains(&name),
            },
            Selection::InlineFragment(it) => {
                it.type_condition.as_ref().is_none_or(is_on_field)
                    && within(document, &it.selection_set)
            }
            Selection::FragmentSpread(spread) => {
                site.fragment(&spread.fragment_name, document).is_some_and(|(document, it)| {
                    is_on_field(&it.type_condition) && within(document, &it.selection_set)
                })
            }
        })
}

impl<'a> Search<'a> {
    pub(super) fn without_markdown(&self, document: &Document, field: &Field) -> Mend {
        let Some(markdown) = field.arguments.iter().find(|it| it.name == "markdown") else {
            return Ok(Vec::new());
        };
        let argument = range(markdown);
        let text = &document.text;
        let removal = self.remove(document, argument.clone())?;
        let parentheses = text[..argument.start].rfind('(').zip(text[argument.end..].find(')'));
        Ok(vec![match parentheses.filter(|_| field.arguments.len() == 1) {
            Some((open, close)) => Edit::replace(document, open..argument.end + close + 1, ""),
            None => removal,
        }])
    }

    /// Gives a text field the selection that a renderer needs.
    pub(super) fn select_value(
        &self,
        document: &'a Document,
        field: &'a Node<Field>,
        change: &Change<'a>,
        moved: usize,
    ) -> Mend {
        let mut inner = vec![NewSelection::field("value")];
        if !change.blocks.is_empty() {
            let blocks = self.for_renderer(document, field, change, &[]);
            inner.push(NewSelection::with("blocks", blocks));
        }
        inner.extend(change.other_lists());
        let layout = layout(document, range(field).start, moved).unwrap_or_else(Layout::inline);
        let mut edits = self.without_markdown(document, field)?;
        edits.push(Edit::insert(
            document,
            range(field).end,
            NewSelection::with("", inner).written(&layout),
        ));
        Ok(edits)
    }

    /// Moves what a Modular Content field selects under `blocks`, less the flattened blocks.
    pub(super) fn move_blocks(
        &self,
        document: &'a Document,
        field: &'a Node<Field>,
        change: &Change<'a>,
        moved: usize,
    ) -> Mend {
        let selections = &field.selection_set;
        let text = &document.text;
        let old = change.old_blocks.unwrap_or_default();
        let first = selections.first().map_or(0, |it| document.range(it).start);
        let open = text[..first].rfind('{').unwrap_or_default();
        let close = range(field).end - 1;
        let on_own_lines = layout(document, first, moved)
            .zip(text[open..first].find('\n'))
            .zip(indentation(text, close));
        let (layout, start, end) = match on_own_lines {
            Some(((layout, newline), last)) => {
                (layout, line_end(text, open + newline), line_end(text, close - last.len() - 1))
            }
            None => (
                Layout::inline(),
                open + 1,
                text[..close]
                    .trim_end_matches(' ')
                    .len()
                    .max(selections.last().map_or(0, |it| document.range(it).end)),
            ),
        };

        let mut head = layout.each(&[NewSelection::field("value")]);
        let mut tail = layout.each(&change.other_lists());
        if change.blocks.is_empty() || change.flattened.contains(old) {
            if !change.blocks.is_empty() {
                let blocks = self.for_renderer(document, field, change, &[]);
                head += &layout.each(&[NewSelection::with("blocks", blocks)]);
            }
            self.remove(document, start..end)?;
            return Ok(vec![
                Edit::replace(document, start..end, ""),
                Edit::insert(document, start, head + &tail),
            ]);
        }

        let mut edits = self.without_flattened(document, selections, change)?;
        let stays = |it: &&Selection| {
            !edits
                .iter()
                .any(|edit| edit.removes(document.file, document.start + document.range(it).start))
        };
        let staying: Vec<_> = selections.iter().filter(stays).collect();
        let inner = layout.deeper();
        head += &format!(
            "{}blocks {{{}",
            layout.line,
            inner.each(&self.for_renderer(document, field, change, &staying))
        );
        tail = format!("{}}}{tail}", layout.line);
        // The only block type has company now, so its fields need a type condition.
        let has_fields = staying.iter().any(|it| {
            it.as_field().is_some_and(|it| it.name != "__typename")
                || it.as_inline_fragment().is_some_and(|it| it.type_condition.is_none())
        });
        let mut shift = layout.step.clone();
        if has_fields && !self.types.is_union(old) && change.blocks.len() > 1 {
            head += &format!("{}... on {old} {{", inner.line);
            tail = format!("{}}}{tail}", inner.line);
            shift += &layout.step;
        }
        let lines = text[start..end].match_indices('\n').map(|(at, _)| start + at + 1);
        let lines = lines.filter(|at| !text[*at..].starts_with(['\r', '\n']));
        edits.extend(lines.map(|at| Edit::insert(document, at, shift.clone())));
        edits.extend([Edit::insert(document, start, head), Edit::insert(document, end, tail)]);
        Ok(edits)
    }

    /// Reports a fragment on a Modular Content field's union, whose name goes to another type.
    pub(super) fn check_type_condition(
        &self,
        document: &Document,
        at: usize,
        condition: &Name,
        selections: &[Selection],
    ) {
        let is_its_union = |change: &&Change<'_>| {
            change.old_blocks == Some(condition) && self.types.is_union(condition)
        };
        let Some(change) = self.changes.iter().find(is_its_union) else { return };
        if selects_structured_text(self.site, document, selections, 0) {
            return;
        }
        let mend = || {
            // With no block left its spreads go, and it goes with them or stays as a shell.
            let target = change.blocks_type().unwrap_or_else(|| "RecordInterface".to_owned());
            let mut edits = self.without_flattened(document, selections, change)?;
            if let Some(first) = selections
                .first()
                .filter(|_| selections.iter().all(|it| self.is_flattened(document, it, change, 0)))
            {
                edits.push(Edit::insert(
                    document,
                    document.text[..document.range(first).start].rfind('{').unwrap_or_default() + 1,
                    " __typename",
                ));
            }
            edits.push(Edit::replace(document, name_range(condition), target));
            Ok(edits)
        };
        self.report(
            (document, at),
            change,
            &format!("`{condition}` becomes the whole value, and is no longer a block"),
            mend(),
        );
    }

    fn without_flattened(
        &self,
        document: &Document,
        selections: &[Selection],
        change: &Change<'_>,
    ) -> Mend {
        let mut edits = Vec::new();
        for selection in selections {
            if self.is_flattened(document, selection, change, 0) {
                edits.push(self.remove(document, document.range(selection))?);
            } else if let Some(hole) =
                document.hole(selection).filter(|_| !change.flattened.is_empty())
            {
                let is_clear = |it: &Document| {
                    it.selections().all(|inner| !self.is_flattened(it, inner, change, 0))
                };
                if !self.site.filling(hole, document).is_some_and(is_clear) {
                    return Err(format!(
                        "`${{{:.60}}}` may select blocks that become text",
                        hole.expression
                    ));
                }
            } else if let Some(fragment) =
                selection.as_inline_fragment().filter(|it| it.type_condition.is_none())
            {
                edits.extend(self.without_flattened(document, &fragment.selection_set, change)?);
            }
        }
        Ok(edits)
    }

    /// Whether `selection` is only for blocks that the new field cannot hold.
    pub(super) fn is_flattened(
        &self,
        document: &Document,
        selection: &Selection,
        change: &Change<'_>,
        depth: usize,
    ) -> bool {
        let is_gone = |name: &str| change.flattened.contains(name) && !change.blocks.contains(name);
        let goes = |document, inner| {
            depth < DEEPEST && self.is_flattened(document, inner, change, depth + 1)
        };
        match selection {
            _ if let Some(hole) = document.hole(selection) => self
                .site
                .filling(hole, document)
                .is_some_and(|it| it.is_bare && it.selections().all(|inner| goes(it, inner))),
            Selection::Field(_) => false,
            Selection::InlineFragment(it) => {
                it.type_condition.as_deref().is_some_and(is_gone)
                    || it.selection_set.iter().all(|inner| goes(document, inner))
            }
            Selection::FragmentSpread(spread) => {
                self.site.fragment(&spread.fragment_name, document).is_some_and(|(document, it)| {
                    is_gone(&it.type_condition)
                        || it.selection_set.iter().all(|inner| goes(document, inner))
                })
            }
        }
    }

    /// What `blocks` needs beside the selections that it `has`: ids, and the made blocks' fields.
    fn for_renderer(
        &self,
        document: &'a Document,
        field: &Node<Field>,
        change: &Change<'a>,
        has: &[&'a Selection],
    ) -> Vec<NewSelection> {
        let mut fields = Vec::new();
        has.iter().for_each(|it| self.collect(document, change.old_blocks, it, &mut fields, 0));
        let is_selected = |parent: &str, name: &str| {
            fields.iter().any(|it| it.parent == parent && it.field.name == name)
        };
        let has_identity = is_selected("RecordInterface", "id")
            && (is_selected("RecordInterface", "__typename")
                || is_selected(change.old_blocks.unwrap_or_default(), "__typename"));
        let mut needed = Vec::from_iter((!has_identity).then(NewSelection::identity));

        let namesakes = self.namesakes.borrow().get(&(document.id, range(field).start)).cloned();
        let mut shapes = namesakes.unwrap_or_default();
        shapes.extend(self.shapes(&fields));
        let is_wanted = |block: &str, name: &str| {
            !is_selected(block, name) && self.change(block, name).is_none()
        };
        needed.extend(fragments(&change.made, shapes, is_wanted));
        needed
    }
}

/// The layout of the line that starts with what is at `offset`, once it is `moved` to the right.
fn layout(document: &Document, offset: usize, moved: usize) -> Option<Layout> {
    let text = &document.text;
    let own = indentation(text, offset)?;
    let mut earlier = text[..offset].lines().rev().filter(|line| !line.trim().is_empty());
    let outer = earlier.find_map(|line| {
        own.strip_prefix(&line[..line.len() - line.trim_start().len()])
            .filter(|step| !step.is_empty())
    });
    let step = outer.unwrap_or(if own.contains('\t') { "\t" } else { "  " });
    let ending = if text.contains("\r\n") { "\r\n" } else { "\n" };
    Some(Layout { line: format!("{ending}{own}{}", step.repeat(moved)), step: step.to_owned() })
}
