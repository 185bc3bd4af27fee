//! The crawler ranges and CDN edges that are compiled in. `scripts/update-snapshot` writes the file.

use std::{
    collections::{BTreeMap, HashSet},
    sync::{Arc, LazyLock},
};

use ipnet::IpNet;
use jiff::Timestamp;
use schemas::IpFlag;
use serde::Deserialize;

use super::{
    CrawlerList,
    ranges::RangeBuilder,
    source::{AddressList, Data, Rank, Source},
};
use crate::{email::lists::DomainList, feeds::FeedKind};

#[derive(Deserialize)]
struct List {
    kind: Kind,
    dated: Timestamp,
    prefixes: Vec<IpNet>,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Kind {
    Crawler,
    Cdn,
}

/// Each is named for the feed that it stands in for.
pub fn sources() -> &'static [Arc<Source>] {
    static SOURCES: LazyLock<Vec<Arc<Source>>> = LazyLock::new(|| {
        let lists: BTreeMap<String, List> =
            serde_json::from_str(include_str!("../../data/snapshot.json")).expect("the built-in snapshot is valid");
        let of_addresses = lists.into_iter().map(|(name, list)| source(name, &list));
        of_addresses.chain([disposable_domains()]).map(Arc::new).collect()
    });
    &SOURCES
}

fn source(name: String, list: &List) -> Source {
    let dated_ms = list.dated.as_millisecond();
    let members = list.prefixes.iter().map(|&net| (net, ())).collect();
    let data = match list.kind {
        Kind::Crawler => Data::Crawler(CrawlerList::new(members, dated_ms)),
        Kind::Cdn => Data::Addresses(Box::new(AddressList {
            members,
            flags: vec![IpFlag::Cdn],
            edges: RangeBuilder::default().build(),
            provider: None,
            regions: RangeBuilder::default().build(),
            region_names: Vec::new(),
            asn: None,
        })),
    };
    Source { name, rank: Rank::BuiltIn, dated_ms, entries: list.prefixes.len(), data }
}

/// The disposable domains that `scripts/update-disposable` wrote.
fn disposable_domains() -> Source {
    let text = include_str!("../../data/disposable-domains.txt");
    let dated = text.lines().find_map(|line| line.strip_prefix("# dated ")?.parse::<Timestamp>().ok());
    let domains: HashSet<_> = text.lines().filter(|line| !line.starts_with('#')).map(Box::from).collect();
    Source {
        name: "disposable-domains".to_owned(),
        rank: Rank::BuiltIn,
        dated_ms: dated.expect("the built-in snapshot is dated").as_millisecond(),
        entries: domains.len(),
        data: Data::Domains(DomainList { kind: FeedKind::DisposableDomains, domains }),
    }
}
