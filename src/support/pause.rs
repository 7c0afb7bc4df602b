//! The waits that give the API, or a person, time to do something.
//!
//! Tests would spend most of their time in these. So a debug build shortens them all by the factor
//! in `RUNNER_HURRY`. A release build does not read that variable.

use std::{num::NonZeroU32, sync::LazyLock, time::Duration};

static HURRY: LazyLock<NonZeroU32> = LazyLock::new(|| {
    let asked = cfg!(debug_assertions).then(|| std::env::var("RUNNER_HURRY").ok()).flatten();
    asked.and_then(|factor| factor.parse().ok()).unwrap_or(NonZeroU32::MIN)
});

pub(crate) async fn pause(duration: Duration) {
    tokio::time::sleep(duration / HURRY.get()).await;
}
