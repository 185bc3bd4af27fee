//! Checks the solution of a proof of work, and uses its challenge up in every process.

use std::sync::Arc;

use ingest::{
    challenge::{Examined, Flaw, LIFETIME_SECONDS, Payload, Place},
    token::Tokens,
};
use schemas::{ChallengeOutcome, time::SECOND_MS};
use stream::{Claim, Claims, Log, LogError};

pub struct Challenges(Claims);

impl Challenges {
    pub(crate) fn new(log: Arc<dyn Log>) -> Self {
        Self(Claims::new(log, LIFETIME_SECONDS * SECOND_MS))
    }

    /// Only a solution that passes uses its challenge up, so nobody can spoil another's with a wrong one.
    pub async fn redeem(&self, tokens: &Tokens<'_>, payload: &Payload, place: Place<'_>) -> Result<Examined, LogError> {
        let mut examined = tokens.examine(payload, place);
        if let (Some(id), None) = (&examined.challenge_id, examined.flaw) {
            examined.flaw = match self.0.claim(id, examined.issued_at).await? {
                Claim::First => None,
                Claim::Taken => Some(Flaw::Reused),
                Claim::TooOld => Some(Flaw::Expired),
            };
        }
        Ok(examined)
    }

    /// For a check of a form on `hostname`, which may be empty. `None` if the log could not settle it.
    pub(crate) async fn outcome(
        &self,
        tokens: Tokens<'_>,
        payload: Payload,
        hostname: &str,
    ) -> Option<ChallengeOutcome> {
        let place = if hostname.is_empty() { Place::Unknown } else { Place::Host(hostname) };
        Some(match self.redeem(&tokens, &payload, place).await.ok()?.flaw {
            None => ChallengeOutcome::Passed,
            Some(Flaw::Expired | Flaw::Reused) => ChallengeOutcome::Stale,
            Some(Flaw::Malformed | Flaw::Forged | Flaw::WrongOrigin | Flaw::WrongSolution) => ChallengeOutcome::Failed,
        })
    }
}
