//! Writes GraphQL: the names that the API makes of keys, and selections.
//!
//! A selection is built as a tree and then laid out, so that the same one fits a site's own source,
//! a generated component, the review page or a request.

/// `blog_post` is `BlogPost`.
pub(crate) fn pascal_case(key: &str) -> String {
    let mut name = String::new();
    for word in key.split('_') {
        let mut letters = word.chars();
        name.extend(letters.next().map(|first| first.to_ascii_uppercase()));
        name.extend(letters);
    }
    name
}

/// `blog_post` is `blogPost`.
pub(crate) fn camel_case(key: &str) -> String {
    let (first, rest) = key.split_once('_').unwrap_or((key, ""));
    format!("{first}{}", pascal_case(rest))
}

/// The type of the records of `blog_post` is `BlogPostRecord`.
pub(crate) fn typename(model: &str) -> String {
    format!("{}Record", pascal_case(model))
}

/// The GraphQL field `caption` of `image_block` becomes `imageBlockCaption: caption`.
///
/// GraphQL refuses one name with two shapes among sibling fragments. The generated component takes
/// an alias of this form off again.
pub(crate) fn aliased(model: &str, name: &str) -> String {
    format!("{}{}: {name}", camel_case(model), pascal_case(name))
}

/// A selection that runner writes, as opposed to one that it parses.
#[derive(Clone)]
pub(crate) struct NewSelection {
    /// What stands before the braces: a field, `... on Type`, or the start of a definition.
    pub(crate) head: String,
    inner: Vec<Self>,
}

impl NewSelection {
    pub(crate) fn field(name: impl Into<String>) -> Self {
        Self::with(name, Vec::new())
    }

    /// With nothing `inner`, it has no braces.
    pub(crate) fn with(head: impl Into<String>, inner: Vec<Self>) -> Self {
        Self { head: head.into(), inner }
    }

    pub(crate) fn with_fields(head: impl Into<String>, names: &[&str]) -> Self {
        Self::with(head, names.iter().copied().map(Self::field).collect())
    }

    /// An inline fragment.
    pub(crate) fn on(typename: &str, inner: Vec<Self>) -> Self {
        Self::with(format!("... on {typename}"), inner)
    }

    /// What every renderer needs to find a block or a linked record.
    pub(crate) fn identity() -> Self {
        Self::on("RecordInterface", vec![Self::field("id"), Self::field("__typename")])
    }

    /// A file field, with what a renderer needs of it.
    pub(crate) fn file(name: impl Into<String>) -> Self {
        Self::with_fields(name, &["url", "alt", "title", "width", "height"])
    }

    /// It runs to the end of its line, so it cannot be written with [`Layout::inline`].
    pub(crate) fn comment(text: &str) -> Self {
        Self::field(format!("# {text}"))
    }

    /// Its head, and then its braces. What holds only plain fields stays on one line.
    pub(crate) fn written(&self, layout: &Layout) -> String {
        if self.inner.is_empty() {
            return self.head.clone();
        }
        let is_flat = self.inner.iter().all(Self::is_plain_field);
        let layout = if is_flat { &Layout::inline() } else { layout };
        let inner = layout.deeper().each(&self.inner);
        format!("{} {{{inner}{}}}", self.head, layout.line)
    }

    fn is_plain_field(&self) -> bool {
        self.inner.is_empty() && !self.head.starts_with('#')
    }
}

/// How the lines around a selection are laid out.
pub(crate) struct Layout {
    /// A line ending and the indentation after it.
    pub(crate) line: String,
    /// One level of indentation.
    pub(crate) step: String,
}

impl Layout {
    pub(crate) fn inline() -> Self {
        Self { line: " ".to_owned(), step: String::new() }
    }

    /// From the left margin, with two spaces to a level.
    pub(crate) fn indented() -> Self {
        Self { line: "\n".to_owned(), step: "  ".to_owned() }
    }

    pub(crate) fn deeper(&self) -> Self {
        Self { line: format!("{}{}", self.line, self.step), step: self.step.clone() }
    }

    /// Each selection on a new line.
    pub(crate) fn each(&self, selections: &[NewSelection]) -> String {
        let mut text = String::new();
        for selection in selections {
            text.push_str(&self.line);
            text.push_str(&selection.written(self));
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::{Layout, NewSelection};

    #[test]
    fn plain_fields_share_a_line_unless_a_comment_would_swallow_the_brace() {
        let members = vec![NewSelection::field("id"), NewSelection::comment("Add more.")];
        let blocks = NewSelection::with("blocks", members);
        let links = NewSelection::with_fields("links", &["id", "slug"]);

        let text = NewSelection::with("body", vec![blocks, links]).written(&Layout::indented());

        let expected = "body {\n  blocks {\n    id\n    # Add more.\n  }\n  links { id slug }\n}";
        assert_eq!(text, expected);
    }
}
