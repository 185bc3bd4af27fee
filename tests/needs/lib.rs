//! Finds what tests need from outside the repository: the public data sets and a Kafka broker.
//!
//! A test that lacks one says so and passes. Where `CI` is set, as under `.ci/run`, it fails.

use std::{
    env,
    io::{self, Write},
    path::{Path, PathBuf},
    thread,
};

/// A file or a folder of `../shared`, such as `data/email`.
pub fn shared(path: &str) -> Option<PathBuf> {
    let found = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared").join(path);
    required(Some(found).filter(|found| found.exists()), &format!("../shared/{path} is absent"))
}

/// The address of the broker that `scripts/kafka run` has started.
pub fn kafka() -> Option<String> {
    required(env::var("TEST_KAFKA").ok(), "TEST_KAFKA is not set; `scripts/kafka run` starts a broker")
}

/// Not through `eprintln!`, whose output a passing test hides.
pub fn skip(why: &str) {
    writeln!(io::stderr(), "SKIPPED {}: {why}", thread::current().name().unwrap_or_default()).ok();
}

fn required<T>(found: Option<T>, why_not: &str) -> Option<T> {
    if found.is_none() {
        assert!(env::var_os("CI").is_none_or(|value| value.is_empty()), "{why_not}, and CI needs it");
        skip(why_not);
    }
    found
}
