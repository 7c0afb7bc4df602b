//! The API's resources, one to a file: their types, and the [`Client`](super::Client)'s calls on them.

pub(super) mod billing;
pub(super) mod build_triggers;
pub(super) mod environments;
pub(super) mod fields;
pub(super) mod history;
pub(super) mod publishing;
pub(super) mod records;
pub(super) mod role;
pub(super) mod schedules;
pub(super) mod schema;
pub(super) mod site;
pub(super) mod uploads;
pub(super) mod webhooks;
