//! Puts the facts about a hit together.

use std::{net::IpAddr, sync::Arc};

use control::{Control, ProjectFeedback, State};
use schemas::{AgentFacts, BotEvidence, Facts, FormFacts, Hit, IpFacts, VisitFacts};
use stream::Log;
use tokio::{sync::Semaphore, time::Instant};

use crate::{
    bot::{self, BotEntry, Classifier, Registry},
    browser,
    content::classifier::Model,
    dns::Dns,
    feedback,
    feeds::Feeds,
    findings::Findings,
    form::FormExaminer,
    inquiry::{FormSource, Gathered, Inquiry, Wait},
    ip::Intel,
    lookups::Lookups,
    memory::{History, LiveMemory, ProfileOf},
    visit,
};

pub(crate) const LOOKUPS_AT_ONCE: usize = 64;

/// Where facts come from.
pub struct Sources {
    pub feeds: Feeds,
    pub registry: Arc<Registry>,
    /// Without it, bots that only reverse DNS can prove stay unverified.
    pub dns: Option<Dns>,
    pub lookups: Lookups,
    pub content_model: Arc<Model>,
}

pub struct Enricher {
    sources: Sources,
    control: Arc<Control>,
    findings: Arc<Findings>,
    classifier: Classifier,
    /// Bounds the look-ups that nobody waits for.
    background: Arc<Semaphore>,
}

impl Enricher {
    /// Each project's feedback, as `control` has it, is laid over its hits' facts.
    pub fn new(sources: Sources, control: Arc<Control>, findings: Arc<Findings>) -> Self {
        let classifier = Classifier::new(sources.registry.clone());
        Self { sources, control, findings, classifier, background: Arc::new(Semaphore::new(LOOKUPS_AT_ONCE)) }
    }

    pub fn feeds(&self) -> &Feeds {
        &self.sources.feeds
    }

    pub fn dns(&self) -> Option<&Dns> {
        self.sources.dns.as_ref()
    }

    pub fn lookups(&self) -> &Lookups {
        &self.sources.lookups
    }

    /// A memory of the hits on `log`, for callers that wait.
    pub fn live_memory(&self, log: Arc<dyn Log>) -> LiveMemory {
        LiveMemory::new(log, self.feeds().clone(), self.profile_of())
    }

    pub(crate) fn profile_of(&self) -> ProfileOf {
        let (feeds, control) = (self.feeds().clone(), self.control.clone());
        Arc::new(move |hit| profile(hit, &feeds.intel(), control.state().feedback(&hit.project_id)))
    }

    /// Returns once the feeds' files and the findings have been read, which happens just after a start.
    pub(crate) async fn loaded(&self) {
        tokio::join!(self.feeds().loaded(), self.findings.loaded());
    }

    /// The facts about `hit`. What has not answered within the inquiry's wait stays unknown.
    pub async fn gather(&self, hit: &Hit, Inquiry { history, wait, form, stamps }: Inquiry<'_>) -> Gathered {
        if !self.feeds().is_loaded() || !self.findings.is_loaded() {
            wait.on(self.loaded()).await;
        }
        let state = self.control.state();
        let (mut facts, entry) = self.known_facts(hit, &self.feeds().intel(), &state);
        facts.rates = history.counts.rates;
        let mut recorded_visit = None;
        if let FormSource::Recorded(recorded) = form {
            recorded_visit = Some(&recorded.visit);
            (facts.rates, facts.session) = (recorded.rates, recorded.session.clone());
        }

        let claim = hit.ip.zip(entry).zip(facts.bot.as_mut());
        let claim = claim.filter(|((_, entry), bot)| self.dns().is_some() && entry.wants_dns(bot.evidence));
        let mut awaits_dns = false;
        // Most hits need neither, and then pay for no large future.
        if claim.is_some() || !matches!(form, FormSource::Unexamined) {
            let verifying = async {
                let ((ip, entry), bot) = claim?;
                let evidence = self.verify_by_dns(&entry, ip, bot.evidence, wait).await;
                bot.evidence = evidence.unwrap_or(bot.evidence);
                Some(evidence.is_none())
            };
            let examining = self.form_facts(hit, &state, form, history, wait);
            let (is_pending, form) = Box::pin(async { tokio::join!(verifying, examining) }).await;
            (awaits_dns, facts.form) = (is_pending == Some(true), form.map(Box::new));
        }
        facts.service =
            history.request.service.and_then(|request| request.facts(history.counts.service_use, &facts)).map(Box::new);
        browser::examine(hit, history.token_clients, &mut facts);
        visit::examine(hit, &history, &mut facts);
        match recorded_visit {
            Some(then) => {
                let VisitFacts { has_rendered, surge, swarm, banned_until, .. } = then.clone();
                facts.visit = VisitFacts { has_rendered, surge, swarm, banned_until, ..facts.visit };
            }
            None if stamps => visit::stamp(hit, &history, &self.findings, &mut facts),
            None => {}
        }
        Gathered { facts, awaits_dns }
    }

