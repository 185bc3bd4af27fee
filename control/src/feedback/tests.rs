use schemas::{Correction, EntityType, Lesson};

use super::book::{Book, Feedback, MAX_KEPT};
use crate::tests::{log, start};

fn lesson(entity_type: EntityType, entity: String, feature: Option<&str>) -> Lesson {
    let correction = feature.map(|feature| Correction { feature: feature.into(), value: "false".into() });
    let (model, note, senders) = Default::default();
    Lesson { model, entity_type, entity, is_spam: true, correction, message: None, senders, note }
}

#[tokio::test]
async fn another_process_finds_a_senders_feedback_only_with_the_same_secret() {
    let ((_dir, log), (_other_dir, other_log)) = (log(), log());
    let (first, second, stranger) = (start(&log).await, start(&log).await, start(&other_log).await);
    let project = first.create_project("test", "Shop").await.unwrap().id;
    let ip = "198.51.100.4".parse().unwrap();
    let hash = first.state().feedback(&project).ip_hash(ip);
    assert_ne!(hash, first.state().feedback("another").ip_hash(ip));
    for feature in [Some("vpn"), Some("tor"), None, Some("vpn")] {
        first.give_feedback("test", &project, lesson(EntityType::Ip, hash.clone(), feature)).await.unwrap();
    }
    let state = second.latest().await.unwrap();
    let features: Vec<_> = state.feedback(&project).iter().map(Feedback::feature).collect();
    assert_eq!(features, [Some("vpn"), None, Some("tor")]);
    assert_eq!(state.feedback(&project).corrections_of(ip).len(), 2);
    assert!(state.feedback(&project).verdict_on(ip).is_some());
    assert_ne!(stranger.state().feedback(&project).ip_hash(ip), hash);
}

#[test]
fn a_flood_of_labels_drops_the_oldest_label_and_no_correction() {
    let mut book = Book::default();
    let given = |lesson| Feedback { id: String::new(), at: 0, author: String::new(), lesson };
    book.add(0, given(lesson(EntityType::Ip, "sender".into(), Some("vpn"))));
    for n in 1..=MAX_KEPT as i64 + 2 {
        book.add(n, given(lesson(EntityType::Request, n.to_string(), None)));
    }
    assert_eq!((book.entries.len(), book.by_entity.len()), (MAX_KEPT + 1, MAX_KEPT + 1));
    assert_eq!(["sender", "2", "3"].map(|entity| book.about(entity).count()), [1, 0, 1]);
}
