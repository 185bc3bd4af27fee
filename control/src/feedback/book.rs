//! The feedback that is in effect, and its bounds.

use std::{
    collections::{BTreeMap, HashMap},
    ops::Deref,
    sync::Arc,
};

use ring::hmac::{self, HMAC_SHA256};
use schemas::{EntityType, Lesson};

/// A project keeps this many labels of hits and texts, and as many entries about senders. Then the oldest goes.
pub(super) const MAX_KEPT: usize = 10_000;

#[derive(Debug, Clone, PartialEq)]
pub struct Feedback {
    pub id: String,
    pub at: i64,
    pub author: String,
    pub lesson: Lesson,
}

impl Deref for Feedback {
    type Target = Lesson;

    fn deref(&self) -> &Lesson {
        &self.lesson
    }
}

impl Feedback {
    pub fn observation_id(&self) -> Option<&str> {
        (self.entity_type == EntityType::Request).then_some(&self.entity)
    }

    pub fn feature(&self) -> Option<&str> {
        Some(&self.correction.as_ref()?.feature)
    }

    /// Whether it is about the sender with this keyed hash, or about one of their hits.
    pub fn names(&self, sender: &str) -> bool {
        self.entity == sender || self.senders.iter().any(|hash| hash == sender)
    }

    fn is_of_sender(&self) -> bool {
        matches!(self.entity_type, EntityType::Ip | EntityType::Email)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct FeedbackByProject {
    pub(super) by_project: HashMap<String, Arc<Book>>,
    pub(super) key: hmac::Key,
}

impl Default for FeedbackByProject {
    fn default() -> Self {
        Self { by_project: HashMap::new(), key: hash_key("") }
    }
}

fn hash_key(secret: &str) -> hmac::Key {
    hmac::Key::new(HMAC_SHA256, ["feedback", secret].join("\n").as_bytes())
}

/// One project's feedback, under the offsets at which it was given.
#[derive(Debug, Clone, Default)]
pub(super) struct Book {
    pub(super) entries: BTreeMap<i64, Arc<Feedback>>,
    pub(super) by_entity: HashMap<String, Vec<i64>>,
    pub(super) of_senders: usize,
}

impl Book {
    pub(super) fn about<'a>(&'a self, entity: &str) -> impl Iterator<Item = (i64, &'a Feedback)> + use<'a> {
        let offsets = self.by_entity.get(entity).into_iter().flatten();
        offsets.filter_map(|offset| Some((*offset, &**self.entries.get(offset)?)))
    }

    fn offset_of(&self, wanted: impl Fn(&Feedback) -> bool) -> Option<i64> {
        self.entries.iter().find_map(|(offset, feedback)| wanted(feedback).then_some(*offset))
    }

    pub(super) fn add(&mut self, offset: i64, new: Feedback) {
        let is_of_sender = new.is_of_sender();
        let alike = if is_of_sender { self.of_senders } else { self.entries.len() - self.of_senders };
        let replaced = self.about(&new.entity).find_map(|(at, old)| (old.feature() == new.feature()).then_some(at));
        let oldest = || self.offset_of(|old| old.is_of_sender() == is_of_sender);
        if let Some(gone) = replaced.or_else(|| (alike >= MAX_KEPT).then(oldest)?) {
            self.remove(gone);
        }
        self.of_senders += usize::from(is_of_sender);
        self.by_entity.entry(new.entity.clone()).or_default().push(offset);
        self.entries.insert(offset, Arc::new(new));
    }

    fn remove(&mut self, offset: i64) {
        let Some(gone) = self.entries.remove(&offset) else { return };
        self.of_senders -= usize::from(gone.is_of_sender());
        if let Some(offsets) = self.by_entity.get_mut(&gone.entity) {
            offsets.retain(|kept| *kept != offset);
            if offsets.is_empty() {
                self.by_entity.remove(&gone.entity);
            }
        }
    }
}

impl FeedbackByProject {
    /// The fold calls this when it reads the signing secret, which every state that leaves this crate has.
    pub fn hash_with(&mut self, secret: &str) {
        self.key = hash_key(secret);
    }

    pub fn give(&mut self, project_id: String, offset: i64, feedback: Feedback) {
        Arc::make_mut(self.by_project.entry(project_id).or_default()).add(offset, feedback);
    }

    /// Drops all that names `sender`, or with none all of the project's.
    pub fn forget(&mut self, project_id: &str, sender: Option<&str>) {
        let Some(sender) = sender else { return drop(self.by_project.remove(project_id)) };
        let Some(book) = self.by_project.get_mut(project_id) else { return };
        let gone: Vec<i64> = book.entries.iter().filter(|(_, it)| it.names(sender)).map(|(at, _)| *at).collect();
        gone.into_iter().for_each(|offset| Arc::make_mut(book).remove(offset));
    }

    pub fn undo(&mut self, project_id: &str, id: &str) {
        if let Some(book) = self.by_project.get_mut(project_id)
            && let Some(offset) = book.offset_of(|feedback| feedback.id == id)
        {
            Arc::make_mut(book).remove(offset);
        }
    }
}
