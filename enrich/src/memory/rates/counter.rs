//! The counts of all clients, in bounded memory.
//!
//! Nothing expires by a clock: counts are filed under the hit's own time, so late lines and old logs need no special
//! case. Memory is counted back a generation at a time. A hit's id and its share of the counts are in one generation,
//! so a hit is either known and counted or forgotten altogether, and is never counted twice.

use std::{
    collections::HashMap,
    hash::{BuildHasher, BuildHasherDefault, Hasher, RandomState},
    mem,
    net::IpAddr,
};

use schemas::{Hit, RateFacts, Source, address};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::slot::{SLOT_SECONDS, Slot, Windows};
use crate::request::{Probe, Request, services::ServiceUse};

/// The hits plus slots of one generation: as many as a table of 2^16 takes, and about 5 MB with all that they hold.
const GENERATION: usize = 57_344;
/// A smaller generation would not hold one flood's minute.
const SMALLEST_GENERATION: usize = GENERATION / 8;
/// A client's hits past this many a minute are not kept, so that one flood does not push out everyone else.
pub(super) const MAX_HITS_1M: u32 = 4_000;

/// A client's counts up to and including one hit.
#[derive(Debug, Clone, Copy, Default)]
pub struct Counts {
    pub rates: RateFacts,
    pub service_use: ServiceUse,
    /// By its path, whatever it claims, the hit is a page and no service's.
    pub opens_page: bool,
    /// For a post to a sign-in path, those of its client with its agent in ten minutes.
    pub sign_ins_10m: u8,
}

/// A hit's time: the number of its slot, and its second there.
#[derive(Clone, Copy)]
struct Moment {
    slot: i64,
    second: i16,
}

impl Moment {
    fn of(hit: &Hit) -> Self {
        let second = hit.occurred_at.div_euclid(1_000);
        Self { slot: second.div_euclid(SLOT_SECONDS.into()), second: second.rem_euclid(SLOT_SECONDS.into()) as i16 }
    }
}

fn slot_key(client: u64, slot: i64) -> u64 {
    xxh3_64_with_seed(&slot.to_le_bytes(), client)
}

/// Counts hits by project and client.
pub struct Rates {
    /// Indexed by [`Traffic`].
    pools: [Pool; 3],
    generation_size: usize,
    /// Keeps senders from choosing addresses that collide. No count depends on it.
    seed: u64,
}

/// Each has memory of its own, so that neither a large import nor made-up reports push out live counts.
#[derive(Clone, Copy, PartialEq)]
enum Traffic {
    Live,
    Imported,
    Untrusted,
}

#[derive(Default)]
struct Pool {
    new: Generation,
    old: Generation,
}

#[derive(Default)]
struct Generation {
    /// By id, the counts that each hit got.
    counted: ByHash<Counts>,
    slots: ByHash<Slot>,
}

impl Default for Rates {
    fn default() -> Self {
        Self::one_of(1)
    }
}

impl Rates {
    /// Takes its share of the memory that `parts` counters have between them.
    pub fn one_of(parts: usize) -> Self {
        let generation_size = (GENERATION / parts.max(1)).max(SMALLEST_GENERATION);
        Self { pools: Default::default(), generation_size, seed: RandomState::new().hash_one(()) }
    }

