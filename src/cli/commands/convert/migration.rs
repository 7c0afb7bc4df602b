//! `--migration`: finds the conversion that is meant, and reads values as its field would hold them.

use std::path::Path;

use serde_json::Value;

use super::{formats::Source, response};
use crate::{
    engine::{
        conversion::{self, Conversion, Preview},
        migration,
    },
    runner::{Failure, FailureKind},
    support::{input, named::Named, words::did_you_mean},
};

/// `from` is the flag, which may only fill in for the migration.
pub(super) fn load(
    path: &Path,
    field: Option<&str>,
    from: Option<Source>,
) -> Result<Preview, Failure> {
    let file = path.display();
    let refuse =
        |problem: String, help: &str| Err(Failure::new(FailureKind::Usage, problem).help(help));
    if path.extension().is_some_and(|it| ["rs", "js", "ts"].iter().any(|code| it == *code)) {
        let help = "to see what code would write, run `runner migrate --dry-run --report FILE`";
        return refuse(format!("{file} is not a TOML migration"), help);
    }
    let mut conversions = migration::conversions_in(path, &input::read_text(path)?)?;
    let names: Vec<_> = conversions.iter().map(Conversion::name).collect();
    let index = match (field, names.as_slice()) {
        (_, []) => {
            return refuse(format!("{file} converts nothing"), "give it a [[convert]] table");
        }
        (None, [_]) => 0,
        (None, _) => {
            let help = format!("choose one with --field: {}", names.join(", "));
            return refuse(format!("{file} converts {} fields", names.len()), &help);
        }
        (Some(field), _) => match names.iter().position(|name| name == field) {
            Some(index) => index,
            None => {
                let help = did_you_mean(field, names.iter().map(String::as_str), "fields");
                return refuse(format!("{file} does not convert `{field}`"), &help);
            }
        },
    };
    let preview = Preview::new(conversions.swap_remove(index)).map_err(conversion::Error::from)?;
    match (from, preview.origin()) {
        (Some(flag), Some(own)) if flag.name() != own.name() => {
            refuse(format!("{file} reads {}, not {}", own.label(), flag.name()), "leave out --from")
        }
        _ => Ok(preview),
    }
}

/// A Modular Content value, with any blocks from GraphQL in the Content Management API's shape.
pub(super) fn blocks(mut value: Value) -> Value {
    for block in value.as_array_mut().into_iter().flatten() {
        if let Some(managed) = response::as_managed(block) {
            *block = managed;
        }
    }
    value
}
