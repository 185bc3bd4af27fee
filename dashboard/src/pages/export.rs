//! The rows of Logs as a file. One page of them is in memory at a time.

use std::{borrow::Cow, io, time::Duration};

use axum::{
    body::Body,
    http::header::{CONTENT_DISPOSITION, CONTENT_TYPE},
    response::IntoResponse,
};
use futures_util::{Stream, stream};
use serde_json::{Value, json};
use service::Observation;
use sink::{Cursor, Filter, Store, StoredObservation};

use crate::{
    Access, Route,
    error::{PageError, Shown},
    pages::logs::Search,
    parts::number,
    visit::InProject,
};

pub const MAX_ROWS: u64 = 1_000_000;
const PAGE_ROWS: u64 = 1_000;
/// Lets the last line out before the connection is cut.
const FLUSH_WAIT: Duration = Duration::from_millis(200);

/// Paths into an observation's JSON.
const CSV_COLUMNS: &str = "id project_id occurred_at received_at source type action form_id hostname path referrer \
    user_agent ip score decision served_decision decided_by reasons shares policy_version ua.browser ua.os ua.device \
    ua.bot_kind ua.bot_name bot_id bot_operator bot_category bot_group bot_verified bot_evidence ip_profile.asn \
    ip_profile.as_org ip_profile.country ip_profile.ip_flags method status tells email fields";

pub fn routes() -> Vec<Route> {
    vec![
        Route::get("/p/{project}/logs/export.csv", Access::Viewer, |visit| export(visit, Format::Csv)),
        Route::get("/p/{project}/logs/export.jsonl", Access::Viewer, |visit| export(visit, Format::JsonLines)),
    ]
}

#[derive(Clone, Copy)]
enum Format {
    Csv,
    JsonLines,
}

impl Format {
    fn encode(self, rows: Vec<StoredObservation>, is_first: bool) -> io::Result<Vec<u8>> {
        let (mut out, rows) = (Vec::new(), rows.into_iter().map(Observation::from));
        match self {
            Self::Csv => {
                let mut writer = csv::Writer::from_writer(&mut out);
                if is_first {
                    writer.write_record(CSV_COLUMNS.split(' '))?;
                }
                for row in rows {
                    let row = serde_json::to_value(row)?;
                    for column in CSV_COLUMNS.split(' ') {
                        writer.write_field(&*cell(column.split('.').fold(&row, |value, key| &value[key])))?;
                    }
                    writer.write_record(None::<&str>)?;
                }
                writer.flush()?;
            }
            Self::JsonLines => {
                for row in rows {
                    serde_json::to_writer(&mut out, &row)?;
                    out.push(b'\n');
                }
            }
        }
        Ok(out)
    }

    /// For a reader behind a proxy that hides the cut connection.
    fn last_line_of_failure(self) -> Vec<u8> {
        const WORDS: &str = "INCOMPLETE: this export failed here and lacks the older rows";
        match self {
            Self::Csv => format!("{WORDS}\n").into(),
            Self::JsonLines => format!("{}\n", json!({"error": WORDS})).into(),
        }
    }
}

/// A spreadsheet runs a cell that starts like a formula, also after spaces, unless an apostrophe comes first.
fn cell(value: &Value) -> Cow<'_, str> {
    const FORMULA: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
    match value {
        Value::Null => "".into(),
        Value::String(text) if text.starts_with(['\t', '\r', '\n']) || text.trim_start().starts_with(FORMULA) => {
            format!("'{text}").into()
        }
        Value::String(text) => text.into(),
        other => other.to_string().into(),
    }
}

struct Export {
    store: Store,
    project_id: String,
    filter: Filter,
    format: Format,
    cursor: Option<Cursor>,
    rows_left: u64,
}

impl Export {
    async fn next_page(&mut self) -> Result<Vec<u8>, PageError> {
        let (wanted, is_first) = (self.rows_left.min(PAGE_ROWS), self.cursor.is_none());
        let page = self.store.observations(&self.project_id, &self.filter, self.cursor.take(), wanted as usize).await?;
        self.rows_left -= wanted;
        self.cursor = page.next.filter(|_| self.rows_left > 0);
        Ok(self
            .format
            .encode(page.observations, is_first)
            .map_err(|why| service::ServiceError::Internal(why.to_string()))?)
    }

