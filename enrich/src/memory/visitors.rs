//! Which clients have been seen and have rendered a page, and how fast new ones are coming to each project.

use std::{
    collections::HashMap,
    hash::{BuildHasher, RandomState},
    mem,
};

use schemas::{
    ChallengeKind, Hit, Source, address,
    time::{MINUTE_MS, SECOND_MS},
};

/// The clients of one generation: as many as a table of 2^18 takes, which is about 4.5 MB.
const GENERATION: usize = 229_376;
/// A surge lasts for this many minutes after the last that was over the threshold.
const HOLD_MINUTES: usize = 5;
/// First-time clients in a minute that are a surge, at the least and as a multiple of a site's own baseline.
const LEAST_THRESHOLD: u32 = 300;
const TIMES_BASELINE: u32 = 3;

/// The busiest minute of the last few at a project's gate.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Crowd {
    pub newcomers: u32,
    /// Clients that passed the light challenge and then rendered nothing, while most did so.
    pub idle_passers: u32,
}

impl Crowd {
    pub fn threshold(baseline: u32) -> u32 {
        baseline.saturating_mul(TIMES_BASELINE).max(LEAST_THRESHOLD)
    }

    /// What unknown browsers are to be asked.
    pub fn surge(self, threshold: u32) -> Option<ChallengeKind> {
        match self {
            _ if self.idle_passers > threshold / 2 => Some(ChallengeKind::Work),
            _ => (self.newcomers > threshold).then_some(ChallengeKind::Light),
        }
    }
}

/// What is remembered of a hit's client.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Visitor {
    pub has_rendered: bool,
    has_passed: bool,
    /// The project's [`Crowd::newcomers`] when the client first opened a page at the gate. 0 before that.
    pub newcomers_at_first_sight: u32,
}

#[derive(Default)]
pub(super) struct Visitors {
    live: Pool,
    /// Apart, so that an import pushes no live client out.
    history: Pool,
    arrivals: HashMap<String, Arrivals>,
    hasher: RandomState,
}

#[derive(Default)]
struct Pool {
    new: HashMap<u64, Visitor>,
    old: HashMap<u64, Visitor>,
}

#[derive(Default)]
struct Arrivals {
    newcomers: LastMinute,
    passers: LastMinute,
    rendering_passers: LastMinute,
    /// Each with the number of its minute.
    peaks: [(i64, Crowd); HOLD_MINUTES + 1],
}

/// A count for each second, with the number of that second.
struct LastMinute([(i64, u32); 60]);

impl Visitors {
    /// A hit that comes again changes nothing.
    pub fn observe(&mut self, hit: &Hit, opens_page: bool, renders: bool) -> (Visitor, Crowd) {
        let unknown = Visitor { has_rendered: renders, ..Visitor::default() };
        let Some(ip) = hit.ip.filter(|_| hit.trusted) else { return (unknown, Crowd::default()) };
        let pool = if hit.is_history() { &mut self.history } else { &mut self.live };
        let (key, at) = (self.hasher.hash_one((&hit.project_id, address::client(ip))), hit.occurred_at);
        let in_new = pool.new.get(&key).copied();
        let known = in_new.or_else(|| pool.old.get(&key).copied());
        let mut visitor = known.unwrap_or_default();
        let is_at_gate = hit.source == Source::Decide && opens_page && !visitor.has_rendered;

        let is_new = is_at_gate && visitor.newcomers_at_first_sight == 0;
        let passes = is_at_gate && !visitor.has_passed && hit.pass == Some(ChallengeKind::Light);
        let renders_after_pass = renders && visitor.has_passed && !visitor.has_rendered;
        if is_new || passes || renders_after_pass {
            let arrivals = self.arrivals.entry(hit.project_id.clone()).or_default();
            arrivals.count(at, [is_new, passes, renders_after_pass]);
            if is_new {
                visitor.newcomers_at_first_sight = arrivals.crowd(at).newcomers.max(1);
            }
        }
        (visitor.has_passed, visitor.has_rendered) = (visitor.has_passed || passes, visitor.has_rendered || renders);
        if (known.is_some() || is_new || renders) && in_new != Some(visitor) {
            if pool.new.len() >= GENERATION {
                pool.old = mem::take(&mut pool.new);
            }
            pool.new.insert(key, visitor);
        }
        (visitor, if is_at_gate { self.crowd(&hit.project_id, at) } else { Crowd::default() })
    }

    pub fn crowd(&self, project_id: &str, at_ms: i64) -> Crowd {
        self.arrivals.get(project_id).map(|arrivals| arrivals.crowd(at_ms)).unwrap_or_default()
    }
}

