//! A submission on its way to be judged.

use std::borrow::Cow;

use schemas::{
    Beacon, Hit, HitKind, MAX_OTHER_EMAILS, Source, Submission, TokenClaim, TokenState, ids,
    text::{MAX_LABEL, MAX_USER_AGENT, clip},
    time::epoch_ms,
};
use serde_json::Value;

use super::{CheckMetadata, CheckRequest, DropInRequest, ForwardedForm, body, fields};
use crate::{
    Invalid,
    challenge::Payload,
    collect::{self, Pageview},
    json::{self, Object},
    page, redact, session,
    token::Tokens,
};

const MAX_EMAIL_BYTES: usize = 400;

pub struct Draft<'a> {
    pub hit: Hit,
    pub submission: Submission,
    /// Used once, and never stored.
    pub turnstile_token: Option<String>,
    /// A proof of work, likewise.
    pub solution: Option<Payload>,
    tokens: &'a Tokens<'a>,
    keep_query: bool,
}

impl<'a> Draft<'a> {
    pub fn new(id_prefix: &str, tokens: &'a Tokens<'a>, keep_query: bool) -> Self {
        let hit = Hit {
            id: ids::timed(id_prefix, tokens.now_ms),
            project_id: tokens.project_id.to_owned(),
            source: Source::Check,
            kind: HitKind::FormSubmit,
            occurred_at: tokens.now_ms,
            received_at: tokens.now_ms,
            trusted: true,
            action: "submit".to_owned(),
            ..Hit::default()
        };
        Self { hit, submission: Submission::default(), turnstile_token: None, solution: None, tokens, keep_query }
    }

    /// Takes the form's fields, and the address, the beacon's signals and the Turnstile token among them.
    pub fn set_fields(&mut self, what: &str, data: &Value) -> Result<(), Invalid> {
        // PHP writes an empty object as an empty array.
        if data.as_array().is_some_and(Vec::is_empty) {
            return Ok(());
        }
        let object = Object::new(&format!("`{what}`"), data)?;
        self.submission.fields = fields::flatten(what, data)?;
        let mut emails = fields::emails_in(&self.submission.fields).into_iter().map(stored_email);
        self.submission.email = emails.next();
        self.submission.other_emails = emails.take(MAX_OTHER_EMAILS + 1).collect();
        self.turnstile_token = object.filled(fields::TURNSTILE).ok().flatten().map(str::to_owned);
        self.solution = object.value(fields::ALTCHA).map(Payload::read).filter(Payload::claims_to_be_ours);
        self.set_signals(object.value(fields::SIGNALS));
        Ok(())
    }

    pub fn set_email(&mut self, email: Option<&str>) {
        if let Some(email) = email {
            (self.submission.email, self.submission.other_emails) = (Some(stored_email(email)), Vec::new());
        }
    }

    pub fn set_user_agent(&mut self, user_agent: Option<&str>) {
        self.hit.user_agent = user_agent.map(|text| clip(text, MAX_USER_AGENT).to_owned());
    }

    pub fn set_form_id(&mut self, form_id: &str) {
        self.hit.form_id = Some(label(form_id));
    }

    pub fn set_page(&mut self, url: Option<&str>, referrer: Option<&str>) {
        if let Some((host, path)) = url.map(|url| page::split(url, self.keep_query)) {
            (self.hit.hostname, self.hit.path) = (host.unwrap_or_default(), path);
        }
        if let Some(referrer) = referrer {
            self.hit.referrer = page::referrer(referrer, self.keep_query);
        }
    }

    /// The visitor wrote these. Refusing bad ones would let spam past a site that fails open, so they count as a
    /// forged token.
    fn set_signals(&mut self, signals: Option<&Value>) {
        let signals = match signals {
            None => return,
            Some(Value::String(text)) if text.trim().is_empty() => return,
            Some(Value::String(text)) => Cow::Owned(read_signals(text)),
            Some(value) => Cow::Borrowed(value),
        };
        let beacon = self.read_beacon(&signals).unwrap_or_else(|_| Beacon {
            token: TokenClaim { state: TokenState::Invalid, ..TokenClaim::default() },
            ..Beacon::default()
        });
        self.hit.beacon = Some(Box::new(beacon));
    }

