//! The one table of the facts that rules can read. It feeds the checker, the evaluator and the docs.

use std::borrow::Cow;

use Read::{Bool, Double, Int, Text, Texts, Written};
use cel::{
    common::{
        types::{CelBool, CelDouble, CelInt, CelList, CelNull, CelString},
        value::{CowVal, Val},
    },
    context::VariableResolver,
};
use schemas::{BotFacts, BrowserFacts, ContentFacts, EmailFacts, Facts, FormBehaviour, Hit, LlmFacts, ServiceStanding};

use super::types::Type;
use crate::content::{self, Categories};

/// What a rule is asked about.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    pub hit: &'a Hit,
    pub facts: &'a Facts,
    pub path: &'a str,
    pub score: f64,
    pub reasons: &'a [Cow<'static, str>],
}

pub(super) struct Fact {
    pub name: &'static str,
    read: Read,
    meaning: &'static str,
}

/// A fact's type, and how to read it. `None` is CEL's null.
enum Read {
    Bool(fn(&Subject) -> Option<bool>),
    Int(fn(&Subject) -> Option<i64>),
    Double(fn(&Subject) -> Option<f64>),
    Text(for<'a> fn(&Subject<'a>) -> Option<&'a str>),
    /// Text that has to be put together first.
    Written(fn(&Subject) -> Option<String>),
    Texts(for<'a> fn(&Subject<'a>) -> Vec<&'a str>),
}

const fn fact(name: &'static str, read: Read, meaning: &'static str) -> Fact {
    Fact { name, read, meaning }
}

