//! The work that each role does in the background.

use std::sync::Arc;

use enrich::{EnrichStage, Pass};
use futures_util::FutureExt;
use score::ScoreStage;
use service::Services;
use sink::{SinkStage, Upkeep};
use stream::{ControlCheck, EmbeddedLog, spawn_stage};
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;
use watch::Watcher;

use super::{purpose::Purpose, trimming::keep_trimming};
use crate::flags::{PipelineFlags, Role};

/// Each task ends after `stop` is cancelled.
pub fn spawn(
    Services { log, control, enricher, store, replays, webhooks, findings, .. }: &Services,
    embedded_log: Option<Arc<EmbeddedLog>>,
    flags: &PipelineFlags,
    purpose: Purpose,
    stop: &CancellationToken,
) -> Vec<JoinHandle<()>> {
    let mut tasks = Vec::new();
    if let Some(enricher) = enricher.clone().filter(|_| flags.has(Role::Enrich)) {
        tasks.push(spawn_stage(log.clone(), EnrichStage::new(log.clone(), enricher, Pass::First), stop.clone()));
    }
    if flags.has(Role::Score) {
        tasks.push(spawn_stage(log.clone(), ScoreStage::new(control.clone()), stop.clone()));
        tasks.push(spawn_stage(log.clone(), ControlCheck, stop.clone()));
    }
    if let Some(store) = store.clone().filter(|_| flags.has(Role::Sink)) {
        tasks.push(spawn_stage(log.clone(), SinkStage::new(store.clone(), control.clone()), stop.clone()));
        let watcher =
            Watcher { log: log.clone(), control: control.clone(), store: store.clone(), findings: findings.clone() };
        tasks.push(tokio::spawn(stop.clone().run_until_cancelled_owned(watcher.clone().judge_imports()).map(drop)));
        if purpose == Purpose::Serve {
            tasks.push(tokio::spawn(watcher.run(stop.clone())));
        }
        tasks.push(tokio::spawn(Upkeep { store, control: control.clone(), log: log.clone() }.run(stop.clone())));
    }
    tasks.push(tokio::spawn(replays.clone().work(stop.clone())));

    // A single command may lack the server's flags. It must not trim by the default retention, and it would end in
    // the middle of a delivery.
    if purpose == Purpose::Serve {
        if let Some(log) = embedded_log {
            let trimming = keep_trimming(log, control.clone(), flags.log_retention);
            tasks.push(tokio::spawn(stop.clone().run_until_cancelled_owned(trimming).map(drop)));
        }
        if flags.has(Role::Webhooks) {
            tasks.push(tokio::spawn(webhooks.clone().work(stop.clone())));
        }
    }
    tasks
}