    /// Counts `hit` and returns its client's counts up to its time. A hit with no address has none.
    pub(crate) fn observe(&mut self, hit: &Hit, request: Request) -> Counts {
        let service = request.service.filter(|service| service.has_own_rate());
        let mut counts = Counts { opens_page: request.page && service.is_none(), ..Counts::default() };
        let Some(ip) = hit.ip else {
            counts.rates.is_probe = matches!(request.probe, Some(Probe::Hard | Probe::Refused));
            return counts;
        };
        let own = match hit.source {
            _ if !hit.trusted => Traffic::Untrusted,
            Source::Import => Traffic::Imported,
            _ => Traffic::Live,
        };
        let client = self.client(&hit.project_id, ip);
        let id = xxh3_64_with_seed(hit.id.as_bytes(), client);
        if let Some(counted) = self.pools[own as usize].generations().find_map(|generation| generation.counted.get(&id))
        {
            return *counted;
        }

        let moment = Moment::of(hit);
        // A service's requests are filed apart, as if a client of their own had made them.
        let filed_under = service.map_or(client, |service| xxh3_64_with_seed(&service.service.to_le_bytes(), client));
        let mut windows = self.pools[own as usize].windows(filed_under, moment);
        let has_room = windows.hits_1m(hit.source) < MAX_HITS_1M;
        let weighed = windows.weigh(Request { service, ..request }, hit.source);
        windows.add_hit(&weighed, hit.source);
        // So are an agent's sign-ins, which tell of it even at an address that many share.
        let agent = hit.user_agent.as_deref().unwrap_or_default();
        let signer = request.signs_in.then(|| xxh3_64_with_seed(agent.as_bytes(), !client));
        if let Some(signer) = signer {
            let earlier = self.pools[own as usize].windows(signer, moment).submissions_10m(hit.source);
            counts.sign_ins_10m = u8::try_from(earlier + 1).unwrap_or(u8::MAX);
        }
        if service.is_some() {
            counts.service_use = windows.service_use(hit.source);
            windows = self.pools[own as usize].windows(client, moment);
        }
        windows.raise(&mut counts.rates, request.probe);
        for traffic in [Traffic::Live, Traffic::Imported].into_iter().filter(|traffic| *traffic != own) {
            let pool = &self.pools[traffic as usize];
            if !pool.new.counted.is_empty() {
                pool.windows(client, moment).raise(&mut counts.rates, request.probe);
            }
        }

        if has_room {
            let generation = self.pools[own as usize].with_room(self.generation_size);
            generation.counted.insert(id, counts);
            for key in [Some(filed_under), signer].into_iter().flatten() {
                generation.slots.entry(slot_key(key, moment.slot)).or_default().add(
                    &weighed,
                    hit.source,
                    moment.second,
                );
            }
        }
        counts
    }

    fn client(&self, project_id: &str, ip: IpAddr) -> u64 {
        let project = xxh3_64_with_seed(project_id.as_bytes(), self.seed);
        match address::client(ip) {
            IpAddr::V4(ip) => xxh3_64_with_seed(&ip.octets(), project),
            IpAddr::V6(ip) => xxh3_64_with_seed(&ip.octets(), project),
        }
    }

    #[cfg(test)]
    pub(super) fn bytes(&self) -> usize {
        fn table<T>(map: &ByHash<T>) -> usize {
            map.capacity() * 8 / 7 * (size_of::<(u64, T)>() + 1)
        }
        let bytes =
            |g: &Generation| table(&g.counted) + table(&g.slots) + g.slots.values().map(Slot::bytes).sum::<usize>();
        self.pools.iter().flat_map(Pool::generations).map(bytes).sum()
    }
}

impl Pool {
    fn generations(&self) -> impl Iterator<Item = &Generation> {
        [&self.new, &self.old].into_iter()
    }

    fn windows(&self, client: u64, Moment { slot, second }: Moment) -> Windows {
        let mut windows = Windows::default();
        for (key, now) in [(slot_key(client, slot), second), (slot_key(client, slot - 1), second + SLOT_SECONDS)] {
            self.generations()
                .filter_map(|generation| generation.slots.get(&key))
                .for_each(|slot| windows.add_slot(slot, now));
        }
        windows
    }

    /// The generation to write to, after dropping the old one if need be.
    fn with_room(&mut self, size: usize) -> &mut Generation {
        if self.new.counted.len() + self.new.slots.len() + 3 > size {
            self.old = mem::take(&mut self.new);
        }
        &mut self.new
    }
}

type ByHash<T> = HashMap<u64, T, BuildHasherDefault<Prehashed>>;

/// The keys are seeded hashes already.
#[derive(Default)]
struct Prehashed(u64);

impl Hasher for Prehashed {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = xxh3_64_with_seed(bytes, self.0);
    }

    fn write_u64(&mut self, key: u64) {
        self.0 = key;
    }

    fn finish(&self) -> u64 {
        self.0
    }
}
