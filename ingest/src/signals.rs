//! Reads what the beacon's script says of the browser. Any field may be absent, and what is too long is clipped.

use schemas::{
    ClientHints, ClientSignals, Extent, FormBehaviour,
    text::{MAX_LABEL, MAX_USER_AGENT, clip},
};
use serde_json::Value;

use crate::{Invalid, json::Object};

const MAX_ITEMS: usize = 8;
const MAX_RENDERER: usize = 256;

pub fn parse(body: &Object) -> Result<ClientSignals, Invalid> {
    let fields = Fields { object: body, parent: "" };
    Ok(ClientSignals {
        user_agent: fields.text("user_agent", MAX_USER_AGENT)?.unwrap_or_default(),
        vendor: fields.label("vendor")?,
        platform: fields.label("platform")?,
        languages: fields.labels("languages")?,
        time_zone: fields.label("time_zone")?,
        cores: fields.count("cores")?,
        touch_points: fields.count("touch_points")?,
        no_pointer: fields.flag("no_pointer")?,
        screen: fields.extent("screen")?,
        window: fields.extent("window")?,
        viewport: fields.extent("viewport")?,
        hints: fields.nested("hints", hints)?,
        renderer: fields.text("renderer", MAX_RENDERER)?,
        webdriver: fields.flag("webdriver")?,
        traces: fields.labels("traces")?,
        form: fields.nested("form", behaviour)?,
        devtools: fields.flag("devtools")?,
        worker_differs: fields.flag("worker_differs")?,
    })
}

fn hints(fields: &Fields) -> Result<ClientHints, Invalid> {
    Ok(ClientHints {
        brands: fields.labels("brands")?,
        platform: fields.label("platform")?,
        full_versions: fields.number("full_versions")?,
    })
}

fn behaviour(fields: &Fields) -> Result<FormBehaviour, Invalid> {
    Ok(FormBehaviour {
        keys: fields.count("keys")?,
        pointer: fields.count("pointer")?,
        touch: fields.count("touch")?,
        clicks: fields.count("clicks")?,
        inputs: fields.count("inputs")?,
        paste: fields.count("paste")?,
        autofill: fields.count("autofill")?,
        untrusted: fields.count("untrusted")?,
        first_interaction_ms: fields.number("first_interaction_ms")?,
        submit_ms: fields.number("submit_ms")?,
        centred: fields.count("centred")?,
    })
}

struct Fields<'a> {
    object: &'a Object<'a>,
    /// Empty at the top.
    parent: &'a str,
}

impl Fields<'_> {
    fn read<T>(&self, name: &str, wanted: &str, take: impl FnOnce(&Value) -> Option<T>) -> Result<Option<T>, Invalid> {
        let dot = if self.parent.is_empty() { "" } else { "." };
        let invalid = || Invalid(format!("`{}{dot}{name}` must be {wanted}", self.parent));
        self.object.value(name).map(|value| take(value).ok_or_else(invalid)).transpose()
    }

    fn text(&self, name: &str, max_bytes: usize) -> Result<Option<String>, Invalid> {
        self.read(name, "a string", |value| clipped(value, max_bytes))
    }

    fn label(&self, name: &str) -> Result<String, Invalid> {
        Ok(self.text(name, MAX_LABEL)?.unwrap_or_default())
    }

    fn labels(&self, name: &str) -> Result<Vec<String>, Invalid> {
        let take = |value: &Value| value.as_array()?.iter().take(MAX_ITEMS).map(|it| clipped(it, MAX_LABEL)).collect();
        Ok(self.read(name, "an array of strings", take)?.unwrap_or_default())
    }

    fn flag(&self, name: &str) -> Result<bool, Invalid> {
        Ok(self.read(name, "a boolean", Value::as_bool)?.unwrap_or_default())
    }

    fn number(&self, name: &str) -> Result<Option<u32>, Invalid> {
        self.read(name, "a number", whole)
    }

    fn count(&self, name: &str) -> Result<u32, Invalid> {
        Ok(self.number(name)?.unwrap_or_default())
    }

    fn extent(&self, name: &str) -> Result<Option<Extent>, Invalid> {
        self.read(name, "an array of two numbers", |value| match value.as_array()?.as_slice() {
            [width, height] => Some(Extent { width: whole(width)?, height: whole(height)? }),
            _ => None,
        })
    }

    fn nested<T>(&self, name: &str, take: fn(&Fields) -> Result<T, Invalid>) -> Result<Option<T>, Invalid> {
        let inner = |value| take(&Fields { object: &Object::new(&format!("`{name}`"), value)?, parent: name });
        self.object.value(name).map(inner).transpose()
    }
}

fn clipped(value: &Value, max_bytes: usize) -> Option<String> {
    Some(clip(value.as_str()?, max_bytes).to_owned())
}

