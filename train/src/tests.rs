use std::{
    fs,
    io::{self, Write},
};

use enrich::content::classifier::Model;
use flate2::{Compression, write::GzEncoder};
use schemas::Decision;

use crate::{
    corpus::{CONTACT_TEST, CONTACT_TRAIN, FILES, Label, contact_forms, load, train},
    evaluation::{Outcome, check, outcomes, run},
};

fn corpora(lines: &str) -> tempfile::TempDir {
    let directory = tempfile::tempdir().unwrap();
    let mut zipped = GzEncoder::new(Vec::new(), Compression::fast());
    zipped.write_all(lines.as_bytes()).unwrap();
    let zipped = zipped.finish().unwrap();
    for (file, _) in FILES {
        fs::write(directory.path().join(file), if file.ends_with(".gz") { &zipped } else { lines.as_bytes() }).unwrap();
    }
    directory
}

#[test]
fn the_built_in_model_allows_our_enquiries_and_holds_most_of_our_spam() {
    let messages = contact_forms().unwrap();
    for (corpus, least_recall) in [(CONTACT_TRAIN, 0.75), (CONTACT_TEST, 0.5)] {
        let outcomes = outcomes(messages.iter().filter(|message| message.corpus == corpus), &Model::built_in());
        assert_eq!(check(corpus, &outcomes, least_recall), [""; 0]);
    }
}

#[test]
fn each_missed_bound_is_named() {
    let outcome = |label, decision| Outcome { label, decision, by_keywords: decision, probability: None };
    let misses = check("Set", &[outcome(Label::Ham, Decision::Block), outcome(Label::Spam, Decision::Allow)], 0.8);
    let expected =
        ["100.0% of legitimate text is held", "legitimate messages blocked: 1", "only 0.0% of spam is caught"];
    assert_eq!(misses, expected.map(|miss| format!("Set: {miss}")));
}

#[test]
fn a_repeated_message_is_kept_once() {
    let directory =
        corpora("\u{feff}{\"label\":\"ham\",\"text\":\"Hi  there\"}\r\n\n{\"label\":\"ham\",\"text\":\"hi THERE\"}");
    assert_eq!(load(directory.path()).unwrap().len(), contact_forms().unwrap().len() + 1);
}

#[test]
fn a_bad_row_is_refused_by_file_and_line() {
    let directory = corpora("{\"label\":\"ham\",\"text\":\"Hi\"}\n{\"label\":\"eggs\",\"text\":\"Hi\"}");
    let error = format!("{:#}", load(directory.path()).err().unwrap());
    assert!(error.contains("youtube-01-psy.jsonl: line 2: unknown variant `eggs`"), "{error}");
}

#[test]
fn the_test_part_has_no_effect_on_a_model() {
    let messages = contact_forms().unwrap();
    let without = train(messages.iter().filter(|message| message.corpus != CONTACT_TEST));
    assert_eq!(train(&messages).version(), without.version());
}

#[test]
fn the_public_corpora_give_the_built_in_model_and_meet_the_bounds() {
    let Some(directory) = test_needs::shared("data/spam-text") else { return };
    let messages = load(&directory).unwrap();
    assert_eq!(run(&messages, &mut io::sink()).unwrap(), [""; 0]);
    // Floating point differs a little between platforms, so the weights need not be equal.
    let trained = train(&messages);
    for message in &messages {
        let [new, shipped] = [&trained, &Model::built_in()].map(|it| it.spam_probability(&message.reading.features));
        assert!(
            (new.unwrap_or(-1.0) - shipped.unwrap_or(-1.0)).abs() < 0.05,
            "the built-in model is stale: train again"
        );
    }
}
