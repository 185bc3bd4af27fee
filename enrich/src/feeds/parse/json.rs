//! The JSON in which crawler operators and cloud providers publish their ranges.
//!
//! They nest the same few keys in different ways, so one walk reads them all.

use jiff::{Timestamp, civil::DateTime, tz::TimeZone};
use serde_json::Value;

use super::{
    addresses::{Collector, Labels, parse_range},
    counts::EntryCounts,
    text::is_blank,
};
use crate::feeds::error::CopyError;

/// Only these keys hold ranges: an error message that quotes the caller's `ip` is no list.
const RANGE_KEYS: [&str; 15] = [
    "ipv4Prefix",
    "ipv6Prefix",
    "ip_prefix",
    "ipv6_prefix",
    "addressPrefixes",
    "cidr",
    "cidrs",
    "addresses",
    "ipv6_addresses",
    "ipv4_cidrs",
    "ipv6_cidrs",
    "ip_address",
    "prefixes",
    "ipv4",
    "ipv6",
];

/// `None` if the text is not meant as JSON.
pub fn document(text: &str, is_page: bool) -> Result<Option<Value>, CopyError> {
    if is_page {
        return in_page(text).map(Some).ok_or(CopyError::Html);
    }
    let text = text.trim_matches(is_blank);
    let is_array = text.strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with(['"', '{', ']']));
    Ok((is_array || text.starts_with('{')).then(|| serde_json::from_str(text)).transpose()?)
}

/// The object with a `prefixes` key in a page's text.
fn in_page(page: &str) -> Option<Value> {
    let text: String = page.split('<').map(|part| part.split_once('>').map_or(part, |(_, text)| text)).collect();
    let text = text.replace("&quot;", "\"").replace("&#34;", "\"").replace("&nbsp;", " ");
    text.match_indices("\"prefixes\"").take(8).find_map(|(key, _)| {
        let start = text[..key].rfind('{')?;
        serde_json::Deserializer::from_str(&text[start..]).into_iter().next()?.ok()
    })
}

pub fn collect(document: &Value, list: &mut Collector, counts: &mut EntryCounts) {
    walk(document, true, Labels::default(), list, counts);
}

fn walk<'a>(value: &'a Value, holds_ranges: bool, labels: Labels<'a>, list: &mut Collector, counts: &mut EntryCounts) {
    match value {
        Value::String(entry) if holds_ranges && !entry.is_empty() => {
            let range = parse_range(entry.trim_matches(is_blank));
            counts.count(range.is_some(), None, entry);
            if let Some(range) = range {
                list.add(range, labels);
            }
        }
        Value::Array(items) => items.iter().for_each(|item| walk(item, holds_ranges, labels, list, counts)),
        Value::Object(fields) => {
            let label = |keys: [&str; 2]| keys.iter().find_map(|&key| fields.get(key)?.as_str());
            let labels = Labels {
                region: label(["region", "scope"]).or(labels.region),
                service: label(["service", "name"]).or(labels.service),
            };
            for (key, value) in fields {
                walk(value, RANGE_KEYS.contains(&key.as_str()), labels, list, counts);
            }
        }
        _ => {}
    }
}

/// The date that the document gives itself, taken as UTC where it names no zone.
pub fn date(document: &Value) -> Option<i64> {
    let keys = ["creationTime", "last_updated_timestamp", "createDate"];
    let text = keys.iter().find_map(|key| document.get(key)?.as_str())?.trim();
    let time = text.parse::<Timestamp>().or_else(|_| {
        let civil = DateTime::strptime("%Y-%m-%d-%H-%M-%S", text).or_else(|_| text.parse())?;
        TimeZone::UTC.to_timestamp(civil)
    });
    time.ok().map(|time| time.as_millisecond())
}
