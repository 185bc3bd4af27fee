//! Sheds load before it can use up memory, and sheds that of the noisiest caller first.

use std::{
    hash::{BuildHasher, RandomState},
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
};

use service::ServiceError;

use crate::ApiError;

const MAX_REQUESTS: usize = 4_096;
const MAX_BODY_BYTES: usize = 32 << 20;
/// So much of each body is free, so that large batches never crowd out single hits and checks.
pub(crate) const FREE_BODY_BYTES: usize = 16 << 10;
/// Callers are told apart by a hash. Two that share one share a limit, until the next start.
const CALLERS: usize = 4_096;
/// The caller that all bodies count against which come with no secret key. Their senders can pose as any number.
const STRANGERS: usize = 0;

/// One resource in use, in all and by each caller.
struct Use {
    limit: usize,
    total: AtomicUsize,
    by_caller: Vec<AtomicUsize>,
}

impl Use {
    fn new(limit: usize) -> Self {
        Self { limit, total: AtomicUsize::new(0), by_caller: (0..CALLERS).map(|_| AtomicUsize::new(0)).collect() }
    }

    /// No caller gets over half. What was asked for is taken even if it is refused, and has to be given back.
    fn take(&self, caller: usize, amount: usize) -> Result<(), ApiError> {
        let [own, total] = [&self.by_caller[caller], &self.total].map(|used| used.fetch_add(amount, Relaxed) + amount);
        if own > self.limit / 2 || total > self.limit {
            let whose = if own > self.limit / 2 { "this key has" } else { "the server has" };
            return Err(
                ServiceError::Unavailable(format!("{whose} too many requests under way; try again shortly")).into()
            );
        }
        Ok(())
    }

    fn give_back(&self, caller: usize, amount: usize) {
        self.by_caller[caller].fetch_sub(amount, Relaxed);
        self.total.fetch_sub(amount, Relaxed);
    }
}

pub struct Admission {
    requests: Use,
    bytes: Use,
    hasher: RandomState,
}

impl Default for Admission {
    fn default() -> Self {
        Self { requests: Use::new(MAX_REQUESTS), bytes: Use::new(MAX_BODY_BYTES), hasher: RandomState::new() }
    }
}

impl Admission {
    /// `caller` is whatever tells callers apart before they are authenticated.
    pub fn admit(self: &Arc<Self>, caller: impl std::hash::Hash) -> Result<Arc<Ticket>, ApiError> {
        let caller = 1 + self.hasher.hash_one(caller) as usize % (CALLERS - 1);
        let (bytes, is_strangers) = Default::default();
        let ticket = Ticket { admission: self.clone(), caller, has_place: AtomicBool::new(true), bytes, is_strangers };
        self.requests.take(caller, 1).map(|()| Arc::new(ticket))
    }
}

/// One request's share, until it is dropped.
pub struct Ticket {
    admission: Arc<Admission>,
    caller: usize,
    has_place: AtomicBool,
    bytes: AtomicUsize,
    is_strangers: AtomicBool,
}

impl Ticket {
    /// Gives the request's place up while its body arrives, so that slow senders fill none.
    pub fn await_body(&self, has_secret_key: bool) {
        self.is_strangers.store(!has_secret_key, Relaxed);
        self.leave();
    }

    /// Takes a place again, once the body is whole.
    pub fn resume(&self) -> Result<(), ApiError> {
        if self.has_place.swap(true, Relaxed) { Ok(()) } else { self.admission.requests.take(self.caller, 1) }
    }

    fn leave(&self) {
        if self.has_place.swap(false, Relaxed) {
            self.admission.requests.give_back(self.caller, 1);
        }
    }

    fn sender(&self) -> usize {
        if self.is_strangers.load(Relaxed) { STRANGERS } else { self.caller }
    }

    /// Counts a body as it arrives, so that announcing a large one reserves nothing.
    pub fn grow_to(&self, body_bytes: usize) -> Result<(), ApiError> {
        let counted = body_bytes.saturating_sub(FREE_BODY_BYTES);
        match counted.saturating_sub(self.bytes.fetch_max(counted, Relaxed)) {
            0 => Ok(()),
            more => self.admission.bytes.take(self.sender(), more),
        }
    }

    /// For a body that is being thrown away.
    pub fn release_body(&self) {
        self.admission.bytes.give_back(self.sender(), self.bytes.swap(0, Relaxed));
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.release_body();
        self.leave();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_noisy_caller_gets_half_and_all_comes_back() {
        let admission = Arc::new(Admission::default());
        let noisy: Vec<_> = std::iter::from_fn(|| admission.admit("noisy").ok()).collect();
        assert_eq!(noisy.len(), MAX_REQUESTS / 2);
        let large = noisy.iter().take_while(|ticket| ticket.grow_to(FREE_BODY_BYTES + (1 << 20)).is_ok()).count();
        assert_eq!(large << 20, MAX_BODY_BYTES / 2);
        assert!(noisy[99].grow_to(FREE_BODY_BYTES).is_ok());

        let quiet = (0..9).find_map(|name| admission.admit(name).ok()).unwrap();
        assert!(quiet.grow_to(4 << 20).is_ok());
        drop((noisy, quiet));
        assert_eq!([&admission.requests, &admission.bytes].map(|used| used.total.load(Relaxed)), [0, 0]);
    }
}
