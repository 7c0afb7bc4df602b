//! What roles and access tokens have that other plain collections do not.

use serde::Deserialize;
use serde_json::{Value, json};

use crate::mock::{
    state::{DEFAULT_TOKEN, Entry, Permissions, Project, ROLE, TOKEN},
    wire::{
        ApiError, Id, Request, Result,
        Shape::{self, Bool, Filled, List, Nullable, Object, OneOf},
        shape::{Keys, MAYBE_TEXT},
    },
};

pub(super) const ATTRIBUTES: Keys = &[
    ("name", Filled),
    ("environments_access?", OneOf(&["all", "primary_only", "sandbox_only", "none"])),
    ("positive_item_type_permissions?", List(&Object(RECORD_RULE))),
    ("negative_item_type_permissions?", List(&Object(RECORD_RULE))),
    ("positive_upload_permissions?", List(&Object(UPLOAD_RULE))),
    ("negative_upload_permissions?", List(&Object(UPLOAD_RULE))),
    ("positive_build_trigger_permissions?", List(&Object(TRIGGER_RULE))),
    ("negative_build_trigger_permissions?", List(&Object(TRIGGER_RULE))),
    ("positive_search_index_permissions?", List(&Object(INDEX_RULE))),
    ("negative_search_index_permissions?", List(&Object(INDEX_RULE))),
    ("can_access_audit_log?", Bool),
    ("can_access_build_events_log?", Bool),
    ("can_access_search_index_events_log?", Bool),
    ("can_edit_environment?", Bool),
    ("can_edit_favicon?", Bool),
    ("can_edit_schema?", Bool),
    ("can_edit_site?", Bool),
    ("can_manage_access_tokens?", Bool),
    ("can_manage_build_triggers?", Bool),
    ("can_manage_environments?", Bool),
    ("can_manage_menu?", Bool),
    ("can_manage_search_indexes?", Bool),
    ("can_manage_shared_filters?", Bool),
    ("can_manage_sso?", Bool),
    ("can_manage_upload_collections?", Bool),
    ("can_manage_users?", Bool),
    ("can_manage_webhooks?", Bool),
    ("can_manage_workflows?", Bool),
    ("can_perform_site_search?", Bool),
    ("can_promote_environments?", Bool),
];
const ON_CREATOR: (&str, Shape) = ("on_creator?", Nullable(&OneOf(&["anyone", "self", "role"])));
const LOCALIZATION_SCOPE: (&str, Shape) =
    ("localization_scope?", Nullable(&OneOf(&["all", "localized", "not_localized"])));
const RECORD_RULE: Keys = &[
    ("environment", Filled),
    ("action", Filled),
    ("item_type?", MAYBE_TEXT),
    ("workflow?", MAYBE_TEXT),
    ("on_stage?", MAYBE_TEXT),
    ("to_stage?", MAYBE_TEXT),
    ("locale?", MAYBE_TEXT),
    ON_CREATOR,
    LOCALIZATION_SCOPE,
];
const UPLOAD_RULE: Keys = &[
    ("environment", Filled),
    ("action", Filled),
    ("upload_collection?", MAYBE_TEXT),
    ("move_to_upload_collection?", MAYBE_TEXT),
    ("locale?", MAYBE_TEXT),
    ON_CREATOR,
    LOCALIZATION_SCOPE,
];
const TRIGGER_RULE: Keys = &[("build_trigger?", MAYBE_TEXT)];
const INDEX_RULE: Keys = &[("search_index?", MAYBE_TEXT)];

/// A role with no rules, and every ability granted or none.
pub(super) fn attributes(granted: bool) -> Value {
    let mut attributes = json!({ "environments_access": "all" });
    for (key, shape) in ATTRIBUTES {
        match shape {
            Bool => attributes[key.trim_end_matches('?')] = granted.into(),
            List(_) => attributes[key.trim_end_matches('?')] = json!([]),
            _ => {}
        }
    }
    attributes
}

