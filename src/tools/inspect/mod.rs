//! Surveys a project for fields that could become Structured Text, and drafts their migrations.
//!
//! Each record is read once, with GETs only, and leaves nothing behind but counts and a sample of
//! addresses. So what can be settled only at the end, such as a field's format, is counted under
//! every answer. Then the models that have a slug are listed, if links may name their records.

mod addresses;
mod blocks;
mod candidate;
mod census;
mod draft;
mod format;
mod gather;
mod markup;
mod old_site;
mod pairs;
mod permalinks;
mod propose;
mod prose;
pub(crate) mod text;

use std::pin::pin;

use futures::TryStreamExt;

use self::{addresses::Target, gather::Gatherer, old_site::OldSite, permalinks::Slugs};
pub(crate) use self::{candidate::Candidate, draft::toml};
use crate::{
    api::cma::{Client, Field, FieldType, Limits, Model, Schema},
    engine::{
        conversion::{Conversion, Error, Mismatch, find_field, find_model, mismatch},
        records::Reader,
    },
    support::events::{Event, Events},
};

/// A conversion that the migrations folder has already.
pub(crate) struct Existing {
    pub(crate) file: String,
    pub(crate) conversion: Conversion,
}

/// Surveys the field named `only`, or every one, and lists them in the order to convert them in.
pub(crate) async fn run(
    client: &Client,
    limits: Limits,
    only: Option<&str>,
    existing: &[Existing],
    events: &Events,
) -> Result<Vec<Candidate>, Error> {
    let client = client.read_only();
    let reader = Reader::new(&client, client.schema().await?);
    let schema = &reader.schema;
    let fields = match only {
        Some(name) => vec![named_field(schema, name)?],
        None => convertible_fields(schema),
    };
    let own = blocks::Own::new(schema, existing);
    let mut gatherers: Vec<_> =
        fields.into_iter().map(|(model, field)| Gatherer::new(model, field, &own)).collect();

    let is_needed = |model: &&Model| gatherers.iter().any(|gatherer| gatherer.is_in(model));
    let owners: Vec<_> = schema.models.iter().filter(is_needed).collect();
    events.step("inspect", Some(reader.count(&owners).await?));
    let mut records = pin!(reader.scan(&owners));
    while let Some(record) = records.try_next().await? {
        let owner = reader.model(&record.model)?;
        for gatherer in gatherers.iter_mut().filter(|gatherer| gatherer.is_in(owner)) {
            gatherer.add(owner, &record, limits);
        }
        events.emit(Event::Advanced);
    }

    let mut candidates: Vec<_> = gatherers.into_iter().map(Gatherer::finish).collect();
    let pages = candidates.iter().flat_map(|it| it.census.addresses.of(Target::Page));
    let slugs = Slugs::read(&client, schema, pages.map(|(page, _)| page).collect()).await?;
    let written = existing.iter().map(|file| &file.conversion);
    let mut sites: Vec<_> =
        written.filter_map(|it| Some((it.clone(), it.site_url.clone()?))).collect();
    for candidate in &mut candidates {
        candidate.old_site = OldSite::find(&candidate.census.addresses, &slugs);
        sites.extend(candidate.old_site.url.clone().map(|url| (candidate.conversion.clone(), url)));
    }
    candidates.iter_mut().for_each(|candidate| candidate.place_relative_images(&sites));
    propose::complete(&mut candidates, &own, existing, only.is_some());
    Ok(candidates)
}

fn is_convertible(field: &Field) -> bool {
    matches!(field.kind, FieldType::Text | FieldType::RichText)
}

/// Fields inside blocks come before the fields that hold those blocks.
fn convertible_fields(schema: &Schema) -> Vec<(&Model, &Field)> {
    let mut models: Vec<_> = schema.models.iter().collect();
    models.sort_by_cached_key(|model| std::cmp::Reverse(schema.holders(model).len()));
    let fields = models.into_iter().flat_map(|model| model.fields.iter().map(move |f| (model, f)));
    fields.filter(|(_, field)| is_convertible(field)).collect()
}

fn named_field<'a>(schema: &'a Schema, name: &str) -> Result<(&'a Model, &'a Field), Mismatch> {
    let Some((model, field)) = name.split_once('.') else {
        let help = "write the two API keys as MODEL.FIELD, such as article.body";
        return mismatch(format!("`{name}` does not name a field"), help);
    };
    let model = find_model(schema, model)?;
    let field = find_field(model, field)?;
    if !is_convertible(field) {
        let problem = format!("`{name}` is a {} field, which cannot be converted", field.kind);
        return mismatch(problem, "`runner inspect` lists the fields that can");
    }
    Ok((model, field))
}
