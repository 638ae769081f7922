//! Why a deploy failed. The deploy itself does not say; the service's events and log do.

use anyhow::Result;
use serde::Deserialize;
use serde_json::Value;
use slipway::http::Request;

use super::{Deploy, Render, Service, Timestamp};

const TAIL_LINES: &str = "30";

#[derive(Deserialize)]
struct Event {
    #[serde(default)]
    details: Value,
}

#[derive(Deserialize)]
struct Log {
    logs: Option<Vec<Line>>,
}

#[derive(Deserialize)]
struct Line {
    message: String,
    timestamp: Option<Timestamp>,
}

impl Render {
    /// The reason that Render recorded for the deploy's end, if any.
    pub async fn reason(&self, service: &Service, deploy: &Deploy) -> Result<Option<String>> {
        let request = || {
            let events = self.api.get(&["services", &service.id, "events"]);
            since(deploy, events.query("type", "deploy_ended"))
        };
        let events: Vec<Event> = self.list_until("event", request, |_| true).await?;
        let ours = events
            .iter()
            .find(|event| event.details["deployId"] == deploy.id.as_str());
        Ok(ours.and_then(|event| describe(&event.details["reason"])))
    }

    /// The last lines that the service logged since the deploy was created, oldest first.
    pub async fn log_tail(&self, service: &Service, deploy: &Deploy) -> Result<Vec<String>> {
        let mut request = since(deploy, self.api.get(&["logs"]))
            .query("ownerId", &service.owner_id)
            .query("resource", &service.id)
            .query("direction", "backward")
            .query("limit", TAIL_LINES)
            .query("type", "build");
        // The old version goes on logging while a build fails, and would crowd the build out.
        if deploy.status() != "build_failed" {
            request = request.query("type", "app");
        }
        let log: Log = self.read(request).await?.json()?;
        let mut lines = log.logs.unwrap_or_default();
        lines.reverse();
        lines.sort_by_key(|line| line.timestamp);
        Ok(lines.into_iter().map(|line| line.message).collect())
    }
}

fn since(deploy: &Deploy, request: Request) -> Request {
    match deploy.created_at {
        Some(time) => request.query("startTime", &time.to_string()),
        None => request,
    }
}

fn describe(reason: &Value) -> Option<String> {
    const WORDS: [(&str, &str); 10] = [
        ("/buildFailed/id", "the build {} failed"),
        ("/newBuild/id", "the newer build {} took its place"),
        ("/newDeploy/id", "the newer deploy {} took its place"),
        ("/failure/nonZeroExit", "the process exited with status {}"),
        ("/failure/earlyExit", "the process exited early"),
        (
            "/failure/oomKilled/memoryLimit",
            "it ran out of memory at {}",
        ),
        ("/failure/timedOutSeconds", "it timed out after {} s"),
        ("/failure/timedOutReason", "{}"),
        ("/failure/unhealthy", "the health check failed: {}"),
        ("/failure/evicted", "it was evicted"),
    ];
    let say = |(pointer, words): &(&str, &str)| match reason.pointer(pointer)? {
        Value::Null | Value::Bool(false) => None,
        Value::String(text) => Some(words.replace("{}", text)),
        other => Some(words.replace("{}", &other.to_string())),
    };
    let said: Vec<String> = WORDS.iter().filter_map(say).collect();
    (!said.is_empty()).then(|| said.join("; "))
}
