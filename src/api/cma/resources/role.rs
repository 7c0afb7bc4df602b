//! What the token's role allows.
//!
//! A listing leaves out, without a word, every record that the role cannot read. So a listing
//! proves nothing until the role is known to cover the whole model.

use miette::Diagnostic;
use serde::Deserialize;

use crate::api::cma::{Client, Model, Request, Result};

/// What a migration does to the records that it changes.
pub(crate) const REWRITE: &[&str] = &["read", "update", "publish", MOVE_TO_STAGE];
/// Puts a record back in the stage that our publish has reset. Only a workflow has stages.
const MOVE_TO_STAGE: &str = "move_to_stage";
pub(crate) const READ: &[&str] = &["read"];

#[derive(Debug, Clone)]
pub(crate) enum Role {
    /// The project's owner, or its built-in admin token.
    Unlimited,
    /// The built-in read-only token.
    ReadOnly,
    Custom(Permissions),
    /// The API does not show it.
    Unknown,
}

/// A permission that is about the project, and not about records.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Ability {
    EditSchema,
    Fork,
    Promote,
}

/// The token's role lacks a permission.
#[derive(Debug, Clone, thiserror::Error, Diagnostic)]
#[error("the token's role cannot {what}: {rule}")]
#[diagnostic(help(
    "change the role in Project settings > Content permissions, or use a token whose role may \
     edit the schema and read, update and publish all records, in all locales"
))]
pub(crate) struct Denied {
    what: String,
    rule: String,
    /// Whether the rule is about locales. Such a token would drop the others from a record.
    pub(crate) limits_locales: bool,
}

/// A role's own permissions together with those that it inherits.
#[derive(Debug, Clone, Deserialize)]
pub(crate) struct Permissions {
    can_edit_schema: Option<bool>,
    can_manage_environments: Option<bool>,
    can_promote_environments: Option<bool>,
    environments_access: Option<String>,
    positive_item_type_permissions: Vec<Rule>,
    #[serde(default)]
    negative_item_type_permissions: Vec<Rule>,
    positive_upload_permissions: Option<Vec<Rule>>,
    negative_upload_permissions: Option<Vec<Rule>>,
    positive_build_trigger_permissions: Option<Vec<TriggerRule>>,
    negative_build_trigger_permissions: Option<Vec<TriggerRule>>,
}

#[derive(Debug, Clone, Deserialize)]
struct TriggerRule {
    /// `None` stands for every build trigger.
    build_trigger: Option<String>,
}

/// A member that is `None` restricts nothing.
#[derive(Debug, Clone, Deserialize)]
struct Rule {
    environment: Option<String>,
    action: Option<String>,
    item_type: Option<String>,
    workflow: Option<String>,
    on_creator: Option<String>,
    on_stage: Option<String>,
    to_stage: Option<String>,
    localization_scope: Option<String>,
    locale: Option<String>,
    upload_collection: Option<String>,
}

/// A model as rules see it. One that is yet to be created has no id.
#[derive(Clone, Copy)]
struct Subject<'a> {
    api_key: &'a str,
    id: Option<&'a str>,
    workflow: Option<&'a str>,
}

impl<'a> From<&'a Model> for Subject<'a> {
    fn from(model: &'a Model) -> Self {
        Self { api_key: &model.api_key, id: Some(&model.id), workflow: model.workflow.as_deref() }
    }
}

impl Role {
    pub(crate) fn is_known(&self) -> bool {
        !matches!(self, Self::Unknown)
    }

    /// Fails unless each of `actions` is allowed on every record of `models`, in every locale.
    pub(crate) fn covers(
        &self,
        environment: &str,
        models: &[&Model],
        actions: &[&str],
    ) -> Result<(), Denied> {
        models.iter().try_for_each(|&model| self.covers_one(environment, model.into(), actions))
    }

    /// Fails unless records can be kept in the model `api_key`, which may be yet to be created.
    pub(crate) fn keeps_ledger(
        &self,
        environment: &str,
        api_key: &str,
        model: Option<&Model>,
    ) -> Result<(), Denied> {
        let model = model.map_or(Subject { api_key, id: None, workflow: None }, Subject::from);
        self.covers_one(environment, model, &["read", "create", "update", "delete"])
    }

