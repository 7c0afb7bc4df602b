//! What both saving and publishing need to know of a record's versions.

use super::validators;
use crate::mock::{
    state::{Content, Environment, Field, Record, View},
    wire::Id,
};

/// Whether `content` would read the same as the record's current version.
pub(crate) fn is_current(env: &Environment, record: &Record, content: &Content) -> bool {
    let read = |content: &Content| View::nested(env).fields(&record.model, content);
    read(content) == read(&record.current.content.load())
}

/// The fields, in blocks too, through which `content` links to `target`.
pub(super) fn linking_fields<'a>(
    env: &'a Environment,
    content: &Content,
    target: &Id,
) -> impl Iterator<Item = &'a Field> {
    let cells = content.all_cells().filter(|cell| cell.datum.links.contains(target));
    cells.filter_map(|cell| env.schema.field(&cell.field).ok())
}

/// Brings the validity of the versions in use up to date, and says whether it changed.
pub(super) fn revalidate(env: &Environment, record: &mut Record) -> bool {
    let changed: Vec<_> = record
        .versions_in_use()
        .filter(|version| {
            validators::check(env, record, &version.content.load()).is_ok() != version.is_valid
        })
        .map(|version| version.id.clone())
        .collect();
    for version in record.versions_mut().filter(|version| changed.contains(&version.id)) {
        version.is_valid = !version.is_valid;
    }
    !changed.is_empty()
}
