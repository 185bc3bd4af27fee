//! Starts replays and dry runs.

use control::Task;
use replay::JobView;
use schemas::{
    JobKind,
    time::{self, now_ms},
};
use score::Policy;
use serde::{Deserialize, Serialize};

use crate::{PolicyEdit, ServiceError, Services};

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ReplayRequest {
    pub from: Option<String>,
    pub to: Option<String>,
    pub re_enrich: bool,
    /// Makes it a dry run, under the current policy with these changes.
    pub dry_run: Option<PolicyEdit>,
}

fn time_field(field: &str, text: Option<&str>) -> Result<Option<i64>, ServiceError> {
    let parse =
        |text| time::parse(text, now_ms()).map_err(|cause| ServiceError::Validation(format!("`{field}`: {cause}")));
    text.map(parse).transpose()
}

impl Services {
    pub async fn start_replay(
        &self,
        author: &str,
        project_id: &str,
        request: ReplayRequest,
    ) -> Result<JobView, ServiceError> {
        self.control.project(project_id).await?;
        let (from_ms, to_ms) = (time_field("from", request.from.as_deref())?, time_field("to", request.to.as_deref())?);
        if from_ms.zip(to_ms).is_some_and(|(from, to)| from >= to) {
            return Err(ServiceError::Validation("`from` must be before `to`, which is itself left out".to_owned()));
        }
        let kind = if request.re_enrich { JobKind::ReEnrich } else { JobKind::Replay };
        let task = Task { kind, project_id: project_id.to_owned(), from_ms, to_ms };
        Ok(match request.dry_run {
            None => self.replays.start(author, task).await?,
            Some(edit) => {
                let document = edit
                    .check(&self.control.latest().await?.policy(&task.project_id).document, &self.registry)?
                    .document;
                let policy =
                    Policy::compile(&document, 0, 0).map_err(|error| ServiceError::Validation(error.to_string()))?;
                self.replays.dry_run(author, task, policy)?
            }
        })
    }
}
