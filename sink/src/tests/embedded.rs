use std::{
    fs,
    net::TcpListener,
    os::unix::fs::PermissionsExt,
    path::Path,
    process::{Command, Stdio},
};

use super::*;
use crate::{
    embedded::{EmbeddedOptions, EmbeddedServer, error::EmbeddedError},
    testing::{TestServer, options},
};

/// The engine notes its process id in its data directory.
fn server_pid(dir: &Path) -> String {
    let status = fs::read_to_string(dir.join("data/status")).unwrap();
    status.lines().find_map(|line| line.strip_prefix("PID: ")).unwrap().to_owned()
}

fn signal(name: &str, pid: &str) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {pid}")]).status().unwrap().success());
}

/// The test binary as the engine's host, with `script` run by a shell before it.
fn hosted_after(script: &str, dir: &Path) -> EmbeddedOptions {
    let usual = options(dir);
    let shell = ["-c".into(), format!("{script}; exec \"$0\" \"$@\"").into(), std::env::current_exe().unwrap().into()];
    let host_args = shell.into_iter().chain(usual.host_args.clone()).collect();
    EmbeddedOptions { host_program: Some("/bin/sh".into()), host_args, ..usual }
}

#[tokio::test]
async fn a_server_that_answers_long_before_its_boot_query_runs_stays_up() {
    let dir = tempfile::tempdir().unwrap();
    let dawdle = r#"FORMSHIELD_RUN_ENGINE=$(printf %s "$FORMSHIELD_RUN_ENGINE" |
        sed 's/]}$/,"--query=SYSTEM START LISTEN HTTP; SELECT sleep(2) FORMAT Null"]}/')"#;
    let server = EmbeddedServer::start(hosted_after(dawdle, dir.path())).await.unwrap();
    let store = server.store();
    let boot = store.inner().server.query("SELECT count() FROM system.processes WHERE query LIKE '%file(''/dev/%'");
    assert_eq!(boot.fetch_one::<u64>().await.unwrap(), 1);
}

#[tokio::test]
async fn a_port_that_was_taken_for_a_moment_is_tried_again() {
    let dir = tempfile::tempdir().unwrap();
    let fail_twice = "echo >>../tries; [ $(wc -l <../tries) -gt 2 ] || { echo 'Address already in use' >&2; exit; }";
    let server = EmbeddedServer::start(hosted_after(fail_twice, dir.path())).await.unwrap();
    server.store().ping().await.unwrap();
}

#[tokio::test]
async fn a_frozen_server_is_told_from_a_slow_query() {
    let (frozen, alive) = tokio::join!(TestServer::start(), TestServer::start());
    let pid = server_pid(frozen.dir.path());
    signal("STOP", &pid);
    let slow = "SELECT count() FROM numbers(15) WHERE NOT sleepEachRow(1) SETTINGS max_block_size = 1";
    let (typed, raw, slow_typed, slow_raw) = tokio::join!(
        frozen.store.row::<u64>(frozen.store.sql("SELECT count() FROM observations")),
        try_ask(&frozen.store, "SELECT 1"),
        alive.store.row::<u64>(alive.store.sql(slow)),
        try_ask(&alive.store, slow),
    );
    signal("CONT", &pid);
    for error in [typed.unwrap_err(), raw.unwrap_err()] {
        assert_eq!(error.to_string(), "ClickHouse is unavailable: it has stopped answering");
    }
    assert_eq!((slow_typed.unwrap(), slow_raw.unwrap().as_str()), (15, "15"));
    assert_eq!(count(&frozen.store).await, "0");
}

