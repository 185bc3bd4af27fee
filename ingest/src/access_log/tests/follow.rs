//! Inputs that are still being written.

use std::{fs::File, io, os::fd::AsRawFd, path::PathBuf};

use tempfile::TempDir;

use super::*;

struct Followed {
    log: AccessLog,
    path: PathBuf,
    _directory: TempDir,
}

fn follow(content: &str) -> Followed {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("access.log");
    fs::write(&path, content).unwrap();
    let log = AccessLog::open(Input::File(path.clone()), Options { follow: true, ..options() }).unwrap();
    Followed { log, path, _directory: directory }
}

fn append(path: &Path, content: &str) {
    File::options().append(true).open(path).unwrap().write_all(content.as_bytes()).unwrap();
}

#[track_caller]
fn expect(log: &mut AccessLog, paths: &[&str]) -> Vec<Hit> {
    let mut hits = Vec::new();
    for _ in 0..300 {
        hits.extend(log.next_batch(100).unwrap().unwrap());
        if hits.len() >= paths.len() {
            break;
        }
    }
    assert_eq!(hits.iter().map(|hit| hit.path.as_str()).collect::<Vec<_>>(), paths);
    hits
}

#[test]
fn a_half_written_line_waits_for_its_rest() {
    let last = line("/b");
    let (start, rest) = last.split_at(last.len() - 20);
    let mut file = follow(&format!("{}{start}", line("/a")));
    expect(&mut file.log, &["/a"]);
    expect(&mut file.log, &[]);
    append(&file.path, rest);
    assert_eq!(expect(&mut file.log, &["/b"])[0].user_agent.as_deref(), Some(AGENT));
    assert_eq!(file.log.stats().cut, 0);
}

#[test]
fn a_renamed_file_is_read_to_its_end_and_then_the_new_one() {
    let mut file = follow(&line("/a"));
    expect(&mut file.log, &["/a"]);
    let old = file.path.with_extension("log.1");
    fs::rename(&file.path, &old).unwrap();
    expect(&mut file.log, &[]);
    append(&old, &line("/late"));
    fs::write(&file.path, line("/new")).unwrap();
    let hits = expect(&mut file.log, &["/late", "/new"]);
    // Importing either file afterwards adds nothing.
    assert_eq!(hits[0].id, read_file(&old, options()).ids()[1]);
    assert_eq!(hits[1].id, read_file(&file.path, options()).ids()[0]);
    assert_eq!(file.log.stats().import_ids.len(), 2);
}

#[test]
fn a_truncated_file_is_read_from_its_start_even_once_it_has_grown_back() {
    let mut file = follow(&lines(&["/a", "/b"]));
    expect(&mut file.log, &["/a", "/b"]);
    fs::write(&file.path, lines(&["/c", "/d", "/e"])).unwrap();
    expect(&mut file.log, &["/c", "/d", "/e"]);
    fs::write(&file.path, line("/f")).unwrap();
    assert_eq!(expect(&mut file.log, &["/f"])[0].log_line.as_ref().unwrap().number, 1);
}

#[test]
fn an_empty_file_is_followed_and_a_gzip_file_ends() {
    let mut file = follow("");
    expect(&mut file.log, &[]);
    append(&file.path, &line("/a"));
    expect(&mut file.log, &["/a"]);
    assert_eq!(read_with(gzip(line("/a")), Options { follow: true, ..options() }).paths(), ["/a"]);
}

#[test]
fn a_silent_pipe_holds_back_no_hit() {
    let (reader, mut writer) = io::pipe().unwrap();
    let mut log = AccessLog::open(Input::File(format!("/dev/fd/{}", reader.as_raw_fd()).into()), options()).unwrap();
    expect(&mut log, &[]);
    writer.write_all(line("/a").as_bytes()).unwrap();
    expect(&mut log, &["/a"]);
    assert_eq!(log.progress().bytes_total, None);
}
