//! `formshield import`: reads logs here, and hands their hits to the server.

mod summary;
mod upload;

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use api::admin::{SummaryRequest, SwarmsRequest};
use clap::Args;
use futures_util::future::join_all;
use ingest::access_log::{AccessLog, Input, Options};
use reqwest::StatusCode;
use schemas::Swarm;
use summary::Summary;
use tokio_util::sync::CancellationToken;
use upload::{Imported, Upload};

use super::{drain::drain, project::ProjectFlag};
use crate::{
    client::{Client, refused_with},
    node::interruption,
    output::note,
    session::with_pipeline,
    settings::Settings,
};

#[derive(Args)]
pub struct Import {
    /// Access logs, plain or gzipped; `-` is stdin
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    project: ProjectFlag,
    /// Go on reading as the files grow or are rotated, until Ctrl-C
    #[arg(long)]
    follow: bool,
    /// The site's host name, for lines that name none
    #[arg(long, value_name = "NAME")]
    hostname: Option<String>,
}

impl Import {
    pub async fn run(self, settings: &Settings) -> Result<()> {
        // A slip of the fingers should not wait for the pipeline to start.
        for file in self.files.iter().filter(|file| file.as_os_str() != "-") {
            match file.metadata() {
                Ok(metadata) => ensure!(!metadata.is_dir(), "{} is a directory; name the logs in it", file.display()),
                Err(error) => bail!("cannot read {}: {error}", file.display()),
            }
        }
        with_pipeline(settings, async |session| self.import(&session.client, settings).await).await
    }

    async fn import(&self, client: &Client, settings: &Settings) -> Result<()> {
        let project_id = self.project.find_or_make(client).await?;
        let interrupted = interruption()?;
        let upload = async |file: &PathBuf| self.upload(file, client, &project_id, &interrupted).await;
        let mut files = Vec::new();
        if self.follow {
            note("Following. Ctrl-C ends the import and prints its summary.");
            files = join_all(self.files.iter().map(&upload)).await;
        } else {
            for file in self.files.iter().take_while(|_| !interrupted.is_cancelled()) {
                files.push(upload(file).await);
            }
        }
        let failures: Vec<String> = files.iter().filter_map(|file| file.error.clone()).collect();
        let failure = failures.join("\n");
        ensure!(failures.is_empty() || files.iter().any(|file| file.stats.hits > 0), failure);
        let stored = async {
            drain(client).await?;
            let import_ids: Vec<_> = files.iter().flat_map(|file| file.stats.import_ids.clone()).collect();
            let hits = files.iter().map(|file| file.stats.hits).sum::<u64>().try_into().unwrap_or(u32::MAX);
            let request = SwarmsRequest { import_ids: import_ids.clone(), hits };
            let swarms: Vec<Swarm> = match client.post(&format!("/projects/{project_id}/import/swarms"), &request).await
            {
                Err(error) if refused_with(&error, StatusCode::NOT_FOUND) => Vec::new(),
                Err(error) => {
                    note(format_args!(
                        "The hits are stored, but the search for swarms failed; the same command tries it again: {error:#}"
                    ));
                    Vec::new()
                }
                Ok(swarms) => swarms,
            };
            if !swarms.is_empty() {
                drain(client).await?;
            }
            match client.post(&format!("/projects/{project_id}/import/summary"), &SummaryRequest { import_ids }).await {
                Err(error) if refused_with(&error, StatusCode::NOT_FOUND) => Ok((None, swarms)),
                summary => summary.map(|summary| (Some(summary), swarms)),
            }
        };
        let (stored, swarms) =
            stored.await.map_err(|error| if failures.is_empty() { error } else { error.context(failure.clone()) })?;
        settings.print(&Summary::new(project_id, files, stored, swarms), |summary| summary.describe(settings))?;
        ensure!(failures.is_empty(), failure);
        ensure!(self.follow || !interrupted.is_cancelled(), "interrupted; the same command takes in the rest");
        Ok(())
    }

    async fn upload(&self, file: &Path, client: &Client, project_id: &str, stop: &CancellationToken) -> Imported {
        let input = if file.as_os_str() == "-" { Input::Stdin } else { Input::File(file.to_owned()) };
        let hostname = self.hostname.as_deref().and_then(ingest::hostname);
        let log = AccessLog::open(input, Options { project_id: project_id.to_owned(), hostname, follow: self.follow });
        let mut imported = Imported { name: file.display().to_string(), ..Imported::default() };
        let result = async { Upload::new(client, project_id, &mut imported).run(log?, self.follow, stop).await }.await;
        Imported { error: result.err().map(|error| format!("{error:#}")), ..imported }
    }
}
