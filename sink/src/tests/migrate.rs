use futures_util::future::try_join_all;

use super::*;
use crate::testing::TestServer;

#[tokio::test]
async fn many_migrate_at_once() {
    let test = TestServer::start().await;
    for _ in 0..3 {
        test.store.execute("DROP DATABASE formshield SYNC").await.unwrap();
        try_join_all((0..8).map(|_| async { test.server.store().migrate().await })).await.unwrap();
        let tables = ask(&test.store, "SHOW TABLES").await;
        assert_eq!(tables, "observation_versions\nobservations\nschema_migrations");
    }
}

#[tokio::test]
async fn a_newer_schema_is_refused_and_not_written_to() {
    let test = TestServer::start().await;
    test.store.execute("INSERT INTO schema_migrations (version) VALUES (999)").await.unwrap();
    assert!(matches!(test.store.migrate().await, Err(StoreError::NewerSchema { found: 999, .. })));
    let outage = handle(&mut sink_stage(&test.store).await, &[scored("a")]).await.unwrap_err();
    assert!(outage.0.contains("upgrade FormShield"), "{outage}");
    assert_eq!(count(&test.store).await, "0");
}

#[tokio::test]
async fn what_was_dropped_is_made_again() {
    let test = TestServer::start().await;
    let mut stage = sink_stage(&test.store).await;
    for drop in ["DROP DATABASE formshield SYNC", "DROP TABLE observation_versions SYNC"] {
        handle(&mut stage, &[scored("before")]).await.unwrap();
        test.store.execute(drop).await.unwrap();
        assert!(handle(&mut stage, &[scored("after")]).await.is_err());
        handle(&mut stage, &[scored("after")]).await.unwrap();
        assert_eq!(ask(&test.store, "SELECT id FROM observations").await, "after");
    }
    test.store.execute("DROP DATABASE formshield SYNC").await.unwrap();
    assert_eq!(count(&test.store).await, "0");
    test.store.execute("DROP DATABASE formshield SYNC").await.unwrap();
    assert_eq!(test.store.count_stored(PROJECT, &["a".into()], 0, 1).await.unwrap(), 0);
}
