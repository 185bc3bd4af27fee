//! Changes to feedback.

use schemas::{Change, Lesson, ids, text::clip, time::now_ms};

use crate::{Control, ControlError, Feedback};

impl Control {
    /// Replaces the entity's earlier verdict, or its earlier correction of the same feature.
    pub async fn give_feedback(
        &self,
        author: &str,
        project_id: &str,
        lesson: Lesson,
    ) -> Result<Feedback, ControlError> {
        let project_id = self.project(project_id).await?.id.clone();
        let at = now_ms();
        let given = Feedback { id: ids::timed("fb_", at), at, author: author.to_owned(), lesson: lesson.clone() };
        self.append(author, vec![Change::FeedbackGiven { feedback_id: given.id.clone(), project_id, lesson }]).await?;
        Ok(given)
    }

    /// Returns what was undone.
    pub async fn undo_feedback(&self, author: &str, project_id: &str, id: &str) -> Result<Feedback, ControlError> {
        let found = self.latest().await?.feedback(project_id).iter().find(|feedback| feedback.id == id).cloned();
        let undone = found.ok_or_else(|| {
            let id = clip(id, 80);
            ControlError::NotFound(format!("this project has no feedback {id:?}; it may have been undone or replaced"))
        })?;
        let change = Change::FeedbackUndone { undone_feedback_id: id.to_owned(), project_id: project_id.to_owned() };
        self.append(author, vec![change]).await?;
        Ok(undone)
    }
}
