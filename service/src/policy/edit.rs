//! Turns an edit into a checked policy, and decides whether it may replace the current one.

use std::sync::Arc;

use control::{Difference, Fault, Mode, OnReview, PolicyDocument, PolicyVersion};
use enrich::bot::Registry;
use score::Policy;
use serde::{Deserialize, Serialize};

use super::{bots, file};
use crate::ServiceError;

const MAX_SHOWN_DIFFERENCES: usize = 20;

/// A whole policy as `toml` or `document`, or else the current one, with any of the single settings laid over it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PolicyEdit {
    pub toml: Option<String>,
    pub document: Option<PolicyDocument>,
    pub review: Option<f64>,
    pub block: Option<f64>,
    pub mode: Option<Mode>,
    pub on_review: Option<OnReview>,
    /// The version that the edit was made from. A file's `version` does the same.
    pub based_on: Option<i64>,
    /// Replace the current version even if the edit was made from another.
    pub force: bool,
    pub note: String,
    /// Names the file that `toml` was read from.
    pub origin: String,
}

pub struct Checked {
    pub document: PolicyDocument,
    pub warnings: Vec<String>,
    pub based_on: Option<i64>,
}

impl PolicyEdit {
    /// Whether it leaves any policy as it is.
    pub fn is_empty(&self) -> bool {
        self.toml.is_none() && self.document.is_none() && !self.has_settings()
    }

    pub(super) fn has_settings(&self) -> bool {
        self.review.or(self.block).is_some() || self.mode.is_some() || self.on_review.is_some()
    }

    /// The policy that this edit makes of `current`. Saves nothing.
    pub fn check(&self, current: &PolicyDocument, registry: &Registry) -> Result<Checked, ServiceError> {
        let (mut document, version) = match (&self.toml, &self.document) {
            (Some(_), Some(_)) => {
                return Err(ServiceError::Validation("send `toml` or `document`, not both".to_owned()));
            }
            (Some(text), None) => file::read(text, current.privacy)?,
            (None, document) => (document.as_ref().unwrap_or(current).clone(), None),
        };
        document.mode = self.mode.unwrap_or(document.mode);
        document.on_review = self.on_review.unwrap_or(document.on_review);
        document.thresholds.review = self.review.unwrap_or(document.thresholds.review);
        document.thresholds.block = self.block.unwrap_or(document.thresholds.block);
        document.tidy();
        bots::normalise(&mut document, current, registry).map_err(|fault| self.refuse(&fault))?;
        if let Some(origin) = document.intake.faulty_origin() {
            let cause =
                format!("{origin:?} is not an origin such as https://shop.example, shop.example or *.shop.example");
            return Err(self.refuse(&Fault::new(&["intake", "allowed_origins"], cause)));
        }
        let mut warnings = bots::warnings(&document, registry);
        for (index, fault) in Policy::compile(&document, 0, 0).map_err(|fault| self.refuse(&fault))?.costly_rules() {
            // One that is already stored must not bar other edits.
            if current.rules.iter().all(|stored| stored.when != document.rules[*index].when) {
                return Err(self.refuse(fault));
            }
            warnings.push(format!("{}. On a long text it counts as failed", fault.cause));
        }
        Ok(Checked { warnings, document, based_on: self.based_on.or(version) })
    }

    fn refuse(&self, fault: &Fault) -> ServiceError {
        let is_laid_over = fault.place[0] == "thresholds" && self.review.or(self.block).is_some();
        match &self.toml {
            Some(text) if !is_laid_over => file::locate(text, fault),
            _ => ServiceError::Validation(fault.to_string()),
        }
    }

    /// Refuses an edit that would undo versions which its author has not seen.
    pub(super) fn check_base(&self, checked: &Checked, history: &[Arc<PolicyVersion>]) -> Result<(), ServiceError> {
        let Some(based_on) = checked.based_on.filter(|_| !self.force) else { return Ok(()) };
        let Some(index) = history.iter().position(|policy| policy.version == based_on) else {
            return Err(ServiceError::Conflict(format!(
                "this edit was made from version {based_on}, which this project does not have; \
                 remove `version` from the file, or use --force"
            )));
        };
        let (base, since) = (&history[index], &history[index + 1..]);
        let Some(current) = since.last() else { return Ok(()) };
        let from_this_file = !self.origin.is_empty() && since.iter().all(|policy| policy.origin == self.origin);
        let is_way_back = self.toml.is_some() && checked.document == base.document;
        let unseen = base.document.diff(&current.document);
        if from_this_file || is_way_back || unseen.is_empty() {
            return Ok(());
        }
        Err(ServiceError::Conflict(format!(
            "this edit was made from version {based_on}, and the policy is now at version {}. Changed since:\n{}\
             Start again from `formshield policy get`, or use --force to replace those changes",
            current.version,
            shown(&unseen)
        )))
    }
}

fn shown(differences: &[Difference]) -> String {
    let lines: String = differences.iter().take(MAX_SHOWN_DIFFERENCES).map(|one| format!("  {one}\n")).collect();
    match differences.len().saturating_sub(MAX_SHOWN_DIFFERENCES) {
        0 => lines,
        more => format!("{lines}  and {more} more\n"),
    }
}
