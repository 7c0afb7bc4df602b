//! Keeps a lock alive, and lets writes out only while it has lately been seen to be ours.

use std::{
    sync::{
        Arc,
        atomic::{AtomicI64, Ordering::Relaxed},
    },
    time::Duration,
};

use chrono::{SubsecRound, TimeDelta, Utc};
use serde::de::IgnoredAny;
use tokio::{sync::Mutex, task::JoinHandle};
use tokio_util::sync::CancellationToken;

use super::lock::{LEASE, Lock};
use crate::{
    api::cma::{self, Client, Permission, RecordId, Version},
    engine::{
        migration::error::Result,
        records::{Note, Notes},
    },
};

const RENEW_AFTER: TimeDelta = TimeDelta::seconds(30);
const LOOK_EVERY: Duration = Duration::from_secs(3);
/// A write waits for a fresh look if the last one is older than this, as after a suspend.
const TRUSTED_FOR: TimeDelta = TimeDelta::milliseconds(4500);
const RELEASE_PATIENCE: Duration = Duration::from_secs(20);

/// The requests that holding a lock takes.
pub(crate) const UPKEEP_PER_SECOND: f64 =
    1.0 / LOOK_EVERY.as_secs_f64() + 1.0 / RENEW_AFTER.num_seconds() as f64;

/// A lock that we hold, renewed in the background.
pub(crate) struct Lease {
    holding: Arc<Holding>,
    renewer: JoinHandle<()>,
}

/// What the lease shares with the task that renews it.
struct Holding {
    client: Client,
    id: RecordId,
    lost: CancellationToken,
    /// When the lock was last seen to be ours, in milliseconds.
    ///
    /// By the wall clock, which unlike an `Instant` runs on while the machine sleeps.
    confirmed: AtomicI64,
    lock: Mutex<Lock>,
}

impl Lease {
    /// Takes `lock`; with `force`, even from a holder whose lease has not run out.
    pub(crate) async fn acquire(
        lock: Lock,
        client: &Client,
        notes: &Notes,
        force: bool,
    ) -> Result<Self> {
        let id = lock.acquire(client, notes, force).await?;
        let holding = Arc::new(Holding {
            client: client.clone(),
            id,
            lost: CancellationToken::new(),
            confirmed: Utc::now().timestamp_millis().into(),
            lock: Mutex::new(lock),
        });
        let kept = Arc::clone(&holding);
        let renewer = tokio::spawn(async move {
            while !kept.lost.is_cancelled() {
                tokio::time::sleep(LOOK_EVERY).await;
                // After a failed look the next write makes its own.
                let _ = kept.confirm(&mut *kept.lock.lock().await).await;
            }
        });
        Ok(Self { holding, renewer })
    }

    /// `client`, writing only while the lock is ours.
    pub(crate) fn guard(&self, client: &Client) -> Client {
        let holding = Arc::clone(&self.holding);
        client.guarded(move || Arc::clone(&holding).permit())
    }

    /// Cancelled when someone else turns out to have the lock.
    pub(crate) fn lost(&self) -> CancellationToken {
        self.holding.lost.clone()
    }

    /// Returns whether the lock is gone. One that is left behind expires.
    pub(crate) async fn release(self) -> bool {
        let holding = &self.holding;
        let release = async {
            let mut lock = holding.lock.lock().await;
            self.renewer.abort();
            holding.confirm(&mut lock).await?;
            if holding.lost.is_cancelled() {
                Ok(())
            } else {
                holding.client.destroy_record(&holding.id).await
            }
        };
        matches!(tokio::time::timeout(RELEASE_PATIENCE, release).await, Ok(Ok(())))
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.renewer.abort();
    }
}

impl Holding {
    fn is_fresh(&self) -> bool {
        Utc::now().timestamp_millis() - self.confirmed.load(Relaxed)
            < TRUSTED_FOR.num_milliseconds()
    }

    async fn permit(self: Arc<Self>) -> Permission {
        if !self.is_fresh() {
            let mut lock = self.lock.lock().await;
            if !self.is_fresh() && !self.lost.is_cancelled() {
                self.confirm(&mut lock).await.map_err(|_| "the run's lock cannot be confirmed")?;
            }
        }
        if self.lost.is_cancelled() { Err("the run has lost its lock") } else { Ok(()) }
    }

    /// Looks at the lock's record, and renews the lease when that is due.
    async fn confirm(&self, lock: &mut Lock) -> cma::Result<()> {
        let record = self.client.record(&self.id, Version::Current).await?;
        let Some(record) = record.filter(|record| lock.holds(record)) else {
            self.lost.cancel();
            return Ok(());
        };
        let until = self.client.now().trunc_subsecs(0) + LEASE;
        if until - lock.until >= RENEW_AFTER {
            lock.until = until;
            let version = &record.meta.current_version;
            if let Err(error) =
                self.client.update_record::<IgnoredAny>(&self.id, lock.attributes(), version).await
            {
                // Either someone took it or our own first attempt landed; another look tells.
                return if error.is_refusal() {
                    Box::pin(self.confirm(lock)).await
                } else {
                    Err(error)
                };
            }
        }
        self.confirmed.store(Utc::now().timestamp_millis(), Relaxed);
        Ok(())
    }
}
