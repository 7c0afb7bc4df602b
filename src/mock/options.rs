//! How a mock behaves where a real project may differ.

use std::time::Duration;

/// How to run a [`Mock`](super::Mock). The default answers at once and has no rate limit.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// The loopback port; 0 picks a free one.
    pub port: u16,
    /// The time added to each API request, half before it takes effect and half after.
    pub latency: Duration,
    /// Requests per 3 seconds; 0 lifts the limit and sends no `x-ratelimit` headers.
    pub rate_limit: u32,
    /// How long a job waits before it runs. With zero, the first poll has the result.
    pub job_time: Duration,
    /// How long a job's result can be polled; `None` keeps it.
    pub job_lifetime: Option<Duration>,
    /// Gives the official JavaScript client a finished job's outcome in place of the 202, because
    /// it sleeps for a second before it polls. Other clients still get the 202.
    pub spare_official_client_polls: bool,
    /// Measures uploaded files without keeping them, so they cannot be downloaded again.
    pub discard_upload_bytes: bool,
    /// Keeps the content of records in a temporary file, which can fail: see `Mock::disk`.
    pub(crate) keep_content_on_disk: bool,
    /// Keeps what [`Mock::ever_live`](super::Mock::ever_live) reports.
    pub record_live: bool,
    /// The size that the plan allows a record, if not the usual 300,000 bytes.
    pub max_record_bytes: Option<usize>,
    /// The reading of each behaviour that is unknown or differs by project.
    pub switches: Switches,
}

/// Behaviours of the real API that are unknown or differ by project. All are off by default, and
/// a correct client works with any combination.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Switches {
    /// Every write answers 202, with its outcome inside the job.
    pub every_write_is_a_job: bool,
    /// A nested page of more than 30 records is refused instead of silently shortened.
    pub refuse_oversized_nested_page: bool,
    /// Structured Text must keep to the nodes, marks and heading levels of its field's editor.
    pub enforce_editor_settings: bool,
    /// `publish_references` also publishes the pending draft of a record that is already live.
    pub publish_references_pushes_drafts: bool,
    /// An update that changes nothing makes no version.
    pub unchanged_update_makes_no_version: bool,
    /// An update removes the record's schedules.
    pub update_drops_schedules: bool,
    /// An update returns the record to its workflow's first stage.
    pub update_resets_stage: bool,
    /// Publishing leaves a scheduled publication and the workflow stage alone.
    pub publish_keeps_schedule_and_stage: bool,
    /// A fork copies older versions too, not only the current and the published one.
    pub fork_copies_history: bool,
    /// A save replaces the version before it in the history, if the same token saved that one and
    /// it was never published.
    pub history_merges_saves: bool,
    /// A localized field that was never written reads `null` instead of a map of nulls.
    pub new_localized_field_reads_null: bool,
    /// Such a field reads `{}`, unless `new_localized_field_reads_null` is on too.
    pub new_localized_field_reads_empty_map: bool,
    /// A document of one empty paragraph is stored as `null`.
    pub empty_document_becomes_null: bool,
    /// Project opt-in: listings default to the current version instead of the published one.
    pub improved_items_listing: bool,
    /// Project opt-in, shown on the site. An invalid record is never published either way.
    pub improved_validation_at_publishing: bool,
    /// Project opt-in: an upload's default metadata is grouped by key instead of by locale.
    pub non_localized_focal_points: bool,
    /// Project opt-in: new models have draft mode unless they say otherwise.
    pub draft_mode_default: bool,
}

impl Switches {
    /// Every switch the other way from its default.
    pub fn flipped() -> Self {
        Self {
            every_write_is_a_job: true,
            refuse_oversized_nested_page: true,
            enforce_editor_settings: true,
            publish_references_pushes_drafts: true,
            unchanged_update_makes_no_version: true,
            update_drops_schedules: true,
            update_resets_stage: true,
            publish_keeps_schedule_and_stage: true,
            fork_copies_history: true,
            history_merges_saves: true,
            new_localized_field_reads_null: true,
            new_localized_field_reads_empty_map: true,
            empty_document_becomes_null: true,
            improved_items_listing: true,
            improved_validation_at_publishing: true,
            non_localized_focal_points: true,
            draft_mode_default: true,
        }
    }
}
