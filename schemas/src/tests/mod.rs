//! Holds the Rust types, the schemas and the records that were written with them to each other.

mod evolution;
mod examples;
mod samples;
mod wire;

use std::{
    collections::BTreeMap,
    fmt::Debug,
    fs,
    path::{Path, PathBuf},
};

use serde_json::{Value, json};

use self::examples::for_each_event;
use crate::*;

/// The folders `avro/v1`, `avro/v2` and so on, oldest first.
fn versions() -> Vec<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("avro");
    (1..).map(|version| root.join(format!("v{version}"))).take_while(|folder| folder.is_dir()).collect()
}

/// The newest schema in a file of this name, with the records that it takes from other files written in.
fn schema(name: &str) -> Value {
    let text = |name: &str| {
        let path = versions().iter().map(|folder| folder.join(format!("{name}.avsc"))).rfind(|path| path.exists());
        fs::read_to_string(path.unwrap()).unwrap()
    };
    let write_in =
        |whole: String, part: &str| whole.replacen(&format!("\"formshield.{part}\""), &text(&part.to_lowercase()), 1);
    serde_json::from_str(&["Hit", "Facts", "Verdict"].into_iter().fold(text(name), write_in)).unwrap()
}

fn field<'a>(record: &'a mut Value, name: &str) -> &'a mut Value {
    record["fields"].as_array_mut().unwrap().iter_mut().find(|field| field["name"] == name).unwrap()
}

#[test]
fn every_event_comes_back_as_it_was_written() {
    fn check<T: Event + PartialEq + Debug>(_: &str, events: Vec<T>) {
        for event in events {
            assert_eq!(T::decode(&event.encode().unwrap()).unwrap(), event);
        }
    }
    for_each_event!(check);
}

#[test]
fn the_examples_hold_every_kind_of_change() {
    let mut control = schema("control");
    let branches = field(&mut control, "change")["type"].as_array().unwrap();
    let changes: Vec<_> = examples::control().iter().map(|event| json!(event.change)).collect();
    for name in branches.iter().map(|branch| branch["name"].as_str().unwrap()) {
        assert!(changes.iter().any(|change| change.get(name).is_some()), "add a {name} to examples::control");
    }
}

#[test]
fn enums_have_the_symbols_of_their_schemas_in_order() {
    fn collect(schema: &Value, enums: &mut BTreeMap<String, Value>) {
        if schema["type"] == "enum" {
            enums.insert(schema["name"].as_str().unwrap().to_owned(), schema["symbols"].clone());
        }
        let items = schema.as_array().into_iter().flatten();
        items.chain(schema.as_object().into_iter().flat_map(|map| map.values())).for_each(|it| collect(it, enums));
    }
    let mut in_schemas = BTreeMap::new();
    for_each_event!(|name, _| collect(&schema(name), &mut in_schemas));
    let in_rust = [
        ("BotEvidence", json!(BotEvidence::ALL)),
        ("ChallengeOutcome", json!(ChallengeOutcome::ALL)),
        ("Decision", json!(Decision::ALL)),
        ("EntityType", json!(EntityType::ALL)),
        ("HeaderMark", json!(HeaderMark::ALL)),
        ("HeaderTell", json!(HeaderTell::ALL)),
        ("Pass", json!(ChallengeKind::ALL)),
        ("Surge", json!(ChallengeKind::ALL)),
        ("HitKind", json!(HitKind::ALL)),
        ("IpFlag", json!(IpFlag::ALL)),
        ("JobKind", json!(JobKind::ALL)),
        ("KeyKind", json!(KeyKind::ALL)),
        ("Scope", json!(Scope::ALL)),
        ("QueryMark", json!(QueryMark::ALL)),
        ("ServiceStanding", json!(ServiceStanding::ALL)),
        ("Role", json!(Role::ALL)),
        ("Served", json!(Decision::ALL)),
        ("Source", json!(Source::ALL)),
        ("Tell", json!(Tell::ALL)),
        ("TokenState", json!(TokenState::ALL)),
    ];
    assert_eq!(in_schemas, in_rust.into_iter().map(|(name, symbols)| (name.to_owned(), symbols)).collect());
}

#[test]
fn bytes_that_are_no_record_of_the_topic_are_named() {
    for garbage in [&b""[..], b"\xC3\x01", b"{\"id\": \"a hit as JSON\"}", &[0; 64]] {
        assert!(matches!(Hit::decode(garbage), Err(CodecError::NotAvro)), "{garbage:?}");
    }
    let record = Hit::default().encode().unwrap();
    assert!(matches!(Scored::decode(&record), Err(CodecError::UnknownSchema(_))));
    assert!(matches!(Hit::decode(&[&record[..], b"xyz"].concat()), Err(CodecError::TrailingBytes(3))));
}

#[test]
fn a_record_cut_short_anywhere_is_an_error() {
    fn check<T: Event>(name: &str, events: Vec<T>) {
        for record in events.iter().map(|event| event.encode().unwrap()) {
            for length in 0..record.len() {
                assert!(T::decode(&record[..length]).is_err(), "{name} cut to {length} of {} bytes", record.len());
            }
        }
    }
    for_each_event!(check);
}

#[test]
fn a_wild_length_count_or_index_anywhere_is_an_error_or_another_whole_event() {
    // As Avro numbers: -1, 63, about 2^31, about 2^62, the lowest long, and one that never ends.
    let huge = |last| [&[0xFE][..], &[0xFF; 7], &[last]].concat();
    let lowest = [&[0xFF; 9][..], &[1]].concat();
    let wild = [vec![1], vec![0x7E], vec![0xFE, 0xFF, 0xFF, 0xFF, 0x0F], huge(0x7F), lowest, vec![0xFF; 12]];
    fn check<T: Event>(events: Vec<T>, wild: &[Vec<u8>]) {
        let record = events[0].encode().unwrap();
        for (at, number) in (0..record.len()).flat_map(|at| wild.iter().map(move |number| (at, number))) {
            if let Ok(event) = T::decode(&[&record[..at], number, &record[at + 1..]].concat()) {
                assert!(event.encode().unwrap().len() < record.len() + number.len());
            }
        }
    }
    for_each_event!(|_, events| check(events, &wild));
}

#[test]
fn a_hits_id_is_read_without_decoding_it() {
    assert_eq!(Hit::id_in(&examples::hit().encode().unwrap()), Some(&b"req_1"[..]));
    assert_eq!(Hit::id_in(&Hit { id: "a".repeat(64), ..Hit::default() }.encode().unwrap()), None);
}
