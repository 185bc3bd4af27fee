//! JSON lines of nginx, Caddy, Traefik and Cloudflare, which differ only in what they call each field.

use std::net::IpAddr;

use super::{
    entry::{Cause, Entry, Format},
    escapes::{Raw, unescape},
    fields, json_scan, time,
};
use crate::access_log::chain::Identity;

#[derive(Clone, Copy, PartialEq)]
enum Field {
    Time,
    Client,
    Host,
    Request,
    Method,
    Target,
    /// A target that may lack its query.
    Path,
    Query,
    Status,
    Referrer,
    Agent,
    Logger,
}

const FIELDS: usize = Field::Logger as usize + 1;
/// The digits of a Unix time in 1990.
const MIN_TIME_LENGTH: usize = 9;

/// The field that a key holds, and its rank among that field's keys: the lowest wins.
/// No forwarded-for header is here, because a visitor can write anything into one.
fn field(path: &[&str]) -> Option<(Field, u8)> {
    use Field::*;
    let key = match *path {
        [key] | ["request" | "@fields" | "fields" | "nginx", key] => key,
        ["response", "status" | "status_code"] => return Some((Status, 1)),
        ["request", "headers", name] if name.eq_ignore_ascii_case("user-agent") => return Some((Agent, 0)),
        ["request", "headers", name] if name.eq_ignore_ascii_case("referer") => return Some((Referrer, 0)),
        _ => return None,
    };
    // Keys are compared without case or punctuation, so `remoteAddr` is `remote_addr`.
    let (mut folded, mut length) = ([0; 32], 0);
    for byte in key.bytes().filter(u8::is_ascii_alphanumeric) {
        *folded.get_mut(length)? = byte.to_ascii_lowercase();
        length += 1;
    }
    Some(match &folded[..length] {
        b"msec" | b"startutc" | b"edgestarttimestamp" => (Time, 0),
        b"timeiso8601" | b"timelocal" | b"startlocal" | b"ts" => (Time, 1),
        b"timestamp" | b"time" | b"datetime" | b"date" | b"edgeendtimestamp" => (Time, 2),
        b"timeiso" | b"timemsec" | b"localtime" | b"logtime" | b"accesstime" | b"eventtime" | b"starttime" => (Time, 3),
        // Caddy's `client_ip` has been through its trusted proxies. Elsewhere the name may hide a forwarded-for.
        b"clientip" if path[0] == "request" => (Client, 0),
        b"remoteaddr" | b"remoteip" | b"remoteaddress" => (Client, 1),
        // Traefik's `ClientAddr` is the peer; its `ClientHost` is what a trusted proxy forwarded, if one did.
        b"clientip" | b"clienthost" => (Client, 2),
        b"clientaddr" | b"remotehost" | b"ip" | b"client" | b"remote" | b"srcip" | b"sourceip" => (Client, 3),
        b"httphost" | b"requesthost" | b"clientrequesthost" => (Host, 0),
        b"host" | b"vhost" | b"requestaddr" => (Host, 1),
        b"servername" | b"domain" => (Host, 2),
        b"request" | b"requestline" => (Request, 0),
        b"requestmethod" | b"clientrequestmethod" | b"method" | b"httpmethod" | b"verb" => (Method, 0),
        b"requesturi" | b"clientrequesturi" => (Target, 0),
        b"requesturl" | b"url" => (Target, 1),
        b"uri" | b"requestpath" | b"clientrequestpath" => (Path, 0),
        b"path" => (Path, 1),
        b"args" | b"querystring" | b"query" | b"requestquery" => (Query, 0),
        b"status" | b"downstreamstatus" | b"edgeresponsestatus" => (Status, 0),
        b"statuscode" | b"responsestatus" | b"responsecode" | b"httpstatus" | b"response" | b"code" => (Status, 1),
        b"httpreferer" | b"httpreferrer" | b"requestreferer" | b"clientrequestreferer" => (Referrer, 0),
        b"referer" | b"referrer" => (Referrer, 1),
        b"httpuseragent" | b"requestuseragent" | b"clientrequestuseragent" => (Agent, 0),
        b"useragent" | b"httpagent" | b"agent" | b"ua" => (Agent, 1),
        b"logger" => (Logger, 0),
        _ => return None,
    })
}

