//! Which settings of the old field the new one gets, and which it cannot have.

use futures::TryStreamExt;
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::{
    api::cma::{Field, FieldSettings, RecordId},
    engine::{
        conversion::{
            error::Result,
            location::{FieldPair, ValueLocation},
            pass::Job,
        },
        records::{Workspace, is_blank},
    },
};

/// Validators that mean the same on Structured Text, or become its list of blocks.
const CARRIED: [&str; 3] = ["required", "length", "rich_text_blocks"];

/// Editors that come with DatoCMS. Any other is a plugin's.
const BUILT_IN: [&str; 5] = ["markdown", "wysiwyg", "textarea", "json", "rich_text"];

/// Content Link and deep filtering, where they are not at their defaults.
pub(super) fn switches(old: &FieldSettings) -> FieldSettings {
    FieldSettings {
        content_link_enabled: old.content_link_enabled.filter(|enabled| !enabled),
        deep_filtering_enabled: old.deep_filtering_enabled.filter(|enabled| *enabled),
        ..FieldSettings::default()
    }
}

pub(super) fn warn_of_dropped(env: &Workspace, job: &Job, old: &Field) {
    let validators = old.validators.keys().filter(|name| !CARRIED.contains(&name.as_str()));
    let mut dropped: Vec<_> = validators.map(|name| format!("the validator `{name}`")).collect();
    dropped.extend((!is_blank(&old.default_value)).then(|| "a `default_value`".to_owned()));
    if let Some(appearance) = &old.appearance {
        if !BUILT_IN.contains(&appearance.editor.as_str()) {
            dropped.push(format!("the editor of the plugin `{}`", appearance.editor));
        }
        let set = appearance.parameters.iter().filter(|(_, value)| !is_blank(value));
        dropped.extend(set.map(|(name, _)| format!("the editor's parameter `{name}`")));
        let plugins = appearance.addons.iter().map(|addon| addon["id"].as_str().unwrap_or("?"));
        dropped.extend(plugins.map(|id| format!("the plugin `{id}` among its `addons`")));
    }
    let unknown = old.unknown.iter().filter(|(_, value)| !value.is_null());
    dropped.extend(unknown.map(|(name, _)| format!("`{name}`, which runner does not know")));
    if !dropped.is_empty() {
        let (name, dropped) = (job.conversion.name(), dropped.join("; "));
        env.events
            .warn(format!("`{name}` has settings that the new field will not have: {dropped}"));
    }
}

/// Comes last, because `required` and `length` would make any record that is behind invalid.
pub(super) async fn add_validators(env: &Workspace, job: &Job, old: &FieldSettings) -> Result<()> {
    let of_old = |name| old.validators.as_ref()?.get(name);
    let (required, length) = (of_old("required"), of_old("length"));
    if required.is_none() && length.is_none() {
        return Ok(());
    }

    let Some(new) = job.state.new_field(&env.schema) else { return Ok(()) };
    let mut validators = new.validators.clone();
    validators.extend(required.map(|required| ("required".to_owned(), required.clone())));
    if let Some(length) = length {
        match first_misfit(env, job, new, Length::deserialize(length).ok()).await? {
            None => drop(validators.insert("length".to_owned(), length.clone())),
            Some(record) => env.events.warn(format!(
                "`{}` loses the validator `length`: it now counts text without markup, and would \
                 make record {record} invalid",
                job.conversion.name()
            )),
        }
    }
    set_validators(env, new, validators).await.map(drop)
}

/// A record with a value in `new` that is out of `bounds`.
async fn first_misfit(
    env: &Workspace,
    job: &Job,
    new: &Field,
    bounds: Option<Length>,
) -> Result<Option<RecordId>> {
    let model = env.model(&new.model)?;
    let fields = FieldPair { model, old: "", new: &new.api_key, localized: new.localized };
    let owners = job.owners(&env.schema);
    let mut all = std::pin::pin!(env.records.scan(&owners));
    while let Some(record) = all.try_next().await? {
        let owner = env.model(&record.model)?;
        let fits = record.versions().all(|(_, content)| {
            let fits = |at: &ValueLocation| {
                bounds.is_some_and(|it| it.admits(at.get(content, fields.new)))
            };
            fields.locations(owner, content).iter().all(fits)
        });
        if !fits {
            return Ok(Some(record.id));
        }
    }
    Ok(None)
}

/// Sends no request if the field has those validators.
pub(in crate::engine::conversion) async fn set_validators(
    env: &Workspace,
    field: &Field,
    validators: Map<String, Value>,
) -> Result<Field> {
    if validators == field.validators {
        return Ok(field.clone());
    }
    let settings = FieldSettings { validators: Some(validators), ..FieldSettings::default() };
    Ok(env.client.update_field(&field.id, &settings).await?)
}

pub(in crate::engine::conversion) fn without(
    validators: &Map<String, Value>,
    names: &[&str],
) -> Map<String, Value> {
    let mut validators = validators.clone();
    validators.retain(|name, _| !names.contains(&name.as_str()));
    validators
}

#[derive(Clone, Copy, Deserialize)]
struct Length {
    min: Option<usize>,
    max: Option<usize>,
    eq: Option<usize>,
}

impl Length {
    /// Whether a value is within the bounds, however the API counts the breaks between its nodes.
    fn admits(self, value: &Value) -> bool {
        let (mut characters, mut breaks) = (0, 0);
        let mut nodes = vec![&value["document"]];
        while let Some(node) = nodes.pop() {
            let text = node["value"].as_str().or(node["code"].as_str());
            characters += text.map_or(0, |text| text.chars().count());
            breaks += usize::from(matches!(
                node["type"].as_str(),
                Some("paragraph" | "heading" | "code")
            ));
            nodes.extend(node["children"].as_array().into_iter().flatten());
        }
        is_blank(value)
            || (self.min.or(self.eq).is_none_or(|min| characters >= min)
                && self
                    .max
                    .or(self.eq)
                    .is_none_or(|max| characters + breaks.saturating_sub(1) <= max))
    }
}
