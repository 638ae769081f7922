//! Creating, setting up and deleting a service, and searching its log.

use anyhow::Result;
use serde::Deserialize;
use serde_json::{Value, json};

use super::settle::settle;
use super::{Deploy, EnvValue, PAGE, Render, Service, optional};

#[derive(Deserialize, PartialEq)]
pub struct SecretFile {
    pub name: String,
    content: EnvValue,
}

/// One page of a log, newest line first.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct LogPage {
    logs: Option<Vec<Line>>,
    #[serde(default)]
    has_more: bool,
    next_start_time: Option<String>,
    next_end_time: Option<String>,
}

#[derive(Deserialize)]
struct Line {
    message: String,
}

impl LogPage {
    pub fn lines(&self) -> impl Iterator<Item = &str> {
        (self.logs.iter().flatten()).map(|line| line.message.as_str())
    }

    pub fn is_last(&self) -> bool {
        self.next().is_none()
    }

    fn next(&self) -> Option<(&String, &String)> {
        let times = (self.next_start_time.as_ref()).zip(self.next_end_time.as_ref());
        times.filter(|_| self.has_more)
    }
}

impl Render {
    /// Everything that Render says about how a service is set up.
    pub async fn configuration(&self, service: &Service) -> Result<Value> {
        let request = self.api.get(&["services", &service.id]);
        self.read(request).await?.json()
    }

    /// A name is unique only within a workspace.
    pub async fn service_in(&self, owner_id: &str, name: &str) -> Result<Option<Service>> {
        let mut named = self.services_named(name).await?.into_iter();
        Ok(named.find(|service| service.owner_id == owner_id))
    }

    /// Render deploys the new service at once. A refusal is quoted, so `body` must hold nothing private.
    pub async fn create_service(&self, owner_id: &str, name: &str, body: &Value) -> Result<()> {
        let exists = async || Ok(self.service_in(owner_id, name).await?.is_some());
        settle(|| self.api.post(&["services"]).json(body), exists).await
    }

    /// Takes effect with the next deploy.
    pub async fn configure(&self, service: &Service, change: &Value) -> Result<()> {
        let request = self.api.patch(&["services", &service.id]).json(change);
        request.repeatable().send().await?.success().map(drop)
    }

    pub async fn delete_service(&self, service: &Service) -> Result<()> {
        let request = || self.api.delete(&["services", &service.id]);
        settle(request, async || self.is_gone(service).await).await
    }

    pub async fn is_gone(&self, service: &Service) -> Result<bool> {
        let response = self.read(self.api.get(&["services", &service.id])).await?;
        Ok(optional::<Service>(&response)?.is_none())
    }

    pub async fn secret_files(&self, service: &Service) -> Result<Vec<SecretFile>> {
        let request = || self.api.get(&["services", &service.id, "secret-files"]);
        self.list("secretFile", request).await
    }

    pub async fn store_file(&self, service: &Service, file: &SecretFile) -> Result<()> {
        let path = ["services", &service.id, "secret-files", &file.name];
        let body = json!({ "content": file.content });
        let request = || self.api.put(&path).json(&body);
        let stored = async || Ok(self.secret_files(service).await?.contains(file));
        self.env_writes.take().await?;
        settle(request, stored).await.map_err(|error| {
            if error.is::<slipway::Interrupted>() {
                return error;
            }
            // Render's own words might quote the file.
            anyhow::anyhow!("Render did not store the secret file {}", file.name)
        })
    }

    /// The newest lines that hold `text` among those the program wrote since `deploy`, or the page `after` an earlier one.
    ///
    /// It is sent only once, since the caller keeps count of the few reads that Render allows.
    pub async fn search_log(
        &self,
        service: &Service,
        deploy: &Deploy,
        text: &str,
        after: Option<&LogPage>,
    ) -> Result<LogPage> {
        let mut request = (self.api.get(&["logs"]))
            .query("ownerId", &service.owner_id)
            .query("resource", &service.id)
            .query("type", "app")
            .query("direction", "backward")
            .query("limit", &PAGE.to_string());
        if !text.is_empty() {
            request = request.query("text", text);
        }
        if let Some((start, end)) = after.and_then(LogPage::next) {
            request = request.query("startTime", start).query("endTime", end);
        } else if let Some(start) = deploy.created_at {
            request = request.query("startTime", &start.to_string());
        }
        request.send_once().await?.json()
    }
}
