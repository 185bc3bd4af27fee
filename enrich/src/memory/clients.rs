//! The one memory, and its one way in.

use std::{collections::HashMap, sync::Arc};

use schemas::{Hit, IpFacts, TokenState};

use super::{
    rates::{Counts, Rates},
    repeats::{MessageUse, Repeats},
    sessions::{SessionVisit, SessionVisits},
    tokens::TokenUses,
    visitors::{Crowd, Visitor, Visitors},
};
use crate::request::Request;

/// Looks up the profile of a hit's address. One device has many addresses, so a token's users are told apart by network.
pub type ProfileOf = Arc<dyn Fn(&Hit) -> IpFacts + Send + Sync>;

/// What earlier hits say about one hit.
#[derive(Debug, Clone, Copy, Default)]
pub struct History {
    pub(crate) request: Request,
    pub counts: Counts,
    pub visitor: Visitor,
    pub crowd: Crowd,
    /// How often the project got the hit's message in the hour before, and from how many other senders.
    pub repeats: u16,
    pub repeat_senders: u16,
    /// How many clients have shown the hit's token. 0 without a valid one.
    pub token_clients: u16,
}

/// Each part has a bound of its own.
pub struct Memory {
    /// By partition of `hits`, which holds all hits of its clients. A message or a token may be in any.
    rates: HashMap<i32, Rates>,
    repeats: Repeats,
    tokens: TokenUses,
    sessions: SessionVisits,
    visitors: Visitors,
    profile_of: ProfileOf,
    scratch: String,
}

impl Memory {
    pub(super) fn new(profile_of: ProfileOf) -> Self {
        let (rates, repeats, tokens, sessions, visitors, scratch) = Default::default();
        Self { rates, repeats, tokens, sessions, visitors, profile_of, scratch }
    }

    /// Counts `hit`, and tells what came before it. A driver that does not tell partitions apart always names 0.
    pub fn observe(&mut self, partition: i32, hit: &Hit) -> History {
        let (repeats, repeat_senders) = MessageUse::of(hit).map(|used| self.repeats.observe(used)).unwrap_or_default();
        let token = hit.beacon.as_ref().map(|beacon| &beacon.token).filter(|token| token.state == TokenState::Valid);
        let token_clients = token.map_or(0, |token| self.tokens.observe(&token.id, hit, &(self.profile_of)(hit)));
        self.sessions.observe(hit);
        let request = Request::of(hit, &mut self.scratch);
        let counts = self.rates.entry(partition).or_default().observe(hit, request);
        let (visitor, crowd) = self.visitors.observe(hit, counts.opens_page, request.renders);
        History { request, counts, visitor, crowd, repeats, repeat_senders, token_clients }
    }

    /// Starts the rates of `partition` afresh, with its share of the memory.
    pub(super) fn reset_rates(&mut self, partition: i32, partitions: usize) {
        self.rates.insert(partition, Rates::one_of(partitions));
    }

    pub(super) fn crowd(&self, project_id: &str, now_ms: i64) -> Crowd {
        self.visitors.crowd(project_id, now_ms)
    }

    pub(super) fn session_visits(&self, project_id: &str, now_ms: i64) -> Vec<Arc<SessionVisit>> {
        self.sessions.of_project(project_id, now_ms)
    }
}
