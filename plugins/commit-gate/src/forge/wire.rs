//! What the forges send, and its reading as an [`Entry`].

use std::time::SystemTime;

use serde::Deserialize;

use crate::plan::Entry;

/// GitHub says `state` and `context`, Gitea `status` and `context`, GitLab `status` and `name`.
#[derive(Deserialize)]
pub struct Status {
    id: u64,
    #[serde(alias = "status")]
    state: String,
    #[serde(alias = "name")]
    context: String,
    created_at: Option<String>,
    #[serde(alias = "author")]
    creator: Option<Account>,
    target_url: Option<String>,
}

#[derive(Deserialize)]
pub struct CheckRuns {
    pub total_count: usize,
    pub check_runs: Vec<CheckRun>,
}

#[derive(Deserialize)]
pub struct CheckRun {
    id: u64,
    name: String,
    status: String,
    conclusion: Option<String>,
    started_at: Option<String>,
    completed_at: Option<String>,
    app: Option<Account>,
    html_url: Option<String>,
}

/// Gitea sends both `login` and `username`, so these cannot be aliases.
#[derive(Deserialize)]
struct Account {
    login: Option<String>,
    username: Option<String>,
    slug: Option<String>,
}

/// A commit, or what a tag points at.
#[derive(Deserialize)]
pub struct Object {
    #[serde(alias = "id")]
    pub sha: String,
}

#[derive(Deserialize)]
pub struct Tag {
    pub object: Object,
}

impl Account {
    fn name(self) -> Option<String> {
        self.login.or(self.username).or(self.slug)
    }
}

fn time(text: Option<String>) -> Option<SystemTime> {
    humantime::parse_rfc3339(&text?).ok()
}

impl From<Status> for Entry {
    fn from(status: Status) -> Self {
        Self {
            id: status.id,
            context: status.context,
            state: status.state,
            time: time(status.created_at),
            creator: status.creator.and_then(Account::name),
            link: status.target_url,
        }
    }
}

impl From<CheckRun> for Entry {
    fn from(run: CheckRun) -> Self {
        // A run that was started again may still carry its old conclusion.
        let (state, changed) = match run.conclusion {
            Some(conclusion) if run.status == "completed" => (conclusion, run.completed_at),
            _ => (run.status, run.started_at),
        };
        Self {
            id: run.id,
            context: run.name,
            state,
            time: time(changed),
            creator: run.app.and_then(Account::name),
            link: run.html_url,
        }
    }
}
