//! Finds a ClickHouse to run.

use std::{
    env,
    ffi::OsStr,
    path::{self, Path, PathBuf},
    process::Stdio,
    time::Duration,
};

use tokio::process::Command;

use super::{error::EmbeddedError, fetch};

/// The oldest release whose `clickhouse local` is known to serve HTTP.
const OLDEST_PROGRAM: (u32, u32) = (26, 7);
const VERSION_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Engine {
    /// A `clickhouse` binary.
    Program(PathBuf),
    /// chDB's shared library.
    Library(PathBuf),
}

impl Engine {
    /// The library that was asked for, else a program on `PATH`, else the cached library.
    pub async fn find(library: Option<&Path>) -> Result<Self, EmbeddedError> {
        if let Some(library) = library {
            return library.canonicalize().map(Self::Library).map_err(EmbeddedError::at(library));
        }
        match program_on(&env::var_os("PATH").unwrap_or_default()).await {
            Some(program) => Ok(Self::Program(program)),
            None => Self::cached().await,
        }
    }

    /// The library in the user's cache, fetched if it is not there yet.
    pub async fn cached() -> Result<Self, EmbeddedError> {
        let chosen = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
        let cache = chosen.or_else(|| Some(env::home_dir()?.join(".cache")));
        let cache = cache.ok_or_else(|| EmbeddedError::Fetch("neither HOME nor XDG_CACHE_HOME is set".to_owned()))?;
        fetch::library(&cache.join("formshield"), &fetch::sources()).await.map(Self::Library)
    }
}

/// The first `clickhouse` on `search_path`, if it is new enough.
pub(crate) async fn program_on(search_path: &OsStr) -> Option<PathBuf> {
    let program = env::split_paths(search_path).map(|dir| dir.join("clickhouse")).find(|path| path.is_file())?;
    let output = Command::new(&program).args(["local", "--version"]).stdin(Stdio::null()).kill_on_drop(true).output();
    let output = tokio::time::timeout(VERSION_TIMEOUT, output).await.ok()?.ok()?;
    if version(&String::from_utf8_lossy(&output.stdout)) < Some(OLDEST_PROGRAM) {
        tracing::debug!("passing over {}, which is too old", program.display());
        return None;
    }
    path::absolute(program).ok()
}

/// Reads `ClickHouse local version 26.7.2.1 (official build).`
fn version(output: &str) -> Option<(u32, u32)> {
    let mut numbers = output.split_once("version ")?.1.split('.').map(str::parse);
    Some((numbers.next()?.ok()?, numbers.next()?.ok()?))
}
