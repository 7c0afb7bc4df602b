//! Finds the GraphQL that conversions break, and rewrites what has one right answer.
//!
//! `change` works out what a conversion does to the schema. `walk` gives every selection its type and
//! reports breaks, each with the edits that mend it; only [`Searched::write`] touches a file.

mod arguments;
mod change;
mod edit;
mod rewrite;
mod search;
mod shapes;
mod unused;
mod uses;
mod walk;

pub(crate) use self::uses::Use;
use self::{change::Change, edit::Edit, search::Search};
use super::{
    Error,
    finding::{Break, Findings, Fix, Place, Warning},
    sources::Site,
    types::Types,
};
use crate::engine::conversion::Conversion;

pub(crate) struct Searched {
    pub(crate) findings: Findings,
    pub(crate) uses: Vec<Use>,
    edits: Vec<Edit>,
}

/// Each conversion comes with the file that asks for it. `types` are from before the migration.
pub(crate) fn search(
    site: &Site,
    types: &Types,
    conversions: &[(String, &Conversion)],
) -> Searched {
    let mut changes = Vec::new();
    let mut warnings = site.warnings.clone();
    for (file, conversion) in conversions {
        match Change::of(conversion, types) {
            Ok(change) => changes.extend(change),
            Err(message) => {
                let place = Place { file: file.clone(), line: 1, column: 1 };
                warnings.push(Warning { place, field: Some(conversion.name()), message });
            }
        }
    }
    let search = Search {
        site,
        types,
        changes: &changes,
        breaks: Default::default(),
        namesakes: Default::default(),
        warnings: Default::default(),
        response_keys: Default::default(),
    };
    // A rewrite depends on its field's namesakes, which any document may bring together.
    site.documents.iter().for_each(|document| search.walk_document(document));
    if !search.namesakes.borrow().is_empty() {
        search.breaks.take();
        site.documents.iter().for_each(|document| search.walk_document(document));
    }

    let mut breaks = Vec::new();
    let mut edits = Vec::new();
    for ((document, at), found) in search.breaks.take() {
        let fix = if found.edits.is_some() { Fix::Automatic } else { Fix::Manual };
        let place = site.place(&site.documents[document], at);
        breaks.push(Break { place, field: found.field, fix, message: found.message });
        edits.extend(found.edits.into_iter().flatten());
    }
    edits.extend(search.tidy(&edits));
    breaks.sort_by(|a, b| a.place.cmp(&b.place));
    warnings.extend(search.warnings.take());
    warnings.sort();
    let uses = uses::find(site, &search.response_keys.borrow());
    Searched { findings: Findings { breaks, warnings }, uses, edits }
}

impl Searched {
    /// Mends every automatic break in the `site` that was searched.
    pub(crate) fn write(&self, site: &Site) -> Result<(), Error> {
        for (index, file) in site.files.iter().enumerate() {
            let edits: Vec<_> = self.edits.iter().filter(|edit| edit.file == index).collect();
            if !edits.is_empty() {
                file.replace(&edit::apply(&file.text, edits))?;
            }
        }
        Ok(())
    }
}
