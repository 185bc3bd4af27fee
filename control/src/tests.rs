use std::{sync::Arc, time::Duration};

use schemas::KeyKind;
use stream::{EmbeddedLog, Log, Offsets, Record, Topic};
use tempfile::TempDir;
use tokio_util::sync::CancellationToken;

use crate::{Control, ControlError};

pub(crate) fn log() -> (TempDir, Arc<dyn Log>) {
    let dir = tempfile::tempdir().unwrap();
    let log = Arc::new(EmbeddedLog::open(&dir.path().join("log.sqlite")).unwrap());
    (dir, log)
}

pub(crate) async fn start(log: &Arc<dyn Log>) -> Arc<Control> {
    Control::start(log.clone(), None, CancellationToken::new()).await.unwrap()
}

#[tokio::test]
async fn a_second_process_folds_the_same_state() {
    let (_dir, log) = log();
    let first = start(&log).await;
    let project = first.create_project("test", " Shop ").await.unwrap();
    let extra =
        first.create_key("test", &project.id, KeyKind::Secret, Some("worker"), Default::default()).await.unwrap();
    first.disable_key("test", &extra.id).await.unwrap();

    let state = start(&log).await.state();
    assert_eq!(state.project(&project.id).unwrap().name, "Shop");
    assert_eq!(state.key_for(&project.publishable_key).unwrap().kind, KeyKind::Publishable);
    assert!(!state.key_for(&project.secret_key).unwrap().disabled);
    assert!(state.key_for(&extra.key).unwrap().disabled);
    assert!(state.key_for("fs_live_guess").is_none());
}

#[tokio::test]
async fn the_topic_never_holds_a_secret_key() {
    let (_dir, log) = log();
    let project = start(&log).await.create_project("test", "Shop").await.unwrap();
    let mut reader = log.read(Topic::Control, Offsets::from([(0, 0)])).await.unwrap();
    let entries = reader.poll(10, Duration::from_secs(5)).await.unwrap();
    let text: String = entries.iter().map(|entry| String::from_utf8_lossy(&entry.record.value)).collect();
    assert!(text.contains(&project.publishable_key));
    assert!(!text.contains(&project.secret_key[16..]));
}

#[tokio::test]
async fn processes_that_start_together_make_one_project() {
    let (_dir, log) = log();
    let (a, b) = (start(&log).await, start(&log).await);
    let (made_a, made_b) = tokio::join!(a.ensure_project("a"), b.ensure_project("b"));
    assert!(made_a.unwrap().is_some() != made_b.unwrap().is_some());
    assert_eq!(a.latest().await.unwrap().projects().len(), 1);
}

#[tokio::test]
async fn the_first_start_shows_keys_once_even_after_an_import_made_the_project() {
    let (_dir, log) = log();
    let control = start(&log).await;
    let id = control.ensure_project("import").await.unwrap().unwrap();
    assert_eq!(control.first_start("serve").await.unwrap().unwrap().id, id);
    assert!(control.first_start("serve").await.unwrap().is_none());
}

#[tokio::test]
async fn garbage_on_the_topic_is_passed_over() {
    let (_dir, log) = log();
    let garbage = Record { key: "x".into(), value: "garbage".into(), timestamp_ms: 0 };
    log.append(Topic::Control, vec![garbage]).await.unwrap();
    let control = start(&log).await;
    let project = control.create_project("test", "Shop").await.unwrap();
    assert!(control.state().project(&project.id).is_some());
}

#[tokio::test]
async fn bad_names_and_unknown_projects_are_refused() {
    let (_dir, log) = log();
    let control = start(&log).await;
    for name in ["", "  ", "a\u{1b}[2J", &"x".repeat(101)] {
        assert!(matches!(control.create_project("test", name).await, Err(ControlError::Invalid(_))), "{name:?}");
    }
    let key = control.create_key("test", "prj_none", KeyKind::Secret, None, Default::default()).await;
    assert!(matches!(key, Err(ControlError::NotFound(_))));
}

#[tokio::test]
async fn a_secret_is_shared_among_processes_and_opens_only_with_the_installations_key() {
    let (_dir, log) = log();
    let process = async |log: &Arc<dyn Log>, key| Control::start(log.clone(), key, CancellationToken::new()).await;
    let first = process(&log, Some("key")).await.unwrap();
    let secret = first.state().signing_secret().unwrap();
    assert_eq!(process(&log, Some("key")).await.unwrap().state().signing_secret().unwrap(), secret);
    for stranger in [Some("other"), None] {
        assert!(process(&log, stranger).await.err().unwrap().to_string().contains("--installation-key"));
    }
    first.set_secret("test", "turnstile", Some("x")).await.unwrap();
    assert_eq!(first.state().secret("turnstile").unwrap().as_deref(), Some("x"));
    first.set_secret("test", "turnstile", None).await.unwrap();
    assert_eq!(first.state().secret("turnstile").unwrap(), None);

    let (_dir, keyless) = self::log();
    assert!(start(&keyless).await.set_secret("test", "turnstile", Some("x")).await.is_err());
}
