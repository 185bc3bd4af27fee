//! Reads a web server's access log as hits, in constant memory.
//!
//! `input` turns a file or a pipe into lines, `format` reads a line, and `chain` gives it an id that is the same
//! each time the log is imported.

mod chain;
mod error;
mod format;
mod input;
mod stats;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use chain::Chain;
use format::Parser;
use input::{Event, Feed, Line, Lines};
use schemas::{DEFAULT_ACTION, Hit, HitKind, LogLine, Source, text, time::now_ms};

use self::format::Entry;

pub use error::ImportError;
pub use input::Input;
pub use stats::{Progress, Stats, UnreadableLine};

/// How long a batch waits for more input.
const BATCH_WAIT: Duration = Duration::from_millis(200);
/// An input that opens with this many unreadable lines is no access log.
const MAX_LEADING_JUNK: u64 = 10_000;

#[derive(Debug, Clone, Default)]
pub struct Options {
    pub project_id: String,
    /// For lines that name no host.
    pub hostname: Option<String>,
    /// Wait at the end of the file for more, through rotations. Pipes and gzip files end all the same.
    pub follow: bool,
}

pub struct AccessLog {
    name: String,
    feed: Feed,
    lines: Lines,
    importer: Importer,
    /// Set once the input has stopped; takes effect when the lines before it have been handed out.
    stop: Option<Stop>,
}

enum Stop {
    Rotated,
    Ended,
    Failed(ImportError),
}

impl AccessLog {
    /// Opens the input. What it holds is judged by [`Self::next_batch`].
    pub fn open(input: Input, options: Options) -> Result<Self, ImportError> {
        let name = match &input {
            Input::File(path) => text::printable(&path.to_string_lossy()),
            Input::Stdin => "standard input".to_owned(),
        };
        let feed = Feed::open(input, &name, options.follow)?;
        Ok(Self { name, feed, lines: Lines::default(), importer: Importer::new(options), stop: None })
    }

    /// Up to `max` hits, or `None` at the end. Blocks for about 200 ms at most, so a batch may be empty.
    /// An error comes after every hit before it, and ends the log.
    pub fn next_batch(&mut self, max: usize) -> Result<Option<Vec<Hit>>, ImportError> {
        let deadline = Instant::now() + BATCH_WAIT;
        let mut hits = Vec::new();
        let mut received_at = now_ms();
        while hits.len() < max.max(1) {
            if self.importer.stats.hits == 0 && self.importer.stats.unreadable >= MAX_LEADING_JUNK {
                return self.finish();
            }
            if let Some(line) = self.lines.next(self.stop.is_some()) {
                hits.extend(self.importer.read(&line, received_at));
                continue;
            }
            match self.stop {
                Some(Stop::Rotated) => {
                    self.importer.restart();
                    self.lines = Lines::default();
                    self.stop = None;
                }
                Some(_) if hits.is_empty() => return self.finish(),
                Some(_) => break,
                None => match self.feed.next(deadline) {
                    Some(Event::Text(bytes)) => {
                        self.lines.push(bytes);
                        received_at = now_ms();
                    }
                    Some(Event::Rotated) => self.stop = Some(Stop::Rotated),
                    Some(Event::Ended) => self.stop = Some(Stop::Ended),
                    Some(Event::Failed(error)) => self.stop = Some(Stop::Failed(error)),
                    None => break,
                },
            }
        }
        Ok(Some(hits))
    }

    pub fn progress(&self) -> Progress {
        self.feed.progress()
    }

    pub fn stats(&self) -> &Stats {
        &self.importer.stats
    }

    fn finish(&mut self) -> Result<Option<Vec<Hit>>, ImportError> {
        self.lines = Lines::default();
        let first_junk = self.importer.first_junk.take().filter(|_| self.importer.stats.hits == 0);
        match (self.stop.replace(Stop::Ended), first_junk) {
            (Some(Stop::Failed(error)), _) => Err(error),
            (_, Some((line, text))) => Err(ImportError::not_a_log(&self.name, line, &text)),
            _ => Ok(None),
        }
    }
}

/// Turns lines into hits and keeps count.
struct Importer {
    project_id: String,
    hostname: String,
    parser: Parser,
    chain: Chain,
    stats: Stats,
    /// The first unreadable line, with why it is, to explain a refusal.
    first_junk: Option<(UnreadableLine, String)>,
}

impl Importer {
    fn new(options: Options) -> Self {
        Self {
            chain: Chain::new(&options.project_id),
            project_id: options.project_id,
            hostname: options.hostname.as_deref().and_then(format::hostname).unwrap_or_default(),
            parser: Parser::default(),
            stats: Stats::default(),
            first_junk: None,
        }
    }

    fn restart(&mut self) {
        self.chain = Chain::new(&self.project_id);
    }

    fn read(&mut self, line: &Line, received_at: i64) -> Option<Hit> {
        self.stats.lines += 1;
        if line.text.is_empty() {
            self.stats.blank += 1;
            return None;
        }
        match self.parser.parse(line) {
            Ok(entry) => {
                let opens_log = self.chain.import_id().is_empty();
                let id = self.chain.hit(&line.text, entry.identity);
                if opens_log {
                    self.stats.add_import(self.chain.import_id());
                }
                self.stats.add_hit(line.number, entry.format, entry.cut);
                Some(self.hit(id, entry, line.number, received_at))
            }
            Err(cause) => {
                self.chain.skip(&line.text);
                if self.stats.unreadable == 0 {
                    self.first_junk =
                        Some((UnreadableLine::new(line.number, cause, &line.text), line.text.to_string()));
                }
                self.stats.add_unreadable(line.number, cause, &line.text);
                None
            }
        }
    }

    fn hit(&self, id: String, entry: Entry, number: u64, received_at: i64) -> Hit {
        Hit {
            id,
            project_id: self.project_id.clone(),
            source: Source::Import,
            kind: if entry.method.as_deref() == Some("POST") { HitKind::FormSubmit } else { HitKind::PageView },
            occurred_at: entry.time,
            received_at,
            trusted: true,
            action: DEFAULT_ACTION.to_owned(),
            ip: entry.ip,
            user_agent: entry.user_agent,
            hostname: entry.hostname.unwrap_or_else(|| self.hostname.clone()),
            path: crate::redact::url(entry.target),
            referrer: crate::redact::url(entry.referrer),
            method: entry.method,
            status: entry.status,
            log_line: Some(LogLine {
                import_id: self.chain.import_id().to_owned(),
                number: number.cast_signed(),
                cut: entry.cut,
            }),
            ..Hit::default()
        }
    }
}
