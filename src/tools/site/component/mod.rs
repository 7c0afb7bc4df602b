//! Writes the component that renders converted fields, from their conversions alone.
//!
//! `templates/shared.ts` decides what is shown, so that the frameworks differ only in markup.

mod fragment;

use std::collections::BTreeSet;

pub(crate) use self::fragment::Fragment;
use crate::{
    api::cda::{camel_case, typename},
    engine::conversion::Conversion,
};

/// A framework that the vendor has a package for.
#[derive(Debug, Clone, Copy, clap::ValueEnum)]
pub(crate) enum Framework {
    React,
    Astro,
    Vue,
    Svelte,
}

impl Framework {
    /// The vendor's package, which the component imports.
    pub(crate) fn package(self) -> &'static str {
        match self {
            Self::React => "react-datocms",
            Self::Astro => "@datocms/astro",
            Self::Vue => "vue-datocms",
            Self::Svelte => "@datocms/svelte",
        }
    }

    pub(crate) fn extension(self) -> &'static str {
        match self {
            Self::React => "tsx",
            Self::Astro => "astro",
            Self::Vue => "vue",
            Self::Svelte => "svelte",
        }
    }

    fn template(self) -> &'static str {
        match self {
            Self::React => include_str!("templates/react.tsx"),
            Self::Astro => include_str!("templates/astro.astro"),
            Self::Vue => include_str!("templates/vue.vue"),
            Self::Svelte => include_str!("templates/svelte.svelte"),
        }
    }
}

/// A key that is no name in GraphQL, and so must not be written into code.
#[derive(Debug, thiserror::Error)]
#[error("{key:?}, in the conversion of {conversion:?}, is not an API key")]
pub(crate) struct BadKey {
    key: String,
    conversion: String,
}

pub(crate) struct Component {
    /// The file's text.
    pub(crate) source: String,
    pub(crate) fragments: Vec<Fragment>,
}

impl Component {
    pub(crate) fn new(framework: Framework, conversions: &[&Conversion]) -> Result<Self, BadKey> {
        conversions.iter().copied().try_for_each(check_keys)?;
        let fragments: Vec<_> = conversions.iter().copied().map(Fragment::new).collect();
        let mut shared: Vec<_> = fragments.iter().map(Fragment::declaration).collect();
        let mappings = mappings(conversions);
        shared.push(include_str!("templates/shared.ts").replace("/* MAPPINGS */", &mappings));
        let source = framework.template().replace("/* SHARED */", shared.join("\n\n").trim_end());
        Ok(Self { source, fragments })
    }
}

/// The entries of the template's `MAPPINGS`.
fn mappings(conversions: &[&Conversion]) -> String {
    let entries = conversions.iter().flat_map(|it| it.mappings()).map(|(kind, to)| {
        let keys = [
            ("field", Some(&to.field)),
            ("caption", to.caption.as_ref()),
            ("link", to.link.as_ref()),
        ];
        let fields: String = keys
            .into_iter()
            .filter_map(|(name, key)| Some(format!(", {name}: \"{}\"", camel_case(key?))))
            .collect();
        format!("  {{ kind: \"{}\", block: \"{}\"{fields} }},\n", kind.key(), typename(&to.block))
    });
    let entries: String = entries.collect::<BTreeSet<_>>().into_iter().collect();
    if entries.is_empty() { entries } else { format!("\n{entries}") }
}

fn check_keys(conversion: &Conversion) -> Result<(), BadKey> {
    let is_key = |key: &&str| {
        key.starts_with(|c: char| c.is_ascii_lowercase())
            && key.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_')
    };
    let mapped = conversion.mappings().flat_map(|(kind, to)| to.fields(kind).map(|(key, _)| key));
    let mut keys = [conversion.model.as_str(), conversion.field.as_str()]
        .into_iter()
        .chain(conversion.made_blocks())
        .chain(conversion.linked_models())
        .chain(conversion.links.iter().flat_map(|rule| rule.fields()))
        .chain(mapped);
    match keys.find(|key| !is_key(key)) {
        Some(key) => Err(BadKey { key: key.to_owned(), conversion: conversion.name() }),
        None => Ok(()),
    }
}
