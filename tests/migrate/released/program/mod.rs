//! A program that uses the whole `pub` API of release a65b24c. Compiling it is the test.
//!
//! NEVER EDIT THIS FOLDER. If it stops compiling, so do users' programs: mend the library. What a
//! later release adds gets a program of its own.

mod content;
mod traits;

use std::{io, process::ExitCode, time::Duration};

use datocms_runner::{
    Module, cli,
    mock::{Mock, Options, Switches},
    module,
    value::Value,
};

fn main() -> ExitCode {
    let modules: [Module; 2] =
        [module!("1_whole.rs", "whole.rs"), module!("2_up_only.rs", "up_only.rs")];
    cli::main(&modules)
}

async fn mock() -> io::Result<()> {
    let mut switches: Switches = Switches::flipped();
    switches.every_write_is_a_job = true;
    switches.refuse_oversized_nested_page = true;
    switches.enforce_editor_settings = true;
    switches.publish_references_pushes_drafts = true;
    switches.unchanged_update_makes_no_version = true;
    switches.update_drops_schedules = true;
    switches.update_resets_stage = true;
    switches.publish_keeps_schedule_and_stage = true;
    switches.fork_copies_history = true;
    switches.new_localized_field_reads_null = true;
    switches.new_localized_field_reads_empty_map = true;
    switches.empty_document_becomes_null = true;
    switches.improved_items_listing = true;
    switches.improved_validation_at_publishing = true;
    switches.non_localized_focal_points = true;
    switches.draft_mode_default = true;

    let mut options = Options::default();
    options.port = 0_u16;
    options.latency = Duration::ZERO;
    options.rate_limit = 60_u32;
    options.job_time = Duration::ZERO;
    options.job_lifetime = Some(Duration::ZERO);
    options.discard_upload_bytes = true;
    options.record_live = true;
    options.switches = switches;

    let _: Mock = tokio::spawn(Mock::start_sample(options.clone())).await??;
    let mock: Mock = tokio::spawn(Mock::start(options)).await??;
    let _: &str = mock.base_url();
    let () = mock.set_editing("id", true);
    let () = mock.limit_token_to_locales(&["en"]);
    let _: Vec<Value> = mock.ever_live("main", "id");
    Ok(())
}
