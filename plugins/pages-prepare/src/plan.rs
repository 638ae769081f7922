//! What to change in a project, and whether anything else was changed.

use std::collections::BTreeMap;

use anyhow::Result;
use serde::Deserialize;
use serde_json::{Map, Value, json};
use slipway::refuse;
use tracing::{info, warn};

use crate::settings::Settings;

const KV: &str = "kv_namespaces";
/// Wrangler's note of its last configuration, which is not a setting.
const BOOKKEEPING: &str = "wrangler_config_hash";

/// From a binding's name to the id of its namespace, where that exists.
pub type Ids = BTreeMap<String, String>;

/// A project's settings. They stay JSON, so that kinds of binding unknown here are compared too.
#[derive(Deserialize)]
pub struct Project {
    deployment_configs: Value,
    #[serde(default)]
    build_config: Value,
    #[serde(default)]
    production_branch: Value,
}

impl Project {
    fn bound(&self, environment: &str, binding: &str) -> Option<&str> {
        self.deployment_configs[environment][KV][binding]["namespace_id"].as_str()
    }
}

/// Variables and bindings of every kind share one set of names.
pub fn check_names(project: &Project, settings: &Settings) -> Result<()> {
    for binding in settings.kv.keys() {
        if binding.contains(|c: char| c.is_whitespace() || c.is_control()) {
            refuse!(
                "`kv`: the binding {binding:?} has white space in its name; write one such as SESSIONS"
            );
        }
        for environment in settings.environments() {
            let mut kinds = project.deployment_configs[environment]
                .as_object()
                .into_iter()
                .flatten();
            if let Some((kind, _)) =
                kinds.find(|(kind, all)| *kind != KV && all[binding].is_object())
            {
                refuse!(
                    "`kv`: {environment} already has {binding} among its {kind}; choose another name, or remove that one"
                );
            }
        }
    }
    Ok(())
}

/// Prints the plan, and says whether it changes anything.
pub fn announce(project: &Project, ids: &Ids, settings: &Settings) -> bool {
    let mut has_work = false;
    for (binding, title) in &settings.kv {
        let id = ids.get(binding).map(String::as_str);
        let target = format!("{} ({})", title.0, id.unwrap_or("to be created"));
        for environment in settings.environments() {
            match project.bound(environment, binding) {
                Some(old) if Some(old) == id => {
                    info!("{binding} in {environment} is already bound to {target}.");
                    continue;
                }
                Some(old) => warn!(
                    "To bind: {binding} in {environment} to {target}, in place of {old}, whose data is not copied."
                ),
                None => info!("To bind: {binding} in {environment} to {target}."),
            }
            has_work = true;
        }
    }
    has_work
}

/// The `deployment_configs` to send, or `None` if all is bound.
///
/// It repeats the other KV bindings, so it is right whether the API merges that map or replaces it.
/// It holds nothing else: secrets are read without their values, and sending them back would blank them.
pub fn patch(project: &Project, ids: &Ids, settings: &Settings) -> Option<Value> {
    let mut configs = Map::new();
    for environment in settings.environments() {
        if (ids.iter()).all(|(binding, id)| project.bound(environment, binding) == Some(id)) {
            continue;
        }
        let old = project.deployment_configs[environment][KV].as_object();
        let mut all = old.cloned().unwrap_or_default();
        all.retain(|_, binding| !binding.is_null());
        all.extend(
            (ids.iter()).map(|(binding, id)| (binding.clone(), json!({ "namespace_id": id }))),
        );
        configs.insert(environment.into(), json!({ KV: all }));
    }
    (!configs.is_empty()).then(|| configs.into())
}

/// The names, never the values, of the settings that are not as they were, other than our bindings.
pub fn disturbed(before: &Project, after: &Project, settings: &Settings) -> Vec<String> {
    let mut configs = before.deployment_configs.clone();
    for environment in settings.environments() {
        let bindings = configs.pointer_mut(&format!("/{environment}/{KV}"));
        if let Some(bindings) = bindings.and_then(Value::as_object_mut) {
            bindings.retain(|name, _| !settings.kv.contains_key(name));
        }
    }
    [
        differences("deployment_configs", &configs, &after.deployment_configs),
        differences("build_config", &before.build_config, &after.build_config),
        differences(
            "production_branch",
            &before.production_branch,
            &after.production_branch,
        ),
    ]
    .concat()
}

/// What has been added does not count. The JSON parser's limit on nesting bounds the recursion.
fn differences(path: &str, before: &Value, after: &Value) -> Vec<String> {
    match before {
        Value::Object(fields) if !fields.is_empty() => (fields.iter())
            .filter(|(key, _)| *key != BOOKKEEPING)
            .flat_map(|(key, value)| differences(&format!("{path}.{key}"), value, &after[key]))
            .collect(),
        // An empty map or list, and none, say the same.
        Value::Null | Value::Object(_) => Vec::new(),
        Value::Array(items) if items.is_empty() => Vec::new(),
        _ if before == after => Vec::new(),
        _ => vec![path.into()],
    }
}
