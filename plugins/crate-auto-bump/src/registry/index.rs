//! The files of a sparse index: where they are, and what they say.

use std::fmt;

use anyhow::{Context, Result, anyhow, ensure};
use semver::{Version, VersionReq};
use serde::Deserialize;
use serde_json::{Map, Value};
use slipway::http::Url;

use super::address::web_url;

/// One release, as the index lists it.
#[derive(Clone, Debug)]
pub struct Listing {
    /// As it was first published, which may differ in case from what was asked for.
    pub name: String,
    pub version: Version,
    pub checksum: String,
    pub yanked: bool,
    pub dependencies: Vec<Requirement>,
    pub(super) features: usize,
}

#[derive(Clone, Debug)]
pub struct Requirement {
    /// The crate's real name, whatever the dependent calls it.
    pub name: String,
    pub requirement: VersionReq,
    pub is_dev: bool,
}

#[derive(Deserialize)]
struct Line {
    name: String,
    vers: String,
    cksum: String,
    yanked: Option<bool>,
    deps: Option<Vec<Value>>,
    features: Option<Map<String, Value>>,
    features2: Option<Map<String, Value>>,
}

impl Listing {
    /// Build metadata does not tell two versions apart.
    pub fn is_version(&self, version: &Version) -> bool {
        self.version.cmp_precedence(version).is_eq()
    }

    /// Fills in the `dl` of the registry's `config.json`.
    pub(super) fn download_url(&self, dl: &str) -> Result<Url> {
        let (version, prefix) = (self.version.to_string(), prefix(&self.name));
        let mut url = dl
            .replace("{crate}", &self.name)
            .replace("{version}", &version)
            .replace("{prefix}", &prefix)
            .replace("{lowerprefix}", &prefix.to_lowercase())
            .replace("{sha256-checksum}", &self.checksum);
        if url == dl {
            url = format!(
                "{}/{}/{version}/download",
                dl.trim_end_matches('/'),
                self.name
            );
        }
        web_url(&url).context("the `dl` in the registry's config.json")
    }
}

impl fmt::Display for Listing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.name, self.version)
    }
}

/// The path of a crate's file below the index.
pub fn path(name: &str) -> String {
    format!("{}/{name}", prefix(name)).to_lowercase()
}

fn prefix(name: &str) -> String {
    match name.chars().collect::<Vec<_>>().as_slice() {
        [a, b, c, d, ..] => format!("{a}{b}/{c}{d}"),
        [a, _, _] => format!("3/{a}"),
        short => short.len().to_string(),
    }
}

/// The releases in a crate's file, lowest first. A line that cannot be read is an error, since it
/// may be the one that holds the newest version.
pub fn parse(name: &str, file: &[u8]) -> Result<Vec<Listing>> {
    ensure!(!file.trim_ascii().is_empty(), "the answer is empty");
    let mut releases = Vec::new();
    let lines = file.split(|byte| *byte == b'\n').zip(1..);
    for (text, number) in lines.filter(|(text, _)| !text.trim_ascii().is_empty()) {
        let unreadable = || anyhow!("line {number} of the answer is not an index entry of {name}");
        let line: Line = serde_json::from_slice(text).map_err(|_| unreadable())?;
        let is_hash = line.cksum.len() == 64 && line.cksum.bytes().all(|b| b.is_ascii_hexdigit());
        if !is_hash || line.name.to_lowercase() != name.to_lowercase() {
            return Err(unreadable());
        }
        // Early registries took versions that are not semver. Cargo cannot see those either.
        let Ok(version) = line.vers.parse() else {
            continue;
        };
        releases.push(Listing {
            name: line.name,
            version,
            checksum: line.cksum.to_lowercase(),
            yanked: line.yanked == Some(true),
            dependencies: line.deps.iter().flatten().filter_map(requirement).collect(),
            features: line
                .features
                .iter()
                .chain(&line.features2)
                .flatten()
                .count(),
        });
    }
    // Stable, so the later of two that differ only in build metadata stays last.
    releases.sort_by(|a, b| a.version.cmp_precedence(&b.version));
    Ok(releases)
}

fn requirement(entry: &Value) -> Option<Requirement> {
    Some(Requirement {
        name: entry["package"].as_str().or(entry["name"].as_str())?.into(),
        requirement: entry["req"].as_str()?.parse().ok()?,
        is_dev: entry["kind"] == "dev",
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn line(version: &str) -> Value {
        json!({ "name": "Core", "vers": version, "cksum": "aB".repeat(32), "v": 9 })
    }

    fn listing(line: &Value) -> Listing {
        parse("core", line.to_string().as_bytes())
            .unwrap()
            .remove(0)
    }

    #[test]
    fn a_name_of_any_length_has_its_place() {
        assert_eq!(
            ["a", "Ab", "Abc", "A_b-c", "éééé"].map(path),
            ["1/a", "2/ab", "3/a/abc", "a_/b-/a_b-c", "éé/éé/éééé"]
        );
    }

    #[test]
    fn lines_in_any_order_come_out_by_semver() {
        let sorted = ["0.9.0", "0.10.5", "0.11.0-rc.2", "0.11.0-rc.10", "0.11.0+x"];
        let mut rng = fastrand::Rng::with_seed(3);
        for _ in 0..50 {
            let mut lines = sorted.map(|version| line(version).to_string()).to_vec();
            lines.extend([String::new(), line("0.0.1-01").to_string()]);
            rng.shuffle(&mut lines);
            let releases = parse("core", lines.join("\r\n").as_bytes()).unwrap();
            let versions: Vec<_> = releases.iter().map(|r| r.version.to_string()).collect();
            assert_eq!(versions, sorted);
            assert!(releases[4].is_version(&Version::new(0, 11, 0)));
        }
    }

    #[test]
    fn a_file_that_is_cut_short_or_is_something_else_is_an_error() {
        let whole = format!("{}\n{}", line("1.0.0"), line("1.0.1"));
        for file in ["", "<html>", "{}", &whole[..whole.len() - 1]] {
            assert!(parse("core", file.as_bytes()).is_err(), "{file}");
        }
        assert!(parse("other", whole.as_bytes()).is_err());
    }

    #[test]
    fn a_renamed_dependency_is_known_by_its_real_name() {
        let mut line = line("1.0.0");
        line["deps"] = json!([{ "name": "alias", "package": "real", "req": "^1", "kind": null }]);
        let found = &listing(&line).dependencies[0];
        assert_eq!((&*found.name, found.is_dev), ("real", false));
    }

    #[test]
    fn markers_in_dl_are_filled_in_and_else_the_usual_path_is_added() {
        let path = |dl: &str| {
            let url = listing(&line("1.0.0+x")).download_url(&format!("https://example.com{dl}"));
            url.unwrap().path().to_owned()
        };
        assert_eq!(path("/dl"), "/dl/Core/1.0.0+x/download");
        assert_eq!(path("/{prefix}/{lowerprefix}/{crate}"), "/Co/re/co/re/Core");
        assert_eq!(path("/{sha256-checksum}"), format!("/{}", "ab".repeat(32)));
    }
}