/// The cast saturates. Privacy extensions make numbers up, and an odd one must not lose the hit.
fn whole(value: &Value) -> Option<u32> {
    Some(value.as_f64()? as u32)
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, option, prelude::*, sample::select};
    use serde_json::json;

    use super::*;

    fn parsed(body: Value) -> Result<ClientSignals, Invalid> {
        parse(&Object::new("the body", &body).unwrap())
    }

    #[test]
    fn absent_null_and_unknown_fields_are_fine() {
        assert_eq!(parsed(json!({"form": null, "screen": null, "later": [1]})), Ok(ClientSignals::default()));
        assert!(parsed(json!({"form": {}})).unwrap().is_form());
    }

    #[test]
    fn a_wrong_type_names_its_field() {
        for (body, message) in [
            (json!({"webdriver": "no"}), "`webdriver` must be a boolean"),
            (json!({"screen": [1]}), "`screen` must be an array of two numbers"),
            (json!({"form": "yes"}), "`form` must be a JSON object, not a string"),
            (json!({"form": {"keys": "3"}}), "`form.keys` must be a number"),
            (json!({"hints": {"brands": [{}]}}), "`hints.brands` must be an array of strings"),
        ] {
            assert_eq!(parsed(body), Err(Invalid(message.into())));
        }
    }

    #[test]
    fn text_lists_and_numbers_are_bounded() {
        let body = json!({"languages": vec!["é".repeat(500); 50], "screen": [-5, 1e300], "cores": 2.5});
        let signals = parsed(body).unwrap();
        assert_eq!(signals.languages, vec!["é".repeat(MAX_LABEL / 2); MAX_ITEMS]);
        assert_eq!((signals.screen, signals.cores), (Some(Extent { width: 0, height: u32::MAX }), 2));
    }

    prop_compose! {
        fn any_signals()(
            [user_agent, vendor, platform, time_zone] in prop::array::uniform4(".{0,30}"),
            [languages, traces, brands] in prop::array::uniform3(vec(".{0,30}", 0..=MAX_ITEMS)),
            [screen, window, viewport] in prop::array::uniform3(option::of(any::<(u32, u32)>())),
            [cores, touch_points] in any::<[u32; 2]>(),
            [keys, pointer, touch, clicks, inputs, paste, autofill, untrusted, centred] in any::<[u32; 9]>(),
            [full_versions, first_interaction_ms, submit_ms] in any::<[Option<u32>; 3]>(),
            [no_pointer, webdriver, has_hints, has_form, devtools, worker_differs] in any::<[bool; 6]>(),
            renderer in option::of(".{0,30}"),
        ) -> ClientSignals {
            let [screen, window, viewport] =
                [screen, window, viewport].map(|size| size.map(|(width, height)| Extent { width, height }));
            let hints = has_hints.then(|| ClientHints { brands, platform: vendor.clone(), full_versions });
            let form = has_form.then_some(FormBehaviour {
                keys, pointer, touch, clicks, inputs, paste, autofill, untrusted, first_interaction_ms, submit_ms,
                centred,
            });
            ClientSignals {
                user_agent, vendor, platform, languages, time_zone, cores, touch_points, no_pointer, screen, window,
                viewport, hints, renderer, webdriver, traces, form, devtools, worker_differs,
            }
        }
    }

    /// As the script sends them.
    fn sent(signals: &ClientSignals) -> Value {
        let mut body = json!(signals);
        for (name, size) in [("screen", signals.screen), ("window", signals.window), ("viewport", signals.viewport)] {
            body[name] = json!(size.map(|size| [size.width, size.height]));
        }
        body
    }

    fn any_json() -> impl Strategy<Value = Value> {
        let text = ("[aé😀]{1,3}", 0..1_500_usize).prop_map(|(text, times)| json!(text.repeat(times)));
        let leaf =
            prop_oneof![any::<Option<bool>>().prop_map(|it| json!(it)), any::<f64>().prop_map(|it| json!(it)), text];
        leaf.prop_recursive(2, 24, 12, |inner| {
            let field = (select(&["brands", "platform", "keys", "submit_ms"]), inner.clone());
            prop_oneof![vec(inner, 0..12).prop_map(Value::from), vec(field, 0..3).prop_map(Value::from_iter)]
        })
    }

    fn is_within(value: &Value, max_bytes: usize) -> bool {
        match value {
            Value::String(text) => text.len() <= max_bytes,
            Value::Array(items) => items.len() <= MAX_ITEMS && items.iter().all(|item| is_within(item, max_bytes)),
            Value::Object(fields) => fields.values().all(|field| is_within(field, max_bytes)),
            _ => true,
        }
    }

    proptest! {
        #[test]
        fn what_the_script_sends_is_read_back(signals in any_signals()) {
            prop_assert_eq!(parsed(sent(&signals)), Ok(signals));
        }

        #[test]
        fn an_odd_value_is_named_or_bounded_and_touches_no_other_field(signals in any_signals(), odd in any_json()) {
            let before = json!(signals);
            for name in before.as_object().unwrap().keys() {
                let mut body = sent(&signals);
                body[name] = odd.clone();
                match parsed(body) {
                    Err(Invalid(refusal)) => prop_assert!(refusal.starts_with(&format!("`{name}")), "{}", refusal),
                    Ok(taken) => {
                        let mut after = json!(taken);
                        let bound = match name.as_str() {
                            "user_agent" => MAX_USER_AGENT,
                            "renderer" => MAX_RENDERER,
                            _ => MAX_LABEL,
                        };
                        prop_assert!(is_within(&std::mem::replace(&mut after[name], before[name].clone()), bound));
                        prop_assert_eq!(&after, &before);
                    }
                }
            }
        }
    }
}
