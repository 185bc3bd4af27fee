//! `formshield query`.

use std::io::{self, IsTerminal, Read, Write};

use anyhow::{Context, Result, ensure};
use api::admin::QueryRequest;
use clap::Args;
use reqwest::Method;

use super::jobs::settle;
use crate::{session::with_pipeline, settings::Settings};

const MAX_SQL_BYTES: u64 = 256 << 10;

#[derive(Args)]
pub struct Query {
    /// Such as "SELECT decision, count() FROM observations GROUP BY decision"; `-` reads stdin
    sql: String,
    /// A format of ClickHouse, such as CSVWithNames or JSONEachRow [default: a table on a terminal, else TSV]
    #[arg(long, value_name = "NAME")]
    format: Option<String>,
}

impl Query {
    pub async fn run(self, settings: &Settings) -> Result<()> {
        let mut sql = self.sql;
        if sql == "-" {
            let mut bytes = Vec::new();
            let length = io::stdin().take(MAX_SQL_BYTES + 1).read_to_end(&mut bytes)?;
            ensure!(length as u64 <= MAX_SQL_BYTES, "the query is over the limit of {MAX_SQL_BYTES} bytes");
            sql = ingest::json::decode(&bytes).into_owned();
        }
        let terminal = io::stdout().is_terminal();
        let format = self.format.unwrap_or_else(|| match (settings.flags.json, terminal) {
            (true, _) => "JSON".to_owned(),
            (_, true) => "PrettyCompactNoEscapes".to_owned(),
            _ => "TabSeparated".to_owned(),
        });
        with_pipeline(settings, async |session| {
            let client = &session.client;
            if session.is_own() {
                settle(client).await?;
            }
            let mut result =
                client.send(client.request(Method::POST, "/query").json(&QueryRequest { sql, format })).await?;
            let broke_off = "the query failed after its first rows; the server's log has the cause";
            let mut screen = Screen::default();
            while let Some(chunk) = result.chunk().await.ok().context(broke_off)? {
                if terminal {
                    io::stdout().write_all(&screen.harmless(&chunk))
                } else {
                    io::stdout().write_all(&chunk)
                }?;
            }
            Ok(io::stdout().flush()?)
        })
        .await
    }
}

/// Keeps what visitors sent from steering the terminal, in a stream that may be cut inside a character.
#[derive(Default)]
struct Screen {
    previous: u8,
}

impl Screen {
    fn harmless(&mut self, chunk: &[u8]) -> Vec<u8> {
        let replace = |&byte: &u8| match (std::mem::replace(&mut self.previous, byte), byte) {
            (_, b'\n' | b'\t') => byte,
            (_, 0..0x20 | 0x7f) => b'?',
            // The controls U+0080 to U+009F become U+00BF, an inverted question mark.
            (0xc2, 0x80..0xa0) => 0xbf,
            _ => byte,
        };
        chunk.iter().map(replace).collect()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn controls_do_not_reach_the_terminal_wherever_the_stream_is_cut() {
        let mut screen = super::Screen::default();
        let shown: Vec<u8> = "é\t\u{1b}[2J\u{9b}2J…\n".bytes().flat_map(|byte| screen.harmless(&[byte])).collect();
        assert_eq!(String::from_utf8(shown).unwrap(), "é\t?[2J¿2J…\n");
    }
}
