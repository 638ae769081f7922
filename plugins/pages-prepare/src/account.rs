//! The calls to Cloudflare's API.

use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Value, json};
use slipway::cloudflare::{self, Rejected};
use slipway::http::{Api, Auth, Http, Request};
use slipway::{Change, Step, refuse};

use crate::domains::Domain;
use crate::plan::Project;
use crate::settings::Settings;

const PAGES: &str = "Account > Cloudflare Pages > Edit";
const KV: &str = "Account > Workers KV Storage > Edit";
const NO_SUCH_PROJECT: u32 = 8_000_007;
const PAGE_LENGTH: usize = 100;
const MOST_PAGES: usize = 200;
const ATTEMPTS: u32 = 3;
const PAUSE: Duration = Duration::from_millis(200);

#[derive(Deserialize)]
pub struct Namespace {
    pub id: String,
    pub title: String,
}

pub struct Account {
    api: Api,
    id: String,
    project: String,
}

impl Account {
    pub fn new(step: &Step, settings: &Settings) -> Result<Self> {
        let api = Http::new(step, &settings.network)?.api(settings.api_url.clone());
        Ok(Self {
            api: api.with_auth(Auth::bearer(&settings.token))?,
            id: settings.account_id.0.clone(),
            project: settings.project.0.clone(),
        })
    }

    fn project_path(&self) -> [&str; 5] {
        ["accounts", &self.id, "pages", "projects", &self.project]
    }

    fn namespaces_path(&self) -> [&str; 5] {
        ["accounts", &self.id, "storage", "kv", "namespaces"]
    }

    pub async fn project(&self) -> Result<Project> {
        let answer = self.api.get(&self.project_path()).send().await?;
        match cloudflare::result(&answer, PAGES) {
            Err(error) if has_code(&error, NO_SUCH_PROJECT) => refuse!(
                "the account has no Pages project named {}; check `project` and `account_id`, or create it first",
                self.project
            ),
            // Cloudflare answers for another account's id as it does for a bad token.
            Err(error) if error.downcast_ref().is_some_and(Rejected::is_denied) => Err(anyhow!(
                "cannot read the project {}: {error}. Check too that `account_id` is the id of the token's account, not of a zone",
                self.project
            )),
            read => read.with_context(|| format!("cannot read the project {}", self.project)),
        }
    }

    /// `None` if the project has no such domain.
    pub async fn domain(&self, name: &str) -> Result<Option<Domain>> {
        let path = [&self.project_path()[..], &["domains", name]].concat();
        let answer = self.api.get(&path).send().await?;
        match cloudflare::result(&answer, PAGES) {
            Err(error) if answer.status() == 404 && error.is::<Rejected>() => Ok(None),
            read => (read.map(Some)).with_context(|| format!("cannot read the domain {name}")),
        }
    }

    /// All of them, since the API cannot look for a title.
    pub async fn namespaces(&self) -> Result<Vec<Namespace>> {
        let page = || {
            let request = self.api.get(&self.namespaces_path()).query("order", "id");
            request.query("per_page", &PAGE_LENGTH.to_string())
        };
        (cloudflare::list(page, KV, MOST_PAGES).await)
            .context("cannot list the KV namespaces")?
            .with_context(|| format!("the account has over {MOST_PAGES} pages of KV namespaces"))
    }

    pub async fn create_namespace(&self, title: &str) -> Result<()> {
        let request = self.api.post(&self.namespaces_path());
        write(request.json(&json!({ "title": title })), KV).await
    }

    pub async fn configure(&self, configs: Value) -> Result<()> {
        let request = self.api.patch(&self.project_path());
        write(
            request.json(&json!({ "deployment_configs": configs })),
            PAGES,
        )
        .await
    }
}

async fn write(request: Request, permission: &str) -> Result<()> {
    cloudflare::result::<IgnoredAny>(&request.send().await?, permission).map(drop)
}

pub fn has_code(error: &anyhow::Error, code: u32) -> bool {
    (error.downcast_ref::<Rejected>()).is_some_and(|it| it.has_any(&[code]))
}

/// Sends a write until Cloudflare answers it. Without an answer, `took_effect` reads what became of it.
pub async fn settle(
    change: &Change,
    mut send: impl AsyncFnMut() -> Result<()>,
    took_effect: impl AsyncFn() -> Result<bool>,
) -> Result<()> {
    let mut attempt = 1;
    while let Err(error) = send().await {
        let is_rejected = error.is::<Rejected>();
        if is_rejected && attempt == 1 {
            change.void();
            return Err(error);
        }
        slipway::pause("Cloudflare to settle a write", PAUSE * attempt).await?;
        if took_effect().await? {
            break;
        }
        if is_rejected || attempt == ATTEMPTS {
            return Err(error);
        }
        attempt += 1;
    }
    Ok(())
}
