//! The tags that the remote lacks, and the commits that they belong on.

use std::collections::BTreeMap;

use anyhow::Result;
use slipway::git::ObjectId;
use slipway::{Interrupted, Refusal};
use tracing::{info, warn};

use crate::plan::{Plan, tags};
use crate::repo::Repo;
use crate::settings::Settings;

pub struct Tagging<'a> {
    repo: &'a Repo<'a>,
    missing: BTreeMap<String, ObjectId>,
}

impl<'a> Tagging<'a> {
    /// `commit` is this run's bump commit. It also stands in for that of an earlier run which never
    /// reached the remote, since it holds the same content at the same versions.
    pub async fn new(
        repo: &'a Repo<'a>,
        plan: &Plan,
        commit: &ObjectId,
        settings: &Settings,
    ) -> Result<Self> {
        let mut missing = BTreeMap::new();
        let mut places = BTreeMap::from([(commit.to_string(), commit.clone())]);
        for tag in wanted(plan, settings) {
            if let Some(found) = repo.remote_tags().await?.get(&tag.name) {
                tag.refuse_if_taken(found.as_str(), commit.as_str())?;
                continue;
            }
            let recorded = tag.recorded_commit().unwrap_or(commit.as_str());
            let place = match places.get(recorded) {
                Some(place) => place.clone(),
                None => repo.obtain(recorded).await?.unwrap_or(commit.clone()),
            };
            info!("Tag {} on commit {}.", tag.name, place.short());
            places.insert(recorded.to_owned(), place.clone());
            missing.insert(tag.name, place);
        }
        Ok(Self { repo, missing })
    }

    pub fn names(&self) -> Vec<&str> {
        self.missing.keys().map(String::as_str).collect()
    }

    pub async fn prove(&self) -> Result<()> {
        self.repo.prove_push(&self.missing).await
    }

    pub async fn push(&self) -> Result<()> {
        self.repo.push_tags(&self.missing).await
    }
}

/// The tags that a dry run reports. A pull request's credentials seldom may push, and may not even
/// read, so the remote's denial is only a warning. A tag that is in the way is still refused.
pub async fn rehearse(
    repo: &Repo<'_>,
    plan: &Plan,
    commit: &ObjectId,
    settings: &Settings,
) -> Result<Vec<String>> {
    let (names, proof) = match Tagging::new(repo, plan, commit, settings).await {
        Ok(tagging) => {
            let proof = tagging.prove().await;
            (tagging.missing.into_keys().collect(), proof)
        }
        Err(error) => {
            let new = wanted(plan, settings).into_iter().filter(tags::Tag::is_new);
            (new.map(|tag| tag.name).collect(), Err(error))
        }
    };
    match proof {
        Err(error) if error.is::<Refusal>() || error.is::<Interrupted>() => return Err(error),
        Err(error) => warn!("A real run with these credentials would stop here: {error:#}"),
        Ok(()) => {}
    }
    Ok(names)
}

/// Whether a tag of the plan is still to be pushed.
pub async fn is_due(repo: &Repo<'_>, plan: &Plan, settings: &Settings) -> Result<bool> {
    for tag in wanted(plan, settings) {
        if !repo.remote_tags().await?.contains_key(&tag.name) {
            return Ok(true);
        }
    }
    Ok(false)
}

fn wanted<'a>(plan: &'a Plan, settings: &Settings) -> Vec<tags::Tag<'a>> {
    match settings.push_tags {
        true => tags::of(plan, &settings.tag_format),
        false => Vec::new(),
    }
}
