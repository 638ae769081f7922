//! Binding the namespaces, and proving that nothing else moved.

use anyhow::{Context, Result, ensure};
use slipway::Look;
use tracing::info;

use crate::Job;
use crate::account::settle;
use crate::plan::{self, Ids, Project};

pub async fn bind(job: &Job<'_>, ids: &Ids) -> Result<()> {
    let (account, settings) = (&job.account, job.settings);
    let is_bound = |project: &Project| plan::patch(project, ids, settings).is_none();
    // There is no compare-and-swap, so each patch is made from a reading just before it.
    let mut before = account.project().await?;
    if is_bound(&before) {
        return Ok(());
    }
    let name = &settings.project.0;
    let change = job
        .step
        .change(format!("update of the KV bindings of {name}"));
    let mut is_fresh = true;
    let send = async || {
        if !std::mem::take(&mut is_fresh) {
            before = account.project().await?;
        }
        match plan::patch(&before, ids, settings) {
            Some(configs) => account.configure(configs).await,
            None => Ok(()),
        }
    };
    let took_effect = async || Ok(is_bound(&account.project().await?));
    (settle(&change, send, took_effect).await)
        .with_context(|| format!("cannot bind the namespaces to {name}"))?;

    let look = async || {
        let project = account.project().await?;
        Ok(if is_bound(&project) {
            Look::Done(project)
        } else {
            Look::Pending("the project does not show them".into())
        })
    };
    let after = job.waiter.until("the new bindings", look).await?;
    change.done();
    job.step.output("changed", true);
    let disturbed = plan::disturbed(&before, &after, settings);
    ensure!(
        disturbed.is_empty(),
        "the namespaces are bound, but these settings of {name} changed or vanished at the same time: {}. Check them before deploying, since a rerun cannot know what they were",
        disturbed.join(", ")
    );
    info!(
        "Bound, with the project's other settings as they were. The next deployment will have the bindings."
    );
    Ok(())
}
