//! The swarms, bans and baselines that are in force: the topic `findings`, folded into bounded memory.

use std::{
    collections::HashMap,
    net::IpAddr,
    sync::{Arc, PoisonError, RwLock, RwLockReadGuard},
    time::Duration,
};

use schemas::{Ban, Event, Facts, Finding, Hit, IpFlag, Swarm, SwarmFacts, SwarmSearch, address};
use stream::{
    Bounds, Entry, Log, LogError, Record, Topic,
    tail::{self, Tail},
};
use tokio::sync::watch;
use xxhash_rust::xxh3::xxh3_64;

/// For each project. Past them, those that end first are forgotten.
const MAX_SWARMS: usize = 200;
const MAX_BANS: usize = 10_000;
const MAX_SEARCHES: usize = 100;
/// A longer agent makes no cohort.
const MAX_COHORT_AGENT_BYTES: usize = 400;
const FOLD_WAIT: Duration = Duration::from_secs(5);

pub struct Findings {
    log: Arc<dyn Log>,
    folded: Folded,
    tail: Tail<Folded>,
}

#[derive(Clone, Default)]
struct Folded {
    projects: Arc<RwLock<HashMap<String, OfProject>>>,
    changes: watch::Sender<()>,
}

#[derive(Default)]
struct OfProject {
    /// By id, and by whether each is history.
    swarms: HashMap<(String, bool), Arc<Swarm>>,
    by_cohort: HashMap<String, Vec<Arc<Swarm>>>,
    /// By id. One that has ended stays, to count towards the next.
    bans: HashMap<String, Ban>,
    baseline: u32,
    /// By id, each with its time.
    searches: HashMap<String, (i64, SwarmSearch)>,
}

/// The same for each ban of one agent at one address.
pub fn ban_id(project_id: &str, ip: IpAddr, user_agent: &str) -> String {
    format!("ban_{:016x}", xxh3_64(format!("{project_id} {} {user_agent}", address::client(ip)).as_bytes()))
}

impl Findings {
    pub fn follow(log: Arc<dyn Log>) -> Arc<Self> {
        let folded = Folded::default();
        Arc::new(Self { tail: Tail::start(log.clone(), Topic::Findings, folded.clone()), log, folded })
    }

    /// Whether the findings from before this process's start have been read.
    pub fn is_loaded(&self) -> bool {
        self.tail.is_warm()
    }

    pub async fn loaded(&self) {
        self.tail.warmed().await;
    }

    /// Returns once they are durable, and as a rule in force in this process.
    pub async fn publish(&self, findings: &[Finding]) -> Result<(), LogError> {
        let records = findings.iter().map(|finding| Record::new("finding", finding, finding.found_at));
        let records: Vec<_> =
            records.collect::<Result<_, _>>().map_err(|error| LogError::Unavailable(error.to_string()))?;
        if !records.is_empty() {
            let end = self.log.append(Topic::Findings, records).await?;
            tokio::time::timeout(FOLD_WAIT, self.tail.reached(&Bounds { end, ..Bounds::default() })).await.ok();
        }
        Ok(())
    }

    /// Waits for a search that `is_wanted`, and gives it with its project.
    pub async fn next_search(&self, is_wanted: impl Fn(&SwarmSearch) -> bool) -> (String, SwarmSearch) {
        let mut changes = self.folded.changes.subscribe();
        loop {
            let found = self.folded.projects().iter().find_map(|(project_id, known)| {
                let (_, search) = known.searches.values().find(|(_, search)| is_wanted(search))?;
                Some((project_id.clone(), search.clone()))
            });
            if let Some(found) = found {
                return found;
            }
            changes.changed().await.ok();
        }
    }

    /// The largest first.
    pub fn swarms(&self, project_id: &str) -> Vec<Arc<Swarm>> {
        let mut swarms = self.read(project_id, |known| Vec::from_iter(known.swarms.values().cloned()));
        swarms.sort_by(|one, other| (other.addresses, &one.id).cmp(&(one.addresses, &other.id)));
        swarms
    }

    /// The newest first, with those that have ended.
    pub fn bans(&self, project_id: &str) -> Vec<Ban> {
        let mut bans = self.read(project_id, |known| Vec::from_iter(known.bans.values().cloned()));
        bans.sort_by_key(|ban| -ban.since);
        bans
    }

    pub fn ban(&self, project_id: &str, id: &str) -> Option<Ban> {
        self.read(project_id, |known| known.bans.get(id).cloned())
    }

    /// 0 for a project that has none yet.
    pub fn baseline(&self, project_id: &str) -> u32 {
        self.read(project_id, |known| known.baseline)
    }

    pub(crate) fn banned_until(&self, hit: &Hit) -> Option<i64> {
        self.read(&hit.project_id, |known| {
            let ip = hit.ip.filter(|_| !known.bans.is_empty())?;
            let ban = known.bans.get(&ban_id(&hit.project_id, ip, hit.user_agent.as_deref().unwrap_or_default()))?;
            (ban.since..ban.until).contains(&hit.occurred_at).then_some(ban.until)
        })
    }

