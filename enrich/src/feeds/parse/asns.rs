//! Lists of AS numbers: one at the start of each line.

use super::{counts::EntryCounts, text};
use crate::{
    feeds::FeedConfig,
    ip::{record::parse_asn, source::AsnList},
};

pub fn parse(content: &str, config: &FeedConfig, counts: &mut EntryCounts) -> AsnList {
    let excepted = config.except_asns.as_deref().unwrap_or_default();
    let mut asns = Vec::new();
    for (number, line) in text::lines(content) {
        let asn = text::words(line).next().and_then(parse_asn);
        counts.count(asn.is_some(), Some(number), line);
        asns.extend(asn.filter(|asn| !excepted.contains(asn)));
    }
    asns.sort_unstable();
    AsnList { asns, flags: config.flags.clone().unwrap_or_default(), category: config.category }
}
