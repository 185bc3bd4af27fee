//! `formshield dead-letters`.

use anyhow::Result;
use api::admin;
use clap::Subcommand;
use serde_json::json;

use super::drain::drain;
use crate::{
    output::{counted, minute, number, table},
    session::with_pipeline,
    settings::Settings,
};

#[derive(Subcommand)]
pub enum DeadLetters {
    /// Show the oldest hundred, each with its error
    List,
    /// Send them all round again, as after an upgrade
    Retry,
}

impl DeadLetters {
    pub async fn run(self, settings: &Settings) -> Result<()> {
        with_pipeline(settings, async |session| {
            let client = &session.client;
            if matches!(self, Self::List) {
                return settings.print(&client.get("/dead-letters").await?, list);
            }
            let retried: u64 = client.post("/dead-letters/retry", &()).await?;
            drain(client).await?;
            let left = client.get::<admin::DeadLetters>("/dead-letters").await?.total;
            settings.print(&json!({"retried": retried, "failed_again": left}), |_| {
                format!("Sent {} round again; {} failed again.", counted(retried, "dead letter"), number(left))
            })
        })
        .await
    }
}

fn list(admin::DeadLetters { total, letters }: &admin::DeadLetters) -> String {
    let rows = letters.iter().map(|letter| {
        let place = format!("{}/{}/{}", letter.topic, letter.partition, letter.offset);
        [minute(letter.at), letter.stage.clone(), place, letter.error.clone()]
    });
    let table = table(["When (UTC)", "Stage", "Topic/partition/offset", "Error"], rows);
    format!("{}\n{}", counted(*total, "dead letter"), if letters.is_empty() { "" } else { &table })
}
