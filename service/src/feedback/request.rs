//! Feedback as callers send it, and its checks.

use std::net::IpAddr;

use enrich::feedback::{COUNTRY, DISPOSABLE, correctable_flags, email_name};
use ingest::{
    check::MAX_VALUE_BYTES,
    json::{self, Object},
    redact,
};
use schemas::{
    Correction, EntityType, IpFlag, address,
    text::{clip, printable},
};
use serde_json::Value;
use utoipa::{
    ToSchema,
    openapi::{ObjectBuilder, Type, schema::SchemaType},
};

use self::kinds::{CORRECTION, VERDICT};
use crate::ServiceError;

/// The values of `kind`.
pub mod kinds {
    pub const VERDICT: &str = "verdict";
    pub const CORRECTION: &str = "feature_correction";
}

const MODELS: [&str; 5] = ["ipatlas-reputation", "email", "fusion", "content", "voight"];
const MAX_NOTE_CHARS: usize = 1_000;
const MAX_ID_BYTES: usize = 128;

#[derive(Debug, Clone, Default, ToSchema)]
pub struct FeedbackRequest {
    /// `ipatlas-reputation`, `email`, `fusion`, `content` or `voight`.
    #[schema(example = "ipatlas-reputation")]
    pub model: String,
    /// `ip`, `email`, `content` or `request`.
    #[schema(example = "ip")]
    pub entity_type: String,
    /// An address, an e-mail address or a domain, or an observation's id. For `content`, an id or the text itself.
    #[schema(example = "198.51.100.4")]
    pub entity_id: String,
    /// `verdict`, the default, or `feature_correction`.
    #[schema(example = "feature_correction")]
    pub kind: Option<String>,
    #[schema(schema_with = label_schema)]
    pub new_label: String,
    /// What a correction is of.
    #[schema(example = "datacenter")]
    pub target_feature: Option<String>,
    /// Kept for good: write no personal data.
    #[schema(max_length = 1000)]
    pub note: Option<String>,
}

fn label_schema() -> ObjectBuilder {
    ObjectBuilder::new()
        .schema_type(SchemaType::from_iter([Type::String, Type::Boolean]))
        .description(Some("`good`, `bad`, `spam` or `ham`, or the right value of `target_feature`."))
        .examples(["false"])
}

pub(super) enum Entity {
    Ip(IpAddr),
    Email(String),
    Observation(String),
    Text(String),
}

pub(super) enum Claim {
    IsSpam(bool),
    WasRight(bool),
    Correction(Correction),
}

pub(super) struct Checked {
    pub model: &'static str,
    pub entity: Entity,
    pub claim: Claim,
    pub note: String,
}

impl FeedbackRequest {
    pub fn read(body: &[u8]) -> Result<Self, ServiceError> {
        let body = json::parse(body)?;
        let body = Object::new("the body", &body)?;
        let text = |field| body.filled(field).map(|text| text.map(str::to_owned));
        Ok(Self {
            model: text("model")?.unwrap_or_default(),
            entity_type: text("entity_type")?.unwrap_or_default(),
            entity_id: text("entity_id")?.unwrap_or_default(),
            kind: text("kind")?,
            new_label: match body.value("new_label") {
                Some(Value::Bool(value)) => value.to_string(),
                _ => text("new_label")?.unwrap_or_default(),
            },
            target_feature: text("target_feature")?,
            note: text("note")?,
        })
    }

    pub(super) fn check(&self) -> Result<Checked, ServiceError> {
        let model = one_of("model", &self.model, &MODELS)?;
        let entity = self.entity()?;
        let kind = self.kind.as_deref().filter(|kind| !kind.is_empty()).unwrap_or(VERDICT);
        let claim = match one_of("kind", kind, &[VERDICT, CORRECTION])? {
            CORRECTION => Claim::Correction(self.correction(&entity)?),
            _ => match one_of("new_label", &self.new_label, &["good", "bad", "spam", "ham"])? {
                label @ ("good" | "bad") => Claim::WasRight(label == "good"),
                label => Claim::IsSpam(label == "spam"),
            },
        };
        let note = self.note.as_deref().unwrap_or_default();
        if note.chars().count() > MAX_NOTE_CHARS {
            return Err(ServiceError::Validation(format!("`note` must be at most {MAX_NOTE_CHARS} characters")));
        }
        Ok(Checked { model, entity, claim, note: without_senders(note) })
    }

