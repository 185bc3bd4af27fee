//! A form's submission, and what enrichment found out about it.

use serde::{Deserialize, Serialize};

use crate::{LearnedFacts, symbols::symbols};

/// So many of [`Submission::other_emails`] are examined.
pub const MAX_OTHER_EMAILS: usize = 30;

/// Passwords and card numbers never get in here.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Submission {
    pub fields: Vec<Field>,
    /// As the sender wrote it.
    pub email: Option<String>,
    /// `None` when the form has no honeypot.
    pub honeypot_filled: Option<bool>,
    /// From the form's loading to its submit, by the caller's word.
    pub elapsed_ms: Option<i64>,
    /// It carries one of the values with which a client tests that spam is caught.
    pub spam_test: bool,
    /// Set in a project that stores no fields. On a topic, `fields` and `email` are then empty.
    pub withheld: Option<Withheld>,
    /// The addresses of further fields that are named for one, when the caller has not said which is the sender's.
    pub other_emails: Vec<String>,
}

/// Keyed hashes, by which a submission without its contents is still counted as a repeat and found by an erasure.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Withheld {
    pub email_hash: Option<String>,
    /// `None` for a message that is too short to count as repeated.
    pub message_hash: Option<i64>,
}

/// Nested values are flat, under names such as `address.city` and `tags[0]`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Field {
    pub name: String,
    pub value: String,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct FormFacts {
    pub email: Option<EmailFacts>,
    pub content: Option<ContentFacts>,
    pub llm: Option<LlmFacts>,
    /// `None` unless Turnstile gave its word on a token.
    pub turnstile_passed: Option<bool>,
    /// `None` unless the form came with the solution of a proof of work.
    pub challenge: Option<ChallengeOutcome>,
    /// How often the project got this message in the hour before, and from how many other senders.
    pub repeats: u16,
    pub repeat_senders: u16,
    /// The look-ups that failed or missed the deadline.
    pub unanswered: Vec<String>,
    /// The form's other addresses, spelled as in [`EmailFacts`]. `email` is about the most suspect of them all.
    pub other_emails: Vec<String>,
    /// The form has more addresses than are examined.
    pub has_too_many_emails: bool,
}

symbols! {
    ChallengeOutcome {
        Passed = "passed",
        /// Genuine, but expired or used before.
        Stale = "stale",
        Failed = "failed",
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct EmailFacts {
    /// In lower case, with the domain in punycode. `None` for a bare domain, and for text that is no address.
    pub address: Option<String>,
    /// In punycode. Empty if none could be read.
    pub domain: String,
    pub valid: bool,
    /// A domain that is set aside for examples and tests, of which nothing is known.
    pub reserved: bool,
    pub disposable: bool,
    pub free_provider: bool,
    pub relay: bool,
    pub role: bool,
    pub deliverable: Option<bool>,
    pub blacklisted: Option<bool>,
    pub domain_age_days: Option<u32>,
    /// Feedback has made `disposable` the opposite of what the lists say.
    pub corrected: bool,
    /// The project's verdict on the address or its domain, if it has given one.
    pub marked_spam: Option<bool>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ContentFacts {
    /// ISO 639-1.
    pub language: Option<String>,
    pub flags: Vec<String>,
    pub links: u16,
    /// How strongly the heuristics point to each kind of message, from 0 to 1.
    pub spam: f64,
    pub fraud: f64,
    pub cold_email: f64,
    /// The built-in classifier's. `None` where it abstains.
    pub spam_probability: Option<f64>,
    pub model_version: String,
    /// `None` in a project that has labelled no message.
    pub learned: Option<LearnedFacts>,
}

/// A language model's probabilities.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct LlmFacts {
    pub model: String,
    pub spam: f64,
    pub fraud: f64,
    pub cold_email: f64,
}
