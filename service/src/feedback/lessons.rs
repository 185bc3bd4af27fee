//! Turns a caller's feedback into a lesson that names nobody, and records it.

use std::time::Duration;

use control::{Feedback, Key, ProjectFeedback};
use engine::Purpose;
use enrich::{
    content::{self, learned},
    feedback::email_name,
};
use schemas::{Decision, EntityType, Field, Hit, Lesson, address, text::clip};
use sink::{Sender, StoredObservation};
use stream::progress;
use tokio::time::{Instant, sleep};

use super::request::{Checked, Claim, Entity, FeedbackRequest};
use crate::{ServiceError, Services};

/// How long feedback waits for its observation to be stored: at least and at most.
const ROW_WAIT: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(10)];
const ROW_POLL: Duration = Duration::from_millis(150);

/// The author of feedback that is given under `key`.
pub fn author_of(key: &Key) -> String {
    format!("key {}", key.id)
}

impl Services {
    /// In effect in this process when it returns, and in the others a moment later.
    pub async fn give_feedback(
        &self,
        author: &str,
        project_id: &str,
        request: FeedbackRequest,
    ) -> Result<Feedback, ServiceError> {
        let Checked { model, entity, claim, note } = request.check()?;
        let state = self.control.state();
        let feedback = state.feedback(project_id);
        let mut decision = None;
        let lesson = match &entity {
            Entity::Ip(ip) if matches!(claim, Claim::Correction(_)) => about(EntityType::Ip, feedback.ip_hash(*ip)),
            Entity::Ip(ip) => about(EntityType::Ip, feedback.ip_hash(address::client(*ip))),
            Entity::Email(name) => about(EntityType::Email, feedback.email_hash(name)),
            Entity::Text(text) => {
                let message = learned::print(feedback, text);
                let digest = message.as_ref().map_or(0, |message| message.digest);
                Lesson { message, ..about(EntityType::Content, format!("{digest:016x}")) }
            }
            Entity::Observation(id) => {
                let stored = self.stored_soon(project_id, id).await?;
                decision = Decision::parse(&stored.decision);
                let fields = stored.fields.into_iter().map(|field| Field { name: field.name, value: field.value });
                let ip = stored.ip.as_deref().and_then(address::parse);
                about_hit(feedback, id, ip, stored.email.as_deref(), &fields.collect::<Vec<_>>())
            }
        };
        let (is_spam, correction) = match claim {
            Claim::Correction(correction) => (false, Some(correction)),
            Claim::IsSpam(is_spam) => (is_spam, None),
            Claim::WasRight(was_right) => {
                let decision = match decision {
                    Some(decision) => decision,
                    None => self.decision_on(project_id, &entity).await?,
                };
                ((decision != Decision::Allow) == was_right, None)
            }
        };
        let lesson = Lesson { model: model.to_owned(), is_spam, correction, note, ..lesson };
        Ok(self.control.give_feedback(author, project_id, lesson).await?)
    }

    /// Returns what was undone. What that had replaced does not come back.
    pub async fn undo_feedback(&self, author: &str, project_id: &str, id: &str) -> Result<Feedback, ServiceError> {
        Ok(self.control.undo_feedback(author, project_id, id).await?)
    }

    /// For a submission that is at hand, and so needs no store.
    pub(crate) async fn label_hit(&self, author: &str, hit: &Hit, is_spam: bool) -> Result<Feedback, ServiceError> {
        let state = self.control.state();
        let (email, fields) = hit.submission.as_ref().map_or((None, &[][..]), |it| (it.email.as_deref(), &it.fields));
        let lesson = about_hit(state.feedback(&hit.project_id), &hit.id, hit.ip, email, fields);
        let lesson = Lesson { model: "content".to_owned(), is_spam, ..lesson };
        Ok(self.control.give_feedback(author, &hit.project_id, lesson).await?)
    }

    /// Gives up early once the pipeline has nothing left to store.
    async fn stored_soon(&self, project_id: &str, id: &str) -> Result<StoredObservation, ServiceError> {
        let [least, most] = ROW_WAIT.map(|wait| Instant::now() + wait);
        loop {
            let now = Instant::now();
            let is_idle =
                async || progress::positions(self.log.as_ref()).await.is_ok_and(|all| all.iter().all(|at| at.lag == 0));
            let is_last_try = now >= most || (now >= least && is_idle().await);
            if let Some(stored) = self.store()?.observation(project_id, id).await.map_err(ServiceError::of_own_query)? {
                return Ok(stored);
            }
            if is_last_try {
                return Err(ServiceError::NotFound(format!(
                    "`entity_id`: this project has no observation {:?}. /v1/content stores none: send its text instead",
                    clip(id, 80)
                )));
            }
            sleep(ROW_POLL).await;
        }
    }

    /// That of a sender's newest observation, or else what a check of the entity alone would get now.
    async fn decision_on(&self, project_id: &str, entity: &Entity) -> Result<Decision, ServiceError> {
        let (hit, sender) = match entity {
            Entity::Ip(ip) => (Hit { ip: Some(*ip), ..self.lone_hit(project_id, None, None) }, Some(Sender::Ip(*ip))),
            Entity::Email(name) => (self.lone_hit(project_id, None, Some(name)), Some(Sender::Email(name))),
            Entity::Text(text) => (self.lone_hit(project_id, Some(text), None), None),
            Entity::Observation(_) => (self.lone_hit(project_id, None, None), None),
        };
        if let Some(sender) = sender
            && let Some(last) =
                self.store()?.last_decision(project_id, sender).await.map_err(ServiceError::of_own_query)?
        {
            return Ok(Decision::parse(&last).unwrap_or_default());
        }
        Ok(self.engine()?.answer(hit, Purpose::Preview(&|| false)).await?.verdict.decision)
    }
}

fn about(entity_type: EntityType, entity: String) -> Lesson {
    let (model, note) = Default::default();
    Lesson { model, entity_type, entity, is_spam: false, correction: None, message: None, senders: Vec::new(), note }
}

fn about_hit(
    feedback: ProjectFeedback,
    id: &str,
    ip: Option<std::net::IpAddr>,
    email: Option<&str>,
    fields: &[Field],
) -> Lesson {
    let senders = [ip.map(|ip| feedback.ip_hash(ip)), email.and_then(email_name).map(|it| feedback.email_hash(&it))];
    Lesson {
        message: learned::print(feedback, &content::message_of(fields)),
        senders: senders.into_iter().flatten().collect(),
        ..about(EntityType::Request, id.to_owned())
    }
}
