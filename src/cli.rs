//! The commands, and the dispatch to each.

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};

use crate::{
    commands::{
        backup, ban, completions, dead_letters, erase, health, import, intel, key, migrate, policy, project, query,
        rebuild, replay, robots, serve, status, user, webhook,
    },
    flags::Flags,
    settings::Settings,
};

/// Self-hosted bot detection and form protection. With no command it runs `serve`.
#[derive(Parser)]
#[command(name = "formshield", version)]
#[command(after_help = "Each flag is also a FORMSHIELD_* variable and a key in the config file.")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub flags: Flags,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run the server
    Serve,
    /// Score access logs and print a summary
    Import(import::Import),
    /// Run read-only SQL on the observations
    Query(query::Query),
    /// Show the lag of each stage, dead letters and the age of each feed
    Status(status::Status),
    /// Read and change thresholds, lists and rules
    #[command(subcommand)]
    Policy(policy::Policy),
    /// Create and list projects
    #[command(subcommand)]
    Project(project::Project),
    /// Create, list and disable keys
    #[command(subcommand)]
    Key(key::Key),
    /// Have decisions posted to your own servers
    #[command(subcommand)]
    Webhook(webhook::Webhook),
    /// List and lift timed bans
    #[command(subcommand)]
    Ban(ban::Ban),
    /// Print a robots.txt from the project's bot rules
    Robots(robots::Robots),
    /// Judge past hits again under the current policy, or see what that would change
    Replay(replay::Replay),
    /// Fill ClickHouse again from the log
    Rebuild,
    /// Remove the hits of an address, an e-mail address or a project, for good
    Erase(erase::Erase),
    /// List and retry the records that a stage could not handle
    #[command(subcommand)]
    DeadLetters(dead_letters::DeadLetters),
    /// Manage the dashboard's accounts
    #[command(subcommand)]
    User(user::User),
    /// Write the data directory to an archive, with the server stopped
    Backup(backup::Archive),
    /// Fill an empty data directory from such an archive
    Restore(backup::Archive),
    /// Manage the IP data
    #[command(subcommand)]
    Intel(intel::Intel),
    /// Move this embedded installation to the brokers of --kafka
    Migrate,
    /// Succeed if the server of the data directory is ready
    Health,
    /// Print a script that completes commands and flags in a shell
    Completions { shell: clap_complete::Shell },
}

pub async fn run(command: Command, settings: &mut Settings) -> Result<()> {
    match command {
        Command::Serve => serve::run(settings).await,
        Command::Import(command) => command.run(settings).await,
        Command::Query(command) => command.run(settings).await,
        Command::Status(command) => command.run(settings).await,
        Command::Policy(command) => command.run(settings).await,
        Command::Project(command) => command.run(settings).await,
        Command::Key(command) => command.run(settings).await,
        Command::Ban(command) => command.run(settings).await,
        Command::Webhook(command) => command.run(settings).await,
        Command::Robots(command) => command.run(settings).await,
        Command::Replay(command) => command.run(settings).await,
        Command::Rebuild => rebuild::run(settings).await,
        Command::Erase(command) => command.run(settings).await,
        Command::DeadLetters(command) => command.run(settings).await,
        Command::User(command) => command.run(settings).await,
        Command::Backup(archive) => archive.backup(settings),
        Command::Restore(archive) => archive.restore(settings),
        Command::Intel(command) => command.run(settings).await,
        Command::Migrate => migrate::run(settings).await,
        Command::Health => health::run(settings).await,
        Command::Completions { shell } => completions::run(shell, Cli::command()),
    }
}