impl Arrivals {
    fn count(&mut self, at_ms: i64, [is_new, passes, renders]: [bool; 3]) {
        let newcomers = self.newcomers.add(at_ms, is_new);
        let (passers, rendering) = (self.passers.add(at_ms, passes), self.rendering_passers.add(at_ms, renders));
        let idle_passers = if rendering * 2 < passers { passers - rendering } else { 0 };
        let minute = at_ms.div_euclid(MINUTE_MS);
        let (of, peak) = &mut self.peaks[minute.rem_euclid(HOLD_MINUTES as i64 + 1) as usize];
        if *of < minute {
            (*of, *peak) = (minute, Crowd::default());
        }
        *peak = Crowd { newcomers: peak.newcomers.max(newcomers), idle_passers: peak.idle_passers.max(idle_passers) };
    }

    fn crowd(&self, at_ms: i64) -> Crowd {
        let earliest = at_ms.div_euclid(MINUTE_MS) - HOLD_MINUTES as i64;
        let recent = || self.peaks.iter().filter(|(minute, _)| *minute >= earliest).map(|(_, peak)| peak);
        let most = |count: fn(&Crowd) -> u32| recent().map(count).max().unwrap_or_default();
        Crowd { newcomers: most(|peak| peak.newcomers), idle_passers: most(|peak| peak.idle_passers) }
    }
}

impl Default for LastMinute {
    fn default() -> Self {
        Self([(0, 0); 60])
    }
}

impl LastMinute {
    /// Gives the count of the minute up to `at_ms`.
    fn add(&mut self, at_ms: i64, counts: bool) -> u32 {
        let second = at_ms.div_euclid(SECOND_MS);
        let (of, count) = &mut self.0[second.rem_euclid(60) as usize];
        if *of < second {
            (*of, *count) = (second, 0);
        }
        *count += u32::from(counts && *of == second);
        self.0.iter().filter(|(of, _)| (second - 59..=second).contains(of)).map(|(_, count)| count).sum()
    }
}

#[cfg(test)]
mod tests {
    use std::net::Ipv4Addr;

    use super::*;

    fn hit(client: u32, at: i64, pass: Option<ChallengeKind>) -> Hit {
        let ip = Some(Ipv4Addr::from_bits(client).into());
        Hit { source: Source::Decide, trusted: true, ip, occurred_at: at, received_at: at, pass, ..Hit::default() }
    }

    #[test]
    fn a_surge_begins_past_the_threshold_and_ends_by_itself_and_a_steady_stream_is_none() {
        let surge_after = |count: u32, gap_ms: i64, later_ms: i64| {
            let mut visitors = Visitors::default();
            for client in (0..count).flat_map(|client| [client, client]) {
                visitors.observe(&hit(client, i64::from(client) * gap_ms, None), true, false);
            }
            visitors.crowd("", i64::from(count) * gap_ms + later_ms).surge(Crowd::threshold(0))
        };
        assert_eq!([surge_after(300, 10, 0), surge_after(3_000, 250, 0)], [None, None]);
        assert_eq!([5, 6].map(|minutes| surge_after(301, 10, minutes * MINUTE_MS)), [Some(ChallengeKind::Light), None]);
        assert_eq!(Crowd { newcomers: 2_999, idle_passers: 0 }.surge(Crowd::threshold(1_000)), None);
    }

    #[test]
    fn it_steps_up_only_for_clients_that_pass_and_then_render_nothing() {
        for (renders, expected) in [(true, ChallengeKind::Light), (false, ChallengeKind::Work)] {
            let mut visitors = Visitors::default();
            for client in 0..1_000 {
                visitors.observe(&hit(client, 0, Some(ChallengeKind::Light)), true, false);
                visitors.observe(&hit(client, 0, None), false, renders && client % 4 > 0);
            }
            assert_eq!(visitors.crowd("", 0).surge(300), Some(expected));
        }
    }

    #[test]
    fn memory_is_bounded_and_a_client_that_keeps_coming_is_not_forgotten() {
        let mut visitors = Visitors::default();
        visitors.observe(&hit(0, 0, None), false, true);
        for client in 1..3 * GENERATION as u32 {
            visitors.observe(&hit(client, 0, None), false, true);
            assert!(client % 100_000 > 0 || visitors.observe(&hit(0, 0, None), true, false).0.has_rendered);
        }
        assert!(visitors.live.new.len() + visitors.live.old.len() <= 2 * GENERATION);
    }
}
