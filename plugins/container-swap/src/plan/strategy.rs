//! Which strategy applies.

use crate::settings::{Settings, Source, Strategy};

/// The strategy that was asked for, or the source's default.
pub fn wanted(source: Source, asked: Option<Strategy>) -> Strategy {
    asked.unwrap_or(match source {
        Source::Image => Strategy::BlueGreen,
        Source::Dockerfile | Source::Static | Source::Compose => Strategy::Recreate,
    })
}

/// What the new container would hold that two copies cannot share.
pub fn exclusive(settings: &Settings) -> Option<String> {
    let volume = (settings.volumes.iter().find(|it| it.is_writable()))
        .map(|it| format!("a read-write volume at {}", it.target));
    let port = (settings.ports.iter().find_map(|it| it.host))
        .map(|it| format!("the published host port {it}"));
    let on_host = settings.network.as_deref() == Some("host");
    volume
        .or(port)
        .or(on_host.then(|| "the host's own network".into()))
}
