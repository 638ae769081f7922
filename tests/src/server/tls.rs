//! A throwaway certificate authority, and a certificate from it for loopback.

use std::sync::Arc;

use rcgen::{
    BasicConstraints, Certificate, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair,
};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::{RootCertStore, ServerConfig};
use tokio_rustls::TlsAcceptor;

/// What a server presents, and what a client must trust.
pub(crate) struct Identity {
    pub certificate: Certificate,
    pub key: KeyPair,
    /// As PEM.
    pub authority: String,
}

impl Identity {
    pub fn generate(names: &[&str]) -> anyhow::Result<Self> {
        let mut authority = CertificateParams::default();
        authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        let name = &mut authority.distinguished_name;
        name.push(DnType::CommonName, "Slipway test authority");
        let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate()?)?;

        let key = KeyPair::generate()?;
        let names: Vec<_> = names.iter().map(|name| name.to_string()).collect();
        Ok(Self {
            certificate: CertificateParams::new(names)?.signed_by(&key, &authority)?,
            key,
            authority: authority.pem(),
        })
    }
}

/// Returns the server's side of TLS, and the PEM that a client must trust. With `client`, nobody else is served.
pub(super) fn generate(client: Option<&Identity>) -> anyhow::Result<(TlsAcceptor, String)> {
    let identity = Identity::generate(&["127.0.0.1", "localhost"])?;

    #[allow(
        deprecated,
        reason = "ring lacks post-quantum key exchange, which loopback can spare"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let key = PrivatePkcs8KeyDer::from(identity.key.serialize_der());
    let verifier = match client {
        Some(client) => {
            let mut roots = RootCertStore::empty();
            roots.add(CertificateDer::from_pem_slice(client.authority.as_bytes())?)?;
            WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone()).build()?
        }
        None => WebPkiClientVerifier::no_client_auth(),
    };
    let config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?
        .with_client_cert_verifier(verifier)
        .with_single_cert(vec![identity.certificate.der().clone()], key.into())?;
    Ok((Arc::new(config).into(), identity.authority))
}
