//! Looks up feedback.

use super::State;
use crate::ProjectFeedback;

impl State {
    pub fn feedback<'a>(&'a self, project_id: &'a str) -> ProjectFeedback<'a> {
        ProjectFeedback::new(&self.feedback, project_id)
    }
}
