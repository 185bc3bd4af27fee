//! How the embedded server is to run.

use std::{ffi::OsString, path::PathBuf};

#[derive(Debug, Clone)]
pub struct EmbeddedOptions {
    /// The server's own directory. It is created, for its owner alone.
    pub dir: PathBuf,
    /// A chDB library to use in place of any other engine.
    pub library: Option<PathBuf>,
    /// A program that calls [`run_child_if_asked`]. By default, this one.
    pub host_program: Option<PathBuf>,
    pub host_args: Vec<OsString>,
    /// In bytes. The analyst's queries may take half of it.
    pub memory_limit: u64,
}

impl Default for EmbeddedOptions {
    fn default() -> Self {
        Self {
            dir: "clickhouse".into(),
            library: None,
            host_program: None,
            host_args: Vec::new(),
            memory_limit: 2 << 30,
        }
    }
}
