//! The one way to destroy a field or promote an environment unasked.
//!
//! [`carry_out`] takes a [`Proof`], and only [`prove`] makes one. It shows three things:
//!
//! 1. The token sees every record.
//! 2. Every value that goes is held somewhere that stays.
//! 3. Nothing has changed since that was checked.
//!
//! The API takes no lock on either action, so `carry_out` looks once more just after.

use miette::Diagnostic;

use super::{
    Client, Error, FieldId, Model, Result,
    resources::role::{Denied, READ, Role},
};
use crate::support::words::first_few;

/// How often what editors have changed is checked again before we give up.
const MOST_ROUNDS: usize = 10;

/// What cannot be taken back.
pub(crate) enum Irreversible<'a> {
    /// In this order.
    DestroyFields(Vec<&'a FieldId>),
    Promote(&'a str),
}

/// Knows what an action takes away, and where that is held.
pub(crate) trait Check {
    type Error: From<Error> + From<Unproven>;
    /// Something that has changed since it was verified.
    type Moved: ToString;

    fn action(&self) -> Irreversible<'_>;

    /// The models whose records hold what goes.
    fn models(&self) -> Vec<&Model>;

    /// Fails unless every value that goes is held somewhere that stays.
    ///
    /// It is called again with whatever [`moved`](Self::moved) finds.
    async fn verify(&mut self, moved: &[Self::Moved]) -> Result<(), Self::Error>;

    /// Names whatever is no longer as `verify` saw it.
    async fn moved(&self) -> Result<Vec<Self::Moved>, Self::Error>;
}

#[derive(Debug, thiserror::Error, Diagnostic)]
pub(crate) enum Unproven {
    #[error(transparent)]
    #[diagnostic(transparent)]
    Denied(#[from] Denied),

    #[error(
        "the token's role cannot be read, so it may hide records; runner destroys no field and \
         promotes no environment without seeing them all"
    )]
    #[diagnostic(help(
        "if that role may read, update and publish all records in all locales, pass --trust-token"
    ))]
    UnknownRole,

    #[error("records kept changing while they were checked: {}", first_few(.0))]
    #[diagnostic(help("run the same command again when they are left alone"))]
    Restless(Vec<String>),
}

/// The API token, as far as its sight of records goes.
#[derive(Clone)]
pub(crate) struct Token {
    /// Addresses the environment whose rules count. In a dry run that is the project's own.
    pub(crate) client: Client,
    /// Whether the user vouches for a role that cannot be read.
    pub(crate) is_trusted: bool,
}

impl Token {
    /// Reads the role, and fails if it withholds any of `actions` on a record of `models`.
    pub(crate) async fn may<E: From<Error> + From<Unproven>>(
        &self,
        actions: &[&str],
        models: &[&Model],
    ) -> Result<Role, E> {
        let role = self.client.role().await?;
        self.check(&role, actions, models)?;
        Ok(role)
    }

    /// As [`may`](Self::may), for a `role` that has just been read.
    pub(crate) fn check(
        &self,
        role: &Role,
        actions: &[&str],
        models: &[&Model],
    ) -> Result<(), Unproven> {
        Ok(role.covers(self.client.environment_id().unwrap_or_default(), models, actions)?)
    }

    /// Fails if `role` may hide records.
    pub(crate) fn rely_on(&self, role: &Role) -> Result<(), Unproven> {
        if role.is_known() || self.is_trusted { Ok(()) } else { Err(Unproven::UnknownRole) }
    }
}

/// Shows that the action of a [`Check`] loses nothing.
#[must_use]
pub(crate) struct Proof<C>(C);

pub(crate) async fn prove<C: Check>(token: &Token, mut check: C) -> Result<Proof<C>, C::Error> {
    let models = check.models();
    if !models.is_empty() {
        token.rely_on(&token.may::<C::Error>(READ, &models).await?)?;
    }
    let mut moved = Vec::new();
    for _ in 0..MOST_ROUNDS {
        check.verify(&moved).await?;
        moved = check.moved().await?;
        if moved.is_empty() {
            return Ok(Proof(check));
        }
    }
    Err(Unproven::Restless(moved.iter().map(ToString::to_string).collect()).into())
}

/// Does what was proved harmless. Returns whatever changed in the instant before.
pub(crate) async fn carry_out<C: Check>(
    client: &Client,
    Proof(check): Proof<C>,
) -> Result<Vec<C::Moved>, C::Error> {
    match check.action() {
        Irreversible::DestroyFields(ids) => {
            for id in ids {
                client.destroy_field(id).await?;
            }
        }
        Irreversible::Promote(id) => drop(client.promote(id).await?),
    }
    check.moved().await
}

impl Client {
    /// For a migration whose own code says to destroy the field, and answers for its values.
    pub(crate) async fn destroy_field_as_told(&self, id: &FieldId) -> Result<()> {
        self.destroy_field(id).await
    }
}
