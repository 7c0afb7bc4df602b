//! `GET /items`.
//!
//! One model in order of id is a slice of what is stored, and `filter[ids]` is a look-up each.
//! Any other listing reads all the records that it might contain.

use std::{borrow::Cow, collections::BTreeSet, sync::Arc};

use serde_json::{Value, json};

use super::{
    filter::{self, Condition, Order, Test},
    items::{record_or_block, version_asked},
    route::{Route, Scope},
};
use crate::mock::{
    rules::Grant,
    state::{Environment, FieldType, Key, Model, Project, Record, View, Which},
    wire::{ApiError, Id, Json, Page, Reply, Request, Result},
};

pub(super) const ROUTES: &[Route] = &[Route::project("GET /items", list).scope(Scope::Content)];

const MAX_NESTED_PAGE: usize = 30;

type ReadMeta = fn(&Record, Which) -> Value;
const META: [(&str, ReadMeta); 14] = [
    ("id", |record, _| json!(record.id)),
    ("_status", |record, _| record.status().into()),
    ("_is_valid", |record, which| record.version(which).is_some_and(|v| v.is_valid).into()),
    ("_created_at", |record, _| json!(record.created_at)),
    ("_updated_at", |record, _| json!(record.updated_at)),
    ("_published_at", |record, _| json!(record.published_at)),
    ("_first_published_at", |record, _| json!(record.first_published_at)),
    ("_publication_scheduled_at", |record, _| json!(record.publication.as_ref().map(|s| &s.at))),
    ("_unpublishing_scheduled_at", |record, _| json!(record.unpublishing.as_ref().map(|s| &s.at))),
    ("_stage", |record, _| json!(record.stage)),
    ("position", |record, _| record.position.into()),
    ("parent", |record, _| json!(record.parent)),
    ("parent_id", |record, _| json!(record.parent)),
    // Every match of a search is as good as another.
    ("_rank", |_, _| Value::Null),
];

fn list(project: &mut Project, request: &Request) -> Result {
    let env = project.environments.get(&request.environment).ok_or_else(ApiError::not_found)?;
    let listing = Listing::new(env, request)?;
    let (page, nested) = (page(env, request)?, request.query.flag("nested"));
    let (conditions, orders) =
        (filter::conditions(&request.query)?, filter::orders(&request.query)?);
    if !orders.is_empty() && listing.only_model().is_none() {
        return Err(ApiError::invalid_params("order_by needs filter[type] with one model"));
    }
    let mut names = conditions.iter().map(|c| c.name).chain(orders.iter().map(|order| order.name));
    names.try_for_each(|name| listing.check_property(name))?;

    let mut records = listing.candidates(request.query.list("filter[ids]"))?;
    if let Some(grant) = Grant::of(&project.collections, request) {
        records.to_mut().retain(|record| grant.reads(env, record));
    }
    if !conditions.is_empty() {
        let holders = conditions.iter().find_map(|condition| listing.holders(condition));
        let holds = |record: &Arc<Record>| {
            // The index knows nothing of a live version that is not the current one.
            let may_hold =
                |ids: &BTreeSet<_>| ids.contains(&record.id) || record.status() == "updated";
            holders.as_ref().is_none_or(may_hold)
                && conditions.iter().all(|c| c.holds_for(&listing.property(record, c.name)))
        };
        records.to_mut().retain(holds);
    }
    if let Some(words) = request.query.get("filter[query]") {
        records.to_mut().retain(|record| {
            let content = record.version(listing.which).map(|version| version.content.load());
            let cells = content.iter().flat_map(|content| content.all_cells());
            filter::mentions(&cells.map(|cell| cell.datum.value()).collect(), words)
        });
    }
    if request.query.flag("filter[only_valid]") {
        records.to_mut().retain(|record| record.version(listing.which).is_some_and(|v| v.is_valid));
    }
    let in_order = page.limit == 0 || orders.first().is_some_and(Order::is_by_id);
    if !in_order {
        records = listing.sorted(records.into_owned(), &orders).into();
    }
    let view = View::new(env, nested);
    let shown = page
        .of(&records)
        .filter_map(|record| Some(view.record(record, record.version(listing.which)?)));
    Ok(Reply::page(shown, records.len()))
}

fn page(env: &Environment, request: &Request) -> Result<Page> {
    let page = request.query.page(30, 500)?;
    if !request.query.flag("nested") || page.limit <= MAX_NESTED_PAGE {
        Ok(page)
    } else if env.switches().refuse_oversized_nested_page {
        Err(ApiError::invalid_params(format!(
            "with nested=true, page[limit] is at most {MAX_NESTED_PAGE}"
        )))
    } else {
        Ok(Page { limit: MAX_NESTED_PAGE, ..page })
    }
}

