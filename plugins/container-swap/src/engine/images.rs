//! Images: inspect, pull and build.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Context, Result};
use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE;
use bytes::Bytes;
use serde_json::{Value, json};
use slipway::Secret;
use slipway::http::{self, Api, Auth, Request, Response};

use super::progress::Progress;
use super::{Engine, Image, Reference, try_again, vanished};

/// A login to one registry. The engine keeps none, so it goes with each pull and build.
pub struct Login {
    /// In the form of [`registry_name`](super::registry_name).
    pub registry: String,
    pub username: String,
    pub password: Secret,
}

impl Login {
    /// Docker files its own registry's logins under an older address.
    pub fn server(&self) -> &str {
        match self.registry.as_str() {
            "docker.io" => "https://index.docker.io/v1/",
            other => other,
        }
    }

    fn json(&self) -> Value {
        json!({
            "username": self.username,
            "password": self.password.expose(),
            "serveraddress": self.server(),
        })
    }
}

/// What to build.
pub struct Build<'a> {
    /// A tar archive, plain or gzipped.
    pub context: Bytes,
    /// The Dockerfile's path in it.
    pub dockerfile: &'a str,
    pub tag: &'a str,
    pub arguments: &'a BTreeMap<String, String>,
    pub target: Option<&'a str>,
    pub labels: BTreeMap<&'a str, &'a str>,
    /// Whether to look for newer base images.
    pub pull: bool,
    pub login: Option<&'a Login>,
}

impl Engine {
    /// The image with this id or reference, if the engine has it.
    pub async fn image(&self, image: &str) -> Result<Option<Image>> {
        // The name's slashes stay slashes in this path.
        let mut path = vec!["images"];
        path.extend(image.split('/'));
        path.push("json");
        (self.find(&path).await).with_context(|| format!("cannot inspect the image {image}"))
    }

    /// Pulls an image. The login is sent only if it is for that image's registry.
    pub async fn pull(
        &self,
        image: &Reference,
        login: Option<&Login>,
        timeout: Duration,
    ) -> Result<Image> {
        let login = login.filter(|login| login.registry == image.registry());
        let api = self.carrying("x-registry-auth", login.map(Login::json))?;
        let request = || {
            (api.post(&["images", "create"]))
                .query("fromImage", image.name())
                .query("tag", image.version())
                .timeout(timeout)
        };
        follow(request).await?;
        self.arrived(&image.to_string()).await
    }

    /// Builds an image, printing the build's output as it comes.
    pub async fn build(&self, build: &Build<'_>, timeout: Duration) -> Result<Image> {
        let logins = (build.login).map(|login| json!({ login.server(): login.json() }));
        let api = self.carrying("x-registry-config", logins)?;
        let request = || {
            let mut request = (api.post(&["build"]))
                .query("t", build.tag)
                .query("dockerfile", build.dockerfile)
                .query("buildargs", &json!(build.arguments).to_string())
                .query("labels", &json!(build.labels).to_string())
                .query("forcerm", "true");
            for (name, value) in [
                ("target", build.target),
                ("pull", build.pull.then_some("true")),
            ] {
                if let Some(value) = value {
                    request = request.query(name, value);
                }
            }
            (request.body("application/x-tar", build.context.clone())).timeout(timeout)
        };
        follow(request).await?;
        self.arrived(build.tag).await
    }

    async fn arrived(&self, image: &str) -> Result<Image> {
        self.image(image).await?.ok_or_else(|| vanished(image))
    }

    fn carrying(&self, header: &'static str, logins: Option<Value>) -> Result<Api> {
        let Some(logins) = logins else {
            return Ok(self.api.clone());
        };
        let value = Secret::new(URL_SAFE.encode(logins.to_string()));
        self.api.with_auth(Auth::header(header, &value))
    }
}

/// Reads a pull or a build to its end. The engine abandons either when its client goes, so it is safe to send again.
async fn follow(request: impl Fn() -> Request) -> Result<()> {
    let mut retries = 0;
    loop {
        let mut progress = Progress::default();
        let answer = request().stream(|piece| progress.take(piece)).await;
        let Err(error) = answer.and_then(Response::success) else {
            return progress.finish();
        };
        // A wrong password is a 500 too, and registries lock an account that keeps trying.
        match http::backoff(retries).filter(|_| retries == 0 && http::is_transient(&error)) {
            Some(pause) => try_again(&error, pause).await?,
            None => return Err(error),
        }
        retries += 1;
    }
}
