//! The schedule on which the store is asked, and the rounds for swarms and baselines.

use std::{collections::HashMap, time::Duration};

use schemas::{
    Finding, Source, Swarm,
    time::{DAY_MS, HOUR_MS, MINUTE_MS, now_ms},
};
use sink::Traffic;
use stream::{Offsets, Topic};
use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;

use crate::{WatchError, Watcher};

const SWARM_WINDOW_MS: i64 = 14 * DAY_MS;
/// A swarm ends this long after the last round that found it, so none outlives a watch that has stopped.
const SWARM_LASTS_MS: i64 = DAY_MS;
const BASELINE_WINDOW_MS: i64 = 7 * DAY_MS;
const BASELINE_MINUTES: u32 = 60;
/// A round rests for this many times as long as it took, so that a large store is asked seldom.
const REST_FACTOR: u32 = 50;
const LONGEST_REST: Duration = Duration::from_secs(3_600);
/// A hit on `scored` is in the store within this time, unless the sink is behind.
const STORED_WITHIN: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug)]
enum Round {
    Bans,
    Swarms,
    Baselines,
}

impl Watcher {
    /// Any number of processes may run it: they find the same, and a finding replaces its twin.
    pub async fn run(self, stop: CancellationToken) {
        let rounds = async {
            self.findings.loaded().await;
            tokio::join!(self.repeat(Round::Bans, 1), self.repeat(Round::Swarms, 5), self.repeat(Round::Baselines, 600))
        };
        stop.run_until_cancelled(rounds).await;
    }

    /// With no new hits it rests, apart from one round an hour.
    async fn repeat(&self, round: Round, shortest_seconds: u64) {
        let shortest = Duration::from_secs(shortest_seconds);
        let (mut seen, mut changed_at, mut run_at, mut has_failed) =
            (Offsets::new(), Instant::now(), Instant::now(), false);
        let mut rest = Duration::from_secs(1);
        loop {
            sleep(rest).await;
            rest = shortest;
            if let Ok(bounds) = self.log.bounds(Topic::Scored).await
                && bounds.end != seen
            {
                (seen, changed_at) = (bounds.end, Instant::now());
            }
            let is_empty = seen.values().all(|end| *end == 0);
            if is_empty || !has_failed && run_at > changed_at + STORED_WITHIN && run_at.elapsed() < LONGEST_REST {
                continue;
            }
            run_at = Instant::now();
            let outcome = match round {
                Round::Bans => self.ban_offenders().await,
                Round::Swarms => self.renew_swarms().await,
                Round::Baselines => self.renew_baselines().await,
            };
            match &outcome {
                Ok(()) => rest = (run_at.elapsed() * REST_FACTOR).clamp(shortest, LONGEST_REST),
                Err(error) if !has_failed => tracing::warn!("the watch for {round:?} keeps trying: {error}"),
                Err(_) => {}
            }
            has_failed = outcome.is_err();
        }
    }

    async fn renew_swarms(&self) -> Result<(), WatchError> {
        let (state, now) = (self.control.state(), now_ms());
        let projects: Vec<&str> = state.projects().into_iter().map(|project| project.id.as_str()).collect();
        let counts = self.store.pages_by_source(&projects, now - SWARM_WINDOW_MS).await?;
        for project_id in projects {
            let mut found: HashMap<String, Swarm> = HashMap::new();
            // Each by itself, since one may see the assets and another not.
            for source in [Source::Decide, Source::Report, Source::Import] {
                if counts.iter().any(|count| count.project_id == project_id && count.source == source.as_str()) {
                    for new in self.find_swarms(project_id, Traffic::Recent(source, now - SWARM_WINDOW_MS)).await? {
                        found.entry(new.swarm.id.clone()).or_insert(Swarm { until: now + SWARM_LASTS_MS, ..new.swarm });
                    }
                }
            }
            let mut news = Vec::new();
            for old in self.findings.swarms(project_id).iter().filter(|old| !old.is_history && old.until > now) {
                match found.remove(&old.id) {
                    Some(new) => news.extend(is_news(old, &new).then_some(new)),
                    None => news.push(Swarm { until: now, ..Swarm::clone(old) }),
                }
            }
            let finding = |swarm| Finding {
                project_id: project_id.to_owned(),
                found_at: now,
                swarm: Some(swarm),
                ..Finding::default()
            };
            self.findings.publish(&Vec::from_iter(news.into_iter().chain(found.into_values()).map(finding))).await?;
        }
        Ok(())
    }

    async fn renew_baselines(&self) -> Result<(), WatchError> {
        let (state, now) = (self.control.state(), now_ms());
        let projects: Vec<&str> = state.projects().into_iter().map(|project| project.id.as_str()).collect();
        let span = [now - BASELINE_WINDOW_MS, now - 10 * MINUTE_MS];
        let baselines = self.store.baselines(&projects, span, BASELINE_MINUTES).await?;
        let findings = baselines.into_iter().map(|(project_id, baseline)| Finding {
            project_id,
            found_at: now,
            baseline: Some(baseline),
            ..Finding::default()
        });
        Ok(self.findings.publish(&findings.collect::<Vec<_>>()).await?)
    }
}

/// It has grown or shrunk by a tenth, has other cohorts, or was last published an hour ago.
fn is_news(old: &Swarm, new: &Swarm) -> bool {
    old.addresses.abs_diff(new.addresses) * 10 > old.addresses
        || old.cohorts.len() != new.cohorts.len()
        || new.until - old.until > HOUR_MS
}
