//! A release's tags on the remote.

use std::collections::BTreeMap;

use anyhow::Result;
use slipway::git::ObjectId;
use slipway::refuse;

use super::Repo;

/// Tags by name, and the commits that they lead to.
pub type Tags = BTreeMap<String, ObjectId>;

impl Repo<'_> {
    /// The remote's tags when this run first asked.
    pub async fn remote_tags(&self) -> Result<&Tags> {
        (self
            .tags
            .get_or_try_init(async || self.remote().await?.tags().await))
        .await
    }

    /// Brings a commit that a package records into the copy, to be tagged. `None` if the remote lacks it.
    pub async fn obtain(&self, recorded: &str) -> Result<Option<ObjectId>> {
        let Some(commit) = self.recorded_id(recorded) else {
            return Ok(None);
        };
        let (remote, history) = (self.remote().await?, self.checkout.scratch().await?);
        if !remote
            .fetching_into(&history)
            .fetch_history(&commit)
            .await?
        {
            return Ok(None);
        }
        remote.fetch_tree(&commit).await?;
        Ok(Some(commit))
    }

    /// Fails now, before any upload, if [`Repo::push_tags`] is bound to: a name is taken, or the
    /// credentials may not write. A rule that protects tags shows only in the push itself.
    pub async fn prove_push(&self, wanted: &Tags) -> Result<()> {
        if wanted.is_empty() {
            return Ok(());
        }
        let tags = absent(wanted, self.remote_tags().await?)?;
        self.remote().await?.rehearse_push(&tags).await
    }

    /// Pushes those of the tags that the remote lacks, all or none, and reads them back.
    pub async fn push_tags(&self, wanted: &Tags) -> Result<()> {
        if wanted.is_empty() {
            return Ok(());
        }
        let tags = absent(wanted, self.remote_tags().await?)?;
        self.remote().await?.push_tags(self.step, &tags).await
    }
}

/// The tags that are still to be made. Refuses if another is in the way of one.
fn absent(wanted: &Tags, existing: &Tags) -> Result<Tags> {
    let is_below = |name: &str, folder: &str| {
        name.strip_prefix(folder)
            .is_some_and(|rest| rest.starts_with('/'))
    };
    let mut absent = Tags::new();
    for (name, commit) in wanted {
        if let Some(other) = existing
            .keys()
            .find(|other| is_below(name, other) || is_below(other, name))
        {
            refuse!(
                "git cannot hold the tag {name} beside the remote's tag {other}. Change `tag_format`."
            );
        }
        match existing.get(name) {
            None => drop(absent.insert(name.clone(), commit.clone())),
            Some(found) if found == commit => {}
            Some(found) => refuse!(
                "the remote's tag {name} is at commit {}, but this release is made from {}, and a tag is never moved. Delete that tag if nothing was released from it, or commit a higher version.",
                found.short(),
                commit.short()
            ),
        }
    }
    Ok(absent)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tag_is_made_once_and_never_moved() {
        let [ours, theirs] = ["a", "b"].map(|digit| digit.repeat(40).parse::<ObjectId>().unwrap());
        let existing = Tags::from([("done".into(), ours.clone()), ("x/taken".into(), theirs)]);
        let count = |name: &str| {
            absent(&[(name.into(), ours.clone())].into(), &existing)
                .map(|tags| tags.len())
                .ok()
        };
        let counts = ["x/new", "done-2", "done", "x/taken", "x", "done/v1"].map(count);
        assert_eq!(counts, [Some(1), Some(1), Some(0), None, None, None]);
    }
}
