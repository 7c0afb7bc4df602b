//! Hands a `.js` or `.ts` migration to the team's own Node and official client.
//!
//! A script talks to the API itself, so the runner can neither pace nor resume
//! it. It can keep the token out of its arguments and its output, and stop it.

mod census;

use std::{
    collections::BTreeMap,
    io::{self, Write},
    path::{Path, PathBuf},
    process::Stdio,
};

use futures::{Stream, StreamExt, stream};
use secrecy::{ExposeSecret, SecretString};
use serde_json::{Value, json};
use tempfile::NamedTempFile;
use tokio::{
    io::{AsyncBufReadExt, AsyncRead, AsyncWriteExt, BufReader},
    process::Command,
};
use url::{Position, Url};

use self::census::Census;
use super::{
    context::Context,
    error::{Error, Result},
    files::{Body, Migration},
    outcome::MigrationOutcome,
};
use crate::{
    api::cma::{Client, DEFAULT_BASE_URL},
    engine::records,
    support::http::redact,
};

const HOST: &str = include_str!("host.cjs");
const GUARD: &str = include_str!("guard.cjs");
/// The host's exit codes for a script whose function never ran.
const NOT_INSTALLED: i32 = 78;
const NOT_LOADED: i32 = 65;
/// The guard's exit code.
const LEFT_THE_COPY: i32 = 77;
/// The lines of output that a report keeps.
const KEPT_LINES: usize = 500;

/// What scripts run with.
#[derive(Clone, Default)]
pub(crate) struct Scripts {
    pub(crate) tsconfig: Option<PathBuf>,
    /// Set on top of this process's environment.
    pub(crate) variables: BTreeMap<String, SecretString>,
    /// In a dry run: the hosts that no script may write to.
    pub(crate) real_hosts: Vec<String>,
}

impl Scripts {
    /// Keeps a dry run's scripts from changing the `real` project.
    ///
    /// Every variable that holds its token, or is named like a DatoCMS token, gets `stand_in`.
    pub(crate) fn kept_from(mut self, real: &Client, stand_in: &str) -> Self {
        let addresses = [real.base_url().as_str(), DEFAULT_BASE_URL].map(Url::parse);
        let host = |url: Url| url[Position::BeforeHost..Position::AfterPort].to_owned();
        self.real_hosts = addresses.into_iter().flatten().map(host).collect();

        let token = real.token();
        let inherited = std::env::vars_os().map(|(name, value)| {
            (name.to_string_lossy().into_owned(), value.to_string_lossy().into_owned())
        });
        let own = self
            .variables
            .iter()
            .map(|(name, value)| (name.clone(), value.expose_secret().to_owned()));
        let is_secret = |name: &str, value: &str| {
            // Windows finds a variable by its name in any case.
            let name = if cfg!(windows) { name.to_uppercase() } else { name.to_owned() };
            (name.contains("DATO") && name.contains("TOKEN"))
                || value == token.expose_secret()
                || redact(value, token) != value
        };
        let secret: Vec<_> =
            inherited.chain(own).filter(|(name, value)| is_secret(name, value)).collect();
        let names =
            secret.into_iter().map(|(name, _)| name).chain(["DATOCMS_API_TOKEN".to_owned()]);
        self.variables.extend(names.map(|name| (name, stand_in.into())));
        self
    }

    /// Makes sure that Node and the packages are there for `pending`, without loading a script.
    pub(crate) async fn check_all(&self, pending: &[&Migration]) -> Result<()> {
        for legacy in [false, true] {
            let is_such =
                |body: &Body| matches!(body, Body::Script { legacy: it } if *it == legacy);
            if let Some(script) = pending.iter().find(|migration| is_such(&migration.body)) {
                self.check(script, legacy).await?;
            }
        }
        Ok(())
    }

    async fn check(&self, migration: &Migration, legacy: bool) -> Result<()> {
        let unusable =
            |problem, help| Error::Unusable { name: migration.name.clone(), problem, help };
        match self.host(&migration.path, legacy, Value::Null, |_| {}).await {
            Ok(Some(0)) => Ok(()),
            Ok(Some(NOT_INSTALLED)) if legacy => Err(unusable(
                "needs the `datocms-client` package",
                "run `npm install datocms-client`",
            )),
            Ok(Some(NOT_INSTALLED)) => Err(unusable(
                "needs the `datocms` package",
                "run `npm install`, or `npm install --save-dev datocms`",
            )),
            Ok(_) => Err(unusable(
                "needs a Node that can load the `datocms` package",
                "use Node 20 or later, and run `npm install`",
            )),
            Err(_) => Err(unusable(
                "is a script, and Node cannot be started",
                "install Node, and put `node` on the PATH",
            )),
        }
    }

