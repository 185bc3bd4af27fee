//! What an import found, for people and as JSON.

use schemas::{NamedCount, Swarm, text::printable};
use score::reasons::Reason;
use serde::Serialize;
use sink::ImportSummary;

use super::upload::Imported;
use crate::{
    output::{counted, minute, number, percent, table},
    settings::Settings,
};

const NEXT_QUERY: &str = "query \"SELECT ip, bot_name, decision, reasons, count() AS hits FROM observations \
                          WHERE decision != 'allow' GROUP BY ALL ORDER BY hits DESC LIMIT 20\"";
const SHOWN_LINES: usize = 10;
const SHOWN_SWARMS: usize = 5;

#[derive(Serialize)]
pub struct Summary {
    project_id: String,
    lines: u64,
    hits: u64,
    already_stored: u64,
    cut: u64,
    unreadable: u64,
    files: Vec<Imported>,
    swarms: Vec<Swarm>,
    /// All that is stored of these logs. Absent when the server's process has no ClickHouse to ask.
    #[serde(flatten)]
    stored: Option<ImportSummary>,
}

impl Summary {
    pub fn new(project_id: String, files: Vec<Imported>, stored: Option<ImportSummary>, swarms: Vec<Swarm>) -> Self {
        let sum = |count: fn(&Imported) -> u64| files.iter().map(count).sum();
        Self {
            project_id,
            lines: sum(|file| file.stats.lines),
            hits: sum(|file| file.stats.hits),
            already_stored: sum(|file| file.already_stored),
            cut: sum(|file| file.stats.cut),
            unreadable: sum(|file| file.stats.unreadable),
            files,
            swarms,
            stored,
        }
    }

    pub fn describe(&self, settings: &Settings) -> String {
        let mut parts =
            vec![self.files.iter().filter(|file| file.error.is_none() || file.stats.hits > 0).map(file).collect()];
        match &self.stored {
            Some(stored) if stored.total > 0 => {
                parts.extend([decisions(stored), bots(stored), impostors(stored), swarms(&self.swarms)]);
                parts.extend([reasons(stored), cdn_hint(stored)]);
                parts.push(format!("Next, see who was not allowed:\n  {}\n", settings.command(NEXT_QUERY)));
            }
            Some(_) => {}
            None => {
                parts.push(swarms(&self.swarms));
                parts.push("All are stored. Give this server --clickhouse URL for a summary of them.".to_owned());
            }
        }
        parts.retain(|part| !part.is_empty());
        parts.join("\n")
    }
}

fn file(Imported { name, stats, sent, already_stored, .. }: &Imported) -> String {
    let mut text = format!("{name}: {} in {}", counted(stats.hits, "hit"), counted(stats.lines, "line"));
    if !stats.format.is_empty() {
        text += &format!(" ({} format)", stats.format);
    }
    if *already_stored > 0 {
        text += &format!("; {} new, {} stored before", number(*sent), number(*already_stored));
    }
    text.push('\n');
    if stats.cut > 0 {
        let mut lines: Vec<String> = stats.first_cut.iter().take(SHOWN_LINES).map(|line| number(*line)).collect();
        lines.extend((stats.cut > lines.len() as u64).then(|| "…".to_owned()));
        text += &format!(
            "  {} cut off, and read as far as there is text: line {}\n",
            counted(stats.cut, "line"),
            lines.join("; ")
        );
    }
    if stats.unreadable > 0 {
        text += &format!("  {} skipped as unreadable:\n", counted(stats.unreadable, "line"));
        for line in stats.first_unreadable.iter().take(SHOWN_LINES) {
            text += &format!("    line {}: {}: {}\n", number(line.line), line.cause, line.excerpt);
        }
    }
    text
}

