//! `doctor --probe`, on the engine's thread since it runs a migration.

use super::{Failure, FailureKind, Runner, Settings, engine::on_engine_thread};
use crate::tools::doctor::probe::{self, Report};

impl Runner {
    /// Probes a fork of `source`, or of the primary. The report stands however the probe ends.
    pub(crate) async fn probe(
        &self,
        source: Option<&str>,
    ) -> Result<(Report, Result<(), probe::Error>), Failure> {
        let name = source.map(str::to_owned);
        let work = async move |settings: Settings| {
            let migrator = settings.connect(settings.events()).await?;
            let source = migrator.environment(name.as_deref()).await?;
            // Exit code 3 is kept for a broken assumption.
            let unanswered = |error| Failure::from(error).of_kind(FailureKind::Usage);
            migrator.confirm_scratch_sandbox().await.map_err(unanswered)?;
            let question = format!(
                "The probe forks `{}` into a scratch sandbox, and destroys that afterwards. It takes \
                 about {} API calls, and its test records fire your webhooks. Go ahead?",
                source.id,
                probe::CALLS
            );
            let may_fork = || (settings.ask)(&question).unwrap_or(true);
            let mut report = Report::default();
            let ending = probe::run(&migrator, &source, may_fork, &mut report).await;
            Ok((report, ending))
        };
        on_engine_thread(self.0.clone(), work).await
    }
}
