//! The `formshield` binary: reads flags and config ([`cli`], [`config`]) into [`settings`], wires the roles together ([`node`]), and
//! runs a command ([`commands`]) against a server, through a [`client`].

mod cli;
mod client;
mod commands;
mod config;
mod flags;
mod node;
mod output;
mod session;
mod settings;

use std::{
    io::{self, IsTerminal},
    process::ExitCode,
    time::Duration,
};

use anyhow::{Context, Result};
use tracing_subscriber::EnvFilter;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// For threads that are blocked on input when a command ends.
const EXIT_WAIT: Duration = Duration::from_millis(200);

fn main() -> ExitCode {
    sink::embedded::run_child_if_asked();
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        // As under `| head`: the reader has all that it wanted.
        Err(error) if error.downcast_ref::<io::Error>().is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe) => {
            ExitCode::SUCCESS
        }
        Err(error) => {
            output::note(format_args!("error: {}", output::printable_lines(&format!("{error:#}"))));
            ExitCode::FAILURE
        }
    }
}

fn run() -> Result<()> {
    let (command, mut settings) = config::load()?;
    // Libraries would log queries and bodies at their lower levels.
    let filter = match settings.flags.log.to_lowercase().as_str() {
        level @ ("info" | "debug" | "trace") => format!("warn,formshield={level}"),
        // Any other bare word would be read as a module's name, and so silence the whole log.
        other if other.contains('=') || ["warn", "error", "off"].contains(&other) => other.to_owned(),
        other => anyhow::bail!("--log must be error, warn, info or debug, not {other:?}"),
    };
    let filter = EnvFilter::try_new(filter).context("--log is not a level, such as `debug`")?;
    let logs = tracing_subscriber::fmt().with_env_filter(filter).with_target(false).with_writer(io::stderr);
    match settings.flags.log_format.as_str() {
        "json" => logs.json().flatten_event(true).init(),
        _ => logs.with_ansi(io::stderr().is_terminal()).init(),
    }
    #[allow(deprecated, reason = "ring needs no cmake, which matters more here than post-quantum key exchange")]
    rustls::crypto::ring::default_provider().install_default().ok();

    let runtime = tokio::runtime::Runtime::new()?;
    let result = runtime.block_on(cli::run(command, &mut settings));
    runtime.shutdown_timeout(EXIT_WAIT);
    result
}
