//! Custom domains. A host name can be attached to only one service at a time.

use anyhow::Result;
use serde::Deserialize;
use serde_json::json;

use super::settle::settle;
use super::{Render, Service};

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Domain {
    pub name: String,
    redirect_for_name: Option<String>,
    verification_status: Option<String>,
}

impl Domain {
    /// Render pairs an apex with its `www`, and redirects one of them to the other.
    pub fn redirects_to(&self) -> Option<&str> {
        (self.redirect_for_name.as_deref()).filter(|name| !name.is_empty())
    }

    pub fn is_verified(&self) -> bool {
        self.verification_status.as_deref() == Some("verified")
    }
}

impl Service {
    pub fn takes_domains(&self) -> bool {
        matches!(self.kind.as_str(), "web_service" | "static_site")
    }
}

impl Render {
    /// The services of a workspace that could hold a domain.
    pub async fn sites(&self, owner_id: &str) -> Result<Vec<Service>> {
        let request = || self.api.get(&["services"]).query("ownerId", owner_id);
        let mut services: Vec<Service> = self.list("service", request).await?;
        services.retain(Service::takes_domains);
        Ok(services)
    }

    pub async fn domains(&self, service: &Service) -> Result<Vec<Domain>> {
        let request = || self.api.get(&["services", &service.id, "custom-domains"]);
        self.list("customDomain", request).await
    }

    pub async fn has_domain(&self, service: &Service, name: &str) -> Result<bool> {
        let domains = self.domains(service).await?;
        Ok(domains.iter().any(|domain| domain.name == name))
    }

    /// Attaching an apex or its `www` brings the other with it, as a redirect.
    pub async fn attach(&self, service: &Service, name: &str) -> Result<()> {
        let path = ["services", &service.id, "custom-domains"];
        let request = || self.api.post(&path).json(&json!({ "name": name }));
        settle(request, async || self.has_domain(service, name).await).await
    }

    pub async fn detach(&self, service: &Service, name: &str) -> Result<()> {
        let path = ["services", &service.id, "custom-domains", name];
        let gone = async || Ok(!self.has_domain(service, name).await?);
        settle(|| self.api.delete(&path), gone).await
    }

    /// Asks Render to check the name's DNS. The result shows in [`Self::domains`].
    pub async fn request_verification(&self, service: &Service, name: &str) -> Result<()> {
        let path = ["services", &service.id, "custom-domains", name, "verify"];
        let request = self.api.post(&path).repeatable();
        request.send().await?.success().map(drop)
    }
}
