//! Examples of every event. The first of each has its fields filled in.
// `..Default::default()` keeps an example compiling when its event gains a field.
#![allow(clippy::needless_update)]

use std::sync::Arc;

use crate::*;

const AT: i64 = 1_431_857_103_000;

/// Calls `$check` with the name of each event's schema file and its examples.
macro_rules! for_each_event {
    ($check:expr) => {{
        use $crate::tests::examples::{call, control, dead_letters, enriched, findings, hits, scored};
        call($check, "hit", hits());
        call($check, "enriched", enriched());
        call($check, "scored", scored());
        call($check, "finding", findings());
        call($check, "control", control());
        call($check, "dead_letter", dead_letters());
    }};
}

pub(super) use for_each_event;

/// Gives the closures of [`for_each_event`] their argument types.
pub fn call<T>(check: impl FnOnce(&str, Vec<T>), name: &str, events: Vec<T>) {
    check(name, events);
}

pub fn hit() -> Hit {
    Hit {
        id: "req_1".into(),
        project_id: "prj_1".into(),
        source: Source::Import,
        kind: HitKind::FormSubmit,
        occurred_at: AT,
        received_at: AT + 1,
        trusted: true,
        action: "signup".into(),
        form_id: Some("contact".into()),
        ip: "2001:db8::7".parse().ok(),
        user_agent: Some("ExampleBot/1.0".into()),
        hostname: "example.org".into(),
        path: "/café?q=🙂".into(),
        referrer: "https://example.net/".into(),
        method: Some("POST".into()),
        status: Some(u16::MAX),
        submission: Some(Box::new(Submission {
            fields: vec![Field { name: "message".into(), value: "Hello".into() }],
            email: Some("Ann@example.org".into()),
            honeypot_filled: Some(false),
            elapsed_ms: Some(5_200),
            other_emails: vec!["Bob@example.org".into()],
            withheld: Some(Withheld { email_hash: Some("00ff00ff00ff00ff".into()), message_hash: Some(i64::MIN) }),
            ..Default::default()
        })),
        signatures: Some(Box::new([Signature {
            key_id: "key".into(),
            agent: Some("https://bot.example".into()),
            created_at: AT,
            expires_at: AT + 60_000,
            base: "\"@authority\": example.org".into(),
            value: vec![0, 255],
        }])),
        session: Some(Box::new(Session { id: Some("ses_1".into()), account: Some("acc_1".into()) })),
        served: Some(Decision::Review),
        fetch_dest: Some("image".into()),
        visitor: Some(Box::new(VisitorHeaders {
            is_complete: true,
            ja4: "t13d1517h2_8daaf6152771_cb7bf5808d99".into(),
            has_tls_grease: Some(false),
            order: "uael".into(),
            marks: vec![HeaderMark::H2c],
            ..Default::default()
        })),
        pass: Some(ChallengeKind::Work),
        query_marks: vec![QueryMark::Script, QueryMark::Feed],
        inline_answer: Some(Box::new(InlineAnswer { facts: facts(), verdict: Verdict::default() })),
        log_line: Some(LogLine { import_id: "imp_1".into(), number: 8_899, cut: true, ..Default::default() }),
        beacon: Some(Box::new(beacon())),
        ..Default::default()
    }
}

fn beacon() -> Beacon {
    let client = ClientSignals {
        user_agent: "ExampleBot/1.0".into(),
        languages: vec!["nl".into()],
        cores: u32::MAX,
        screen: Some(Extent { width: 800, height: 600 }),
        viewport: Some(Extent { width: 780, height: 437 }),
        hints: Some(ClientHints {
            brands: vec!["Chromium/156".into()],
            platform: "Linux".into(),
            full_versions: Some(0),
        }),
        renderer: Some("SwiftShader".into()),
        webdriver: true,
        devtools: true,
        form: Some(FormBehaviour { keys: 12, centred: 1, submit_ms: Some(4_000), ..Default::default() }),
        ..Default::default()
    };
    Beacon {
        token: TokenClaim { state: TokenState::Valid, id: "tok_1".into(), started_at: Some(AT) },
        seen: Some(SeenHeaders { accept_language: "nl".into(), ..Default::default() }),
        client,
    }
}

