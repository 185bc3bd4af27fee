use xxhash_rust::xxh3::xxh3_64;

use super::*;

/// Where scoring draws its lines.
const LIKE_SPAM: f64 = 0.35;
const LIKE_HAM: f64 = 0.7;

const CAMPAIGN: &str = include_str!("campaign.txt");

fn printed(message: &str) -> MessagePrint {
    print::of(message, |_, text| xxh3_64(text.as_bytes()).cast_signed()).unwrap()
}

fn labelled<'a>(messages: impl IntoIterator<Item = &'a str>, is_spam: bool) -> Vec<(MessagePrint, bool)> {
    messages.into_iter().map(|message| (printed(message), is_spam)).collect()
}

fn likeness(message: &str, labels: &[(MessagePrint, bool)]) -> (f64, f64) {
    likeness::of(&printed(message), labels.iter().map(|(print, is_spam)| (print, *is_spam)))
}

#[test]
fn each_wording_of_a_campaign_is_known_from_the_others_and_an_enquiry_in_its_words_is_not() {
    for unseen in CAMPAIGN.lines() {
        let (spam, _) = likeness(unseen, &labelled(CAMPAIGN.lines().filter(|line| *line != unseen), true));
        assert!(spam >= LIKE_SPAM, "{spam} {unseen}");
    }
    for enquiry in [
        "Hello, I came across your website and wanted to ask about your opening hours. Kind regards, Tom",
        "Dear sir or madam, is there a guarantee on the ceramic mugs? Kind regards",
        "Hi there, do you clean moss off a roof? Thanks",
        "Good morning, I hope you are well. Thank you",
    ] {
        let (spam, _) = likeness(enquiry, &labelled(CAMPAIGN.lines(), true));
        assert!(spam < LIKE_SPAM, "{spam} {enquiry}");
    }
}

#[test]
fn a_campaign_is_learned_in_a_script_without_spaces() {
    let wordings = ["東京", "大阪", "福岡"]
        .map(|city| format!("お世話になっております。{city}限定の屋根塗装、無料点検と長期保証をご案内します。"));
    let labels = labelled(wordings.iter().map(String::as_str), true);
    assert!(likeness("屋根塗装の無料点検を実施中です。長期保証もございます。", &labels).0 >= LIKE_SPAM);
    assert!(likeness("お世話になっております。来週の予約を変更したいです。", &labels).0 < LIKE_SPAM);
}

#[test]
fn words_that_the_projects_ham_also_has_stop_counting() {
    let sent = |text: &str| format!("Submitted through Harbour Kayak Rentals mobile helpdesk widget. {text}");
    let spam = ["Cheap pills", "Casino bonus", "Replica watches"].map(sent);
    let ham = ["Is parking near?", "Are dogs allowed?"].map(sent);
    let mut labels = labelled(spam.iter().map(String::as_str), true);
    assert!(likeness(&sent("I lost my hat"), &labels).0 >= LIKE_SPAM);
    labels.extend(labelled(ham.iter().map(String::as_str), false));
    assert!(likeness(&sent("I lost my hat"), &labels).0 < LIKE_SPAM);
}

#[test]
fn ham_covers_its_own_rewording_and_not_a_pitch_or_a_link_put_into_it() {
    let message = "The prize draw voucher from the casino night never reached our charity's treasurer in Leeds.";
    let labels = labelled([message], false);
    assert!(likeness(&format!("Hello again! {} Thanks", message.to_uppercase()), &labels).1 >= LIKE_HAM);
    assert!(likeness(&format!("{message} https://pills.example"), &labels).1 < LIKE_HAM);
    assert!(likeness(&format!("{message} Buy cheap replica watches, discount pills"), &labels).1 < LIKE_HAM);
}

#[test]
fn only_the_last_label_of_a_text_counts_and_a_print_is_bounded() {
    let message = CAMPAIGN.lines().next().unwrap();
    assert_eq!(likeness(message, &[(printed(message), false), (printed(message), true)]), (0.0, 1.0));
    let long: String = (0..20_000).map(|n| format!("w{n:x}x https://h{n}.example ")).collect();
    assert_eq!(printed(&long).features.len(), 256);
}

#[test]
fn hundreds_of_spam_labels_and_no_ham_label_leave_public_ham_alone() {
    let Some(dir) = test_needs::shared("data/spam-text") else { return };
    let dir = dir.display();
    let sms = std::fs::read_to_string(format!("{dir}/sms.jsonl")).unwrap();
    let texts = |file: &str, label: &str| {
        let rows = file.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
        let texts = rows.filter(|row| row["label"] == label).map(|row| row["text"].as_str().unwrap().to_owned());
        let mut seen = std::collections::HashSet::new();
        texts.filter(|text| seen.insert(text.clone())).collect::<Vec<_>>()
    };
    let spam = texts(&sms, "spam");
    let labels = labelled(spam[..300].iter().map(String::as_str), true);
    let flagged = |name: &str, texts: &[String]| {
        let count = texts.iter().filter(|text| likeness(text, &labels).0 >= LIKE_SPAM).count();
        println!("{name}: {count} of {}", texts.len());
        count as f64 / texts.len() as f64
    };
    let enquiries = std::fs::read_to_string(format!("{dir}/banking77.jsonl")).unwrap();
    assert!(flagged("other SMS spam", &spam[300..]) > 0.4);
    assert!(flagged("SMS ham", &texts(&sms, "ham")) < 0.002);
    assert!(flagged("banking enquiries", &texts(&enquiries, "ham")) < 0.002);
}
