//! The lines of code that use a converted field's value, as far as a plain search can tell.

use std::collections::BTreeSet;

use regex::Regex;
use serde::Serialize;

use crate::tools::site::{finding::Place, sources::Site};

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(crate) struct Use {
    #[serde(flatten)]
    pub(crate) place: Place,
    /// As `model.field`. Of several fields with one name in responses, the first.
    pub(crate) field: String,
    pub(crate) code: String,
}

/// `keys` are names in responses, each with its `model.field`.
pub(super) fn find(site: &Site, keys: &BTreeSet<(String, String)>) -> Vec<Use> {
    let mut uses = Vec::new();
    for (key, field) in keys.iter() {
        let spellings = format!(
            r#"[0-9A-Za-z_\])?!]\.{key}(?-u:\b)|\[["']{key}["']\]|\{{[^{{}}\n]*(?-u:\b){key}(?-u:\b)[^{{}}\n]*\}}\s*(?:=[^=>]|\)\s*(?:=>|\{{))"#
        );
        let Ok(spellings) = Regex::new(&spellings) else { continue };
        for (index, file) in site
            .files
            .iter()
            .enumerate()
            .filter(|(_, it)| !it.is_graphql() && it.text.contains(key))
        {
            for found in spellings.find_iter(&file.text) {
                let at = found.start();
                let mut documents = site.documents.iter().filter(|it| it.file == index);
                let is_graphql =
                    documents.any(|it| (it.start..it.start + it.text.len()).contains(&at));
                if is_graphql || file.text[..found.end()].ends_with("document.body") {
                    continue;
                }
                let place = file.place(at);
                let code = format!(
                    "{:.120}",
                    file.text.lines().nth(place.line - 1).unwrap_or_default().trim()
                );
                uses.push(Use { place, field: field.clone(), code });
            }
        }
    }
    uses.sort();
    uses.dedup_by(|a, b| (&a.place.file, a.place.line) == (&b.place.file, b.place.line));
    uses
}
