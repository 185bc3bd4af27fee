//! The one function that answers a waiting caller.

use std::{mem, sync::Arc};

use control::{Control, State};
use enrich::{Enricher, FormSource, LiveForm, Wait, form::hash_withheld_fields, memory::Crowd};
use futures_util::FutureExt;
use ingest::{Signer, pass::Holder, token::Tokens};
use schemas::{ContentFacts, Facts, Hit, InlineAnswer, Verdict, time::now_ms};
use stream::{Log, Record, Topic};
use tokio::time::Instant;

use crate::{
    Challenges, EngineError, Form, Outcome, Purpose,
    assessor::{Assessment, Assessor, Counting},
    gate::{Arrival, GateAction},
    recorder::Recorder,
    session::SessionReader,
};

pub struct Engine {
    log: Arc<dyn Log>,
    control: Arc<Control>,
    signer: Arc<Signer>,
    assessor: Assessor,
    challenges: Challenges,
    sessions: SessionReader,
    recorder: Recorder,
}

impl Engine {
    pub fn new(log: Arc<dyn Log>, control: Arc<Control>, enricher: Arc<Enricher>, signer: Arc<Signer>) -> Self {
        let (assessor, challenges) = (Assessor::new(log.clone(), enricher), Challenges::new(log.clone()));
        let recorder = Recorder::new(log.clone());
        Self { log, control, signer, assessor, challenges, sessions: SessionReader::default(), recorder }
    }

    pub fn challenges(&self) -> &Challenges {
        &self.challenges
    }

    /// How fast new clients are coming to the project's gate.
    pub fn crowd(&self, project_id: &str) -> Crowd {
        self.assessor.memory.crowd(project_id, now_ms())
    }

    /// Gathers the facts about `hit` within the time budget of `purpose`, judges them, and records the hit.
    pub async fn answer(&self, mut hit: Hit, mut purpose: Purpose<'_>) -> Result<Outcome, EngineError> {
        let state = self.control.state();
        let is_preview = matches!(purpose, Purpose::Preview(_));
        if let Some(submission) = &mut hit.submission
            && !state.privacy(&hit.project_id).store_fields
        {
            hash_withheld_fields(state.feedback(&hit.project_id), submission);
        }
        if let Purpose::Gate { pass: Some(pass) } = purpose {
            hit.pass = self.tokens(&hit).read_pass(Holder::of(&hit), pass);
        }
        let session = match purpose {
            Purpose::Session(store) => {
                Some(Box::pin(self.sessions.read(&self.assessor, store, &state, &mut hit)).await?)
            }
            _ => None,
        };

        let deadline = Instant::now() + purpose.budget();
        let form = match &mut purpose {
            Purpose::Check(form) | Purpose::Label(form) => {
                Some(Form { turnstile_token: form.turnstile_token.take(), solution: form.solution.take(), ..*form })
            }
            Purpose::Preview(llm_budget) => {
                Some(Form { turnstile_token: None, solution: None, llm_budget: *llm_budget })
            }
            Purpose::Session(_) | Purpose::Gate { .. } => None,
        };
        let llm_budget = form.as_ref().map(|form| form.llm_budget);
        let asks_llm = |content: &ContentFacts| {
            self.assessor.enricher.lookups().llm_wanted(score::content::is_unsure(content))
                && llm_budget.is_some_and(|spend| spend())
        };
        let form = form.map_or(FormSource::Unexamined, |Form { turnstile_token, solution, .. }| {
            let settle = |solution| self.challenges.outcome(self.tokens(&hit), solution, &hit.hostname).boxed();
            FormSource::Live(LiveForm { turnstile_token, challenge: solution.map(settle), asks_llm: &asks_llm })
        });
        let assessment = Assessment {
            counting: if is_preview { Counting::Uncounted } else { Counting::Counted(deadline) },
            wait: if matches!(purpose, Purpose::Gate { .. }) {
                Wait::CacheOnly(deadline)
            } else {
                Wait::Until(deadline)
            },
            form,
            session: session.as_ref().map(|session| session.facts),
        };
        let (gathered, verdict) = self.assessor.assess(&hit, &state, assessment).await;

        let action = matches!(purpose, Purpose::Gate { .. }).then(|| {
            let arrival = Arrival { hit: &hit, facts: &gathered.facts, awaits_dns: gathered.awaits_dns };
            arrival.action(&state.policy(&hit.project_id).document, &verdict)
        });
        hit.served = match purpose {
            Purpose::Check(_) | Purpose::Session(_) => Some(verdict.decision),
            Purpose::Label(_) | Purpose::Preview(_) | Purpose::Gate { .. } => action.map(GateAction::served),
        };
        let mut outcome = Outcome { hit, facts: gathered.facts, verdict, session, action, unrecorded: None };
        match purpose {
            Purpose::Preview(_) => {}
            Purpose::Gate { .. } => {
                let record = record_of(&mut outcome, &state)?;
                outcome.unrecorded = self.recorder.record(record).await.err();
            }
            _ => drop(self.log.append(Topic::Hits, vec![record_of(&mut outcome, &state)?]).await?),
        }
        Ok(outcome)
    }

    fn tokens<'a>(&'a self, hit: &'a Hit) -> Tokens<'a> {
        Tokens { signer: &self.signer, project_id: &hit.project_id, now_ms: now_ms() }
    }
}

/// The hit with its answer inside, less what its project does not store.
fn record_of(Outcome { hit, facts, verdict, .. }: &mut Outcome, state: &State) -> Result<Record, EngineError> {
    let privacy = state.privacy(&hit.project_id);
    if hit.submission.is_some() && !privacy.store_fields {
        let (mut hit, mut facts) = (hit.clone(), facts.clone());
        privacy.withhold(&mut hit, &mut facts);
        return encode(&mut hit, &mut facts, verdict);
    }
    encode(hit, facts, verdict)
}

/// Lends the facts and the verdict to the hit for the time of its encoding, which spares copying them.
fn encode(hit: &mut Hit, facts: &mut Facts, verdict: &mut Verdict) -> Result<Record, EngineError> {
    hit.inline_answer = Some(Box::new(InlineAnswer { facts: mem::take(facts), verdict: mem::take(verdict) }));
    let record = Record::of_hit(hit);
    if let Some(answer) = hit.inline_answer.take() {
        (*facts, *verdict) = (answer.facts, answer.verdict);
    }
    Ok(record?)
}
