//! What the user says.

use std::path::PathBuf;

use anyhow::{Context, Result};
use slipway::http::Network;
use slipway::{OrRefuse, Secret};

use crate::version::{Scheme, Version};

slipway::settings! {
    pub struct Settings {
        /// The version to upgrade from, whatever the other rules would say.
        pub base_version: Option<String>,
        /// The last version that passed. Without it, the base is the tip of the main branch.
        pub last_green: Option<String>,
        /// The version under test. Defaults to the one in `version_file`.
        pub head_version: Option<String>,
        /// A Co-op Cloud compose file, a `Cargo.toml` or a `package.json`. Defaults to `compose.yml`.
        pub version_file: Option<PathBuf>,
        /// How versions compare. Defaults to `coop-cloud` for a compose file, else `semver`.
        pub ordering: Option<Scheme>,
        /// The published versions, in any order. Defaults to the remote's tags.
        pub versions: Vec<String>,
        /// What comes before the version in a tag, such as `api-v`. Without it, a tag may start with `v`.
        pub tag_prefix: Option<String>,
        /// The branch whose tip is the base when there is no `last_green`. Defaults to the repository's default branch.
        pub main_branch: Option<String>,
        /// A folder to put the base's files in.
        pub checkout_to: Option<PathBuf>,
        /// A token that may read the repository. Defaults to the checkout's own credentials.
        pub git_token: Option<Secret>,
        /// The git remote that has the tags and the main branch.
        pub remote: String = "origin",
        pub network: Network,
    }
}

impl Settings {
    /// A version from the settings, which may be written as its tag is.
    pub fn parse(&self, scheme: Scheme, text: &str) -> Result<Version> {
        let prefix = self.tag_prefix.as_deref().unwrap_or_default();
        let text = text.trim();
        scheme.parse(text.strip_prefix(prefix).unwrap_or(text))
    }

    /// The version in the setting called `name`, if it is set.
    pub fn version(
        &self,
        scheme: Scheme,
        name: &str,
        text: Option<&str>,
    ) -> Result<Option<Version>> {
        let version = text.map(|text| self.parse(scheme, text)).transpose();
        version.with_context(|| format!("`{name}`")).or_refuse()
    }
}
