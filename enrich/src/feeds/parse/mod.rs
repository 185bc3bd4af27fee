//! Turns a feed's bytes into data, or says why they are no good.

mod addresses;
mod asns;
pub mod counts;
mod domains;
mod json;
mod keys;
mod networks;
mod text;

use self::counts::EntryCounts;
use super::{config::Feed, error::CopyError, kind::FeedKind};
use crate::{
    email::lists::DomainList,
    ip::{
        CrawlerList,
        mmdb::Mmdb,
        source::{Data, Rank, Source},
    },
};

/// A copy of a feed that could be read.
pub struct Parsed {
    pub source: Source,
    pub ending: Ending,
    /// Tells of entries that were skipped.
    pub note: Option<String>,
}

/// What the end of a copy says about whether it is whole.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Ending {
    /// JSON, gzip or a database, none of which can be read when cut.
    Sealed,
    Newline,
    MidLine,
}

/// A download is current at `obtained_ms`, whatever date it carries. A local file is as old as it says.
pub fn parse(feed: &Feed, bytes: &[u8], rank: Rank, obtained_ms: i64) -> Result<Parsed, CopyError> {
    let date = |own: Option<i64>| own.filter(|_| rank == Rank::Local).unwrap_or(obtained_ms);
    let source = |rank, dated_ms, entries, data| Source { name: feed.name.clone(), rank, dated_ms, entries, data };
    let unpacked = text::gunzip(bytes)?;
    let mut sealed = unpacked.is_some();
    if feed.kind == FeedKind::Mmdb {
        let database = Mmdb::open(unpacked.unwrap_or_else(|| bytes.to_vec()))?;
        let rank = if database.is_example() { Rank::Example } else { rank };
        let source = source(rank, date(database.built_ms()), database.networks(), Data::Mmdb(Box::new(database)));
        return Ok(Parsed { source, ending: Ending::Sealed, note: None });
    }

    let text = text::decode(unpacked.as_deref().unwrap_or(bytes));
    let is_page = text.trim_start().starts_with('<');
    let mut counts = EntryCounts::default();
    let mut dated_ms = obtained_ms;
    let (data, expected) = match feed.kind {
        _ if is_page && feed.config.in_page != Some(true) => return Err(CopyError::Html),
        FeedKind::SigningKeys => {
            let (keys, note) = keys::parse(&text, rank)?;
            let source = source(rank, dated_ms, keys.len(), Data::Keys(keys));
            return Ok(Parsed { source, ending: Ending::Sealed, note });
        }
        FeedKind::Asns => (Data::Asns(asns::parse(&text, &feed.config, &mut counts)), "an AS number on each line"),
        FeedKind::Networks => (Data::Networks(networks::parse(&text, &mut counts)), "first,last,asn,organisation"),
        kind @ (FeedKind::DisposableDomains | FeedKind::FreeMailDomains) => {
            sealed |= domains::is_json(&text);
            (Data::Domains(DomainList { kind, domains: domains::parse(&text, &mut counts)? }), "a domain on each line")
        }
        _ => {
            let mut list = addresses::Collector::new(&feed.config);
            if let Some(document) = json::document(&text, is_page)? {
                json::collect(&document, &mut list, &mut counts);
                (sealed, dated_ms) = (true, date(json::date(&document)));
            } else {
                list.add_lines(&text, &mut counts);
            }
            let data = match list.finish() {
                list if feed.kind == FeedKind::Crawler => Data::Crawler(CrawlerList::new(list.members, dated_ms)),
                list => Data::Addresses(Box::new(list)),
            };
            let counted = feed.config.min_count.is_some_and(|least| least > 1);
            (data, if counted { "addresses with counts (or set `min_count = 1`)" } else { "addresses or CIDR ranges" })
        }
    };
    let ending = match text.ends_with('\n') {
        _ if sealed => Ending::Sealed,
        true => Ending::Newline,
        false => Ending::MidLine,
    };
    Ok(Parsed { source: source(rank, dated_ms, counts.entries, data), ending, note: counts.verdict(expected)? })
}
