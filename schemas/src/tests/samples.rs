//! Each version's `samples.json` holds records as that version wrote them, and what they meant. They must
//! go on meaning that. `avro/README.md` says how to write them.

use std::{fs, path::Path};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{examples::for_each_event, versions};
use crate::{CodecError, Event, Hit};

const REWRITE: &str = "WRITE_SAMPLES=1 cargo test -p formshield-schemas";

#[derive(PartialEq, Serialize, Deserialize)]
struct Sample {
    schema: String,
    /// In hex.
    record: String,
    event: Value,
}

fn current() -> Vec<Sample> {
    fn samples<T: Event>(name: &str, events: Vec<T>) -> impl Iterator<Item = Sample> {
        events.into_iter().map(move |event| Sample {
            schema: name.to_owned(),
            record: hex::encode(event.encode().unwrap()),
            event: json!(event),
        })
    }
    let mut all = Vec::new();
    for_each_event!(|name, events| all.extend(samples(name, events)));
    all
}

fn stored(version: &Path) -> Vec<Sample> {
    let path = version.join("samples.json");
    let text = fs::read(&path).unwrap_or_else(|error| panic!("{}: {error}; run {REWRITE}", path.display()));
    serde_json::from_slice(&text).unwrap()
}

/// A later version may add fields.
fn keeps(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (Value::Object(now), Value::Object(then)) => {
            then.iter().all(|(name, then)| match name.as_str() {
                // The bytes of version 1 have a test of their own.
                "answer" => true,
                "given" => keeps(&now["inline_verdict"], then),
                name => now.get(name).is_some_and(|now| keeps(now, then)),
            })
        }
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(now, then)| keeps(now, then))
        }
        _ => now == then,
    }
}

fn has_damaged_answer(sample: &Sample) -> bool {
    sample.schema == "hit" && sample.event["answer"] == json!([0xC3, 1])
}

#[test]
fn the_answer_inside_a_hit_of_version_1_is_read_and_a_damaged_one_is_an_error() {
    let samples = stored(&versions()[0]);
    let bytes = |sample: &Sample| hex::decode(&sample.record).unwrap();
    let damaged = bytes(samples.iter().find(|sample| has_damaged_answer(sample)).unwrap());
    assert!(matches!(Hit::decode(&damaged), Err(CodecError::InlineAnswer(_))));

    // The answer is the last field: its length, which here takes one byte, and its two bytes.
    let hit = &damaged[..damaged.len() - 3];
    let answers: Vec<_> = samples.iter().filter(|sample| sample.schema == "answer").collect();
    assert_eq!(answers.len(), 2);
    for answer in answers {
        let mut record = hit.to_vec();
        serde_bytes::ByteBuf::from(bytes(answer)).serialize(&mut crate::wire::Writer(&mut record)).unwrap();
        assert!(keeps(&json!(Hit::decode(&record).unwrap().inline_answer), &answer.event));
    }
}

#[test]
fn the_samples_of_every_version_still_decode() {
    fn check<T: Event>(name: &str, _: Vec<T>, version: &Path) {
        for sample in stored(version).iter().filter(|sample| sample.schema == name && !has_damaged_answer(sample)) {
            let decoded = T::decode(&hex::decode(&sample.record).unwrap()).map(|event| json!(event));
            let is_kept = decoded.as_ref().is_ok_and(|event| keeps(event, &sample.event));
            assert!(is_kept, "a {name} of {} now reads as {decoded:?}", version.display());
        }
    }
    let versions = versions();
    let newest = versions.last().unwrap();
    if std::env::var_os("WRITE_SAMPLES").is_some() {
        let lines: Vec<_> = current().iter().map(|sample| json!(sample).to_string()).collect();
        fs::write(newest.join("samples.json"), format!("[\n{}\n]\n", lines.join(",\n"))).unwrap();
    }
    assert!(
        stored(newest) == current(),
        "the events have changed. If {} is released, start the next version. Then run {REWRITE}",
        newest.display()
    );
    for version in &versions {
        for_each_event!(|name, events| check(name, events, version));
    }
}
