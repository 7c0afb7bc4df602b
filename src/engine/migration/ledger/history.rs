//! Where the ledger and the files disagree in ways that do not stop a run.

use super::{Standing, standing, unfinished};
use crate::{
    api::cma::Schema,
    engine::{
        conversion::State,
        migration::{
            error::Result,
            files::Migration,
            name::{file_name, number},
        },
        records::{Entry, Notes},
    },
    support::words::first_few,
};

/// A sentence for each.
pub(crate) fn warnings(
    notes: &Notes,
    schema: &Schema,
    migrations: &[Migration],
) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    let missing = without_file(notes, migrations)?;
    if !missing.is_empty() {
        warnings.push(format!(
            "migrations have run that have no file here; check the folder and the branch: {}",
            first_few(&missing)
        ));
    }

    let applied: Vec<_> = notes.names().into_iter().map(|entry| entry.note).collect();
    let last = applied.iter().map(|entry| file_name(entry)).max_by_key(|it| number(it));
    for migration in migrations {
        let name = &migration.name;
        if let Some(last) = last.filter(|last| number(name) < number(last))
            && standing(notes, migration)? == Standing::Pending
        {
            warnings.push(format!(
                "{name} is pending, and is numbered before {last}, which has run; it runs out of order"
            ));
        }
        let mut entries = applied.iter().filter(|entry| migration.is_named(entry));
        if let Some(entry) = entries.clone().next()
            && entries.all(|entry| file_name(entry) != name)
        {
            warnings.push(format!(
                "{name} ran as {entry}, and does not run again; the official CLI goes by the whole \
                 name, and would repeat it"
            ));
        }
    }

    for Entry { note: state, .. } in notes.all::<State>()? {
        let Some(migration) = migrations.iter().find(|file| file.stem() == state.migration) else {
            continue;
        };
        // Code may convert a field that its file does not declare, until it has run to its end.
        let is_declared = migration.conversions().iter().any(|it| state.is_for(it))
            || (migration.has_code() && !applied.iter().any(|entry| migration.is_named(entry)));
        if let Some(new) = state.new_field(schema).filter(|_| !state.is_swapped() && !is_declared) {
            let advice = match state.must_be_finished() {
                true => {
                    "that field has the only copy of some content, so put the conversion back, or roll back"
                }
                false => "delete that field, or put the conversion back",
            };
            warnings.push(format!(
                "{} no longer converts `{}`, and has left its new field `{}` behind; {advice}",
                migration.name,
                state.conversion.name(),
                new.api_key
            ));
        }
    }
    Ok(warnings)
}

/// Migrations, finished or begun, for which `migrations` has no file.
pub(crate) fn without_file(notes: &Notes, migrations: &[Migration]) -> Result<Vec<String>> {
    let mut finished: Vec<_> = notes.names().into_iter().map(|entry| entry.note).collect();
    finished.retain(|name| migrations.iter().all(|file| !file.is_named(name)));
    let mut begun: Vec<_> =
        unfinished(notes)?.into_iter().map(|entry| entry.note.migration).collect();
    begun.retain(|stem| migrations.iter().all(|file| file.stem() != stem));
    finished.extend(begun);
    finished.sort();
    Ok(finished)
}