pub fn facts() -> Facts {
    Facts {
        generation: 2,
        visit: VisitFacts {
            opens_page: true,
            sign_ins_10m: 3,
            browser_age_days: Some(900),
            header_tells: vec![HeaderTell::ForgedBrand],
            header_shape: Some(u32::MAX),
            surge: Some(ChallengeKind::Work),
            swarm: Some(Box::new(SwarmFacts { id: "0f0f".into(), is_hosted: true })),
            banned_until: Some(AT),
            ..Default::default()
        },
        service: Some(Box::new(ServiceFacts {
            id: "feeds".into(),
            standing: ServiceStanding::TooFast,
            is_always_served: true,
        })),
        ip_marked_spam: Some(false),
        session: Some(Box::new(SessionFacts { hits: 9, reviewed: 2, blocked: 1, accounts: 3, address_accounts: 4 })),
        form: Some(Box::new(FormFacts {
            email: Some(EmailFacts {
                domain_age_days: Some(9),
                deliverable: Some(true),
                corrected: true,
                marked_spam: Some(true),
                ..Default::default()
            }),
            content: Some(ContentFacts {
                flags: vec!["all_caps".into()],
                spam: 0.25,
                learned: Some(LearnedFacts { marked_spam: Some(true), spam_likeness: 0.5, ham_likeness: 0.25 }),
                ..Default::default()
            }),
            llm: Some(LlmFacts { model: "small".into(), fraud: 0.5, ..Default::default() }),
            challenge: Some(ChallengeOutcome::Failed),
            unanswered: vec!["rdap".into()],
            other_emails: vec!["bob@example.org".into()],
            has_too_many_emails: true,
            ..Default::default()
        })),
        ip: IpFacts {
            asn: Some(4_200_000_000),
            as_org: Some("Example Hosting".into()),
            country: Some("NL".into()),
            flags: vec![IpFlag::Datacenter, IpFlag::ResidentialProxy],
            ..Default::default()
        },
        agent: Arc::new(AgentFacts {
            browser: Some("Chrome".into()),
            os: Some("Linux".into()),
            device: Some("desktop".into()),
            bot_kind: Some(bot_kind::SEARCH_CRAWLER.into()),
            bot_name: Some("ExampleBot".into()),
            version: Some(156),
            ..Default::default()
        }),
        bot: Some(BotFacts {
            id: "examplebot".into(),
            name: "ExampleBot".into(),
            operator: "Example".into(),
            category: bot_kind::SEARCH_CRAWLER.into(),
            group: "search".into(),
            evidence: BotEvidence::OutsideRanges,
        }),
        rates: RateFacts {
            hits_1m: 900,
            pages_1m: 130,
            submissions_1m: 9,
            forms_1m: 8,
            submissions_10m: 40,
            pages_10m: u16::MAX,
            errors_10m: 70,
            missing_10m: 21,
            probes_10m: 3,
            is_probe: true,
        },
        browser: Some(Box::new(BrowserFacts {
            tells: vec![Tell::Webdriver, Tell::DefaultScreen],
            fingerprint: Some("00ff00ff00ff00ff".into()),
            time_on_page_ms: Some(4_100),
            token_clients: 2,
        })),
        ..Default::default()
    }
}

pub fn hits() -> Vec<Hit> {
    let sparse = Hit { ip: "192.0.2.1".parse().ok(), user_agent: Some(String::new()), ..Hit::default() };
    vec![hit(), sparse, Hit::default()]
}

pub fn enriched() -> Vec<Enriched> {
    vec![
        Enriched { hit: hit(), facts: facts(), inline_verdict: Some(Verdict::default()), ..Default::default() },
        Enriched::default(),
    ]
}

pub fn scored() -> Vec<Scored> {
    let verdict = Verdict {
        score: 0.875,
        decision: Decision::Block,
        decided_by: Some("rule:example".into()),
        reasons: vec!["bot:spoofed:examplebot".into(), "ip_datacenter".into()],
        shares: vec![Share { signal: "spoofed".into(), share: 1.0 }, Share { signal: "known".into(), share: -0.125 }],
        replayed: true,
        policy_version: 3,
        revision: 17,
        ..Default::default()
    };
    vec![Scored { hit: hit(), facts: facts(), verdict, ..Default::default() }, Scored::default()]
}

pub fn findings() -> Vec<Finding> {
    let counted = |name: &str| vec![NamedCount { name: name.into(), count: 90 }];
    let swarm = Swarm {
        id: "0f0f".into(),
        cohorts: vec![Cohort { key: "network:AS64500".into(), addresses: 91, rendered: 1 }],
        networks: counted("AS64500"),
        paths: counted("/"),
        until: AT,
        ..Default::default()
    };
    let ban = Ban {
        id: "ban_1".into(),
        ip: [192, 0, 2, 1].into(),
        user_agent: "ExampleBot/1.0".into(),
        evidence: vec!["scan".into(), "trap".into()],
        example_id: "dec_1".into(),
        strike: 2,
        since: AT,
        until: AT + 1,
        lifted_by: Some("ann".into()),
    };
    let search =
        Some(SwarmSearch { import_ids: vec!["imp_1".into()], swarm_ids: Some(Vec::new()), ..Default::default() });
    let project_id = "prj_1".into();
    vec![
        Finding { project_id, found_at: AT, swarm: Some(swarm), ban: Some(ban), baseline: Some(7), search },
        Finding::default(),
    ]
}

