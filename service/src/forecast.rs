//! Who enforcing would stop: the project's latest requests, judged again under a policy as a proxy would be told.

use std::{
    cmp::Reverse,
    collections::{HashMap, HashSet},
    net::IpAddr,
    sync::Arc,
    time::Duration,
};

use control::{Mode, PolicyDocument, State};
use engine::Arrival;
use schemas::{Decision, Enriched, Event, Source, Verdict, address, path, text::clip, time::now_ms};
use score::{Policy, reasons::Reason};
use serde::{Deserialize, Serialize};
use stream::{Entry, Topic};
use tokio::{sync::Semaphore, task::spawn_blocking, time::Instant};

use crate::{PolicyEdit, ServiceError, Services};

/// How many records of the log are read, of all projects together.
const READ_BACK: i64 = 200_000;
const PATIENCE: Duration = Duration::from_secs(20);
const POLL_RECORDS: usize = 4_096;
const POLL_WAIT: Duration = Duration::from_millis(500);
const MAX_GROUPS: usize = 25;
const SHOWN_PATH_BYTES: usize = 80;
static AT_ONCE: Semaphore = Semaphore::const_new(2);

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Forecast {
    /// Whether the requests are a proxy's. With none of those, imported and reported ones stand in.
    pub from_proxy: bool,
    pub total: u64,
    pub blocked: u64,
    /// As if no visitor held a pass.
    pub challenged: u64,
    /// The requests that would be blocked are just those whose verdict was `block` when the proxy asked.
    pub matches_stored: bool,
    /// The times of the first and of the last request.
    pub span_ms: Option<(i64, i64)>,
    /// Browsers first, and then the most requests first.
    pub stopped: Vec<Stopped>,
    /// How many more groups there are.
    pub unlisted: usize,
}

/// The requests of one kind of visitor that would be stopped in one way and for one reason.
#[derive(Debug, Serialize, Deserialize)]
pub struct Stopped {
    /// A bot's name, or a browser's.
    pub who: String,
    /// Its agent is a browser's.
    pub may_be_person: bool,
    /// `review` for a challenge.
    pub served: Decision,
    /// The reason that decided, or that added most.
    pub reason: String,
    pub requests: u64,
    pub clients: usize,
    pub example_id: String,
    pub example_path: String,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ForecastRequest {
    /// Laid over the current policy.
    pub edit: PolicyEdit,
    /// Forecast nothing unless the edit switches from monitor to enforce mode.
    pub only_if_switching: bool,
}

/// One request's fate.
struct Judged {
    generation: i64,
    is_from_proxy: bool,
    matches_stored: bool,
    at: i64,
    stopped: Option<Box<(Stopped, Option<IpAddr>)>>,
}

struct Judge {
    project_id: String,
    state: Arc<State>,
    document: PolicyDocument,
    policy: Policy,
}

impl Services {
    /// `None` only for a request that is `only_if_switching`.
    pub async fn forecast(
        &self,
        project_id: &str,
        request: &ForecastRequest,
    ) -> Result<Option<Forecast>, ServiceError> {
        let current = self.policy_version(project_id, None).await?;
        let document = request.edit.check(&current.document, &self.registry)?.document;
        if request.only_if_switching && (current.document.mode, document.mode) != (Mode::Monitor, Mode::Enforce) {
            return Ok(None);
        }
        let policy = Policy::compile(&document, 0, 0).map_err(|fault| ServiceError::Validation(fault.to_string()))?;
        let document = PolicyDocument { mode: Mode::Enforce, ..document };
        let judge = Judge { project_id: project_id.to_owned(), state: self.control.state(), document, policy };
        Ok(Some(summarise(self.judge_latest(Arc::new(judge)).await?)))
    }

