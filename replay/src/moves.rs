//! Sets stored verdicts beside new ones, and sums up the differences in bounded memory.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, HashMap},
};

use schemas::Decision;
use score::reasons::Reason;
use sink::DecisionCounts;

use crate::{Count, Example, Move, Report, spill::Line};

const SHOWN_NAMES: usize = 10;
const SHOWN_EXAMPLES: usize = 3;
const MAX_NAMES: usize = 20_000;

#[derive(Default)]
pub struct MoveCounter {
    report: Report,
    /// Whether each observation that has a label is spam.
    labels: HashMap<String, bool>,
    moves: BTreeMap<(Decision, Decision), Moved>,
}

#[derive(Default)]
struct Moved {
    count: u64,
    people: u64,
    reasons: Top,
    dropped_reasons: Top,
    bots: Top,
    addresses: Top,
    examples: Vec<Example>,
}

impl MoveCounter {
    pub fn new<'a>(labels: impl Iterator<Item = (&'a str, bool)>) -> Self {
        Self { labels: labels.map(|(id, is_spam)| (id.to_owned(), is_spam)).collect(), ..Self::default() }
    }

    /// Takes one bucket of each side. `judged` may hold an id several times: as in the store, the newest
    /// generation counts, then the last.
    pub fn join<'a>(&mut self, stored: impl Iterator<Item = Line<'a>>, judged: impl Iterator<Item = Line<'a>>) {
        let judged: Vec<Line> = judged.collect();
        let mut newest: HashMap<&str, &Line> = HashMap::with_capacity(judged.len());
        for line in &judged {
            let kept = newest.entry(line.id).or_insert(line);
            if line.generation >= kept.generation {
                *kept = line;
            }
        }
        for old in stored {
            match newest.get(old.id) {
                Some(new) => self.add(&old, new),
                None => self.report.missing += 1,
            }
        }
    }

    fn add(&mut self, old: &Line, new: &Line) {
        let report = &mut self.report;
        report.total += 1;
        report.rescored += u64::from(old.score != new.score || old.reasons != new.reasons);
        *count_of(&mut report.before, old.decision) += 1;
        *count_of(&mut report.after, new.decision) += 1;
        if let Some(is_spam) = self.labels.get(old.id) {
            report.feedback.before.add(*is_spam, old.decision != Decision::Allow);
            report.feedback.after.add(*is_spam, new.decision != Decision::Allow);
        }
        if old.decision != new.decision {
            report.changed += 1;
            self.moves.entry((old.decision, new.decision)).or_default().add(old, new);
        }
    }

    pub fn finish(self) -> Report {
        let moves = self.moves.into_iter().map(|((from, to), moved)| Move {
            from,
            to,
            count: moved.count,
            reasons: moved.reasons.finish(),
            dropped_reasons: moved.dropped_reasons.finish(),
            people: moved.people,
            bots: moved.bots.finish(),
            addresses: moved.addresses.finish(),
            examples: moved.examples,
        });
        let mut moves: Vec<Move> = moves.collect();
        moves.sort_by_key(|moved| Reverse(moved.count));
        Report { moves, ..self.report }
    }
}

fn count_of(counts: &mut DecisionCounts, decision: Decision) -> &mut u64 {
    match decision {
        Decision::Allow => &mut counts.allow,
        Decision::Review => &mut counts.review,
        Decision::Block => &mut counts.block,
    }
}

impl Moved {
    fn add(&mut self, old: &Line, new: &Line) {
        self.count += 1;
        self.people += u64::from(new.bot.is_empty() && new.reasons().all(|reason| reason != Reason::UaMissing.code()));
        self.bots.add(new.bot);
        self.addresses.add(new.ip);
        new.reasons().for_each(|reason| self.reasons.add(reason));
        for reason in old.reasons().filter(|reason| !new.reasons().any(|kept| kept == *reason)) {
            self.dropped_reasons.add(reason);
        }
        let is_like = |example: &Example| example.reasons.iter().eq(new.reasons());
        if self.examples.len() < SHOWN_EXAMPLES && !self.examples.iter().any(is_like) {
            let text = |text: &str| (!text.is_empty()).then(|| text.to_owned());
            self.examples.push(Example {
                id: new.id.to_owned(),
                ip: text(new.ip),
                bot: text(new.bot),
                path: new.path.to_owned(),
                score_before: old.score,
                score_after: new.score,
                reasons: new.reasons().map(str::to_owned).collect(),
            });
        }
    }
}

/// The commonest names. Past [`MAX_NAMES`] the rarer half is forgotten, so a count may then be a little low.
#[derive(Default)]
struct Top(HashMap<String, u64>);

impl Top {
    fn add(&mut self, name: &str) {
        if let Some(count) = self.0.get_mut(name) {
            *count += 1;
        } else if !name.is_empty() {
            if self.0.len() == MAX_NAMES {
                self.0 = std::mem::take(self).commonest(MAX_NAMES / 2).collect();
            }
            self.0.insert(name.to_owned(), 1);
        }
    }

    fn commonest(self, limit: usize) -> impl Iterator<Item = (String, u64)> {
        let mut names: Vec<_> = self.0.into_iter().collect();
        names.sort_unstable_by(|a, b| b.1.cmp(&a.1).then_with(|| a.0.cmp(&b.0)));
        names.into_iter().take(limit)
    }

    fn finish(self) -> Vec<Count> {
        self.commonest(SHOWN_NAMES).map(|(name, count)| Count { name, count }).collect()
    }
}

#[cfg(test)]
mod tests {
    use schemas::Decision::*;

    use super::*;

    fn line(id: &'static str, generation: i64, decision: Decision, reasons: &'static str) -> Line<'static> {
        Line { id, generation, decision, reasons, ..Line::default() }
    }

    #[test]
    fn an_id_counts_once_by_its_newest_facts_and_one_that_left_the_log_is_missing() {
        let stored = [line("a", 0, Allow, "ip_vpn"), line("b", 0, Allow, ""), line("expired", 0, Block, "")];
        let judged = [
            line("a", 0, Allow, "ip_vpn"),
            line("a", 7, Block, "ip_tor"),
            line("a", 0, Allow, "ip_vpn"),
            line("b", 0, Allow, ""),
            line("b", 0, Allow, ""),
            line("not stored yet", 0, Block, ""),
        ];
        let mut moves = MoveCounter::default();
        moves.join(stored.into_iter(), judged.into_iter());
        let report = moves.finish();
        assert_eq!([report.total, report.changed, report.rescored, report.missing], [2, 1, 1, 1]);
        let [moved] = &report.moves[..] else { panic!("{report:?}") };
        assert_eq!((moved.from, moved.to, &*moved.reasons[0].name), (Allow, Block, "ip_tor"));
        assert_eq!(moved.dropped_reasons, [Count { name: "ip_vpn".into(), count: 1 }]);
    }

    #[test]
    fn a_common_name_stands_out_among_more_names_than_are_kept() {
        let mut top = Top::default();
        for n in 0..5 * MAX_NAMES {
            top.add(&if n % 100 == 0 { "common".to_owned() } else { n.to_string() });
            assert!(top.0.len() <= MAX_NAMES);
        }
        assert_eq!(top.finish()[0], Count { name: "common".into(), count: 1_000 });
    }
}
