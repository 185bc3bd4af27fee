//! Erases a sender or a whole project.

use std::{collections::HashSet, time::Duration};

use control::ProjectFeedback;
use enrich::feedback::mailbox_hash;
use ingest::{session, token::Tokens};
use schemas::{address, text::clip, time::now_ms};
use serde::{Deserialize, Serialize};
use sink::Removal;
use stream::progress;
use tokio::time::timeout;

use crate::{ServiceError, Services};

const DRAIN_WAIT: Duration = Duration::from_secs(10);

const END_WAIT: Duration = Duration::from_secs(60);

/// Takes exactly one of `ip`, `email`, `user` and `all`.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ErasureRequest {
    pub ip: Option<String>,
    pub email: Option<String>,
    /// An `external_user_id`.
    pub user: Option<String>,
    pub all: bool,
    /// Only count.
    pub dry_run: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Erased {
    pub observations: u64,
    /// Labels, verdicts and corrections.
    pub feedback: u64,
    /// False after a dry run, and while a sink is still deleting.
    pub finished: bool,
}

impl ErasureRequest {
    /// The sender's keyed hash, or `None` for all. For an IPv6 address also that of its /64, which verdicts go by.
    fn hashes(
        &self,
        feedback: ProjectFeedback,
        tokens: &Tokens,
    ) -> Result<(Option<String>, Option<String>), ServiceError> {
        let not =
            |field, text, wanted| ServiceError::Validation(format!("`{field}`: {:?} is not {wanted}", clip(text, 80)));
        match (&self.ip, &self.email, &self.user, self.all) {
            (Some(text), None, None, false) => {
                let ip = address::parse(text).ok_or_else(|| not("ip", text, "one IP address, such as 203.0.113.7"))?;
                Ok((Some(feedback.ip_hash(ip)), Some(feedback.ip_hash(address::client(ip)))))
            }
            (None, None, Some(id), false) => {
                Ok((Some(feedback.account_hash(&session::account(tokens, id.trim()))), None))
            }
            (None, Some(text), None, false) => {
                let hash = mailbox_hash(feedback, text);
                Ok((Some(hash.ok_or_else(|| not("email", text, "an e-mail address"))?), None))
            }
            (None, None, None, true) => Ok((None, None)),
            _ => Err(ServiceError::Validation("send exactly one of `ip`, `email`, `user` and `all`".to_owned())),
        }
    }
}

impl Services {
    /// Once it is on `control`, the sinks see an erasure through, whatever becomes of this call.
    pub async fn erase(
        &self,
        author: &str,
        project_id: &str,
        request: &ErasureRequest,
    ) -> Result<Erased, ServiceError> {
        self.control.project(project_id).await?;
        let (sender, client) = request.hashes(self.control.state().feedback(project_id), &self.tokens(project_id))?;
        let store = self.store()?;
        // Only for the count's sake: a hit that is still on its way is erased all the same.
        timeout(DRAIN_WAIT, progress::drained(self.log.as_ref())).await.ok();
        let removal = Removal::of_sender(project_id, sender.as_deref(), now_ms());
        let observations = store.count_removable(&removal).await?;

        let state = self.control.latest().await?;
        let feedback = state.feedback(project_id);
        let is_named = |given: &&control::Feedback| sender.as_ref().is_none_or(|sender| given.names(sender));
        let (named, others): (Vec<_>, Vec<_>) = feedback.iter().partition(is_named);
        // The label of a row with no whole address, or no e-mail address, does not name its sender.
        let labelled: Vec<&str> = others.iter().filter_map(|given| given.observation_id()).collect();
        let theirs: HashSet<String> = store.removable_among(&removal, &labelled).await?.into_iter().collect();
        let also =
            others.iter().filter(|given| theirs.contains(&given.entity) || client.as_ref() == Some(&given.entity));
        let also: Vec<String> = also.map(|given| given.id.clone()).collect();

        let erased = Erased { observations, feedback: (named.len() + also.len()) as u64, finished: false };
        if request.dry_run {
            return Ok(erased);
        }
        let id = self.control.start_erasure(author, project_id, sender, also).await?;
        let ended = self.control.wait_for(|state| state.unfinished_erasures().all(|open| open.id != id).then_some(()));
        Ok(Erased { finished: timeout(END_WAIT, ended).await.is_ok(), ..erased })
    }
}