/// The best value of each field in one line.
#[derive(Default)]
struct Found<'a> {
    values: [Option<(u8, Raw<'a>)>; FIELDS],
    format: Option<Format>,
    lists_headers: bool,
    /// The id rests on the first time and address in the line, since a better one may be still unwritten.
    first_time: Option<&'a str>,
    first_client: Option<&'a str>,
}

impl<'a> Found<'a> {
    fn add(&mut self, path: &[&str], value: Option<Raw<'a>>) {
        self.format = self.format.or(match path {
            ["request", "remote_ip" | "remote_addr" | "client_ip"] => Some(Format::Caddy),
            ["ClientAddr" | "ClientHost" | "DownstreamStatus" | "StartUTC" | "RequestPath"] => Some(Format::Traefik),
            ["ClientIP" | "EdgeStartTimestamp" | "ClientRequestURI" | "RayID"] => Some(Format::Cloudflare),
            _ => None,
        });
        self.lists_headers |= value.is_none() && path == ["request", "headers"];
        let Some((value, (field, mut rank))) = value.zip(field(path)) else { return };
        let is_text = matches!(field, Field::Request | Field::Target | Field::Path | Field::Referrer | Field::Agent);
        if !value.whole && !is_text {
            return;
        }
        // Some configurations call the request's duration `time`.
        if matches!(value.text, "" | "-") || (field == Field::Time && value.text.len() < MIN_TIME_LENGTH) {
            rank = u8::MAX;
        } else if field == Field::Time {
            self.first_time.get_or_insert(value.text);
        } else if field == Field::Client {
            self.first_client.get_or_insert(value.text);
        }
        let slot = &mut self.values[field as usize];
        if slot.is_none_or(|(best, _)| rank < best) {
            *slot = Some((rank, value));
        }
    }

    fn raw(&self, field: Field) -> Option<Raw<'a>> {
        self.values[field as usize].map(|(_, value)| value)
    }

    fn text(&self, field: Field) -> Option<&'a str> {
        self.raw(field).map(|value| value.text).filter(|text| !matches!(*text, "" | "-"))
    }

    /// Servers write other events to the same file.
    fn is_request(&self) -> bool {
        use Field::*;
        let groups: [&[Field]; 3] = [&[Client], &[Request, Target, Path], &[Method, Status, Agent]];
        groups.iter().filter(|group| group.iter().any(|&field| self.raw(field).is_some())).count() >= 2
    }

    /// Caddy's error and proxy entries repeat a request that has an access entry too.
    fn is_other_caddy_entry(&self) -> bool {
        self.format == Some(Format::Caddy)
            && self.text(Field::Logger).is_some_and(|logger| !logger.starts_with("http.log.access"))
    }

    fn target(&self) -> Option<String> {
        let path = self.text(Field::Target).or(self.text(Field::Path));
        // Some configurations log `$request_uri` as `request`.
        let path = path.or(self.text(Field::Request).filter(|request| request.starts_with(['/', '\\'])))?;
        let target = match self.text(Field::Query).filter(|_| !path.contains('?')) {
            Some(query) => fields::target(&format!("{path}?{}", query.trim_start_matches('?'))),
            None => fields::target(path),
        };
        Some(target).filter(|target| !target.starts_with('\\'))
    }
}

fn client(text: &str) -> Option<IpAddr> {
    fields::forwarded_client(text.split(','))
}

pub fn parse(line: &str) -> Result<Entry, Cause> {
    let mut found = Found::default();
    let cut = !json_scan::scan(line, |path, value| found.add(path, value));
    if cut && (found.first_time.is_none() || found.first_client.is_none()) {
        return Err(Cause::CutEarly);
    }
    let parse_time = |text| time::parse(unescape(text).trim_matches(['[', ']']));
    let time = parse_time(found.text(Field::Time).ok_or(Cause::NoTimeField)?)?;
    if !(cut || found.is_request()) || found.is_other_caddy_entry() {
        return Err(Cause::NoRequest);
    }
    let request = found.text(Field::Request).and_then(|request| fields::request(&request.replace("\\/", "/")));
    let (method, target) = request.unzip();
    let user_agent = match found.raw(Field::Agent) {
        Some(agent) => fields::user_agent(agent).filter(|agent| agent != "REDACTED"),
        // Caddy lists every header that came, so none was sent.
        None => (found.lists_headers && found.format == Some(Format::Caddy) && !cut).then(String::new),
    };
    Ok(Entry {
        format: found.format.unwrap_or(Format::Nginx),
        identity: Identity {
            ip: found.first_client.and_then(client),
            time: found.first_time.and_then(|text| parse_time(text).ok()).unwrap_or(time),
        },
        time,
        ip: found.text(Field::Client).and_then(client),
        hostname: found.text(Field::Host).and_then(fields::hostname),
        method: method.or_else(|| found.text(Field::Method).and_then(fields::method)),
        target: target.or_else(|| found.target()).unwrap_or_default(),
        status: found.text(Field::Status).and_then(fields::status),
        referrer: found.text(Field::Referrer).map(fields::referrer).unwrap_or_default(),
        user_agent,
        cut,
    })
}
