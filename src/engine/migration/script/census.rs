//! What a script has done to records, told from a listing before and one after.

use std::collections::{BTreeMap, HashMap};

use futures::TryStreamExt;

use crate::{
    api::cma::{Head, RecordId, Status, Version, VersionId},
    engine::{
        migration::outcome::Update,
        records::{Result, Workspace},
    },
};

/// By model key and record id.
pub(super) struct Census(BTreeMap<String, HashMap<RecordId, Stamp>>);

#[derive(PartialEq)]
struct Stamp {
    version: VersionId,
    status: Status,
}

impl Census {
    pub(super) async fn take(env: &Workspace) -> Result<Self> {
        let mut census = BTreeMap::<_, HashMap<_, _>>::new();
        let models = env.client.schema().await?.models.into_iter();
        for model in models.filter(|model| !model.is_block && model.id != *env.notes.model()) {
            let mut pages =
                std::pin::pin!(env.client.record_pages::<Head>(&model.id, Version::Current));
            let stamps = census.entry(model.api_key).or_default();
            while let Some(page) = pages.try_next().await? {
                for record in page {
                    let status = record.status();
                    stamps
                        .insert(record.id, Stamp { version: record.meta.current_version, status });
                }
            }
        }
        Ok(Self(census))
    }

    /// For each model whose records differ in `after`.
    pub(super) fn changes(mut self, after: Self) -> Vec<Update> {
        let mut updates = Vec::new();
        for (model, now) in after.0 {
            let then = self.0.remove(&model).unwrap_or_default();
            let mut update = Update { model, ..Update::default() };
            update.deleted = then.keys().filter(|id| !now.contains_key(*id)).count();
            for (id, now) in &now {
                match then.get(id) {
                    None => update.created += 1,
                    Some(then) if then != now => update.written.add(then.status),
                    Some(_) => {}
                }
            }
            updates.extend(
                (update.created + update.deleted + update.written.total() > 0).then_some(update),
            );
        }
        updates
    }
}
