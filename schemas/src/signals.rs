//! What the beacon's script says of a browser, and what enrichment makes of it.

use serde::{Deserialize, Serialize};

use crate::symbols::symbols;

/// The client's own word, all of it. Text that was not given is empty.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ClientSignals {
    pub user_agent: String,
    pub vendor: String,
    pub platform: String,
    pub languages: Vec<String>,
    pub time_zone: String,
    pub cores: u32,
    pub touch_points: u32,
    /// There is no mouse, pen or touch screen.
    pub no_pointer: bool,
    pub screen: Option<Extent>,
    pub window: Option<Extent>,
    pub viewport: Option<Extent>,
    /// Only Chromium has them, and only on secure pages.
    pub hints: Option<ClientHints>,
    /// WebGL's renderer: `None` if the script did not look, empty if there is no WebGL.
    pub renderer: Option<String>,
    pub webdriver: bool,
    /// The names of globals that drivers leave.
    pub traces: Vec<String>,
    pub form: Option<FormBehaviour>,
    /// Something reads the console through the DevTools protocol.
    pub devtools: bool,
    /// A worker describes another browser than the page does.
    pub worker_differs: bool,
}

impl ClientSignals {
    pub fn is_form(&self) -> bool {
        self.form.is_some()
    }
}

/// In CSS pixels.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Extent {
    pub width: u32,
    pub height: u32,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ClientHints {
    /// Each as `Chromium/140`.
    pub brands: Vec<String>,
    pub platform: String,
    /// The length of `fullVersionList`, if the browser gave one.
    pub full_versions: Option<u32>,
}

/// Counts of trusted events in the whole page, and times since the script started.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FormBehaviour {
    pub keys: u32,
    pub pointer: u32,
    pub touch: u32,
    pub clicks: u32,
    pub inputs: u32,
    pub paste: u32,
    /// The form's fields that the browser filled.
    pub autofill: u32,
    /// Events that a script made, as password managers do too.
    pub untrusted: u32,
    pub first_interaction_ms: Option<u32>,
    pub submit_ms: Option<u32>,
    /// Presses of a mouse that had jumped to the exact centre of an element.
    pub centred: u32,
}

impl FormBehaviour {
    /// All that only the browser's user can cause, by whatever device.
    pub fn interactions(&self) -> i64 {
        let counts = [self.keys, self.pointer, self.touch, self.clicks, self.inputs, self.paste, self.autofill];
        counts.into_iter().map(i64::from).sum()
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct BrowserFacts {
    /// In the order of [`Tell::ALL`].
    pub tells: Vec<Tell>,
    /// A hash of the browser's settings, which like devices share. `None` if the script sent none.
    pub fingerprint: Option<String>,
    /// By the server's clock. `None` without a valid token.
    pub time_on_page_ms: Option<i64>,
    /// How many clients have shown this token. 0 without a valid one.
    pub token_clients: u16,
}

symbols! {
    /// A sign that a program may be at the controls.
    Tell {
        Webdriver = "webdriver",
        DriverTrace = "driver_trace",
        HeadlessAgent = "headless_agent",
        NoSignals = "no_signals",
        EmulatedScreen = "emulated_screen",
        DefaultScreen = "default_screen",
        NoPointer = "no_pointer",
        SoftwareRenderer = "software_renderer",
        NoWebgl = "no_webgl",
        NoLanguage = "no_language",
        HeaderMismatch = "header_mismatch",
        AgentOverridden = "agent_overridden",
        PlatformMismatch = "platform_mismatch",
        HintsMismatch = "hints_mismatch",
        RendererMismatch = "renderer_mismatch",
        Devtools = "devtools",
        WorkerMismatch = "worker_mismatch",
        CentredClick = "centred_click",
        /// A tell of another schema version.
        Unknown = "unknown",
    }
}

impl Tell {
    /// Whether no person's browser shows it.
    pub const fn is_strong(self) -> bool {
        matches!(self, Self::Webdriver | Self::DriverTrace | Self::HeadlessAgent)
    }
}
