//! Tables from ranges to networks. A row is `first,last` or a CIDR range, then one of
//! `asn,organisation`, `asn,country,organisation` or `country`.

use std::collections::HashMap;

use csv::{ReaderBuilder, StringRecord};
use ipnet::IpNet;
use schemas::text::printable;

use super::{addresses::parse_range, counts::EntryCounts, text};
use crate::ip::{
    ranges::{Range, RangeBuilder},
    record::{Country, parse_asn},
    source::{Network, NetworkTable},
};

struct Row<'a> {
    range: Range,
    asn: Option<u32>,
    country: Option<Country>,
    org: &'a str,
}

pub fn parse(content: &str, counts: &mut EntryCounts) -> NetworkTable {
    let delimiter = delimiter(content);
    let mut reader = ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .comment(Some(b'#'))
        .delimiter(delimiter)
        // Tab-separated tables quote nothing, and their names hold stray quotes.
        .quoting(delimiter != b'\t')
        .from_reader(content.as_bytes());
    let (mut ranges, mut networks, mut indexes) = (RangeBuilder::default(), Vec::new(), HashMap::new());
    let mut record = StringRecord::new();
    // Flexible records from valid text in memory cannot fail.
    while reader.read_record(&mut record).unwrap_or(false) {
        if text::words(record.as_slice()).next().is_none() {
            continue;
        }
        let row = row(&record, delimiter == b'\t');
        counts.count(row.is_some(), record.position().map(|position| position.line() as usize), &record[0]);
        // AS 0 marks space that nobody announces.
        let Some(Row { range, asn, country, org }) = row.filter(|row| row.asn != Some(0)) else { continue };
        let index = *indexes.entry((asn, country)).or_insert_with(|| {
            networks.push(Network { asn, country, org: (!org.is_empty()).then(|| printable(org).into()) });
            networks.len() as u32 - 1
        });
        ranges.add(range, index);
    }
    networks.shrink_to_fit();
    NetworkTable { ranges: ranges.build(), networks }
}

/// The first separator on the first line that starts with an address.
fn delimiter(content: &str) -> u8 {
    let row = text::lines(content).find(|(_, line)| text::words(line).next().and_then(parse_range).is_some());
    row.and_then(|(_, line)| line.bytes().find(|byte| b",;\t|".contains(byte))).unwrap_or(b',')
}

/// For the quotes that the CSV reader leaves: in tab-separated text, or after a space.
fn unquote(cell: &str) -> &str {
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell)
}

fn row(record: &StringRecord, tabbed: bool) -> Option<Row<'_>> {
    let mut cells = record.iter().map(|cell| unquote(cell.trim_matches(text::is_blank)));
    let first = cells.next()?;
    let range = match first.parse() {
        Ok(first) => Range::between(first, cells.next()?.parse().ok()?)?,
        Err(_) => first.parse::<IpNet>().ok()?.into(),
    };
    let owner = cells.next()?;
    let Some(asn) = parse_asn(owner) else {
        return (owner.len() == 2).then(|| Row { range, asn: None, country: Country::parse(owner), org: "" });
    };
    let (country, org) = match (cells.next().unwrap_or_default(), cells.next().unwrap_or_default()) {
        // With commas, an empty last cell is a trailing one, after a short name such as BT.
        (country, org)
            if (tabbed || !org.is_empty()) && (country.len() <= 2 || matches!(country, "None" | "Unknown")) =>
        {
            (Country::parse(country), org)
        }
        (org, _) => (None, org),
    };
    Some(Row { range, asn: Some(asn), country, org })
}
