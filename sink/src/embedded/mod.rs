//! A real ClickHouse server as a child process, on loopback.
//!
//! `engine` finds ClickHouse, or has `fetch` download it. `directory` holds its data, passwords and port.
//! `process` starts, watches and stops it, and `host` is the child's side when the engine is chDB's library.

mod directory;
pub(crate) mod engine;
pub(crate) mod error;
pub(crate) mod fetch;
mod host;
mod lock;
mod options;
mod process;

use tokio::task::JoinHandle;
use tokio_util::sync::{CancellationToken, DropGuard};

use self::{directory::Directory, process::Launcher};
use crate::{Login, Store};

pub use error::EmbeddedError;
pub use host::run_child_if_asked;
pub use options::EmbeddedOptions;

/// Is started again whenever it dies, at the same address. It stops when this is dropped or this process ends.
pub struct EmbeddedServer {
    writer: Login,
    analyst: Login,
    supervisor: JoinHandle<()>,
    running: DropGuard,
}

impl EmbeddedServer {
    /// Returns once the server answers. The first start on a machine may download the engine.
    pub async fn start(options: EmbeddedOptions) -> Result<Self, EmbeddedError> {
        // Else a host program that runs its usual course would start copies of itself without end.
        if std::env::var_os(host::REQUEST_VARIABLE).is_some() {
            return Err(EmbeddedError::Start("the host program does not call run_child_if_asked".to_owned()));
        }
        let directory = Directory::open(&options.dir).await?;
        let mut launcher = Launcher::new(directory, options).await?;
        let process = launcher.first_launch().await?;
        let (writer, analyst) = (launcher.directory.writer(), launcher.directory.analyst());
        let stop = CancellationToken::new();
        let supervisor = tokio::spawn(launcher.supervise(process, stop.clone()));
        Ok(Self { writer, analyst, supervisor, running: stop.drop_guard() })
    }

    pub fn writer(&self) -> Login {
        self.writer.clone()
    }

    /// May only read the database `formshield`.
    pub fn analyst(&self) -> Login {
        self.analyst.clone()
    }

    pub fn store(&self) -> Store {
        Store::new(self.writer(), Some(self.analyst()))
    }

    /// Returns once the server has ended and its directory is free.
    pub async fn stop(self) {
        drop(self.running);
        if let Err(error) = self.supervisor.await {
            tracing::warn!("could not wait for ClickHouse to stop: {error}");
        }
    }
}