/// A fact that is also a column of `observations` has the column's name. A name may have dots in it.
#[rustfmt::skip]
pub(super) static FACTS: &[Fact] = &[
    fact("score", Double(|s| Some(s.score)), "The score before any rule"),
    fact("reasons", Texts(|s| s.reasons.iter().map(AsRef::as_ref).collect()), "The signals behind that score"),
    fact("source", Text(|s| Some(s.hit.source.as_str())), "`beacon`, `report`, `import`, `check` or `decide`"),
    fact("type", Text(|s| Some(s.hit.kind.type_name())), "`page.view` or `form.submit`"),
    fact("action", Text(|s| Some(&s.hit.action)), "The hit's label, by default `pageview`"),
    fact("form_id", Text(|s| s.hit.form_id.as_deref()), "The form's id, or null"),
    fact("trusted", Bool(|s| Some(s.hit.trusted)), "False when anyone could have made the address up"),
    fact("hostname", Text(|s| Some(&s.hit.hostname)), "The site's host"),
    fact("path", Text(|s| Some(s.path)), "The path as a web server resolves it, with no query"),
    fact("service", Text(|s| s.facts.service.as_ref().filter(|it| it.standing == ServiceStanding::Recognised).map(|it| &*it.id)), "The id of the service that the request is recognised as, or null"),
    fact("referrer", Text(|s| Some(&s.hit.referrer)), "The page that led here"),
    fact("method", Text(|s| s.hit.method.as_deref()), "The HTTP method, or null"),
    fact("status", Int(|s| s.hit.status.map(i64::from)), "The HTTP status, or null"),
    fact("user_agent", Text(|s| Some(s.hit.user_agent.as_deref().unwrap_or_default())), "Empty if there is none"),
    fact("browser", Text(|s| s.facts.agent.browser.as_deref()), "Such as `Chrome`, or null"),
    fact("browser_version", Int(|s| s.facts.agent.version.map(i64::from)), "The major version of Chrome, Edge, Firefox or Safari, or null"),
    fact("browser_age_days", Int(|s| s.facts.visit.browser_age_days.map(i64::from)), "Roughly, the days since that version came out, or null"),
    fact("agent_impossible", Bool(|s| Some(s.facts.agent.is_impossible)), "No browser ever sent this agent"),
    fact("header_tells", Texts(|s| s.facts.visit.header_tells.iter().map(|tell| tell.as_str()).collect()), "How the headers differ from that browser's, such as `forged_brand`"),
    fact("http_version", Text(|s| Some(&*s.hit.visitor.as_ref()?.http_version).filter(|it| !it.is_empty())), "Such as `HTTP/2.0`, or null"),
    fact("ja4", Text(|s| Some(&*s.hit.visitor.as_ref()?.ja4).filter(|it| !it.is_empty())), "The TLS fingerprint that the caller gave, or null"),
    fact("tls_grease", Bool(|s| s.hit.visitor.as_ref()?.has_tls_grease), "Whether the offered ciphers hold a GREASE value, or null"),
    fact("opens_page", Bool(|s| Some(s.facts.visit.opens_page)), "The hit is no asset, no call to an API and no service's request"),
    fact("has_rendered", Bool(|s| Some(s.facts.visit.has_rendered)), "The client has loaded a style or a script, or has run the beacon"),
    fact("swarm", Text(|s| Some(&s.facts.visit.swarm.as_ref()?.id)), "The id of the client's swarm, or null"),
    fact("surge", Text(|s| s.facts.visit.surge.map(|kind| kind.as_str())), "`light` or `work` for a client that came in a surge, else null"),
    fact("banned", Bool(|s| Some(s.facts.visit.banned_until.is_some())), "The client is under a timed ban"),
    fact("os", Text(|s| s.facts.agent.os.as_deref()), "Such as `macOS`, or null"),
    fact("device", Text(|s| s.facts.agent.device.as_deref()), "Such as `desktop`, or null"),
    fact("bot_kind", Text(|s| s.facts.agent.bot_kind.as_deref()), "The kind of program, or null for a person"),
    fact("bot_name", Text(|s| s.facts.agent.bot_name.as_deref()), "The program's name, or null"),
    fact("bot_id", Text(|s| Some(&s.bot()?.id)), "Such as `gptbot`, or null with no named bot"),
    fact("bot_operator", Text(|s| Some(&s.bot()?.operator)), "Such as `OpenAI`, or null"),
    fact("bot_category", Text(|s| Some(&s.bot()?.category)), "Such as `ai_crawler`, or null"),
    fact("bot_group", Text(|s| Some(&s.bot()?.group)), "Such as `AI Crawlers`, or null"),
    fact("bot_verified", Bool(|s| s.bot()?.evidence.verified()), "True if proven, false if spoofed, else null"),
    fact("ip", Written(|s| Some(s.hit.ip?.to_string())), "The client's address, or null"),
    fact("asn", Int(|s| s.facts.ip.asn.map(i64::from)), "Its AS number, or null"),
    fact("as_org", Text(|s| s.facts.ip.as_org.as_deref()), "Who runs that AS, or null"),
    fact("country", Text(|s| s.facts.ip.country.as_deref()), "Such as `DE`, or null"),
    fact("ip_flags", Texts(|s| s.facts.ip.flags.iter().map(|flag| flag.as_str()).collect()), "Such as `datacenter`, `vpn` and `tor`"),
    fact("tells", Texts(|s| s.browser().iter().flat_map(|it| &it.tells).map(|tell| tell.as_str()).collect()), "The beacon's signs of automation, such as `webdriver`"),
    fact("fingerprint", Text(|s| s.browser()?.fingerprint.as_deref()), "A hash of the browser's settings, or null"),
    fact("time_on_page_ms", Int(|s| s.browser()?.time_on_page_ms), "By the server's clock, or null with no valid token"),
    fact("token_clients", Int(|s| Some(s.browser()?.token_clients.into())), "The clients that have shown this token, or null with no beacon"),
    fact("form_interactions", Int(|s| Some(s.form()?.interactions())), "Keys, clicks, touches, inputs and autofills before a submit, or null"),
    fact("form_untrusted", Int(|s| Some(s.form()?.untrusted.into())), "Such events that a script made, or null"),
    fact("form_pastes", Int(|s| Some(s.form()?.paste.into())), "Pastes before a submit, or null"),
    fact("content.risk", Double(|s| Some(content::risk(s.content()?, s.llm()))), "The highest of the three below, or null with no message"),
    fact("content.spam", Double(|s| Some(s.categories()?.spam)), "From 0 to 1, the LLM's word included, or null"),
    fact("content.fraud", Double(|s| Some(s.categories()?.fraud)), "The same for fraud"),
    fact("content.cold_email", Double(|s| Some(s.categories()?.cold_email)), "The same for a sales pitch"),
    fact("content.language", Text(|s| s.content()?.language.as_deref()), "Such as `en`, or null if it cannot be told"),
    fact("content.flags", Texts(|s| s.content().iter().flat_map(|it| &it.flags).map(String::as_str).collect()), "Such as `suspicious_links`"),
    fact("content.links", Int(|s| Some(s.content()?.links.into())), "The message's distinct links, or null"),
    fact("email", Text(|s| s.email()?.address.as_deref()), "The sender's address in lower case, or null with no valid one"),
    fact("email_domain", Text(|s| Some(&s.email()?.domain)), "Its domain in punycode, or null with no address"),
    fact("email_flags", Texts(|s| s.email().map(crate::email::flags).unwrap_or_default()), "Such as `disposable`, `free_provider` and `role_address`"),
    fact("email_disposable", Bool(|s| Some(s.email()?.disposable)), "Whether it is a throwaway mailbox, or null with no address"),
    fact("email_deliverable", Bool(|s| s.email()?.deliverable), "Whether its domain takes mail, or null if unknown"),
    fact("email_domain_age_days", Int(|s| s.email()?.domain_age_days.map(i64::from)), "Days since the domain was registered, or null"),
    fact("feedback.ip_spam", Bool(|s| s.facts.ip_marked_spam), "True if the address was marked as spam, false if as ham, else null"),
    fact("feedback.email_spam", Bool(|s| s.email()?.marked_spam), "The same for the e-mail address or its domain"),
    fact("feedback.content_spam", Bool(|s| crate::feedback::is_spam(s.content()?)), "The same for the message, or for messages like it"),
    fact("feedback.spam_likeness", Double(|s| Some(s.content()?.learned?.spam_likeness)), "From 0 to 1: how like the project's labelled spam the message is, or null with no labels"),
    fact("feedback.ham_likeness", Double(|s| Some(s.content()?.learned?.ham_likeness)), "The same for its labelled ham"),
    fact("hits_1m", Int(|s| Some(s.facts.rates.hits_1m.into())), "The client's hits in the last minute, this one included"),
    fact("pages_1m", Int(|s| Some(s.facts.rates.pages_1m.into())), "Those that are neither assets nor calls to an API"),
    fact("submissions_1m", Int(|s| Some(s.facts.rates.submissions_1m.into())), "Its form submissions, or a log's POSTs to pages, in a minute"),
    fact("forms_1m", Int(|s| Some(s.facts.rates.forms_1m.into())), "Those that are known to come from a form"),
    fact("submissions_10m", Int(|s| Some(s.facts.rates.submissions_10m.into())), "Its submissions in ten minutes"),
    fact("pages_10m", Int(|s| Some(s.facts.rates.pages_10m.into())), "Its pages in ten minutes"),
    fact("errors_10m", Int(|s| Some(s.facts.rates.errors_10m.into())), "Those that got a 4xx"),
    fact("missing_10m", Int(|s| Some(s.facts.rates.missing_10m.into())), "The distinct ones that got a 404 or 410"),
    fact("probes_10m", Int(|s| Some(s.facts.rates.probes_10m.into())), "The distinct probe paths that it tried in ten minutes"),
    fact("is_probe", Bool(|s| Some(s.facts.rates.is_probe)), "This hit's path is one that scanners try"),
];

