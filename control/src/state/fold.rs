//! The fold. It is deterministic, so every process that has read the same events holds the same state.

use std::sync::Arc;

use schemas::{Change, ControlEvent, Spent, WebhookReport};

use super::State;
use crate::{
    Erasure, Feedback, Job, Key, PolicyVersion, Project, Task, Webhook,
    erasures::Erasures,
    secrets::{SIGNING_SECRET, Stored},
    usage::Usage,
};

impl State {
    /// An event that is repeated, or whose condition no longer holds, changes nothing.
    pub(crate) fn apply(&mut self, offset: i64, ControlEvent { at, author, change }: ControlEvent) {
        match change {
            Change::ProjectCreated { project_id: id, project_name: name, only_if_first } => {
                if !only_if_first || self.projects.is_empty() {
                    self.projects.entry(id.clone()).or_insert_with(|| Arc::new(Project { id, name, created_at: at }));
                }
            }
            Change::KeyCreated { key_id: id, project_id, kind, label, hash, shown, terms } => {
                if self.projects.contains_key(&project_id) {
                    let (disabled, exposed) = (false, false);
                    let key = Key { id, project_id, kind, label, shown, created_at: at, disabled, exposed, terms };
                    self.keys_by_hash.entry(hash).or_insert_with(|| Arc::new(key));
                }
            }
            Change::KeyDisabled { disabled_key_id } => self.change_key(&disabled_key_id, |key| key.disabled = true),
            Change::KeyExposed { exposed_key_id } => self.change_key(&exposed_key_id, |key| key.exposed = true),
            Change::AccountChanged { account_name, change } => self.accounts.apply(offset, at, account_name, change),
            Change::FeedbackGiven { feedback_id: id, project_id, lesson } => {
                self.feedback.give(project_id, offset, Feedback { id, at, author, lesson });
            }
            Change::FeedbackUndone { undone_feedback_id: id, project_id } => self.feedback.undo(&project_id, &id),
            Change::ErasureStarted { erasure_id: id, project_id, sender } => {
                self.start_erasure(Erasure { id, project_id, sender, at });
            }
            Change::ErasureEnded { ended_erasure_id } => self.end_erasure(&ended_erasure_id),
            Change::WebhookAdded { webhook_id, project_id, terms } => {
                self.note_webhook(Webhook::new(webhook_id, project_id, terms, at));
            }
            Change::WebhookRemoved { removed_webhook_id: id } => self.webhooks.retain(|webhook| webhook.id != id),
            Change::WebhookReported { reported_webhook_id: id, report } => self.note_webhook_report(&id, at, report),
            Change::UsageRecorded { spent } => self.note_spent(spent),
            Change::PolicySet { project_id, based_on, document, note, origin } => {
                let version = based_on.saturating_add(1);
                let next = PolicyVersion { version, offset, at, author, note, origin, ..Default::default() };
                self.policies.add(project_id, &document, next);
            }
            Change::JobStarted { job_id: id, job_kind: kind, project_id, from_ms, to_ms, ends } => {
                let (task, ends) = (Task { kind, project_id, from_ms, to_ms }, (0..).zip(ends).collect());
                let (report, ended_at, error) = (None, None, None);
                self.jobs.start(Job { id, task, author, started_at: at, offset, ends, report, ended_at, error });
            }
            Change::SecretSet { secret_name, value: None, .. } => drop(self.secrets.remove(&secret_name)),
            Change::SecretSet { secret_name, value: Some(value), sealed, only_if_absent } => {
                if !(only_if_absent && self.secrets.contains_key(&secret_name)) {
                    self.note_secret(secret_name, Stored { value, sealed });
                }
            }
            Change::JobCompared { compared_job_id, report } => {
                if let Some(job) = self.jobs.unfinished(&compared_job_id) {
                    job.report.get_or_insert(report);
                }
            }
            Change::JobEnded { ended_job_id, error } => {
                if let Some(job) = self.jobs.unfinished(&ended_job_id) {
                    (job.ended_at, job.error) = (Some(at), error);
                }
            }
        }
    }

    fn note_secret(&mut self, name: String, stored: Stored) {
        if name == SIGNING_SECRET
            && let Some(secret) = self.cipher.open(&name, &stored)
        {
            self.feedback.hash_with(&secret);
        }
        self.secrets.insert(name, stored);
    }

    fn change_key(&mut self, id: &str, change: impl FnOnce(&mut Key)) {
        if let Some(key) = self.keys_by_hash.values_mut().find(|key| key.id == id) {
            change(Arc::make_mut(key));
        }
    }

    fn start_erasure(&mut self, erasure: Erasure) {
        if self.erasures().iter().any(|earlier| earlier.id == erasure.id) {
            return;
        }
        self.feedback.forget(&erasure.project_id, erasure.sender.as_deref());
        let Erasures { all, unfinished, times } = Arc::make_mut(&mut self.erasures);
        let at = times.entry(erasure.project_id.clone()).or_default().entry(erasure.sender.clone()).or_default();
        *at = erasure.at.max(*at);
        unfinished.push(all.len());
        all.push(erasure);
    }

    fn end_erasure(&mut self, id: &str) {
        let Erasures { all, unfinished, .. } = Arc::make_mut(&mut self.erasures);
        unfinished.retain(|place| all[*place].id != id);
    }

    fn note_spent(&mut self, Spent { account, period_start, meter_id, total }: Spent) {
        let usage = self.usage.entry(account).or_default();
        if period_start > usage.period_start {
            *usage = Usage { period_start, ..Usage::default() };
        }
        if period_start == usage.period_start {
            let known = usage.by_meter.entry(meter_id).or_default();
            *known = total.max(*known);
        }
    }

    fn note_webhook(&mut self, webhook: Webhook) {
        if self.webhook(&webhook.id).is_none() {
            self.webhooks.push(Arc::new(webhook));
        }
    }

    fn note_webhook_report(&mut self, id: &str, at: i64, report: WebhookReport) {
        let Some(webhook) = self.webhooks.iter_mut().find(|webhook| webhook.id == id) else { return };
        let webhook = Arc::make_mut(webhook);
        webhook.failing_since = report.failure.is_some().then(|| webhook.failing_since.unwrap_or(at));
        (webhook.reported_at, webhook.failure) = (Some(at), report.failure);
        webhook.given_up = webhook.given_up.saturating_add(report.given_up);
        webhook.gone |= report.gone;
    }
}
