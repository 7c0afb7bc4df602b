//! What `convert` reads and writes.

use std::{path::Path, sync::LazyLock};

use clap::{ValueEnum, builder::PossibleValue};

use crate::{
    content::{convert::Format, render},
    support::named::{Named, serde_by_name},
};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Source {
    Markup(Format),
    Dast,
}

impl Source {
    pub(super) fn by_extension(path: &Path) -> Option<Self> {
        Self::from_str(path.extension()?.to_str()?, true).ok()
    }

    pub(super) fn format(self) -> Option<Format> {
        if let Self::Markup(format) = self { Some(format) } else { None }
    }
}

impl Named for Source {
    fn all() -> impl Iterator<Item = Self> {
        Format::all().map(Self::Markup).chain([Self::Dast])
    }

    fn name(self) -> &'static str {
        self.format().map_or("dast", Format::name)
    }
}

serde_by_name!(Source);

impl ValueEnum for Source {
    fn value_variants<'a>() -> &'a [Self] {
        static ALL: LazyLock<Vec<Source>> = LazyLock::new(|| Source::all().collect());
        &ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let extension = match self {
            Self::Markup(Format::Markdown) => Some("md"),
            Self::Markup(Format::Text) => Some("txt"),
            Self::Markup(_) => None,
            Self::Dast => Some("json"),
        };
        Some(PossibleValue::new(self.name()).aliases(extension))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Target {
    Html,
    #[value(alias = "md")]
    Markdown,
    #[value(alias = "txt")]
    Text,
    #[value(alias = "json")]
    Dast,
}

impl Target {
    /// `None` for Structured Text, which needs no renderer.
    pub(super) fn format(self) -> Option<render::Format> {
        match self {
            Self::Html => Some(render::Format::Html),
            Self::Markdown => Some(render::Format::Markdown),
            Self::Text => Some(render::Format::Text),
            Self::Dast => None,
        }
    }
}
