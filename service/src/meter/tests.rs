use std::sync::atomic::{AtomicI64, Ordering};

use control::{KeyTerms, PolicyDocument};
use schemas::{
    KeyKind,
    time::{MINUTE_MS, parse},
};
use stream::{EmbeddedLog, Log, Topic};
use tempfile::TempDir;
use tokio_util::sync::CancellationToken;

use super::*;

struct Installation {
    log: Arc<dyn Log>,
    control: Arc<Control>,
    project: String,
    now: Arc<AtomicI64>,
    _dir: TempDir,
}

impl Installation {
    async fn at(time: &str) -> Self {
        let dir = tempfile::tempdir().unwrap();
        let log: Arc<dyn Log> = Arc::new(EmbeddedLog::open(&dir.path().join("log.sqlite")).unwrap());
        let control = Control::start(log.clone(), None, CancellationToken::new()).await.unwrap();
        let project = control.create_project("test", "Shop").await.unwrap().id;
        Self { log, control, project, now: Arc::new(parse(time, 0).unwrap().into()), _dir: dir }
    }

    /// As another process would have it.
    async fn meter(&self) -> Meter {
        let control = Control::start(self.log.clone(), None, CancellationToken::new()).await.unwrap();
        let now = self.now.clone();
        Meter::with_clock(control, move || now.load(Ordering::Relaxed))
    }

    async fn key(&self, terms: KeyTerms) -> Arc<Key> {
        let new = self.control.create_key("test", &self.project, KeyKind::Secret, None, terms).await.unwrap();
        self.control.state().key(&new.id).unwrap().clone()
    }

    fn advance(&self, ms: i64) {
        self.now.fetch_add(ms, Ordering::Relaxed);
    }

    async fn records(&self) -> i64 {
        self.log.bounds(Topic::Control).await.unwrap().end[&0]
    }
}

fn quota(credits: i64) -> KeyTerms {
    KeyTerms { quota: Some(credits), ..KeyTerms::default() }
}

/// Charges one credit at a time, and records each step as a running server does.
async fn spend(meter: &Meter, key: &Key, credits: u32) {
    for _ in 0..credits {
        meter.charge(key, Scope::Ip, 1).unwrap();
        meter.ledger.record_due().await.unwrap();
    }
}

#[tokio::test]
async fn a_quota_refuses_what_does_not_fit_until_the_month_ends() {
    let site = Installation::at("2026-12-31T23:59:00Z").await;
    let (meter, key) = (site.meter().await, site.key(quota(4)).await);
    assert_eq!(meter.charge(&key, Scope::Email, 3).unwrap().ratelimit.unwrap().remaining, 1);
    let Err(ServiceError::QuotaExceeded(left)) = meter.charge(&key, Scope::Check, 2) else { panic!("it passed") };
    let reset = parse("2027-01-01", 0).unwrap();
    assert_eq!(left, RateLimit { limit: 4, remaining: 1, reset, reset_in_seconds: 60 });

    meter.charge(&key, Scope::Ip, 1).unwrap();
    assert!(meter.charge(&key, Scope::Ip, 1).is_err());
    meter.charge(&key, Scope::Report, 0).unwrap();
    meter.ledger.record_all().await.unwrap();

    site.advance(MINUTE_MS);
    for meter in [meter, site.meter().await] {
        assert_eq!(meter.credits_used(&key), 0);
        meter.charge(&key, Scope::Email, 3).unwrap();
    }
}

#[tokio::test]
async fn a_crash_forgets_less_than_a_hundredth_of_a_quota_and_a_stop_nothing() {
    let site = Installation::at("2026-03-10").await;
    let (meter, key) = (site.meter().await, site.key(quota(1_000)).await);
    let before = site.records().await;
    spend(&meter, &key, 59).await;
    assert_eq!(site.records().await - before, 5);
    assert_eq!(site.meter().await.credits_used(&key), 50);

    meter.record_during(async {}).await;
    assert_eq!((meter.credits_used(&key), site.meter().await.credits_used(&key)), (59, 59));
}

#[tokio::test]
async fn processes_share_one_quota() {
    let site = Installation::at("2026-03-10").await;
    let (first, second, key) = (site.meter().await, site.meter().await, site.key(quota(305)).await);
    spend(&first, &key, 300).await;
    second.control.latest().await.unwrap();
    spend(&second, &key, 5).await;
    first.control.latest().await.unwrap();
    for meter in [first, second] {
        assert!(matches!(meter.charge(&key, Scope::Ip, 1), Err(ServiceError::QuotaExceeded(_))));
    }
}

#[tokio::test]
async fn a_busy_key_without_a_quota_leaves_few_records() {
    let site = Installation::at("2026-03-10").await;
    let (meter, key) = (site.meter().await, site.key(KeyTerms::default()).await);
    let before = site.records().await;
    spend(&meter, &key, 100_000).await;
    assert!(site.records().await - before < 60);
    assert!(site.meter().await.credits_used(&key) > 90_000);
    assert_eq!(meter.charge(&key, Scope::Check, 2).unwrap(), Bill { credits: 2, ratelimit: None });
}

#[tokio::test]
async fn a_rate_limit_counts_free_requests_and_its_refusals_cost_nothing() {
    let site = Installation::at("2026-03-10").await;
    let (meter, key) = (site.meter().await, site.key(KeyTerms { rate_limit: Some(2), ..quota(100) }).await);
    meter.charge(&key, Scope::Report, 0).unwrap();
    assert_eq!(meter.charge(&key, Scope::Ip, 1).unwrap().ratelimit.unwrap().limit, 2);
    site.advance(MINUTE_MS - 1);
    let Err(ServiceError::RateLimited(left)) = meter.charge(&key, Scope::Ip, 1) else { panic!("it passed") };
    assert_eq!((left.remaining, left.reset_in_seconds, meter.credits_used(&key)), (0, 1, 1));
    site.advance(1);
    meter.charge(&key, Scope::Ip, 1).unwrap();
}

#[tokio::test]
async fn an_address_is_limited_with_its_64_and_in_one_project() {
    let site = Installation::at("2026-03-10").await;
    let meter = site.meter().await;
    let call = |project, ip: &str| meter.limit_address(project, address::parse(ip)).is_ok();
    assert!((0..30).all(|n| call("a", &format!("2001:db8::{n}"))));
    assert!(!call("a", "2001:db8::ffff"));
    assert!(call("b", "2001:db8::1") && call("a", "2001:db8:0:1::1"));
    assert!((0..31).all(|_| call("a", "unknown")));
    site.advance(MINUTE_MS);
    assert!(call("a", "2001:db8::ffff"));
}

#[tokio::test]
async fn the_llm_budget_outlasts_a_restart_and_is_new_each_day() {
    let site = Installation::at("2026-03-10T23:59:00Z").await;
    let meter = site.meter().await;
    let asked = (0..1_000).filter(|_| meter.spend_llm(&site.project)).count();
    assert_eq!(asked, PolicyDocument::default().intake.llm_daily_budget as usize);
    meter.ledger.record_due().await.unwrap();
    let restarted = site.meter().await;
    assert!(!restarted.spend_llm(&site.project));
    site.advance(MINUTE_MS);
    assert!(restarted.spend_llm(&site.project));
}
