//! `formshield health`: a container's health check, for an image that has no `curl`.

use anyhow::{Context, Result};

use crate::{client::Client, node::Local, settings::Settings};

pub async fn run(settings: &Settings) -> Result<()> {
    let dir = &settings.flags.data_dir;
    let local = Local::read(dir)?.with_context(|| format!("no server is ready on {}", dir.display()))?;
    settings.print(&Client::new(&local)?.readiness().await?, |_| "Ready".to_owned())
}
