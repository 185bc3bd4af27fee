//! What is known of a session and of its address: from the store, and from the hits that are on their way to it.

use std::{cmp::Reverse, collections::BTreeSet, sync::Arc, time::Duration};

use control::State;
use enrich::{FormSource, Wait, memory::SessionVisit};
use schemas::{Decision, Hit, SessionFacts, address, time::DAY_MS};
use sink::{SessionHit, Shared, Store};
use tokio::{
    sync::Semaphore,
    time::{Instant, timeout},
};

use crate::{
    EngineError,
    assessor::{Assessment, Assessor, Counting},
};

pub const SESSION_WINDOW_DAYS: i64 = 30;
/// One mistaken verdict must not follow a customer for the cookie's whole life.
const DECISIONS_HOLD_MS: i64 = DAY_MS;
const MAX_HITS: usize = 100;
const READS_AT_ONCE: usize = 8;
const READ_TIMEOUT: Duration = Duration::from_secs(5);

/// What a session's earlier hits showed.
#[derive(Default)]
pub struct SessionSummary {
    pub facts: SessionFacts,
    pub last_seen_ms: Option<i64>,
    /// The newest blocked hit of the last day, or else the newest that got review.
    pub flagged: Option<SessionHit>,
}

pub(crate) struct SessionReader {
    turns: Semaphore,
}

impl Default for SessionReader {
    fn default() -> Self {
        Self { turns: Semaphore::new(READS_AT_ONCE) }
    }
}

impl SessionReader {
    /// Also gives `hit` what the caller left out and the session's hits tell.
    pub async fn read(
        &self,
        assessor: &Assessor,
        store: &Store,
        state: &State,
        hit: &mut Hit,
    ) -> Result<SessionSummary, EngineError> {
        let read = async {
            let _turn = self.turns.acquire().await;
            let (project_id, now) = (&hit.project_id.clone(), hit.received_at);
            // The log comes first, so that a hit which is stored meanwhile is in one or both.
            let unstored = assessor.memory.session_visits(project_id, now).await?;
            Lookback { assessor, store, state, project_id, now, unstored }.summarise(hit).await
        };
        let late = |_| EngineError::Late("the session's history could not be read in time; try again".to_owned());
        timeout(READ_TIMEOUT, read).await.map_err(late)?
    }
}

struct Lookback<'a> {
    assessor: &'a Assessor,
    store: &'a Store,
    state: &'a State,
    project_id: &'a str,
    now: i64,
    unstored: Vec<Arc<SessionVisit>>,
}

