//! `mode: env_group`: sets keys in a group, and links services to it.

use anyhow::{Context, Result, ensure};
use slipway::{Step, refuse};
use tracing::{info, warn};

use crate::render::{Env, EnvValue, Group, Render, Service};
use crate::settings::Settings;

pub async fn run(step: &Step, render: &Render, settings: &Settings) -> Result<()> {
    let Some(wanted) = &settings.env_group else {
        refuse!("`mode: env_group` needs `env_group`, the group's id or exact name");
    };
    if settings.env.is_empty() && settings.services.is_empty() {
        refuse!("`mode: env_group` needs `env` to set, `services` to link, or both");
    }
    let group = render.find_group(wanted).await?;
    let services = render.resolve("services", &settings.services).await?;
    for service in &services {
        check(render, service, &group, &settings.env).await?;
    }
    step.output("env_group_id", &group.id);

    let plan = Plan::new(&group, &settings.env, &services);
    if plan.steps().is_empty() {
        info!("The group {group} already has these values and links.");
        return Ok(());
    }
    plan.print(&group);
    if step.dry_run() {
        return Ok(());
    }

    plan.apply(step, render, &group).await?;
    let left = Plan::new(&render.group(&group.id).await?, &settings.env, &services).steps();
    ensure!(
        left.is_empty(),
        "Render accepted every change to {group}, but reading it back leaves this to do: {}",
        left.join(", ")
    );
    info!("The group {group} is up to date. Each service reads it at its next deploy.");
    Ok(())
}

async fn check(render: &Render, service: &Service, group: &Group, env: &Env) -> Result<()> {
    if service.owner_id != group.owner_id {
        refuse!("`services`: {service} is not in the workspace of the group {group}");
    }
    if !env.is_empty() {
        let own = render.env(service).await?;
        for key in env.keys().filter(|key| own.contains_key(*key)) {
            warn!("{service} has its own {key}, which wins over the group's.");
        }
    }
    Ok(())
}

/// What the group lacks.
struct Plan<'a> {
    values: Vec<(&'a String, &'a EnvValue)>,
    links: Vec<&'a Service>,
}

impl<'a> Plan<'a> {
    fn new(group: &Group, env: &'a Env, services: &'a [Service]) -> Self {
        let values = env.iter().filter(|(key, value)| !group.holds(key, value));
        let links = (services.iter()).filter(|service| !group.is_linked_to(service));
        Self {
            values: values.collect(),
            links: links.collect(),
        }
    }

    fn steps(&self) -> Vec<String> {
        let values = self.values.iter().map(|(key, _)| format!("set {key}"));
        let links = self.links.iter().map(|service| format!("link {service}"));
        values.chain(links).collect()
    }

    fn print(&self, group: &Group) {
        info!("Plan for the group {group}: {}.", self.steps().join(", "));
        let linked: Vec<&str> = group.links().iter().map(|link| &*link.name).collect();
        if !self.values.is_empty() && !linked.is_empty() {
            warn!(
                "The new values also reach {}, which Render may redeploy if auto-deploy is on.",
                linked.join(", ")
            );
        }
    }

    /// Values go first, so that no newly linked service starts with the old ones.
    async fn apply(&self, step: &Step, render: &Render, group: &Group) -> Result<()> {
        for (key, value) in &self.values {
            let change = step.change(format!("new value of {key} in the group {group}"));
            render.store(group.holder(), key, Some(value)).await?;
            change.done();
        }
        for service in &self.links {
            let change = step.change(format!("link of {service} to the group {group}"));
            let linked = render.link(group, service).await;
            linked.with_context(|| format!("cannot link {service} to {group}"))?;
            change.done();
        }
        Ok(())
    }
}
