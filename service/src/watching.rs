//! The swarms and bans of a project, as its owner sees and changes them.

use std::{collections::HashSet, sync::Arc, time::Duration};

use schemas::{Ban, Facts, Finding, Hit, Swarm, SwarmSearch, ids, time::now_ms};
use tokio::time::timeout;

use crate::{ServiceError, Services};

const SEARCH_WAIT: Duration = Duration::from_secs(540);

impl Services {
    /// Has a process with the `sink` role find the swarms of these logs, which hold `hits`, and score their hits again.
    pub async fn search_import(
        &self,
        project_id: &str,
        import_ids: Vec<String>,
        hits: i64,
    ) -> Result<Vec<Swarm>, ServiceError> {
        let id = ids::random("search_", 12);
        let search = Some(SwarmSearch { id: id.clone(), import_ids, hits, ..SwarmSearch::default() });
        self.findings
            .publish(&[Finding { project_id: project_id.to_owned(), found_at: now_ms(), search, ..Finding::default() }])
            .await?;
        let ended = self.findings.next_search(|search| search.id == id && search.swarm_ids.is_some());
        let late =
            |_| ServiceError::Unavailable(format!("no process with the sink role answered within {SEARCH_WAIT:?}"));
        let (_, SwarmSearch { swarm_ids, error, .. }) = timeout(SEARCH_WAIT, ended).await.map_err(late)?;
        if let Some(error) = error {
            return Err(ServiceError::Unavailable(error));
        }
        let (found, known) = (swarm_ids.unwrap_or_default(), self.findings.swarms(project_id));
        Ok(known
            .iter()
            .filter(|swarm| swarm.is_history && found.contains(&swarm.id))
            .map(|swarm| Swarm::clone(swarm))
            .collect())
    }

    /// Those in force first, and then the largest. One that was found both live and in an import is listed once.
    pub async fn swarms(&self, project_id: &str) -> Vec<Arc<Swarm>> {
        self.findings.loaded().await;
        let (mut swarms, mut listed, now) = (self.findings.swarms(project_id), HashSet::new(), now_ms());
        swarms.sort_by_key(|swarm| swarm.is_history || swarm.until <= now);
        swarms.retain(|swarm| listed.insert(swarm.id.clone()));
        swarms
    }

    /// Those in force, the newest first. One whose client has been erased still holds, but is not shown.
    pub async fn bans(&self, project_id: &str) -> Vec<Ban> {
        self.findings.loaded().await;
        let (state, now) = (self.control.state(), now_ms());
        let is_erased = |ban: &Ban| {
            let hit =
                Hit { project_id: project_id.to_owned(), ip: Some(ban.ip), received_at: ban.since, ..Hit::default() };
            state.is_erased(&hit, &Facts::default())
        };
        self.findings.bans(project_id).into_iter().filter(|ban| ban.until > now && !is_erased(ban)).collect()
    }

    /// Ends the bans that `named` names, by their id or their address. None of them counts towards a later one.
    pub async fn lift_bans(&self, author: &str, project_id: &str, named: &str) -> Result<Vec<Ban>, ServiceError> {
        self.findings.loaded().await;
        let (client, now) = (schemas::address::parse(named).map(schemas::address::client), now_ms());
        let bans = self.findings.bans(project_id).into_iter();
        let lifted = bans.filter(|ban| ban.until > now && (ban.id == named || Some(ban.ip) == client));
        let lifted = Vec::from_iter(lifted.map(|ban| Ban { until: now, lifted_by: Some(author.to_owned()), ..ban }));
        if lifted.is_empty() {
            return Err(ServiceError::NotFound("no ban with this id or address is in force".to_owned()));
        }
        let finding = |ban: &Ban| Finding {
            project_id: project_id.to_owned(),
            found_at: now,
            ban: Some(ban.clone()),
            ..Finding::default()
        };
        self.findings.publish(&Vec::from_iter(lifted.iter().map(finding))).await?;
        Ok(lifted)
    }
}
