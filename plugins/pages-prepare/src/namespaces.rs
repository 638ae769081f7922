//! Finding and creating the KV namespaces.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result};
use slipway::Look;
use tracing::info;

use crate::Job;
use crate::account::{has_code, settle};
use crate::plan::Ids;

const TITLE_TAKEN: u32 = 10014;

/// The namespaces that exist now, which also go to the outputs.
pub async fn survey(job: &Job<'_>) -> Result<Ids> {
    let (kv, mut ids) = (&job.settings.kv, Ids::new());
    if !kv.is_empty() {
        let all = job.account.namespaces().await?;
        ids.extend(kv.iter().filter_map(|(binding, title)| {
            let found = all.iter().find(|it| it.title == title.0)?;
            Some((binding.clone(), found.id.clone()))
        }));
    }
    let shown: BTreeMap<_, _> = kv.keys().map(|name| (name, ids.get(name))).collect();
    job.step.output("namespace_ids", shown);
    Ok(ids)
}

/// Gives every binding's id, as read from the account's list.
pub async fn create_missing(job: &Job<'_>, ids: Ids) -> Result<Ids> {
    let titles = missing(job, &ids);
    if titles.is_empty() {
        return Ok(ids);
    }
    for title in titles {
        (create(job, title).await)
            .with_context(|| format!("cannot create the namespace {title}"))?;
    }
    let look = async || {
        let ids = survey(job).await?;
        Ok(match missing(job, &ids).first() {
            Some(title) => Look::Pending(format!("{title} is not listed")),
            None => Look::Done(ids),
        })
    };
    job.waiter.until("the new namespaces", look).await
}

fn missing<'a>(job: &Job<'a>, ids: &Ids) -> BTreeSet<&'a str> {
    let absent = (job.settings.kv.iter()).filter(|(binding, _)| !ids.contains_key(*binding));
    absent.map(|(_, title)| title.0.as_str()).collect()
}

async fn create(job: &Job<'_>, title: &str) -> Result<()> {
    let change = job
        .step
        .change(format!("creation of the namespace {title}"));
    let send = async || job.account.create_namespace(title).await;
    let exists = async || Ok((job.account.namespaces().await?.iter()).any(|it| it.title == title));
    match settle(&change, send, exists).await {
        Ok(()) => {
            change.done();
            job.step.output("changed", true);
            info!("Created the namespace {title}.");
        }
        Err(error) if has_code(&error, TITLE_TAKEN) => {
            info!("The namespace {title} has appeared meanwhile, and will be used.");
        }
        Err(error) => return Err(error),
    }
    Ok(())
}
