//! A throwaway certificate authority, and a certificate from it for loopback.

use std::sync::Arc;

use rcgen::{
    BasicConstraints, Certificate, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair,
};
use rustls::ServerConfig;
use rustls::pki_types::PrivatePkcs8KeyDer;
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

/// Returns the server's side of TLS, and the PEM that a client must trust.
pub(super) fn generate() -> anyhow::Result<(TlsAcceptor, String)> {
    let identity = Identity::generate(&["127.0.0.1", "localhost"])?;

    #[allow(
        deprecated,
        reason = "ring lacks post-quantum key exchange, which loopback can spare"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let key = PrivatePkcs8KeyDer::from(identity.key.serialize_der());
    let config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?
        .with_no_client_auth()
        .with_single_cert(vec![identity.certificate.der().clone()], key.into())?;
    Ok((Arc::new(config).into(), identity.authority))
}
