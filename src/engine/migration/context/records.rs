//! Reads, creates and publishes the records of one model.

use futures::TryStreamExt;
use serde_json::json;

use super::{Context, Patch, Record, Result, record::Reading};
use crate::{
    api::cma::{self, Status},
    engine::{
        conversion::{find_model, mismatch},
        migration,
        records::{self, Cause, Content, Stored, Workspace},
    },
};

/// The records of one model.
///
/// ```
/// use datocms_runner::prelude::*;
///
/// pub async fn up(cx: &Context) -> Result<()> {
///     let authors = cx.records("author");
///     let staff = authors.create(Patch::new().set("name", "Staff")).await?;
///     authors.publish(&staff).await?;
///
///     for post in cx.records("post").list().await? {
///         if post.get::<Option<String>>("author")?.is_none() {
///             cx.records("post").update(post.id(), |_| Ok(Patch::new().set("author", &staff))).await?;
///         }
///     }
///     Ok(())
/// }
/// ```
#[derive(Clone)]
pub struct Records<'a> {
    pub(super) cx: &'a Context,
    pub(super) model: String,
}

impl<'a> Records<'a> {
    pub(super) fn new(cx: &'a Context, model: &str) -> Self {
        Self { cx, model: model.to_owned() }
    }

    /// The current version of the record `id`, if this model has it.
    ///
    /// A resumed migration gets the answer that it acted on before.
    pub async fn find(&self, id: &str) -> Result<Option<Record>> {
        let find = async {
            let env = self.cx.current().await?;
            let found = self.load(&env, id).await?;
            Ok(found.map(|record| Reading::new(&record, &record.current, &env.schema)))
        };
        Ok(self.cx.read(json!(["find", self.model, id]), find).await?.map(Record))
    }

    /// The current version of every record, in order of id, all in memory at once.
    ///
    /// A resumed migration gets the answer that it acted on before.
    pub async fn list(&self) -> Result<Vec<Record>> {
        let list = async {
            let env = self.cx.current().await?;
            let models = [self.model_in(&env.schema)?];
            let mut all: Vec<_> = env.records.scan(&models).try_collect().await?;
            all.sort_by(|a, b| a.id.cmp(&b.id));
            let read = |record: Stored| Reading::new(&record, &record.current, &env.schema);
            Ok(all.into_iter().map(read).collect::<Vec<_>>())
        };
        let all = self.cx.read(json!(["list", self.model]), list).await?;
        Ok(all.into_iter().map(Record).collect())
    }

    /// Creates a record and returns its id. Fields that are not set take their defaults.
    ///
    /// It is a draft, unless the model has no draft mode. A resumed migration knows the record
    /// by `values`, so they must not come from a clock or from chance.
    pub async fn create(&self, values: Patch) -> Result<String> {
        let what = json!(["create", self.model, values.arguments()]);
        let create = async |id: &str| {
            let env = self.cx.current().await?;
            let (schema, given) = (&*env.schema, values.fields());
            let model = self.model_in(schema)?;
            let mut content = values.apply(&Content::blank(model), model, schema)?;
            content.take_defaults(model, &given);

            self.cx.authorship.expect(id, &content, schema).await?;
            let created = records::create(&env, model, &id.into(), &content).await?;
            self.cx.authorship.follow(&created, None, schema).await?;
            self.cx.report(&self.model, |update| update.created += 1);
            Ok(created.id.to_string())
        };
        self.cx.step(what, create).await
    }

    /// Publishes the current version of a record, with any draft that was pending.
    ///
    /// A resumed migration stops instead, if someone else has saved the record since it began.
    pub async fn publish(&self, id: &str) -> Result<()> {
        let publish = async |_: &str| {
            let env = self.cx.current().await?;
            let Some(record) = self.require(&env, id).await? else { return Ok(()) };
            if record.status == Status::Published {
                return Ok(());
            }
            let is_ours = self.cx.authorship.follow(&record, None, &env.schema).await?;
            if is_ours && records::publish_as_read(&env, &record).await? {
                return Ok(());
            }
            let reason = format!(
                "record {id} was not published, since it may have a save that this migration did \
                 not make; review and publish it yourself, or pass --skip-record {id}"
            );
            Err(Cause::EditedSince.because(reason).into())
        };
        self.cx.step(json!(["publish", self.model, id]), publish).await
    }

    pub(super) fn model_in<'s>(
        &self,
        schema: &'s cma::Schema,
    ) -> migration::Result<&'s cma::Model> {
        let model = find_model(schema, &self.model)?;
        if model.is_block {
            let problem = format!("`{}` is a block model", self.model);
            mismatch(problem, "work on the records that hold its blocks")?
        }
        Ok(model)
    }

    /// The record `id`, which must exist; `None` if the user has set it aside.
    pub(super) async fn require(
        &self,
        env: &Workspace,
        id: &str,
    ) -> migration::Result<Option<Stored>> {
        if self.cx.env.decisions.skip.contains(id) {
            return Ok(None);
        }
        let missing = || {
            Cause::Refused.because(format!(
                "`{}` has no record `{id}`; correct the migration, or pass --skip-record {id}",
                self.model
            ))
        };
        Ok(Some(self.load(env, id).await?.ok_or_else(missing)?))
    }

    async fn load(&self, env: &Workspace, id: &str) -> migration::Result<Option<Stored>> {
        let model = self.model_in(&env.schema)?;
        // Anything else is no id, and might read as another endpoint.
        if id.is_empty() || !id.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_".contains(&b)) {
            return Ok(None);
        }
        Ok(env.records.load(&id.into()).await?.filter(|record| record.model == model.id))
    }
}
