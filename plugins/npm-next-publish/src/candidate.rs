//! The packages that this run is about, each with its version and its rewritten manifest.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Result, anyhow, ensure};
use semver::Version;
use slipway::Step;
use slipway::settings::Scalar;
use tracing::warn;

use crate::manifest::{self, Rewritten};
use crate::plan::Policy;
use crate::settings::{Access, Settings};
use crate::workspace::{Package, Workspace};

pub struct Candidate {
    pub package: Package,
    pub version: Version,
    pub access: Option<Access>,
    pub rewritten: Rewritten,
}

pub fn workspace(directory: &Path, settings: &Settings) -> Result<Workspace> {
    if settings.tarballs.is_empty() {
        Workspace::discover(directory)
    } else {
        Workspace::from_tarballs(directory, &settings.tarballs)
    }
}

pub fn select(
    workspace: &Workspace,
    settings: &Settings,
    policy: &Policy,
) -> Result<Vec<Candidate>> {
    let packages = chosen(workspace, settings)?;
    let version =
        |package: &&Package| Ok((package.name.clone(), policy.version_for(&package.version)?));
    let versions: BTreeMap<_, _> = packages.iter().map(version).collect::<Result<_>>()?;
    all_or_problems(packages.into_iter().map(|package| {
        Ok(Candidate {
            package: package.clone(),
            version: policy.version_for(&package.version)?,
            access: access(package, settings)?,
            rewritten: manifest::rewrite(package, workspace, &versions)?,
        })
    }))
}

/// Every value, or one error that lists every problem.
pub fn all_or_problems<T>(results: impl Iterator<Item = Result<T>>) -> Result<Vec<T>> {
    let mut problems = Vec::new();
    let values = results
        .filter_map(|result| {
            result
                .map_err(|error| problems.push(format!("{error:#}")))
                .ok()
        })
        .collect();
    ensure!(problems.is_empty(), problems.join("\n"));
    Ok(values)
}

pub fn write_outputs(step: &Step, candidates: &[Candidate], policy: &Policy) {
    let versions: BTreeMap<_, _> = candidates
        .iter()
        .map(|c| (&c.package.name, c.version.to_string()))
        .collect();
    let distinct: BTreeSet<_> = versions.values().collect();
    if distinct.len() == 1 {
        step.output("version", distinct.first());
    }
    step.output("packages", &versions);
    step.output("dist_tag", &policy.tag);
}

fn chosen<'a>(workspace: &'a Workspace, settings: &Settings) -> Result<Vec<&'a Package>> {
    let names: Vec<&str> = workspace
        .publishable()
        .map(|package| package.name.as_str())
        .collect();
    ensure!(
        !names.is_empty(),
        "every package in {} is private, so there is nothing to publish",
        workspace.root.display()
    );
    for (setting, globs) in [
        ("packages", &settings.packages),
        ("exclude", &settings.exclude),
    ] {
        for glob in globs.unmatched(&names) {
            warn!("`{setting}`: {glob} matches the name of no package that can be published.");
        }
    }
    let wanted = |name| {
        (settings.packages.is_empty() || settings.packages.matches(name))
            && !settings.exclude.matches(name)
    };
    let chosen: Vec<_> = workspace
        .publishable()
        .filter(|package| wanted(&package.name))
        .collect();
    ensure!(
        !chosen.is_empty(),
        "`packages` and `exclude` leave nothing to publish; the packages are {}",
        names.join(", ")
    );
    Ok(chosen)
}

fn access(package: &Package, settings: &Settings) -> Result<Option<Access>> {
    let name = &package.name;
    let access = match (settings.access, package.publish_config("access")) {
        (None, Some(text)) => Some(
            Access::parse(text).map_err(|why| anyhow!("{name}: `publishConfig.access`: {why}"))?,
        ),
        (setting, _) => setting,
    };
    ensure!(
        access != Some(Access::Restricted) || name.starts_with('@'),
        "{name}: `access` is restricted, which only a scoped package can be"
    );
    Ok(access)
}
