//! Counts how often a project gets one message, in bounded memory.

use quick_cache::unsync::Cache;
use schemas::{Field, Hit, address, time::HOUR_MS};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::content;

/// Many people write the same short thing.
const MIN_CHARS: usize = 40;
const MESSAGES: usize = 20_000;
const USES_OF_A_MESSAGE: usize = 24;

/// A form's message in the spelling that is counted, if it is long enough.
pub fn countable_message(fields: &[Field]) -> Option<String> {
    Some(content::normalised(&content::message_of(fields))).filter(|message| message.chars().count() >= MIN_CHARS)
}

/// One hit that carried a message.
#[derive(Clone, Copy)]
pub struct MessageUse {
    message: u64,
    id: u64,
    sender: Option<u64>,
    at: i64,
}

impl MessageUse {
    pub fn of(hit: &Hit) -> Option<Self> {
        let submission = hit.submission.as_ref().filter(|_| hit.trusted)?;
        let (message, email) = match &submission.withheld {
            Some(withheld) => (withheld.message_hash?.cast_unsigned(), &withheld.email_hash),
            None => {
                let seed = xxh3_64(hit.project_id.as_bytes());
                (xxh3_64_with_seed(countable_message(&submission.fields)?.as_bytes(), seed), &submission.email)
            }
        };
        let sender = hit.ip.map(|ip| address::client(ip).to_string()).or_else(|| email.clone());
        Some(Self {
            message,
            id: xxh3_64(hit.id.as_bytes()),
            sender: sender.map(|sender| xxh3_64(sender.as_bytes())),
            at: hit.occurred_at,
        })
    }
}

pub struct Repeats(Cache<u64, Vec<MessageUse>>);

impl Default for Repeats {
    fn default() -> Self {
        Self(Cache::new(MESSAGES))
    }
}

impl Repeats {
    /// How many other hits had the message within an hour, and from how many other senders.
    pub fn observe(&mut self, new: MessageUse) -> (u16, u16) {
        let mut seen = self.0.remove(&new.message).map(|(_, seen)| seen).unwrap_or_default();
        seen.retain(|old| old.id != new.id && new.at - old.at < HOUR_MS);
        let mut senders: Vec<u64> =
            seen.iter().filter(|old| old.sender != new.sender).filter_map(|old| old.sender).collect();
        senders.sort_unstable();
        senders.dedup();
        let counts = (seen.len() as u16, senders.len() as u16);
        if seen.len() == USES_OF_A_MESSAGE {
            seen.remove(0);
        }
        seen.push(new);
        self.0.insert(new.message, seen);
        counts
    }
}

#[cfg(test)]
mod tests {
    use schemas::Submission;

    use super::*;

    fn message_use(project: &str, id: i64, ip: &str, message: &str) -> Option<MessageUse> {
        let fields = vec![Field { name: "message".into(), value: message.into() }];
        let submission = Some(Box::new(Submission { fields, ..Submission::default() }));
        let (project_id, ip) = (project.into(), ip.parse().ok());
        MessageUse::of(&Hit {
            project_id,
            id: id.to_string(),
            occurred_at: id,
            ip,
            submission,
            trusted: true,
            ..Hit::default()
        })
    }

    #[test]
    fn a_message_counts_by_project_and_hour_and_each_hit_once() {
        const MESSAGE: &str = "We can put your site on the first page of every search engine.";
        let mut repeats = Repeats::default();
        let mut observe = |project, id, ip, message| repeats.observe(message_use(project, id, ip, message).unwrap());
        assert_eq!(observe("p", 1, "192.0.2.1", MESSAGE), (0, 0));
        assert_eq!(observe("p", 1, "192.0.2.1", MESSAGE), (0, 0));
        assert_eq!(observe("p", 2, "192.0.2.1", MESSAGE), (1, 0));
        let shouted = MESSAGE.to_uppercase();
        assert_eq!(observe("p", 3, "192.0.2.2", &shouted), (2, 1));
        assert_eq!(observe("other", 4, "192.0.2.3", MESSAGE), (0, 0));
        assert_eq!(observe("p", 3 + HOUR_MS, "192.0.2.3", MESSAGE), (0, 0));
        assert!(message_use("p", 1, "192.0.2.1", "Please call me back.").is_none());
    }
}
