//! `formshield status`.

use anyhow::Result;
use clap::Args;

use super::{intel::feed_table, jobs::settle};
use crate::{
    output::{number, percent, table},
    session::Session,
    settings::Settings,
};

#[derive(Args)]
pub struct Status {
    /// First wait until every hit that was accepted, and every replay, can be queried
    #[arg(long)]
    wait: bool,
}

impl Status {
    pub async fn run(self, settings: &Settings) -> Result<()> {
        let session = Session::join(settings).await?;
        if self.wait {
            settle(&session.client).await?;
        }
        let status: service::Status = session.client.get("/status").await?;
        settings.print(&status, |status| format!("Server: {}\n{}", session.client.url(), describe(status)))
    }
}

fn describe(status: &service::Status) -> String {
    let clickhouse = match &status.clickhouse {
        Some(store) => store.error.as_deref().unwrap_or("answering"),
        None => "none in this process",
    };
    let stages = status.stages.iter().map(|stage| [stage.stage.clone(), stage.topic.clone(), number(stage.lag)]);
    let mut text = format!("ClickHouse: {clickhouse}\nDead letters: {}\n\n", number(status.dead_letters));
    text += &table(["Stage", "Reads", ">Lag"], stages);
    if !status.jobs.is_empty() {
        let jobs = status
            .jobs
            .iter()
            .map(|job| [job.id.clone(), job.task.kind.to_string(), job.phase.name(), percent(job.done, job.total)]);
        text += &format!("\n{}", table(["Job", "Kind", "Phase", ">Done"], jobs));
    }
    if !status.feeds.is_empty() {
        text += &format!("\n{}", feed_table(&status.feeds));
    }
    text
}
