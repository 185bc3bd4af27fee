//! What a process remembers of earlier hits, and what it does with the answers inside stored ones.

use schemas::{ContentFacts, Event, Facts, Field, FormFacts, Hit, InlineAnswer, Source, Submission, time::now_ms};
use serde_json::{Value, json};
use stream::{Record, Topic};

use crate::support::*;

const PITCH: &str = "Could somebody tell me when the shop in the high street opens on Sundays?";

/// A pageview with `token`, from the `n`th of several browsers on networks of their own.
async fn view(server: &Server, key: &str, token: &Value, n: u8) -> String {
    let agent = CHROME.replace("140", &format!("14{n}"));
    let body = json!({"key": key, "token": token, "url": "https://shop.example/", "user_agent": agent});
    let request =
        server.post("/v1/collect").header("user-agent", agent).header("x-forwarded-for", format!("192.0.2.{n}"));
    answer(request.json(&body)).await.1["request_id"].as_str().unwrap().to_owned()
}

async fn check(server: &Server, key: &str, n: u8, metadata: Value) -> Value {
    let mut body = json!({"form_id": "contact", "form_data": {"message": PITCH}, "metadata": metadata});
    body["metadata"]["ip"] = json!(format!("198.51.100.{n}"));
    answer(server.post("/v1/check").bearer_auth(key).json(&body)).await.1["data"]["reasons"].take()
}

async fn tokens_messages_and_rates_outlast_a_kill(site: Site) {
    let site = site.with(&["--trusted-proxy", "127.0.0.1"]);
    let server = site.serve();
    let (public, secret) = (server.publishable_key.clone(), server.secret_key.clone());
    let token = answer(server.get(&format!("/v1/handshake?key={public}"))).await.1["token"].take();
    for n in 1..=2 {
        view(&server, &public, &token, n).await;
    }
    for n in [1, 2, 3, 4, 5, 5, 5, 5, 5, 5, 5, 5] {
        check(&server, &secret, n, json!({})).await;
    }
    site.settle();
    drop(server);

    let server = site.serve();
    let third = view(&server, &public, &token, 3).await;
    // A busy machine may not have read the log back within the first check's time budget.
    let mut reasons = Value::Null;
    for _ in 0..3 {
        reasons = check(&server, &secret, 6, json!({"user_agent": CHROME, "signals": {"token": token}})).await;
        if reasons.to_string().contains("message_repeated") {
            break;
        }
    }
    for reason in ["message_repeated", "client_token_reused"] {
        assert!(reasons.as_array().unwrap().contains(&json!(reason)), "{reason}: {reasons}");
    }
    check(&server, &secret, 5, json!({})).await;
    site.settle();
    let reused = format!("SELECT has(reasons, 'client_token_reused') FROM observations WHERE id = '{third}'");
    assert_eq!(site.sql(&reused), "1");
    assert_eq!(site.sql("SELECT max(submissions_10m) FROM observations WHERE ip = '198.51.100.5'"), "9");
}
on_both_logs!(tokens_messages_and_rates_outlast_a_kill);

#[tokio::test]
async fn a_re_enrichment_applies_todays_model_and_a_damaged_answer_is_a_dead_letter() {
    let site = Site::new();
    let project_id = site.json(&["project", "create", "Shop"])["id"].as_str().unwrap().to_owned();
    let spam =
        "Buy cheap viagra and cialis now!!! Best casino bonus, click here http://pills.example/buy to win free money";
    let fields = vec![Field { name: "message".into(), value: spam.into() }];
    let content = Some(ContentFacts { model_version: "an older one".into(), ..ContentFacts::default() });
    let facts = Facts { form: Some(Box::new(FormFacts { content, ..FormFacts::default() })), ..Facts::default() };
    let hit = Hit {
        id: "req_old".into(),
        project_id,
        source: Source::Check,
        occurred_at: now_ms(),
        received_at: now_ms(),
        submission: Some(Box::new(Submission { fields, ..Submission::default() })),
        inline_answer: Some(Box::new(InlineAnswer { facts, ..InlineAnswer::default() })),
        ..Hit::default()
    };
    let samples: Vec<Value> = serde_json::from_str(include_str!("../../schemas/avro/v1/samples.json")).unwrap();
    let damaged = hex::decode(samples[0]["record"].as_str().unwrap()).unwrap();
    assert_eq!(samples[0]["event"]["answer"], json!([0xC3, 1]));
    let records = [hit.encode().unwrap(), damaged].map(|value| Record {
        key: hit.key().into(),
        value: value.into(),
        timestamp_ms: now_ms(),
    });
    site.log().await.append(Topic::Hits, records.into()).await.unwrap();

    let _server = site.serve();
    site.settle();
    assert_eq!(site.sql("SELECT id, decision FROM observations"), "req_old\tallow");
    assert!(site.run(&["dead-letters", "list"]).contains("the inline answer cannot be read"));
    assert_eq!(site.json(&["replay", "--dry-run"])["changed"], 0);
    assert_eq!(site.json(&["replay", "--re-enrich"])["changed"], 1);
    assert_eq!(site.sql("SELECT decision, has(reasons, 'content_spam') FROM observations"), "review\t1");
}
