//! Results on stdout, notes and progress on stderr.

use std::{
    fmt::Display,
    io::{self, Write},
};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use schemas::{
    text::{clip, printable},
    time::{DAY_MS, HOUR_MS, MINUTE_MS, now_ms},
};
use serde::Serialize;

use crate::settings::Settings;

const MAX_CELL_BYTES: usize = 160;

impl Settings {
    /// Prints `value` under `--json`, else what `text` makes of it.
    pub fn print<T: Serialize>(&self, value: &T, text: impl FnOnce(&T) -> String) -> Result<()> {
        let text = if self.flags.json { serde_json::to_string_pretty(value)? } else { printable_lines(&text(value)) };
        Ok(writeln!(io::stdout(), "{}", text.trim_end())?)
    }

    /// A command for the user to copy, which works on the same data as this one.
    pub fn command(&self, arguments: &str) -> String {
        let program = std::env::args().next().unwrap_or_else(|| "formshield".to_owned());
        match self.flags.data_dir.to_string_lossy() {
            dir if dir == "./formshield-data" => format!("{program} {arguments}"),
            dir => format!("{program} {arguments} --data-dir '{}'", dir.replace('\'', r"'\''")),
        }
    }
}

/// A closed stderr is no reason to stop.
pub fn note(text: impl Display) {
    writeln!(io::stderr(), "{text}").ok();
}

pub fn printable_lines(text: &str) -> String {
    text.lines().map(printable).collect::<Vec<_>>().join("\n")
}

/// Hidden unless stderr is a terminal.
pub fn progress_bar(label: &str, length: Option<u64>) -> ProgressBar {
    let template = if length.is_some() { "{prefix} [{bar:30}] {percent}% {msg}" } else { "{prefix} {spinner} {msg}" };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = length.map_or_else(ProgressBar::new_spinner, ProgressBar::new);
    bar.with_style(style.progress_chars("=> "))
        .with_prefix(printable(label))
        .with_finish(indicatif::ProgressFinish::AndClear)
}

/// `1234567` as `1,234,567`.
pub fn number(count: u64) -> String {
    indicatif::HumanCount(count).to_string()
}

/// `1 hit`, `2 hits`.
pub fn counted(count: u64, noun: &str) -> String {
    let ending = match count {
        1 => "",
        _ if noun.ends_with('s') => "es",
        _ => "s",
    };
    format!("{} {noun}{ending}", number(count))
}

pub fn percent(part: u64, whole: u64) -> String {
    format!("{:.1}%", 100.0 * part as f64 / whole.max(1) as f64)
}

/// `2015-05-17 10:05`, in UTC.
pub fn minute(ms: i64) -> String {
    jiff::Timestamp::from_millisecond(ms).map_or_else(|_| ms.to_string(), |time| time.strftime("%F %R").to_string())
}

pub fn age(ms: i64) -> String {
    let elapsed = (now_ms() - ms).max(0);
    let units = [(DAY_MS, "day"), (HOUR_MS, "hour")];
    let (unit, name) = units.into_iter().find(|(unit, _)| elapsed >= *unit).unwrap_or((MINUTE_MS, "minute"));
    counted((elapsed / unit).unsigned_abs(), name)
}

/// Columns under `header`, indented. A column whose name starts with `>` is set to the right.
pub fn table<const N: usize>(header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let cells = rows.into_iter().map(|row| row.map(|cell| printable(clip(&cell, MAX_CELL_BYTES))));
    let rows: Vec<[String; N]> =
        [header.map(|name| name.trim_start_matches('>').to_owned())].into_iter().chain(cells).collect();
    let widths: [usize; N] = std::array::from_fn(|i| rows.iter().map(|row| row[i].chars().count()).max().unwrap_or(0));
    let line = |row: &[String; N]| {
        let cells = row.iter().zip(widths).zip(header).map(|((cell, width), name)| match name.starts_with('>') {
            true => format!("  {cell:>width$}"),
            false => format!("  {cell:<width$}"),
        });
        format!("{}\n", cells.collect::<String>().trim_end())
    };
    rows.iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_lines_up_and_shows_escapes_as_text() {
        let rows = [["a\u{1b}[2J".to_owned(), "7".to_owned()], ["é".to_owned(), "1,000".to_owned()]];
        assert_eq!(table(["Bot", ">Hits"], rows), "  Bot          Hits\n  a\\u{1b}[2J      7\n  é           1,000\n");
    }
}
