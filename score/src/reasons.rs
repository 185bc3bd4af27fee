//! The one table of reasons: each with its code, its default weight and a sentence for people.

/// The score of a hit about which nothing is known.
pub const BASE_SCORE: f64 = 0.1;
/// The name of [`BASE_SCORE`] among a verdict's shares.
pub const BASE_SIGNAL: &str = "base";

macro_rules! reasons {
    ($($name:ident = $code:literal, $weight:literal, $sentence:literal;)+) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Reason {
            $($name,)+
        }

        impl Reason {
            pub const ALL: &'static [Self] = &[$(Self::$name),+];

            /// A part in angle brackets stands for a name, as in `bot:id:<id>`.
            pub const fn code(self) -> &'static str {
                match self { $(Self::$name => $code,)+ }
            }

            /// What the reason adds to a score unless the policy says otherwise.
            pub const fn default_weight(self) -> f64 {
                match self { $(Self::$name => $weight,)+ }
            }

            pub const fn sentence(self) -> &'static str {
                match self { $(Self::$name => $sentence,)+ }
            }
        }
    };
}

reasons! {
    AutomationDetected = "automation_detected", 0.45, "The browser is driven by a program.";
    AutomationSuspected = "automation_suspected", 0.35, "Several weak signs together point to a headless or imitated browser.";
    UaBot = "ua_bot", 0.4, "The user agent is a program's, not a person's browser.";
    UaScanner = "ua_scanner", 0.35, "The user agent is that of a tool that looks for vulnerabilities.";
    UaMissing = "ua_missing", 0.25, "The client sent no user agent, which browsers always do.";
    HeadersContradict = "headers_contradict_agent", 0.35, "The request's headers are not those of the browser that its agent names.";
    HeadersUnusual = "headers_unusual", 0.35, "Several weak signs in the headers and the connection together point to a program.";
    AgentImpossible = "agent_impossible", 0.35, "The agent poses as a browser's, and no browser ever sent it.";
    Swarm = "swarm:<id>", 0.35, "The client is one of many alike that open pages and never render them. It never takes a score to block.";
    Surge = "surge:<challenge>", 0.0, "The client is unknown, and new clients are coming far faster than usual.";
    TrapLink = "trap_link", 0.3, "The client followed a link that people cannot see.";
    Banned = "banned", 0.9, "This agent at this address is banned for a time, on two independent kinds of evidence.";
    LoginFlood = "login_flood", 0.35, "One agent behind a CDN's edge or a relay posted to a sign-in or form path over 20 times in ten minutes.";
    AiCrawler = "bot:ai_crawler", 0.04, "The agent names a bot that gathers pages for an AI service.";
    SearchCrawler = "bot:search_crawler", 0.0, "The agent names a search engine's crawler.";
    SeoTool = "bot:seo_tool", 0.0, "The agent names an SEO tool's crawler.";
    BotVerified = "bot:verified", 0.0, "The bot is the one that it claims to be. Its address counts for nothing, and nor does a search crawler's agent.";
    BotUnverified = "bot:unverified", 0.0, "The bot's claim could be neither proven nor disproven.";
    BotSpoofed = "bot:spoofed:<id>", 0.9, "The agent claims to be this bot, but the address is outside its operator's published ranges.";
    BotId = "bot:id:<id>", 0.0, "The id of the bot that the agent names.";
    BotName = "bot:<name>", 0.0, "The name of the bot that the agent names.";
    Service = "service:<id>", 0.0, "The request is one that sites need, such as a webhook or a feed, so its agent and its address count for nothing.";
    ServiceLimit = "service_limit:<id>", 0.0, "The request looks like this service's, but its client has asked for more than the service does.";
    ServiceExempt = "service_exempt:<id>", 0.0, "A proxy serves this file to everyone, whatever the verdict.";
    IpTor = "ip_tor", 0.25, "The address is a Tor exit.";
    IpScanner = "ip_scanner", 0.25, "The address is on several lists of scanners and attackers.";
    IpProxy = "ip_proxy", 0.2, "The address is a public proxy.";
    IpVpn = "ip_vpn", 0.15, "The address belongs to a VPN.";
    IpDatacenter = "ip_datacenter", 0.15, "The address is in a datacenter or a cloud.";
    IpFlood = "ip_flood", 0.4, "The address sent more pages, requests or submissions in a minute than a person does.";
    IpProbing = "ip_probing", 0.4, "The address tried three or more paths that scanners try, within ten minutes.";
    IpNotFound = "ip_not_found", 0.4, "Most pages that the address asked for in ten minutes failed, and 20 or more do not exist.";
    PathProbe = "path_probe", 0.3, "The path is one that scanners try, such as /.env.";
    ClientTokenMissing = "client_token_missing", 0.4, "The beacon's signals came without the token that a real page is given.";
    ClientTokenInvalid = "client_token_invalid", 0.4, "The beacon's token is forged, expired or another project's.";
    ClientTokenReused = "client_token_reused", 0.35, "Three or more clients have shown the token of one page.";
    SubmittedTooFast = "submitted_too_fast", 0.25, "The form was sent within two seconds of the page's start.";
    NoInteraction = "no_interaction", 0.15, "The form was sent with no key, click, touch, input or autofill on the page.";
    HoneypotFilled = "honeypot_filled", 0.45, "A field that people cannot see was filled in.";
    MessageRepeated = "message_repeated", 0.15, "The same message came from four other senders, or nine times, within the hour.";
    MessageCampaign = "message_campaign", 0.35, "The same message came from nine or more other senders within the hour.";
    TurnstileFailed = "turnstile_failed", 0.4, "Turnstile refused the token.";
    ChallengePassed = "challenge_passed", -0.15, "A proof of work was solved. That takes back no more than the address added.";
    ChallengeStale = "challenge_stale", 0.15, "The proof of work had expired, or had been used before.";
    ChallengeFailed = "challenge_failed", 0.4, "The proof of work is wrong, forged or another site's.";
    SpamTest = "spam_test", 0.9, "The comment carries one of the values with which Akismet clients test for spam.";
    ContentSpam = "content_spam", 0.4, "The message reads like spam.";
    ContentFraud = "content_fraud", 0.4, "The message reads like a scam, phishing or extortion.";
    ContentColdEmail = "content_cold_email", 0.35, "The message reads like an unsolicited sales pitch.";
    ContentSuspicious = "content_suspicious", 0.15, "The message has some signs of spam, fraud or a sales pitch, too few to tell.";
    LlmSpam = "llm_spam", 0.4, "The language model takes the message for spam.";
    LlmFraud = "llm_fraud", 0.4, "The language model takes the message for fraud.";
    LlmColdEmail = "llm_cold_email", 0.35, "The language model takes the message for an unsolicited sales pitch.";
    LlmConfirmed = "llm_confirmed", 0.3, "The language model is very sure of spam or fraud, and the built-in checks agree.";
    LlmCleared = "llm_cleared", 0.0, "The language model finds the message legitimate, so the built-in checks' doubt about it counts for nothing.";
    EmailBlacklisted = "email_blacklisted", 0.4, "The e-mail address's domain is on a DNS blocklist.";
    EmailDisposable = "email_disposable", 0.35, "The e-mail address is at a service for throwaway mailboxes.";
    EmailInvalid = "email_invalid", 0.15, "The e-mail address is not well formed, which may be a typo.";
    EmailUndeliverable = "email_undeliverable", 0.15, "The e-mail address's domain takes no mail, which may be a typo.";
    EmailNewDomain = "email_new_domain", 0.15, "The e-mail address's domain was registered less than 30 days ago.";
    EmailsTooMany = "emails_too_many", 0.35, "The form has more fields with e-mail addresses than can be examined.";
    FeedbackContentSpam = "feedback_content_spam", 0.4, "The message is like those that were marked as spam in this project.";
    FeedbackContentHam = "feedback_content_ham", 0.0, "This message was marked as legitimate in this project, so its wording and its repeats count for nothing.";
    FeedbackIpSpam = "feedback_ip_spam", 0.35, "The address was marked as a source of spam in this project.";
    FeedbackIpHam = "feedback_ip_ham", -0.25, "The address was marked as legitimate in this project.";
    FeedbackEmailSpam = "feedback_email_spam", 0.4, "The e-mail address or its domain was marked as a source of spam in this project.";
    FeedbackEmailHam = "feedback_email_ham", -0.25, "The e-mail address or its domain was marked as legitimate in this project.";
    SessionUnknown = "session_unknown", 0.0, "The beacon has sent no hit with this session, as when a browser blocks it.";
    SessionShared = "session_shared", 0.35, "Five or more accounts have used this browser's session. It never takes a score to block.";
    IpShared = "ip_shared", 0.15, "Ten or more accounts have used this address. It never takes a score to block.";
    SessionReviewed = "session_reviewed", 0.0, "A hit of this session got review in the last day, which lifts the score to that threshold.";
    SessionBlocked = "session_blocked", 0.0, "A hit of this session was blocked in the last day, which lifts the score to that threshold.";
    ListAllow = "list:allow:<kind>", 0.0, "The policy's allow list holds this email, ip, domain, asn or country.";
    ListBlock = "list:block:<kind>", 0.0, "The policy's block list holds this email, ip, domain, asn or country.";
    Rule = "rule:<name>", 0.0, "This rule of the policy matched.";
    RuleShadow = "rule_shadow:<name>", 0.0, "This rule matched, but runs in shadow and had no effect.";
    Shadow = "shadow:<reason>", 0.0, "This reason holds, but the policy runs it in shadow, so it had no effect.";
    RuleFailed = "rule_failed:<name>", 0.0, "This rule could not be worked out for the hit, and counts as not matching.";
    BotRuleAllow = "bot_rule:allow:<name>", 0.0, "The policy allows this bot or group, and the bot is verified.";
    BotRuleBlock = "bot_rule:block:<name>", 0.0, "The policy blocks this bot or group.";
    BotRuleRefused = "bot_rule:allow_refused:<name>", 0.0, "The policy allows this bot or group, but the bot is not verified, so that had no effect.";
}

