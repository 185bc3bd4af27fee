//! An installation in a temporary directory, and its server.

use std::{
    fs::{self, File},
    path::PathBuf,
    process::{Child, Command, Output, Stdio},
    sync::Arc,
    time::{Duration, Instant},
};

use serde_json::Value;
use stream::{EmbeddedLog, KafkaLog, KafkaOptions, Log};
use tempfile::TempDir;
pub use test_needs::skip;

pub const CHROME: &str = "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36";
pub const GPTBOT: &str =
    "Mozilla/5.0 AppleWebKit/537.36 (KHTML, like Gecko; compatible; GPTBot/1.2; +https://openai.com/gptbot)";
pub const GOOGLEBOT: &str = "Mozilla/5.0 (compatible; Googlebot/2.1; +http://www.google.com/bot.html)";
pub const BINGBOT: &str = "Mozilla/5.0 (compatible; bingbot/2.0; +http://www.bing.com/bingbot.htm)";
pub const BYTESPIDER: &str = "Mozilla/5.0 (compatible; Bytespider; spider-feedback@bytedance.com)";

/// The first start on a machine also fetches the ClickHouse engine.
const PATIENCE: Duration = Duration::from_secs(600);

pub fn repository(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

pub fn shared_data() -> Option<String> {
    test_needs::shared("data").map(|dir| dir.display().to_string())
}

/// The flags for topics of a test's own on the broker.
pub fn kafka_flags() -> Option<Vec<String>> {
    let brokers = test_needs::kafka()?;
    Some(vec![format!("--kafka={brokers}"), format!("--kafka-prefix={}", schemas::ids::random("t", 8) + ".")])
}

/// Runs the async function `$test` with a site on each of the two logs.
macro_rules! on_both_logs {
    ($test:ident) => {
        mod $test {
            use crate::support::{Site, kafka_flags};

            #[tokio::test(flavor = "multi_thread")]
            async fn embedded() {
                super::$test(Site::new()).await;
            }

            #[tokio::test(flavor = "multi_thread")]
            async fn kafka() {
                let Some(kafka) = kafka_flags() else { return };
                super::$test(Site::new().with(&kafka)).await;
            }
        }
    };
}
pub(crate) use on_both_logs;

pub fn eventually<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(began.elapsed() < PATIENCE, "never happened: {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

#[derive(Clone)]
pub struct Site {
    dir: Arc<TempDir>,
    flags: Vec<String>,
    shell_set_up: Option<&'static str>,
}

impl Site {
    pub fn new() -> Self {
        Self { dir: Arc::new(TempDir::new().unwrap()), flags: vec!["--offline".into()], shell_set_up: None }
    }

    pub fn with(mut self, flags: &[impl AsRef<str>]) -> Self {
        self.flags.extend(flags.iter().map(|flag| flag.as_ref().to_owned()));
        self
    }

    /// Runs each command after these lines of shell, such as a `ulimit`.
    pub fn under(self, shell_set_up: &'static str) -> Self {
        Self { shell_set_up: Some(shell_set_up), ..self }
    }

    /// Another directory with the same flags. `None` on the embedded log, which serves one process.
    pub fn another_machine(&self) -> Option<Self> {
        let is_on_kafka = self.flags.iter().any(|flag| flag.starts_with("--kafka="));
        is_on_kafka.then(|| Self { dir: Arc::new(TempDir::new().unwrap()), ..self.clone() })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    /// Returns the name, which commands find because they run in the site's directory.
    pub fn write<'a>(&self, name: &'a str, content: impl AsRef<[u8]>) -> &'a str {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        name
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let binary = env!("CARGO_BIN_EXE_formshield");
        let mut command = Command::new(self.shell_set_up.map_or(binary, |_| "sh"));
        if let Some(set_up) = self.shell_set_up {
            command.args(["-c", &format!("{set_up}; exec \"$0\" \"$@\""), binary]);
        }
        command.current_dir(self.dir.path()).args(args).args(&self.flags).stdin(Stdio::null());
        command
    }

    pub fn run(&self, args: &[&str]) -> String {
        succeeded(self.command(args).output().unwrap())
    }

    pub fn json(&self, args: &[&str]) -> Value {
        serde_json::from_str(&self.run(&[args, &["--json"]].concat())).unwrap()
    }

    /// What a command that has to fail says.
    pub fn refusal(&self, args: &[&str]) -> String {
        let output = self.command(args).output().unwrap();
        assert!(!output.status.success(), "{args:?} succeeded: {}", String::from_utf8_lossy(&output.stdout));
        String::from_utf8(output.stderr).unwrap()
    }

    /// Tab-separated rows.
    pub fn sql(&self, sql: &str) -> String {
        self.run(&["query", sql, "--format", "TabSeparatedRaw"]).trim_end().to_owned()
    }

    pub fn rows(&self, sql: &str) -> Vec<Value> {
        let rows = self.run(&["query", sql, "--format", "JSONEachRow"]);
        rows.lines().map(|row| serde_json::from_str(row).unwrap()).collect()
    }

    /// The site's log. The embedded one opens only while no server runs.
    pub async fn log(&self) -> Box<dyn Log> {
        let flag = |name: &str| self.flags.iter().find_map(|flag| flag.strip_prefix(name)).map(str::to_owned);
        match flag("--kafka=").zip(flag("--kafka-prefix=")) {
            Some((brokers, prefix)) => {
                Box::new(KafkaLog::connect(KafkaOptions { brokers, prefix, ..Default::default() }).await.unwrap())
            }
            None => Box::new(EmbeddedLog::open(&self.path("formshield-data/log.sqlite")).unwrap()),
        }
    }

    pub fn settle(&self) {
        self.run(&["status", "--wait"]);
    }

    pub fn serve(&self) -> Server {
        let (out, err) = (self.path("serve.out"), self.path("serve.err"));
        let mut command = self.command(&["serve", "--listen", "127.0.0.1:0", "--json"]);
        let child = command.stdout(File::create(&out).unwrap()).stderr(File::create(&err).unwrap()).spawn().unwrap();
        let mut process = Process(child);
        let local = eventually("the server got ready", || {
            assert!(process.0.try_wait().unwrap().is_none(), "it ended: {}", fs::read_to_string(&err).unwrap());
            let local: Value = serde_json::from_slice(&fs::read(self.path("formshield-data/local.json")).ok()?).ok()?;
            (local["pid"] == process.0.id()).then_some(local)
        });
        let started: Value = serde_json::from_slice(&fs::read(out).unwrap()).unwrap();
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        Server {
            process,
            url: text(&local["url"]),
            analyst_url: text(&local["analyst_url"]),
            project: text(&started["project"]["id"]),
            publishable_key: text(&started["project"]["publishable_key"]),
            secret_key: text(&started["project"]["secret_key"]),
        }
    }
}

pub fn succeeded(output: Output) -> String {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Gets SIGKILL when it is dropped.
pub struct Process(pub Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

impl Process {
    /// Sends SIGTERM, and tells whether the process then ended well.
    pub fn terminate(mut self) -> bool {
        assert!(Command::new("sh").args(["-c", &format!("kill {}", self.0.id())]).status().unwrap().success());
        self.0.wait().unwrap().success()
    }
}

/// The project and its keys are known at the first start only.
pub struct Server {
    pub process: Process,
    pub url: String,
    pub analyst_url: String,
    pub project: String,
    pub publishable_key: String,
    pub secret_key: String,
}

pub fn http() -> reqwest::Client {
    http_builder().build().unwrap()
}

pub fn http_builder() -> reqwest::ClientBuilder {
    #[allow(deprecated, reason = "ring needs no cmake, which matters more here than post-quantum key exchange")]
    rustls::crypto::ring::default_provider().install_default().ok();
    reqwest::Client::builder().no_proxy().tls_certs_only([]).timeout(PATIENCE)
}

pub async fn answer(request: reqwest::RequestBuilder) -> (u16, Value) {
    let response = request.send().await.unwrap();
    (response.status().as_u16(), response.json().await.unwrap())
}

impl Server {
    pub fn get(&self, path: &str) -> reqwest::RequestBuilder {
        http().get(format!("{}{path}", self.url))
    }

    pub fn post(&self, path: &str) -> reqwest::RequestBuilder {
        http().post(format!("{}{path}", self.url))
    }

    pub async fn report_as(&self, key: &str, body: &Value) -> Value {
        let (status, answer) = answer(self.post("/v1/report").bearer_auth(key).json(body)).await;
        assert_eq!(status, 200, "{answer}");
        answer
    }

    pub async fn report(&self, body: &Value) -> Value {
        self.report_as(&self.publishable_key, body).await
    }
}

/// A line of a log in combined format, `second` seconds into 1 March 2026.
pub fn log_line(ip: &str, second: u32, path: &str, status: u16, agent: &str) -> String {
    let (hour, minute, second) = (second / 3600 % 24, second / 60 % 60, second % 60);
    format!(
        "{ip} - - [01/Mar/2026:{hour:02}:{minute:02}:{second:02} +0000] \"GET {path} HTTP/1.1\" {status} 5 \"-\" \"{agent}\"\n"
    )
}

/// `count` lines of people who each look at one page.
pub fn calm_log(count: u32) -> String {
    (0..count).map(|n| log_line(&format!("2001:db8:{:x}:{:x}::1", n >> 16, n & 0xffff), n, "/", 200, CHROME)).collect()
}
