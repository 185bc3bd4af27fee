//! The facts about a form's submission: its message, its sender's e-mail address, and the proofs that came with it.

use std::{cmp::Reverse, panic, sync::Arc};

use control::{ProjectFeedback, State};
use futures_util::future::join_all;
use schemas::{ContentFacts, FormFacts, Hit, MAX_OTHER_EMAILS, Submission, Withheld};
use tokio::time::Instant;

use crate::{
    content::{self, classifier::Model, learned, message_of},
    feedback::{apply_to_email, mailbox_hash},
    inquiry::LiveForm,
    lookups::Lookups,
    memory::{History, countable_message},
};

/// A longer message is examined off the threads that answer requests.
const INLINE_BYTES: usize = 8 << 10;
const EMAILS_LOOKED_UP: usize = 3;

/// The name under which a project's Turnstile secret is kept.
pub fn turnstile_secret_name(project_id: &str) -> String {
    format!("turnstile/{project_id}")
}

/// For a project that stores no fields. Call it before the hit is counted, so that this process counts it just as
/// those that read it from the log do.
pub fn hash_withheld_fields(feedback: ProjectFeedback, submission: &mut Submission) {
    submission.withheld = Some(Withheld {
        email_hash: submission.email.as_ref().and_then(|text| mailbox_hash(feedback, text)),
        message_hash: countable_message(&submission.fields).map(|message| feedback.hash("repeat", &message)),
    });
}

/// What examines the submissions of one project.
pub(crate) struct FormExaminer<'a> {
    pub hit: &'a Hit,
    pub state: &'a Arc<State>,
    pub model: &'a Arc<Model>,
    pub lookups: &'a Lookups,
}

impl FormExaminer<'_> {
    /// `deadline` is for DNS, RDAP and Turnstile. Asking the language model moves it to that one's time-out, if later.
    pub async fn live(&self, form: LiveForm<'_>, history: History, deadline: Instant) -> Option<FormFacts> {
        let Self { hit, state, lookups, .. } = self;
        let submission = hit.submission.as_ref()?;
        let message = message_of(&submission.fields);
        let content = self.examine(&message).await;
        let asks_llm = content.as_ref().is_some_and(form.asks_llm);
        let deadline = if asks_llm { deadline.max(Instant::now() + lookups.llm_timeout()) } else { deadline };

        let typed = submission.email.iter().chain(submission.other_emails.iter().take(MAX_OTHER_EMAILS));
        // Only the first few are worth a question to DNS. The lists answer for all.
        let patience = |place| if place < EMAILS_LOOKED_UP { deadline } else { Instant::now() };
        let emails = join_all(typed.enumerate().map(|(place, text)| lookups.email(text, patience(place))));
        let llm = async { if asks_llm { Some(lookups.llm(&message, deadline).await) } else { None } };
        let turnstile = async {
            let token = form.turnstile_token?;
            let secret = state.secret(&turnstile_secret_name(&hit.project_id)).ok()??;
            Some(lookups.turnstile(&secret, &token, hit.ip, deadline).await)
        };
        let challenge = async { Some(tokio::time::timeout_at(deadline, form.challenge?).await.ok().flatten()) };
        let (mut emails, llm, challenge, turnstile) = tokio::join!(emails, llm, challenge, turnstile);

        emails.iter_mut().for_each(|(email, _)| apply_to_email(state.feedback(&hit.project_id), email));
        // A sender can put a harmless address beside the one that the site will use.
        emails.sort_by_key(|(it, _)| {
            Reverse([it.marked_spam == Some(true), it.blacklisted == Some(true), it.disposable])
        });
        let mut emails = emails.into_iter();
        let (email, late_for_email) = emails.next().unzip();
        let others = [
            (llm == Some(None), "llm"),
            (turnstile == Some(None), "turnstile"),
            (challenge == Some(None), "challenge"),
        ];
        let late_others = others.into_iter().filter_map(|(is_late, name)| is_late.then_some(name));
        Some(FormFacts {
            email,
            content,
            llm: llm.flatten(),
            turnstile_passed: turnstile.flatten(),
            challenge: challenge.flatten(),
            other_emails: emails.filter_map(|(email, _)| email.address).collect(),
            has_too_many_emails: submission.other_emails.len() > MAX_OTHER_EMAILS,
            repeats: history.repeats,
            repeat_senders: history.repeat_senders,
            unanswered: late_for_email.into_iter().flatten().chain(late_others).map(str::to_owned).collect(),
        })
    }

    /// Applies today's model and feedback. The facts of a submission whose contents were withheld stay as they are.
    pub async fn renewed(&self, mut form: FormFacts) -> FormFacts {
        if let Some(submission) = self.hit.submission.as_ref().filter(|submission| submission.withheld.is_none()) {
            if let Some(email) = &mut form.email {
                apply_to_email(self.state.feedback(&self.hit.project_id), email);
            }
            form.content = self.examine(&message_of(&submission.fields)).await;
        }
        form
    }

    /// What a message says, and how like it is to those that the project has labelled.
    async fn examine(&self, message: &str) -> Option<ContentFacts> {
        if message.trim().is_empty() {
            return None;
        }
        let (state, model, project_id) = (self.state.clone(), self.model.clone(), self.hit.project_id.clone());
        let examine = move |text: &str| ContentFacts {
            learned: learned::compare(state.feedback(&project_id), text),
            ..content::examine(text, &model)
        };
        if message.len() <= INLINE_BYTES {
            return Some(examine(message));
        }
        let message = message.to_owned();
        match tokio::task::spawn_blocking(move || examine(&message)).await {
            Ok(facts) => Some(facts),
            // The same as for a short message. Without a panic, the process is stopping.
            Err(error) => error.try_into_panic().map_or(None, |cause| panic::resume_unwind(cause)),
        }
    }
}
