//! The parent's side: starts the server, starts it again when it dies, and stops it.

use std::{
    env,
    fs::{self, File},
    io::{self, Read},
    path::PathBuf,
    process::Stdio,
    time::Duration,
};

use tokio::{
    io::AsyncWriteExt,
    process::{Child, ChildStdin, Command},
    time::{Instant, sleep, timeout, timeout_at},
};
use tokio_util::sync::CancellationToken;

use super::{EmbeddedOptions, directory::Directory, engine::Engine, error::EmbeddedError, host, lock};
use crate::{Store, error::shorten};

const LOG_FILE: &str = "server.log";
const START_TIMEOUT: Duration = Duration::from_secs(300);
const STOP_TIMEOUT: Duration = Duration::from_secs(10);
const READY_POLL: Duration = Duration::from_millis(20);
const PORT_ATTEMPTS: usize = 5;
/// More than the two pipes between here and the engine can hold: 1 MiB each, where pages are largest.
const LIFELINE_FILL_BYTES: usize = 3 << 20;
const FIRST_RESTART: Duration = Duration::from_millis(200);
const LONGEST_RESTART: Duration = Duration::from_secs(10);

pub(super) struct Process {
    child: Child,
    /// The server ends when this closes, as it does however this process ends.
    lifeline: Option<ChildStdin>,
}

impl Process {
    /// Returns once the boot query is reading the lifeline. The server answers before that query has begun, and
    /// shuts its port if the query then finds no working directory.
    async fn wait_until_booted(&mut self) -> io::Result<()> {
        let lifeline = self.lifeline.as_mut().ok_or(io::ErrorKind::BrokenPipe)?;
        let mut line = [b' '; 4_096];
        line[0] = b'\n';
        for _ in 0..LIFELINE_FILL_BYTES / line.len() {
            lifeline.write_all(&line).await?;
        }
        Ok(())
    }

    async fn stop(mut self) {
        drop(self.lifeline.take());
        if timeout(STOP_TIMEOUT, self.child.wait()).await.is_err() {
            // Fails only if it has just ended.
            let _ = self.child.kill().await;
        }
    }
}

pub(super) struct Launcher {
    pub directory: Directory,
    options: EmbeddedOptions,
    engine: Engine,
    host_program: PathBuf,
}

impl Launcher {
    pub async fn new(directory: Directory, options: EmbeddedOptions) -> Result<Self, EmbeddedError> {
        let engine = Engine::find(options.library.as_deref()).await?;
        let host_program = options.host_program.as_ref().map_or_else(env::current_exe, std::path::absolute);
        let host_program = host_program.map_err(|error| EmbeddedError::Start(format!("no host program: {error}")))?;
        Ok(Self { directory, options, engine, host_program })
    }

    /// Only the first launch may change the port or the engine.
    pub async fn first_launch(&mut self) -> Result<Process, EmbeddedError> {
        let mut attempts = 0;
        loop {
            let log = self.take_over().await?;
            self.directory.choose_port()?;
            let error = match self.launch(log).await {
                Ok(process) => return Ok(process),
                Err(error) => error,
            };
            attempts += 1;
            // Any socket may take the port before the engine binds it, and may be gone again by now.
            let port_was_taken = self.directory.choose_port()? || error.to_string().contains("Address already in use");
            match &self.engine {
                _ if port_was_taken && attempts < PORT_ATTEMPTS => {}
                Engine::Program(program) => {
                    tracing::warn!("{}: {error}; using FormShield's own engine", program.display());
                    self.engine = Engine::cached().await?;
                }
                Engine::Library(_) => return Err(error),
            }
        }
    }

    pub async fn supervise(self, mut process: Process, stop: CancellationToken) {
        while let Some(status) = stop.run_until_cancelled(process.child.wait()).await {
            let status = status.map_or_else(|error| error.to_string(), |status| status.to_string());
            tracing::warn!("ClickHouse ended ({}); starting it again", self.explain(status));
            match stop.run_until_cancelled(self.restart()).await {
                Some(restarted) => process = restarted,
                None => return,
            }
        }
        process.stop().await;
    }

