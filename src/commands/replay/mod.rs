//! `formshield replay`.

mod summary;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use replay::JobView;
use service::{PolicyEdit, ReplayRequest};
use summary::Summary;

use super::{drain::drain, input::read_file, jobs, policy::threshold, project::ProjectFlag};
use crate::{client::Client, output::counted, session::with_pipeline, settings::Settings};

#[derive(Args)]
pub struct Replay {
    #[command(flatten)]
    project: ProjectFlag,
    /// The first time to include: 2026-05-17, 2026-05-17T10:00:00Z, or an age such as 7d
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// The first time to leave out
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
    /// Gather the facts again from the raw hits, with today's data
    #[arg(long)]
    re_enrich: bool,
    /// Only show what would change
    #[arg(long)]
    dry_run: bool,
    /// For a dry run: the review threshold to try
    #[arg(long, value_name = "SCORE", allow_negative_numbers = true, value_parser = threshold)]
    review: Option<f64>,
    /// For a dry run: the block threshold to try
    #[arg(long, value_name = "SCORE", allow_negative_numbers = true, value_parser = threshold)]
    block: Option<f64>,
    /// For a dry run: the policy file to try
    #[arg(long, value_name = "FILE")]
    policy: Option<PathBuf>,
    /// End the unfinished replays and rebuilds. What they have written stays
    #[arg(long)]
    cancel: bool,
}

impl Replay {
    pub async fn run(self, settings: &Settings) -> Result<()> {
        if self.cancel {
            return with_pipeline(settings, async |session| cancel(&session.client, settings).await).await;
        }
        let tries = self.review.is_some() || self.block.is_some() || self.policy.is_some();
        ensure!(
            self.dry_run || !tries,
            "--review, --block and --policy go with --dry-run; to apply them, run `policy set` and then `replay`"
        );
        let toml = self.policy.as_deref().map(read_file).transpose()?;
        let edit = PolicyEdit { toml, review: self.review, block: self.block, ..PolicyEdit::default() };
        let dry_run = self.dry_run.then_some(edit);
        let request = ReplayRequest { from: self.from, to: self.to, re_enrich: self.re_enrich, dry_run };
        with_pipeline(settings, async |session| {
            let client = &session.client;
            let project_id = self.project.find(client).await?;
            drain(client).await?;
            let job = client.post(&format!("/projects/{project_id}/replays"), &request).await?;
            let summary = Summary { project_id, dry_run: self.dry_run, report: jobs::outcome(client, job).await? };
            settings.print(&summary, |summary| summary.describe(tries))
        })
        .await
    }
}

async fn cancel(client: &Client, settings: &Settings) -> Result<()> {
    let mut cancelled: Vec<JobView> = Vec::new();
    for job in jobs::unfinished(client).await? {
        cancelled.push(client.post(&format!("/jobs/{}/cancel", job.id), &()).await?);
    }
    settings.print(&cancelled, |jobs| format!("Cancelled {}.", counted(jobs.len() as u64, "job")))
}
