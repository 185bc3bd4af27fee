//! Waits until all that was accepted so far can be queried.

use std::time::Duration;

use anyhow::{Result, bail};
use service::Status;
use stream::progress::{Drain, Position};
use tokio::time::{Instant, sleep};

use crate::{
    client::Client,
    output::{counted, progress_bar},
};

pub const POLL: Duration = Duration::from_millis(40);
/// The wait has no limit while the pipeline moves.
pub const STALL_LIMIT: Duration = Duration::from_secs(90);

/// Notices when a measure of progress stays the same.
pub struct Stall<T>(Option<(T, Instant)>);

impl<T> Default for Stall<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T: PartialEq> Stall<T> {
    pub fn persists(&mut self, progress: T) -> bool {
        self.0.take_if(|(seen, _)| *seen != progress);
        self.0.get_or_insert((progress, Instant::now())).1.elapsed() > STALL_LIMIT
    }
}

pub async fn drain(client: &Client) -> Result<()> {
    let mut drain = Drain::default();
    let bar = progress_bar("Scoring and storing", None);
    let mut stall = Stall::default();
    loop {
        let positions: Vec<Position> = client.get("/stages").await?;
        let Some((Position { stage, .. }, left)) = drain.waiting(&positions) else { return Ok(()) };
        bar.set_message(format!("{} to go", counted(positions.iter().map(|position| position.lag).sum(), "hit")));
        bar.tick();
        if stall.persists((stage.clone(), left)) {
            let clickhouse = client.get::<Status>("/status").await?.clickhouse.and_then(|store| store.error);
            let advice =
                clickhouse.unwrap_or_else(|| format!("check that a process runs the role {stage}, and its log"));
            bail!(
                "the stage {stage} has not moved for {STALL_LIMIT:?}: {advice}. The {} before it stay in the log until it does",
                counted(left, "hit")
            );
        }
        sleep(POLL).await;
    }
}
