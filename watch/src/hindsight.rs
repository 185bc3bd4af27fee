//! An import is history, so its swarms are found over its whole range, and their hits are then scored again.

use std::{collections::HashMap, net::IpAddr, time::Duration};

use enrich::findings::may_join_swarm;
use schemas::{Enriched, Event, Finding, Swarm, SwarmFacts, SwarmSearch, address, client_in_key, time::now_ms};
use sink::Traffic;
use stream::{Entry, LogError, Record, Topic};

use crate::{WatchError, Watcher, swarms::Found};

/// How much further back than the import's own length its hits are looked for, since others came in beside them.
const OTHER_HITS: i64 = 500_000;
const POLL_RECORDS: usize = 8_192;
const POLL_WAIT: Duration = Duration::from_secs(15);

impl Watcher {
    /// Answers each [`SwarmSearch`] of any process, also one that was left open by a crash.
    pub async fn judge_imports(self) {
        self.findings.loaded().await;
        loop {
            let (project_id, search) = self.findings.next_search(|search| search.swarm_ids.is_none()).await;
            let (swarm_ids, error) = match self.judge_import(&project_id, &search.import_ids, search.hits).await {
                Ok(swarms) => (swarms.into_iter().map(|swarm| swarm.id).collect(), None),
                Err(error) => (Vec::new(), Some(error.to_string())),
            };
            let search = Some(SwarmSearch { swarm_ids: Some(swarm_ids), error, ..search });
            if let Err(error) =
                self.findings.publish(&[Finding { project_id, found_at: now_ms(), search, ..Finding::default() }]).await
            {
                tracing::warn!("the search for an import's swarms starts again: {error}");
                tokio::time::sleep(POLL_WAIT).await;
            }
        }
    }

    /// The new facts are on their way to the store when it returns.
    async fn judge_import(&self, project_id: &str, import_ids: &[String], hits: i64) -> Result<Vec<Swarm>, WatchError> {
        let mut found = self.find_swarms(project_id, Traffic::Imports(import_ids)).await?;
        if found.is_empty() {
            return Ok(Vec::new());
        }
        for Found { swarm, .. } in &mut found {
            (swarm.is_history, swarm.until) = (true, swarm.last_at + 1);
        }
        let finding = |swarm: &Swarm| Finding {
            project_id: project_id.to_owned(),
            found_at: now_ms(),
            swarm: Some(swarm.clone()),
            ..Finding::default()
        };
        self.findings.publish(&Vec::from_iter(found.iter().map(|found| finding(&found.swarm)))).await?;
        let members = found.iter().flat_map(|found| found.members.iter().map(|member| (*member, &found.swarm)));
        let is_truncated = self.control.state().privacy(project_id).truncate_addresses;
        self.stamp(&Members { project_id, import_ids, is_truncated, swarms: members.collect() }, hits).await?;
        Ok(found.into_iter().map(|found| found.swarm).collect())
    }

    async fn stamp(&self, members: &Members<'_>, hits: i64) -> Result<(), WatchError> {
        let bounds = self.log.bounds(Topic::Enriched).await?;
        let back = hits.saturating_add(OTHER_HITS);
        let mut next = bounds.before_end(back);
        let mut reader = self.log.read(Topic::Enriched, next.clone()).await?;
        while bounds.count_from(&next) > 0 {
            let entries = reader.poll(POLL_RECORDS, POLL_WAIT).await?;
            if entries.is_empty() {
                return Err(LogError::Unavailable("the import's hits could not be read again".to_owned()).into());
            }
            next.extend(entries.iter().map(|entry| (entry.partition, entry.offset + 1)));
            let state = self.control.state();
            let stamped = entries.iter().filter_map(|entry| Some((&entry.record, members.stamped(entry)?)));
            let kept = stamped.filter(|(_, enriched)| !state.is_erased(&enriched.hit, &enriched.facts));
            let records = kept.map(|(old, enriched)| Record::new(old.key.clone(), &enriched, old.timestamp_ms));
            let records: Vec<Record> = records.collect::<Result<_, _>>()?;
            if !records.is_empty() {
                self.log.append(Topic::Enriched, records).await?;
            }
        }
        Ok(())
    }
}

struct Members<'a> {
    project_id: &'a str,
    import_ids: &'a [String],
    /// The store knows only each client's network.
    is_truncated: bool,
    swarms: HashMap<IpAddr, &'a Swarm>,
}

impl Members<'_> {
    /// A record's key names its client, so only the members' records are decoded.
    fn stamped(&self, entry: &Entry) -> Option<Enriched> {
        let client = client_in_key(&entry.record.key, self.project_id)?;
        let swarm = self.swarms.get(&if self.is_truncated { address::network(client).0 } else { client })?;
        let mut enriched = Enriched::decode(&entry.record.value).ok()?;
        let is_ours = self.import_ids.contains(&enriched.hit.log_line.as_ref()?.import_id);
        let facts = &mut enriched.facts;
        if !is_ours || facts.visit.swarm.is_some() || !may_join_swarm(facts) {
            return None;
        }
        facts.visit.swarm = Some(Box::new(SwarmFacts { id: swarm.id.clone(), is_hosted: swarm.is_hosted }));
        facts.generation += 1;
        Some(enriched)
    }
}
