//! What a fork copies of the schema, and what changes to fields do to the records that exist.

use serde_json::{Value, json};

use crate::{
    api::cma::{FieldSettings, FieldType},
    tools::doctor::probe::{
        bench::{Bench, State, by_locale, localized, members, named, paragraph, with},
        error::{Stop, Tried, require},
    },
};

/// No other probe writes a title as long as this, so none is held up by the validator.
const LONGEST_TITLE: usize = 40;

pub(super) async fn fork(bench: &Bench<'_>) -> Tried {
    let (source, fork) = (bench.source.schema().await?, &bench.forked);
    let has_locales = source.site.locales.iter().all(|it| fork.site.locales.contains(it));
    let has_fields = source.fields().all(|it| fork.fields().any(|copy| copy.id == it.id));
    if !(has_locales && has_fields) {
        let now =
            bench.source.environment(bench.source.environment_id().unwrap_or_default()).await?;
        if now.and_then(|it| it.meta.last_data_change_at) > Some(bench.sandbox.created()) {
            return Err(Stop::Unknown("the source has changed since the fork".to_owned()));
        }
    }
    require(has_locales, "the fork lacks a locale of its source")?;
    require(has_fields, "the fork lacks a field of its source")?;
    Ok(Vec::new())
}

pub(super) async fn validators(bench: &Bench<'_>) -> Tried {
    let (title, strict) = (bench.field_id("title")?, json!({ "length": { "max": LONGEST_TITLE } }));
    let set = async |validators: &Value| {
        let validators = Some(members(validators.clone()));
        let settings = FieldSettings { validators, ..FieldSettings::default() };
        bench.client.update_field(title, &settings).await.map(|field| field.validators)
    };
    let invalid = with(&bench.content("live"), &bench.title(&"x".repeat(LONGEST_TITLE)));
    let id = &bench.published(&invalid).await?.id;
    let before = set(&strict).await?;
    require(before.contains_key("length"), "a validator that was added is not there")?;
    bench.expect(id, State::Published(&invalid), "adding a validator that a record fails").await?;

    require(!set(&json!({})).await?.contains_key("length"), "a lifted validator is still there")?;
    let change = json!({ "body": by_locale(&bench.locales, "changed", Value::from) });
    bench.publish(&bench.save(&bench.current(id).await?, &change).await?).await?;
    require(set(&before.clone().into()).await? == before, "a validator came back changed")?;
    let changed = with(&invalid, &change);
    bench.expect(id, State::Published(&changed), "putting a validator back").await?;

    let refusal = bench.refusal_of(&bench.current(id).await?, &json!({ "notes": [] })).await?;
    Ok(vec![match refusal {
        Some(_) => "an invalid field blocks a save of any other",
        None => "an invalid field does not block a save of another",
    }])
}

pub(super) async fn swap(bench: &Bench<'_>) -> Tried {
    let (client, old) = (&bench.client, bench.field_id("body")?);
    let (live, draft) = (bench.content("live"), bench.content("draft"));
    let (published, pending) = (bench.published(&live).await?, bench.updated(&live, &draft).await?);
    let expect = async |live: &Value, draft: &Value, step| {
        bench.expect(&published.id, State::Published(live), step).await?;
        bench.expect(&pending.id, State::Updated { live, draft }, step).await
    };

    let none = json!({ "item_types": [] });
    let allowed = json!({ "structured_text_blocks": none, "structured_text_links": none });
    let settings = localized("new_body", FieldType::StructuredText);
    let settings = FieldSettings { validators: Some(members(allowed)), ..settings };
    let new = bench.add_field(&bench.page.id, settings).await?.id;
    expect(&live, &draft, "adding a field").await?;
    let observed = match bench.current(&pending.id).await?.attributes.get("new_body") {
        Some(Value::Object(locales)) if locales.is_empty() => "a new localized field reads {}",
        Some(Value::Object(_)) => "a new localized field reads null in each locale",
        _ => "a new localized field reads null",
    };

    let converted = |content: &Value, key: &str, word| {
        with(content, &json!({ key: by_locale(&bench.locales, word, paragraph) }))
    };
    for id in [&published.id, &pending.id] {
        let filled = converted(&live, "new_body", "live");
        bench.publish(&bench.save(&bench.current(id).await?, &filled).await?).await?;
    }
    bench.save(&bench.current(&pending.id).await?, &converted(&draft, "new_body", "draft")).await?;

    let (new_live, new_draft) =
        (converted(&live, "body", "live"), converted(&draft, "body", "draft"));
    let with_old = |new, old: &Value| with(new, &json!({ "old_body": old["body"] }));
    client.update_field(old, &named("old_body")).await?;
    client.update_field(&new, &named("body")).await?;
    expect(&with_old(&new_live, &live), &with_old(&new_draft, &draft), "renaming fields").await?;
    client.destroy_field_as_told(old).await?;
    expect(&new_live, &new_draft, "deleting the old field").await?;
    Ok(vec![observed])
}
