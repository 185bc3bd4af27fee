//! Against real agents and a real log, where they are at hand.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use super::{classify, intel_from};
use crate::bot::verify_by_ranges;
use crate::ip::Intel;

/// Labelled as browsers by their source, though each says that it is a program.
const MISLABELLED: [&str; 9] = [
    "Yahoo! Slurp",
    "Amzn-User",
    "amazon-kendra",
    "Lucidworks-Anda",
    "pinterest/0.",
    "vert.x/",
    "PG_SLEEP",
    "<?=print",
    ".env Presence",
];

fn data_dir() -> Option<PathBuf> {
    test_needs::shared("data")
}

#[test]
fn recognises_real_bots_and_spares_real_browsers() {
    let Some(dir) = data_dir() else { return };
    let [bots, browsers] = ["bots.txt", "browsers.txt"].map(|file| {
        let text = std::fs::read_to_string(dir.join("user-agents").join(file)).unwrap();
        text.lines().map(str::to_owned).collect::<BTreeSet<_>>()
    });
    let (bots, browsers) = (&bots - &browsers, &browsers - &bots);
    let is_bot = |ua: &&String| classify(ua).facts.bot_kind.is_some();
    let recognised = bots.iter().filter(is_bot).count();
    let mut accused: Vec<_> = browsers.iter().filter(is_bot).collect();
    println!("{recognised} of {} bots, {} of {} browsers", bots.len(), accused.len(), browsers.len());

    assert!(recognised * 100 >= bots.len() * 98);
    accused.retain(|ua| !MISLABELLED.iter().any(|mark| ua.contains(mark)));
    assert!(accused.is_empty(), "{accused:#?}");
}

#[tokio::test]
async fn finds_the_four_impostors_of_a_real_log_with_or_without_feeds() {
    let Some(dir) = data_dir() else { return };
    let log = std::fs::read_to_string(dir.join("access-logs/elastic-apache.log")).unwrap();
    let may_2015 = "2015-05-18T00:00:00Z".parse::<jiff::Timestamp>().unwrap().as_millisecond();
    for intel in [intel_from(&dir).await, Intel::builtin().into()] {
        let (mut counts, mut impostors) = (BTreeMap::new(), BTreeSet::new());
        for line in log.lines() {
            let Some(bot) = classify(line.split('"').nth(5).unwrap()).bot else { continue };
            let client = line.split(' ').next().unwrap();
            let ip = client.parse().unwrap();
            let verified = verify_by_ranges(&bot, Some(ip), &intel.facts(ip), may_2015, &intel).verified();
            *counts.entry((bot.id.trim_end_matches("-image").to_owned(), verified)).or_insert(0) += 1;
            if verified == Some(false) {
                impostors.insert(client);
            }
        }
        let count = |id: &str, verified| counts[&(id.to_owned(), verified)];
        assert_eq!([count("googlebot", Some(true)), count("googlebot", Some(false))], [539, 4]);
        assert_eq!([count("bingbot", None), count("ahrefsbot", None)], [58, 34]);
        assert_eq!(impostors, ["177.37.188.215", "188.35.22.24", "200.141.109.74", "46.118.127.106"].into());
    }
}
