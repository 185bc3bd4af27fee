//! What the hits that name no bot have shown of themselves.

const SUSPECTED: &str = "arrayExists(code -> startsWith(code, 'swarm:') OR code IN ('headers_contradict_agent', \
    'headers_unusual', 'agent_impossible', 'automation_suspected', 'trap_link', 'banned', 'login_flood', 'ip_probing'), reasons)";
const AS_A_BROWSER: &str = "(has_rendered OR ifNull(held_pass, '') = 'work')";
pub(super) const NAMES_NO_BOT: &str = "bot_verified IS NULL AND bot_kind IS NULL AND NOT has(reasons, 'ua_missing')";

/// Each observation that is classed as a person's is exactly one of these.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Behaviour {
    /// Its client had rendered a page, run the beacon or solved a proof of work by then.
    Browser,
    Unconfirmed,
    /// It has a reason that tells of a disguise or a scan.
    Suspected,
}

impl Behaviour {
    pub const ALL: &[Self] = &[Self::Browser, Self::Unconfirmed, Self::Suspected];

    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Browser => "browser",
            Self::Unconfirmed => "unconfirmed",
            Self::Suspected => "suspected",
        }
    }

    /// Gives the name, or empty text for a bot.
    pub(super) fn sql() -> String {
        format!("multiIf(NOT ({NAMES_NO_BOT}), '', {SUSPECTED}, 'suspected', {AS_A_BROWSER}, 'browser', 'unconfirmed')")
    }
}
