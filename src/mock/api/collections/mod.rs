//! Plain collections: things with attributes and a few links, which can be created, listed, found,
//! updated and destroyed. `table` describes each, and `serve` answers for all of them.

mod description;
mod menus;
mod roles;
mod serve;
mod table;
mod upload_tags;
mod verbs;

pub(in crate::mock) use description::Collection;
pub(super) use menus::{add_model, remove_model};
pub(in crate::mock) use roles::add_built_in;
pub(super) use serve::route;
pub(in crate::mock) use table::TABLE;
pub(super) use table::at;
pub(super) use upload_tags::ROUTES as UPLOAD_TAGS;
pub(super) use verbs::ROUTES as VERBS;
