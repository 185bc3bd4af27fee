//! The agents that sign their requests, and whether a hit's signature is one of theirs.

use std::sync::Arc;

use ring::signature::{ED25519, UnparsedPublicKey};
use schemas::{BotEvidence, Hit, Signature, time::MINUTE_MS};

use super::{
    BotEntry,
    entry::{WELL_KNOWN, agent_url},
};
use crate::ip::Intel;

/// How far a signer's clock may be ahead of ours.
const SKEW_MS: i64 = MINUTE_MS;

/// A `signature_agent` of the registry.
#[derive(Debug)]
pub struct Signer {
    agent: String,
    /// The feed that holds its keys.
    pub feed: String,
    /// The first bot that has this agent. It names a signed hit whose user agent names none.
    pub bot: Arc<BotEntry>,
}

impl Signer {
    pub(super) fn all(entries: &[Arc<BotEntry>]) -> Vec<Self> {
        let mut signers: Vec<Self> = Vec::new();
        for bot in entries {
            if let Some(agent) = &bot.signature_agent
                && signers.iter().all(|signer| signer.agent != *agent)
            {
                let feed = format!("{}-keys", bot.id.replace('.', "_"));
                signers.push(Self { agent: agent.clone(), feed, bot: bot.clone() });
            }
        }
        signers
    }

    /// An origin has its keys at the well-known path. Any other URL is that of the keys.
    pub fn directory_url(&self) -> String {
        let is_origin = self.agent.matches('/').count() == 2;
        [self.agent.as_str(), if is_origin { WELL_KNOWN } else { "" }].concat()
    }

    fn signs_for(&self, bot: &BotEntry) -> bool {
        bot.signature_agent.as_ref() == Some(&self.agent)
    }

    /// Times are held against the hit's own, so the answer is the same whenever it is asked.
    fn check(&self, signature: &Signature, at_ms: i64, intel: &Intel) -> BotEvidence {
        let id = &signature.key_id;
        let mut keys = intel.signing_keys(&self.feed).iter();
        let Some(key) = keys.find(|key| key.thumbprint == *id || key.label.as_ref() == Some(id)) else {
            return BotEvidence::SignatureKeyUnknown;
        };
        let is_current = signature.created_at <= signature.expires_at
            && (signature.created_at.saturating_sub(SKEW_MS)..=signature.expires_at).contains(&at_ms);
        if !is_current || !key.valid.contains(&at_ms) {
            return BotEvidence::SignatureExpired;
        }
        match UnparsedPublicKey::new(&ED25519, key.public).verify(signature.base.as_bytes(), &signature.value) {
            Ok(()) => BotEvidence::Signature,
            Err(_) => BotEvidence::SignatureInvalid,
        }
    }
}

/// The signer of `hit`, or why there is none. If its user agent has `claimed` a bot, only that bot's signer counts.
pub fn verify_by_signature<'a>(
    signers: &'a [Signer],
    hit: &Hit,
    claimed: Option<&BotEntry>,
    intel: &Intel,
) -> Result<&'a Signer, BotEvidence> {
    let mut failure = BotEvidence::Unsigned;
    for signature in hit.signatures.iter().flatten() {
        // A directory can list anyone's key, so a signature that names its agent is tried against no other.
        let named = signature.agent.as_deref().map(agent_url);
        let is_named = |signer: &Signer| named.as_ref().is_none_or(|agent| agent.as_ref() == Some(&signer.agent));
        failure = failure.max(BotEvidence::SignatureKeyUnknown);
        for signer in signers.iter().filter(|it| is_named(it) && claimed.is_none_or(|bot| it.signs_for(bot))) {
            match signer.check(signature, hit.occurred_at, intel) {
                BotEvidence::Signature => return Ok(signer),
                evidence => failure = failure.max(evidence),
            }
        }
    }
    Err(failure)
}
