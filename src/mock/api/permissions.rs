//! Holds a request to its token's role. A job is judged when it is submitted, and a bulk operation
//! is refused whole if any of its records is.

use super::{
    collections,
    items::{record_or_block, version_asked},
    route::{Route, Scope},
    versions,
};
use crate::mock::{
    rules::{Deed, Grant},
    state::{Action, Content, Environment, Project, Record, Which},
    wire::{ApiError, Id, Request, Result, strings},
};

pub(super) fn check(project: &Project, route: &Route, request: &Request) -> Result<()> {
    let Some(grant) = Grant::of(&project.collections, request) else { return Ok(()) };
    let path = Vec::from_iter(request.path.iter().map(String::as_str));
    let is_scoped = !matches!(route.scope, Scope::Anywhere | Scope::Project);
    let env = project.environments.get(&request.environment).filter(|_| is_scoped);
    let is_allowed = grant.reaches_the_api()
        && match path[..] {
            ["build-triggers", id, _] => grant.fires(id),
            _ => ability_needed(route, request, &path).is_none_or(|ability| grant.has(ability)),
        }
        && env.is_none_or(|env| {
            grant.enters(env.id == project.primary)
                && Judge { grant: &grant, env, request }.allows(&path)
        });
    if is_allowed { Ok(()) } else { Err(ApiError::new(401, "INSUFFICIENT_PERMISSIONS")) }
}

fn ability_needed(route: &Route, request: &Request, path: &[&str]) -> Option<&'static str> {
    if let Some(collection) = collections::at(request) {
        return (request.is_write() || collection.is_private).then_some(collection.ability);
    }
    match path {
        _ if !request.is_write() => None,
        ["environments", _, "promote"] | ["maintenance-mode", _] => {
            Some("can_promote_environments")
        }
        ["environments", ..] => Some("can_manage_environments"),
        ["site", ..] => Some("can_edit_environment"),
        _ => (route.scope == Scope::Schema).then_some("can_edit_schema"),
    }
}

/// Applies the rules about records to one request.
struct Judge<'a> {
    grant: &'a Grant<'a>,
    env: &'a Environment,
    request: &'a Request,
}

impl Judge<'_> {
    /// What does not exist is allowed here, so that its handler can say so.
    fn allows(&self, path: &[&str]) -> bool {
        let Self { env, request, .. } = *self;
        let on = |id: &str, operation: &str| {
            let which = version_asked(request).ok().flatten().unwrap_or(Which::Current);
            record_or_block(env, id, which).is_none_or(|record| self.allows_on(&record, operation))
        };
        match path {
            ["items"] if request.is_write() => {
                self.new_record().is_none_or(|record| self.allows_saving(&record, Action::Create))
            }
            ["items", "bulk", operation] => request.batch("items").all(|id| on(id, operation)),
            ["items", id] if request.method == "DELETE" => on(id, "destroy"),
            ["items", id] => on(id, "update"),
            ["items", id, operation] => on(id, operation),
            ["versions", id, ..] => {
                versions::locate(env, id).ok().is_none_or(|(record, _)| on(&record.id, "restore"))
            }
            _ => true,
        }
    }

    /// A record that cannot be read cannot be changed either.
    fn allows_on(&self, record: &Record, operation: &str) -> bool {
        let allows = |deed| self.grant.allows(self.env, record, deed);
        self.grant.reads(self.env, record)
            && match operation {
                _ if !self.request.is_write() || operation == "validate" => true,
                "update" => self.allows_saving(record, Action::Update),
                "restore" => self.allows_all_of(record, Action::Update),
                "destroy" => allows(Deed::Whole(Action::Delete)),
                "duplicate" => allows(Deed::Whole(Action::Duplicate)),
                "move-to-stage" => {
                    self.request.attributes()["stage"].as_str().map(Deed::MoveTo).is_none_or(allows)
                }
                _ => self.allows_publishing(record),
            }
    }

    /// The record that a create would make, as far as rules look at it.
    fn new_record(&self) -> Option<Record> {
        let Self { env, request, .. } = *self;
        let model = env.schema.model(request.related("item_type")??).ok()?;
        Some(Record {
            creator: request.token.clone(),
            stage: env.schema.initial_stage(model),
            ..Record::new(Id::default(), &model.id, Content::default(), &request.now)
        })
    }

    /// Every locale that the body sends must be allowed, and so must a change of stage.
    fn allows_saving(&self, record: &Record, action: Action) -> bool {
        let Ok(model) = self.env.schema.model(&record.model) else { return true };
        let mut deeds = Vec::new();
        for field in &model.fields {
            let Some(value) = self.request.attributes().get(field.key()) else { continue };
            match value.as_object().filter(|_| field.attributes.localized) {
                Some(map) => deeds.extend(map.keys().map(|key| Deed::Part(action, Some(key)))),
                None => deeds.push(Deed::Part(action, None)),
            }
        }
        let stage = self.request.data()["meta"]["stage"].as_str();
        deeds.extend(stage.filter(|_| stage != record.stage.as_deref()).map(Deed::MoveTo));
        if deeds.is_empty() {
            deeds.push(Deed::Whole(action));
        }
        deeds.into_iter().all(|deed| self.grant.allows(self.env, record, deed))
    }

    /// Unpublishing and scheduling need the same permission as publishing.
    fn allows_publishing(&self, record: &Record) -> bool {
        let selection = self.request.attributes();
        if !selection["content_in_locales"].is_array() {
            return self.allows_all_of(record, Action::Publish);
        }
        let unlocalized = (selection["non_localized_content"] == true).then_some(None);
        let mut parts = strings(&selection["content_in_locales"]).map(Some).chain(unlocalized);
        parts.all(|part| self.grant.allows(self.env, record, Deed::Part(Action::Publish, part)))
    }

    fn allows_all_of(&self, record: &Record, action: Action) -> bool {
        let content = record.current.content.load();
        let locales = content.locales.iter().map(|locale| Some(&**locale));
        let mut parts = locales.chain([None]);
        parts.all(|part| self.grant.allows(self.env, record, Deed::Part(action, part)))
    }
}
