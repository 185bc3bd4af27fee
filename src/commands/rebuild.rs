//! `formshield rebuild`.

use anyhow::Result;
use replay::Rebuilt;

use super::jobs;
use crate::{output::counted, session::with_pipeline, settings::Settings};

pub async fn run(settings: &Settings) -> Result<()> {
    with_pipeline(settings, async |session| {
        let job = session.client.post("/rebuilds", &()).await?;
        settings.print(&jobs::outcome(&session.client, job).await?, describe)
    })
    .await
}

fn describe(Rebuilt { total, missing }: &Rebuilt) -> String {
    let mut text = format!(
        "Read {} from the log. Each observation that is neither erased nor expired has its newest.\n",
        counted(*total, "verdict")
    );
    if *missing > 0 {
        text += &format!("The log no longer holds {} from before those.\n", counted(*missing, "verdict"));
    }
    text
}
