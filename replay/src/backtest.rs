//! Judges the log's facts under a policy, and compares the result with what is stored. It changes nothing.

use std::{
    fmt::Write,
    num::NonZero,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use control::Task;
use enrich::EnrichStage;
use futures_util::{StreamExt, stream::FuturesOrdered};
use schemas::{Decision, Enriched, Event, Hit, JobKind, address, text::clip};
use score::{Policy, judge};
use sink::Store;
use stream::{Batch, Bounds, Entry, Offsets, Reader, Topic};
use tokio::{task::spawn_blocking, time::Instant};

use crate::{
    Parts, ReplayError, Report,
    moves::MoveCounter,
    spill::{Line, SEPARATOR, Spill},
};

const POLL_RECORDS: usize = 4_096;
const POLL_WAIT: Duration = Duration::from_millis(500);
const SILENCE_LIMIT: Duration = Duration::from_secs(60);
const MAX_THREADS: usize = 8;
const SHOWN_PATH_BYTES: usize = 80;

/// The topic that a task reads.
pub fn topic(kind: JobKind) -> Topic {
    match kind {
        JobKind::Replay => Topic::Enriched,
        JobKind::ReEnrich => Topic::Hits,
        JobKind::Rebuild => Topic::Scored,
    }
}

pub fn covers(task: &Task, hit: &Hit) -> bool {
    hit.project_id == task.project_id
        && task.from_ms.is_none_or(|from| hit.occurred_at >= from)
        && task.to_ms.is_none_or(|to| hit.occurred_at < to)
}

/// Records read, and records to read.
#[derive(Default)]
pub struct Meter {
    pub done: AtomicU64,
    pub total: AtomicU64,
}

/// How a report names clients.
#[derive(Clone, Copy)]
pub enum Shown {
    Addresses,
    Networks,
}

pub async fn run(
    parts: &Parts,
    task: &Task,
    policy: Policy,
    shown: Shown,
    meter: &Meter,
) -> Result<Report, ReplayError> {
    let (log, topic, store) = (&parts.log, topic(task.kind), parts.store()?);
    let bounds = log.bounds(topic).await?;
    meter.total.store(bounds.count(), Relaxed);
    let expected = bounds.count().max(store.count_in_range(&task.project_id, task.from_ms, task.to_ms).await?);
    let enrich = (task.kind == JobKind::ReEnrich).then(|| parts.enrich_stage(None)).transpose()?;
    let mut scan = Scan {
        reader: log.read(topic, bounds.start.clone()).await?,
        next: Offsets::new(),
        judging: Arc::new((task.clone(), policy, shown)),
        enrich,
        judged: Spill::new(&parts.scratch_dir, expected)?,
        meter,
    };
    let mut stored = Spill::new(&parts.scratch_dir, expected)?;
    tokio::try_join!(read_stored(store, task, &mut stored), scan.run_to(&bounds))?;
    // Hits that came in meanwhile may be among the stored, and would seem to be missing from the log.
    scan.run_to(&log.bounds(topic).await?).await?;

    let judged = scan.judged;
    let mut moves = MoveCounter::new(parts.control.latest().await?.feedback(&task.project_id).labels());
    let join = move || {
        for (stored, judged) in stored.buckets().zip(judged.buckets()) {
            moves.join(Line::all(&stored?), Line::all(&judged?));
        }
        Ok(moves.finish())
    };
    spawn_blocking(join).await?
}

async fn read_stored(store: &Store, task: &Task, spill: &mut Spill) -> Result<(), ReplayError> {
    let mut verdicts = store.verdicts(&task.project_id, task.from_ms, task.to_ms, SEPARATOR)?;
    while let Some(row) = verdicts.next().await? {
        let decision = Decision::parse(row.decision).unwrap_or_default();
        spill.push(&Line { id: row.id, decision, score: row.score, reasons: row.reasons, ..Line::default() })?;
    }
    Ok(())
}

struct Scan<'a> {
    reader: Box<dyn Reader>,
    next: Offsets,
    judging: Arc<(Task, Policy, Shown)>,
    /// Set when the facts are to be gathered anew.
    enrich: Option<EnrichStage>,
    judged: Spill,
    meter: &'a Meter,
}

