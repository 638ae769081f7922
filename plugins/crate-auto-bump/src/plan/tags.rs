//! Decides which tags a run pushes.

use std::collections::BTreeMap;

use anyhow::Result;
use slipway::refuse;

use super::{Action, Entry, Plan};
use crate::settings::TagFormat;

/// A tag of the plan, and the crates that it stands for: several, if its name is only a version.
pub struct Tag<'a> {
    pub name: String,
    entries: Vec<&'a Entry>,
}

/// The tags of the plan's versions. A release that does not come from a commit has none.
pub fn of<'a>(plan: &'a Plan, format: &TagFormat) -> Vec<Tag<'a>> {
    let mut tags = BTreeMap::<_, Vec<_>>::new();
    for entry in plan.selected() {
        if entry.is_upload() || (entry.action == Action::Keep && recorded(entry).is_some()) {
            let name = format.tag(entry.name(), &entry.version);
            tags.entry(name).or_default().push(entry);
        }
    }
    let tag = |(name, entries)| Tag { name, entries };
    tags.into_iter().map(tag).collect()
}

impl Tag<'_> {
    /// The commit that an earlier run released. `None` if the tag belongs on this run's commit.
    pub fn recorded_commit(&self) -> Option<&str> {
        match self.entries.iter().any(|entry| entry.is_upload()) {
            true => None,
            false => self.entries.iter().find_map(|entry| recorded(entry)),
        }
    }

    /// Whether no earlier release has this tag.
    pub fn is_new(&self) -> bool {
        self.entries.iter().all(|entry| entry.is_upload())
    }

    /// A tag is never moved, so one that is in the way would name other code than the registry holds.
    pub fn refuse_if_taken(&self, points_at: &str, bump_commit: &str) -> Result<()> {
        match self.entries.first() {
            Some(entry) if self.is_new() && points_at != bump_commit => refuse!(
                "the tag {} is already on commit {points_at:.12}, but {entry} would be published from {bump_commit:.12}. \
                 Delete that tag, commit a higher version, or set `push_tags: false`.",
                self.name
            ),
            _ => Ok(()),
        }
    }
}

fn recorded(entry: &Entry) -> Option<&str> {
    let release = entry.published().filter(|release| !release.dirty)?;
    release.commit.as_deref()
}
