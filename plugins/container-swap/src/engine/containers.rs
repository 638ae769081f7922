//! Containers. Each write either is known to have taken effect or fails, even when its answer is lost.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use serde::Deserialize;
use serde_json::{Value, json};
use slipway::http::Response;
use slipway::{Look, Waiter};

use super::{Container, Engine, frames, settle, vanished};

/// How much longer than the grace period the engine may take to answer a stop.
const STOP_MARGIN: Duration = Duration::from_secs(60);

/// Labels a helper with the id of the container whose network it shares.
pub const ATTACHED_TO: &str = "slipway.swap.attached-to";

#[derive(Deserialize)]
struct Identified {
    #[serde(rename = "Id")]
    id: String,
}

impl Engine {
    /// Every container, running or not, that has this label with this value.
    pub async fn list(&self, label: &str, value: &str) -> Result<Vec<Container>> {
        let filters = json!({ "label": [format!("{label}={value}")] });
        let request = self.api.get(&["containers", "json"]).query("all", "true");
        let listed: Vec<Identified> = (request.query("filters", &filters.to_string()).send())
            .await
            .and_then(|answer| answer.json())
            .context("cannot list the containers")?;
        let mut containers = Vec::new();
        for Identified { id } in listed {
            containers.extend(self.inspect(&id).await?);
        }
        // Some of these will be removed, so the engine's filter is not taken on trust.
        containers.retain(|container| container.label(label) == Some(value));
        Ok(containers)
    }

    /// The container with this whole id or name.
    pub async fn inspect(&self, container: &str) -> Result<Option<Container>> {
        let found: Option<Container> = (self.find(&["containers", container, "json"]).await)
            .with_context(|| format!("cannot inspect the container {container}"))?;
        // The engine also matches the start of an id, which a name such as `db` can be.
        Ok(found.filter(|found| found.id == container || found.name == container))
    }

    /// Like [`inspect`](Self::inspect), for a container that has to be there.
    pub async fn existing(&self, container: &str) -> Result<Container> {
        (self.inspect(container).await?).ok_or_else(|| vanished(container))
    }

    /// Creates a container from the API's own description of one, and gives its id.
    pub async fn create(&self, name: &str, description: &Value) -> Result<String> {
        let is_ours = |found: &Container| {
            let mut labels = description["Labels"].as_object().into_iter().flatten();
            labels.all(|(label, value)| found.label(label) == value.as_str())
        };
        let create = || self.api.post(&["containers", "create"]);
        settle(
            || create().query("name", name).json(description),
            |answer| Ok(unless_taken(answer, name)?.json::<Identified>()?.id),
            async || Ok(self.inspect(name).await?.filter(is_ours).map(|it| it.id)),
        )
        .await
        .with_context(|| format!("cannot create the container {name}"))
    }

    /// Starts a container, unless it is running.
    pub async fn start(&self, container: &str) -> Result<()> {
        settle(
            || self.api.post(&["containers", container, "start"]),
            |answer| done(answer, &[304]),
            async || Ok(self.existing(container).await?.state.running.then_some(())),
        )
        .await
        .context("cannot start the container")
    }

    /// Sends the stop signal, and SIGKILL after `grace`. One that has stopped or is gone is fine.
    pub async fn stop(&self, container: &str, grace: Duration) -> Result<()> {
        let seconds = grace.as_millis().div_ceil(1000).to_string();
        let stop = || self.api.post(&["containers", container, "stop"]);
        settle(
            || stop().query("t", &seconds).timeout(grace + STOP_MARGIN),
            |answer| done(answer, &[304, 404]),
            async || {
                let found = self.inspect(container).await?;
                Ok(found.is_none_or(|it| !it.state.running).then_some(()))
            },
        )
        .await
        .context("cannot stop the container")
    }

    /// Removes a container, killing it if it runs. Its volumes stay. One that is gone is fine.
    pub async fn remove(&self, container: &str) -> Result<()> {
        self.delete(container, "false").await
    }

    /// Erases a container that never went live. Its helpers go first, or Podman would refuse.
    pub async fn discard(&self, container: &str) -> Result<()> {
        let Some(found) = self.inspect(container).await? else {
            return Ok(());
        };
        for helper in self.list(ATTACHED_TO, &found.id).await? {
            self.erase(&helper.id).await?;
        }
        self.erase(container).await
    }

    /// Like [`remove`](Self::remove), with the anonymous volumes that were made for it.
    pub async fn erase(&self, container: &str) -> Result<()> {
        self.delete(container, "true").await
    }

    async fn delete(&self, container: &str, volumes: &str) -> Result<()> {
        let delete = || self.api.delete(&["containers", container]);
        let remove = async {
            let is_gone = settle(
                || delete().query("force", "true").query("v", volumes),
                // A conflict means that someone else is removing it.
                |answer| match answer.status() {
                    409 => Ok(false),
                    _ => done(answer, &[404]).map(|()| true),
                },
                async || Ok(self.inspect(container).await?.is_none().then_some(true)),
            );
            if is_gone.await? {
                return Ok(());
            }
            let look = async || {
                Ok(match self.inspect(container).await? {
                    Some(found) => Look::Pending(found.state.status),
                    None => Look::Done(()),
                })
            };
            let waiter = Waiter::new(STOP_MARGIN, Duration::from_millis(200));
            waiter.until("its removal", look).await
        };
        remove.await.context("cannot remove the container")
    }

    /// Renames the container with this id.
    pub async fn rename(&self, id: &str, name: &str) -> Result<()> {
        let rename = || self.api.post(&["containers", id, "rename"]);
        settle(
            || rename().query("name", name),
            |answer| done(unless_taken(answer, name)?, &[]),
            async || Ok((self.existing(id).await?.name == name).then_some(())),
        )
        .await
        .with_context(|| format!("cannot rename the container to {name}"))
    }

    /// The last lines that a container wrote to either stream.
    pub async fn logs(&self, container: &str, lines: usize) -> Result<String> {
        let request = (self.api.get(&["containers", container, "logs"]))
            .query("stdout", "true")
            .query("stderr", "true")
            .query("tail", &lines.to_string());
        let answer = request.send().await.and_then(Response::success);
        let answer = answer.context("cannot read the container's logs")?;
        Ok(frames::text(answer.body()))
    }

    /// Unpacks a tar archive at the root of a container's files.
    pub async fn upload(&self, container: &str, archive: Vec<u8>) -> Result<()> {
        let request = (self.api.put(&["containers", container, "archive"]))
            .query("path", "/")
            .body("application/x-tar", archive);
        (request.repeatable().send().await)
            .and_then(|answer| done(answer, &[]))
            .context("cannot copy a file into the container")
    }
}

fn done(answer: Response, also_fine: &[u16]) -> Result<()> {
    if also_fine.contains(&answer.status()) {
        return Ok(());
    }
    answer.success().map(drop)
}

/// Docker says so with a 409, and Podman with a 500.
fn unless_taken(answer: Response, name: &str) -> Result<Response> {
    let says_so = || String::from_utf8_lossy(answer.body()).contains("already in use");
    if answer.status() == 409 || (answer.status() == 500 && says_so()) {
        bail!("another container is already named {name}");
    }
    Ok(answer)
}
