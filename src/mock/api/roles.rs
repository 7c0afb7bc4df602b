//! Roles, access tokens, and what a token is told about itself.

use serde_json::{Value, json};

use super::route::Route;
use crate::mock::state::{
    Access, Action, Creator, DEFAULT_TOKEN, LocalizationScope, Permissions, Project, Role, Rule,
    Token,
};
use crate::mock::wire::Shape::{self, Bool, Filled, List, Nullable, Object, OneOf};
use crate::mock::wire::shape::{Keys, MAYBE_TEXT, TO_MANY, TO_ONE_OR_NONE};
use crate::mock::wire::{ApiError, Id, Reply, Request, Result, id, merge, to_many, to_one};

pub(super) const ROUTES: &[Route] = &[
    Route::project("GET /users/me", me),
    Route::project("GET /roles", |Project { access, .. }, _| {
        Ok(Reply::list(access.roles.iter().map(|role| role_resource(access, role))))
    }),
    Route::project("GET /roles/*", |project, request| {
        let role = named(project, request)?;
        Ok(Reply::ok(role_resource(&project.access, &role)))
    }),
    Route::project("POST /roles", create).body(ROLE).needing(&["name"]),
    Route::project("PUT /roles/*", update).body(ROLE),
    Route::project("DELETE /roles/*", destroy),
    Route::project("GET /access_tokens", |project, _| {
        Ok(Reply::list(project.access.tokens.iter().map(token_resource)))
    }),
    Route::project("POST /access_tokens", create_token).body(TOKEN),
];

