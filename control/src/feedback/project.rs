//! Looks things up in one project's feedback.

use std::net::IpAddr;

use ring::hmac;
use schemas::address;

use super::book::{Book, Feedback, FeedbackByProject};

#[derive(Clone, Copy)]
pub struct ProjectFeedback<'a> {
    project_id: &'a str,
    all: &'a FeedbackByProject,
    book: Option<&'a Book>,
}

impl<'a> ProjectFeedback<'a> {
    pub(crate) fn new(all: &'a FeedbackByProject, project_id: &'a str) -> Self {
        Self { project_id, all, book: all.by_project.get(project_id).map(AsRef::as_ref) }
    }

    /// All that is in effect, newest first.
    pub fn iter(self) -> impl Iterator<Item = &'a Feedback> {
        self.book.into_iter().flat_map(|book| book.entries.values().rev()).map(AsRef::as_ref)
    }

    pub fn label_of(self, observation_id: &str) -> Option<&'a Feedback> {
        self.about(observation_id).find(|feedback| feedback.observation_id().is_some())
    }

    /// Each labelled observation's id, and whether it is spam.
    pub fn labels(self) -> impl Iterator<Item = (&'a str, bool)> {
        self.iter().filter_map(|feedback| Some((feedback.observation_id()?, feedback.is_spam)))
    }

    /// One for each corrected feature of this very address.
    pub fn corrections_of(self, ip: IpAddr) -> Vec<&'a Feedback> {
        self.about_sender(|| self.ip_hash(ip)).filter(|feedback| feedback.correction.is_some()).collect()
    }

    /// A verdict on an IPv6 address holds for its /64.
    pub fn verdict_on(self, ip: IpAddr) -> Option<&'a Feedback> {
        self.about_sender(|| self.ip_hash(address::client(ip))).find(|feedback| feedback.correction.is_none())
    }

    /// The verdict and corrections of an e-mail address or a domain, in lower case and punycode.
    pub fn about_email(self, name: &str) -> Vec<&'a Feedback> {
        self.about_sender(|| self.email_hash(name)).collect()
    }

    pub fn ip_hash(self, ip: IpAddr) -> String {
        self.entity_hash("ip", &ip.to_canonical().to_string())
    }

    pub fn email_hash(self, name: &str) -> String {
        self.entity_hash("email", name)
    }

    /// The same text has another hash in each project, and for each `purpose`.
    pub fn hash(self, purpose: &str, text: &str) -> i64 {
        let mut context = hmac::Context::with_key(&self.all.key);
        for part in [self.project_id, "\n", purpose, "\n", text] {
            context.update(part.as_bytes());
        }
        context.sign().as_ref().first_chunk().copied().map_or(0, i64::from_le_bytes)
    }

    fn entity_hash(self, purpose: &str, text: &str) -> String {
        format!("{:016x}", self.hash(purpose, text))
    }

    fn about(self, entity: &str) -> impl Iterator<Item = &'a Feedback> + use<'a> {
        self.book.map(|book| book.about(entity)).into_iter().flatten().map(|(_, feedback)| feedback)
    }

    /// Hashes nothing in a project that has said nothing of any sender.
    fn about_sender(self, hash: impl FnOnce() -> String) -> impl Iterator<Item = &'a Feedback> {
        self.book.filter(|book| book.of_senders > 0).map(|_| self.about(&hash())).into_iter().flatten()
    }
}
