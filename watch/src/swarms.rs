//! Decides which cohorts are swarms, and joins those that hold the same clients.

use std::{cmp::Reverse, collections::HashMap, net::IpAddr, sync::Arc};

use schemas::{Cohort, NamedCount, Swarm, address};
use sink::{CohortCount, EVERYONE, IdleClient, Traffic};
use xxhash_rust::xxh3::xxh3_64;

use crate::{WatchError, Watcher};

const LEAST_ADDRESSES: u64 = 10;
const MAX_COHORTS: usize = 500;
const MAX_MEMBERS: usize = 100_000;
/// How many networks and paths a swarm names.
const NAMED: usize = 5;

/// A swarm, with the clients that are in no larger one.
pub(crate) struct Found {
    pub swarm: Swarm,
    pub members: Vec<IpAddr>,
}

fn is_share(part: u64, whole: u64, percent: u64) -> bool {
    part * 100 >= whole * percent
}

/// Where a CDN serves the assets, or the proxy does not ask about them, people render nothing that we see. So the fewer
/// clients are seen to render, the more else a cohort needs against it.
fn is_swarm(cohort: &CohortCount, everyone: &CohortCount) -> bool {
    // A site may have hardly any visitors besides the cohort and its like.
    let may_be_people = everyone.addresses - everyone.idle_odd - (cohort.idle - cohort.idle_odd);
    let are_assets_plain = everyone.rendered >= 3 && is_share(everyone.rendered, may_be_people, 20);
    let are_assets_glimpsed = everyone.rendered >= 1 && is_share(everyone.rendered, may_be_people, 1);
    let is_odd = is_share(cohort.idle_odd, cohort.idle, 80);
    // Hosting networks also have driven browsers, which render.
    let idle_percent = if is_share(cohort.idle_hosted, cohort.idle, 80) { 80 } else { 95 };
    is_share(cohort.idle, cohort.addresses, idle_percent) && (are_assets_plain || are_assets_glimpsed && is_odd)
}

/// The time in which the assets were visible, give or take a few of the gaps between those who rendered them.
fn visible_span(everyone: &CohortCount, clients: &[IdleClient]) -> [i64; 2] {
    let first = clients.iter().map(|client| client.first_ms).fold(everyone.first_render_ms, i64::min);
    let last = clients.iter().map(|client| client.last_ms).fold(everyone.last_render_ms, i64::max);
    let slack = (3 * (last - first) / everyone.rendered.max(1) as i64).max(schemas::time::HOUR_MS);
    [everyone.first_render_ms - slack, everyone.last_render_ms + slack]
}

impl Watcher {
    /// The largest first. Their `until` is left to the caller.
    pub(crate) async fn find_swarms(&self, project_id: &str, traffic: Traffic<'_>) -> Result<Vec<Found>, WatchError> {
        let counted = self.store.cohorts(project_id, traffic, LEAST_ADDRESSES, MAX_COHORTS).await?;
        let Some((everyone, cohorts)) = counted.split_first().filter(|(first, _)| first.key == EVERYONE) else {
            return Ok(Vec::new());
        };
        let cohorts: Vec<&CohortCount> = cohorts.iter().filter(|cohort| is_swarm(cohort, everyone)).collect();
        if cohorts.is_empty() {
            return Ok(Vec::new());
        }
        let keys: Vec<&str> = cohorts.iter().map(|cohort| cohort.key.as_str()).collect();
        let clients = self.store.idle_clients(project_id, traffic, &keys, MAX_MEMBERS).await?;
        let mut found = join(&cohorts, &clients, visible_span(everyone, &clients));
        keep_ids(&mut found, &self.findings.swarms(project_id));
        Ok(found)
    }
}