    pub(crate) fn swarm_of(&self, hit: &Hit, facts: &Facts) -> Option<Box<SwarmFacts>> {
        self.read(&hit.project_id, |known| {
            let ip = hit.ip.filter(|_| !known.swarms.is_empty() && may_join_swarm(facts))?;
            let in_force = |swarm: &&Arc<Swarm>| {
                swarm.is_history == hit.is_history() && (swarm.first_at..swarm.until).contains(&hit.occurred_at)
            };
            let swarms = cohorts(ip, hit, facts).filter_map(|key| known.by_cohort.get(&key)).flatten();
            let swarm = swarms.filter(in_force).max_by_key(|swarm| (swarm.addresses, &swarm.id))?;
            Some(Box::new(SwarmFacts { id: swarm.id.clone(), is_hosted: swarm.is_hosted }))
        })
    }

    fn read<T: Default>(&self, project_id: &str, read: impl FnOnce(&OfProject) -> T) -> T {
        self.folded.projects().get(project_id).map(read).unwrap_or_default()
    }
}

/// Browsers that load no styles or scripts, though people use them.
const TEXT_BROWSERS: [&str; 4] = ["Lynx", "Links", "w3m", "Thunderbird"];
/// Such an address stands for many people, so it is neither in a swarm nor banned.
const SHARED_ADDRESSES: [IpFlag; 4] = [IpFlag::Cdn, IpFlag::Relay, IpFlag::Private, IpFlag::Tor];

/// Whether a hit is a page that a browser would have rendered, from a client that has rendered none.
pub fn may_join_swarm(facts: &Facts) -> bool {
    facts.visit.opens_page
        && !facts.visit.has_rendered
        && facts.agent.bot_kind.is_none()
        && facts.agent.browser.as_deref().is_some_and(|browser| !TEXT_BROWSERS.contains(&browser))
        && !SHARED_ADDRESSES.iter().any(|flag| facts.ip.has(*flag))
}

/// The keys that `sink/src/queries/cohorts.rs` makes in SQL.
fn cohorts(ip: IpAddr, hit: &Hit, facts: &Facts) -> impl Iterator<Item = String> {
    let agent = hit.user_agent.as_deref().filter(|agent| agent.len() <= MAX_COHORT_AGENT_BYTES);
    let is_hosted = facts.ip.has(IpFlag::Datacenter) && !facts.ip.has(IpFlag::Vpn);
    let network = match (facts.ip.asn, ip) {
        (Some(asn), _) => Some(format!("network:AS{asn}")),
        (None, IpAddr::V4(ip)) => Some(format!("network:{}.{}.0.0/16", ip.octets()[0], ip.octets()[1])),
        (None, IpAddr::V6(_)) => None,
    };
    let keys = [
        agent.map(|agent| format!("agent:{agent}")),
        agent.filter(|_| is_hosted).map(|agent| format!("hosted_agent:{agent}")),
        network,
        Some(format!("subnet:{}", address::network(ip).0)),
        facts.visit.header_shape.map(|shape| format!("shape:{shape}")),
    ];
    keys.into_iter().flatten()
}

impl Folded {
    fn projects(&self) -> RwLockReadGuard<'_, HashMap<String, OfProject>> {
        self.projects.read().unwrap_or_else(PoisonError::into_inner)
    }
}

impl tail::Memory for Folded {
    fn take_in(&self, entries: &[Entry]) {
        for entry in entries {
            match Finding::decode(&entry.record.value) {
                Ok(finding) => {
                    let mut projects = self.projects.write().unwrap_or_else(PoisonError::into_inner);
                    projects.entry(finding.project_id.clone()).or_default().take_in(finding);
                }
                Err(error) => tracing::warn!("the finding at offset {} is passed over: {error}", entry.offset),
            }
        }
        self.changes.send_replace(());
    }
}

impl OfProject {
    fn take_in(&mut self, Finding { swarm, ban, baseline, search, found_at, .. }: Finding) {
        if let Some(search) = search {
            self.searches.insert(search.id.clone(), (found_at, search));
            bound(&mut self.searches, MAX_SEARCHES, |(at, _)| *at);
        }
        self.baseline = baseline.unwrap_or(self.baseline);
        if let Some(ban) = ban {
            self.bans.insert(ban.id.clone(), ban);
            bound(&mut self.bans, MAX_BANS, |ban| ban.until);
        }
        if let Some(swarm) = swarm {
            self.swarms.insert((swarm.id.clone(), swarm.is_history), Arc::new(swarm));
            bound(&mut self.swarms, MAX_SWARMS, |swarm| swarm.until);
            self.by_cohort.clear();
            for (swarm, cohort) in
                self.swarms.values().flat_map(|swarm| swarm.cohorts.iter().map(move |it| (swarm, it)))
            {
                self.by_cohort.entry(cohort.key.clone()).or_default().push(swarm.clone());
            }
        }
    }
}

/// Past `most`, it drops the tenth that ends first.
fn bound<K, V>(map: &mut HashMap<K, V>, most: usize, end: fn(&V) -> i64) {
    if map.len() > most {
        let mut ends: Vec<i64> = map.values().map(end).collect();
        let last_dropped = *ends.select_nth_unstable(most / 10).1;
        let mut left_to_drop = most / 10;
        map.retain(|_, value| {
            let drops = left_to_drop > 0 && end(value) <= last_dropped;
            left_to_drop -= usize::from(drops);
            !drops
        });
    }
}