    /// After a failure the body never ends well, so that a browser or curl reports the download as failed.
    fn chunks(self, first: Vec<u8>) -> impl Stream<Item = io::Result<Vec<u8>>> {
        enum Step {
            Send(Vec<u8>),
            Read,
            Cut(String),
        }
        stream::try_unfold((self, Step::Send(first)), |(mut export, step)| async move {
            let (chunk, next) = match step {
                Step::Send(chunk) => (chunk, Step::Read),
                Step::Read if export.cursor.is_none() => return Ok(None),
                Step::Read => match export.next_page().await {
                    Ok(chunk) => (chunk, Step::Read),
                    Err(error) => (export.format.last_line_of_failure(), Step::Cut(error.message)),
                },
                Step::Cut(why) => {
                    tracing::warn!("an export broke off: {why}");
                    tokio::time::sleep(FLUSH_WAIT).await;
                    return Err(io::Error::other(why));
                }
            };
            Ok(Some((chunk, (export, next))))
        })
    }
}

fn read_limit(text: &str) -> Result<u64, PageError> {
    text.trim()
        .parse()
        .ok()
        .filter(|limit| (1..=MAX_ROWS).contains(limit))
        .ok_or_else(|| PageError::invalid(format!("`limit` must be a whole number from 1 to {}", number(MAX_ROWS))))
}

async fn export(visit: InProject, format: Format) -> Shown {
    let mut search = Search::of(&visit)?;
    let limit = search.take("limit").map_or(Ok(MAX_ROWS), |text| read_limit(&text))?;
    let filter = search.filter().map_err(PageError::invalid)?;
    let (store, project_id) = (visit.app.store()?.clone(), visit.project.id.clone());
    let is_cut = store.has_more_than(&project_id, &filter, limit).await?;
    let part = if is_cut { format!("-only-newest-{limit}") } else { String::new() };
    let (extension, content_type) = match format {
        Format::Csv => ("csv", "text/csv; charset=utf-8"),
        Format::JsonLines => ("jsonl", "application/x-ndjson"),
    };
    let disposition = format!("attachment; filename=\"formshield-{project_id}{part}.{extension}\"");
    let mut export = Export { store, project_id, filter, format, cursor: None, rows_left: limit };
    // Up to here a failure is still a page that says why.
    let first = export.next_page().await?;
    let headers = [(CONTENT_TYPE, content_type.to_owned()), (CONTENT_DISPOSITION, disposition)];
    Ok((headers, Body::from_stream(export.chunks(first))).into_response())
}

#[cfg(test)]
mod tests {
    use futures_util::StreamExt;
    use tokio::net::TcpListener;

    use super::*;

    #[tokio::test]
    async fn a_failure_midway_is_a_last_line_and_then_a_broken_body() -> Result<(), Box<dyn std::error::Error>> {
        let hangs_up = TcpListener::bind("127.0.0.1:0").await?;
        let store = Store::new(format!("http://{}", hangs_up.local_addr()?).parse()?, None);
        tokio::spawn(async move { while hangs_up.accept().await.is_ok() {} });
        let (filter, cursor) = (Filter::default(), Some("1.61".parse()?));
        let export = Export { store, project_id: "p".into(), filter, format: Format::Csv, cursor, rows_left: 9 };
        let chunks: Vec<_> = export.chunks(b"rows\n".to_vec()).collect().await;
        assert!(matches!(&chunks[..], [Ok(_), Ok(last), Err(_)] if last.starts_with(b"INCOMPLETE")), "{chunks:?}");
        Ok(())
    }

    #[test]
    fn a_formula_behind_white_space_is_text_too() {
        for text in ["\t1", "\r1", "  =1", "＝1"] {
            assert_eq!(cell(&json!(text)), format!("'{text}"));
        }
        assert_eq!(cell(&json!("a=1")), "a=1");
    }
}
