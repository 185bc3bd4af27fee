//! The example log, and a real site's.

use std::{collections::HashSet, path::PathBuf};

use super::*;

fn from_root(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

#[test]
fn the_example_log_reads_cleanly() {
    let stats = read_file(&from_root("examples/access.log"), options()).stats;
    assert_eq!((stats.format.as_str(), stats.hits, stats.cut, stats.unreadable), ("combined", 60, 0, 0));
}

#[test]
fn a_real_log_gives_a_hit_for_each_line() {
    let Some(path) = test_needs::shared("data/access-logs/elastic-apache.log") else { return };
    let read = read_file(&path, options());
    assert_eq!((read.stats.hits, read.stats.unreadable, &read.stats.first_cut), (10_000, 0, &vec![8_899]));
    assert_eq!(HashSet::<&str>::from_iter(read.ids()).len(), 10_000);
    assert_eq!(read.hits.iter().filter_map(|hit| hit.ip).collect::<HashSet<_>>().len(), 1_753);
    assert!(read.hits.iter().all(|hit| schemas::time::rfc3339(hit.occurred_at).starts_with("2015-05-")));
    let cut = &read.hits[8_898];
    assert_eq!(ip(cut), "46.118.127.106");
    assert!(cut.user_agent.as_ref().unwrap().contains("Googlebot/2.1"));
}
