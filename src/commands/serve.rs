//! `formshield serve`.

use std::{path::Path, time::Duration};

use anyhow::{Result, bail};
use control::NewProject;
use serde::Serialize;

use crate::{
    node::{DataDir, Local, Node, Purpose, interruption},
    settings::Settings,
};

/// A command that looks for a server holds the directory for an instant.
const HOLD_ATTEMPTS: u32 = 10;
const HOLD_RETRY: Duration = Duration::from_millis(100);

#[derive(Serialize)]
struct Started<'a> {
    url: &'a str,
    analyst_url: Option<&'a str>,
    /// Set while the dashboard has no account.
    setup_url: Option<String>,
    /// Set at the first start only.
    project: Option<NewProject>,
}

pub async fn run(settings: &Settings) -> Result<()> {
    let node = Node::start(hold(&settings.flags.data_dir).await?, settings, Purpose::Serve).await?;
    let served = async {
        let interrupted = interruption()?;
        let project =
            if node.services.takes_hits() { node.services.control.first_start("first start").await? } else { None };
        let Local { url, analyst_url, .. } = &node.local;
        let setup_url = dashboard::setup_path(&node.services)
            .filter(|_| node.services.takes_hits())
            .map(|path| format!("{url}{path}"));
        let started = Started { url, analyst_url: analyst_url.as_deref(), setup_url, project };
        settings.print(&started, banner)?;
        node.publish()?;
        interrupted.cancelled().await;
        Ok(())
    };
    let result = served.await;
    node.stop().await;
    result
}

pub async fn hold(path: &Path) -> Result<DataDir> {
    for _ in 0..HOLD_ATTEMPTS {
        if let Some(dir) = DataDir::try_hold(path)? {
            return Ok(dir);
        }
        tokio::time::sleep(HOLD_RETRY).await;
    }
    let holder = Local::read(path).ok().flatten().map(|local| format!(" (pid {}, at {})", local.pid, local.url));
    bail!(
        "the data directory {} is in use by another FormShield process{}; stop that, or choose another with --data-dir",
        path.display(),
        holder.unwrap_or_default()
    )
}

fn banner(Started { url, analyst_url, setup_url, project }: &Started) -> String {
    let mut text = format!("FormShield is listening on {url}\n");
    if let Some(analyst_url) = analyst_url {
        text += &format!("Read-only SQL for analysts: {analyst_url} (the view formshield.observations)\n");
    }
    if let Some(project) = project {
        text += &format!("\n{}", super::project::introduce(project, Some(url)));
    }
    if let Some(setup_url) = setup_url {
        text += &format!("\nTo sign in to the dashboard, first choose a name and a password at:\n  {setup_url}\n");
    }
    text
}