    async fn form_facts(
        &self,
        hit: &Hit,
        state: &Arc<State>,
        source: FormSource<'_>,
        history: History,
        wait: Wait,
    ) -> Option<FormFacts> {
        let examiner = FormExaminer { hit, state, model: &self.sources.content_model, lookups: self.lookups() };
        match source {
            FormSource::Unexamined => None,
            FormSource::Live(form) => examiner.live(form, history, wait.deadline().unwrap_or_else(Instant::now)).await,
            FormSource::Recorded(recorded) => Some(examiner.renewed(*recorded.form.clone()?).await),
        }
    }

    /// `None` if the answer is neither cached nor waited for.
    async fn verify_by_dns(&self, entry: &BotEntry, ip: IpAddr, known: BotEvidence, wait: Wait) -> Option<BotEvidence> {
        let dns = self.dns()?;
        if !matches!(wait, Wait::CacheOnly(_)) {
            return Some(wait.on(bot::verify_by_dns(entry, ip, known, dns)).await.unwrap_or(known));
        }
        let cached = dns.cached_reverse(ip);
        if cached.is_none()
            && let Ok(turn) = self.background.clone().try_acquire_owned()
        {
            let dns = dns.clone();
            tokio::spawn(async move { (dns.reverse(ip).await, turn) });
        }
        cached.map(|names| names.map_or(known, |names| bot::verify_by_names(entry, &names, known)))
    }

    /// What the feeds, the registry and the feedback tell, with no I/O.
    fn known_facts(&self, hit: &Hit, intel: &Intel, state: &State) -> (Facts, Option<Arc<BotEntry>>) {
        let said = state.feedback(&hit.project_id);
        let ip = profile(hit, intel, said);
        let ip_marked_spam = hit.ip.and_then(|ip| said.verdict_on(ip)).map(|verdict| verdict.is_spam);
        let mut agent = self.classifier.classify(hit.user_agent.as_deref().unwrap_or_default());
        // The start of a browser's agent lacks parts of a browser's, which is no evidence of a program.
        if hit.log_line.as_ref().is_some_and(|line| line.cut) && agent.facts.bot_kind.as_deref() == Some("other") {
            agent.facts = Arc::new(AgentFacts { bot_kind: None, bot_name: None, ..AgentFacts::clone(&agent.facts) });
        }
        let signer = bot::verify_by_signature(self.sources.registry.signers(), hit, agent.bot.as_deref(), intel);
        if let (Ok(signer), None) = (signer, &agent.bot) {
            agent.name_as(signer.bot.clone());
        }
        let verified = |entry: &BotEntry| {
            entry.facts(match (signer, bot::verify_by_ranges(entry, hit.ip, &ip, hit.occurred_at, intel)) {
                (Ok(_), _) => BotEvidence::Signature,
                (Err(failure), BotEvidence::NothingPublished) if entry.signature_agent.is_some() => failure,
                (Err(_), by_ranges) => by_ranges,
            })
        };
        let bot = agent.bot.as_deref().map(verified);
        (Facts { generation: 0, ip, ip_marked_spam, agent: agent.facts, bot, ..Facts::default() }, agent.bot)
    }
}

fn profile(hit: &Hit, intel: &Intel, feedback: ProjectFeedback) -> IpFacts {
    hit.ip.map(|ip| feedback::correct_ip(feedback, ip, intel.facts(ip))).unwrap_or_default()
}
