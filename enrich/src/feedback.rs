//! Lays a project's feedback over the facts. Each function may run again on its own result, with later feedback.

use std::net::IpAddr;

use control::ProjectFeedback;
use schemas::{Correction, EmailFacts, IpFacts, IpFlag};

use crate::email::syntax;

pub const COUNTRY: &str = "country";
pub const DISPOSABLE: &str = "disposable";
/// A domain's feedback holds for its subdomains, looked up to this depth.
const DOMAIN_LEVELS: usize = 5;

/// The flags that a correction can set or clear.
pub fn correctable_flags() -> impl Iterator<Item = IpFlag> {
    IpFlag::ALL.iter().copied().filter(|flag| !matches!(flag, IpFlag::Cdn | IpFlag::Private | IpFlag::Unknown))
}

/// An address or a domain, spelled as in [`EmailFacts`].
pub fn email_name(text: &str) -> Option<String> {
    let parsed = syntax::parse(text);
    let domain = parsed.domain.filter(|_| parsed.valid)?;
    Some(parsed.local.map(|local| format!("{local}@{domain}")).unwrap_or(domain))
}

/// The keyed hash of an e-mail address as someone typed it, which is the same for all its spellings.
pub fn mailbox_hash(feedback: ProjectFeedback, typed: &str) -> Option<String> {
    feedback.mailbox_hash(email_name(typed).as_deref().unwrap_or(typed))
}

/// `facts` are the feeds' own.
pub fn correct_ip(feedback: ProjectFeedback, ip: IpAddr, mut facts: IpFacts) -> IpFacts {
    let corrections = feedback.corrections_of(ip);
    if corrections.is_empty() {
        return facts;
    }
    let value = |wanted: &str| {
        let mut all = corrections.iter().filter_map(|feedback| feedback.correction.as_ref());
        all.find_map(|Correction { feature, value }| (feature == wanted).then_some(value))
    };
    let stated = |flag: IpFlag| value(flag.as_str()).map(|value| value == "true");
    let is_implied = |flag| flag == IpFlag::Proxy && stated(IpFlag::Tor) == Some(true);
    let holds = |flag: &IpFlag| stated(*flag).unwrap_or(facts.has(*flag) || is_implied(*flag));
    facts.flags = IpFlag::ALL.iter().copied().filter(holds).collect();
    facts.country = value(COUNTRY).cloned().or(facts.country);
    facts
}

/// What is said of the address beats what is said of its domain.
pub fn apply_to_email(feedback: ProjectFeedback, email: &mut EmailFacts) {
    let domain = email.domain.as_str();
    let parents = domain.match_indices('.').map(|(dot, _)| &domain[dot + 1..]).filter(|parent| parent.contains('.'));
    let names = email.address.as_deref().into_iter().chain([domain]).chain(parents.take(DOMAIN_LEVELS));
    let said: Vec<_> = names.flat_map(|name| feedback.about_email(name)).collect();
    email.marked_spam = said.iter().find(|said| said.correction.is_none()).map(|said| said.is_spam);

    let by_lists = email.disposable != email.corrected;
    let correction = said.iter().filter_map(|said| said.correction.as_ref()).find(|it| it.feature == DISPOSABLE);
    email.disposable = correction.map_or(by_lists, |correction| correction.value == "true");
    email.corrected = email.disposable != by_lists;
}
