//! Supabase's Management API.
//!
//! A branch's detail, which holds its password, is never asked for: queries go through the API too.

mod branches;
mod query;
mod runs;

pub use branches::Branch;
pub use runs::{Progress, Run};

use std::cell::Cell;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use slipway::http::{Api, Auth, Http, Network, Request, Response, Url, is_transient, is_unsent};
use slipway::settings::{Scalar, expected};
use slipway::{Interrupted, Secret, Step};

use crate::database::Failure;

/// Queries leave this many of a minute's calls unused, so that a branch can be deleted at any time.
const RESERVE: u64 = 5;
const MINUTE: u64 = 60;

/// The id of a project or of a branch.
#[derive(Clone)]
pub struct ProjectRef(String);

impl Scalar for ProjectRef {
    const KIND: &str = "text";

    fn parse(text: &str) -> Result<Self, String> {
        if text.len() != 20 || !text.bytes().all(|byte| byte.is_ascii_lowercase()) {
            return Err(expected(
                text,
                "the 20 lowercase letters that begin the project's host name",
            ));
        }
        Ok(Self(text.to_owned()))
    }
}

/// A project. Each of its branches is one too.
pub struct Project {
    api: Api,
    reference: String,
    /// When queries may go on, once only the reserve is left.
    resume: Cell<Option<Instant>>,
}

impl Project {
    pub fn new(
        step: &Step,
        network: &Network,
        api_url: &Url,
        token: &Secret,
        reference: &ProjectRef,
    ) -> Result<Self> {
        let api = Http::new(step, network)?.api(api_url.clone());
        Ok(Self {
            api: api.with_auth(Auth::bearer(token))?,
            reference: reference.0.clone(),
            resume: Cell::default(),
        })
    }

    pub fn reference(&self) -> &str {
        &self.reference
    }

    pub fn on(&self, branch: &Branch) -> Self {
        Self {
            api: self.api.clone(),
            reference: branch.project_ref.clone(),
            resume: Cell::default(),
        }
    }

    /// Sends a request, and notes what it left of the rate limit.
    async fn send(&self, request: Request) -> Result<Response> {
        let response = request.send().await?;
        let number = |name| response.header(name)?.trim().parse::<u64>().ok();
        let is_spent = number("x-ratelimit-remaining").is_some_and(|left| left <= RESERVE);
        let reset = number("x-ratelimit-reset").filter(|_| is_spent);
        let pause = reset.map(|seconds| Duration::from_secs(seconds.min(MINUTE)));
        self.resume.set(pause.map(|pause| Instant::now() + pause));
        Ok(response)
    }

    async fn spare_the_reserve(&self) -> Result<()> {
        let Some(resume) = self.resume.take() else {
            return Ok(());
        };
        let left = resume.saturating_duration_since(Instant::now());
        slipway::pause("Supabase's rate limit to allow more queries", left).await
    }
}

/// The answer if it is a success, and otherwise an error with the likely remedy.
fn accepted(response: Response) -> Result<Response> {
    let advice = match response.status() {
        401 => "check that `token` is a Supabase access token, not one of the project's API keys",
        402 => "branches need a paid plan",
        403 => {
            "check that `token` may manage the project, and that `project_ref` is not a branch's"
        }
        404 => "check `project_ref`, and that `api_url` ends with the version, such as /v1",
        _ => return response.success(),
    };
    Err(anyhow!("{}; {advice}", response.error()))
}

/// As [`accepted`], for a write: the failure says whether it may have taken effect.
fn written(response: Response) -> Result<Response, Failure> {
    let status = response.status();
    accepted(response).map_err(|error| match status {
        429 => Failure::Unavailable(error),
        408 | 500.. => Failure::Lost(error),
        _ => Failure::Denied(error),
    })
}

fn unanswered(error: anyhow::Error) -> Failure {
    if is_unsent(&error) {
        Failure::Unavailable(error)
    } else if is_transient(&error) || error.is::<Interrupted>() {
        Failure::Lost(error)
    } else {
        Failure::Denied(error)
    }
}
