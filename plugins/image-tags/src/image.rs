//! Names of images.

use slipway::settings::{Scalar, expected};

const LONGEST: usize = 255;

/// A repository, with its registry if one was given, in lower case.
#[derive(Debug, PartialEq)]
pub struct Image(String);

impl Scalar for Image {
    const KIND: &str = "image name";

    fn parse(text: &str) -> Result<Self, String> {
        // A forge's `Owner/Repo` may have capitals, which no registry accepts.
        let name = text.to_ascii_lowercase();
        let path = match name.split_once('/') {
            Some((first, rest)) if is_registry(first) => rest,
            _ => &name,
        };
        if name.len() <= LONGEST && path.split('/').all(is_component) {
            return Ok(Self(name));
        }
        let wanted = "a name such as registry.example.com/acme/app, of at most 255 characters, with no scheme, login, tag or digest";
        // What stands before an `@` may be a password.
        Err(expected(
            text.rsplit('@').next().unwrap_or_default(),
            wanted,
        ))
    }
}

/// Each image with each tag, once, separated by commas.
pub fn references(images: &[Image], tags: &[String]) -> String {
    let mut all = Vec::new();
    for (index, image) in images.iter().enumerate() {
        if !images[..index].contains(image) {
            all.extend(tags.iter().map(|tag| format!("{}:{tag}", image.0)));
        }
    }
    all.join(",")
}

fn is_registry(text: &str) -> bool {
    let host = match text.rsplit_once(':') {
        Some((host, port)) if port.parse::<u16>().is_ok() && !port.starts_with('+') => host,
        _ => text,
    };
    match host.strip_prefix('[').and_then(|it| it.strip_suffix(']')) {
        Some(address) => address.parse::<std::net::Ipv6Addr>().is_ok(),
        None => is_component(host) && !host.contains('_'),
    }
}

/// Letters and digits, joined by `.`, `_`, `__` or any number of `-`.
fn is_component(text: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_alphanumeric();
    let joins = |it: &str| matches!(it, "." | "_" | "__") || it.bytes().all(|b| b == b'-');
    text.starts_with(is_plain) && text.ends_with(is_plain) && text.split(is_plain).all(joins)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_what_a_registry_accepts_and_no_more() {
        for good in [
            "app",
            "a/b__c/d--e.f",
            "localhost:5000/app",
            "[::1]:5000/app",
        ] {
            assert_eq!(Image::parse(good), Ok(Image(good.into())));
        }
        let long = "a".repeat(256);
        for bad in [
            "app:1",
            "a:5000",
            "a/b:1",
            "a@sha256:0",
            "https://a/b",
            "a/",
            "/a",
            "a..b",
            "a___b",
            "-a",
            "a b",
            "a,b",
            "a:99999/b",
            "é",
            "",
            &long,
        ] {
            assert!(Image::parse(bad).is_err(), "{bad}");
        }
    }
}
