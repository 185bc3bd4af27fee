//! Allow and block lists, named rules, and which hits the project takes in.

use std::collections::HashSet;

use control::{Action, List, PolicyDocument, Rule};
use maud::{Markup, html};
use score::rules::facts;
use serde_json::json;

use super::{
    draft::Draft,
    fields::{Fields, choice, decimal, parse, spelling},
    frame::{RULES, quoting_code},
};
use crate::{
    Access, Route,
    error::{PageError, Shown},
    parts::table,
    visit::{Form, InProject},
};

/// The parts of a list: each with its key, its label and an example.
const PARTS: [(&str, &str, &str); 5] = [
    ("ips", "Addresses and ranges", "203.0.113.0/24"),
    ("asns", "AS numbers", "64500"),
    ("countries", "Countries", "Two letters"),
    ("emails", "Email addresses", "ann@example.org"),
    ("domains", "Email domains", "example.org"),
];
const ACTIONS: [(&str, &str); 4] =
    [("review", "Review"), ("block", "Block"), ("allow", "Allow"), ("score", "Shift the score")];

pub fn routes() -> Vec<Route> {
    const PATH: &str = "/p/{project}/settings/rules";
    vec![Route::get(PATH, Access::Viewer, show), Route::post(PATH, Access::Admin, submit)]
}

/// A rule as it was typed.
#[derive(Default)]
struct Typed {
    name: String,
    when: String,
    action: String,
    shift: String,
    shadow: bool,
}

impl Typed {
    fn of(rule: &Rule) -> Self {
        let (name, when, shadow) = (rule.name.clone(), rule.when.clone(), rule.shadow);
        Self { name, when, action: spelling(rule.action), shift: rule.shift.map(spelling).unwrap_or_default(), shadow }
    }

    fn all_in(fields: &Fields) -> Vec<Self> {
        let in_shadow: HashSet<usize> = fields.all("shadow").filter_map(|index| index.parse().ok()).collect();
        let [mut whens, mut actions, mut shifts] = ["when", "action", "shift"].map(|name| fields.all(name));
        let typed = fields.all("name").enumerate().map(|(index, name)| {
            let [when, action, shift] =
                [whens.next(), actions.next(), shifts.next()].map(|text| text.unwrap_or_default().trim().to_owned());
            Self { name: name.trim().to_owned(), when, action, shift, shadow: in_shadow.contains(&index) }
        });
        typed.collect()
    }

    fn is_blank(&self) -> bool {
        self.name.is_empty() && self.when.is_empty()
    }

    fn read(&self) -> Result<Rule, PageError> {
        let label = |part| format!("rule {:?}: the {part}", self.name);
        let action = choice(&label("action"), &self.action)?;
        let shift = (action == Action::Score).then(|| decimal(&label("shift"), &self.shift)).transpose()?;
        Ok(Rule { name: self.name.clone(), when: self.when.clone(), action, shift, shadow: self.shadow })
    }
}

async fn show(visit: InProject) -> Shown {
    let policy = visit.app.control.state().policy(&visit.project.id);
    let PolicyDocument { allow, block, intake, rules, .. } = &policy.document;
    let mut draft = Draft::of(RULES, &policy);
    for (name, list) in [("allow", json!(allow)), ("block", json!(block))] {
        for (part, ..) in PARTS {
            let entries: Vec<_> = list[part].as_array().into_iter().flatten().map(spelling).collect();
            draft.fields.add(format!("{name}.{part}"), entries.join("\n"));
        }
    }
    draft.fields.add("allowed_origins", intake.allowed_origins.join("\n"));
    draft.fields.add("require_secret_key", intake.require_secret_key);
    draft.fields.add("keep_query", intake.keep_query);
    draft.fields.add("llm_daily_budget", intake.llm_daily_budget);
    page(&visit, &draft, &rules.iter().map(Typed::of).collect::<Vec<_>>())
}

async fn submit(visit: InProject, Form(fields): Form<Fields>) -> Shown {
    let mut rules = Typed::all_in(&fields);
    let mut draft = Draft::posted(RULES, fields);
    let index = |button| draft.fields.get(button).parse().ok().filter(|index| *index < rules.len());
    if let Some(index) = index("remove") {
        rules.remove(index);
    } else if let Some(index) = index("raise") {
        rules.swap(index, index.saturating_sub(1));
    } else if draft.fields.get("do") == "add" {
        rules.push(Typed::default());
    } else if let Some(saved) = draft.submit(&visit, |fields, document| read(fields, &rules, document)).await {
        return saved;
    }
    page(&visit, &draft, &rules)
}

fn read(fields: &Fields, rules: &[Typed], document: &mut PolicyDocument) -> Result<(), PageError> {
    document.allow = read_list(fields, "allow")?;
    document.block = read_list(fields, "block")?;
    document.rules = rules.iter().filter(|rule| !rule.is_blank()).map(Typed::read).collect::<Result<_, _>>()?;
    let intake = &mut document.intake;
    intake.allowed_origins = fields.entries("allowed_origins").into_iter().map(str::to_owned).collect();
    intake.require_secret_key = fields.is_ticked("require_secret_key");
    intake.keep_query = fields.is_ticked("keep_query");
    intake.llm_daily_budget = parse("the LLM's budget", fields.get("llm_daily_budget"), "a whole number from 0 up")?;
    Ok(())
}

