//! Deletes what a shorter retention no longer covers, without waiting for the sink's next round.

use std::time::Duration;

use schemas::time::now_ms;
use sink::Removal;
use tokio::time::timeout;

use crate::{ServiceError, Services};

const DELETE_WAIT: Duration = Duration::from_secs(60);

impl Services {
    /// Applies a retention that has just been shortened, and says what came of it if there is anything to say.
    pub(super) async fn expire_now(&self, project_id: &str) -> Option<String> {
        let privacy = self.control.state().privacy(project_id);
        let removal = Removal::of_sender(project_id, None, privacy.expired_before(now_ms()));
        let remove = async {
            let store = self.store()?;
            let count = store.count_removable(&removal).await?;
            store.remove(&removal).await?;
            Ok::<u64, ServiceError>(count)
        };
        match timeout(DELETE_WAIT, remove).await {
            Ok(Ok(0)) => None,
            Ok(Ok(count)) => Some(format!("observations that were past the new retention, and are deleted: {count}")),
            _ => Some("observations past the new retention are not deleted yet; the sink will see to it".to_owned()),
        }
    }
}
