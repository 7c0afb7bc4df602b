//! Models and block models, and the whole schema read in one call.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::{
    api::cma::{
        Attributes, Client, Field, FieldId, FieldType, ModelId, Request, Result, Site, wire::to_one,
    },
    content::value::or_default,
};

/// How often one field is followed through being destroyed and made again.
const MOST_REMAKES: usize = 8;

/// The relationships by which a model points at one of its own fields.
const FIELD_REFERENCES: [&str; 6] = [
    "title_field",
    "excerpt_field",
    "image_preview_field",
    "presentation_title_field",
    "presentation_image_field",
    "ordering_field",
];

#[derive(Debug, Clone, Deserialize)]
#[serde(from = "ModelResource")]
pub(crate) struct Model {
    pub(crate) id: ModelId,
    pub(crate) api_key: String,
    pub(crate) name: String,
    pub(crate) is_block: bool,
    pub(crate) draft_mode: bool,
    /// Whether an invalid draft can be saved.
    pub(crate) draft_saving: bool,
    /// The date that its records are sorted by, such as `updated_at`.
    pub(crate) ordering_meta: Option<String>,
    /// Whether it is sortable or a tree, so that editors give each record its place.
    pub(crate) is_ordered_by_hand: bool,
    /// The id of its workflow.
    pub(crate) workflow: Option<String>,
    /// Field ids by relationship, such as `excerpt_field`.
    pub(crate) references: BTreeMap<&'static str, FieldId>,
    /// In order of position. Filled in by [`Client::schema`].
    pub(crate) fields: Vec<Field>,
}

#[derive(Deserialize)]
struct ModelResource {
    id: ModelId,
    attributes: ModelAttributes,
    #[serde(default)]
    relationships: Value,
}

#[derive(Deserialize)]
struct ModelAttributes {
    api_key: String,
    #[serde(default, deserialize_with = "or_default")]
    name: String,
    #[serde(default, deserialize_with = "or_default")]
    modular_block: bool,
    #[serde(default, deserialize_with = "or_default")]
    draft_mode_active: bool,
    #[serde(default, deserialize_with = "or_default")]
    draft_saving_active: bool,
    #[serde(default, deserialize_with = "or_default")]
    sortable: bool,
    #[serde(default, deserialize_with = "or_default")]
    tree: bool,
    ordering_meta: Option<String>,
}

impl From<ModelResource> for Model {
    fn from(ModelResource { id, attributes, relationships }: ModelResource) -> Self {
        let target = |key| Some((key, relationships[key]["data"]["id"].as_str()?.to_owned()));
        Self {
            id,
            api_key: attributes.api_key,
            name: attributes.name,
            is_block: attributes.modular_block,
            draft_mode: attributes.draft_mode_active,
            draft_saving: attributes.draft_saving_active,
            ordering_meta: attributes.ordering_meta,
            is_ordered_by_hand: attributes.sortable || attributes.tree,
            workflow: target("workflow").map(|(_, id)| id),
            references: FIELD_REFERENCES
                .into_iter()
                .filter_map(target)
                .map(|(key, id)| (key, id.into()))
                .collect(),
            fields: Vec::new(),
        }
    }
}

impl Model {
    pub(crate) fn field(&self, api_key: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.api_key == api_key)
    }

    pub(crate) fn field_by_id(&self, id: &FieldId) -> Option<&Field> {
        self.fields.iter().find(|field| field.id == *id)
    }

    pub(crate) fn has_unique_field(&self) -> bool {
        self.fields.iter().any(|field| field.has_validator("unique"))
    }

    /// Whether a record that was read without `nested` has block ids among its `attributes`.
    pub(crate) fn holds_blocks(&self, attributes: &Attributes) -> bool {
        self.fields.iter().any(|field| match (&field.kind, attributes.get(&field.api_key)) {
            (FieldType::RichText | FieldType::SingleBlock, Some(value)) => {
                contains(value, &Value::is_string)
            }
            (FieldType::StructuredText, Some(value)) => contains(value, &|node| {
                matches!(node["type"].as_str(), Some("block" | "inlineBlock"))
            }),
            _ => false,
        })
    }

    /// The relationships that point at `field`.
    pub(crate) fn references_to(&self, field: &Field) -> Vec<&'static str> {
        self.references.iter().filter(|(_, id)| **id == field.id).map(|(key, _)| *key).collect()
    }
}

fn contains(value: &Value, wanted: &impl Fn(&Value) -> bool) -> bool {
    let members = value.as_object().into_iter().flat_map(Map::values);
    let mut children = value.as_array().into_iter().flatten().chain(members);
    wanted(value) || children.any(|child| contains(child, wanted))
}

/// One environment's models and fields, as they were when read.
#[derive(Debug, Clone)]
pub(crate) struct Schema {
    pub(crate) site: Site,
    pub(crate) models: Vec<Model>,
}

