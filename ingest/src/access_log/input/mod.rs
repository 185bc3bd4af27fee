//! Reads a file or a pipe on a thread of its own, so that a silent input never blocks the caller.

mod decode;
mod lines;
mod tail;

use std::{
    cell::Cell,
    fs::File,
    io::{self, Read},
    path::PathBuf,
    sync::{
        Arc,
        mpsc::{self, Receiver, RecvTimeoutError, SyncSender},
    },
    thread,
    time::Instant,
};

use tail::Tail;

use super::{ImportError, Progress};

pub use lines::{Line, Lines};

const QUEUED_CHUNKS: usize = 8;

pub enum Event {
    /// Unpacked, and no longer UTF-16, but not checked to be UTF-8.
    Text(Vec<u8>),
    /// What follows is another file.
    Rotated,
    Ended,
    Failed(ImportError),
}

pub struct Feed {
    name: String,
    events: Receiver<(Event, u64)>,
    progress: Progress,
    /// A thread that waits for a file to grow leaves when this is dropped.
    _wanted: Arc<()>,
}

enum Origin {
    Once(Box<dyn Read + Send>),
    Followed(Tail),
}

impl Feed {
    pub fn open(input: Input, name: &str, follow: bool) -> Result<Self, ImportError> {
        let failed = |cause| ImportError::io(name, cause);
        let wanted = Arc::new(());
        let (origin, bytes_total) = match input {
            Input::Stdin => (Origin::Once(Box::new(io::stdin())), None),
            Input::File(path) => {
                let file = File::open(&path).map_err(failed)?;
                let metadata = file.metadata().map_err(failed)?;
                if metadata.is_dir() {
                    return Err(ImportError::Directory { name: name.to_owned() });
                }
                let size = metadata.is_file().then_some(metadata.len());
                if follow && metadata.is_file() && !decode::is_gzip_file(&file) {
                    (Origin::Followed(Tail::new(path, file, Arc::downgrade(&wanted))), size)
                } else {
                    (Origin::Once(Box::new(file)), size)
                }
            }
        };
        let (sender, events) = mpsc::sync_channel(QUEUED_CHUNKS);
        let thread_name = name.to_owned();
        let reader = thread::Builder::new().name("access-log".to_owned());
        reader.spawn(move || pump(origin, &thread_name, &sender)).map_err(failed)?;
        Ok(Self { name: name.to_owned(), events, progress: Progress { bytes_read: 0, bytes_total }, _wanted: wanted })
    }

    /// `None` once the deadline has passed.
    pub fn next(&mut self, deadline: Instant) -> Option<Event> {
        match self.events.recv_timeout(deadline.checked_duration_since(Instant::now())?) {
            Ok((event, bytes_read)) => {
                let total = self.progress.bytes_total;
                let bytes_total = total.map(|n| if matches!(event, Event::Rotated) { 0 } else { n.max(bytes_read) });
                self.progress = Progress { bytes_read, bytes_total };
                Some(event)
            }
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => {
                Some(Event::Failed(ImportError::io(&self.name, io::Error::other("the reading thread stopped"))))
            }
        }
    }

    pub fn progress(&self) -> Progress {
        self.progress
    }
}

fn pump(mut origin: Origin, name: &str, events: &SyncSender<(Event, u64)>) {
    loop {
        let count = Cell::new(0);
        let inner: &mut dyn Read = match &mut origin {
            Origin::Once(reader) => reader,
            Origin::Followed(tail) => tail,
        };
        let send = |text| events.send((Event::Text(text), count.get())).is_ok();
        let last = match (decode::read_text(Counted { inner, count: &count }, name, send), &mut origin) {
            (Err(error), _) => Event::Failed(error),
            (Ok(()), Origin::Once(_)) => Event::Ended,
            (Ok(()), Origin::Followed(tail)) => {
                tail.start_over();
                if events.send((Event::Rotated, 0)).is_ok() {
                    continue;
                }
                return;
            }
        };
        // Nobody is left to tell if this fails.
        let _ = events.send((last, count.get()));
        return;
    }
}

struct Counted<'a> {
    inner: &'a mut dyn Read,
    count: &'a Cell<u64>,
}

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.inner.read(buffer)?;
        self.count.set(self.count.get() + read as u64);
        Ok(read)
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Input {
    File(PathBuf),
    Stdin,
}
