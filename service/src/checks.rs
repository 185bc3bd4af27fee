//! The questions of callers that wait. Each has `ingest` make a hit, charges the key, and asks the engine.

use std::net::IpAddr;

use control::{Key, Scope};
use engine::{Form, Outcome, Purpose};
use ingest::{
    akismet::{AkismetComment, Parameters},
    check::{CheckRequest, ContentRequest, Draft, DropInRequest, ForwardedForm, read_body},
    redact,
    session::ResolveRequest,
    token::Tokens,
};
use schemas::{Decision, Field, Hit, Scored, Submission};
use serde_json::Value;

use crate::{Bill, ServiceError, Services, author_of, permit};

/// For a check, a text and a session alike.
const CREDITS: u32 = 2;

/// The browser that has called, and so is itself the sender of the form.
pub struct Browser<'a> {
    pub ip: Option<IpAddr>,
    pub user_agent: &'a str,
}

/// Whether a call's address has kept to its limit.
#[derive(Clone, Copy, PartialEq)]
pub enum Allowance {
    Within,
    /// The call is free and never goes to the language model, so that a flood uses up nothing.
    Exceeded,
}

/// What a site's moderator says of a comment.
#[derive(Clone, Copy, PartialEq)]
pub enum CommentLabel {
    Spam,
    Ham,
}

impl Services {
    /// For the body of `/v1/check`.
    pub async fn check(
        &self,
        key: &Key,
        body: &[u8],
        content_type: Option<&str>,
    ) -> Result<(Outcome, Bill), ServiceError> {
        let tokens = self.tokens(&key.project_id);
        let mut draft = self.draft("req_", &tokens);
        if !draft.take_check(&CheckRequest::read(&read_body(body, content_type, &CheckRequest::SHAPE)?)?)? {
            let wanted = "send at least one of `metadata.email`, `metadata.ip` and `form_data`";
            return Err(ServiceError::MissingData(wanted.to_owned()));
        }
        let bill = self.meter.charge(key, Scope::Check, CREDITS)?;
        Ok((self.judge_draft(key, draft, as_check).await?, bill))
    }

    /// For a visitor's own form-encoded `body`, which a back end forwards unread.
    pub async fn check_forwarded(
        &self,
        key: &Key,
        request: &ForwardedForm,
        body: &[u8],
    ) -> Result<(Outcome, Bill), ServiceError> {
        let tokens = self.tokens(&key.project_id);
        let mut draft = self.draft("req_", &tokens);
        draft.take_forwarded(request, body)?;
        let bill = self.meter.charge(key, Scope::Check, CREDITS)?;
        Ok((self.judge_draft(key, draft, as_check).await?, bill))
    }

    /// Judges a body of `/v1/check` as a trial: it is free, and counts against no address and no message.
    pub async fn try_check(&self, key: &Key, body: &Value) -> Result<Scored, ServiceError> {
        let tokens = self.tokens(&key.project_id);
        let mut draft = self.draft("req_", &tokens);
        draft.take_check(&CheckRequest::read(body)?)?;
        draft.hit.trusted = false;
        let Outcome { hit, facts, verdict, .. } = self.judge_draft(key, draft, as_check).await?;
        Ok(Scored { hit, facts, verdict })
    }

    pub async fn check_drop_in(
        &self,
        key: &Key,
        request: &DropInRequest<'_>,
        browser: Option<Browser<'_>>,
        allowance: Allowance,
    ) -> Result<Outcome, ServiceError> {
        let tokens = self.tokens(&key.project_id);
        let mut draft = self.draft("sub_", &tokens);
        if !draft.take_drop_in(request)? {
            return Err(ServiceError::MissingData("send the form's values as `fields`".to_owned()));
        }
        if let Some(Browser { ip, user_agent }) = browser {
            draft.hit.ip = ip;
            draft.set_user_agent(Some(user_agent));
        }
        if allowance == Allowance::Exceeded {
            permit(key, Scope::DropIn)?;
            return self.judge_draft(key, draft, |form| Purpose::Check(Form { llm_budget: &|| false, ..form })).await;
        }
        self.meter.charge(key, Scope::DropIn, CREDITS)?;
        self.judge_draft(key, draft, as_check).await
    }

    /// Gives the hit's id and the decision. An administrator's comment is recorded and not judged.
    pub async fn check_comment(&self, key: &Key, parameters: &Parameters) -> Result<(String, Decision), ServiceError> {
        let (tokens, comment) = (self.tokens(&key.project_id), AkismetComment::read(parameters)?);
        let mut draft = self.draft("akm_", &tokens);
        comment.fill(parameters, &mut draft)?;
        draft.hit.action = if comment.is_test() { "akismet.test" } else { "akismet.comment-check" }.to_owned();
        self.meter.charge(key, Scope::Check, CREDITS)?;
        if comment.is_by_administrator() {
            let hit = Hit { served: Some(Decision::Allow), ..draft.hit };
            self.append_hit(&hit).await?;
            return Ok((hit.id, Decision::Allow));
        }
        let Outcome { hit, verdict, .. } = self.judge_draft(key, draft, as_check).await?;
        Ok((hit.id, verdict.decision))
    }