impl Schema {
    pub(crate) fn model(&self, api_key: &str) -> Option<&Model> {
        self.models.iter().find(|model| model.api_key == api_key)
    }

    /// The models that hold content: no block models, and not the one with the key `ledger`.
    pub(crate) fn content_models(&self, ledger: &str) -> impl Iterator<Item = &Model> {
        self.models.iter().filter(move |model| !model.is_block && model.api_key != ledger)
    }

    pub(crate) fn model_by_id(&self, id: &str) -> Option<&Model> {
        self.models.iter().find(|model| model.id == id)
    }

    /// The models whose records are, or can hold at any depth, a `model`.
    pub(crate) fn owners<'a>(&'a self, model: &'a Model) -> Vec<&'a Model> {
        self.holders(model).into_iter().filter(|model| !model.is_block).collect()
    }

    /// `model`, and every model and block model that can hold it at any depth.
    pub(crate) fn holders<'a>(&'a self, model: &'a Model) -> Vec<&'a Model> {
        let mut found = vec![model];
        let mut next = 0;
        while let Some(&held) = found.get(next) {
            next += 1;
            for holder in &self.models {
                let holds = holder
                    .fields
                    .iter()
                    .flat_map(Field::block_models)
                    .any(|id| id == held.id.as_str());
                if holds && found.iter().all(|known| known.id != holder.id) {
                    found.push(holder);
                }
            }
        }
        found
    }

    pub(crate) fn fields(&self) -> impl Iterator<Item = &Field> {
        self.models.iter().flat_map(|model| &model.fields)
    }

    /// The field `id`, or else the one that a rollback has made in its place.
    pub(crate) fn field_or_successor(&self, id: &str) -> Option<&Field> {
        let ids = std::iter::successors(Some(FieldId::from(id)), |id| Some(id.successor()));
        ids.take(MOST_REMAKES).find_map(|id| self.fields().find(|field| field.id == id))
    }

    /// Whether some field lets editors add a `block`.
    pub(crate) fn uses_block(&self, block: &str) -> bool {
        self.fields().flat_map(Field::block_models).any(|id| id == block)
    }
}

#[derive(Deserialize)]
struct SiteWithSchema {
    data: Site,
    #[serde(default)]
    included: Vec<Included>,
}

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
enum Included {
    ItemType(Model),
    Field(Box<Field>),
    #[serde(other)]
    Other,
}

impl Client {
    pub(crate) async fn schema(&self) -> Result<Schema> {
        let request = Request::get(&["site"]).query("include", "item_types,item_types.fields");
        let SiteWithSchema { data: site, included } = self.send(request).await?;
        let (mut models, mut fields) = (Vec::new(), Vec::new());
        for resource in included {
            match resource {
                Included::ItemType(model) => models.push(model),
                Included::Field(field) => fields.push(*field),
                Included::Other => {}
            }
        }
        models.sort_by(|a, b| a.api_key.cmp(&b.api_key));
        fields.sort_by(|a, b| (a.position, &a.api_key).cmp(&(b.position, &b.api_key)));
        for field in fields {
            if let Some(model) = models.iter_mut().find(|model| model.id == field.model) {
                model.fields.push(field);
            }
        }
        Ok(Schema { site, models })
    }

    /// Creates a model or block model. The API gives a model an item in the editors' menu.
    pub(crate) async fn create_model(&self, id: &ModelId, attributes: Value) -> Result<Model> {
        let request = Request::post(&["item-types"])
            .data(json!({ "type": "item_type", "id": id, "attributes": attributes }));
        self.create(request, Request::get(&["item-types", id])).await
    }

    /// Points each of a model's `references` at a field, or at none.
    pub(crate) async fn point_references(
        &self,
        model: &ModelId,
        references: &[(&str, Option<&FieldId>)],
    ) -> Result<()> {
        self.update_model(model, json!({}), references).await
    }

    /// Sets some of a model's `attributes`, and points its `references`.
    pub(crate) async fn update_model(
        &self,
        model: &ModelId,
        attributes: Value,
        references: &[(&str, Option<&FieldId>)],
    ) -> Result<()> {
        let point = |&(key, field): &(&str, Option<&FieldId>)| {
            (key.to_owned(), to_one("field", field.map(FieldId::as_str)))
        };
        let relationships: Map<_, _> = references.iter().map(point).collect();
        let data = json!({
            "type": "item_type", "id": model,
            "attributes": attributes, "relationships": relationships,
        });
        self.send::<Value>(Request::put(&["item-types", model]).data(data).shown_in_place())
            .await
            .map(drop)
    }

    pub(crate) async fn destroy_model(&self, id: &ModelId) -> Result<()> {
        self.delete(Request::delete(&["item-types", id]).shown_in_place()).await
    }
}
