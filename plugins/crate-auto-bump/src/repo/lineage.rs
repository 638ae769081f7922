//! Whether a release holds newer code than the commit that is checked out.

use anyhow::Result;
use slipway::git::ObjectId;

use super::{Repo, commit};

/// Whether a release was made from a strict descendant of the head.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Newer {
    /// It was made from this one.
    Yes(ObjectId),
    /// It was made from the head itself, an ancestor, or another line of history.
    No,
    /// Nothing says where it came from, or the remote does not have that commit.
    Unknown,
}

impl Repo<'_> {
    /// Traces a release by the commit that its package records, or else by its tag. Only commits are
    /// fetched. A remote that cannot be read is an error, never [`Newer::Unknown`].
    pub async fn is_newer(&self, tag: &str, recorded: Option<&str>) -> Result<Newer> {
        let recorded = recorded.and_then(|id| self.recorded_id(id));
        if let Some(recorded) = &recorded {
            match self.trace(recorded).await? {
                Newer::Unknown => {}
                known => return Ok(known),
            }
        }
        match self.remote_tags().await?.get(tag) {
            Some(tagged) if Some(tagged) != recorded.as_ref() => self.trace(tagged).await,
            _ => Ok(Newer::Unknown),
        }
    }

    /// A package from another repository can record an id of another hash function.
    pub(super) fn recorded_id(&self, recorded: &str) -> Option<ObjectId> {
        let id = recorded.parse::<ObjectId>().ok();
        id.filter(|id| id.as_str().len() == self.head.as_str().len())
    }

    async fn trace(&self, release: &ObjectId) -> Result<Newer> {
        let is_here = self.copy.commit(release.as_str()).await?.is_some();
        if is_here && commit::source_of(&self.copy, release).await? == self.head {
            return Ok(Newer::No);
        }
        // Kept out of the copy, where commits without their files would break the push.
        let history = self.checkout.scratch().await?;
        let remote = self.remote().await?.fetching_into(&history);
        if !remote.fetch_history(release).await? {
            return Ok(Newer::Unknown);
        }
        let source = commit::source_of(&history, release).await?;
        let is_newer = source != self.head && history.is_ancestor(&self.head, &source).await?;
        Ok(if is_newer {
            Newer::Yes(source)
        } else {
            Newer::No
        })
    }
}
