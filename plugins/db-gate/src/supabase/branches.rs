//! Branches. The API takes their refs, so a name is always looked up first.

use anyhow::Result;
use serde::Deserialize;
use serde_json::json;

use super::{Project, accepted, unanswered, written};
use crate::database::Failure;

#[derive(Clone, Deserialize)]
pub struct Branch {
    pub id: String,
    pub name: String,
    pub project_ref: String,
    pub persistent: bool,
    is_default: bool,
    parent_project_ref: String,
    status: Option<String>,
    preview_project_status: Option<String>,
}

impl Branch {
    /// Whether this is the project itself.
    pub fn is_production(&self) -> bool {
        self.is_default || self.project_ref == self.parent_project_ref
    }

    /// The status that says it will never be ready. No status proves that it is.
    pub fn failure(&self) -> Option<&str> {
        let statuses = [&self.status, &self.preview_project_status];
        let mut statuses = statuses.into_iter().filter_map(Option::as_deref);
        statuses.find(|status| {
            matches!(
                *status,
                "MIGRATIONS_FAILED" | "INIT_FAILED" | "RESTORE_FAILED"
            )
        })
    }

    fn is_removed(&self) -> bool {
        matches!(
            self.preview_project_status.as_deref(),
            Some("GOING_DOWN" | "REMOVED")
        )
    }
}

impl Project {
    pub async fn branches(&self) -> Result<Vec<Branch>> {
        let request = self.api.get(&["projects", &self.reference, "branches"]);
        let response = self.send(request).await?;
        // The answer for a project that has never had a branch.
        if response.status() == 422 {
            return Ok(Vec::new());
        }
        let mut branches: Vec<Branch> = accepted(response)?.json()?;
        branches.retain(|branch| !branch.is_removed());
        Ok(branches)
    }

    /// Asks once for a branch, which has the project's migrations and, unless `with_data`, no rows.
    pub async fn create_branch(&self, name: &str, with_data: bool) -> Result<Branch, Failure> {
        let body = json!({ "branch_name": name, "persistent": false, "with_data": with_data });
        let request = self.api.post(&["projects", &self.reference, "branches"]);
        let response = self.send(request.json(&body)).await.map_err(unanswered)?;
        written(response)?.json().map_err(Failure::Lost)
    }

    pub async fn delete_branch(&self, branch: &Branch) -> Result<()> {
        let request = self.api.delete(&["branches", &branch.project_ref]);
        let response = request.repeatable().send().await?;
        if response.status() == 404 {
            return Ok(());
        }
        accepted(response).map(drop)
    }

    /// Asks once for a merge. Success means only that it has begun.
    pub async fn merge(&self, branch: &Branch) -> Result<(), Failure> {
        let request = self.api.post(&["branches", &branch.project_ref, "merge"]);
        written(request.json(&json!({})).send().await.map_err(unanswered)?).map(drop)
    }
}
