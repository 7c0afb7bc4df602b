//! One search of a site: what it works from, and what it has found so far.

use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet},
    ops::Range,
};

use super::{
    change::{Change, Shapes},
    edit::Edit,
};
use crate::tools::site::{
    finding::Warning,
    sources::{Document, Site},
    types::Types,
};

pub(super) struct Search<'a> {
    pub(super) site: &'a Site,
    pub(super) types: &'a Types,
    pub(super) changes: &'a [Change<'a>],
    /// By document and offset: a literal that fills several holes is met once for each.
    pub(super) breaks: RefCell<BTreeMap<(usize, usize), Found>>,
    /// For a converted field, by document and offset: the names and shapes of what is selected in
    /// other converted fields that share its name in a response.
    pub(super) namesakes: RefCell<BTreeMap<(usize, usize), Shapes>>,
    pub(super) warnings: RefCell<BTreeSet<Warning>>,
    /// The names that converted fields have in responses, each with its `model.field`.
    pub(super) response_keys: RefCell<BTreeSet<(String, String)>>,
}

pub(super) struct Found {
    /// As `model.field`.
    pub(super) field: String,
    pub(super) message: String,
    /// `None` if it takes a person.
    pub(super) edits: Option<Vec<Edit>>,
}

/// The edits that mend a break, or why there is no one right way to.
pub(super) type Mend = Result<Vec<Edit>, String>;

impl<'a> Search<'a> {
    /// The change to the field `name` of the type `parent`.
    pub(super) fn change(&self, parent: &str, name: &str) -> Option<&'a Change<'a>> {
        self.changes.iter().find(|change| change.record == parent && change.field == name)
    }

    /// Of two breaks at one place, one that takes a person stands.
    pub(super) fn report(
        &self,
        (document, at): (&Document, usize),
        change: &Change<'_>,
        problem: &str,
        mend: Mend,
    ) {
        let mend = match mend {
            Ok(_) if document.has_syntax_errors => {
                Err("this document cannot be read in full".to_owned())
            }
            Ok(_) if !self.site.files[document.file].is_utf8 => {
                Err("this file is not UTF-8".to_owned())
            }
            mend => mend,
        };
        let (message, edits) = match mend {
            Ok(edits) => (problem.to_owned(), Some(edits)),
            Err(obstacle) => (format!("{problem}; {obstacle}"), None),
        };
        let mut breaks = self.breaks.borrow_mut();
        if breaks
            .get(&(document.id, at))
            .is_none_or(|known| known.edits.is_some() && edits.is_none())
        {
            breaks.insert((document.id, at), Found { field: change.name.clone(), message, edits });
        }
    }

    pub(super) fn warn(
        &self,
        (document, at): (&Document, usize),
        change: &Change<'_>,
        message: String,
    ) {
        let (place, field) = (self.site.place(document, at), Some(change.name.clone()));
        self.warnings.borrow_mut().insert(Warning { place, field, message });
    }

    /// Removes an item of a list, unless that takes the last use of a variable with it.
    pub(super) fn remove(&self, document: &Document, range: Range<usize>) -> Result<Edit, String> {
        let variables = |text: &str| -> Vec<String> {
            let name = |rest: &str| {
                rest.chars().take_while(|c| c.is_ascii_alphanumeric() || *c == '_').collect()
            };
            text.split('$').skip(1).map(name).collect()
        };
        let (before, after) = (&document.text[..range.start], &document.text[range.end..]);
        let staying = [variables(before), variables(after)].concat();
        let has_definitions = document
            .ast
            .definitions
            .iter()
            .any(|it| it.as_operation_definition().is_some_and(|it| !it.variables.is_empty()));
        for going in variables(&document.text[range.clone()]) {
            if staying.iter().filter(|it| **it == going).count() <= usize::from(has_definitions) {
                return Err(format!("`${going}` may be left unused, so remove it by hand"));
            }
        }
        Ok(self.cut(document, range))
    }

    pub(super) fn cut(&self, document: &Document, range: Range<usize>) -> Edit {
        let range = document.start + range.start..document.start + range.end;
        Edit::remove(document.file, &self.site.files[document.file].text, range)
    }
}
