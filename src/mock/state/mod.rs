//! What a project holds. Nothing here decides whether a change is allowed.

mod access;
mod collections;
mod content;
mod datum;
mod disk;
mod environment;
mod field;
mod jobs;
mod project;
mod record;
mod records;
mod schema;
mod storage;
mod stored;
mod upload;
mod view;

pub(super) use access::{
    Action, Creator, DEFAULT_TOKEN, EnvironmentsAccess, INHERITS, LocalizationScope, Permissions,
    ROLE, Rule, TOKEN, TriggerRule,
};
pub(super) use collections::{Collections, Entry, PARENT};
pub(super) use content::{Block, Content};
pub(super) use datum::{Datum, document_text, is_empty_document};
pub(crate) use disk::Disk;
pub(super) use environment::{Environment, Phase, Site};
pub(super) use field::{Field, FieldAttributes, FieldType, Fieldset};
pub(crate) use project::Change;
pub(super) use project::{PUBLIC_FILES, Project, Settings, WORDPRESS_FILES};
pub(super) use record::{Record, Schedule, Scheduled, Selection, Version, Which};
pub(super) use records::Key;
pub(super) use schema::{FIELD_REFERENCES, Model, ModelAttributes, Schema, WORKFLOW};
pub(super) use storage::{SIGNED_HEADER, STORAGE_PREFIX, StoredFile};
pub(super) use upload::{UPLOAD_COLLECTION, Upload};
pub(super) use view::View;
