//! Changes to policies.

use std::sync::Arc;

use schemas::{Change, text::printable};

use crate::{
    Control, ControlError,
    policy::{PolicyChange, PolicyVersion},
};

const MAX_NOTE_CHARS: usize = 500;

impl Control {
    /// Stores a document that the caller has tidied and checked. `None` if another edit replaced `based_on` first.
    pub async fn set_policy(
        &self,
        author: &str,
        project_id: &str,
        PolicyChange { based_on, document, note, origin }: PolicyChange<'_>,
    ) -> Result<Option<Arc<PolicyVersion>>, ControlError> {
        if note.chars().count() > MAX_NOTE_CHARS || printable(note) != note {
            let message = format!("`note` must be one line of at most {MAX_NOTE_CHARS} characters");
            return Err(ControlError::Invalid(message));
        }
        let change = Change::PolicySet {
            project_id: project_id.to_owned(),
            based_on,
            document: serde_json::json!(document).to_string(),
            note: note.to_owned(),
            origin: origin.to_owned(),
        };
        let state = self.append(author, vec![change]).await?;
        Ok(state.policy_version(project_id, based_on + 1).filter(|taken| taken.document == *document).cloned())
    }
}
