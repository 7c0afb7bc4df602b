//! Roles, and the access tokens that are held to them. Both belong to the whole project.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::mock::wire::Id;

/// The id of the token that any unknown secret stands for, and of its role.
pub(crate) const DEFAULT_TOKEN: &str = "1";

#[derive(Debug, Default)]
pub(crate) struct Access {
    pub(crate) roles: Vec<Role>,
    pub(crate) tokens: Vec<Token>,
    /// The only locales that the default token's role shows, if it is limited.
    pub(crate) default_locales: Option<Vec<Id>>,
}

#[derive(Debug, Clone)]
pub(crate) struct Token {
    pub(crate) id: Id,
    pub(crate) role: Option<Id>,
    /// The secret is the attribute `token`.
    pub(crate) attributes: Value,
}

#[derive(Debug, Clone)]
pub(crate) struct Role {
    pub(crate) id: Id,
    pub(crate) name: String,
    pub(crate) permissions: Permissions,
    pub(crate) inherits_from: Vec<Id>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Permissions {
    pub(crate) environments_access: EnvironmentsAccess,
    pub(crate) positive_item_type_permissions: Vec<Rule>,
    pub(crate) negative_item_type_permissions: Vec<Rule>,
    pub(crate) positive_upload_permissions: Vec<Rule>,
    pub(crate) negative_upload_permissions: Vec<Rule>,
    /// `can_edit_schema` and its like.
    #[serde(flatten)]
    pub(crate) abilities: BTreeMap<String, bool>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum EnvironmentsAccess {
    #[default]
    All,
    PrimaryOnly,
    SandboxOnly,
    None,
}

/// What a role may, or may not, do to records or uploads. A `None` restricts nothing.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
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
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) upload_collection: Option<Id>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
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
    ReplaceAsset,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Creator {
    Anyone,
    #[serde(rename = "self")]
    Itself,
    Role,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum LocalizationScope {
    All,
    Localized,
    NotLocalized,
}

impl Access {
    pub(crate) fn role(&self, id: &str) -> Option<&Role> {
        self.roles.iter().find(|role| *role.id == *id)
    }

    pub(crate) fn token(&self, id: &str) -> Option<&Token> {
        self.tokens.iter().find(|token| *token.id == *id)
    }

    pub(crate) fn token_with_secret(&self, secret: &str) -> Option<&Token> {
        self.tokens.iter().find(|token| token.attributes["token"] == secret)
    }

    /// A role's own permissions together with all that it inherits, at any remove.
    pub(crate) fn final_permissions(&self, role: &Role) -> Permissions {
        let mut permissions = role.permissions.clone();
        let (mut seen, mut waiting) = (vec![&role.id], Vec::from_iter(&role.inherits_from));
        while let Some(id) = waiting.pop() {
            if let Some(parent) = self.role(id).filter(|_| !seen.contains(&id)) {
                permissions.add(parent.permissions.clone());
                seen.push(id);
                waiting.extend(&parent.inherits_from);
            }
        }
        permissions
    }

    /// Gives the environment `to` the rules of the environment `from`, in every role.
    pub(crate) fn copy_rules(&mut self, from: &str, to: &str) {
        self.drop_rules(to);
        for rules in self.rule_lists() {
            let originals = rules.iter().filter(|rule| rule.environment == from);
            let copies = originals.map(|rule| Rule { environment: to.to_owned(), ..rule.clone() });
            rules.extend(Vec::from_iter(copies));
        }
    }

    pub(crate) fn drop_rules(&mut self, environment: &str) {
        self.rule_lists().for_each(|rules| rules.retain(|rule| rule.environment != environment));
    }

    fn rule_lists(&mut self) -> impl Iterator<Item = &mut Vec<Rule>> {
        self.roles.iter_mut().flat_map(|role| role.permissions.rule_lists())
    }
}

impl Permissions {
    fn rule_lists(&mut self) -> [&mut Vec<Rule>; 4] {
        [
            &mut self.positive_item_type_permissions,
            &mut self.negative_item_type_permissions,
            &mut self.positive_upload_permissions,
            &mut self.negative_upload_permissions,
        ]
    }

    fn add(&mut self, mut inherited: Self) {
        for (own, more) in self.rule_lists().into_iter().zip(inherited.rule_lists()) {
            own.append(more);
        }
        self.abilities.extend(inherited.abilities.into_iter().filter(|(_, granted)| *granted));
        self.environments_access = match (self.environments_access, inherited.environments_access) {
            (EnvironmentsAccess::None, only) | (only, EnvironmentsAccess::None) => only,
            (own, more) if own == more => own,
            _ => EnvironmentsAccess::All,
        };
    }
}