pub(super) fn find(name: &str) -> Option<&'static Fact> {
    FACTS.iter().find(|fact| fact.name == name)
}

impl Fact {
    pub fn kind(&self) -> Type {
        match self.read {
            Bool(_) => Type::Bool,
            Int(_) => Type::Int,
            Double(_) => Type::Double,
            Text(_) | Written(_) => Type::Text,
            Texts(_) => Type::List(&Type::Text),
        }
    }
}

impl<'a> Subject<'a> {
    fn bot(&self) -> Option<&'a BotFacts> {
        self.facts.bot.as_ref()
    }

    fn browser(&self) -> Option<&'a BrowserFacts> {
        self.facts.browser.as_deref()
    }

    fn content(&self) -> Option<&'a ContentFacts> {
        self.facts.form.as_ref()?.content.as_ref()
    }

    fn llm(&self) -> Option<&'a LlmFacts> {
        self.facts.form.as_ref()?.llm.as_ref()
    }

    fn categories(&self) -> Option<Categories> {
        Some(content::categories(self.content()?, self.llm()))
    }

    fn email(&self) -> Option<&'a EmailFacts> {
        self.facts.form.as_ref()?.email.as_ref()
    }

    fn form(&self) -> Option<FormBehaviour> {
        self.hit.beacon.as_ref()?.client.form
    }
}

/// A fact is read only when a rule reaches it.
impl VariableResolver for Subject<'_> {
    fn resolve<'b>(&'b self, name: &str) -> Option<CowVal<'b, 'b>> {
        let value = match find(name)?.read {
            Bool(read) => read(self).map(CelBool::from).map(CowVal::owned),
            Int(read) => read(self).map(CelInt::from).map(CowVal::owned),
            Double(read) => read(self).map(CelDouble::from).map(CowVal::owned),
            Text(read) => read(self).map(CelString::from).map(CowVal::owned),
            Written(read) => read(self).map(CelString::from).map(CowVal::owned),
            Texts(read) => {
                let items = read(self).into_iter().map(|text| Box::new(CelString::from(text)) as Box<dyn Val + 'b>);
                Some(CowVal::owned(CelList::from(items.collect::<Vec<_>>())))
            }
        };
        Some(value.unwrap_or_else(|| CowVal::owned(CelNull)))
    }
}

/// Each fact's name, type and meaning.
pub fn described() -> impl Iterator<Item = (&'static str, String, &'static str)> {
    FACTS.iter().map(|fact| (fact.name, fact.kind().to_string(), fact.meaning))
}

/// The table as the docs show it.
#[cfg(test)]
pub(crate) fn markdown_table() -> String {
    let rows = described().map(|(name, kind, meaning)| format!("| `{name}` | {kind} | {meaning} |\n"));
    format!("| Fact | Type | Meaning |\n|---|---|---|\n{}", rows.collect::<String>())
}
