//! What a token's role lets it do. Something is allowed when a positive rule covers it and no
//! negative rule does.

use crate::mock::{
    state::{
        Action, Collections, Creator, Entry, Environment, EnvironmentsAccess, Key,
        LocalizationScope, Permissions, ROLE, Record, Rule, TriggerRule,
    },
    wire::Request,
};

/// The final permissions of one token.
pub(crate) struct Grant<'a> {
    held: &'a Collections,
    token: &'a Entry,
    permissions: Permissions,
}

/// Something done to a record.
#[derive(Clone, Copy)]
pub(crate) enum Deed<'a> {
    /// An action that knows nothing of locales.
    Whole(Action),
    /// An action on the content of one locale, or with `None` on what is not localized.
    Part(Action, Option<&'a str>),
    MoveTo(&'a str),
}

impl<'a> Grant<'a> {
    /// `None` for the default token, which may do everything.
    pub(crate) fn of(held: &'a Collections, request: &Request) -> Option<Self> {
        let token = held.issued_token(&request.token)?;
        let granted = held.role_of(token).map(|role| held.final_permissions(role));
        let permissions =
            granted.and_then(|it| serde_json::from_value(it).ok()).unwrap_or_default();
        Some(Self { held, token, permissions })
    }

    pub(crate) fn reaches_the_api(&self) -> bool {
        self.token.attributes["can_access_cma"] == true
    }

    pub(crate) fn has(&self, ability: &str) -> bool {
        self.permissions.abilities.get(ability).is_some_and(|granted| granted == true)
    }

    pub(crate) fn fires(&self, trigger: &str) -> bool {
        let covers =
            |rule: &TriggerRule| rule.build_trigger.as_deref().is_none_or(|id| id == trigger);
        self.permissions.positive_build_trigger_permissions.iter().any(covers)
            && !self.permissions.negative_build_trigger_permissions.iter().any(covers)
    }

    pub(crate) fn enters(&self, is_primary: bool) -> bool {
        match self.permissions.environments_access {
            EnvironmentsAccess::All => true,
            EnvironmentsAccess::PrimaryOnly => is_primary,
            EnvironmentsAccess::SandboxOnly => !is_primary,
            EnvironmentsAccess::None => false,
        }
    }

    /// A block is as readable as the record that holds it.
    pub(crate) fn reads(&self, env: &Environment, record: &Record) -> bool {
        let owner = env.records.with(Key::Block(record.id.clone())).next();
        self.allows(env, owner.unwrap_or(record), Deed::Whole(Action::Read))
    }

    pub(crate) fn allows(&self, env: &Environment, record: &Record, deed: Deed) -> bool {
        let covers = |rule: &Rule| deed.falls_under(rule) && self.is_for(rule, env, record);
        self.permissions.positive_item_type_permissions.iter().any(covers)
            && !self.permissions.negative_item_type_permissions.iter().any(covers)
    }

    fn is_for(&self, rule: &Rule, env: &Environment, record: &Record) -> bool {
        let workflow = || env.schema.model(&record.model).ok()?.workflow.as_ref();
        let is_by_creator = match rule.on_creator {
            None | Some(Creator::Anyone) => true,
            Some(Creator::Itself) => record.creator == self.token.id,
            Some(Creator::Role) => self
                .held
                .issued_token(&record.creator)
                .is_some_and(|by| by.linked(ROLE) == self.token.linked(ROLE)),
        };
        rule.environment == env.id
            && is_by_creator
            && rule.item_type.as_ref().is_none_or(|model| *model == record.model)
            && rule.workflow.as_ref().is_none_or(|id| Some(id) == workflow())
            && (rule.on_stage.is_none() || rule.on_stage == record.stage)
    }
}

impl Deed<'_> {
    fn falls_under(self, rule: &Rule) -> bool {
        let (action, is_in_scope) = match self {
            Self::Whole(action) => (action, true),
            Self::Part(action, locale) => match rule.localization_scope {
                None | Some(LocalizationScope::All) => (action, true),
                Some(LocalizationScope::NotLocalized) => (action, locale.is_none()),
                Some(LocalizationScope::Localized) => {
                    (action, locale.is_some() && locale == rule.locale.as_deref())
                }
            },
            Self::MoveTo(stage) => {
                (Action::MoveToStage, rule.to_stage.as_deref().is_none_or(|to| to == stage))
            }
        };
        is_in_scope && [Action::All, action].contains(&rule.action)
    }
}
