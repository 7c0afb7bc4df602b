//! What the probes found. Every word in it is ours, apart from the API's error codes.

use serde::Serialize;

use super::error::{Error, Stop, Tried};
use crate::tools::doctor::check::Status;

/// One thing that the guarantees take for granted about the API.
#[derive(Debug, Serialize)]
pub(crate) struct Assumption {
    pub(crate) name: &'static str,
    #[serde(rename = "assumption")]
    pub(crate) claim: &'static str,
    pub(crate) guarantee: Guarantee,
    /// What a migration could do to a project if the claim were false.
    #[serde(skip)]
    pub(crate) risk: &'static str,
}

/// As `docs/safety.md` numbers and names it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(crate) struct Guarantee {
    pub(crate) number: u8,
    pub(crate) name: &'static str,
}

#[derive(Debug, Serialize)]
pub(crate) struct Probed {
    #[serde(flatten)]
    pub(crate) assumption: &'static Assumption,
    pub(crate) status: Status,
    /// What went wrong, or why nothing is known.
    pub(crate) detail: Option<String>,
    /// Behaviour that the client copes with either way.
    pub(crate) observed: Vec<&'static str>,
}

#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Report {
    pub(crate) probes: Vec<Probed>,
    /// Whether every probe had its turn.
    #[serde(skip)]
    pub(crate) is_complete: bool,
    /// The name of the scratch sandbox, if it could not be destroyed.
    pub(crate) sandbox_left: Option<String>,
    pub(crate) requests: u64,
}

impl Report {
    /// Hands back a failure that says nothing about the assumption.
    pub(super) fn add(
        &mut self,
        assumption: &'static Assumption,
        tried: Tried,
    ) -> Result<(), Error> {
        let (status, detail, observed) = match tried {
            Ok(observed) => (Status::Ok, None, observed),
            Err(Stop::Broken(what)) => (Status::Problem, Some(what), Vec::new()),
            Err(Stop::Leaks) => {
                let what = "a request for the sandbox reached another environment";
                (Status::Problem, Some(what.to_owned()), Vec::new())
            }
            Err(Stop::Unknown(why)) => (Status::Unknown, Some(why), Vec::new()),
            Err(Stop::Failed(error)) => return Err(error),
        };
        self.probes.push(Probed { assumption, status, detail, observed });
        Ok(())
    }

    pub(crate) fn broken(&self) -> impl Iterator<Item = &Probed> {
        self.probes.iter().filter(|probed| probed.status == Status::Problem)
    }
}