/// A list of rules about records or uploads is replaced only together with its opposite.
pub(super) fn settle(role: &mut Entry, old: Option<&Entry>, request: &Request) -> Result<()> {
    for kind in ["item_type", "upload"] {
        let lists = ["positive", "negative"].map(|sign| format!("{sign}_{kind}_permissions"));
        let [positive, negative] = lists.each_ref().map(|list| request.attributes().get(list));
        if old.is_some() && positive.is_some() != negative.is_some() {
            return Err(ApiError::invalid_value(&lists[0], "send it with the negative list"));
        }
    }
    if request.attributes().is_object() {
        Permissions::deserialize(request.attributes())?;
    }
    spell_out_rules(role);
    Ok(())
}

/// A rule shows every key of its kind, with null for what it does not restrict.
fn spell_out_rules(role: &mut Entry) {
    for (list, shape) in ATTRIBUTES {
        let List(Object(keys)) = shape else { continue };
        let rules = role.attributes.get_mut(list.trim_end_matches('?'));
        let rules = rules.and_then(Value::as_array_mut).into_iter().flatten();
        for rule in rules.filter_map(Value::as_object_mut) {
            for (key, _) in *keys {
                rule.entry(key.trim_end_matches('?')).or_insert(Value::Null);
            }
        }
    }
}

pub(super) fn secret() -> String {
    format!("{:030x}", fastrand::u128(..) >> 8)
}

pub(super) fn token_defaults() -> Value {
    json!({
        "token": secret(), "hardcoded_type": null,
        "last_cma_access": "never", "last_cda_access": "never",
    })
}

/// The role that the default token shows. It may do everything, whatever this says.
pub(super) fn default_role(project: &Project) -> Entry {
    let locales = project.default_locales.as_deref();
    full_role(project, (DEFAULT_TOKEN.into(), "Admin"), true, locales)
}

/// Gives a new project the two roles and the read-only token that a real one starts with.
pub(in crate::mock) fn add_built_in(project: &mut Project) {
    let editor = full_role(project, ("2".into(), "Editor"), false, None);
    let mut reader = Entry::new("2".into(), token_defaults());
    reader.attributes["name"] = "Read-only API token".into();
    reader.attributes["hardcoded_type"] = "readonly".into();
    for (api, is_open) in [("cda", true), ("cda_preview", true), ("cma", false)] {
        reader.attributes[format!("can_access_{api}")] = is_open.into();
    }
    for (kind, entry) in [(ROLE, default_role(project)), (ROLE, editor), (TOKEN, reader)] {
        project.collections.put(kind, entry);
    }
}

/// A role that may do anything to uploads, and to records in `locales` or in all.
fn full_role(
    project: &Project,
    (id, name): (Id, &str),
    has_abilities: bool,
    locales: Option<&[Id]>,
) -> Entry {
    let (mut records, mut uploads) = (Vec::new(), Vec::new());
    for environment in project.environments.keys() {
        let rule = |action: &str, locale: Option<&Id>| {
            let scope = if locale.is_some() { "localized" } else { "all" };
            json!({
                "environment": environment, "action": action, "on_creator": "anyone",
                "localization_scope": scope, "locale": locale,
            })
        };
        let in_locale = |locale| ["create", "update", "publish"].map(|it| rule(it, Some(locale)));
        match locales {
            None => records.push(rule("all", None)),
            Some(locales) => records.extend(locales.iter().flat_map(in_locale)),
        }
        uploads.push(rule("all", None));
    }
    let mut role = Entry::new(id, attributes(has_abilities));
    role.attributes["name"] = name.into();
    role.attributes["positive_item_type_permissions"] = records.into();
    role.attributes["positive_upload_permissions"] = uploads.into();
    if has_abilities {
        role.attributes["positive_build_trigger_permissions"] = json!([{ "build_trigger": null }]);
    }
    spell_out_rules(&mut role);
    role
}
