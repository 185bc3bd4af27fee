//! Changes to erasures.

use schemas::{Change, ids};

use crate::{Control, ControlError};

impl Control {
    /// Takes back the feedback that names `sender`, and that with the ids in `also`. Returns the erasure's id.
    pub async fn start_erasure(
        &self,
        author: &str,
        project_id: &str,
        sender: Option<String>,
        also: Vec<String>,
    ) -> Result<String, ControlError> {
        let id = ids::random("ers_", 12);
        let undo = |undone_feedback_id| Change::FeedbackUndone { undone_feedback_id, project_id: project_id.into() };
        let start = Change::ErasureStarted { erasure_id: id.clone(), project_id: project_id.to_owned(), sender };
        self.append(author, also.into_iter().map(undo).chain([start]).collect()).await?;
        Ok(id)
    }

    pub async fn end_erasure(&self, id: &str) -> Result<(), ControlError> {
        self.append("sink", vec![Change::ErasureEnded { ended_erasure_id: id.to_owned() }]).await.map(drop)
    }
}
