//! What the workspace's manifests and the built plugins say about themselves.

use std::process::Command;

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::Value;

use super::Help;
use crate::Step;
use crate::interop::Checked;
use crate::step::repository_root;

pub struct Catalog {
    /// The image registry and owner.
    pub images: String,
    /// The web address of the repository.
    pub repository: String,
    /// One for each folder in `plugins/`, by name.
    pub plugins: Vec<Plugin>,
}

pub struct Plugin {
    pub help: Help,
    pub keywords: Vec<String>,
    pub license: String,
    /// The Dockerfile stage that its image starts from.
    pub base: String,
}

impl Catalog {
    pub fn load() -> Result<Self> {
        let metadata = Command::new(env!("CARGO"))
            .args(["metadata", "--format-version=1", "--no-deps", "--offline"])
            .current_dir(repository_root())
            .checked();
        let metadata: Value = serde_json::from_str(&metadata)?;
        let location = |key: &str| {
            String::deserialize(&metadata["metadata"]["slipway"][key])
                .with_context(|| format!("reading `{key}` under [workspace.metadata.slipway]"))
        };
        let mut plugins = Vec::new();
        for folder in std::fs::read_dir(repository_root().join("plugins"))? {
            let name = folder?.file_name().to_string_lossy().into_owned();
            plugins.push(
                Plugin::load(&name, &metadata)
                    .with_context(|| format!("reading plugins/{name}"))?,
            );
        }
        plugins.sort_by(|a, b| a.help.name.cmp(&b.help.name));
        Ok(Self {
            images: location("images")?,
            repository: location("repository")?,
            plugins,
        })
    }

    pub fn plugin(&self, name: &str) -> Option<&Plugin> {
        self.plugins.iter().find(|plugin| plugin.help.name == name)
    }

    /// A plugin's image, without a tag.
    pub fn image(&self, plugin: &Plugin) -> String {
        format!("{}/{}", self.images, plugin.help.name)
    }

    /// The `owner/name` that a workflow's `uses` gives.
    pub fn slug(&self) -> &str {
        self.repository.splitn(4, '/').last().unwrap_or_default()
    }
}

impl Plugin {
    fn load(name: &str, metadata: &Value) -> Result<Self> {
        let mut packages = metadata["packages"].as_array().into_iter().flatten();
        let package = packages
            .find(|package| package["name"] == name)
            .context("its crate must be named as its folder")?;
        let help = Step::new(name).arg("--help").command().checked();
        Ok(Self {
            help: Help::parse(&help).context("reading its --help")?,
            keywords: Vec::deserialize(&package["keywords"])?,
            license: String::deserialize(&package["license"]).context("reading its licence")?,
            base: package["metadata"]["slipway"]["base"]
                .as_str()
                .unwrap_or("bare")
                .into(),
        })
    }
}

#[cfg(test)]
pub(super) fn sample() -> Catalog {
    Catalog {
        images: "images.example.com/acme".into(),
        repository: "https://git.example.com/acme/steps".into(),
        plugins: vec![Plugin {
            help: Help::parse(super::help::tests::SAMPLE).unwrap(),
            keywords: vec!["boats".into()],
            license: "MIT".into(),
            base: "bare".into(),
        }],
    }
}
