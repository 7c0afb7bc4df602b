//! The GraphQL documents in a site's source, wherever it keeps them.

mod files;
mod literals;

use std::{
    collections::{BTreeSet, HashMap},
    ops::Range,
    path::PathBuf,
    sync::LazyLock,
};

use apollo_compiler::{
    Node,
    ast::{self, Definition, FragmentDefinition, Selection},
    diagnostic::ToCliReport,
};
use regex::Regex;

use self::literals::{Content, Literal};
pub(crate) use self::{files::SourceFile, literals::Hole};
use super::{
    Error,
    finding::{Place, Warning},
};
use crate::support::pattern::pattern;

#[derive(Default)]
pub(crate) struct Site {
    pub(crate) files: Vec<SourceFile>,
    pub(crate) documents: Vec<Document>,
    /// What could not be searched.
    pub(crate) warnings: Vec<Warning>,
    /// The documents that define a fragment, by its name.
    fragments: HashMap<String, Vec<usize>>,
}

/// A GraphQL file, or one template literal.
pub(crate) struct Document {
    /// Its place in [`Site::documents`].
    pub(crate) id: usize,
    /// Its file's place in [`Site::files`].
    pub(crate) file: usize,
    /// Where `text` starts in that file. An offset in the one is an offset from here in the other.
    pub(crate) start: usize,
    /// Each hole reads as a name, a field or an argument of underscores, or as nothing.
    pub(crate) text: String,
    pub(crate) ast: ast::Document,
    pub(crate) holes: Vec<Hole>,
    /// The variable that holds it.
    pub(crate) variable: Option<String>,
    /// Whether it is only selections. They read as a query, whose braces are the backticks.
    pub(crate) is_bare: bool,
    /// Whether code parses it on its own, so that it must keep a definition.
    pub(crate) is_parsed: bool,
    pub(crate) has_syntax_errors: bool,
}

impl Site {
    pub(crate) fn read(paths: &[PathBuf]) -> Result<Self, Error> {
        let mut site = Self::default();
        site.files = files::read(paths, &mut site.warnings)?;
        let mut others = Vec::new();
        for file in 0..site.files.len() {
            site.read_file(file, &mut others);
        }
        // A list of fields is known for GraphQL only by the hole that it fills.
        loop {
            let holes = site
                .documents
                .iter()
                .flat_map(|it| it.holes.iter().filter(|hole| hole.is_selection));
            let wanted: BTreeSet<_> = holes.map(|hole| hole.expression.clone()).collect();
            let is_wanted = |(_, it): &mut (usize, Literal)| {
                it.variable.as_ref().is_some_and(|it| wanted.contains(it))
            };
            let found: Vec<_> = others.extract_if(.., is_wanted).collect();
            if found.is_empty() {
                return Ok(site);
            }
            found.into_iter().for_each(|(file, literal)| site.add(file, literal, true, false));
        }
    }

    /// `others` gets the named literals that do not look like GraphQL.
    fn read_file(&mut self, file: usize, others: &mut Vec<(usize, Literal)>) {
        static IN_QUOTES: LazyLock<Regex> = LazyLock::new(|| {
            pattern(
                r#"[=(:,]\s*["']\s*(?:query\s*\w*\s*(?:\([^)\n]*\)\s*)?\{\s*\w|\{\s*all[A-Z]\w*\s*[({]|fragment \w+ on \w)"#,
            )
        });
        let source = &self.files[file];
        if source.is_graphql() {
            let (text, range) = (source.text.clone(), 0..source.text.len());
            let whole = Literal {
                range,
                text,
                holes: Vec::new(),
                variable: None,
                is_parsed: false,
                is_marked_as_graphql: true,
            };
            return self.add(file, whole, false, true);
        }
        let quoted = IN_QUOTES.find_iter(&source.text).map(|found| found.start());
        let message = "not searched: this looks like GraphQL, and is not in a template literal";
        self.warnings.extend(quoted.map(|at| source.warning(at, message)));

        let mut closing = BTreeSet::new();
        for literal in Vec::from_iter(literals::candidates(&source.text)) {
            let (content, is_marked) = (literal.content(), literal.is_marked_as_graphql);
            if closing.contains(&literal.range.start) {
                continue;
            }
            if content == Content::Other && !is_marked {
                others.extend(literal.variable.is_some().then_some((file, literal)));
                continue;
            }
            closing.insert(literal.range.end - 1);
            let is_bare = content == Content::Fragments;
            self.add(file, literal, is_bare, is_marked || content != Content::Braces);
        }
    }

