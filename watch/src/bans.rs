//! Bans a client that has given two independent kinds of evidence, for a time that grows with each repeat.

use enrich::findings::ban_id;
use schemas::{
    Ban, Finding, address,
    time::{DAY_MS, HOUR_MS, MINUTE_MS, now_ms},
};
use sink::Offender;

use crate::{WatchError, Watcher};

/// Both kinds of evidence have to fall within this time.
const EVIDENCE_MS: i64 = 15 * MINUTE_MS;
const TERMS_MS: [i64; 4] = [HOUR_MS, 6 * HOUR_MS, DAY_MS, 7 * DAY_MS];
/// A ban that ended longer ago makes the next no longer.
const REMEMBERED_MS: i64 = 30 * DAY_MS;
const MAX_OFFENDERS: usize = 2_000;

impl Watcher {
    pub(crate) async fn ban_offenders(&self) -> Result<(), WatchError> {
        let (state, now) = (self.control.state(), now_ms());
        // A truncated address is a whole network.
        let projects = state.projects().into_iter().filter(|project| !state.privacy(&project.id).truncate_addresses);
        let projects: Vec<&str> = projects.map(|project| project.id.as_str()).collect();
        let offenders = self.store.offenders(&projects, now - EVIDENCE_MS, MAX_OFFENDERS).await?;
        let findings = offenders.into_iter().filter_map(|offender| {
            let project_id = offender.project_id.clone();
            let ban = ban(offender, |id| self.findings.ban(&project_id, id), now)?;
            Some(Finding { project_id, found_at: now, ban: Some(ban), ..Finding::default() })
        });
        Ok(self.findings.publish(&findings.collect::<Vec<_>>()).await?)
    }
}

/// What a client did before its last ban ended has been paid for, or forgiven.
fn ban(offender: Offender, last_ban: impl FnOnce(&str) -> Option<Ban>, now: i64) -> Option<Ban> {
    let Offender { project_id, client, user_agent, scan_ms, contradiction_ms, trap_ms, example_id } = offender;
    let ip = address::parse(&client)?;
    let id = ban_id(&project_id, ip, &user_agent);
    let last = last_ban(&id);
    let settled_until = last.as_ref().map_or(0, |last| last.until);
    let kinds = [("scan", scan_ms), ("contradiction", contradiction_ms), ("trap", trap_ms)];
    let evidence =
        Vec::from_iter(kinds.iter().filter(|(_, at)| *at > settled_until).map(|(kind, _)| (*kind).to_owned()));
    let counted = last.filter(|last| last.lifted_by.is_none() && now - last.until < REMEMBERED_MS);
    let earlier = counted.map_or(0, |last| last.strike);
    let until = now + TERMS_MS[usize::from(earlier).min(TERMS_MS.len() - 1)];
    let strike = earlier.saturating_add(1);
    (evidence.len() >= 2).then_some(Ban {
        id,
        ip,
        user_agent,
        evidence,
        example_id,
        strike,
        since: now,
        until,
        lifted_by: None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn banned(last: Option<&Ban>, scan_ms: i64, now: i64) -> Option<Ban> {
        let [project_id, client, user_agent, example_id] = ["p", "192.0.2.1", "Chrome", "dec_1"].map(str::to_owned);
        let offender =
            Offender { project_id, client, user_agent, scan_ms, contradiction_ms: now, trap_ms: 0, example_id };
        ban(offender, |_| last.cloned(), now)
    }

    #[test]
    fn each_repeat_lasts_longer_and_needs_new_evidence_of_both_kinds() {
        let mut last: Option<Ban> = None;
        for hours in [1, 6, 24, 168, 168] {
            let now = last.as_ref().map_or(1, |last| last.until + 1);
            assert_eq!(banned(last.as_ref(), now - 1, now), None);
            let next = banned(last.as_ref(), now, now).unwrap();
            assert_eq!(next.until - next.since, hours * HOUR_MS);
            last = Some(next);
        }
        let last = last.unwrap();
        let strike =
            |last: Ban, after: i64| banned(Some(&last), last.until + after, last.until + after).unwrap().strike;
        assert_eq!(strike(last.clone(), REMEMBERED_MS), 1);
        assert_eq!(strike(Ban { lifted_by: Some("ann".into()), ..last }, 1), 1);
    }
}
