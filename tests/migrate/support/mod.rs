//! A project in a mock, a folder to run in, and a proxy between the two.

mod api;
mod blog;
mod proxy;
mod snapshot;

use std::{
    fs,
    ops::Deref,
    path::{Path, PathBuf},
    process::Stdio,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicU32, Ordering::SeqCst},
    },
};

pub(crate) use api::*;
pub(crate) use blog::*;
use datocms_runner::mock::{Mock, Options, Switches};
pub(crate) use proxy::*;
pub(crate) use serde_json::{Value, json};
pub(crate) use snapshot::*;
use tempfile::TempDir;
use tokio::process::Command;

pub(crate) const TOKEN: &str = "secret-token-0123456789";
pub(crate) const IN_PLACE: &str = "migrate --in-place --allow-primary";
pub(crate) const ROLLBACK: &str = "rollback --allow-primary";

/// Whether to try every point and seed, as `.ci/soak` does.
pub(crate) fn exhaustive() -> bool {
    std::env::var_os("RUNNER_EXHAUSTIVE").is_some()
}

/// `RUNNER_SWITCHES=flipped` runs the whole suite on the other reading of each unknown.
pub(crate) fn switches() -> Switches {
    if std::env::var_os("RUNNER_SWITCHES").is_some() {
        Switches::flipped()
    } else {
        Switches::default()
    }
}

pub(crate) fn mock_options(switches: Switches) -> Options {
    let mut options = Options::default();
    (options.switches, options.record_live) = (switches, true);
    options
}

/// Dereferences to the primary environment's API, which bypasses the proxy.
pub(crate) struct Project {
    pub(crate) mock: Arc<Mock>,
    pub(crate) api: Api,
    pub(crate) folder: Folder,
}

impl Project {
    pub(crate) async fn empty() -> Self {
        Self::with(switches()).await
    }

    pub(crate) async fn with(switches: Switches) -> Self {
        Self::on(Mock::start(mock_options(switches)).await.unwrap()).await
    }

    pub(crate) async fn on(mock: Mock) -> Self {
        Self {
            api: Api::new(mock.base_url()),
            folder: Folder::new(mock.base_url()).await,
            mock: Arc::new(mock),
        }
    }

    /// Another machine, with the same migrations and no local state.
    pub(crate) async fn other_machine(&self) -> Folder {
        let other = Folder::new(self.mock.base_url()).await;
        for file in fs::read_dir(self.folder.path().join("migrations")).unwrap().map(Result::unwrap)
        {
            fs::copy(file.path(), other.path().join("migrations").join(file.file_name())).unwrap();
        }
        other
    }

    pub(crate) async fn run(&self, arguments: &str) -> Run {
        self.folder.run(arguments).await
    }

    pub(crate) fn migration(&self, name: &str, text: &str) {
        self.folder.write(&format!("migrations/{name}"), text);
    }

    /// Everything of a record that was ever live, as text.
    pub(crate) fn ever_live(&self, environment: &str, record: &str) -> String {
        json!(self.mock.ever_live(environment, record)).to_string()
    }
}

impl Deref for Project {
    type Target = Api;

    fn deref(&self) -> &Api {
        &self.api
    }
}

pub(crate) struct Folder {
    directory: TempDir,
    pub(crate) proxy: Proxy,
    pub(crate) program: PathBuf,
    pub(crate) token: String,
    process: Process,
    /// For each act given to [`Folder::before`], whether it has been done.
    planted: Mutex<Vec<Arc<AtomicBool>>>,
}

impl Drop for Folder {
    fn drop(&mut self) {
        let have_fired = self.planted.lock().unwrap().iter().all(|fired| fired.load(SeqCst));
        assert!(have_fired || std::thread::panicking(), "a planted fault never fired");
    }
}

/// The process that a folder last started.
#[derive(Clone, Default)]
pub(crate) struct Process(Arc<AtomicU32>);

impl Process {
    pub(crate) async fn signal(&self, name: &str) {
        let command = format!("kill -{name} {}", self.0.load(SeqCst));
        Command::new("sh").args(["-c", &command]).stderr(Stdio::null()).status().await.unwrap();
    }
}

impl Folder {
    pub(crate) async fn new(upstream: &str) -> Self {
        let directory = tempfile::tempdir().unwrap();
        fs::create_dir(directory.path().join("migrations")).unwrap();
        let program = env!("CARGO_BIN_EXE_runner").into();
        Self {
            directory,
            proxy: Proxy::start(upstream).await,
            program,
            token: TOKEN.to_owned(),
            process: Process::default(),
            planted: Mutex::default(),
        }
    }

