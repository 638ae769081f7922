//! Finds, before the first upload, what would make the registry refuse a later one.

use std::collections::BTreeSet;

use anyhow::Result;
use futures_util::future::try_join_all;
use semver::VersionReq;
use serde_json::Value;
use slipway::refuse;
use tracing::info;

use super::Registry;
use super::address::Kind;
use super::credentials::Credentials;
use super::metadata::Parcel;
use crate::package::Crate;

const MAX_METADATA_BYTES: usize = 1 << 20;
const MAX_FEATURES: usize = 300;
const MAX_KEYWORD_LENGTH: usize = 20;
/// What the default registry counts: the key in an upload, its unit, and the most that it takes.
const LIMITS: [(&str, &str, usize); 5] = [
    ("name", "bytes in its name", 64),
    ("description", "bytes in its `description`", 1000),
    ("keywords", "`keywords`", 5),
    ("categories", "`categories`", 5),
    ("deps", "dependencies", 500),
];
/// How many of a name's separators are tried both ways. Each one doubles the reads.
const SEPARATORS_VARIED: usize = 4;

impl Registry<'_> {
    /// Refuses, with every problem at once, unless all of `packages` can be expected to go out.
    pub async fn preflight(&self, packages: &[Crate]) -> Result<()> {
        if packages.is_empty() {
            return Ok(());
        }
        let credentials = Credentials::find(self)?;
        let can_create = !credentials
            .as_ref()
            .is_some_and(Credentials::is_trusted_publishing);
        let parcels = self.parcels(packages)?;
        let (each, unknown) = tokio::try_join!(
            try_join_all(
                parcels
                    .iter()
                    .map(|parcel| self.problems(parcel, can_create))
            ),
            self.unknown_dependencies(&parcels)
        )?;
        let mut problems = each.concat();
        problems.extend(unknown);
        match credentials {
            Some(_) => {}
            None if self.step.dry_run() => info!("For a real run, {}.", Credentials::missing()),
            None => problems.push(Credentials::missing()),
        }
        if !problems.is_empty() {
            let (address, problems) = (&self.address, problems.join("\n- "));
            refuse!("{address} would not take this release:\n- {problems}");
        }
        Ok(())
    }

    pub(super) fn parcels<'p>(&self, packages: &'p [Crate]) -> Result<Vec<Parcel<'p>>> {
        let parcel = |package| Parcel::new(package, &self.address);
        packages.iter().map(parcel).collect()
    }

    async fn problems(&self, parcel: &Parcel<'_>, can_create: bool) -> Result<Vec<String>> {
        let Crate { name, bytes, .. } = parcel.package;
        let is_default = self.address.kind() == Kind::Default;
        let mut known = self.releases(name).await?;
        if known.is_empty() && is_default {
            let others = other_spellings(name);
            known = self
                .releases_of(others.iter().map(String::as_str))
                .await?
                .concat();
        }

        let mut found = Vec::new();
        match known.last() {
            Some(other) if other.name != *name => found.push(format!(
                "is spelled `{}` in the registry, which takes no other spelling",
                other.name
            )),
            None if !can_create => found.push(
                "is new, and trusted publishing cannot create a crate; publish it once with a `token`".into(),
            ),
            _ => {}
        }
        if let Some(limit) = self
            .max_crate_size()
            .filter(|limit| bytes.len() as u64 > *limit)
        {
            found.push(format!(
                "is {} bytes when packed, over the limit of {limit}; `exclude` files in its manifest, \
                 or set `max_crate_size` if the registry allows more",
                bytes.len()
            ));
        }
        if is_default {
            // The registry's staff can raise this limit for a crate, which then shows in the index.
            let has_more_features = known.iter().any(|old| old.features > MAX_FEATURES);
            found.extend(missing_fields(&parcel.metadata));
            found.extend(over_limits(&parcel.metadata, has_more_features));
            found.extend(malformed_fields(&parcel.metadata));
            found.extend(barred_dependencies(parcel));
        }
        Ok(found
            .iter()
            .map(|problem| format!("{name} {problem}"))
            .collect())
    }

    /// No one could build such a crate, even where the registry takes it.
    async fn unknown_dependencies(&self, parcels: &[Parcel<'_>]) -> Result<Vec<String>> {
        let needs = parcels.iter().flat_map(|parcel| {
            let names = parcel.local_dependencies().map(|on| on.name.as_str());
            names.map(|on| (parcel.package.name.as_str(), on))
        });
        let is_outside = |on: &str| parcels.iter().all(|parcel| parcel.package.name != on);
        let needs: BTreeSet<_> = needs.filter(|(_, on)| is_outside(on)).collect();
        let names: BTreeSet<_> = needs.iter().map(|(_, on)| *on).collect();
        self.releases_of(names).await?;

        let mut found = Vec::new();
        for (name, on) in needs {
            if !self.releases(on).await?.iter().any(|old| old.name == on) {
                found.push(format!(
                    "{name} depends on {on}, which is neither in the registry nor in this release; \
                     publish it too, or look at its `publish` and at the dependency's `registry`"
                ));
            }
        }
        Ok(found)
    }

    fn max_crate_size(&self) -> Option<u64> {
        self.settings.max_crate_size.or(match self.address.kind() {
            Kind::Default => Some(10 << 20),
            Kind::Kellnr => Some(10_000_000),
            Kind::Forge | Kind::Other => None,
        })
    }
}