pub fn control() -> Vec<ControlEvent> {
    let changes = [
        Change::KeyCreated {
            key_id: "key_1".into(),
            project_id: "prj_1".into(),
            kind: KeyKind::Secret,
            label: "server".into(),
            hash: "0f".repeat(32),
            shown: "abcd".into(),
            terms: KeyTerms { scopes: Scope::ALL.to_vec(), expires_at: Some(9), quota: Some(100), rate_limit: None },
        },
        Change::FeedbackGiven {
            feedback_id: "fb_1".into(),
            project_id: "prj_1".into(),
            lesson: Lesson {
                model: "fusion".into(),
                entity_type: EntityType::Request,
                entity: "req_1".into(),
                is_spam: true,
                correction: Some(Correction { feature: "vpn".into(), value: "false".into() }),
                message: Some(MessagePrint { digest: i64::MIN, features: vec![i32::MIN, 7] }),
                senders: vec!["00ff00ff00ff00ff".into()],
                note: "a campaign".into(),
            },
        },
        Change::FeedbackUndone { undone_feedback_id: "fb_1".into(), project_id: "prj_1".into() },
        Change::ErasureStarted {
            erasure_id: "ers_1".into(),
            project_id: "prj_1".into(),
            sender: Some("00ff00ff00ff00ff".into()),
        },
        Change::ErasureEnded { ended_erasure_id: "ers_1".into() },
        Change::WebhookAdded {
            webhook_id: "wh_1".into(),
            project_id: "prj_1".into(),
            terms: WebhookTerms {
                url: "https://example.org/hook".into(),
                decisions: Decision::ALL.to_vec(),
                forms_only: true,
            },
        },
        Change::WebhookRemoved { removed_webhook_id: "wh_1".into() },
        Change::WebhookReported {
            reported_webhook_id: "wh_1".into(),
            report: WebhookReport { failure: Some("it answered 410 Gone".into()), given_up: 2, gone: true },
        },
        Change::KeyExposed { exposed_key_id: "key_1".into() },
        Change::UsageRecorded {
            spent: Spent { account: "key_1".into(), period_start: 1, meter_id: "mtr_1".into(), total: 7 },
        },
        Change::ProjectCreated { project_id: "prj_1".into(), project_name: "Shop".into(), only_if_first: true },
        Change::KeyDisabled { disabled_key_id: "key_1".into() },
        Change::PolicySet {
            project_id: "prj_1".into(),
            based_on: 1,
            document: r#"{"thresholds":{"review":0.2,"block":0.5}}"#.into(),
            note: "stricter".into(),
            origin: "policy.toml".into(),
        },
        Change::JobStarted {
            job_id: "job_1".into(),
            job_kind: JobKind::ReEnrich,
            project_id: "prj_1".into(),
            from_ms: Some(AT),
            to_ms: None,
            ends: vec![7, 0],
        },
        Change::JobCompared { compared_job_id: "job_1".into(), report: "{}".into() },
        Change::JobEnded { ended_job_id: "job_1".into(), error: Some("cancelled".into()) },
        Change::SecretSet {
            secret_name: "signing".into(),
            value: Some("AA".into()),
            sealed: true,
            only_if_absent: true,
        },
    ];
    let of_accounts = [
        AccountChange::AccountCreated { first_hash: "$argon2id$".into(), is_owner: true, only_if_first: false },
        AccountChange::PasswordSet { new_hash: "$argon2id$".into() },
        AccountChange::RoleSet { role_project_id: "prj_1".into(), role: Some(Role::Admin) },
        AccountChange::SignedOut { session_id: "s".into(), expires_at: AT },
        AccountChange::AccountRemoved { removed: true },
    ];
    let changes = changes
        .into_iter()
        .chain(of_accounts.map(|change| Change::AccountChanged { account_name: "ann".into(), change }));
    changes.map(|change| ControlEvent { at: AT, author: "cli".into(), change }).collect()
}

pub fn dead_letters() -> Vec<DeadLetter> {
    vec![DeadLetter {
        at: AT,
        stage: "enrich".into(),
        error: "not an Avro single-object record".into(),
        topic: "hits".into(),
        partition: 5,
        offset: 1 << 40,
        key: Vec::new(),
        value: vec![0, 255, 10],
    }]
}