    async fn judge_latest(&self, judge: Arc<Judge>) -> Result<Vec<Judged>, ServiceError> {
        let (deadline, _turn) = (Instant::now() + PATIENCE, AT_ONCE.acquire().await);
        let bounds = self.log.bounds(Topic::Enriched).await?;
        let back = READ_BACK / bounds.end.len().max(1) as i64;
        let mut next = bounds.before_end(back);
        let mut reader = self.log.read(Topic::Enriched, next.clone()).await?;
        // A hit is on the topic again after a redelivery or a re-enrichment.
        let mut by_id: HashMap<String, Judged> = HashMap::new();
        while bounds.count_from(&next) > 0 {
            if Instant::now() > deadline {
                return Err(ServiceError::Unavailable(format!(
                    "the latest requests could not be judged within {PATIENCE:?}"
                )));
            }
            let (entries, judge) = (reader.poll(POLL_RECORDS, POLL_WAIT).await?, judge.clone());
            next.extend(entries.iter().map(|entry| (entry.partition, entry.offset + 1)));
            let judged = spawn_blocking(move || Vec::from_iter(entries.iter().filter_map(|entry| judge.judge(entry))));
            for (id, new) in judged.await.map_err(|error| ServiceError::Internal(error.to_string()))? {
                if by_id.get(&id).is_none_or(|old| old.generation <= new.generation) {
                    by_id.insert(id, new);
                }
            }
        }
        Ok(by_id.into_values().collect())
    }
}

impl Judge {
    fn judge(&self, entry: &Entry) -> Option<(String, Judged)> {
        let record = Some(&entry.record).filter(|record| record.key.starts_with(self.project_id.as_bytes()))?;
        let Enriched { mut hit, facts, inline_verdict } = Enriched::decode(&record.value).ok()?;
        hit.pass = None;
        let is_kept =
            hit.received_at >= self.document.privacy.expired_before(now_ms()) && !self.state.is_erased(&hit, &facts);
        if matches!(hit.source, Source::Beacon | Source::Check) || !is_kept {
            return None;
        }
        let verdict = score::judge(&hit, &facts, &self.policy);
        let served = Arrival { hit: &hit, facts: &facts, awaits_dns: false }.action(&self.document, &verdict).served();
        let stopped = (served != Decision::Allow).then(|| {
            let agent = &facts.agent;
            let who = agent.bot_name.as_ref().or(agent.bot_kind.as_ref()).or(agent.browser.as_ref());
            let stopped = Stopped {
                who: who.map_or("No known agent", String::as_str).to_owned(),
                may_be_person: agent.bot_kind.is_none() && agent.browser.is_some(),
                served,
                reason: main_reason(verdict),
                requests: 0,
                clients: 0,
                example_id: hit.id.clone(),
                example_path: clip(path::split(&hit.path).0, SHOWN_PATH_BYTES).to_owned(),
            };
            Box::new((stopped, hit.ip.map(address::client)))
        });
        let matches_stored =
            inline_verdict.is_some_and(|then| (then.decision == Decision::Block) == (served == Decision::Block));
        let is_from_proxy = hit.source == Source::Decide;
        Some((
            hit.id,
            Judged { generation: facts.generation, is_from_proxy, matches_stored, at: hit.occurred_at, stopped },
        ))
    }
}

fn main_reason(Verdict { decided_by, shares, decision, reasons, .. }: Verdict) -> String {
    let surge =
        reasons.into_iter().find(|code| decision == Decision::Allow && code.starts_with(Reason::Surge.prefix()));
    let largest = || shares.into_iter().max_by(|a, b| a.share.total_cmp(&b.share)).map(|share| share.signal.into());
    decided_by.or(surge.map(Into::into)).or_else(largest).unwrap_or_default()
}

fn summarise(mut requests: Vec<Judged>) -> Forecast {
    let from_proxy = requests.iter().any(|request| request.is_from_proxy);
    requests.retain(|request| request.is_from_proxy == from_proxy);
    requests.sort_unstable_by_key(|request| Reverse(request.at));
    let span_ms = requests.last().zip(requests.first()).map(|(first, last)| (first.at, last.at));
    let matches_stored = requests.iter().all(|request| request.matches_stored);
    let mut forecast =
        Forecast { from_proxy, matches_stored, total: requests.len() as u64, span_ms, ..Forecast::default() };
    let mut groups: HashMap<_, (Stopped, HashSet<IpAddr>)> = HashMap::new();
    for (stopped, client) in requests.into_iter().filter_map(|request| request.stopped.map(|stopped| *stopped)) {
        *if stopped.served == Decision::Block { &mut forecast.blocked } else { &mut forecast.challenged } += 1;
        let key = (stopped.who.clone(), stopped.served, stopped.reason.clone());
        let (group, clients) = groups.entry(key).or_insert((stopped, HashSet::new()));
        clients.extend(client);
        (group.requests, group.clients) = (group.requests + 1, clients.len());
    }
    forecast.stopped = groups.into_values().map(|(group, _)| group).collect();
    // Those who may be customers come first, so that they are never among the unlisted.
    forecast
        .stopped
        .sort_by_cached_key(|it| (!it.may_be_person, Reverse(it.requests), it.who.clone(), it.reason.clone()));
    forecast.unlisted = forecast.stopped.len().saturating_sub(MAX_GROUPS);
    forecast.stopped.truncate(MAX_GROUPS);
    forecast
}
