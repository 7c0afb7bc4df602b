//! Roles, and the access tokens that are held to them. Both belong to the whole project.

use serde::Deserialize;
use serde_json::{Map, Value};

use super::{Collections, Entry};
use crate::mock::wire::Id;

/// The id of the token that any unknown secret stands for, and of its role.
pub(crate) const DEFAULT_TOKEN: &str = "1";
pub(crate) const ROLE: &str = "role";
pub(crate) const TOKEN: &str = "access_token";
/// The link from a role to those whose permissions it has too.
pub(crate) const INHERITS: &str = "inherits_permissions_from";

/// A role's attributes, as far as the mock holds a token to them.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(crate) struct Permissions {
    pub(crate) environments_access: EnvironmentsAccess,
    pub(crate) positive_item_type_permissions: Vec<Rule>,
    pub(crate) negative_item_type_permissions: Vec<Rule>,
    pub(crate) positive_build_trigger_permissions: Vec<TriggerRule>,
    pub(crate) negative_build_trigger_permissions: Vec<TriggerRule>,
    /// `can_edit_schema` and its like, among other things.
    #[serde(flatten)]
    pub(crate) abilities: Map<String, Value>,
}

/// A `None` stands for every build trigger.
#[derive(Debug, Deserialize)]
pub(crate) struct TriggerRule {
    pub(crate) build_trigger: Option<Id>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum EnvironmentsAccess {
    #[default]
    All,
    PrimaryOnly,
    SandboxOnly,
    None,
}

/// What a role may, or may not, do to records. A `None` restricts nothing.
#[derive(Debug, Clone, Default, Deserialize)]
pub(crate) struct Rule {
    pub(crate) environment: String,
    pub(crate) action: Action,
    pub(crate) item_type: Option<Id>,
    pub(crate) workflow: Option<Id>,
    pub(crate) on_creator: Option<Creator>,
    pub(crate) on_stage: Option<Id>,
    pub(crate) to_stage: Option<Id>,
    pub(crate) localization_scope: Option<LocalizationScope>,
    pub(crate) locale: Option<Id>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Action {
    #[default]
    All,
    Read,
    Create,
    Update,
    Publish,
    Duplicate,
    Delete,
    EditCreator,
    TakeOver,
    MoveToStage,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Creator {
    Anyone,
    #[serde(rename = "self")]
    Itself,
    Role,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum LocalizationScope {
    All,
    Localized,
    NotLocalized,
}

impl Collections {
    /// `None` for the default token, even if an imported one has its id.
    pub(crate) fn issued_token(&self, id: &str) -> Option<&Entry> {
        self.get(TOKEN, id).ok().filter(|_| id != DEFAULT_TOKEN)
    }

    pub(crate) fn token_with_secret(&self, secret: &str) -> Option<&Entry> {
        self.all(TOKEN).iter().find(|token| token.attributes["token"] == secret)
    }

    pub(crate) fn role_of(&self, token: &Entry) -> Option<&Entry> {
        self.get(ROLE, token.linked(ROLE).first()?).ok()
    }

    /// A role's own permissions together with all that it inherits, at any remove.
    pub(crate) fn final_permissions(&self, role: &Entry) -> Value {
        let mut permissions = role.attributes.as_object().cloned().unwrap_or_default();
        permissions.remove("name");
        let (mut seen, mut waiting) = (vec![&role.id], Vec::from_iter(role.linked(INHERITS)));
        while let Some(id) = waiting.pop() {
            if let Some(parent) = self.get(ROLE, id).ok().filter(|_| !seen.contains(&id)) {
                permissions.iter_mut().for_each(|(key, own)| inherit(own, &parent.attributes[key]));
                seen.push(id);
                waiting.extend(parent.linked(INHERITS));
            }
        }
        permissions.into()
    }

    /// Gives the environment `to` the rules of the environment `from`, in every role.
    pub(crate) fn copy_rules(&mut self, from: &str, to: &str) {
        self.drop_rules(to);
        for rules in self.rule_lists() {
            let originals = rules.iter().filter(|rule| rule["environment"] == from);
            let mut copies = Vec::from_iter(originals.cloned());
            copies.iter_mut().for_each(|rule| rule["environment"] = to.into());
            rules.extend(copies);
        }
    }

    pub(crate) fn drop_rules(&mut self, environment: &str) {
        self.rule_lists().for_each(|rules| rules.retain(|rule| rule["environment"] != environment));
    }

    fn rule_lists(&mut self) -> impl Iterator<Item = &mut Vec<Value>> {
        let roles = self.all_mut(ROLE).iter_mut().filter_map(|it| it.attributes.as_object_mut());
        roles.flat_map(Map::values_mut).filter_map(Value::as_array_mut)
    }
}

/// Widens one attribute of a role: an ability, a list of rules, or its access to environments.
fn inherit(own: &mut Value, inherited: &Value) {
    match (own, inherited) {
        (Value::Bool(own), Value::Bool(more)) => *own |= more,
        (Value::Array(own), Value::Array(more)) => own.extend_from_slice(more),
        (Value::String(own), Value::String(more)) if own != more && more != "none" => {
            *own = if own == "none" { more.clone() } else { "all".to_owned() };
        }
        _ => {}
    }
}
