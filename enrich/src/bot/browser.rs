//! The browser, operating system and kind of device that an agent names.

use std::sync::LazyLock;

use aho_corasick::AhoCorasick;
use schemas::AgentFacts;

use super::{text::AgentText, version};

/// Labels with their tokens. The first row that matches wins, since each product also names those it descends from.
type Rows = &'static [(&'static str, &'static [&'static str])];

const BROWSERS: Rows = &[
    ("Instagram", &["instagram "]),
    ("Facebook", &["fban/", "fb_iab/", "fbav/"]),
    ("TikTok", &["musical_ly", "bytedancewebview", "trill_"]),
    ("Snapchat", &["snapchat/"]),
    ("Pinterest", &["[pinterest/"]),
    ("LinkedIn", &["linkedinapp"]),
    ("WeChat", &["micromessenger/"]),
    ("LINE", &[" line/"]),
    ("Naver", &["naver(inapp"]),
    ("Google App", &["gsa/", "googleapp/"]),
    ("DuckDuckGo", &["duckduckgo/", "ddg/"]),
    ("Edge", &["edg/", "edge/", "edga/", "edgios/"]),
    ("Opera", &["opr/", "opera/", "opera ", "opios/", "opt/", "opx/"]),
    ("Samsung Internet", &["samsungbrowser/"]),
    ("Yandex Browser", &["yabrowser/"]),
    ("UC Browser", &["ucbrowser", "ucweb"]),
    ("QQ Browser", &["qqbrowser/", "mqqbrowser/"]),
    ("Huawei Browser", &["huaweibrowser/"]),
    ("Mi Browser", &["miuibrowser/"]),
    ("Vivaldi", &["vivaldi/"]),
    ("Brave", &["brave"]),
    ("Whale", &["whale/"]),
    ("Silk", &["silk/"]),
    ("Electron", &["electron/"]),
    ("Thunderbird", &["thunderbird/"]),
    ("SeaMonkey", &["seamonkey/"]),
    ("Pale Moon", &["palemoon/"]),
    ("Firefox", &["firefox/", "fxios/"]),
    ("Internet Explorer", &["msie ", "trident/"]),
    ("Android WebView", &["; wv)"]),
    ("Chrome", &["chrome/", "crios/", "chromium/", "headlesschrome/"]),
    ("Konqueror", &["konqueror/"]),
    ("GNOME Web", &["epiphany/"]),
    ("Lynx", &["lynx/"]),
    ("Links", &["links (", "elinks"]),
    ("w3m", &["w3m/"]),
    ("Safari", &["safari/", "mobilesafari/"]),
    ("WebView", &["mobile/"]),
];

const SYSTEMS: Rows = &[
    ("Windows Phone", &["windows phone", "windows mobile"]),
    ("Xbox", &["xbox"]),
    ("PlayStation", &["playstation"]),
    ("HarmonyOS", &["harmonyos", "openharmony"]),
    ("KaiOS", &["kaios"]),
    ("Tizen", &["tizen"]),
    ("webOS", &["webos", "web0s"]),
    ("Android", &["android"]),
    ("iOS", &["iphone", "ipad", "ipod", "ios ", "crios/", "fxios/"]),
    ("Windows", &["windows", "win64", "win32"]),
    ("ChromeOS", &["cros "]),
    ("macOS", &["macintosh", "mac os x", "macos"]),
    ("BlackBerry", &["blackberry", "bb10"]),
    ("FreeBSD", &["freebsd"]),
    ("OpenBSD", &["openbsd"]),
    ("NetBSD", &["netbsd"]),
    ("Linux", &["linux", "ubuntu"]),
];

const DEVICES: Rows = &[
    ("console", &["xbox", "playstation", "nintendo"]),
    ("tv", &["smart-tv", "smarttv", "hbbtv", "appletv", "googletv", "android tv", "crkey", "roku", "web0s", " tv "]),
    ("tablet", &["ipad", "tablet;", "kindle/", "playbook"]),
    ("mobile", &["mobi", "iphone", "ipod", "iemobile", "windows phone", "midp", "opera mini", "blackberry", "dalvik/"]),
    // Android's browsers say `Mobile` on a phone and nothing on a tablet.
    ("tablet", &["android"]),
    ("desktop", &["windows", "macintosh", "x11", "cros ", "linux x86_64"]),
];

struct Table {
    tokens: AhoCorasick,
    labels: Vec<&'static str>,
}

impl Table {
    fn new(rows: Rows) -> Self {
        let (labels, tokens): (_, Vec<&str>) =
            rows.iter().flat_map(|(label, tokens)| tokens.iter().map(move |token| (*label, *token))).unzip();
        Self { tokens: AhoCorasick::new(tokens).expect("a few short tokens fit an automaton"), labels }
    }

    fn label(&self, agent: &AgentText) -> Option<&'static str> {
        let found = self.tokens.find_overlapping_iter(agent.lower()).filter(|found| agent.starts_word(&found.range()));
        found.map(|found| found.pattern().as_usize()).min().map(|index| self.labels[index])
    }
}

pub(super) fn describe(agent: &AgentText) -> AgentFacts {
    static TABLES: LazyLock<[Table; 3]> = LazyLock::new(|| [BROWSERS, SYSTEMS, DEVICES].map(Table::new));
    let [browser, os, device] = TABLES.each_ref().map(|table| table.label(agent));
    let browser = match (browser, os) {
        (Some("Safari"), Some("Android")) => Some("Android Browser"),
        _ => browser,
    };
    let version = browser.and_then(|browser| version::of(browser, agent.lower()));
    let is_impossible = browser.is_some_and(|browser| version::is_impossible(browser, agent.lower()));
    let [browser, os, device] = [browser, os, device].map(|label| label.map(str::to_owned));
    AgentFacts { browser, os, device, bot_kind: None, bot_name: None, version, is_impossible }
}
