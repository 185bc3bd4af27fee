use schemas::{Hit, Source};

use super::{Request, services};

const GIT: &str = "git/2.47.3";
const STRIPE: &str = "Stripe/1.0 (+https://stripe.com/docs/webhooks)";

/// The service whose own rate a request of `agent` counts against.
fn service(line: &str, agent: &str, ip: &str) -> Option<&'static str> {
    let (method, path) = line.split_once(' ').unwrap();
    let (method, user_agent) = (Some(method.into()), Some(agent.into()));
    let hit =
        Hit { source: Source::Decide, method, path: path.into(), user_agent, ip: ip.parse().ok(), ..Hit::default() };
    let request = Request::of(&hit, &mut String::new()).service.filter(|request| request.has_own_rate())?;
    Some(&services::all()[request.service].id)
}

#[test]
fn a_service_is_known_by_what_it_asks_for() {
    for (line, agent, id) in [
        ("GET /.well-known/acme-challenge/Ab_9-x", "lego", "certificates"),
        ("GET //robots.txt", "GPTBot", "robots_txt"),
        ("GET /wp-sitemap-posts-1.xml", "curl/8", "site_files"),
        ("GET /.well-known/webfinger?resource=acct:a", "", "site_files"),
        ("GET /blog/atom.xml", "python-requests/2", "feeds"),
        ("GET /?feed=rss2", "curl/8", "feeds"),
        ("GET /updates", "Feedbin feed-id:1 - 3 subscribers", "feeds"),
        ("POST /ann/shop/git-upload-pack", GIT, "git"),
        ("POST /ann/shop.git/info/lfs/objects/batch", "git-lfs/3.4", "git"),
        ("PUT /cloud/remote.php/dav/files/ann/.git/config", "rclone/v1", "dav"),
        ("PROPFIND /ann/calendar/", "DAVx5/4", "dav"),
        ("GET /ocs/v2.php/cloud/user", "Mozilla/5.0 (Linux) mirall/3.16.0", "dav"),
        ("POST /api/stripe_webhook.php", STRIPE, "webhooks"),
        ("POST /?wc-api=wc_gateway_paypal", "PayPal IPN", "webhooks"),
        ("POST /users/ann/inbox", "http.rb/5", "fediverse"),
        ("GET /@ann/109", "Mastodon/4.4", "fediverse"),
        ("HEAD /pricing", "Pingdom.com_bot_version_1.4", "monitors"),
        ("GET /news/1", "Slackbot-LinkExpanding 1.0", "link_previews"),
    ] {
        assert_eq!(service(line, agent, "203.0.113.7"), Some(id), "{line}");
    }
    assert_eq!(service("GET /healthz", "curl/8", "10.0.0.7"), Some("monitors"));
}

#[test]
fn a_services_name_or_a_piece_of_its_path_opens_nothing_else() {
    for (line, agent) in [
        ("GET /pricing", GIT),
        ("GET /pricing?service=git-upload-pack", GIT),
        ("GET /.git/info/refs", GIT),
        ("GET /pricing", STRIPE),
        ("GET /webhooks/stripe", STRIPE),
        ("POST /login", STRIPE),
        ("POST /webhooks/login", STRIPE),
        ("POST /webhooks/../comment", STRIPE),
        ("POST /comment.php/webhook", STRIPE),
        ("POST /wp-login.php?wc-api=x", STRIPE),
        ("POST /api/auth/callback/credentials", ""),
        ("POST /news/1", "Twitterbot/1.0"),
        ("GET /.env", "Twitterbot/1.0"),
        ("GET /news/1?feed=rss2", "curl/8"),
        ("GET /news.php/feed", "curl/8"),
        ("GET /.well-known/%2e%2e/news", "curl/8"),
        ("GET /news/robots.txt", "curl/8"),
        ("GET /news/1/dav/x", "curl/8"),
        ("GET /healthz", "curl/8"),
    ] {
        assert_eq!(service(line, agent, "203.0.113.7"), None, "{line}");
    }
    assert_eq!(service("GET /", "curl/8", "10.0.0.7"), None);
}
