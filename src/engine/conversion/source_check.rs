//! Asks every question before the fork, so that content is mended where it lives.

use super::{
    error::Result, job::Job, observer::Observers, outcome::Outcome, spec::Conversion, steps,
};
use crate::engine::records::LockedEnvironment;

/// Checks a migration's `conversions` on the `source` of a fork, which is only read.
///
/// One that flattens a field which an `earlier` migration converts can be checked only after that.
pub(crate) async fn check_source(
    source: (&LockedEnvironment, &Observers),
    (migration, conversions): (&str, &[Conversion]),
    earlier: &[Conversion],
    no_swap: bool,
) -> Result<Vec<Outcome>> {
    let mut jobs = Job::for_each(source, migration, conversions, no_swap)?;
    jobs.retain(|job| !job.state.has_begun_swap() && !job.conversion.flattens_any(earlier));
    steps::check_all(&mut Vec::from_iter(&mut jobs), None).await?;
    jobs.iter_mut().for_each(steps::keep_questions);
    Ok(jobs.into_iter().map(Job::into_outcome).collect())
}
