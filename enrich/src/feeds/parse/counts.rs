//! Counts the good and the bad entries of a copy, and decides whether it is usable.

use schemas::text::{clip, printable};

use crate::feeds::error::CopyError;

/// Opens the note on a copy that is in use without some of its entries.
pub const SKIPPED: &str = "in use, but skipped";

/// Counts the entries of a copy, good and bad.
#[derive(Default)]
pub(super) struct EntryCounts {
    pub(super) entries: usize,
    pub(super) unreadable: usize,
    /// Lines of words above the first entry: titles and column names.
    pub(super) headings: usize,
    pub(super) first_unreadable: Option<String>,
}

impl EntryCounts {
    pub(super) fn count(&mut self, readable: bool, line: Option<usize>, text: &str) {
        if readable {
            self.entries += 1;
            return;
        }
        // A heading is only worth showing if nothing readable follows it.
        if self.entries == 0 && line.is_some() && !text.starts_with(|c: char| c.is_ascii_digit()) {
            self.headings += 1;
            if self.headings > 1 {
                return;
            }
        } else {
            self.unreadable += 1;
            if self.unreadable > 1 {
                return;
            }
        }
        let place = line.map_or_else(|| "an entry".to_owned(), |line| format!("line {line}"));
        self.first_unreadable = Some(format!("{place} is `{}`", printable(clip(text, 60))));
    }

    /// A few bad entries are skipped with a note. Many mean that this is some other file.
    pub(super) fn verdict(self, expected: &'static str) -> Result<Option<String>, CopyError> {
        const FEW: usize = 5;
        match self.first_unreadable {
            None if self.entries == 0 => Err(CopyError::Empty),
            Some(first)
                if self.entries <= self.unreadable || self.unreadable + self.headings > FEW + self.entries / 10 =>
            {
                Err(CopyError::WrongFormat { expected, first })
            }
            Some(first) if self.unreadable > 0 => {
                Ok(Some(format!("{SKIPPED} {} unreadable: {first}", self.unreadable)))
            }
            _ => Ok(None),
        }
    }
}
