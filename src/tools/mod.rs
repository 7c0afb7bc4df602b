//! What stands around a run: looking at a project, rehearsing, releasing and reporting.

pub(crate) mod doctor;
pub(crate) mod inspect;
pub(crate) mod plan;
pub(crate) mod rehearsal;
pub(crate) mod release;
pub(crate) mod report;
pub(crate) mod site;