/// A cohort that is mostly made of a larger one's clients becomes part of that swarm.
fn join(cohorts: &[&CohortCount], clients: &[IdleClient], [from, to]: [i64; 2]) -> Vec<Found> {
    let mut in_cohort = vec![Vec::new(); cohorts.len()];
    for (number, client) in clients.iter().enumerate() {
        client.places.iter().for_each(|place| in_cohort[usize::from(*place) - 1].push(number));
    }
    let mut swarm_of: Vec<Option<usize>> = vec![None; clients.len()];
    let mut swarms: Vec<(Vec<Cohort>, Vec<&IdleClient>)> = Vec::new();
    for (cohort, members) in cohorts.iter().zip(in_cohort) {
        let seen =
            members.iter().filter(|member| clients[**member].last_ms >= from && clients[**member].first_ms <= to);
        if seen.count() < (members.len() / 2).max(LEAST_ADDRESSES as usize) {
            continue;
        }
        let mut shared = vec![0; swarms.len()];
        members.iter().filter_map(|member| swarm_of[*member]).for_each(|swarm| shared[swarm] += 1);
        let is_part = shared.iter().sum::<usize>() * 2 > members.len();
        let swarm = (0..swarms.len()).max_by_key(|swarm| shared[*swarm]).filter(|_| is_part).unwrap_or_else(|| {
            swarms.push(Default::default());
            swarms.len() - 1
        });
        let (addresses, rendered) = (cohort.addresses as u32, (cohort.addresses - cohort.idle) as u32);
        swarms[swarm].0.push(Cohort { key: cohort.key.clone(), addresses, rendered });
        for member in members {
            if swarm_of[member].is_none() {
                swarm_of[member] = Some(swarm);
                swarms[swarm].1.push(&clients[member]);
            }
        }
    }
    swarms.into_iter().map(|(cohorts, members)| describe(cohorts, &members)).collect()
}

fn describe(cohorts: Vec<Cohort>, members: &[&IdleClient]) -> Found {
    let hosted = members.iter().filter(|member| member.is_hosted).count();
    let swarm = Swarm {
        id: format!("{:012x}", cohorts.first().map_or(0, |cohort| xxh3_64(cohort.key.as_bytes()) >> 16)),
        cohorts,
        is_hosted: is_share(hosted as u64, members.len() as u64, 80),
        addresses: members.len() as u32,
        pages: members.iter().map(|member| member.pages).sum::<u64>().try_into().unwrap_or(u32::MAX),
        first_at: members.iter().map(|member| member.first_ms).min().unwrap_or_default(),
        last_at: members.iter().map(|member| member.last_ms).max().unwrap_or_default(),
        networks: commonest(members.iter().map(|member| member.network_name.as_str())),
        paths: commonest(members.iter().map(|member| member.page.as_str())),
        ..Swarm::default()
    };
    Found { swarm, members: members.iter().filter_map(|member| address::parse(&member.client)).collect() }
}

fn commonest<'a>(names: impl Iterator<Item = &'a str>) -> Vec<NamedCount> {
    let mut counts: HashMap<&str, u32> = HashMap::new();
    names.filter(|name| !name.is_empty()).for_each(|name| *counts.entry(name).or_default() += 1);
    let mut counts = Vec::from_iter(counts);
    counts.sort_unstable_by_key(|(name, count)| (Reverse(*count), *name));
    counts.into_iter().take(NAMED).map(|(name, count)| NamedCount { name: name.to_owned(), count }).collect()
}

/// A policy names a swarm by its id, so that stays when another of its cohorts has become the largest.
fn keep_ids(found: &mut [Found], known: &[Arc<Swarm>]) {
    for place in 0..found.len() {
        let has = |key: &str| found[place].swarm.cohorts.iter().any(|cohort| cohort.key == key);
        let is_free = |id: &str| found.iter().enumerate().all(|(other, it)| other == place || it.swarm.id != id);
        let same =
            known.iter().find(|old| old.cohorts.first().is_some_and(|first| has(&first.key)) && is_free(&old.id));
        if let Some(same) = same {
            found[place].swarm.id = same.id.clone();
        }
    }
}
