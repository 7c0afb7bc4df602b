//! Looks up the files of many records together, before the check asks about them one by one.

use futures::{Stream, StreamExt, TryStreamExt, stream};

use super::{backfill::Backfill, size::stand_in};
use crate::engine::{
    conversion::value::Images,
    records::{Error, Result, Stored},
};

/// Records whose files are looked up together.
const RECORDS: usize = 100;
const CONVERSIONS_AT_ONCE: usize = 4;

impl Backfill<'_> {
    /// Passes on `records`, of which there are about `total`, once their files are looked up.
    pub(super) fn looking_ahead(
        &self,
        records: impl Stream<Item = Result<Stored>>,
        total: usize,
    ) -> impl Stream<Item = Result<Stored>> {
        if !self.job.conversion.makes_uploads(&self.job.env.schema) {
            return records.left_stream();
        }
        let batches = records.try_chunks(RECORDS).enumerate();
        let looked_up = batches.then(move |(index, batch)| async move {
            let batch = batch.map_err(|failed| failed.1)?;
            let rounds = total.div_ceil(RECORDS).saturating_sub(index).max(1);
            self.look_up_files(&batch, rounds).await?;
            Ok::<_, Error>(stream::iter(batch).map(Ok))
        });
        looked_up.try_flatten().right_stream()
    }

    async fn look_up_files(&self, records: &[Stored], rounds: usize) -> Result<()> {
        let env = &self.job.env;
        // The check meets the same obstacle, and reports it with its record.
        let unless_obstacle = |error: Error| error.into_obstacle().map(drop);
        let list = async |record| self.list_files(record).await.or_else(unless_obstacle);
        let records = records.iter().filter(|record| !env.is_skipped(&record.id));
        stream::iter(records).map(Ok).try_for_each_concurrent(CONVERSIONS_AT_ONCE, &list).await?;
        env.assets.look_up_listed(rounds).await.or_else(|error| unless_obstacle(error.into()))
    }

    async fn list_files(&self, record: &Stored) -> Result<()> {
        for (version, content) in record.versions() {
            let content = &*self.with_old_values(record, version, content).await?;
            for at in self.locations(record, content)? {
                let (old, locale) = (at.get(content, self.fields.old), at.locale.as_deref());
                self.converter.convert(locale, old, Images::List, stand_in).await?;
            }
        }
        Ok(())
    }
}
