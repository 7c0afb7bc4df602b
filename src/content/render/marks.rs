//! Nests the marks of a row of spans, so that one which neighbours share is written once.

use std::collections::{HashMap, HashSet};

use super::{Renderer, syntax::Around};
use crate::content::dast::{Mark, Span};

/// Text with one set of marks.
struct Run<'d> {
    text: String,
    marks: &'d [Mark],
}

/// A mark that is open, with the index of its first run and the offset of its content.
struct Open<'d> {
    mark: &'d Mark,
    first_run: usize,
    offset: usize,
}

impl<B> Renderer<'_, B> {
    /// Writes spans that stand between the characters `before` and `after`.
    pub(super) fn spans(
        &self,
        spans: &[&Span],
        before: Option<char>,
        after: Option<char>,
    ) -> String {
        let runs = runs(spans);
        let ends = ends(&runs);
        let (mut markup, mut open) = (String::new(), Vec::<Open>::new());
        for (index, (run, ends)) in runs.iter().zip(&ends).enumerate() {
            let mut seen: HashSet<_> = open.iter().map(|open| open.mark).collect();
            let mut marks: Vec<_> =
                run.marks.iter().filter(|mark| **mark != Mark::Code && seen.insert(mark)).collect();
            marks.sort_by_key(|mark| std::cmp::Reverse(ends.get(mark)));
            let offset = markup.len();
            open.extend(marks.into_iter().map(|mark| Open { mark, first_run: index, offset }));
            markup.push_str(&self.run(run));

            let staying = open.iter().take_while(|open| ends.get(open.mark) > Some(&index)).count();
            for Open { mark, first_run, offset } in open.drain(staying..).rev() {
                let previous = first_run.checked_sub(1).and_then(|previous| runs.get(previous));
                let mut near = runs.iter().take(index + 2).skip(first_run.saturating_sub(1));
                let around = Around {
                    before: previous.map_or(before, |run| run.text.chars().next_back()),
                    after: runs.get(index + 1).map_or(after, |run| run.text.chars().next()),
                    near_strong: *mark == Mark::Emphasis
                        && near.any(|run| run.marks.contains(&Mark::Strong)),
                };
                let content = markup.split_off(offset);
                let written = self.mark_override(mark, &content);
                markup.push_str(
                    &written.unwrap_or_else(|| self.syntax().mark(mark, &content, around)),
                );
            }
        }
        markup
    }

    /// Code is always the innermost mark, since Markdown's can hold no other.
    fn run(&self, Run { text, marks }: &Run) -> String {
        let content = self.syntax().text(text);
        if !marks.contains(&Mark::Code) {
            return content;
        }
        self.mark_override(&Mark::Code, &content).unwrap_or_else(|| self.syntax().code_span(text))
    }

    fn mark_override(&self, mark: &Mark, content: &str) -> Option<String> {
        self.hooks.marks.get(mark)?(content)
    }
}

/// Joins neighbours that look the same, so that their text is escaped as a whole.
fn runs<'d>(spans: &[&'d Span]) -> Vec<Run<'d>> {
    let set = |marks: &'d [Mark]| marks.iter().collect::<HashSet<_>>();
    let mut runs: Vec<Run> = Vec::new();
    for span in spans.iter().filter(|span| !span.value.is_empty()) {
        match runs.last_mut() {
            Some(last) if set(last.marks) == set(&span.marks) => last.text.push_str(&span.value),
            _ => runs.push(Run { text: span.value.clone(), marks: &span.marks }),
        }
    }
    runs
}

/// For each run, the index of the last run that each of its marks reaches without a gap.
fn ends<'d>(runs: &[Run<'d>]) -> Vec<HashMap<&'d Mark, usize>> {
    let mut ends: Vec<HashMap<_, _>> = Vec::with_capacity(runs.len());
    for (index, run) in runs.iter().enumerate().rev() {
        let end = |mark| ends.last().and_then(|next| next.get(mark)).copied().unwrap_or(index);
        ends.push(run.marks.iter().map(|mark| (mark, end(mark))).collect());
    }
    ends.reverse();
    ends
}
