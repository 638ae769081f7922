//! The two modes that decide on versions, each in the order that things happen.

mod draft;
mod lineage;
mod report;
mod survey;
mod tagging;

use anyhow::Result;
use slipway::{Refusal, Step};
use tracing::info;

use crate::bump::Bump;
use crate::package::{self, Crate};
use crate::plan::{Entry, Plan};
use crate::project::Project;
use crate::settings::Settings;
use draft::Draft;
use tagging::Tagging;

pub async fn publish(step: &Step, settings: &Settings) -> Result<()> {
    step.guard(settings.guard())?;
    let project = Project::open(step, settings).await?;
    let draft = Draft::open(&project).await?;

    let candidates = survey::candidates(&project, &draft.workspace).await?;
    let plan = draft::plan_or_resume(&project, &candidates).await?;
    report::plan(step, &plan);
    lineage::refuse_old_code(step, &draft.repo, &plan, settings).await?;

    let commit = draft.commit(&plan).await?;
    if step.dry_run() {
        let tags = tagging::rehearse(&draft.repo, &plan, &commit, settings).await?;
        step.output("tags", tags);
        return prepare(&project, &draft, &plan).await.map(drop);
    }
    let tagging = Tagging::new(&draft.repo, &plan, &commit, settings).await?;
    let packages = prepare(&project, &draft, &plan).await?;
    tagging.prove().await?;

    project.registry.publish(&packages).await?;
    step.output("published", !packages.is_empty());
    tagging.push().await?;
    step.output("tags", tagging.names());
    report::done(packages.len(), tagging.names().len());
    Ok(())
}

/// The packages to upload, once nothing is left that could stop them half-way.
async fn prepare(project: &Project<'_>, draft: &Draft<'_>, plan: &Plan) -> Result<Vec<Crate>> {
    let names: Vec<_> = plan.uploads().map(Entry::name).collect();
    if names.is_empty() {
        return Ok(Vec::new());
    }
    let manifest = draft.workspace.manifest_path();
    let packed = package::pack(&project.cargo, &manifest, &names).await;
    // Cargo stops at the first dependency that the registry lacks. This names them all, and the fix.
    if packed.as_ref().is_err_and(|error| !error.is::<Refusal>())
        && let Ok(drafts) = package::without_locks(&project.cargo, &manifest, &names).await
    {
        project.registry.preflight(&drafts).await?;
    }
    let packages = packed?;
    project.registry.preflight(&packages).await?;
    if project.settings.verify {
        package::verify(&project.cargo, &manifest, &packages).await?;
    }
    Ok(packages)
}

/// Only the checkout is edited, which nothing outlasts, so this mode has no guard.
pub async fn bump(step: &Step, settings: &Settings) -> Result<()> {
    let project = Project::open(step, settings).await?;
    let Project {
        cargo, workspace, ..
    } = &project;
    let candidates = survey::candidates(&project, workspace).await?;
    let plan = Plan::new(&candidates, settings.versioning)?;
    report::plan(step, &plan);
    lineage::refuse_old_checkout(step, &project, &plan).await?;

    let bump = Bump::prepare(cargo, workspace, &plan.versions(), &settings.dependents).await?;
    if bump.files().is_empty() {
        info!("The manifests already have these versions.");
    } else if step.dry_run() {
        report::files(step, "Would edit", &bump.files());
    } else {
        let change = step.change("edit of the manifests");
        let files = bump.write(cargo).await?;
        change.done();
        report::files(step, "Edited", &files);
    }
    Ok(())
}
