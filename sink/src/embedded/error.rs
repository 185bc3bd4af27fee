//! Why the embedded server cannot run.

use std::{
    io,
    path::{Path, PathBuf},
};

#[derive(Debug, thiserror::Error)]
pub enum EmbeddedError {
    #[error("cannot use {}: {cause}", path.display())]
    File { path: PathBuf, cause: io::Error },
    #[error("another process is using {}: stop it, or choose another data directory", .0.display())]
    InUse(PathBuf),
    #[error("cannot get the ClickHouse engine: {0}; try again, or use your own server with --clickhouse URL")]
    Fetch(String),
    #[error("ClickHouse did not start: {0}")]
    Start(String),
}

impl EmbeddedError {
    pub(super) fn at(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::File { path: path.to_owned(), cause }
    }
}