fn size(value: &Value) -> usize {
    match value {
        Value::String(text) => text.trim().len(),
        Value::Array(items) => items.len(),
        Value::Object(items) => items.len(),
        _ => 0,
    }
}

fn missing_fields(metadata: &Value) -> Vec<String> {
    let mut found = Vec::new();
    if size(&metadata["description"]) == 0 {
        found.push("has no `description`".into());
    }
    if size(&metadata["license"]) + size(&metadata["license_file"]) == 0 {
        found.push("has neither `license` nor `license-file`".into());
    }
    found
}

fn over_limits(metadata: &Value, has_more_features: bool) -> Vec<String> {
    let features = (!has_more_features).then_some(("features", "features", MAX_FEATURES));
    let counted = LIMITS.into_iter().chain(features);
    let whole = "bytes of metadata, its readme included";
    (counted.map(|(key, unit, limit)| (size(&metadata[key]), unit, limit)))
        .chain([(metadata.to_string().len(), whole, MAX_METADATA_BYTES)])
        .filter(|(count, _, limit)| count > limit)
        .map(|(count, unit, limit)| format!("has {count} {unit}, over the limit of {limit}"))
        .collect()
}

fn malformed_fields(metadata: &Value) -> Vec<String> {
    let mut found = Vec::new();
    let keywords = metadata["keywords"].as_array().into_iter().flatten();
    for keyword in keywords.filter_map(Value::as_str) {
        let is_sound = keyword.len() <= MAX_KEYWORD_LENGTH
            && keyword.starts_with(|c: char| c.is_ascii_alphanumeric())
            && keyword
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "_-+".contains(c));
        if !is_sound {
            found.push(format!(
                "has the keyword {keyword:?}; write at most {MAX_KEYWORD_LENGTH} ASCII letters and digits, with `_`, `-` or `+` after the first"
            ));
        }
    }
    for key in ["homepage", "documentation", "repository"] {
        let is_web = |url: &str| url.starts_with("https://") || url.starts_with("http://");
        if !metadata[key].as_str().is_none_or(is_web) {
            found.push(format!(
                "has a `{key}` that does not start with https:// or http://"
            ));
        }
    }
    found
}

fn barred_dependencies(parcel: &Parcel) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    for dependency in &parcel.dependencies {
        let name = &dependency.name;
        if dependency.version_req == VersionReq::STAR {
            found.insert(format!("requires {name} as `*`; name a version"));
        }
        if dependency.registry.is_some() {
            found.insert(format!("depends on {name} from another registry"));
        }
    }
    found
}

/// The default registry takes `-` and `_` for the same, but its index does not.
fn other_spellings(name: &str) -> BTreeSet<String> {
    let mut spellings = BTreeSet::from([name.replace('-', "_"), name.replace('_', "-")]);
    for (at, _) in name.match_indices(['-', '_']).take(SEPARATORS_VARIED) {
        for mut spelling in spellings.clone() {
            for separator in ["-", "_"] {
                spelling.replace_range(at..=at, separator);
                spellings.insert(spelling.clone());
            }
        }
    }
    spellings.remove(name);
    spellings
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn every_other_mix_of_separators_is_tried_within_bounds() {
        assert_eq!(
            Vec::from_iter(other_spellings("a-b_c")),
            ["a-b-c", "a_b-c", "a_b_c"]
        );
        assert!(other_spellings("plain").is_empty());
        assert_eq!(other_spellings(&["x"; 30].join("-")).len(), 31);
    }

    #[test]
    fn each_limit_takes_its_number_and_not_one_more() {
        for (key, _, limit) in LIMITS.into_iter().chain([("features", "", MAX_FEATURES)]) {
            let problems = |count| over_limits(&json!({ key: vec![0; count] }), false).len();
            assert_eq!((problems(limit), problems(limit + 1)), (0, 1), "{key}");
        }
        assert!(over_limits(&json!({ "features": vec![0; 301] }), true).is_empty());
        assert_eq!(
            over_limits(&json!({ "readme": "x".repeat(1 << 20) }), false).len(),
            1
        );
    }
}
