//! Classes a request by its path, its query, its method, its status and what it says that it is for.

use schemas::{Hit, HitKind, QueryMark, Source, TokenState, path};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::{
    paths::{List, Lists, fold},
    services::{self, ServiceRequest},
};

/// The endings of scripts that a server runs whatever follows them in the path.
const SCRIPTS: [&str; 5] = [".php/", ".asp/", ".aspx/", ".jsp/", ".cgi/"];
/// The path of the hidden link, which may go on.
const TRAP: &str = "/formshield-trap";
const STYLES_AND_SCRIPTS: [&str; 4] = [".css", ".js", ".mjs", "/load.php"];
/// The scripts that route by what follows them.
const ROUTERS: [&str; 10] =
    ["/index", "/app", "/remote", "/public", "/dav", "/cal", "/card", "/ocs/v1", "/ocs/v2", "/pluginfile"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Probe {
    /// A path that nobody browses to.
    Hard,
    /// A path that is ordinary on some sites, and that this one turned away.
    Refused,
    /// The same with no status. It counts only beside a hard probe.
    Unanswered,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Request {
    /// By its path and method.
    pub page: bool,
    /// Its query or its `Sec-Fetch-Dest` says that a page has loaded it, which anyone can say.
    pub claims_subresource: bool,
    /// Of the referrer of a browser's request with no `Sec-Fetch-Dest`, as in a log.
    pub referrer_hash: Option<u32>,
    pub submission: bool,
    /// A page that got a 4xx.
    pub error: bool,
    /// A page that is not there.
    pub missing: bool,
    /// A post to a path where passwords or forms are posted.
    pub signs_in: bool,
    /// The beacon's own hit, or a page's style or script with a referrer.
    pub renders: bool,
    pub is_trap: bool,
    pub probe: Option<Probe>,
    pub service: Option<&'static ServiceRequest>,
    /// The same for every spelling of a path.
    pub path_hash: u64,
}

impl Request {
    pub fn of(hit: &Hit, scratch: &mut String) -> Self {
        let (spelled, query) = path::split(&hit.path);
        let in_query = ingest::query::marks(query);
        let is_marked = |mark| in_query.contains(&mark) || hit.query_marks.contains(&mark);
        let resolved = path::resolve(spelled);
        // Scanners encode twice to get past filters, and resolving would hide a traversal.
        let as_spelled = (resolved != spelled).then(|| {
            fold(&path::decode(&path::decode(spelled)), scratch);
            Lists::of(scratch)
        });
        fold(&resolved, scratch);
        let with_tail = Lists::of(scratch);
        let in_path = if cut_after_script(scratch) { Lists::of(scratch) } else { with_tail };
        let mut path_hash = xxh3_64(scratch.as_bytes());
        if is_marked(QueryMark::Probe) {
            path_hash = xxh3_64_with_seed(query.as_bytes(), path_hash);
        }

        let is_probe_path = with_tail.has(List::Probe) || as_spelled.is_some_and(|lists| lists.has(List::Probe));
        let probe = match hit.status {
            _ if is_marked(QueryMark::Probe) || is_probe_path && !in_path.has(List::AboutFiles) => Some(Probe::Hard),
            _ if !in_path.has(List::Door) && !is_probe_path => None,
            None => Some(Probe::Unanswered),
            // A call for a password, a time-out or a rate limit does not say that the path is foreign to the site.
            Some(401 | 407 | 408 | 429 | 499) => None,
            Some(status) => (400..500).contains(&status).then_some(Probe::Refused),
        };
        let is_guarded = probe == Some(Probe::Hard) || in_path.has(List::Form) || in_path.has(List::SignIn);
        let from_browser = matches!(hit.source, Source::Beacon | Source::Check);
        let service = if from_browser { None } else { services::recognise(hit, scratch, is_marked) };
        let service = service.filter(|service| service.any_file || !is_guarded);

        let is_asset = in_path.has(List::Asset) && !in_path.has(List::Page);
        let navigates = hit.method.as_deref().is_none_or(|method| matches!(method, "GET" | "HEAD" | "POST"));
        let page = from_browser || navigates && !is_asset && !in_path.has(List::Api);
        let may_claim = page && !from_browser && !in_path.has(List::SignIn);
        let is_plain_get = may_claim && hit.kind == HitKind::PageView && hit.status.is_none_or(|status| status < 400);
        let is_loaded = hit.fetch_dest.as_deref().is_some_and(|dest| !matches!(dest, "document" | "iframe" | "frame"));
        let by_query = is_marked(QueryMark::Asset) || is_marked(QueryMark::Script);
        let may_be_loaded = is_plain_get && hit.fetch_dest.is_none() && !hit.referrer.is_empty();
        let is_style_or_script = STYLES_AND_SCRIPTS.iter().any(|ending| scratch.ends_with(ending))
            || !page && matches!(hit.fetch_dest.as_deref(), Some("style" | "script"));
        let is_served = probe.is_none() && hit.status.is_none_or(|status| status < 400);
        Self {
            signs_in: hit.kind == HitKind::FormSubmit && (in_path.has(List::Form) || in_path.has(List::SignIn)),
            renders: is_style_or_script && is_served && !hit.referrer.is_empty()
                || hit.beacon.as_ref().is_some_and(|beacon| beacon.token.state == TokenState::Valid),
            // Another site can make a browser load any path as a picture or a frame.
            is_trap: scratch.starts_with(TRAP) && hit.fetch_dest.as_deref().is_none_or(|dest| dest == "document"),
            page,
            // A browser that says that it is navigating has settled what the query leaves open.
            claims_subresource: is_plain_get && is_loaded
                || may_claim && by_query && (is_loaded || hit.fetch_dest.is_none()),
            referrer_hash: may_be_loaded.then(|| xxh3_64(hit.referrer.as_bytes()) as u32),
            submission: hit.kind == HitKind::FormSubmit && (sees_forms(hit.source) || page || in_path.has(List::Form)),
            error: page && matches!(hit.status, Some(400..500)),
            missing: page && matches!(hit.status, Some(404 | 410)),
            probe: probe.filter(|_| service.is_none_or(|service| !service.has_own_rate())),
            service,
            path_hash,
        }
    }
}

/// A log or a proxy sees only a POST, which a script may have sent as well as a form.
pub(crate) fn sees_forms(source: Source) -> bool {
    !matches!(source, Source::Import | Source::Decide)
}

/// `/login.php/feed` runs `/login.php`, so what follows says nothing about the request. Tells whether it cut.
fn cut_after_script(path: &mut String) -> bool {
    let ends = path.match_indices('.').find_map(|(dot, _)| {
        let ending = SCRIPTS.iter().find(|ending| path[dot..].starts_with(*ending))?;
        (!ROUTERS.iter().any(|router| path[..dot].ends_with(router))).then(|| dot + ending.len() - 1)
    });
    ends.map(|length| path.truncate(length)).is_some()
}