    fn read_beacon(&mut self, signals: &Value) -> Result<Beacon, Invalid> {
        let signals = Object::new("the signals", signals)?;
        self.set_page(signals.filled("url")?, signals.filled("referrer")?);
        self.set_action(signals.filled("action")?);
        self.hit.session = session::of_cookie(self.tokens, signals.filled("session").unwrap_or_default());
        Ok(Pageview::read(&signals)?.beacon(self.tokens))
    }

    fn set_action(&mut self, action: Option<&str>) {
        if let Some(action) = action {
            self.hit.action = label(action);
        }
    }

    /// False if the request holds nothing to judge.
    pub fn take_check(&mut self, request: &CheckRequest) -> Result<bool, Invalid> {
        self.set_form_id(request.form_id);
        request.form_data.map(|data| self.set_fields("form_data", data)).transpose()?;
        if let Some(metadata) = &request.metadata {
            self.take_metadata(metadata);
        }
        let has_data = request.form_data.and_then(Value::as_object).is_some_and(|data| !data.is_empty());
        Ok(has_data || self.submission.email.is_some() || self.hit.ip.is_some())
    }

    /// `body` is the visitor's own, in form encoding. Nothing in it can stand for what the back end says in `request`.
    pub fn take_forwarded(&mut self, request: &ForwardedForm, body: &[u8]) -> Result<(), Invalid> {
        let mut data = fields::of_visitor(body::pairs(json::decode(body).trim()));
        let mut take =
            |name: &Option<String>| Some(data.as_object_mut()?.shift_remove(name.as_ref()?).unwrap_or_default());
        let honeypot = take(&request.honeypot_name);
        let metadata = request.metadata(honeypot.as_ref())?;
        self.set_form_id(request.form_id()?);
        self.set_fields("the form", &data)?;
        self.take_metadata(&metadata);
        Ok(())
    }

    fn take_metadata(&mut self, metadata: &CheckMetadata) {
        self.set_signals(metadata.signals);
        self.set_email(metadata.email);
        self.hit.ip = metadata.ip;
        (self.hit.visitor, self.hit.fetch_dest) = (metadata.visitor.kept(), metadata.visitor.fetch_dest());
        self.set_user_agent(metadata.user_agent);
        self.set_page(metadata.url, metadata.referrer);
        self.set_action(metadata.action);
        self.submission.honeypot_filled = metadata.honeypot_field.map(is_filled);
        let loaded_at = metadata.form_loaded_at.map(epoch_ms).filter(|at| *at > 0);
        // A time in the future comes from a clock that is wrong, and tells nothing.
        self.submission.elapsed_ms = loaded_at.map(|at| self.tokens.now_ms - at).filter(|elapsed| *elapsed >= 0);
        self.turnstile_token = metadata.turnstile_token.map(str::to_owned).or(self.turnstile_token.take());
        let solution = metadata.altcha.filter(|value| is_filled(value));
        self.solution = solution.map(Payload::read).or(self.solution.take());
    }

    /// False if the request holds nothing to judge.
    pub fn take_drop_in(&mut self, request: &DropInRequest) -> Result<bool, Invalid> {
        let Some(data) = request.fields else { return Ok(false) };
        self.set_fields("fields", data)?;
        self.set_signals(request.signals);
        self.set_page(request.url, None);
        self.hit.form_id = request.form_id.map(label);
        self.submission.honeypot_filled = request.honeypot.map(is_filled);
        self.submission.elapsed_ms = request.timing.filter(|ms| *ms >= 0.0).map(|ms| ms as i64);
        Ok(true)
    }
}

fn label(text: &str) -> String {
    redact::text(clip(text, MAX_LABEL)).into_owned()
}

fn stored_email(text: &str) -> String {
    redact::text(clip(text, MAX_EMAIL_BYTES)).into_owned()
}

/// WordPress adds a backslash before each quote of what is posted.
fn read_signals(text: &str) -> Value {
    let unslashed = |_| serde_json::from_str(&text.replace("\\\"", "\"").replace("\\\\", "\\"));
    if text.len() > collect::MAX_BYTES {
        Value::Null
    } else {
        serde_json::from_str(text).or_else(unslashed).unwrap_or_default()
    }
}

fn is_filled(value: &Value) -> bool {
    match value {
        Value::Null => false,
        Value::Bool(checked) => *checked,
        Value::Number(number) => number.as_f64() != Some(0.0),
        Value::String(text) => !text.trim().is_empty(),
        Value::Array(items) => items.iter().any(is_filled),
        Value::Object(members) => members.values().any(is_filled),
    }
}
