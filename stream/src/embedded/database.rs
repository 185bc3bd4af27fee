//! The file's tables, and every statement on them.

use std::{path::Path, time::Duration};

use rusqlite::{Connection, OpenFlags, OptionalExtension, Result, params};

use super::row::Row;
use crate::{MAX_POLL_BYTES, Topic};

/// Covers the tables and the layout of a [`Row`].
const FORMAT: i32 = 1;
const APPLICATION_ID: i32 = i32::from_be_bytes(*b"FSlg");
const TRIM_ROWS: i64 = 2_000;
const TRIM_BYTES: i64 = 2 << 20;
const BUSY_WAIT: Duration = Duration::from_secs(5);

/// A topic's end is kept apart from its batches, so that offsets go on when every batch has expired.
const TABLES: &str = "
    CREATE TABLE batches (
        topic TEXT NOT NULL,
        first_offset INTEGER NOT NULL,
        end_offset INTEGER NOT NULL,
        newest_ms INTEGER NOT NULL,
        size INTEGER NOT NULL,
        block BLOB NOT NULL,
        UNIQUE (topic, end_offset)
    ) STRICT;
    CREATE TABLE topics (topic TEXT PRIMARY KEY, end_offset INTEGER NOT NULL) STRICT, WITHOUT ROWID;
    CREATE TABLE positions (
        topic TEXT NOT NULL,
        consumer_group TEXT NOT NULL,
        next_offset INTEGER NOT NULL,
        PRIMARY KEY (topic, consumer_group)
    ) STRICT, WITHOUT ROWID;";

pub fn open(path: &Path) -> Fallible<Connection> {
    let connection = Connection::open(path)?;
    connection.busy_timeout(BUSY_WAIT)?;
    let number = |sql| connection.query_row(sql, [], |row| row.get::<_, i32>(0));
    let is_new = number("SELECT count(*) FROM sqlite_schema")? == 0;
    if !is_new && number("PRAGMA application_id")? != APPLICATION_ID {
        return Err("it is another program's database; move it away or choose another data directory".into());
    }
    let format = number("PRAGMA user_version")?;
    if format > FORMAT {
        return Err(format!("it has format {format}, and this version reads up to {FORMAT}; upgrade FormShield").into());
    }
    // The page size and the vacuum mode can be chosen only while the file is empty.
    connection.execute_batch(
        "PRAGMA page_size = 8192; PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL;
         PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA secure_delete = FAST;",
    )?;
    if is_new {
        connection.execute_batch(&format!(
            "BEGIN; {TABLES} PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT}; COMMIT;"
        ))?;
    }
    Ok(connection)
}

pub fn open_for_reading(path: &Path) -> Result<Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = Connection::open_with_flags(path, flags)?;
    connection.busy_timeout(BUSY_WAIT)?;
    Ok(connection)
}

/// Does not wait for a reader outside this process, such as a backup: appends matter more.
pub fn empty_wal(connection: &Connection) -> Result<()> {
    connection.busy_timeout(Duration::ZERO)?;
    let result = connection.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |_| Ok(()));
    connection.busy_timeout(BUSY_WAIT).and(result)
}

pub fn start(connection: &Connection, topic: Topic) -> Result<Option<i64>> {
    let sql = "SELECT first_offset FROM batches WHERE topic = ? ORDER BY end_offset LIMIT 1";
    connection.prepare_cached(sql)?.query_row([topic.name()], |row| row.get(0)).optional()
}

pub fn end(connection: &Connection, topic: Topic) -> Result<i64> {
    let sql = "SELECT end_offset FROM topics WHERE topic = ?";
    Ok(connection.prepare_cached(sql)?.query_row([topic.name()], |row| row.get(0)).optional()?.unwrap_or(0))
}

pub fn set_end(connection: &Connection, topic: Topic, end: i64) -> Result<()> {
    connection.prepare_cached("REPLACE INTO topics VALUES (?, ?)")?.execute(params![topic.name(), end]).map(drop)
}

pub fn positions(connection: &Connection, topic: Topic) -> Result<Vec<(String, i64)>> {
    let sql = "SELECT consumer_group, next_offset FROM positions WHERE topic = ?";
    connection.prepare_cached(sql)?.query_map([topic.name()], |row| Ok((row.get(0)?, row.get(1)?)))?.collect()
}

pub fn set_position(connection: &Connection, topic: Topic, group: &str, offset: i64) -> Result<()> {
    let sql = "REPLACE INTO positions VALUES (?, ?, ?)";
    connection.prepare_cached(sql)?.execute(params![topic.name(), group, offset]).map(drop)
}

pub fn insert(connection: &Connection, topic: Topic, row: &Row) -> Result<()> {
    let values = params![topic.name(), row.first_offset, row.end_offset, row.newest_ms, row.size, row.block];
    connection.prepare_cached("INSERT INTO batches VALUES (?, ?, ?, ?, ?, ?)")?.execute(values).map(drop)
}

/// Deletes the topic's first rows, as far as they are older than `before_ms` and end by `limit`, and gives their pages
/// back to the file system. Does only as much as appends can wait for. Returns the number of records.
pub fn trim(connection: &mut Connection, topic: Topic, before_ms: i64, limit: i64) -> Result<u64> {
    let transaction = connection.transaction()?;
    let (mut records, mut bytes, mut end) = (0, 0, 0);
    let mut oldest = transaction.prepare_cached(
        "SELECT first_offset, end_offset, newest_ms, length(block) FROM batches
         WHERE topic = ? AND end_offset <= ? ORDER BY end_offset LIMIT ?",
    )?;
    let columns = |row: &rusqlite::Row| <(i64, i64, i64, i64)>::try_from(row);
    for row in oldest.query_map(params![topic.name(), limit, TRIM_ROWS], columns)? {
        let (first_offset, end_offset, newest_ms, length) = row?;
        if newest_ms >= before_ms || bytes >= TRIM_BYTES {
            break;
        }
        (records, bytes, end) = (records + end_offset.abs_diff(first_offset), bytes + length, end_offset);
    }
    drop(oldest);
    if records > 0 {
        transaction.execute("DELETE FROM batches WHERE topic = ? AND end_offset <= ?", params![topic.name(), end])?;
        // It frees one page for each row that is read from it.
        transaction.prepare("PRAGMA incremental_vacuum")?.query_map([], |_| Ok(()))?.collect::<Result<()>>()?;
    }
    transaction.commit().map(|()| records)
}

/// The rows that one poll needs: those that hold `count` records at or after `from`, or fewer if they are large.
pub fn rows(connection: &Connection, topic: Topic, from: i64, count: usize) -> Result<Vec<Row>> {
    let mut statement = connection.prepare_cached(
        "SELECT first_offset, end_offset, newest_ms, size, block FROM batches
         WHERE topic = ? AND end_offset > ? ORDER BY end_offset",
    )?;
    let mut found = statement.query(params![topic.name(), from])?;
    let (mut rows, mut records, mut bytes) = (Vec::new(), 0, 0);
    while records < count
        && bytes < MAX_POLL_BYTES
        && let Some(row) = found.next()?
    {
        let row = Row {
            first_offset: row.get(0)?,
            end_offset: row.get(1)?,
            newest_ms: row.get(2)?,
            size: row.get(3)?,
            block: row.get(4)?,
        };
        records += usize::try_from(row.end_offset - row.first_offset.max(from)).unwrap_or(0);
        bytes += row.size as usize;
        rows.push(row);
    }
    Ok(rows)
}

pub(super) type Fallible<T> = Result<T, Box<dyn std::error::Error>>;
