//! Finds the directories in which a change would deploy nothing, though nobody said so.

use std::collections::{BTreeMap, BTreeSet};

use crate::manifest::Manifest;
use crate::ownership::Ownership;
use crate::path::{self, Entry};
use crate::pattern::{Glob, GlobSet};

pub struct Survey<'a> {
    /// Each directory that `coverage` matches, with the files in it that nothing covers.
    pub directories: BTreeMap<&'a str, Vec<&'a str>>,
    /// The globs that match nothing, each after its key in the manifest.
    pub idle: Vec<(String, &'a Glob)>,
}

pub fn survey<'a>(manifest: &'a Manifest, ownership: &Ownership, files: &'a [Entry]) -> Survey<'a> {
    let watched = GlobSet::new(manifest.coverage.iter().enumerate());
    let exempt = GlobSet::new(manifest.non_deployed.iter().enumerate());
    let mut used = BTreeSet::new();
    let mut directories = BTreeMap::new();
    for directory in files
        .iter()
        .flat_map(directories_of)
        .collect::<BTreeSet<_>>()
    {
        for glob in watched.matches(directory) {
            used.insert(glob);
            directories.insert(directory, Vec::new());
        }
    }
    let is_loose = |file: &&Entry| {
        ownership.owners(file).is_empty() && exempt.matches(&file.path).next().is_none()
    };
    for file in files.iter().filter(is_loose) {
        for directory in directories_of(file) {
            if let Some(loose) = directories.get_mut(directory) {
                loose.push(file.path.as_str());
            }
        }
    }
    let mut idle = idle_file_globs(manifest, files);
    let unused = manifest
        .coverage
        .iter()
        .enumerate()
        .filter(|(n, _)| !used.contains(n));
    idle.extend(unused.map(|(_, glob)| ("coverage".into(), glob)));
    Survey { directories, idle }
}

fn directories_of(entry: &Entry) -> impl Iterator<Item = &str> {
    path::upwards(&entry.path).skip(usize::from(!entry.submodule))
}

fn idle_file_globs<'a>(manifest: &'a Manifest, files: &[Entry]) -> Vec<(String, &'a Glob)> {
    let of_targets = (manifest.targets.iter())
        .map(|target| (format!("targets.{}.paths", target.name), &target.paths));
    let lists = of_targets.chain([("non_deployed".into(), &manifest.non_deployed)]);
    let globs: Vec<_> = lists
        .flat_map(|(key, globs)| globs.iter().map(move |glob| (key.clone(), glob)))
        .collect();
    let set = GlobSet::new(globs.iter().map(|(_, glob)| *glob).enumerate());
    let mut used = BTreeSet::new();
    for file in files {
        if file.submodule {
            used.extend(set.reaches(&file.path));
        } else {
            used.extend(set.matches(&file.path));
        }
    }
    let unused = globs
        .into_iter()
        .enumerate()
        .filter(|(n, _)| !used.contains(n));
    unused.map(|(_, glob)| glob).collect()
}
