//! `--help`. The docs' tables and the action files are generated from this text.

use crate::Plugin;
use crate::settings::{Common, Declaration, declarations};

pub(crate) fn render(plugin: &Plugin, settings: &[Declaration]) -> String {
    let own: String = settings.iter().map(setting).collect();
    let common: String = declarations::<Common>().iter().map(setting).collect();
    let outputs: String = plugin
        .outputs
        .iter()
        .map(|(name, description)| entry(name, description))
        .collect();
    format!(
        "{} {}\n{}\n\n\
         Each setting is read from PLUGIN_<NAME> or INPUT_<NAME>.\n\n\
         Settings:\n{own}\nCommon settings:\n{common}\nOutputs:\n{outputs}",
        plugin.name, plugin.version, plugin.description
    )
}

fn setting(setting: &Declaration) -> String {
    let mut facts = vec![setting.kind.clone()];
    facts.extend(setting.required.then(|| "required".to_owned()));
    facts.extend(setting.default.map(|default| format!("default: {default}")));
    facts.extend(
        setting
            .aliases
            .iter()
            .map(|alias| format!("alias: {alias}")),
    );
    entry(
        &format!("{} ({})", setting.name, facts.join("; ")),
        setting.description,
    )
}

fn entry(heading: &str, description: &str) -> String {
    format!("  {heading}\n      {}\n", description.trim())
}
