//! A public name on loopback: what a visitor would get through the record as it is now.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::net::TcpStream;

use super::Cloudflare;
use crate::{Request, Response, Server, Service, WATCHDOG};

/// Forwards each GET to the origin that a CNAME points at.
pub struct Front {
    target: Box<dyn Fn() -> Option<String> + Send>,
    origins: BTreeMap<String, String>,
}

impl Server<Cloudflare> {
    /// Serves `name`. `origins` pairs each possible target with the loopback URL that plays it.
    pub fn front(&self, name: &str, origins: &[(&str, &str)]) -> Server<Front> {
        let name = name.to_owned();
        let origins = origins.iter().map(|&(host, url)| (host.into(), url.into()));
        Server::start(Front {
            target: Box::new(self.observer(move |account| account.target(&name))),
            origins: origins.collect(),
        })
    }
}

impl Service for Front {
    fn handle(&mut self, request: &Request) -> Response {
        match (self.target)().and_then(|target| self.origins.get(&target)) {
            Some(origin) => forward(origin, request)
                .unwrap_or_else(|| Response::text(521, "Web server is down")),
            None => Response::text(530, "Origin DNS error"),
        }
    }
}

/// HTTP/1.0, so that the body is simply everything after the head.
fn forward(origin: &str, request: &Request) -> Option<Response> {
    let origin = url::Url::parse(origin).expect("an origin's URL");
    let host = origin.authority();
    let mut stream = TcpStream::connect(host).ok()?;
    stream.set_read_timeout(Some(WATCHDOG)).ok()?;
    let path = format!("{}{}", origin.path().trim_end_matches('/'), request.path);
    let line = format!("GET {path}?{}", request.query);
    let head = format!(
        "{} HTTP/1.0\r\nhost: {host}\r\n\r\n",
        line.trim_end_matches('?')
    );
    stream.write_all(head.as_bytes()).ok()?;
    let mut answer = String::new();
    stream.read_to_string(&mut answer).ok()?;
    let (head, body) = answer.split_once("\r\n\r\n")?;
    let status = head.split(' ').nth(1)?.parse().ok()?;
    Some(Response::bytes(status, body.to_owned()))
}
