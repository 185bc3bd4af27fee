//! Finds the server of a data directory for a command, or runs one for as long as the command needs it.

use std::time::Duration;

use anyhow::{Result, bail};
use tokio::time::{Instant, sleep};

use crate::{
    client::Client,
    node::{DataDir, Guest, Local, Node, Purpose},
    output::note,
    settings::Settings,
};

/// Another process that holds the directory may be fetching the ClickHouse engine.
const START_WAIT: Duration = Duration::from_secs(600);
const QUIET_WAIT: Duration = Duration::from_secs(3);
const RETRY: Duration = Duration::from_millis(100);

/// Runs `work` against the server, which is started if there is none.
pub async fn with_pipeline<T>(settings: &Settings, work: impl AsyncFnOnce(&Session) -> Result<T>) -> Result<T> {
    let session = Session::open(settings, true).await?;
    let result = work(&session).await;
    if let Host::Own(node) = session.host {
        node.stop_after_guests().await;
    }
    result
}

pub struct Session {
    pub client: Client,
    host: Host,
}

enum Host {
    Other { _guest: Guest },
    Own(Box<Node>),
}

impl Session {
    /// With a server that is already running.
    pub async fn join(settings: &Settings) -> Result<Self> {
        Self::open(settings, false).await
    }

    /// Whether the pipeline runs only for this command.
    pub fn is_own(&self) -> bool {
        matches!(self.host, Host::Own(_))
    }

    async fn open(settings: &Settings, may_start: bool) -> Result<Self> {
        let path = &settings.flags.data_dir;
        let (began, mut told) = (Instant::now(), false);
        while may_start || path.exists() {
            match DataDir::try_hold(path)? {
                Some(dir) if may_start => {
                    let node = Node::start(dir, settings, Purpose::OneCommand).await?;
                    return Ok(Self { client: Client::new(&node.local)?, host: Host::Own(Box::new(node)) });
                }
                Some(_) => break,
                None => {}
            }
            // The guest's lock comes first: a host that is ending takes `local.json` away, then waits for its guests.
            if let (Some(guest), Some(local)) = (Guest::enter(path)?, Local::read(path)?) {
                return Ok(Self { client: Client::new(&local)?, host: Host::Other { _guest: guest } });
            }
            if began.elapsed() > START_WAIT {
                bail!("another process holds {} but does not get ready; stop it, and try again", path.display());
            }
            if began.elapsed() > QUIET_WAIT && !std::mem::replace(&mut told, true) {
                note(format_args!("Waiting for another process that is starting or stopping in {}", path.display()));
            }
            sleep(RETRY).await;
        }
        bail!("no server is running on {}; start one with `{}`", path.display(), settings.command("serve"))
    }
}
