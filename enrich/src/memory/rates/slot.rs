//! One client's hits in ten minutes of the clock, and the sliding windows that are read from two such slots.

use schemas::{RateFacts, Source};

use crate::request::{Probe, Request, sees_forms, services::ServiceUse};

/// As long as the longest window, which so lies in a hit's own slot and the one before.
pub(super) const SLOT_SECONDS: i16 = 600;
const MINUTE: i16 = 60;
/// A slot tells apart this many paths of each kind from each source.
const MAX_PATHS: usize = 32;
/// How many requests a client is believed to have made for its pages, and not as pages: in a minute, and in ten.
const MAX_CLAIMS: [u32; 2] = [200, 600];
/// Requests with one referrer that follow each other this closely are no clicks.
const BURST_SECONDS: i16 = 2;

#[derive(Default)]
pub(super) struct Slot {
    seconds: Vec<Second>,
    paths: Vec<Path>,
    /// The latest referrer that may be that of a page's pictures, and its second.
    referrer: Option<(u32, i16)>,
}

/// How a request counts, once its claim has been weighed.
#[derive(Clone, Copy)]
pub(super) struct Weighed {
    pub request: Request,
    pub is_believed: bool,
}

/// What one source saw in one second.
struct Second {
    at: i16,
    source: Source,
    hits: u16,
    pages: u16,
    submissions: u16,
    errors: u16,
    /// Pages that claim to be nothing else.
    documents: u16,
    /// Requests whose claim to be part of a page was believed.
    claims: u16,
}

/// A path that counts once, however often it is asked for.
#[derive(Clone, Copy)]
struct Path {
    hash: u64,
    kind: PathKind,
    source: Source,
    first: i16,
    last: i16,
}

#[derive(Clone, Copy, PartialEq)]
enum PathKind {
    Missing,
    Probe(Probe),
    /// Any that a client asks a service for.
    OfService,
}

impl Second {
    fn of(Weighed { request, is_believed }: &Weighed, source: Source, at: i16) -> Self {
        let is_submission = request.submission && !is_believed;
        let [pages, submissions, errors] =
            [request.page && !is_believed, is_submission, request.error && !is_believed].map(u16::from);
        let [documents, claims] = [request.page && !request.claims_subresource, *is_believed].map(u16::from);
        Self { at, source, hits: 1, pages, submissions, errors, documents, claims }
    }
}

fn paths(Weighed { request, is_believed }: &Weighed, source: Source, at: i16) -> impl Iterator<Item = Path> {
    let kinds = [
        (request.missing && !is_believed).then_some(PathKind::Missing),
        request.probe.map(PathKind::Probe),
        request.service.map(|_| PathKind::OfService),
    ];
    kinds.into_iter().flatten().map(move |kind| Path { hash: request.path_hash, kind, source, first: at, last: at })
}

/// Most clients make one hit, and a `Vec` would start with room for four.
fn push<T>(list: &mut Vec<T>, item: T) {
    if list.is_empty() {
        list.reserve_exact(1);
    }
    list.push(item);
}

impl Slot {
    #[cfg(test)]
    pub fn bytes(&self) -> usize {
        self.seconds.capacity() * size_of::<Second>() + self.paths.capacity() * size_of::<Path>()
    }

    pub fn add(&mut self, request: &Weighed, source: Source, at: i16) {
        self.referrer = request.request.referrer_hash.map(|hash| (hash, at)).or(self.referrer);
        let new = Second::of(request, source, at);
        match self.seconds.iter_mut().rfind(|second| second.at == at && second.source == source) {
            Some(second) => {
                second.hits += new.hits;
                second.pages += new.pages;
                second.submissions += new.submissions;
                second.errors += new.errors;
                second.documents += new.documents;
                second.claims += new.claims;
            }
            None => push(&mut self.seconds, new),
        }
        for new in paths(request, source, at) {
            let alike = |path: &Path| path.kind == new.kind && path.source == source;
            if let Some(path) = self.paths.iter_mut().find(|path| path.hash == new.hash && alike(path)) {
                (path.first, path.last) = (path.first.min(at), path.last.max(at));
            } else if self.paths.iter().filter(|path| alike(path)).count() < MAX_PATHS {
                push(&mut self.paths, new);
            }
        }
    }
}

/// The windows that end with one hit, for each source apart.
#[derive(Default)]
pub(super) struct Windows {
    sources: [Sums; Source::ALL.len()],
    paths: Vec<Path>,
    /// Those of the last seconds, from the slots of both generations.
    referrers: [Option<u32>; 4],
}

#[derive(Default)]
struct Sums {
    hits_1m: u32,
    pages_1m: u32,
    submissions_1m: u32,
    submissions_10m: u32,
    pages_10m: u32,
    errors_10m: u32,
    documents_10m: u32,
    claims: [u32; 2],
}