    /// Fails unless uploads can be looked up, and made outside any collection.
    pub(crate) fn makes_uploads(&self, environment: &str) -> Result<(), Denied> {
        let rule = match self {
            Self::Custom(permissions) => permissions.withholds_uploads(environment),
            Self::ReadOnly => Some(READ_ONLY),
            Self::Unlimited | Self::Unknown => None,
        };
        deny(&format!("read and create uploads in `{environment}`"), rule)
    }

    /// Fails unless the build trigger `id` may be fired. Being able to list it proves nothing.
    pub(crate) fn fires(&self, id: &str) -> Result<(), Denied> {
        let rule = match self {
            Self::Custom(permissions) => permissions.withholds_trigger(id),
            Self::ReadOnly => Some(READ_ONLY),
            Self::Unlimited | Self::Unknown => None,
        };
        deny("fire that build trigger", rule)
    }

    fn covers_one(
        &self,
        environment: &str,
        model: Subject<'_>,
        actions: &[&str],
    ) -> Result<(), Denied> {
        for &action in actions {
            if action == MOVE_TO_STAGE && model.workflow.is_none() {
                continue;
            }
            let obstacle = match self {
                Self::Custom(permissions) => permissions.obstacle(environment, model, action),
                Self::ReadOnly if action != "read" => Some((READ_ONLY.to_owned(), false)),
                _ => None,
            };
            if let Some((rule, limits_locales)) = obstacle {
                let what = format!("{action} every `{}` in `{environment}`", model.api_key);
                return Err(Denied { what, rule, limits_locales });
            }
        }
        Ok(())
    }

    pub(crate) fn grants(&self, ability: Ability) -> Result<(), Denied> {
        let what = match ability {
            Ability::EditSchema => "edit the schema",
            Ability::Fork => "fork an environment and work in the fork",
            Ability::Promote => "promote an environment",
        };
        let rule = match self {
            Self::Custom(permissions) => permissions.lacks(ability),
            Self::ReadOnly => Some(READ_ONLY),
            Self::Unlimited | Self::Unknown => None,
        };
        deny(what, rule)
    }
}

/// Fails if there is a `rule` in the way.
fn deny(what: &str, rule: Option<&str>) -> Result<(), Denied> {
    rule.map_or(Ok(()), |rule| {
        Err(Denied { what: what.to_owned(), rule: rule.to_owned(), limits_locales: false })
    })
}

const READ_ONLY: &str = "it is the read-only token";

impl Permissions {
    /// The rule in the way, and whether it is about locales. A negative rule beats any other.
    fn obstacle(
        &self,
        environment: &str,
        model: Subject<'_>,
        action: &str,
    ) -> Option<(String, bool)> {
        let matching = |rule: &&Rule| rule.matches(environment, model, action);
        if let Some(rule) = self.negative_item_type_permissions.iter().find(matching) {
            let extent = rule.limit().unwrap_or_else(|| "for that model".to_owned());
            return Some((format!("a negative rule forbids it {extent}"), rule.limits_locales()));
        }
        let positive: Vec<_> =
            self.positive_item_type_permissions.iter().filter(matching).collect();
        let limits = positive.iter().map(|rule| rule.limit()).collect::<Option<Vec<_>>>()?;
        let rule = match limits.is_empty() {
            true => "no rule allows it".to_owned(),
            false => format!("it is allowed only {}", limits.join(", and ")),
        };
        Some((rule, positive.iter().any(|rule| rule.limits_locales())))
    }