#[tokio::test]
async fn data_passwords_and_a_free_port_outlast_a_restart() {
    let parent = tempfile::tempdir().unwrap();
    let dir = parent.path().join("a <dir> & 'its' name é");
    let first = EmbeddedServer::start(options(&dir)).await.unwrap();
    let analyst = first.analyst();
    put(&first.store(), &[scored("a")]).await;
    first.stop().await;
    assert!(!dir.join("data/status").exists(), "the engine removes this file when it shuts down cleanly");
    for (name, mode) in [(".", 0o700), ("access.json", 0o600), ("users.xml", 0o600)] {
        assert_eq!(fs::metadata(dir.join(name)).unwrap().permissions().mode() & 0o777, mode, "{name}");
    }

    let second = EmbeddedServer::start(options(&dir)).await.unwrap();
    assert_eq!(second.analyst(), analyst);
    second.stop().await;

    let _taken = TcpListener::bind(analyst.url.trim_start_matches("http://")).unwrap();
    let third = EmbeddedServer::start(options(&dir)).await.unwrap();
    assert_ne!(third.analyst().url, analyst.url);
    assert_eq!(third.analyst().password, analyst.password);
    assert_eq!(count(&third.store()).await, "1");
}

#[tokio::test]
async fn a_killed_server_comes_back_with_its_rows() {
    let test = TestServer::start().await;
    put(&test.store, &[scored("a")]).await;
    let pid = server_pid(test.dir.path());
    signal("KILL", &pid);
    eventually(async || test.store.ping().await.is_ok()).await;
    assert_ne!(server_pid(test.dir.path()), pid);
    assert_eq!(count(&test.store).await, "1");
}

/// Runs itself again as the parent that is killed.
#[tokio::test]
async fn a_restart_straight_after_the_parent_is_killed_finds_its_rows() {
    const DOOMED: &str = "DOOMED_PARENT_DIR";
    if let Some(dir) = std::env::var_os(DOOMED) {
        let server = EmbeddedServer::start(options(dir.as_ref())).await.unwrap();
        put(&server.store(), &[scored("a")]).await;
        fs::write(Path::new(&dir).join("stored"), "").unwrap();
        return eventually(async || false).await;
    }
    let dir = tempfile::tempdir().unwrap();
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.arg("straight_after_the_parent_is_killed").env(DOOMED, dir.path()).stdout(Stdio::null());
    let mut parent = command.spawn().unwrap();
    eventually(async || dir.path().join("stored").exists()).await;
    parent.kill().unwrap();
    let server = EmbeddedServer::start(options(dir.path())).await.unwrap();
    assert_eq!(count(&server.store()).await, "1");
    parent.wait().unwrap();
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn the_server_leads_its_own_process_group_and_listens_on_one_address() {
    let test = TestServer::start().await;
    let pid = server_pid(test.dir.path());
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).unwrap();
    assert_eq!(stat.rsplit_once(") ").unwrap().1.split(' ').nth(2), Some(pid.as_str()));
    // This bind would fail if the server had taken the port on every address.
    TcpListener::bind(test.server.writer().url.replace("http://127.0.0.1", "127.0.0.2")).unwrap();
}

#[tokio::test]
async fn a_query_over_the_memory_limit_fails_alone() {
    let dir = tempfile::tempdir().unwrap();
    let server = EmbeddedServer::start(EmbeddedOptions { memory_limit: 1 << 30, ..options(dir.path()) }).await.unwrap();
    let greedy = "SELECT length(groupArray(number)) FROM numbers(100000000)";
    assert_eq!(refusal(&server.store(), greedy).await, "MEMORY_LIMIT_EXCEEDED");
    put(&server.store(), &[scored("a")]).await;
    assert_eq!(count(&server.store()).await, "1");
}

#[tokio::test]
async fn a_start_that_cannot_work_says_why() {
    let test = TestServer::start().await;
    let failure = async |options| EmbeddedServer::start(options).await.err().unwrap();
    assert!(matches!(failure(options(test.dir.path())).await, EmbeddedError::InUse(_)));
    test.store.ping().await.unwrap();

    let dir = tempfile::tempdir().unwrap();
    let file = dir.path().join("plain-file");
    fs::write(&file, "not a library").unwrap();
    let with_library = |library| EmbeddedOptions { library: Some(library), ..options(dir.path()) };
    for (options, cause) in [
        (options(&file.join("below")), "plain-file/below"),
        (with_library(dir.path().join("absent.so")), "absent.so"),
        (with_library(file.clone()), "plain-file"),
    ] {
        let message = failure(options).await.to_string();
        assert!(message.contains(cause), "{message}");
    }
}