/// A batch on its way to be judged.
enum Work {
    Records(Vec<Entry>),
    Facts(Vec<Enriched>),
}

impl Scan<'_> {
    /// Batches are judged side by side, and spilled in the log's order.
    async fn run_to(&mut self, bounds: &Bounds) -> Result<(), ReplayError> {
        let threads = std::thread::available_parallelism().map_or(1, NonZero::get).min(MAX_THREADS);
        let mut running = FuturesOrdered::new();
        loop {
            if running.len() <= threads && bounds.count_from(&self.next) > 0 {
                let (work, judging) = (self.next_work().await?, self.judging.clone());
                running.push_back(spawn_blocking(move || judge_all(work, &judging.0, &judging.1, judging.2)));
            } else if let Some(lines) = running.next().await {
                Line::all(&lines?).try_for_each(|line| self.judged.push(&line))?;
            } else {
                return Ok(());
            }
        }
    }

    async fn next_work(&mut self) -> Result<Work, ReplayError> {
        let began = Instant::now();
        let mut entries = Vec::new();
        while entries.is_empty() {
            if began.elapsed() > SILENCE_LIMIT {
                return Err(stream::Outage(format!("the log gave no record for {SILENCE_LIMIT:?}")).into());
            }
            entries = self.reader.poll(POLL_RECORDS, POLL_WAIT).await?;
        }
        self.next.extend(entries.iter().map(|entry| (entry.partition, entry.offset + 1)));
        self.meter.done.fetch_add(entries.len() as u64, Relaxed);
        let Some(stage) = &mut self.enrich else { return Ok(Work::Records(entries)) };
        let task = &self.judging.0;
        let (mut batch, mut facts) = (Batch::new(&entries), Vec::new());
        stage.enrich_entries(&mut batch, |_, hit| covers(task, hit), |_, _, enriched| facts.push(enriched)).await?;
        Ok(Work::Facts(facts))
    }
}

fn judge_all(work: Work, task: &Task, policy: &Policy, shown: Shown) -> Vec<u8> {
    let (mut lines, mut ip) = (Vec::new(), String::new());
    let add = |Enriched { hit, facts, .. }: Enriched| {
        if !policy.can_judge(&hit, &facts) {
            return;
        }
        let verdict = judge(&hit, &facts, policy);
        ip.clear();
        hit.ip.map(|whole| match (shown, address::network(whole)) {
            (Shown::Addresses, _) => write!(ip, "{whole}"),
            (Shown::Networks, (network, length)) => write!(ip, "{network}/{length}"),
        });
        let line = Line {
            id: &hit.id,
            generation: facts.generation,
            decision: verdict.decision,
            score: verdict.score,
            reasons: &verdict.reasons.join(SEPARATOR),
            ip: &ip,
            bot: facts.agent.bot_name.as_deref().or(facts.agent.bot_kind.as_deref()).unwrap_or_default(),
            path: clip(&hit.path, SHOWN_PATH_BYTES),
        };
        line.write(&mut lines);
    };
    match work {
        Work::Facts(enriched) => enriched.into_iter().for_each(add),
        Work::Records(entries) => {
            // A key starts with the project, which spares decoding the others' hits. A record that does not decode
            // is already a dead letter.
            let ours = entries.iter().filter(|entry| entry.record.key.starts_with(task.project_id.as_bytes()));
            let decoded = ours.filter_map(|entry| Enriched::decode(&entry.record.value).ok());
            decoded.filter(|enriched| covers(task, &enriched.hit)).for_each(add);
        }
    }
    lines
}
