//! Reads the times that servers log, whatever the locale and zone of this machine. A time with no zone is UTC.

use std::ops::Range;

use jiff::{civil::DateTime, tz::Offset};

use super::entry::Cause;

/// From the start of 1990 to the end of 2100.
const PLAUSIBLE_MS: Range<i64> = 631_152_000_000..4_133_980_800_000;
const MONTHS: [&[u8; 3]; 12] =
    [b"jan", b"feb", b"mar", b"apr", b"may", b"jun", b"jul", b"aug", b"sep", b"oct", b"nov", b"dec"];

/// Milliseconds since the epoch.
pub fn parse(text: &str) -> Result<i64, Cause> {
    let ms = calendar(&mut Cursor(text.as_bytes())).or_else(|| epoch(text)).ok_or(Cause::BadTime)?;
    if PLAUSIBLE_MS.contains(&ms) { Ok(ms) } else { Err(Cause::TimeOutOfRange) }
}

/// `21/Dec/2026:08:00:00 +0100`, `2026-12-21T08:00:00.250Z` and `2026/12/21 08:00:00`.
fn calendar(text: &mut Cursor) -> Option<i64> {
    let (year, month, day) = if text.0.get(..4)?.iter().all(u8::is_ascii_digit) {
        (text.number(4)?, text.skip(b"-/")?.number(2)?, text.skip(b"-/")?.number(2)?)
    } else {
        let day = text.number(2).or_else(|| text.number(1))?;
        let month = text.skip(b"/-")?.month()?;
        (text.skip(b"/-")?.number(4)?, month, day)
    };
    let hour = text.skip(b":Tt ")?.number(2)?;
    let minute = text.skip(b":")?.number(2)?;
    let second = text.skip(b":")?.number(2)?;
    let ms = text.skip(b".,").map_or(0, |text| text.fraction() / 1_000_000);
    let offset = text.zone()?;
    let second = if second == 60 { 59 } else { second };
    let civil = DateTime::new(year as i16, month as i8, day as i8, hour as i8, minute as i8, second as i8, 0).ok()?;
    Some(Offset::from_seconds(offset).ok()?.to_timestamp(civil).ok()?.as_millisecond() + ms)
}

/// Seconds, milliseconds, microseconds or nanoseconds. Between 1990 and 2100 their sizes do not overlap.
fn epoch(text: &str) -> Option<i64> {
    if text.contains(['e', 'E']) {
        return epoch(&format!("{:.3}", text.parse::<f64>().ok()?));
    }
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let whole: i64 = whole.parse().ok()?;
    let mut fraction = Cursor(fraction.as_bytes());
    let ms = fraction.fraction() / 1_000_000;
    fraction.0.is_empty().then(|| match whole {
        ..0 => 0,
        0..100_000_000_000 => whole * 1_000 + ms,
        100_000_000_000..100_000_000_000_000 => whole,
        100_000_000_000_000..100_000_000_000_000_000 => whole / 1_000,
        _ => whole / 1_000_000,
    })
}

struct Cursor<'a>(&'a [u8]);

impl Cursor<'_> {
    fn skip(&mut self, any_of: &[u8]) -> Option<&mut Self> {
        self.0 = self.0.split_first().filter(|(byte, _)| any_of.iter().any(|other| other == *byte))?.1;
        Some(self)
    }

    fn number(&mut self, width: usize) -> Option<i32> {
        let (digits, rest) = self.0.split_at_checked(width)?;
        let number = digits.iter().try_fold(0, |sum, d| d.is_ascii_digit().then(|| sum * 10 + i32::from(d - b'0')))?;
        self.0 = rest;
        Some(number)
    }

    fn month(&mut self) -> Option<i32> {
        let (name, rest) = self.0.split_first_chunk::<3>()?;
        let name = name.map(|letter| letter.to_ascii_lowercase());
        self.0 = rest;
        MONTHS.iter().zip(1..).find_map(|(month, number)| (**month == name).then_some(number))
    }

    /// The digits after a decimal point, in billionths.
    fn fraction(&mut self) -> i64 {
        let (mut sum, mut unit) = (0, 100_000_000);
        while let Some(digit) = self.number(1) {
            sum += i64::from(digit) * unit;
            unit /= 10;
        }
        sum
    }

    /// The rest of the text, as seconds east of UTC.
    fn zone(&mut self) -> Option<i32> {
        self.0 = self.0.trim_ascii_start();
        let sign = match self.0 {
            b"" | b"Z" | b"z" | b"UTC" | b"GMT" => return Some(0),
            [b'-', ..] => -1,
            _ => 1,
        };
        let hours = self.skip(b"+-")?.number(2).filter(|&hours| hours < 24)?;
        self.skip(b":");
        let minutes = self.number(2).unwrap_or(0);
        // Go writes the zone's name after its offset.
        let ended = self.0.trim_ascii_start().iter().all(u8::is_ascii_uppercase);
        (ended && minutes < 60).then_some(sign * (hours * 3_600 + minutes * 60))
    }
}