    fn withholds_uploads(&self, environment: &str) -> Option<&'static str> {
        let positive = self.positive_upload_permissions.as_deref()?;
        let negative = self.negative_upload_permissions.as_deref().unwrap_or_default();
        ["read", "create"].into_iter().find_map(|action| {
            let matches = |rule: &Rule| {
                rule.is_about(environment, action) && rule.upload_collection.is_none()
            };
            if negative.iter().any(matches) {
                return Some("a negative rule forbids it");
            }
            (!positive.iter().any(matches)).then_some("no rule allows it")
        })
    }

    fn withholds_trigger(&self, id: &str) -> Option<&'static str> {
        let positive = self.positive_build_trigger_permissions.as_deref()?;
        let negative = self.negative_build_trigger_permissions.as_deref().unwrap_or_default();
        let matches = |rule: &TriggerRule| rule.build_trigger.as_ref().is_none_or(|own| own == id);
        if negative.iter().any(matches) {
            return Some("a negative rule forbids it");
        }
        (!positive.iter().any(matches)).then_some("no rule allows it")
    }

    fn lacks(&self, ability: Ability) -> Option<&'static str> {
        let is_off = |flag: Option<bool>| flag == Some(false);
        match ability {
            Ability::EditSchema if is_off(self.can_edit_schema) => Some("`can_edit_schema` is off"),
            Ability::Fork if is_off(self.can_manage_environments) => {
                Some("`can_manage_environments` is off")
            }
            Ability::Fork if self.environments_access.as_deref() == Some("primary_only") => {
                Some("`environments_access` is `primary_only`")
            }
            Ability::Promote if is_off(self.can_promote_environments) => {
                Some("`can_promote_environments` is off")
            }
            _ => None,
        }
    }
}

impl Rule {
    fn matches(&self, environment: &str, model: Subject<'_>, action: &str) -> bool {
        self.is_about(environment, action)
            && (self.item_type.is_none() || self.item_type.as_deref() == model.id)
            && (self.workflow.is_none() || self.workflow.as_deref() == model.workflow)
    }

    fn is_about(&self, environment: &str, action: &str) -> bool {
        self.environment.as_ref().is_none_or(|id| id == environment)
            && self.action.as_ref().is_none_or(|own| own == "all" || own == action)
    }

    fn limits_locales(&self) -> bool {
        self.localization_scope.as_ref().is_some_and(|scope| scope != "all")
    }

    /// The part of a model's content that it is about, unless that is all of it.
    fn limit(&self) -> Option<String> {
        if let Some(creator) = self.on_creator.as_ref().filter(|creator| *creator != "anyone") {
            return Some(format!("for records by their creator (`on_creator: {creator}`)"));
        }
        if let Some(stage) = &self.on_stage {
            return Some(format!("in one stage (`on_stage: {stage}`)"));
        }
        if let Some(stage) = &self.to_stage {
            return Some(format!("into one stage (`to_stage: {stage}`)"));
        }
        let scope = self.locale.as_ref().or(self.localization_scope.as_ref())?;
        self.limits_locales().then(|| format!("in some locales (`localization_scope`: {scope})"))
    }
}

/// The answer of `/users/me`, without the token that it may hold.
#[derive(Deserialize)]
struct Me {
    data: User,
    #[serde(default)]
    included: Vec<Included>,
}

#[derive(Deserialize)]
struct User {
    r#type: String,
    #[serde(default)]
    attributes: UserAttributes,
}

#[derive(Default, Deserialize)]
struct UserAttributes {
    hardcoded_type: Option<String>,
}

#[derive(Deserialize)]
struct Included {
    #[serde(default)]
    meta: serde_json::Value,
}

impl From<Me> for Role {
    fn from(Me { data, included }: Me) -> Self {
        match (data.r#type.as_str(), data.attributes.hardcoded_type.as_deref()) {
            ("account" | "organization", _) | (_, Some("admin")) => Self::Unlimited,
            (_, Some("readonly")) => Self::ReadOnly,
            // A role's `attributes` leave out what it inherits, negative rules too.
            _ => included
                .iter()
                .find_map(|role| Permissions::deserialize(&role.meta["final_permissions"]).ok())
                .map_or(Self::Unknown, Self::Custom),
        }
    }
}

impl Client {
    pub(crate) async fn role(&self) -> Result<Role> {
        let me = Request::get(&["users", "me"]).query("include", "role").unscoped();
        let me = self.optional(me).await?.and_then(|me| Me::deserialize(me).ok());
        Ok(me.map_or(Role::Unknown, Role::from))
    }
}
