//! Chooses the one registry that this run talks to.

use std::collections::BTreeMap;

use anyhow::{Context, Result, anyhow, bail};
use slipway::http::Url;
use slipway::settings::Scalar;

use crate::candidate::Candidate;
use crate::npmrc::Npmrc;
use crate::settings::Settings;
use crate::workspace::{Package, Workspace};

/// The `registry` setting, else the registry that every package names.
pub fn choose(settings: &Settings, workspace: &Workspace, candidates: &[Candidate]) -> Result<Url> {
    if let Some(address) = &settings.registry {
        return Ok(with_final_slash(address.clone()));
    }
    let npmrc = Npmrc::read(&workspace.root)?;
    let mut named = BTreeMap::new();
    for Candidate { package, .. } in candidates {
        named
            .entry(named_by(package, &npmrc)?)
            .or_insert(&package.name);
    }
    if named.len() > 1 {
        let each: Vec<_> = named
            .iter()
            .map(|(address, name)| format!("{address} for {name}"))
            .collect();
        bail!(
            "the packages name different registries ({}), and the credentials go to one only. \
             Set `registry`, or use one step for each with `packages`",
            each.join(", ")
        );
    }
    named
        .into_keys()
        .next()
        .context("there is no package to publish")
}

fn named_by(package: &Package, npmrc: &Npmrc) -> Result<Url> {
    let name = &package.name;
    let (source, text) = match package.registry() {
        Some(text) => ("publishConfig", Some(text.to_owned())),
        None => (".npmrc", npmrc.registry_for(name)?),
    };
    let text = text.with_context(|| {
        format!("no registry is named for {name}, and there is no default. Set `registry`, or name one in its `publishConfig` or the project's .npmrc")
    })?;
    let address = <Url as Scalar>::parse(&text)
        .map_err(|why| anyhow!("the registry for {name} in {source}: {why}"))?;
    Ok(with_final_slash(address))
}

fn with_final_slash(mut address: Url) -> Url {
    let path = format!("{}/", address.path().trim_end_matches('/'));
    address.set_path(&path);
    address
}
