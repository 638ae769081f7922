//! Whether this process can reach a container by its address.
//!
//! Engines hand out the same private addresses on every machine, and even a socket may be forwarded
//! from another one. So an address is used only on evidence that it leads to this container.

use std::fs;
use std::net::{IpAddr, UdpSocket};

use crate::engine::{Container, Engine};

pub fn direct(engine: &Engine, container: &Container) -> Option<IpAddr> {
    let mut endpoints = container.network_settings.networks.values();
    endpoints.find_map(|endpoint| {
        let address: IpAddr = endpoint.address.parse().ok()?;
        let is_gateway =
            || source_for(address).is_some_and(|ours| endpoint.gateway.parse() == Ok(ours));
        let leads_there = address.is_loopback() || (runs_here(container) && is_gateway());
        (engine.is_local() && leads_there).then_some(address)
    })
}

/// Whether the container's process is one of this machine's. The engine puts its id in these paths.
fn runs_here(container: &Container) -> bool {
    ["cgroup", "mountinfo"].iter().any(|file| {
        let paths = fs::read_to_string(format!("/proc/{}/{file}", container.state.pid));
        paths.is_ok_and(|paths| paths.contains(&container.id))
    })
}

/// Our own address on the way to `address`. Connecting a UDP socket picks the route and sends nothing.
fn source_for(address: IpAddr) -> Option<IpAddr> {
    let socket = UdpSocket::bind("0.0.0.0:0").ok()?;
    socket.connect((address, 9)).ok()?;
    Some(socket.local_addr().ok()?.ip())
}
