//! Reads a policy's versions, saves a new one and goes back to an old one.

use std::sync::Arc;

use control::{Difference, PolicyChange, PolicyDocument, PolicyVersion};
use serde::{Deserialize, Serialize};

use super::{PolicyEdit, bots, print};
use crate::{ServiceError, Services};

/// An edit loses a round only to another that is saved, so this many can be made at once.
const ATTEMPTS: usize = 50;

#[derive(Serialize, Deserialize)]
pub struct PolicyView {
    #[serde(flatten)]
    pub policy: Arc<PolicyVersion>,
    pub toml: String,
}

impl PolicyView {
    pub fn of(policy: Arc<PolicyVersion>) -> Self {
        Self { toml: print::toml(&policy), policy }
    }
}

/// A version in the history.
#[derive(Serialize, Deserialize)]
pub struct PolicyStep {
    pub version: i64,
    pub at: i64,
    pub author: String,
    pub note: String,
    pub origin: String,
    /// From the version before.
    pub changes: Vec<Difference>,
}

/// What an edit did. With no `changes` it made no new version.
#[derive(Serialize, Deserialize)]
pub struct PolicySaved {
    pub version: i64,
    pub changes: Vec<Difference>,
    pub warnings: Vec<String>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PolicyRollback {
    /// By default the one before the current.
    pub version: Option<i64>,
    pub note: Option<String>,
    /// The version that the caller last saw as the current one.
    pub based_on: Option<i64>,
}

fn find(state: &control::State, project: &str, version: i64) -> Result<Arc<PolicyVersion>, ServiceError> {
    state.policy_version(project, version).cloned().ok_or_else(|| {
        let last = state.policy(project).version;
        ServiceError::NotFound(format!("the policy has no version {version}; its versions run from 1 to {last}"))
    })
}

impl Services {
    /// With every change that any process has made. Fails for a project that does not exist.
    async fn latest_for(&self, project: &str) -> Result<Arc<control::State>, ServiceError> {
        self.control.project(project).await?;
        Ok(self.control.latest().await?)
    }

    /// With no `version`, the one in force.
    pub async fn policy_version(
        &self,
        project: &str,
        version: Option<i64>,
    ) -> Result<Arc<PolicyVersion>, ServiceError> {
        let state = self.latest_for(project).await?;
        version.map_or_else(|| Ok(state.policy(project)), |version| find(&state, project, version))
    }

    /// Oldest first.
    pub async fn policy_steps(&self, project: &str) -> Result<Vec<PolicyStep>, ServiceError> {
        let state = self.latest_for(project).await?;
        let versions = state.policy_history(project);
        let steps = versions.iter().enumerate().map(|(index, policy)| PolicyStep {
            version: policy.version,
            at: policy.at,
            author: policy.author.clone(),
            note: policy.note.clone(),
            origin: policy.origin.clone(),
            changes: versions[index.saturating_sub(1)].document.diff(&policy.document),
        });
        Ok(steps.collect())
    }

    /// An edit that another overtakes is weighed again, against the new version.
    pub async fn edit_policy(
        &self,
        author: &str,
        project: &str,
        edit: PolicyEdit,
    ) -> Result<PolicySaved, ServiceError> {
        for _ in 0..ATTEMPTS {
            let state = self.latest_for(project).await?;
            let current = state.policy(project);
            let checked = edit.check(&current.document, &self.registry)?;
            let changes = current.document.diff(&checked.document);
            if changes.is_empty() {
                return Ok(PolicySaved { version: current.version, changes, warnings: checked.warnings });
            }
            edit.check_base(&checked, state.policy_history(project))?;
            // With settings laid over it the version is not what the file says, and the file's next edit would undo them.
            let is_file_alone = !edit.has_settings();
            let origin = if is_file_alone { edit.origin.as_str() } else { "" };
            let change =
                PolicyChange { based_on: current.version, document: &checked.document, note: &edit.note, origin };
            if let Some(saved) = self.control.set_policy(author, project, change).await? {
                let mut warnings = checked.warnings;
                if saved.document.privacy.retention_days < current.document.privacy.retention_days {
                    warnings.extend(self.expire_now(project).await);
                }
                return Ok(PolicySaved { version: saved.version, changes, warnings });
            }
        }
        Err(ServiceError::Conflict("other edits kept overtaking this one, so it was not saved; try again".to_owned()))
    }

    pub async fn roll_back_policy(
        &self,
        author: &str,
        project: &str,
        request: PolicyRollback,
    ) -> Result<PolicySaved, ServiceError> {
        let state = self.latest_for(project).await?;
        let current = state.policy(project).version;
        if request.version.is_none() && current == 1 {
            return Err(ServiceError::Validation(
                "the policy has never been changed, so there is no way back".to_owned(),
            ));
        }
        let target = find(&state, project, request.version.unwrap_or(current - 1))?;
        // A shorter retention deletes observations, which no second rollback would bring back.
        let (mut document, days) = (target.document.clone(), state.privacy(project).retention_days);
        let kept = (document.privacy.retention_days < days).then(|| {
            document.privacy.retention_days = days;
            format!("`retention_days` stays at {days}: a rollback deletes no observations")
        });
        let edit = PolicyEdit {
            document: Some(document),
            based_on: request.based_on.or(Some(current)),
            note: request.note.unwrap_or_else(|| format!("Back to version {}", target.version)),
            ..PolicyEdit::default()
        };
        let mut saved = self.edit_policy(author, project, edit).await?;
        saved.warnings.extend(kept);
        Ok(saved)
    }

    /// Checks `toml` as a successor to `current`. Gives the policy, and the version that the text names.
    pub fn read_policy(
        &self,
        toml: &str,
        current: &PolicyDocument,
    ) -> Result<(PolicyDocument, Option<i64>), ServiceError> {
        let edit = PolicyEdit { toml: Some(toml.to_owned()), ..PolicyEdit::default() };
        edit.check(current, &self.registry).map(|checked| (checked.document, checked.based_on))
    }

    /// The rules for bots in `document` that will not do what they seem to.
    pub fn policy_warnings(&self, document: &PolicyDocument) -> Vec<String> {
        bots::warnings(document, &self.registry)
    }
}