impl Reason {
    /// The code with `name` in the place of its last part.
    pub fn named(self, name: &str) -> String {
        [self.prefix(), name].concat()
    }

    /// Whether it tells what the policy did, and not what the hit is like. Such a reason takes no weight.
    pub fn is_of_policy(self) -> bool {
        ["list:", "rule", "bot_rule:", "shadow:"].iter().any(|start| self.code().starts_with(start))
    }

    /// The code up to the part that stands for a name.
    pub fn prefix(self) -> &'static str {
        self.code().split_once('<').map_or(self.code(), |(prefix, _)| prefix)
    }

    /// The code without the part that stands for a name.
    pub fn stem(self) -> &'static str {
        self.prefix().trim_end_matches(':')
    }

    /// The row that explains one of a verdict's reasons.
    pub fn of(code: &str) -> Option<Self> {
        let exact = Self::ALL.iter().find(|reason| reason.code() == code);
        let named = Self::ALL.iter().filter(|reason| reason.code() != reason.prefix());
        let by_prefix = || named.filter(|reason| code.starts_with(reason.prefix())).max_by_key(|r| r.prefix().len());
        exact.or_else(by_prefix).copied()
    }
}

/// The table as the docs show it.
#[cfg(test)]
pub(crate) fn markdown_table() -> String {
    let rows = Reason::ALL.iter().map(|r| format!("| `{}` | {} | {} |\n", r.code(), r.default_weight(), r.sentence()));
    format!("| Reason | Weight | Meaning |\n|---|---|---|\n{}", rows.collect::<String>())
}
