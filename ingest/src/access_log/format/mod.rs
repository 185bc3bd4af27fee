//! Reads one line. The format is told line by line, so a log whose format changed midway still reads.

mod clf;
mod entry;
mod escapes;
mod fields;
mod json;
mod json_scan;
mod time;

use super::input::Line;

pub use entry::{Cause, Entry, Format};
pub use escapes::lenient_utf8;
pub use fields::hostname;

#[derive(Default)]
pub struct Parser {
    /// Of the last whole line. A combined line cut after its size is a valid common line, but for its neighbours.
    previous: Option<Format>,
}

impl Parser {
    pub fn parse(&mut self, line: &Line) -> Result<Entry, Cause> {
        let mut entry = if line.text.starts_with('{') {
            json::parse(&line.text)?
        } else {
            clf::parse(&line.text, line.terminated, self.previous == Some(Format::Combined))?
        };
        entry.cut |= line.overlong;
        if entry.hostname.is_none() {
            entry.hostname = fields::hostname_of_target(&entry.target);
        }
        if !entry.cut {
            self.previous = Some(entry.format);
        }
        Ok(entry)
    }
}
