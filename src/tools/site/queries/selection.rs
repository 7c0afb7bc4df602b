//! Selections that a rewrite adds.

#[derive(Clone)]
pub(super) struct NewSelection {
    /// A field, or `... on Type`.
    pub(super) head: String,
    inner: Vec<Self>,
}

/// How the lines around a selection are laid out.
#[derive(Clone)]
pub(super) struct Layout {
    /// A line ending and the indentation after it.
    pub(super) line: String,
    /// One level of indentation.
    pub(super) step: String,
}

impl NewSelection {
    pub(super) fn field(name: &str) -> Self {
        Self::with(name, Vec::new())
    }

    pub(super) fn with(head: impl Into<String>, inner: Vec<Self>) -> Self {
        Self { head: head.into(), inner }
    }

    /// What every renderer needs to find a block or a linked record.
    pub(super) fn identity() -> Self {
        Self::with("... on RecordInterface", vec![Self::field("id"), Self::field("__typename")])
    }

    /// Its head, and then its braces. What holds only plain fields stays on one line.
    pub(super) fn written(&self, layout: &Layout) -> String {
        if self.inner.is_empty() {
            return self.head.clone();
        }
        let is_flat = self.inner.iter().all(|it| it.inner.is_empty());
        let layout = if is_flat { Layout::inline() } else { layout.clone() };
        format!("{} {{{}{}}}", self.head, layout.deeper().each(&self.inner), layout.line)
    }
}

impl Layout {
    pub(super) fn inline() -> Self {
        Self { line: " ".to_owned(), step: String::new() }
    }

    pub(super) fn deeper(&self) -> Self {
        Self { line: format!("{}{}", self.line, self.step), ..self.clone() }
    }

    /// Each selection on a new line.
    pub(super) fn each(&self, selections: &[NewSelection]) -> String {
        selections.iter().map(|it| format!("{}{}", self.line, it.written(self))).collect()
    }
}