fn decisions(stored: &ImportSummary) -> String {
    let counts =
        [("allow", stored.decisions.allow), ("review", stored.decisions.review), ("block", stored.decisions.block)];
    let rows = counts.map(|(decision, hits)| [decision.to_owned(), number(hits), percent(hits, stored.total)]);
    format!(
        "{} from {}, {} to {} UTC. {} have a person's browser.\nOf those, {} behaved as a browser does, {} are unconfirmed and {} are suspected bots.\n\n{}",
        counted(stored.total, "observation"),
        counted(stored.addresses, "address"),
        minute(stored.first_ms),
        minute(stored.last_ms),
        percent(stored.people, stored.total),
        percent(stored.browsers, stored.people),
        percent(stored.people - stored.browsers - stored.suspected, stored.people),
        percent(stored.suspected, stored.people),
        table(["Decision", ">Hits", ">Share"], rows)
    )
}

fn section(title: &str, table: String, is_empty: bool) -> String {
    if is_empty { String::new() } else { format!("{title}\n{table}") }
}

fn bots(stored: &ImportSummary) -> String {
    let rows = stored.bots.iter().map(|bot| {
        let why = bot.evidence.map(|evidence| format!(" ({})", evidence.describe()));
        let states =
            [(bot.verified, "verified", None), (bot.spoofed, "spoofed", None), (bot.unverified, "unverified", why)];
        let states = states.into_iter().filter(|(hits, ..)| bot.named && *hits > 0);
        let states = states.map(|(hits, state, why)| format!("{} {state}{}", number(hits), why.unwrap_or_default()));
        let name = if bot.name == bot.kind { "(no name)" } else { &bot.name };
        [name.to_owned(), bot.kind.replace('_', " "), number(bot.hits), states.collect::<Vec<_>>().join(", ")]
    });
    section("Top bots", table(["Bot", "Kind", ">Hits", "Verification"], rows), stored.bots.is_empty())
}

fn impostors(stored: &ImportSummary) -> String {
    let rows = stored.impostors.iter().map(|impostor| {
        let network = [&impostor.as_org, &impostor.country].into_iter().flatten().cloned().collect::<Vec<_>>();
        [
            impostor.ip.clone(),
            impostor.bot_name.clone(),
            number(impostor.hits),
            number(impostor.first_line.unsigned_abs()),
            network.join(", "),
        ]
    });
    let title =
        format!("Impostors: {} under a crawler's name from outside its ranges", counted(stored.impostor_hits, "hit"));
    section(
        &title,
        table(["Address", "Claims to be", ">Hits", ">First line", "Network"], rows),
        stored.impostors.is_empty(),
    )
}

fn swarms(swarms: &[Swarm]) -> String {
    let names = |counts: &[NamedCount]| Vec::from_iter(counts.iter().take(3).map(|it| printable(&it.name))).join(", ");
    let described = swarms.iter().take(SHOWN_SWARMS).map(|swarm| {
        format!(
            "Swarm {}: {} took {}, {} to {} UTC\n  Why: {}\n  From: {}\n  Took: {}\n",
            swarm.id,
            counted(swarm.addresses.into(), "address"),
            counted(swarm.pages.into(), "page"),
            minute(swarm.first_at),
            minute(swarm.last_at),
            printable(&swarm.describe()),
            names(&swarm.networks),
            names(&swarm.paths),
        )
    });
    let rest =
        (swarms.len() > SHOWN_SWARMS).then(|| format!("The dashboard's Watch page lists all {}.\n", swarms.len()));
    described.chain(rest).collect()
}

fn reasons(stored: &ImportSummary) -> String {
    let rows = stored.reasons.iter().filter_map(|found| {
        let reason =
            Reason::of(&found.reason).filter(|reason| reason.default_weight() > 0.0 && *reason != Reason::Swarm)?;
        Some([found.reason.clone(), number(found.hits), reason.sentence().to_owned()])
    });
    let rows: Vec<_> = rows.collect();
    let is_empty = rows.is_empty();
    section("What raised scores", table(["Reason", ">Hits", "Meaning"], rows), is_empty)
}

fn cdn_hint(stored: &ImportSummary) -> String {
    // A few such hits are the CDN's own services, not a site that is behind it.
    if stored.cdn_edge_hits * 5 < stored.total {
        return String::new();
    }
    format!(
        "{} came from a CDN's edge, so crawlers among them cannot be verified. Have your server log the visitor's \
         address (nginx: real_ip_header; Apache: mod_remoteip).\n",
        counted(stored.cdn_edge_hits, "hit")
    )
}
