//! `formshield robots`.

use std::{
    fs::File,
    io::{self, Read, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use api::admin::RobotsRequest;
use clap::Args;

use super::project::ProjectFlag;
use crate::{session::with_pipeline, settings::Settings};

/// Crawlers need read no more of a file than this.
const MAX_OWN_BYTES: usize = 500 << 10;

#[derive(Args)]
pub struct Robots {
    /// The site's own robots.txt, to be included
    #[arg(long, value_name = "FILE")]
    merge: Option<PathBuf>,
    #[command(flatten)]
    project: ProjectFlag,
}

impl Robots {
    pub async fn run(self, settings: &Settings) -> Result<()> {
        let own = self.merge.as_deref().map(read).transpose()?.unwrap_or_default();
        let text: String = with_pipeline(settings, async |session| {
            let path = format!("/projects/{}/robots", self.project.find(&session.client).await?);
            session.client.post(&path, &RobotsRequest { own }).await
        })
        .await?;
        match settings.flags.json {
            true => settings.print(&serde_json::json!({"robots_txt": text}), |_| String::new()),
            // A tab in the site's own file has to stay one.
            false => Ok(io::stdout().write_all(text.as_bytes())?),
        }
    }
}

fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_OWN_BYTES as u64 + 1).read_to_end(&mut bytes));
    read.with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(bytes.len() <= MAX_OWN_BYTES, "{} is over the 500 KiB that crawlers read", path.display());
    Ok(ingest::json::decode(&bytes).into_owned())
}
