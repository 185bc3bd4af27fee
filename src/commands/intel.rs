//! `formshield intel`.

use anyhow::{Result, ensure};
use clap::Subcommand;
use enrich::feeds::FeedStatus;

use crate::{
    output::{age, counted, number, table},
    session::with_pipeline,
    settings::Settings,
};

#[derive(Subcommand)]
pub enum Intel {
    /// Download every feed now. Offline, read the local files again
    Update,
}

impl Intel {
    pub async fn run(self, settings: &Settings) -> Result<()> {
        let update = with_pipeline(settings, async |session| session.client.post("/intel/update", &()).await);
        let feeds: Vec<FeedStatus> = update.await?;
        settings.print(&feeds, |feeds| feed_table(feeds))?;
        let failed = feeds.iter().filter(|feed| feed.has_failed()).count() as u64;
        ensure!(failed == 0, "{} could not be updated; the last good copies stay in use", counted(failed, "feed"));
        Ok(())
    }
}

pub fn feed_table(feeds: &[FeedStatus]) -> String {
    let rows = feeds.iter().map(|feed| {
        let age = feed.dated_ms.map_or_else(|| "-".to_owned(), age);
        let problem = feed.error.clone().unwrap_or_default();
        [feed.name.clone(), feed.origin.to_string(), age, number(feed.entries as u64), problem]
    });
    table(["Feed", "From", ">Age", ">Entries", "Problem"], rows)
}
