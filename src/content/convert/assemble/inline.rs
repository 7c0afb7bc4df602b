//! Makes spans and links of runs, with only the marks that the field allows.

use super::Assembler;
use crate::content::{
    convert::{
        Kind, Placeholder,
        finding::quote,
        flat::{Marks, Run, Target},
    },
    dast::{Inline, Link, Span},
};

impl<'a> Assembler<'a> {
    pub(super) fn inlines(&mut self, runs: Vec<Run>) -> Vec<Inline<Placeholder>> {
        let mut inlines = Vec::with_capacity(runs.len());
        for run in runs {
            let target = self.allowed_target(&run);
            let span = Span { marks: self.allowed_marks(&run).to_vec(), value: run.text };
            match (target, inlines.last_mut()) {
                (None, Some(Inline::Span(last))) if last.marks == span.marks => {
                    last.value.push_str(&span.value);
                }
                (None, _) => inlines.push(Inline::Span(span)),
                (Some(to), Some(Inline::Link(last)))
                    if last.url == to.url && last.meta == to.meta =>
                {
                    push_merging(&mut last.children, span);
                }
                (Some(Target { url, meta }), _) => {
                    let link = Link { url: url.clone(), meta: meta.clone(), children: vec![span] };
                    inlines.push(Inline::Link(link));
                }
            }
        }
        inlines
    }

    fn allowed_target(&mut self, run: &Run) -> Option<&'a Target> {
        let target = &self.links[run.look.link?];
        if self.allowed.node("link") {
            return Some(target);
        }
        let detail = format!("{} no longer links to {}", quote(&run.text), quote(&target.url));
        self.findings.cover_address(&target.url);
        self.findings.add(Kind::LinkNotAllowed, detail);
        None
    }

    fn allowed_marks(&mut self, run: &Run) -> Marks {
        let mut marks = run.look.marks;
        for (bit, mark) in Marks::EACH {
            if marks.has(*bit) && !self.allowed.mark(mark) {
                marks = marks.without(*bit);
                let detail = format!("{} loses the mark {}", quote(&run.text), mark.as_str());
                self.findings.add(Kind::NotAllowed, detail);
            }
        }
        marks
    }
}

fn push_merging(spans: &mut Vec<Span>, span: Span) {
    match spans.last_mut() {
        Some(last) if last.marks == span.marks => last.value.push_str(&span.value),
        _ => spans.push(span),
    }
}