    /// A literal that `must_be_read` gets a warning if it cannot be. Any other is passed over.
    fn add(&mut self, file: usize, mut literal: Literal, is_bare: bool, must_be_read: bool) {
        static GATSBY: LazyLock<Regex> =
            LazyLock::new(|| pattern(r"(?-u:\b)(?:allD|d|on\s+D)atoCms[A-Z]"));
        static NOTHING: LazyLock<Regex> =
            LazyLock::new(|| pattern(r"\A(?:[\s,\u{feff}]|#[^\n]*)*\z"));
        if is_bare {
            literal.enclose();
        }
        let Literal { range, text, holes, variable, is_parsed, .. } = literal;
        let source = &self.files[file];
        if NOTHING.is_match(&text) {
            return;
        }
        let (ast, error) = match ast::Document::parse(&text, "") {
            Ok(ast) => (ast, None),
            Err(failed) => {
                let first = failed.errors.iter().next();
                let error = first.map(|it| {
                    (it.error.location().map_or(0, |it| it.offset()), it.error.to_string())
                });
                (failed.partial, error)
            }
        };
        let is_executable = ast.definitions.iter().any(Definition::is_executable_definition);
        let is_sdl = !is_executable && !ast.definitions.is_empty();
        if is_sdl || (error.is_some() && !must_be_read) {
            return;
        }
        if let Some(found) = GATSBY.find(&text) {
            let message =
                "not searched: Gatsby has a schema of its own, so check this query by hand";
            return self.warnings.push(source.warning(range.start + found.start(), message));
        }
        if let Some((at, error)) = &error {
            let message =
                format!("this looks like GraphQL, and cannot be read in full: {error:.200}");
            self.warnings.push(source.warning(range.start + at, message));
        }

        let (id, start, has_syntax_errors) = (self.documents.len(), range.start, error.is_some());
        let document = Document {
            id,
            file,
            start,
            text,
            ast,
            holes,
            variable,
            is_bare,
            is_parsed,
            has_syntax_errors,
        };
        for fragment in document.fragments() {
            self.fragments.entry(fragment.name.to_string()).or_default().push(id);
        }
        self.documents.push(document);
    }

    pub(crate) fn place(&self, document: &Document, offset: usize) -> Place {
        self.files[document.file].place(document.start + offset)
    }

    /// The definition that a spread in `from` means: the nearest, if several have its name.
    pub(crate) fn fragment(
        &self,
        name: &str,
        from: &Document,
    ) -> Option<(&Document, &Node<FragmentDefinition>)> {
        let document =
            nearest(self.fragments.get(name)?.iter().map(|id| &self.documents[*id]), from)?;
        Some((document, document.fragments().find(|fragment| fragment.name == name)?))
    }

    /// The literal that fills a `hole` of `from`, if a variable's name tells.
    pub(crate) fn filling(&self, hole: &Hole, from: &Document) -> Option<&Document> {
        let name = hole.expression.rsplit('.').next();
        nearest(
            self.documents.iter().filter(|it| it.id != from.id && it.variable.as_deref() == name),
            from,
        )
    }
}

/// Files are in the order of their paths, so a near one is likely to be in the same folder.
fn nearest<'a>(
    documents: impl Iterator<Item = &'a Document>,
    from: &Document,
) -> Option<&'a Document> {
    documents.min_by_key(|it| (it.file.abs_diff(from.file), it.id.abs_diff(from.id)))
}

impl Document {
    pub(crate) fn fragments(&self) -> impl Iterator<Item = &Node<FragmentDefinition>> {
        self.ast.definitions.iter().filter_map(Definition::as_fragment_definition)
    }

    /// The selections of all its operations and fragments.
    pub(crate) fn selections(&self) -> impl Iterator<Item = &Selection> {
        self.ast.definitions.iter().flat_map(|definition| match definition {
            Definition::OperationDefinition(operation) => &operation.selection_set[..],
            Definition::FragmentDefinition(fragment) => &fragment.selection_set,
            _ => &[],
        })
    }

    /// The hole that `selection` stands in for.
    pub(crate) fn hole(&self, selection: &Selection) -> Option<&Hole> {
        let start = range(selection.as_field().filter(|field| field.name == "_")?).start;
        self.holes.iter().find(|hole| hole.range.start == start)
    }

    /// Where `selection` is in the source.
    pub(crate) fn range(&self, selection: &Selection) -> Range<usize> {
        match selection {
            _ if let Some(hole) = self.hole(selection) => hole.range.clone(),
            Selection::Field(field) => range(field),
            Selection::FragmentSpread(spread) => range(spread),
            Selection::InlineFragment(fragment) => range(fragment),
        }
    }
}

/// Where a node is in its document's text.
pub(crate) fn range<T>(node: &Node<T>) -> Range<usize> {
    node.location().map_or(0..0, |it| it.offset()..it.end_offset())
}

pub(crate) fn name_range(name: &apollo_compiler::Name) -> Range<usize> {
    name.location().map_or(0..0, |it| it.offset()..it.offset() + name.len())
}
