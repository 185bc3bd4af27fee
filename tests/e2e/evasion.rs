//! Ways round a policy or a check, and access that nobody meant to give.

use serde_json::{Value, json};

use crate::{gate::*, person::Person, support::*};

const ADVERT: &str = "Buy cheap viagra now!!! [url=http://pills.example]click here[/url] casino bonus, free money";

fn rule(name: &str, when: &str, action: &str) -> String {
    format!("[[rules]]\nname = '{name}'\nwhen = '''{when}'''\naction = '{action}'\n")
}

#[tokio::test(flavor = "multi_thread")]
async fn no_spelling_of_a_path_escapes_a_rule_or_borrows_one() {
    let site = Site::new();
    let server = site.serve();
    let rules =
        rule("open", r#"path.startsWith("/open/")"#, "allow") + &rule("shut", r#"path == "/wp-login.php""#, "block");
    set_policy(&site, &format!("{CHALLENGING}{rules}"));
    let padded = format!("{}/wp-login.php", "/a/..".repeat(3_000));
    for path in ["//wp-login.php", "/%77p-login.php?a", "/open/../wp-login.php", "/open/%2e%2e%2fwp-login.php", &padded]
    {
        assert_eq!(status(asking(&server, CHROME, HOME, &format!("GET {path}"))).await, 403, "{path:.60}");
    }
    for (path, expected) in [("/open/a", 204), ("//%6fpen/./a", 204), ("/open/../a", 401), ("/open/..%2Fa", 401)] {
        assert_eq!(status(asking(&server, CURL, "203.0.113.8", &format!("GET {path}"))).await, expected, "{path}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_review_rule_holds_what_would_pass_and_weakens_no_block() {
    let site = Site::new();
    let server = site.serve();
    let rules = rule("doubt", "true", "review") + &rule("shut", r#"path == "/shut""#, "block");
    set_policy(&site, &format!("{CHALLENGING}[bots]\nbytespider = 'block'\n{rules}"));
    for (agent, path, expected) in
        [(CHROME, "/", 401), (BYTESPIDER, "/", 403), (GOOGLEBOT, "/", 403), (CHROME, "/shut", 403)]
    {
        assert_eq!(status(asking(&server, agent, HOME, &format!("GET {path}"))).await, expected, "{agent}");
    }
}

#[test]
fn a_policy_whose_patterns_cost_too_much_is_refused_with_the_rule_at_fault() {
    let site = Site::new();
    let _server = site.serve();
    let slow = rule("slow", r#"path.matches("a[ab]{900}c")"#, "block");
    let many = (0..100).map(|n| {
        let patterns = Vec::from_iter((0..15).map(|m| format!(r#"path.matches("\\w{{3}}{n}x{m}")"#)));
        rule(&format!("r{n}"), &patterns.join("||"), "block")
    });
    for policy in [slow, many.collect()] {
        let refusal = site.refusal(&["policy", "set", site.write("policy.toml", policy)]);
        assert!(refusal.contains("too costly") && refusal.contains("rule \""), "{refusal}");
    }
    set_policy(&site, &rule("usual", r#"user_agent.matches("(?i)(python|scrapy|go-http)[/ -]\\d+")"#, "block"));
}

async fn checked(request: reqwest::RequestBuilder) -> Value {
    let (status, answer) = answer(request).await;
    assert_eq!(status, 200, "{answer}");
    answer
}

#[tokio::test(flavor = "multi_thread")]
async fn no_extra_field_hides_a_message_or_an_address() {
    let site = Site::new();
    let server = site.serve();
    let check = async |fields: &Value| {
        let body = json!({"form_id": "contact", "form_data": fields});
        checked(server.post("/v1/check").bearer_auth(&server.secret_key).json(&body)).await["data"].take()
    };
    for fields in [
        json!({"name": "Pin", "value": "1", "message": ADVERT}),
        json!({"type": "password", "value": "1", "details": {"name": "token", "value": "2", "message": ADVERT}}),
        json!({"mail": "a@gmail.com", "email": "x@mailinator.com"}),
        json!({"email": "a@gmail.com", "your_email": "x@mailinator.com"}),
    ] {
        assert_eq!(check(&fields).await["decision"], "review", "{fields}");
        let body = json!({"key": server.publishable_key, "fields": fields});
        assert_eq!(checked(server.post("/api/v1/check").json(&body)).await["verdict"], "review", "{fields}");
    }
    check(&json!({"fields": [{"name": "password", "value": "hunter2"}]})).await;
    site.settle();
    assert!(!site.sql("SELECT * FROM observations").contains("hunter2"));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_forwarded_form_cannot_say_where_it_came_from() {
    let site = Site::new();
    let server = site.serve();
    set_policy(&site, "[block]\nips = ['203.0.113.7']");
    let fields =
        [("message", "Hello"), ("metadata[ip]", "192.0.2.1"), ("ip", "192.0.2.1"), ("form_id", "other"), ("fax", "1")];
    let post = |path: &str| server.post(path).bearer_auth(&server.secret_key).form(&fields);
    let answer = checked(post("/v1/check/form?form_id=contact&ip=203.0.113.7&honeypot_name=fax")).await;
    assert_eq!(answer["data"]["reasons"], json!(["honeypot_filled", "list:block:ip"]));
    checked(post("/v1/check")).await;
    site.settle();
    let stored = site.sql("SELECT form_id, ip FROM observations ORDER BY form_id");
    assert_eq!(stored, "contact\t203.0.113.7\nother\t192.0.2.1");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_secret_key_in_the_beacons_tag_is_exposed_on_each_of_its_routes() {
    let site = Site::new();
    let server = site.serve();
    for route in ["handshake", "probe", "collect"] {
        let key = site.json(&["key", "create"])["key"].as_str().unwrap().to_owned();
        let path = format!("/v1/{route}?key={key}");
        let request = || if route == "collect" { server.post(&path).body("{}") } else { server.get(&path) };
        let read = async || answer(server.get("/v1/observations").bearer_auth(&key)).await.1["error"]["code"].take();
        assert_eq!((request().send().await.unwrap().status().as_u16(), read().await), (403, Value::Null));
        assert_eq!(request().header("origin", "https://shop.example").send().await.unwrap().status(), 403);
        assert_eq!(read().await, "KEY_EXPOSED");
    }
    assert_eq!(site.run(&["key", "list"]).matches("  exposed").count(), 3);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_account_gets_the_project_that_was_named_and_no_other() {
    let site = Site::new();
    let server = site.serve();
    let owner = Person::owner(&site, &server).await;
    let second = site.json(&["project", "create", "Second"])["id"].as_str().unwrap().to_owned();
    assert!(site.run(&["user", "create", "ann", "--project", "Second"]).contains("The role is viewer"));
    assert!(
        site.refusal(&["user", "create", "bob", "--project", "Second", "--role", "owner"]).contains("every project")
    );
    let ann =
        || site.run(&["user", "list"]).lines().find(|line| line.trim_start().starts_with("ann")).unwrap().to_owned();
    assert!(ann().contains("viewer") && !ann().contains("owner"), "{}", ann());

    let page = owner.text("/accounts").await;
    assert!(
        page.contains(&format!(r#"type="hidden" name="project" value="{second}""#))
            && page.contains("Choose a project")
    );
    for (project, role, expected) in [("", "admin", 400), (&*second, "ruler", 400), (&second, "no access", 303)] {
        let fields = [("name", "ann"), ("project", project), ("role", role)];
        assert_eq!(owner.post("/accounts/role", &fields).await.status(), expected);
    }
    assert!(!ann().contains("viewer") && !ann().contains("admin"), "{}", ann());
}
