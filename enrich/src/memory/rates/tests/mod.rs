mod counts;
mod paths;

use std::sync::atomic::{AtomicU64, Ordering};

use schemas::{Hit, Source};

/// The start of a slot.
const START_MS: i64 = 1_772_323_200_000;

/// A line of a log, with an id of its own.
fn line(ip: &str, second: i64, path: &str) -> Hit {
    static NEXT_ID: AtomicU64 = AtomicU64::new(0);
    Hit {
        id: NEXT_ID.fetch_add(1, Ordering::Relaxed).to_string(),
        project_id: "prj_1".into(),
        source: Source::Import,
        trusted: true,
        occurred_at: START_MS + second * 1_000,
        ip: ip.parse().ok(),
        path: path.into(),
        status: Some(200),
        ..Hit::default()
    }
}

fn visit(second: i64, path: &str) -> Hit {
    line("192.0.2.1", second, path)
}

fn answered(status: Option<u16>, hit: Hit) -> Hit {
    Hit { status, ..hit }
}

impl super::Rates {
    fn rates_of(&mut self, hit: &Hit) -> schemas::RateFacts {
        self.counts_of(hit).rates
    }

    fn counts_of(&mut self, hit: &Hit) -> super::Counts {
        self.observe(hit, crate::request::Request::of(hit, &mut String::new()))
    }
}