const ROLE: Shape = Object(&[
    ("type", OneOf(&["role"])),
    ("id?", Filled),
    ("attributes?", Object(ROLE_ATTRIBUTES)),
    ("relationships?", Object(&[("inherits_permissions_from?", TO_MANY)])),
]);
const ROLE_ATTRIBUTES: Keys = &[
    ("name?", Filled),
    ("environments_access?", OneOf(&["all", "primary_only", "sandbox_only", "none"])),
    ("positive_item_type_permissions?", List(&RECORD_RULE)),
    ("negative_item_type_permissions?", List(&RECORD_RULE)),
    ("positive_upload_permissions?", List(&UPLOAD_RULE)),
    ("negative_upload_permissions?", List(&UPLOAD_RULE)),
    ("can_access_audit_log?", Bool),
    ("can_access_build_events_log?", Bool),
    ("can_edit_environment?", Bool),
    ("can_edit_favicon?", Bool),
    ("can_edit_schema?", Bool),
    ("can_edit_site?", Bool),
    ("can_manage_access_tokens?", Bool),
    ("can_manage_build_triggers?", Bool),
    ("can_manage_environments?", Bool),
    ("can_manage_menu?", Bool),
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
const RECORD_RULE: Shape = Object(&[
    ("environment", Filled),
    ("action", Filled),
    ("item_type?", MAYBE_TEXT),
    ("workflow?", MAYBE_TEXT),
    ("on_stage?", MAYBE_TEXT),
    ("to_stage?", MAYBE_TEXT),
    ("locale?", MAYBE_TEXT),
    ON_CREATOR,
    LOCALIZATION_SCOPE,
]);
const UPLOAD_RULE: Shape = Object(&[
    ("environment", Filled),
    ("action", Filled),
    ("upload_collection?", MAYBE_TEXT),
    ("locale?", MAYBE_TEXT),
    ON_CREATOR,
    LOCALIZATION_SCOPE,
]);
const TOKEN: Shape = Object(&[
    ("type", OneOf(&["access_token"])),
    (
        "attributes",
        Object(&[
            ("name", Filled),
            ("can_access_cda", Bool),
            ("can_access_cda_preview", Bool),
            ("can_access_cma", Bool),
        ]),
    ),
    ("relationships", Object(&[("role", TO_ONE_OR_NONE)])),
]);

/// No rules, and every ability granted or none.
fn abilities(granted: bool) -> Permissions {
    let names = ROLE_ATTRIBUTES.iter().map(|(key, _)| key.trim_end_matches('?'));
    let names = names.filter(|name| name.starts_with("can_"));
    let abilities = names.map(|name| (name.to_owned(), granted)).collect();
    Permissions { abilities, ..Permissions::default() }
}

fn role_resource(access: &Access, role: &Role) -> Value {
    let mut attributes = permissions_resource(&role.permissions);
    attributes["name"] = role.name.as_str().into();
    let parents = to_many("role", role.inherits_from.iter().map(|id| &**id));
    json!({
        "id": role.id,
        "type": "role",
        "attributes": attributes,
        "relationships": { "inherits_permissions_from": parents },
        "meta": { "final_permissions": permissions_resource(&access.final_permissions(role)) },
    })
}

/// A rule about uploads is shown without the keys that only rules about records have.
fn permissions_resource(permissions: &Permissions) -> Value {
    let mut shown = json!(permissions);
    for list in ["positive_upload_permissions", "negative_upload_permissions"] {
        let rules = shown[list].as_array_mut().into_iter().flatten();
        for rule in rules.filter_map(Value::as_object_mut) {
            rule.retain(|key, _| {
                !["item_type", "workflow", "on_stage", "to_stage"].contains(&&**key)
            });
        }
    }
    shown
}

fn token_resource(token: &Token) -> Value {
    json!({
        "id": token.id,
        "type": "access_token",
        "attributes": token.attributes,
        "relationships": { "role": to_one("role", token.role.as_deref()) },
    })
}

fn me(project: &mut Project, request: &Request) -> Result {
    let access = &project.access;
    let (token, role) = match access.token(&request.token) {
        Some(token) => (token.clone(), token.role.as_ref().and_then(|id| access.role(id)).cloned()),
        None => (default_token(), Some(default_role(project))),
    };
    let reply = Reply::ok(token_resource(&token));
    let wants_role = request.query.list("include").is_some_and(|all| all.contains(&"role"));
    let role = role.map(|role| role_resource(access, &role));
    Ok(if wants_role { reply.including(role) } else { reply })
}

fn default_token() -> Token {
    Token {
        id: DEFAULT_TOKEN.into(),
        role: Some(DEFAULT_TOKEN.into()),
        attributes: json!({ "name": "Mock token", "hardcoded_type": null, "can_access_cma": true }),
    }
}

fn default_role(project: &Project) -> Role {
    let mut permissions = abilities(true);
    for environment in project.environments.keys() {
        let everything = Rule {
            environment: environment.clone(),
            on_creator: Some(Creator::Anyone),
            localization_scope: Some(LocalizationScope::All),
            ..Rule::default()
        };
        let in_locale = |locale: &Id| {
            [Action::Create, Action::Update, Action::Publish].map(|action| Rule {
                action,
                localization_scope: Some(LocalizationScope::Localized),
                locale: Some(locale.clone()),
                ..everything.clone()
            })
        };
        let rules = &mut permissions.positive_item_type_permissions;
        match &project.access.default_locales {
            None => rules.push(everything.clone()),
            Some(locales) => rules.extend(locales.iter().flat_map(in_locale)),
        }
        permissions.positive_upload_permissions.push(everything);
    }
    Role { id: DEFAULT_TOKEN.into(), name: "Admin".into(), permissions, inherits_from: Vec::new() }
}

/// A copy of a project has none of its roles, so there a missing one proves nothing.
fn named(project: &mut Project, request: &Request) -> Result<Role> {
    match project.access.role(request.id()) {
        Some(role) => Ok(role.clone()),
        None if project.imported.is_some() => Err(project.decline(request)),
        None => Err(ApiError::not_found()),
    }
}

fn create(project: &mut Project, request: &Request) -> Result {
    let (permissions, inherits_from) = (abilities(false), Vec::new());
    let blank = Role { id: id::random(), name: String::new(), permissions, inherits_from };
    save(&mut project.access, blank, request).map(Reply::created)
}

/// Each list of rules is replaced whole, and only together with its opposite.
fn update(project: &mut Project, request: &Request) -> Result {
    let role = named(project, request)?;
    for kind in ["item_type", "upload"] {
        let lists = ["positive", "negative"].map(|sign| format!("{sign}_{kind}_permissions"));
        let [positive, negative] = lists.each_ref().map(|list| request.attributes().get(list));
        if positive.is_some() != negative.is_some() {
            return Err(ApiError::invalid_value(&lists[0], "send it with the negative list"));
        }
    }
    save(&mut project.access, role, request).map(Reply::ok)
}

fn save(access: &mut Access, mut role: Role, request: &Request) -> Result<Value> {
    let mut changes = request.attributes().as_object().cloned().unwrap_or_default();
    if let Some(Value::String(name)) = changes.remove("name") {
        role.name = name;
    }
    role.permissions = merge(&role.permissions, &changes.into())?;
    if request.related("inherits_permissions_from").is_some() {
        role.inherits_from = request.batch("inherits_permissions_from").map(Id::from).collect();
    }
    if role.inherits_from.iter().any(|id| access.role(id).is_none()) {
        return Err(ApiError::invalid_value("inherits_permissions_from", "no such role"));
    }
    let saved = role_resource(access, &role);
    access.roles.retain(|old| old.id != role.id);
    access.roles.push(role);
    Ok(saved)
}

/// Tokens that had the role are left with none, and so with no permissions.
fn destroy(project: &mut Project, request: &Request) -> Result {
    let role = named(project, request)?;
    let access = &mut project.access;
    let last_seen = role_resource(access, &role);
    access.roles.retain(|other| other.id != role.id);
    access.roles.iter_mut().for_each(|other| other.inherits_from.retain(|id| *id != role.id));
    for token in &mut access.tokens {
        token.role.take_if(|id| *id == role.id);
    }
    Ok(Reply::ok(last_seen))
}

fn create_token(project: &mut Project, request: &Request) -> Result {
    let role = request.related("role").flatten();
    if role.is_some_and(|id| project.access.role(id).is_none()) {
        return Err(ApiError::invalid_value("role", "no such role"));
    }
    let secret = format!("{:030x}", fastrand::u128(..) >> 8);
    let attributes =
        merge(request.attributes(), &json!({ "token": secret, "hardcoded_type": null }))?;
    let token = Token { id: id::random(), role: role.map(Id::from), attributes };
    let created = Reply::created(token_resource(&token));
    project.access.tokens.push(token);
    Ok(created)
}