fn read_list(fields: &Fields, name: &str) -> Result<List, PageError> {
    let parts = PARTS.iter().map(|(part, ..)| (*part, fields.entries(&format!("{name}.{part}"))));
    serde_json::from_value(parts.collect()).map_err(|cause| PageError::invalid(format!("the {name} list: {cause}")))
}

fn page(visit: &InProject, draft: &Draft, rules: &[Typed]) -> Shown {
    // Moving or removing a rule comes back to the rules. Adding one must not, as a fragment turns autofocus off.
    let here = format!("{}#rules", visit.path(RULES.1));
    let is_adding = draft.fields.get("do") == "add";
    let inputs = html! {
        (list(&draft.fields, "allow", "Always allow"))
        (list(&draft.fields, "block", "Always block"))
        section.card #rules {
            h2 { "Rules" }
            p.muted {
                "Conditions are written in CEL. After the lists, the first rule that matches and allows, reviews or "
                "blocks decides. A rule in shadow is recorded, and has no effect."
            }
            @for (index, rule) in rules.iter().enumerate() {
                fieldset.rule aria-label={ "Rule " (index + 1) } {
                    (rule_inputs(rule, index, is_adding && index + 1 == rules.len()))
                    @if visit.is_admin { (rule_buttons(&here, index, rules.len())) }
                }
            }
            @if visit.is_admin {
                p { button name="do" value="add" formnovalidate { "Add a rule" } }
            } @else if rules.is_empty() {
                p { "This project has no rules." }
            }
            (reference())
        }
        (intake(&draft.fields))
    };
    draft.page(visit, draft.form_with_backtest(visit, inputs))
}

fn list(fields: &Fields, name: &str, title: &str) -> Markup {
    html! {
        section.card aria-label=(title) {
            h2 { (title) " " small.muted { "One entry a line. The most specific entry of both lists wins." } }
            .list-parts {
                @for (part, label, example) in PARTS {
                    @let field = format!("{name}.{part}");
                    @let text = fields.get(&field);
                    label {
                        (label)
                        textarea.code name=(field) rows=(text.lines().count().clamp(2, 10)) placeholder=(example)
                            spellcheck="false" { (text) }
                    }
                }
            }
        }
    }
}

fn rule_inputs(rule: &Typed, index: usize, has_focus: bool) -> Markup {
    html! {
        label { "Name" input name="name" value=(rule.name) maxlength="64" autofocus[has_focus]; }
        label.when {
            "When"
            textarea.code name="when" rows=(rule.when.lines().count().clamp(2, 10)) spellcheck="false"
                placeholder=r#"path.startsWith("/login") && "tor" in ip_flags"# { (rule.when) }
        }
        label {
            "Then"
            select name="action" {
                @for (value, label) in ACTIONS { option value=(value) selected[rule.action == value] { (label) } }
            }
        }
        label.shift { "By, from -1 to 1" input name="shift" value=(rule.shift) size="6"; }
        label.row.shadow { input type="checkbox" name="shadow" value=(index) checked[rule.shadow]; "In shadow" }
    }
}

fn rule_buttons(here: &str, index: usize, count: usize) -> Markup {
    let button = |name: &str, value: usize, label: &str, is_off: bool| {
        html! { button name=(name) value=(value) formaction=(here) formnovalidate disabled[is_off] { (label) } }
    };
    html! {
        .row.rule-buttons {
            (button("raise", index, "Up", index == 0))
            (button("raise", index + 1, "Down", index + 1 == count))
            (button("remove", index, "Remove", false))
        }
    }
}

fn reference() -> Markup {
    let rows = html! {
        @for (name, kind, meaning) in facts::described() {
            tr { td { code { (name) } } td { (kind) } td { (quoting_code(meaning)) } }
        }
    };
    html! {
        details.reference {
            summary { "Facts and functions" }
            p {
                (quoting_code(
                    "Besides CEL's operators: `contains`, `startsWith`, `endsWith`, `lowerAscii`, `size`, \
                     `matches(\"pattern\")`, `ip.inRange(\"192.0.2.0/24\")` and `list.exists(x, …)`. Test a fact that \
                     may be null first: `status != null && status >= 400`."
                ))
            }
            (table("Facts", &["Fact", "Type", "Meaning"], rows))
        }
    }
}

fn intake(fields: &Fields) -> Markup {
    let tick = |name: &str, label: &str| {
        html! { label.row { input type="checkbox" name=(name) value="true" checked[fields.is_ticked(name)]; (label) } }
    };
    html! {
        section.card {
            h2 { "Intake" }
            .stack.narrow {
                label {
                    "Origins whose pages may use the keys. With none, all may"
                    textarea.code name="allowed_origins" rows="3" spellcheck="false"
                        placeholder="https://shop.example\n*.shop.example" { (fields.get("allowed_origins")) }
                }
                (tick("require_secret_key", "Take reports only under a secret key"))
                (tick("keep_query", "Store the query strings of pages"))
                label {
                    "LLM calls a day, under a public key"
                    input type="number" name="llm_daily_budget" min="0" required value=(fields.get("llm_daily_budget"));
                }
            }
        }
    }
}
