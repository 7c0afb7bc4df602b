//! What administrators do to the schema and to environments.

use crate::{
    editor::pick,
    history::{Place, SchemaChange},
    reading::{Field, Schema, View, all_words},
    support::*,
    world::{Event, World},
};

impl World {
    /// Does nothing if the change does not apply, or if the API refuses it.
    pub(crate) async fn change_schema(&mut self, place: Place, change: SchemaChange) {
        let api = self.api(place);
        let Some(schema) = Schema::read(&api).await else { return };
        let fields = |is_wanted: fn(&Field) -> bool| {
            Vec::from_iter(schema.fields.iter().filter(|field| is_wanted(field)))
        };
        let deed = match change {
            SchemaChange::RenameOtherField => self.rename_extra(&api, &schema).await,
            SchemaChange::AddFieldWithDefault => self.add_field(place, &schema).await,
            SchemaChange::DeleteConvertedField(number) => {
                let converted = fields(|field| field.is_structured_text() && !field.is_beside());
                self.delete_field(place, &schema, pick(&converted, number)).await
            }
            SchemaChange::DeleteFieldBeside(number) => {
                self.delete_field(place, &schema, pick(&fields(Field::is_beside), number)).await
            }
            SchemaChange::DeleteLabelOfBlocks => {
                self.delete_field(place, &schema, schema.shown("note.label")).await
            }
            SchemaChange::DeleteFlattenedModel => self.delete_passages(place, &schema).await,
        };
        if let Some(deed) = deed {
            self.tell(format!("In `{}`, an administrator {deed}.", self.name(place)));
        }
    }

    async fn rename_extra(&mut self, api: &Api, schema: &Schema) -> Option<String> {
        let field = schema.shown("post.extra")?;
        let key = format!("{}2", field.key);
        let change = json!({ "type": "field", "id": field.id, "attributes": { "api_key": key } });
        succeeds(api, "PUT", &format!("/fields/{}", field.id), change).await?;
        self.reached.insert(Event::ChangedOtherField);
        Some(format!("renames `post.{}` to `{key}`", field.key))
    }

    async fn add_field(&mut self, place: Place, schema: &Schema) -> Option<String> {
        let (api, word) = (self.api(place), self.author.word());
        let attributes = json!({
            "label": "Added", "api_key": "added", "field_type": "string", "default_value": word,
        });
        let field = json!({ "type": "field", "attributes": attributes });
        succeeds(&api, "POST", "/item-types/post/fields", field).await?;

        let records = schema.records(&api).await;
        for (id, belief) in &mut self.beliefs(place).records {
            if records.get(id).is_some_and(|record| record.model == "post") {
                belief.published.insert(word.clone());
                for version in belief.live.iter_mut().chain([&mut belief.current]) {
                    version.words.insert(("added".to_owned(), String::new()), vec![word.clone()]);
                }
            }
        }
        self.reached.insert(Event::ChangedOtherField);
        Some("adds `post.added` with a default".to_owned())
    }

    async fn delete_field(
        &mut self,
        place: Place,
        schema: &Schema,
        field: Option<&Field>,
    ) -> Option<String> {
        let (api, field) = (self.api(place), field?);
        let before = schema.records(&api).await;
        succeeds(&api, "DELETE", &format!("/fields/{}", field.id), Value::Null).await?;
        let schema_after = Schema::read(&api).await?;

        let beliefs = self.beliefs(place);
        let deleted = beliefs.deleted.entry(field.name()).or_default();
        for (id, after) in schema_after.records(&api).await {
            let before = &before[&id];
            let live = before.live.iter().zip(&after.live);
            for (was, is) in live.chain([(&before.current, &after.current)]) {
                deleted.extend(all_words(was).difference(&all_words(is)).cloned());
                let was_shown = schema.words(&after.model, was, View::Shown);
                let is_shown = schema_after.words(&after.model, is, View::Shown);
                let is_shown = Vec::from_iter(is_shown.into_values().flatten());
                deleted
                    .extend(was_shown.into_values().flatten().filter(|it| !is_shown.contains(it)));
            }
            // Its draft may be parked, with words in that field that no version shows.
            let Some(belief) = beliefs.records.get(&id) else { continue };
            let present = all_words(&after.current);
            let believed = belief.current.words.values().flatten().chain(&belief.current.beside);
            deleted.extend(believed.filter(|word| !present.contains(*word)).cloned());
        }
        self.reached.insert(Event::DeletedField);
        Some(format!("deletes `{}.{}`", field.model, field.key))
    }

    /// Once the posts show no passages any more, their block model looks unused.
    async fn delete_passages(&mut self, place: Place, schema: &Schema) -> Option<String> {
        schema.shown("post.parts").filter(|field| field.is_structured_text())?;
        let is_set_aside = self.has_reached(&[Event::SkippedRecord, Event::EditBeside]);
        (self.beliefs(place).is_at_rest && !is_set_aside).then_some(())?;
        let path = format!("/item-types/{}", schema.model_id("passage")?);
        succeeds(&self.api(place), "DELETE", &path, Value::Null).await?;
        self.reached.insert(Event::DeletedBlockModel);
        Some("deletes the block model `passage`".to_owned())
    }

    pub(crate) async fn rename_environment(&mut self, place: Place) {
        let old = self.name(place).to_owned();
        let new = format!("{old}-b");
        let path = format!("/environments/{old}/rename");
        let environment = json!({ "type": "environment", "id": new });
        if succeeds(&self.api, "PUT", &path, environment).await.is_none() {
            return;
        }
        self.tell(format!("An administrator renames `{old}` to `{new}`."));
        match &mut self.fork {
            Some(fork) if fork.name == old => fork.name = new,
            _ => self.primary_name = new,
        }
        self.reached.insert(Event::RenamedEnvironment);
    }
}

async fn succeeds(api: &Api, method: &str, path: &str, data: Value) -> Option<()> {
    (api.attempt(method, path, data).await.0 < 300).then_some(())
}
