//! The hits with a session that the store may not have yet.
//!
//! A sign-up follows its pageview, and a script's next sign-up follows that, sooner than the sink stores either.

use std::{
    collections::{HashSet, VecDeque},
    net::IpAddr,
    sync::Arc,
};

use schemas::{Event, Hit, Session, Source, time::MINUTE_MS};

/// A hit is in the store long before this.
const KEPT_MS: i64 = MINUTE_MS;
const MAX_BYTES: usize = 16 << 20;

/// A recorded hit that belongs to a session.
pub struct SessionVisit {
    id: String,
    project_id: String,
    received_at: i64,
    pub session: Session,
    pub ip: Option<IpAddr>,
    /// The hit is kept encoded, so that its size is known.
    record: Box<[u8]>,
}

impl SessionVisit {
    fn of(hit: &Hit) -> Option<Self> {
        let session = Session::clone(hit.session.as_ref()?);
        // A check with no answer is still being judged. If it is recorded, it comes again from the log.
        if hit.source == Source::Check && hit.inline_answer.is_none() {
            return None;
        }
        let (project_id, record) = (hit.project_id.clone(), hit.encode().ok()?.into());
        Some(Self { id: hit.id.clone(), project_id, received_at: hit.received_at, session, ip: hit.ip, record })
    }

    pub fn hit(&self) -> Option<Hit> {
        Hit::decode(&self.record).ok()
    }
}

#[derive(Default)]
pub(super) struct SessionVisits {
    visits: VecDeque<Arc<SessionVisit>>,
    ids: HashSet<String>,
    bytes: usize,
}

impl SessionVisits {
    pub fn observe(&mut self, hit: &Hit) {
        let Some(visit) = SessionVisit::of(hit).filter(|visit| self.ids.insert(visit.id.clone())) else { return };
        let (Self { visits, ids, bytes }, oldest) = (self, visit.received_at.saturating_sub(KEPT_MS));
        *bytes += visit.record.len();
        visits.push_back(Arc::new(visit));
        while let Some(first) = visits.pop_front_if(|first| *bytes > MAX_BYTES || first.received_at < oldest) {
            *bytes -= first.record.len();
            ids.remove(&first.id);
        }
    }

    /// Those of the minute before `now_ms`, oldest first.
    pub fn of_project(&self, project_id: &str, now_ms: i64) -> Vec<Arc<SessionVisit>> {
        let recent = self.visits.iter().filter(|visit| visit.received_at >= now_ms - KEPT_MS);
        recent.filter(|visit| visit.project_id == project_id).cloned().collect()
    }
}
