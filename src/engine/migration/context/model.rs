//! Schema changes that a migration can make.
//!
//! Each can be repeated: a create has its step's id, and a rename or a removal that has
//! happened finds nothing to do.

use serde_json::{Value, json};

use super::{Context, Field, ModelSettings, Result, field::Wishes};
use crate::{
    api::cma::{Client, FieldSettings, Schema},
    engine::{
        conversion::{find_field, find_model, label_for, mismatch},
        migration,
    },
};

/// A model or block model.
///
/// ```
/// use datocms_runner::prelude::*;
///
/// pub async fn up(cx: &Context) -> Result<()> {
///     let quote = cx.create_block_model("quote", ModelSettings::new()).await?;
///     quote.add_field(Field::text("words").required()).await?;
///
///     let post = cx.model("post");
///     post.change_field("body", |body| body.allow_blocks(["quote"])).await?;
///     post.rename_field("name", "title").await?;
///     post.change(ModelSettings::new().title_field("title")).await
/// }
/// ```
#[derive(Clone)]
pub struct Model<'a> {
    cx: &'a Context,
    key: String,
}

impl Context {
    /// The model or block model with this API key.
    pub fn model(&self, key: &str) -> Model<'_> {
        Model { cx: self, key: key.to_owned() }
    }

    /// Creates a model, with no fields.
    pub async fn create_model(&self, key: &str, settings: ModelSettings) -> Result<Model<'_>> {
        self.model(key).create(false, settings).await
    }

    /// Creates a block model, with no fields.
    pub async fn create_block_model(
        &self,
        key: &str,
        settings: ModelSettings,
    ) -> Result<Model<'_>> {
        self.model(key).create(true, settings).await
    }
}

impl Model<'_> {
    async fn create(self, is_block: bool, settings: ModelSettings) -> Result<Self> {
        let key = &self.key;
        let mut attributes = json!({
            "api_key": key, "name": label_for(key),
            "modular_block": is_block, "draft_mode_active": !is_block,
        });
        settings.attributes.into_iter().for_each(|(name, value)| attributes[name] = value);
        let create = async |id: &str, _: &Schema| {
            if let Some(field) = settings.references.values().next() {
                let problem = format!("the new model `{key}` has no field `{field}` yet");
                mismatch(problem, "add the field, then name it with `change`")?
            }
            self.client().create_model(&id.into(), attributes.clone()).await?;
            Ok(())
        };
        self.step(format!("create model {key}"), attributes.clone(), create).await?;
        Ok(self)
    }

    /// Changes the model's settings.
    pub async fn change(&self, settings: ModelSettings) -> Result<()> {
        let ModelSettings { attributes, references } = settings;
        let change = async |_: &str, schema: &Schema| {
            let model = find_model(schema, &self.key)?;
            let mut targets = Vec::new();
            for (relationship, key) in &references {
                targets.push((*relationship, Some(&find_field(model, key)?.id)));
            }
            Ok(self.client().update_model(&model.id, json!(attributes), &targets).await?)
        };
        self.step(format!("change model {}", self.key), json!([attributes, references]), change)
            .await
    }

    /// Gives the model another API key, and returns it under that key.
    pub async fn rename(self, to: &str) -> Result<Self> {
        let rename = async |_: &str, schema: &Schema| {
            if schema.model(&self.key).is_some() || schema.model(to).is_none() {
                let model = find_model(schema, &self.key)?;
                self.client().update_model(&model.id, json!({ "api_key": to }), &[]).await?;
            }
            Ok(())
        };
        self.step(format!("rename model {} to {to}", self.key), Value::Null, rename).await?;
        Ok(self.cx.model(to))
    }

    /// Destroys the model with its records or blocks, if it exists. A rollback cannot undo this.
    pub async fn destroy(self) -> Result<()> {
        let destroy = async |_: &str, schema: &Schema| {
            if let Some(model) = schema.model(&self.key) {
                self.client().destroy_model(&model.id).await?;
            }
            Ok(())
        };
        self.step(format!("destroy model {}", self.key), Value::Null, destroy).await
    }

    /// Adds a field at the end.
    pub async fn add_field(&self, Field(wishes): Field) -> Result<()> {
        let add = async |id: &str, schema: &Schema| {
            let model = find_model(schema, &self.key)?;
            let settings = wishes.settings(None, model, schema)?;
            self.client().create_field(&model.id, &id.into(), &settings).await?;
            Ok(())
        };
        let key = wishes.key().unwrap_or_default();
        self.step(format!("add field {}.{key}", self.key), json!(wishes), add).await
    }

    /// Changes whatever `change` says about a field, and nothing else.
    pub async fn change_field(&self, key: &str, change: impl FnOnce(Field) -> Field) -> Result<()> {
        let Field(wishes) = change(Field(Wishes::default()));
        let change = async |_: &str, schema: &Schema| {
            let model = find_model(schema, &self.key)?;
            let field = find_field(model, key)?;
            let settings = wishes.settings(Some(field), model, schema)?;
            self.client().update_field(&field.id, &settings).await?;
            Ok(())
        };
        self.step(format!("change field {}.{key}", self.key), json!(wishes), change).await
    }

    /// Gives a field another API key. Its values and its label stay.
    pub async fn rename_field(&self, from: &str, to: &str) -> Result<()> {
        let rename = async |_: &str, schema: &Schema| {
            let model = find_model(schema, &self.key)?;
            if model.field(from).is_some() || model.field(to).is_none() {
                let key = FieldSettings { api_key: Some(to.into()), ..FieldSettings::default() };
                self.client().update_field(&find_field(model, from)?.id, &key).await?;
            }
            Ok(())
        };
        self.step(format!("rename field {}.{from} to {to}", self.key), Value::Null, rename).await
    }

    /// Destroys a field and its values, if it exists. A rollback cannot bring them back.
    pub async fn remove_field(&self, key: &str) -> Result<()> {
        let remove = async |_: &str, schema: &Schema| {
            if let Some(field) = find_model(schema, &self.key)?.field(key) {
                self.client().destroy_field_as_told(&field.id).await?;
            }
            Ok(())
        };
        self.step(format!("remove field {}.{key}", self.key), Value::Null, remove).await
    }

    fn client(&self) -> &Client {
        &self.cx.env.client
    }

    /// A step that is shown as `name`, and works on the schema as it is now.
    async fn step(
        &self,
        name: String,
        arguments: Value,
        work: impl AsyncFnOnce(&str, &Schema) -> migration::Result<()>,
    ) -> Result<()> {
        let what = json!([name, arguments]);
        let work = async |id: &str| {
            self.cx.env.events.step(name, None);
            let outcome = work(id, &self.client().schema().await?).await;
            self.cx.forget_schema();
            outcome
        };
        self.cx.step(what, work).await
    }
}
