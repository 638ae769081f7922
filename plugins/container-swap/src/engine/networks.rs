//! Networks.

use anyhow::{Context, Result};
use serde::de::IgnoredAny;
use serde_json::json;

use super::{Engine, settle};

impl Engine {
    pub async fn has_network(&self, name: &str) -> Result<bool> {
        let found = self.find::<IgnoredAny>(&["networks", name]).await;
        let found = found.with_context(|| format!("cannot inspect the network {name}"))?;
        Ok(found.is_some())
    }

    /// Attaches a container to one more network. Before API 1.44, a container is created with only one.
    pub async fn join(&self, network: &str, container: &str, aliases: &[&str]) -> Result<()> {
        let body = json!({ "Container": container, "EndpointConfig": { "Aliases": aliases } });
        settle(
            || self.api.post(&["networks", network, "connect"]).json(&body),
            |answer| answer.success().map(drop),
            async || {
                let networks = self.existing(container).await?.network_settings.networks;
                Ok(networks.contains_key(network).then_some(()))
            },
        )
        .await
        .with_context(|| format!("cannot attach the container to the network {network}"))
    }
}