    fn entity(&self) -> Result<Entity, ServiceError> {
        let types: Vec<_> = EntityType::ALL.iter().map(|entity_type| entity_type.as_str()).collect();
        let entity_type = EntityType::parse(one_of("entity_type", &self.entity_type, &types)?);
        let id = self.entity_id.trim();
        let (entity, wanted) = match entity_type {
            Some(EntityType::Ip) => (address::parse(id).map(Entity::Ip), "one IPv4 or IPv6 address".to_owned()),
            Some(EntityType::Email) => (email_name(id).map(Entity::Email), "an e-mail address or a domain".to_owned()),
            Some(EntityType::Content) if !is_like_an_id(id) => (
                (1..=MAX_VALUE_BYTES).contains(&id.len()).then(|| Entity::Text(redact::text(id).into_owned())),
                format!("an observation's id, or text of 1 to {MAX_VALUE_BYTES} bytes"),
            ),
            _ => (
                (1..=MAX_ID_BYTES).contains(&id.len()).then(|| Entity::Observation(id.to_owned())),
                "an observation's id".to_owned(),
            ),
        };
        entity.ok_or_else(|| refusal("entity_id", &wanted, id))
    }

    fn correction(&self, entity: &Entity) -> Result<Correction, ServiceError> {
        let features: Vec<&str> = match entity {
            Entity::Ip(_) => correctable_flags().map(IpFlag::as_str).chain([COUNTRY]).collect(),
            Entity::Email(_) => vec![DISPOSABLE],
            _ => return Err(refusal("entity_type", "ip or email for a correction", &self.entity_type)),
        };
        // `/v1/check` calls the flags `is_vpn` and `is_datacenter`.
        let feature = self.target_feature.as_deref().unwrap_or_default().trim();
        let feature = one_of("target_feature", feature.strip_prefix("is_").unwrap_or(feature), &features)?;
        let value = match (feature, self.new_label.trim()) {
            (COUNTRY, code) if code.len() == 2 && code.bytes().all(|c| c.is_ascii_alphabetic()) => code.to_uppercase(),
            (COUNTRY, other) => return Err(refusal("new_label", "a country's two-letter code", other)),
            (_, value) => one_of("new_label", value, &["true", "false"])?.to_owned(),
        };
        Ok(Correction { feature: feature.to_owned(), value })
    }
}

fn one_of(field: &str, given: &str, known: &[&'static str]) -> Result<&'static str, ServiceError> {
    let found = known.iter().copied().find(|known| known.eq_ignore_ascii_case(given.trim()));
    found.ok_or_else(|| refusal(field, &format!("one of {}", known.join(", ")), given))
}

fn refusal(field: &str, wanted: &str, given: &str) -> ServiceError {
    ServiceError::Validation(match given {
        "" => format!("`{field}` is required: {wanted}"),
        _ => format!("`{field}` must be {wanted}, not {:?}", redact::text(clip(given, 64))),
    })
}

/// Three letters, an underscore and one word, as in `req_01a2…`.
fn is_like_an_id(text: &str) -> bool {
    let is_word = |part: &str| !part.is_empty() && part.bytes().all(|c| c.is_ascii_alphanumeric());
    text.split_once('_').is_some_and(|(prefix, rest)| prefix.len() == 3 && is_word(prefix) && is_word(rest))
}

/// Erasure cannot reach a note, so what it would look for is taken out.
fn without_senders(note: &str) -> String {
    let holds_address = |word: &str| {
        let runs = |is_part: fn(char) -> bool| word.split(move |c| !is_part(c));
        let mut runs = runs(|c| c.is_ascii_digit() || c == '.').chain(runs(|c| c.is_ascii_hexdigit() || c == ':'));
        runs.any(|run| [run, run.trim_matches(['.', ':'])].into_iter().filter_map(address::parse).next().is_some())
    };
    let names_sender = |word: &str| word.trim_matches('@').contains('@') || holds_address(word);
    let note = redact::text(note);
    let words = note.split_whitespace().map(|word| if names_sender(word) { redact::REMOVED } else { word });
    printable(&words.collect::<Vec<_>>().join(" "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_note_loses_its_addresses_and_cards_and_keeps_the_rest() {
        let note =
            "Ann <ann@example.org>, ip=192.0.2.7. Also\n[2001:db8::7]:80 at 10:30, v1.2, @bob 4111 1111 1111 1111";
        assert_eq!(without_senders(note), "Ann [removed] [removed] Also [removed] at 10:30, v1.2, @bob [removed]");
    }
}
