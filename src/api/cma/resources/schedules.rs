//! Scheduled publication and unpublishing of a record.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::api::cma::{Client, RecordId, RecordMeta, Request, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Action {
    Publish,
    Unpublish,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Schedule {
    pub(crate) action: Action,
    pub(crate) at: DateTime<Utc>,
    /// The locales and parts that it covers, in the API's shape; null for all.
    pub(crate) selection: Value,
}

/// What the API calls the parts of one kind of schedule.
struct Names {
    kind: &'static str,
    path: &'static str,
    time: &'static str,
    selection: &'static str,
}

impl Action {
    pub(crate) const ALL: [Self; 2] = [Self::Publish, Self::Unpublish];

    /// When a record is due for this action, if it is.
    pub(crate) fn due(self, meta: &RecordMeta) -> Option<DateTime<Utc>> {
        match self {
            Self::Publish => meta.publication_scheduled_at,
            Self::Unpublish => meta.unpublishing_scheduled_at,
        }
    }

    fn names(self) -> Names {
        match self {
            Self::Publish => Names {
                kind: "scheduled_publication",
                path: "scheduled-publication",
                time: "publication_scheduled_at",
                selection: "selective_publication",
            },
            Self::Unpublish => Names {
                kind: "scheduled_unpublishing",
                path: "scheduled-unpublishing",
                time: "unpublishing_scheduled_at",
                selection: "content_in_locales",
            },
        }
    }
}

impl Client {
    /// A record's schedules as the API states them; `None` if it will not.
    ///
    /// Only this endpoint shows whether a schedule is selective.
    pub(crate) async fn schedule_resources(&self, id: &RecordId) -> Result<Option<Vec<Value>>> {
        let state =
            self.optional(Request::get(&["items", id, "current-vs-published-state"])).await?;
        Ok(state.map(|state| state["included"].as_array().cloned().unwrap_or_default()))
    }

    pub(crate) async fn schedules(&self, id: &RecordId) -> Result<Option<Vec<Schedule>>> {
        let Some(resources) = self.schedule_resources(id).await? else { return Ok(None) };
        let schedule = |action: Action| {
            let names = action.names();
            let attributes = &resources.iter().find(|r| r["type"] == names.kind)?["attributes"];
            let at = DateTime::deserialize(&attributes[names.time]).ok()?;
            Some(Schedule { action, at, selection: attributes[names.selection].clone() })
        };
        Ok(Some(Action::ALL.into_iter().filter_map(schedule).collect()))
    }

    pub(crate) async fn schedule(&self, id: &RecordId, schedule: &Schedule) -> Result<()> {
        let names = schedule.action.names();
        let request = Request::post(&["items", id, names.path]).data(json!({
            "type": names.kind,
            "attributes": { names.time: schedule.at, names.selection: schedule.selection },
        }));
        match self.send::<Value>(request).await {
            // Perhaps the repeat of an attempt that landed.
            Err(error) if error.is_refusal() => {
                let held = self.schedules(id).await?.unwrap_or_default();
                if held.contains(schedule) { Ok(()) } else { Err(error) }
            }
            other => other.map(drop),
        }
    }

    /// Does now what `schedule` would have done at its time.
    pub(crate) async fn carry_out(&self, id: &RecordId, schedule: &Schedule) -> Result<()> {
        let (path, kind, selection) = match (schedule.action, &schedule.selection) {
            (Action::Publish, parts) => ("publish", "selective_publish_operation", parts.clone()),
            (Action::Unpublish, locales) => (
                "unpublish",
                "selective_unpublish_operation",
                json!({ "content_in_locales": locales }),
            ),
        };
        let request = Request::put(&["items", id, path]);
        let request = match schedule.selection.is_null() {
            true => request,
            false => request.data(json!({ "type": kind, "attributes": selection })),
        };
        self.send::<Value>(request).await.map(drop)
    }

    pub(crate) async fn unschedule(&self, id: &RecordId, action: Action) -> Result<()> {
        match self.delete(Request::delete(&["items", id, action.names().path])).await {
            // What the API says to removing a schedule twice is not known.
            Err(error) if error.is_refusal() => match self.schedules(id).await? {
                Some(held) if held.iter().all(|schedule| schedule.action != action) => Ok(()),
                _ => Err(error),
            },
            other => other,
        }
    }
}
