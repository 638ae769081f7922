//! The tags that the remote lacks, and the commits that they belong on.

use std::collections::BTreeMap;

use anyhow::Result;
use slipway::git::ObjectId;
use tracing::info;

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
