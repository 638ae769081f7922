//! The npm registry's API.

mod address;
mod credentials;
mod packument;
mod upload;

use anyhow::{Context, Result};
use semver::Version;
use slipway::http::{Api, Http, Method, Response, Url};
use slipway::{OrRefuse, Step};
use tokio::sync::Semaphore;

use self::credentials::Credentials;
pub use self::packument::Packument;
pub use self::upload::{Reply, Upload};
use crate::candidate::Candidate;
use crate::settings::{Channel, Settings};
use crate::workspace::Workspace;

const ABBREVIATED: &str =
    "application/vnd.npm.install-v1+json; q=1.0, application/json; q=0.8, */*";
/// A package that is published on every merge collects thousands of versions.
const LARGEST_PACKUMENT: usize = 256 << 20;

pub struct Registry {
    credentials: Credentials,
    /// Only the full document has `gitHead`, and only a restart and the stable channel need that.
    full_documents: bool,
    reads: Semaphore,
}

impl Registry {
    pub fn new(
        step: &Step,
        settings: &Settings,
        workspace: &Workspace,
        candidates: &[Candidate],
    ) -> Result<Self> {
        let address = address::choose(settings, workspace, candidates).or_refuse()?;
        let http = Http::new(step, &settings.network)?;
        Ok(Self {
            credentials: Credentials::new(step, settings, http, address)?,
            full_documents: step.host().parent_build.is_some()
                || settings.channel == Channel::Stable,
            reads: Semaphore::new(settings.concurrency.get().saturating_mul(4).min(256)),
        })
    }

    pub fn address(&self) -> &Url {
        self.credentials.reader().base()
    }

    /// What the registry has of a package. Only a 404 means that it has nothing.
    pub async fn read(&self, name: &str) -> Result<Packument> {
        let _turn = self.reads.acquire().await?;
        let api = self.credentials.reader();
        let get = async |accept| {
            // `write` is npm's way of asking for no cached copy.
            let request = api
                .request(Method::GET, url(api, &[name])?)
                .query("write", "true");
            let request = request
                .header("accept", accept)
                .header("cache-control", "no-cache");
            request.body_limit(LARGEST_PACKUMENT).send().await
        };
        let read = async {
            let mut response = get(if self.full_documents {
                "application/json"
            } else {
                ABBREVIATED
            })
            .await?;
            // Some registries answer 404 when they do not have the short form.
            if response.status() == 404 && !self.full_documents {
                response = get("application/json").await?;
            }
            match response.status() {
                404 => Ok(Packument::default()),
                200 => Packument::parse(&response),
                _ => Err(self.explain(&response)),
            }
        };
        read.await
            .with_context(|| format!("cannot read {name} from the registry"))
    }

    /// Gets what is needed to write to a package, so that a refusal comes before the first upload.
    pub async fn authorize(&self, name: &str) -> Result<()> {
        let _turn = self.reads.acquire().await?;
        self.credentials.writer(name).await.map(drop)
    }

    /// Whether reads go without credentials, and so cannot see a restricted package.
    pub fn publishes_by_identity(&self) -> bool {
        self.credentials.is_identity()
    }

    /// Sends a version. A request that may have taken effect is not repeated.
    pub async fn upload(&self, name: &str, upload: &Upload) -> Result<Reply> {
        let api = self.credentials.writer(name).await?;
        let request = api
            .request(Method::PUT, url(&api, &[name])?)
            .body("application/json", upload.body()?);
        match request.send().await {
            Ok(response) => Ok(Reply::of(&response, || self.explain(&response))),
            Err(error) if slipway::http::is_transient(&error) => Ok(Reply::Unsure(error)),
            Err(error) => Err(error),
        }
    }

    /// Points a dist-tag at a version. A request that may have taken effect is not repeated.
    pub async fn set_tag(&self, name: &str, tag: &str, version: &Version) -> Result<()> {
        let api = self.credentials.writer(name).await?;
        let request = api.request(
            Method::PUT,
            url(&api, &["-", "package", name, "dist-tags", tag])?,
        );
        let response = request.json(&version.to_string()).send().await?;
        if (200..300).contains(&response.status()) {
            Ok(())
        } else {
            Err(self.explain(&response))
        }
    }

    /// A failed answer, with its likeliest cause in front.
    fn explain(&self, response: &Response) -> anyhow::Error {
        let challenge = response
            .header("www-authenticate")
            .unwrap_or_default()
            .to_lowercase();
        let said = |words| challenge.contains(words);
        let cause = match response.status() {
            401 if said("otp") || upload::mentions(response, &["one-time pass"]) => {
                "the registry wants a one-time password; use a token that may bypass two-factor authentication, or trusted publishing"
            }
            401 if said("ipaddress") => "the token may not be used from this machine's address",
            401 | 403 => self.credentials.advice(),
            404 => {
                "the registry's address is wrong, or the token has expired or may not publish this package"
            }
            413 => "the package is larger than the registry, or a proxy before it, accepts",
            _ => return response.error(),
        };
        response.error().context(cause)
    }
}

/// The address of `path`, with a scope's slash in the lower case that npm sends and some proxies match on.
fn url(api: &Api, path: &[&str]) -> Result<Url> {
    let mut url = api.url(path)?;
    let base = api.base().path().trim_end_matches('/');
    let below = url
        .path()
        .strip_prefix(base)
        .unwrap_or_default()
        .replace("%2F", "%2f");
    url.set_path(&format!("{base}{below}"));
    Ok(url)
}
