//! Which records and uploads a dry run can come to see, and so has to copy.

use std::{collections::BTreeSet, rc::Rc};

use crate::{
    api::cma::{ModelId, Schema},
    engine::{
        conversion::{Conversion, State, has_skipped, owners},
        journal::Journal,
        migration::{Ledger, Migration, Standing},
        records::PendingWrites,
    },
};

pub(super) enum Scope {
    /// A script or Rust code is pending, and may ask for anything.
    Code,
    /// Every record and upload.
    AllContent,
    /// Only conversions are pending. Their closures see markup and URLs, and nothing of the project.
    Conversions(Needs),
}

/// What conversions ask for by name. Whatever those records point at comes on top.
pub(super) struct Needs {
    pub(super) written: BTreeSet<ModelId>,
    /// The models that link rules search.
    pub(super) searched: BTreeSet<ModelId>,
    /// Whether a file is looked for among the uploads, where it may be any of them.
    pub(super) searches_uploads: bool,
}

impl Scope {
    /// The run itself reports a ledger or a journal that cannot be read.
    pub(super) async fn of(ledger: Ledger, journal: &Journal, migrations: &[Migration]) -> Self {
        let is_pending =
            |migration: &&Migration| !ledger.standing(migration).is_ok_and(Standing::has_run);
        let pending = Vec::from_iter(migrations.iter().filter(is_pending));
        if pending.iter().any(|migration| migration.runs_code()) {
            return Self::Code;
        }
        let Ledger { schema, notes, .. } = ledger;
        let Ok(states) = notes.all::<State>() else { return Self::AllContent };
        let mut open = Vec::from_iter(states.into_iter().map(|entry| entry.note));
        open.retain(|state| !state.is_swapped() || has_skipped(state, &schema));

        // A parked draft or an emptied value comes back from the journal or from history, and no
        // record shows what it points at.
        let writes = PendingWrites::load(journal, Rc::new(notes)).await;
        if !writes.is_ok_and(|writes| writes.is_empty())
            || open.iter().any(|state| state.has_emptied())
        {
            return Self::AllContent;
        }
        let is_open = |file: &&Migration| open.iter().any(|state| state.migration == file.stem());
        let files = pending.into_iter().chain(migrations.iter().filter(is_open));
        let noted = open.iter().map(|state| &state.conversion);
        let conversions = files.flat_map(Migration::conversions).chain(noted);
        Self::Conversions(Needs::of(&Vec::from_iter(conversions.cloned()), &open, &schema))
    }
}

impl Needs {
    fn of(conversions: &[Conversion], open: &[State], schema: &Schema) -> Self {
        // Their models may have other keys by now.
        let begun = open.iter().filter_map(|it| schema.model_by_id(&it.new_field(schema)?.model));
        let written =
            begun.flat_map(|model| schema.owners(model)).chain(owners(conversions, schema));
        let linked = conversions.iter().flat_map(Conversion::linked_models);
        let searched = linked.filter_map(|key| schema.model(key)).filter(|model| !model.is_block);
        Self {
            written: written.map(|model| model.id.clone()).collect(),
            searched: searched.map(|model| model.id.clone()).collect(),
            searches_uploads: conversions.iter().any(|it| it.makes_uploads(schema)),
        }
    }
}
