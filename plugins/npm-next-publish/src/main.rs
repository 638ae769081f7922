//! Publishes every merge as an installable npm prerelease, without touching `latest`.

mod candidate;
mod manifest;
mod npmrc;
mod pack;
mod packer;
mod plan;
mod publish;
mod range;
mod registry;
mod release;
mod settings;
mod workspace;

use std::process::ExitCode;

use anyhow::Result;
use slipway::{OrRefuse, Step};
use tracing::info;

use crate::packer::Packer;
use crate::plan::{Action, Policy};
use crate::registry::Registry;
use crate::settings::Settings;

fn main() -> ExitCode {
    slipway::plugin! {
        /// True when all of this run's versions are in the registry.
        published,
        /// A JSON object from each package's name to its version.
        packages,
        /// The version, when all the packages have the same one.
        version,
        /// The dist-tag.
        dist_tag,
    }
    .run(run)
}

async fn run(step: &Step, settings: Settings) -> Result<()> {
    step.output("published", false);
    let policy = Policy::new(&settings, step.host())?;
    step.guard(settings.guard(step.host()))?;

    let workspace = candidate::workspace(step.directory(), &settings).or_refuse()?;
    let candidates = candidate::select(&workspace, &settings, &policy).or_refuse()?;
    let registry = Registry::new(step, &settings, &workspace, &candidates)?;
    candidate::write_outputs(step, &candidates, &policy);

    let packer = Packer::new(&settings, &policy, registry.address());
    let releases = release::prepare(candidates, &registry, &packer, &policy).await?;
    release::print_plan(&releases, &registry, &policy);
    if step.dry_run() {
        step.output(
            "published",
            releases
                .iter()
                .all(|release| release.action != Action::Upload),
        );
        return Ok(());
    }

    publish::all(step, &releases, &registry, &policy, &settings).await?;
    step.output("published", true);
    info!("Every version is in the registry.");
    Ok(())
}