impl Lookback<'_> {
    async fn summarise(&self, hit: &mut Hit) -> Result<SessionSummary, EngineError> {
        let session = hit.session.as_deref().cloned().unwrap_or_default();
        let hits = match &session.id {
            Some(id) => self.hits_of(id).await?,
            None => Vec::new(),
        };
        let newest = |field: fn(&SessionHit) -> &String| hits.iter().map(field).find(|it| !it.is_empty()).cloned();
        hit.ip = hit.ip.or_else(|| hits.iter().find_map(|hit| address::parse(hit.ip.as_ref()?)));
        hit.user_agent = hit.user_agent.take().or_else(|| newest(|hit| &hit.user_agent));
        hit.hostname = newest(|hit| &hit.hostname).unwrap_or_default();

        let ip_hash = hit.ip.filter(|_| self.truncates()).map(|ip| self.state.feedback(self.project_id).ip_hash(ip));
        let address = hit.ip.map(|ip| ip_hash.as_deref().map_or(Shared::Address(ip), |hash| Shared::Sealed(ip, hash)));
        let own = session.account.as_deref().unwrap_or_default();
        let (accounts, address_accounts) = tokio::try_join!(
            self.accounts(session.id.as_deref().map(Shared::Session), own),
            self.accounts(address, own)
        )?;

        let recent = || hits.iter().filter(|hit| hit.occurred_ms >= self.now - DECISIONS_HOLD_MS);
        let decided = |decision: Decision| recent().filter(move |hit| hit.decision == decision.as_str());
        let [reviewed, blocked] = [Decision::Review, Decision::Block].map(|it| decided(it).count() as u32);
        Ok(SessionSummary {
            facts: SessionFacts { hits: hits.len() as u32, reviewed, blocked, accounts, address_accounts },
            last_seen_ms: hits.first().map(|hit| hit.occurred_ms),
            flagged: decided(Decision::Block).chain(decided(Decision::Review)).next().cloned(),
        })
    }

    fn start_ms(&self) -> i64 {
        self.now - SESSION_WINDOW_DAYS * DAY_MS
    }

    fn truncates(&self) -> bool {
        self.state.privacy(self.project_id).truncate_addresses
    }

    /// The browser's hits, newest first.
    async fn hits_of(&self, session_id: &str) -> Result<Vec<SessionHit>, EngineError> {
        let mut hits = self.store.session_hits(self.project_id, session_id, self.start_ms(), MAX_HITS).await?;
        if self.truncates() {
            hits.iter_mut().for_each(|hit| hit.ip = None);
        }
        let unstored = self.unstored_with(Shared::Session(session_id)).filter(|visit| visit.session.account.is_none());
        let unstored: Vec<Hit> = unstored.rev().take(MAX_HITS).filter_map(SessionVisit::hit).collect();
        for hit in unstored {
            if hits.iter().all(|known| known.id != hit.id) {
                hits.push(self.judged(hit).await);
            }
        }
        hits.sort_by_key(|hit| Reverse(hit.occurred_ms));
        hits.truncate(MAX_HITS);
        Ok(hits)
    }

    /// As the stages will judge it, except that DNS is not waited for.
    async fn judged(&self, mut hit: Hit) -> SessionHit {
        let now = Instant::now();
        let (counting, wait) = (Counting::Counted(now), Wait::CacheOnly(now));
        let assessment = Assessment { counting, wait, form: FormSource::Unexamined, session: None };
        let verdict = match hit.inline_answer.take() {
            Some(answer) => answer.verdict,
            None => self.assessor.assess(&hit, self.state, assessment).await.1,
        };
        SessionHit {
            id: hit.id,
            occurred_ms: hit.occurred_at,
            ip: hit.ip.map(|ip| ip.to_string()),
            user_agent: hit.user_agent.unwrap_or_default(),
            hostname: hit.hostname,
            decision: verdict.decision.as_str().to_owned(),
            reasons: verdict.reasons.into_iter().map(Into::into).collect(),
        }
    }

    fn unstored_with(&self, shared: Shared) -> impl DoubleEndedIterator<Item = &SessionVisit> {
        let sharing = self.unstored.iter().map(AsRef::as_ref).filter(move |visit: &&SessionVisit| match shared {
            Shared::Session(id) => visit.session.id.as_deref() == Some(id),
            Shared::Address(ip) => visit.ip.map(address::client) == Some(address::client(ip)),
            Shared::Sealed(ip, _) => visit.ip == Some(ip),
        });
        sharing.filter(|visit| !self.is_erased(visit))
    }

    fn is_erased(&self, visit: &SessionVisit) -> bool {
        !self.state.erasures().is_empty()
            && visit.hit().is_none_or(|mut hit| {
                let facts = hit.inline_answer.take().map(|answer| answer.facts).unwrap_or_default();
                self.state.is_erased(&hit, &facts)
            })
    }

    /// How many accounts have used the session or the address, `own` among them.
    async fn accounts(&self, shared: Option<Shared<'_>>, own: &str) -> Result<u32, EngineError> {
        let Some(shared) = shared else { return Ok(0) };
        let unstored = self.unstored_with(shared).filter_map(|visit| visit.session.account.as_deref());
        let known = Vec::from_iter(unstored.chain([own]).collect::<BTreeSet<_>>());
        let others = self.store.other_accounts(self.project_id, shared, self.start_ms(), &known).await?;
        Ok(u32::try_from(others + known.len() as u64).unwrap_or(u32::MAX))
    }
}