struct Listing<'a> {
    env: &'a Environment,
    which: Which,
    /// What `filter[type]` names.
    models: Option<Vec<&'a Model>>,
    /// The locale in which localized fields are filtered and sorted.
    locale: Option<Id>,
}

impl<'a> Listing<'a> {
    fn new(env: &'a Environment, request: &Request) -> Result<Self> {
        let model = |name: &str| {
            env.schema
                .model_named(name)
                .map_err(|_| ApiError::invalid_params(format!("no model {name}")))
        };
        let models =
            request.query.list("filter[type]").map(|names| names.into_iter().map(model).collect());
        let default = if env.site.opted_into("improved_items_listing") {
            Which::Current
        } else {
            Which::Published
        };
        Ok(Self {
            env,
            which: version_asked(request)?.unwrap_or(default),
            models: models.transpose()?,
            locale: request.query.get("locale").map(Id::from).or(env
                .site
                .locales()
                .into_iter()
                .next()),
        })
    }

    fn only_model(&self) -> Option<&'a Model> {
        match self.models.as_deref()? {
            &[model] => Some(model),
            _ => None,
        }
    }

    /// Every record and block that the listing may contain, in order of id.
    fn candidates(&self, ids: Option<Vec<&str>>) -> Result<Cow<'a, [Arc<Record>]>> {
        let Self { env, which, .. } = *self;
        let mut records: Vec<_> = match (ids, self.only_model()) {
            (Some(_), _) if self.models.is_some() => {
                return Err(ApiError::invalid_params(
                    "filter[ids] cannot be combined with filter[type]",
                ));
            }
            (Some(ids), _) => BTreeSet::from_iter(ids)
                .into_iter()
                .filter_map(|id| record_or_block(env, id, which).map(Arc::new))
                .collect(),
            (None, Some(model)) if !model.attributes.modular_block => {
                return Ok(env.records.of_model(&model.id, which).into());
            }
            (None, _) => {
                let named = self.models.as_deref();
                let is_listed =
                    |r: &Arc<Record>| named.is_none_or(|all| all.iter().any(|m| m.id == r.model));
                let has_blocks =
                    named.is_none_or(|all| all.iter().any(|model| model.attributes.modular_block));
                let owners = env.records.all().filter(|_| has_blocks);
                let blocks = owners.flat_map(|owner| owner.blocks_as_records(which)).map(Arc::new);
                env.records.all().cloned().chain(blocks).filter(is_listed).collect()
            }
        };
        records.retain(|record| record.version(which).is_some());
        records.sort_by(|a, b| a.id.cmp(&b.id));
        Ok(records.into())
    }

    /// The records whose current version meets `condition`, if the index can tell without their content.
    fn holders(&self, condition: &Condition) -> Option<BTreeSet<Id>> {
        let model = self.only_model().filter(|model| !model.attributes.modular_block)?;
        let is_meta = META.iter().any(|(meta, _)| *meta == condition.name);
        let field = model.field_keyed(condition.name).filter(|_| !is_meta)?;
        let (Test::HasExactly(operands), FieldType::String | FieldType::Slug) =
            (&condition.test, field.kind())
        else {
            return None;
        };
        let text = Json::from(*operands.first().filter(|text| !text.trim().is_empty())?);
        let locale = self.locale.clone().filter(|_| field.attributes.localized);
        let key = Key::Value(field.id.clone(), locale, text.as_str().into());
        Some(self.env.records.with(key).map(|record| record.id.clone()).collect())
    }

    fn check_property(&self, name: &str) -> Result<()> {
        let is_field = self.only_model().is_some_and(|model| model.field_keyed(name).is_some());
        if is_field || META.iter().any(|(meta, _)| *meta == name) {
            Ok(())
        } else {
            Err(ApiError::invalid_params(format!(
                "{name} is not a meta field, or a field of the one model in filter[type]"
            )))
        }
    }

    fn property(&self, record: &Record, name: &str) -> Value {
        let of_field = || {
            let field = self.only_model()?.field_keyed(name)?;
            let locale = self.locale.as_ref().filter(|_| field.attributes.localized);
            Some(record.version(self.which)?.content.load().get(&field.id, locale)?.value())
        };
        let meta = META.iter().find(|(meta, _)| *meta == name);
        meta.map(|(_, read)| read(record, self.which)).or_else(of_field).unwrap_or_default()
    }

    /// With no order asked for, the last updated comes first: the order that writes disturb most.
    fn sorted(&self, mut records: Vec<Arc<Record>>, orders: &[Order]) -> Vec<Arc<Record>> {
        if orders.is_empty() {
            records.sort_by_key(|record| std::cmp::Reverse(record.updated_at.millis()));
            return records;
        }
        filter::sorted(records, orders, |record, name| self.property(record, name))
    }
}