    /// Records the comment, and its label unless it is a test.
    pub async fn label_comment(
        &self,
        key: &Key,
        parameters: &Parameters,
        label: CommentLabel,
    ) -> Result<(), ServiceError> {
        let (tokens, comment) = (self.tokens(&key.project_id), AkismetComment::read(parameters)?);
        let mut draft = self.draft("akm_", &tokens);
        comment.fill(parameters, &mut draft)?;
        let action = match label {
            _ if comment.is_test() => "akismet.test",
            CommentLabel::Spam => "akismet.submit-spam",
            CommentLabel::Ham => "akismet.submit-ham",
        };
        draft.hit.action = action.to_owned();
        // A moderator who clears a queue is no flood from the comments' senders.
        draft.hit.trusted = false;
        self.meter.charge(key, Scope::Check, 0)?;
        let hit = self.judge_draft(key, draft, as_label).await?.hit;
        if !comment.is_test() {
            self.label_hit(&author_of(key), &hit, label == CommentLabel::Spam).await?;
        }
        Ok(())
    }

    /// Judges a text by itself. Nothing is stored.
    pub async fn check_text(&self, key: &Key, request: &ContentRequest<'_>) -> Result<(Outcome, Bill), ServiceError> {
        let bill = self.meter.charge(key, Scope::Content, CREDITS)?;
        let hit = self.lone_hit(&key.project_id, Some(&redact::text(request.content)), None);
        Ok((self.engine()?.answer(hit, Purpose::Preview(&|| self.may_ask_llm(key))).await?, bill))
    }

    /// Ties a browser's session to an account, and judges it.
    pub async fn resolve_session(
        &self,
        key: &Key,
        body: &[u8],
        content_type: Option<&str>,
    ) -> Result<(Outcome, Bill), ServiceError> {
        permit(key, Scope::Sessions)?;
        let body = read_body(body, content_type, &ResolveRequest::SHAPE)?;
        let (hit, store) = (ResolveRequest::read(&body)?.hit(&self.tokens(&key.project_id)), self.store()?);
        let bill = self.meter.charge(key, Scope::Sessions, CREDITS)?;
        Ok((self.engine()?.answer(hit, Purpose::Session(store)).await?, bill))
    }

    /// For a request that a proxy holds. `pass` is from the visitor's cookie.
    pub async fn decide(&self, key: &Key, hit: Hit, pass: Option<&str>) -> Result<Outcome, ServiceError> {
        self.meter.charge(key, Scope::Decide, 0)?;
        Ok(self.engine()?.answer(hit, Purpose::Gate { pass }).await?)
    }

    /// A check that holds no more than a message or an e-mail address.
    pub(crate) fn lone_hit(&self, project_id: &str, message: Option<&str>, email: Option<&str>) -> Hit {
        let fields = Vec::from_iter(message.map(|text| Field { name: "message".to_owned(), value: text.to_owned() }));
        let submission = Submission { fields, email: email.map(str::to_owned), ..Submission::default() };
        Hit { submission: Some(Box::new(submission)), ..self.draft("req_", &self.tokens(project_id)).hit }
    }

    fn draft<'a>(&self, id_prefix: &str, tokens: &'a Tokens<'a>) -> Draft<'a> {
        Draft::new(id_prefix, tokens, self.keeps_query(tokens.project_id))
    }

    /// Anyone can call under a public key, so such calls share a daily budget.
    fn may_ask_llm(&self, key: &Key) -> bool {
        key.is_secret() || self.meter.spend_llm(&key.project_id)
    }

    async fn judge_draft(
        &self,
        key: &Key,
        Draft { mut hit, submission, turnstile_token, solution, .. }: Draft<'_>,
        purpose: fn(Form) -> Purpose,
    ) -> Result<Outcome, ServiceError> {
        hit.submission = Some(Box::new(submission));
        let form = Form { turnstile_token, solution, llm_budget: &|| self.may_ask_llm(key) };
        Ok(self.engine()?.answer(hit, purpose(form)).await?)
    }
}

/// The variants themselves are functions for one lifetime only.
fn as_check(form: Form) -> Purpose {
    Purpose::Check(form)
}

fn as_label(form: Form) -> Purpose {
    Purpose::Label(form)
}