    /// Returns the exit code. Dropping the future ends the script.
    async fn host(
        &self,
        script: &Path,
        legacy: bool,
        api: Value,
        mut output: impl FnMut(String),
    ) -> io::Result<Option<i32>> {
        let (host, guard) = (as_file(HOST)?, as_file(GUARD)?);
        let mut command = Command::new("node");
        command.arg(host.path()).kill_on_drop(true);
        command.envs(self.variables.iter().map(|(name, value)| (name, value.expose_secret())));
        command.envs(self.tsconfig.iter().map(|path| ("TSX_TSCONFIG_PATH", path)));
        if !self.real_hosts.is_empty() {
            command.env("RUNNER_REAL_HOSTS", self.real_hosts.join(" "));
            command.env("NODE_OPTIONS", self.node_options_with(guard.path()));
        }
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;

        let job = json!({ "script": std::path::absolute(script)?.to_string_lossy(), "legacy": legacy, "api": api });
        let mut lifeline = child.stdin.take().ok_or(io::ErrorKind::BrokenPipe)?;
        lifeline.write_all(format!("{job}\n").as_bytes()).await?;
        let mut lines =
            std::pin::pin!(stream::select(lines(child.stdout.take()), lines(child.stderr.take())));
        while let Some(line) = lines.next().await {
            output(line);
        }
        Ok(child.wait().await?.code())
    }

    /// The team's own `NODE_OPTIONS`, after one that loads `module`.
    fn node_options_with(&self, module: &Path) -> String {
        let own = match self.variables.get("NODE_OPTIONS") {
            Some(options) => options.expose_secret().to_owned(),
            None => std::env::var("NODE_OPTIONS").unwrap_or_default(),
        };
        // Node reads quotes and backslashes there as JSON writes them.
        format!("--require {} {own}", json!(module.to_string_lossy()))
    }

    pub(super) async fn run(
        &self,
        cx: &Context,
        migration: &Migration,
        legacy: bool,
        outcome: &mut MigrationOutcome,
    ) -> Result<()> {
        let (env, name) = (&cx.env, &migration.name);
        let client = &env.client;
        // Telling what a script did takes two listings of everything, which are free only on a copy.
        let before =
            if env.records.original.is_some() { Some(Census::take(env).await?) } else { None };
        let mut has_run_before = false;
        cx.note(|it| has_run_before = std::mem::replace(&mut it.unrepeatable, true)).await?;

        let api = json!({
            "apiToken": client.token().expose_secret(),
            "baseUrl": client.base_url().as_str().trim_end_matches('/'),
            "environment": client.environment_id(),
        });
        let show = |line: String| {
            let line = redact(&line, client.token());
            env.events.notice(format!("| {line}"));
            outcome.output.extend((outcome.output.len() < KEPT_LINES).then_some(line));
        };
        let ended = tokio::select! {
            biased;
            () = env.stop.cancelled() => return Err(Error::ScriptStopped(name.clone())),
            () = env.lock_lost.cancelled() => return Err(records::Error::Interrupted.into()),
            ended = self.host(&migration.path, legacy, api, show) => ended,
        };
        if let Some(before) = before {
            outcome.updates = before.changes(Census::take(env).await?);
        }
        match ended {
            Ok(Some(0)) => Ok(()),
            Ok(Some(NOT_INSTALLED | NOT_LOADED)) | Err(_) => {
                cx.note(|progress| progress.unrepeatable = has_run_before).await?;
                Err(Error::Code {
                    name: name.clone(),
                    cause: "it cannot be loaded; see its output".to_owned(),
                })
            }
            Ok(Some(LEFT_THE_COPY)) if !self.real_hosts.is_empty() => {
                Err(Error::ScriptLeftTheCopy(name.clone()))
            }
            Ok(_) => Err(Error::ScriptFailed(name.clone())),
        }
    }
}

fn as_file(module: &str) -> io::Result<NamedTempFile> {
    let mut file = tempfile::Builder::new().suffix(".cjs").tempfile()?;
    file.write_all(module.as_bytes())?;
    Ok(file)
}

fn lines(pipe: Option<impl AsyncRead + Unpin>) -> impl Stream<Item = String> {
    stream::unfold(pipe.map(|pipe| BufReader::new(pipe).split(b'\n')), async |lines| {
        let mut lines = lines?;
        let line = lines.next_segment().await.ok()??;
        Some((String::from_utf8_lossy(&line).trim_end().to_owned(), Some(lines)))
    })
}
