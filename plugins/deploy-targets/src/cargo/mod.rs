//! Which paths a Cargo workspace is built from, worked out from its manifests without cargo.

#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, ensure};
use toml_edit::{DocumentMut, Item};

use crate::path::{self, Entry};
use crate::pattern::{Glob, GlobSet};

const MANIFEST: &str = "Cargo.toml";
const DEPENDENCY_TABLES: [&str; 5] = [
    "dependencies",
    "dev-dependencies",
    "dev_dependencies",
    "build-dependencies",
    "build_dependencies",
];

/// Files and folders, each marked as in or out. The nearest mark above a path decides.
pub type Extent = BTreeMap<String, bool>;

/// The repository's crates.
pub struct Crates<'a> {
    /// The folders that hold a manifest.
    present: BTreeSet<&'a str>,
    /// More folders that may be members, with no manifest to read: deleted crates and submodules.
    possible: BTreeSet<&'a str>,
    read: &'a dyn Fn(&str) -> Result<String>,
}

impl<'a> Crates<'a> {
    pub fn new(
        files: &'a [Entry],
        changes: &'a [Entry],
        read: &'a dyn Fn(&str) -> Result<String>,
    ) -> Self {
        let folders = |entries: &'a [Entry]| {
            let folder = |entry: &'a Entry| match entry.path.strip_suffix(MANIFEST)? {
                "" => Some(""),
                folder => folder.strip_suffix('/'),
            };
            entries.iter().filter_map(folder).collect()
        };
        let submodules = files.iter().chain(changes).filter(|entry| entry.submodule);
        let mut possible: BTreeSet<_> = folders(changes);
        possible.extend(submodules.map(|entry| entry.path.as_str()));
        Self {
            present: folders(files),
            possible,
            read,
        }
    }

    /// The workspace at `root`: its manifest, its lock, its members and all that they reach by `path`.
    pub fn workspace(&self, root: &str) -> Result<Extent> {
        ensure!(
            self.present.contains(root),
            "the commit has no {}; give the folder from the repository's root",
            inside(root, MANIFEST)
        );
        let manifest = self.manifest(root)?;
        let excluded = listed(&manifest, root, "exclude");
        let mut pending = self.members(root, &manifest, &excluded)?;
        pending.extend(manifest.contains_key("package").then(|| root.to_owned()));
        let overrides = values(manifest.get("patch")).chain(manifest.get("replace"));
        pending.extend(
            overrides
                .flat_map(|table| values(Some(table)))
                .filter_map(|patch| folder_of(patch, root)),
        );

        let mut extent: Extent = excluded.into_iter().map(|folder| (folder, false)).collect();
        extent.extend([MANIFEST, "Cargo.lock"].map(|name| (inside(root, name), true)));
        let mut workspaces = BTreeMap::new();
        while let Some(folder) = pending.pop() {
            let is_new = extent.insert(folder.clone(), true) != Some(true);
            if is_new && self.present.contains(folder.as_str()) {
                pending.extend(self.dependencies(&folder, &mut workspaces)?);
            }
        }
        extent.extend(
            workspaces
                .keys()
                .map(|folder| (inside(folder, MANIFEST), true)),
        );
        Ok(extent)
    }

    /// The folders that `members` selects, with those that this change deleted.
    fn members(
        &self,
        root: &str,
        manifest: &DocumentMut,
        excluded: &[String],
    ) -> Result<Vec<String>> {
        let (globs, mut members): (Vec<_>, Vec<_>) = listed(manifest, root, "members")
            .into_iter()
            .partition(|member| member.contains(['*', '?', '[']));
        let parse = |glob: &String| {
            Glob::folders(glob).with_context(|| format!("the member {glob:?} is not a valid glob"))
        };
        let globs = globs.iter().map(parse).collect::<Result<Vec<_>>>()?;
        let globs = GlobSet::new(globs.iter().enumerate());
        // As in cargo, `exclude` beats a glob, but not a member that is spelled out.
        let is_under = |folder, list: &[String]| {
            path::upwards(folder).any(|above| list.iter().any(|item| item == above))
        };
        let found: Vec<_> = (self.present.union(&self.possible))
            .filter(|folder| globs.matches(folder).next().is_some())
            .filter(|folder| !is_under(folder, excluded) || is_under(folder, &members))
            .map(|folder| folder.to_string())
            .collect();
        members.extend(found);
        Ok(members)
    }

    /// The folders of a crate's path dependencies. The workspace that it inherits from is added to `workspaces`.
    fn dependencies(
        &self,
        folder: &str,
        workspaces: &mut BTreeMap<String, DocumentMut>,
    ) -> Result<Vec<String>> {
        let manifest = self.manifest(folder)?;
        let root = self.root_of(folder, &manifest, workspaces)?;
        let inherited = |name: &str| {
            let (root, workspace) = workspaces.get_key_value(root.as_ref()?)?;
            folder_of(
                workspace.get("workspace")?.get("dependencies")?.get(name)?,
                root,
            )
        };
        let sections = values(manifest.get("target")).chain([manifest.as_item()]);
        let tables = sections.flat_map(|section| DEPENDENCY_TABLES.map(|name| section.get(name)));
        let entries = tables
            .flatten()
            .filter_map(Item::as_table_like)
            .flat_map(|table| table.iter());
        let folders = entries.filter_map(|(name, dependency)| match dependency.get("workspace") {
            Some(_) => inherited(name),
            None => folder_of(dependency, folder),
        });
        Ok(folders.collect())
    }

    /// The workspace that a crate names, or else the nearest one above it.
    fn root_of(
        &self,
        folder: &str,
        manifest: &DocumentMut,
        workspaces: &mut BTreeMap<String, DocumentMut>,
    ) -> Result<Option<String>> {
        let named = manifest
            .get("package")
            .and_then(|package| path::join(folder, package.get("workspace")?.as_str()?));
        let candidates = path::upwards(named.as_deref().unwrap_or(folder));
        for candidate in candidates.filter(|candidate| self.present.contains(candidate)) {
            if !workspaces.contains_key(candidate) {
                let manifest = self.manifest(candidate)?;
                if !manifest.contains_key("workspace") {
                    continue;
                }
                workspaces.insert(candidate.into(), manifest);
            }
            return Ok(Some(candidate.into()));
        }
        Ok(None)
    }

    fn manifest(&self, folder: &str) -> Result<DocumentMut> {
        let file = inside(folder, MANIFEST);
        (self.read)(&file)?
            .parse()
            .with_context(|| format!("cannot read {file} as TOML"))
    }
}

fn inside(folder: &str, name: &str) -> String {
    format!("{folder}/{name}").trim_start_matches('/').into()
}

/// The paths in a list under `[workspace]`.
fn listed(manifest: &DocumentMut, root: &str, key: &str) -> Vec<String> {
    let list = manifest
        .get("workspace")
        .and_then(|workspace| workspace.get(key)?.as_array());
    let items = list.into_iter().flatten();
    items
        .filter_map(|item| path::join(root, item.as_str()?))
        .collect()
}

fn values(table: Option<&Item>) -> impl Iterator<Item = &Item> {
    let table = table.and_then(Item::as_table_like);
    table
        .into_iter()
        .flat_map(|table| table.iter().map(|(_, value)| value))
}

fn folder_of(dependency: &Item, from: &str) -> Option<String> {
    path::join(from, dependency.get("path")?.as_str()?)
}