    async fn restart(&self) -> Process {
        let mut pause = FIRST_RESTART;
        loop {
            sleep(pause).await;
            match self.relaunch().await {
                Ok(process) => return process,
                Err(error) => tracing::warn!("{error}; trying again"),
            }
            pause = (pause * 2).min(LONGEST_RESTART);
        }
    }

    async fn relaunch(&self) -> Result<Process, EmbeddedError> {
        self.launch(self.take_over().await?).await
    }

    /// Locks the log file. A server inherits the lock with its stderr, so this waits for the last one to end, even
    /// if its parent was killed.
    async fn take_over(&self) -> Result<File, EmbeddedError> {
        let log = lock::acquire(&self.directory.path.join(LOG_FILE), STOP_TIMEOUT).await?;
        log.ok_or_else(|| EmbeddedError::InUse(self.directory.path.clone()))
    }

    async fn launch(&self, log: File) -> Result<Process, EmbeddedError> {
        let workdir = self.directory.path.join("starting");
        log.set_len(0).and_then(|()| fs::create_dir_all(&workdir)).map_err(EmbeddedError::at(&workdir))?;
        let mut command = self.command()?;
        // In a group of its own, the server is spared a terminal's Ctrl-C and outlasts the pipeline that writes to it.
        command.process_group(0).current_dir(&workdir).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(log);
        let mut child = command.spawn().map_err(EmbeddedError::at(command.as_std().get_program().as_ref()))?;
        let mut process = Process { lifeline: child.stdin.take(), child };
        // Outside server mode, ClickHouse lets any user read any file with the function `file()`, whatever the
        // grants. That function fails in a process that has no working directory.
        let ready = self.wait_until_ready(&mut process).await;
        match ready.and_then(|()| fs::remove_dir_all(&workdir).map_err(EmbeddedError::at(&workdir))) {
            Ok(()) => Ok(process),
            Err(error) => {
                process.stop().await;
                Err(error)
            }
        }
    }

    fn command(&self) -> Result<Command, EmbeddedError> {
        let not_text = || EmbeddedError::Start("its directory and its library need paths in UTF-8".to_owned());
        let config = self.directory.configure(self.options.memory_limit)?;
        let args = vec![
            format!("--path={}/data", self.directory.path.to_str().ok_or_else(not_text)?),
            format!("--config-file={}", config.display()),
            format!("--http_port={}", self.directory.port()),
            "--listen_host=127.0.0.1".to_owned(),
        ];
        let mut command;
        match &self.engine {
            Engine::Program(program) => {
                command = Command::new(program);
                command.arg("local").args(args).arg(host::boot_query("/dev/stdin"));
            }
            Engine::Library(library) => {
                let request = serde_json::to_string(&host::Request { library: library.clone(), args });
                command = Command::new(&self.host_program);
                command.args(&self.options.host_args).env(host::REQUEST_VARIABLE, request.map_err(|_| not_text())?);
            }
        }
        // These are meant for the user's other servers.
        for (name, _) in env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"CLICKHOUSE_")) {
            command.env_remove(name);
        }
        Ok(command)
    }

    async fn wait_until_ready(&self, process: &mut Process) -> Result<(), EmbeddedError> {
        let store = Store::new(self.directory.writer(), None);
        let deadline = Instant::now() + START_TIMEOUT;
        while let Err(error) = store.ping().await {
            let cause = match process.child.try_wait() {
                Ok(Some(status)) => status.to_string(),
                _ if Instant::now() >= deadline => error.to_string(),
                _ => {
                    sleep(READY_POLL).await;
                    continue;
                }
            };
            return Err(EmbeddedError::Start(self.explain(cause)));
        }
        let booted = timeout_at(deadline, process.wait_until_booted()).await.unwrap_or_else(|late| Err(late.into()));
        booted.map_err(|error| EmbeddedError::Start(self.explain(format!("its boot query did not run ({error})"))))
    }

    /// `cause`, with the start of what the server wrote.
    fn explain(&self, cause: String) -> String {
        let mut start = Vec::new();
        let log = File::open(self.directory.path.join(LOG_FILE));
        let read: io::Result<usize> = log.and_then(|log| log.take(4_096).read_to_end(&mut start));
        match read {
            Ok(1..) => format!("{cause}: {}", shorten(&String::from_utf8_lossy(&start))),
            _ => cause,
        }
    }
}