impl Windows {
    /// A page loads pictures and prefetches other pages, at paths that look like pages. A scraper can say the same of
    /// its requests, so a claim is believed only of a client that has opened a page, and only so often.
    pub fn weigh(&self, request: Request, source: Source) -> Weighed {
        let Sums { documents_10m, claims, .. } = &self.sources[source as usize];
        let is_in_burst = request.referrer_hash.is_some() && self.referrers.contains(&request.referrer_hash);
        let has_room = *documents_10m + claims[1] > 0 && claims[0] < MAX_CLAIMS[0] && claims[1] < MAX_CLAIMS[1];
        Weighed { request, is_believed: (request.claims_subresource || is_in_burst) && has_room }
    }

    /// For the hits of one client to one service.
    pub fn service_use(&self, source: Source) -> ServiceUse {
        let mut paths: Vec<u64> =
            self.paths.iter().filter(|path| path.source == source).map(|path| path.hash).collect();
        paths.sort_unstable();
        paths.dedup();
        ServiceUse { hits_1m: self.hits_1m(source).try_into().unwrap_or(u16::MAX), paths_10m: paths.len() as u16 }
    }

    pub fn add_hit(&mut self, request: &Weighed, source: Source) {
        self.add_second(&Second::of(request, source, 0), 0);
        self.paths.extend(paths(request, source, 0));
    }

    /// `now` is the hit's second, counted from the start of `slot`.
    pub fn add_slot(&mut self, slot: &Slot, now: i16) {
        for second in slot.seconds.iter().filter(|second| (0..SLOT_SECONDS).contains(&(now - second.at))) {
            self.add_second(second, now - second.at);
        }
        if let Some((hash, _)) = slot.referrer.filter(|(_, at)| (now - at).abs() <= BURST_SECONDS) {
            self.referrers.rotate_right(1);
            self.referrers[0] = Some(hash);
        }
        self.paths.extend(slot.paths.iter().filter(|path| path.first <= now && now - path.last < SLOT_SECONDS));
    }

    fn add_second(&mut self, second: &Second, age: i16) {
        let sums = &mut self.sources[second.source as usize];
        sums.submissions_10m += u32::from(second.submissions);
        sums.pages_10m += u32::from(second.pages);
        sums.errors_10m += u32::from(second.errors);
        sums.documents_10m += u32::from(second.documents);
        sums.claims[1] += u32::from(second.claims);
        if age < MINUTE {
            sums.claims[0] += u32::from(second.claims);
            sums.hits_1m += u32::from(second.hits);
            sums.pages_1m += u32::from(second.pages);
            sums.submissions_1m += u32::from(second.submissions);
        }
    }

    pub fn submissions_10m(&self, source: Source) -> u32 {
        self.sources[source as usize].submissions_10m
    }

    pub fn hits_1m(&self, source: Source) -> u32 {
        self.sources[source as usize].hits_1m
    }

    /// Raises each count of `facts` to the highest of any source. One visit may come in by several, so a sum would
    /// count it more than once.
    pub fn raise(mut self, facts: &mut RateFacts, own: Option<Probe>) {
        let beside_hard = self.paths.iter().any(|path| path.kind == PathKind::Probe(Probe::Hard));
        let counts = |probe| probe != Probe::Unanswered || beside_hard;
        facts.is_probe |= own.is_some_and(counts);

        let identity = |path: &Path| (path.hash, path.source as usize, path.kind == PathKind::Missing);
        self.paths.retain(|path| !matches!(path.kind, PathKind::Probe(probe) if !counts(probe)));
        self.paths.sort_unstable_by_key(identity);
        self.paths.dedup_by_key(|path| identity(path));

        let raise = |count: &mut u16, to: u32| *count = u16::try_from(to).unwrap_or(u16::MAX).max(*count);
        for (sums, &source) in self.sources.iter().zip(Source::ALL) {
            raise(&mut facts.hits_1m, sums.hits_1m);
            raise(&mut facts.pages_1m, sums.pages_1m);
            raise(&mut facts.submissions_1m, sums.submissions_1m);
            raise(&mut facts.forms_1m, if sees_forms(source) { sums.submissions_1m } else { 0 });
            raise(&mut facts.submissions_10m, sums.submissions_10m);
            raise(&mut facts.pages_10m, sums.pages_10m);
            raise(&mut facts.errors_10m, sums.errors_10m);
            let paths = self.paths.iter().filter(|path| path.source == source);
            let missing = paths.clone().filter(|path| path.kind == PathKind::Missing).count();
            raise(&mut facts.missing_10m, missing as u32);
            raise(&mut facts.probes_10m, (paths.count() - missing) as u32);
        }
    }
}
