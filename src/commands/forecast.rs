//! Who enforcing would stop, for `formshield policy`.

use anyhow::Result;
use schemas::Decision;
use service::{Forecast, ForecastRequest};

use crate::{
    client::Client,
    output::{counted, minute, number, table},
};

pub async fn ask(client: &Client, project: &str, request: &ForecastRequest) -> Result<Option<Forecast>> {
    Ok(client.post::<Vec<Forecast>>(&format!("/projects/{project}/policy/forecast"), request).await?.pop())
}

pub fn describe(forecast: &Forecast) -> String {
    let Some((from, to)) = forecast.span_ms else {
        return "There are no recent requests to tell from who enforcing would stop.".to_owned();
    };
    let source = if forecast.from_proxy { "that a proxy asked about" } else { "that were imported or reported" };
    let mut text = format!(
        "Of the latest {} {source}, from {} to {}, enforcing this policy would have blocked {} and challenged {}.",
        counted(forecast.total, "request"),
        minute(from),
        minute(to),
        number(forecast.blocked),
        number(forecast.challenged),
    );
    let rows = forecast.stopped.iter().map(|group| {
        [
            format!("{}{}", group.who, if group.may_be_person { " (may be people)" } else { "" }),
            if group.served == Decision::Block { "blocked" } else { "challenged" }.to_owned(),
            number(group.requests),
            number(group.clients as u64),
            group.reason.clone(),
            group.example_path.clone(),
        ]
    });
    if !forecast.stopped.is_empty() {
        text += &format!("\n\n{}", table(["Who", "Would be", ">Requests", ">Addresses", "Reason", "Such as"], rows));
    }
    if forecast.unlisted > 0 {
        text += &format!("\n{} not listed.", counted(forecast.unlisted as u64, "smaller group"));
    }
    text
}
