use proptest::prelude::*;
use schemas::{Hit, Submission, TokenState};
use serde_json::{Value, json};

use super::*;
use crate::{Signer, token::Tokens};

const NOW: i64 = 1_800_000_000_000;

fn read(body: impl AsRef<[u8]>) -> Result<(Hit, Submission), String> {
    let signer = Signer::new("secret");
    let tokens = Tokens { signer: &signer, project_id: "p", now_ms: NOW };
    let mut draft = Draft::new("req_", &tokens, false);
    let read = read_body(body.as_ref(), None, &CheckRequest::SHAPE)
        .and_then(|body| draft.take_check(&CheckRequest::read(&body)?));
    read.map_err(|error| error.0)?.then_some((draft.hit, draft.submission)).ok_or("nothing".to_owned())
}

fn check(form_data: Value, metadata: Value) -> Result<(Hit, Submission), String> {
    read(json!({"form_id": "f", "form_data": form_data, "metadata": metadata}).to_string())
}

fn pairs(submission: &Submission) -> Vec<String> {
    submission.fields.iter().map(|field| format!("{}={}", field.name, field.value)).collect()
}

#[test]
fn every_kind_of_value_is_a_field_and_secrets_are_not() {
    let data = json!({
        "n": 7, "ok": true, "none": null, "tags": ["a", {"b": 1.5}], "user": {"password": "x", "e-mail": " Ann@example.org "},
        "note": "card 4111 1111 1111 1111", "raw": 4111111111111111u64, "list": [{"name": "pwd", "value": "x"}],
    });
    let (_, submission) = check(data, json!({"email": "", "ip": "", "user_agent": ""})).unwrap();
    let expected = [
        "n=7",
        "ok=true",
        "tags[0]=a",
        "tags[1].b=1.5",
        "user.e-mail= Ann@example.org ",
        "note=card [removed]",
        "raw=[removed]",
    ];
    assert_eq!(pairs(&submission), expected);
    assert_eq!(submission.email.as_deref(), Some("Ann@example.org"));
}

#[test]
fn form_encoding_says_the_same_as_json() {
    let (hit, expected) = check(json!({"name": "Zoë B", "tags": ["a", "b"]}), json!({"ip": "192.0.2.1"})).unwrap();
    for body in [
        "form_id=f&form_data%5Bname%5D=Zo%C3%AB+B&form_data[tags][]=a&form_data[tags][]=b&metadata[ip]=192.0.2.1",
        "\u{feff}form_id=f&name=Zo%EB%20B&tags=a&tags=b&metadata.ip=192.0.2.1\r\n",
        r#"form_id=f&form_data={"name":"Zoë B","tags":["a","b"]}&metadata={"ip":"192.0.2.1"}"#,
    ] {
        let (found, submission) = read(body).unwrap();
        assert_eq!((found.ip, &submission), (hit.ip, &expected), "{body}");
    }
}

#[test]
fn the_time_of_loading_is_in_seconds_or_milliseconds_and_never_ahead() {
    let elapsed = |at: Value| check(json!({"a": 1}), json!({"form_loaded_at": at})).unwrap().1.elapsed_ms;
    for at in [json!(NOW - 5_000), json!(NOW / 1_000 - 5), json!((NOW - 5_000).to_string())] {
        assert_eq!(elapsed(at), Some(5_000));
    }
    for at in [json!(NOW + 9_000), json!(0), json!("")] {
        assert_eq!(elapsed(at), None);
    }
}

#[test]
fn signals_that_make_no_sense_are_a_forged_token_and_no_error() {
    let state =
        |signals: Value| check(json!({"_fs_signals": signals}), json!({})).unwrap().0.beacon.map(|b| b.token.state);
    assert_eq!(state(json!("")), None);
    for signals in [json!("{}"), json!({}), json!(r#"{\"url\":\"/\"}"#)] {
        assert_eq!(state(signals), Some(TokenState::Missing));
    }
    for signals in [json!("buy now"), json!(7), json!({"token": 7})] {
        assert_eq!(state(signals), Some(TokenState::Invalid));
    }
}

#[test]
fn a_refusal_names_the_field_or_the_limit() {
    let deep = (0..11).fold(json!("x"), |inner, _| json!({"a": inner}));
    for (data, metadata, cause) in [
        (json!("text"), json!({}), "`form_data` must be a JSON object"),
        (json!({}), json!({"ip": "here"}), "`metadata.ip` must be"),
        (json!({}), json!({"form_loaded_at": "noon"}), "`metadata.form_loaded_at` must be"),
        (deep, json!({}), "nested over 10"),
        (json!({"a": vec![1; 1_001]}), json!({}), "over 1000 values"),
        (json!({"a": "x".repeat(MAX_VALUE_BYTES + 1)}), json!({}), "at \"a\""),
        (json!([]), json!([]), "nothing"),
    ] {
        let error = check(data, metadata).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
    assert_eq!(read("{}").unwrap_err(), "`form_id` is required");
}

proptest! {
    #[test]
    fn no_form_encoding_lets_a_card_number_through(names in prop::collection::vec("(form_data|metadata|a)?[\\[\\].ab%+]{0,6}", 1..6)) {
        let body: String = names.iter().map(|name| format!("&{name}=4111111111111111")).collect();
        let read = read(format!("form_id=f{body}"));
        let kept = format!("{read:?}");
        prop_assert!(!kept.contains("4111111111111111"));
    }
}
