//! Looks up policies.

use std::sync::Arc;

use super::State;
use crate::policy::{PolicyVersion, Privacy, UNTOUCHED};

impl State {
    /// Oldest first, from version 1.
    pub fn policy_history(&self, project_id: &str) -> &[Arc<PolicyVersion>] {
        self.policies.0.get(project_id).map_or(&*UNTOUCHED, Vec::as_slice)
    }

    /// The one in force.
    pub fn policy(&self, project_id: &str) -> Arc<PolicyVersion> {
        self.policy_before(project_id, i64::MAX)
    }

    pub fn privacy(&self, project_id: &str) -> Privacy {
        self.policy_history(project_id).last().map(|policy| policy.document.privacy).unwrap_or_default()
    }

    /// The one that was in force once the control event at `offset` had been read.
    pub fn policy_before(&self, project_id: &str, offset: i64) -> Arc<PolicyVersion> {
        let found = self.policy_history(project_id).iter().rfind(|policy| policy.offset <= offset);
        found.unwrap_or(&UNTOUCHED[0]).clone()
    }

    pub fn policy_version(&self, project_id: &str, version: i64) -> Option<&Arc<PolicyVersion>> {
        self.policy_history(project_id).iter().find(|policy| policy.version == version)
    }

    /// The revision of a verdict that is given now. It is never below that of a replay which has begun.
    pub fn revision(&self, project_id: &str) -> i64 {
        self.policy(project_id).offset.max(self.jobs.last_replay(project_id))
    }
}