    pub(crate) fn path(&self) -> &Path {
        self.directory.path()
    }

    pub(crate) fn process(&self) -> Process {
        self.process.clone()
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path().join(name)).unwrap()
    }

    /// The report that `run` names.
    pub(crate) fn report_of(&self, run: &Run) -> String {
        let all = run.all();
        let path = all.lines().find_map(|line| line.strip_prefix("The whole report is in "));
        self.read(path.unwrap_or_else(|| panic!("no report is named in:\n{all}")))
    }

    pub(crate) fn lose_disk(&self) {
        let state = self.path().join(".runner");
        if state.exists() {
            fs::remove_dir_all(state).unwrap();
        }
    }

    /// The binary with no settings at all.
    pub(crate) fn bare(&self, arguments: &str) -> Command {
        let mut command = Command::new(&self.program);
        let is_setting = |name: &str| name.starts_with("DATOCMS_") || name.ends_with("_PROXY");
        for (name, _) in std::env::vars_os()
            .filter(|(name, _)| is_setting(&name.to_string_lossy().to_uppercase()))
        {
            command.env_remove(name);
        }
        command.args(arguments.split_whitespace()).current_dir(self.path()).kill_on_drop(true);
        command.env("RUNNER_HURRY", "20");
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub(crate) async fn run(&self, arguments: &str) -> Run {
        let mut command = self.bare(arguments);
        self.finish(
            command.args(["--base-url", &self.proxy.url]).env("DATOCMS_API_TOKEN", &self.token),
        )
        .await
    }

    pub(crate) async fn finish(&self, command: &mut Command) -> Run {
        let child = command.spawn().unwrap();
        self.process.0.store(child.id().unwrap(), SeqCst);
        let output = child.wait_with_output().await.unwrap();
        let text = |bytes: Vec<u8>| String::from_utf8(bytes).unwrap();
        let run = Run {
            code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        };
        assert!(
            !run.all().contains(&self.token) && !run.all().contains("panicked"),
            "{}",
            run.all()
        );
        run
    }

    /// Does `act` once, just before the first request that `is_it` picks goes on to the API.
    ///
    /// The test fails if there is no such request.
    pub(crate) fn before<F: Future<Output = ()> + Send + 'static>(
        &self,
        is_it: impl Fn(&Call) -> bool + Send + Sync + 'static,
        act: impl FnOnce() -> F + Send + 'static,
    ) {
        let (act, fired) = (Mutex::new(Some(act)), Arc::new(AtomicBool::new(false)));
        self.planted.lock().unwrap().push(Arc::clone(&fired));
        self.proxy.intercept(move |call| {
            let act = is_it(&call).then(|| act.lock().unwrap().take()).flatten().map(|act| act());
            fired.fetch_or(act.is_some(), SeqCst);
            async move {
                if let Some(act) = act {
                    act.await;
                }
                call.forward().await
            }
        });
    }

    /// Runs until the first request that `is_it` picks, and kills the process there.
    ///
    /// If that request `lands`, the API gets it and the process never hears back.
    pub(crate) async fn run_until(
        &self,
        arguments: &str,
        lands: bool,
        is_it: impl Fn(&Call) -> bool + Send + Sync + 'static,
    ) -> Run {
        let (process, dead) = (self.process(), Arc::new(AtomicBool::new(false)));
        self.proxy.intercept(move |call| {
            let is_it = is_it(&call);
            let (process, was_dead) = (process.clone(), dead.fetch_or(is_it, SeqCst));
            async move {
                if !is_it && !was_dead {
                    return call.forward().await;
                }
                if !was_dead {
                    if lands {
                        call.forward().await;
                    }
                    process.signal("KILL").await;
                }
                Reply::Cut
            }
        });
        let run = self.run(arguments).await;
        self.proxy.pass().await;
        run
    }
}

pub(crate) struct Run {
    /// `None` if a signal ended it.
    pub(crate) code: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Run {
    pub(crate) fn all(&self) -> String {
        format!("{}{}", self.stderr, self.stdout)
    }

    #[track_caller]
    pub(crate) fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.all());
        self
    }

    #[track_caller]
    pub(crate) fn was_killed(self) {
        assert_eq!(self.code, None, "{}", self.all());
    }

    #[track_caller]
    pub(crate) fn says(self, words: &str) -> Self {
        assert!(self.all().contains(words), "no {words:?} in:\n{}", self.all());
        self
    }

    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}
