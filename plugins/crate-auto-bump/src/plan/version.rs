//! Version arithmetic. Build metadata never counts: to a registry, `1.0.7` and `1.0.7+x` are one version.

use semver::{Comparator, Prerelease, Version, VersionReq};

pub fn same(a: &Version, b: &Version) -> bool {
    a.cmp_precedence(b).is_eq()
}

pub fn is_later_series(version: &Version, than: &Version) -> bool {
    (version.major, version.minor) > (than.major, than.minor)
}

/// The version that follows `published`, with the build metadata of `committed`. `None` if a number overflows.
pub fn next(published: &Version, committed: &Version) -> Option<Version> {
    let mut next = published.clone();
    next.build = committed.build.clone();
    if published.pre.is_empty() {
        next.patch = published.patch.checked_add(1)?;
    } else if committed.pre.is_empty() {
        // No ordinary requirement admits a prerelease, so a stable line must not turn into one.
        next.pre = Prerelease::EMPTY;
    } else {
        next.pre = raise(&published.pre)?;
    }
    Some(next)
}

/// Digits within a word are not a number: `rc10` would sort below `rc9`.
fn raise(pre: &Prerelease) -> Option<Prerelease> {
    let mut parts: Vec<_> = pre.split('.').map(str::to_owned).collect();
    let is_number = |part: &&mut String| part.bytes().all(|byte| byte.is_ascii_digit());
    match parts.iter_mut().rfind(is_number) {
        Some(number) => *number = number.parse::<u64>().ok()?.checked_add(1)?.to_string(),
        None => parts.push("1".to_owned()),
    }
    Prerelease::new(&parts.join(".")).ok()
}

/// Whether a requirement spells out this very version, as it does once it has been raised to it.
pub fn names(requirement: &VersionReq, version: &Version) -> bool {
    let is_it = |bound: &Comparator| {
        let numbers = (
            bound.major,
            bound.minor.unwrap_or(0),
            bound.patch.unwrap_or(0),
        );
        numbers == (version.major, version.minor, version.patch) && bound.pre == version.pre
    };
    requirement.comparators.iter().any(is_it)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_next_version_is_one_patch_or_one_prerelease_number_on() {
        for (committed, published, wanted) in [
            ("0.11.0", "0.11.1", Some("0.11.2")),
            ("0.0.3", "0.0.9", Some("0.0.10")),
            ("1.0.0-beta.0", "1.0.0-beta.9", Some("1.0.0-beta.10")),
            ("1.0.0-beta.0", "1.0.0-rc.1.x", Some("1.0.0-rc.2.x")),
            ("1.0.0-beta", "1.0.0-beta", Some("1.0.0-beta.1")),
            ("1.0.0-rc9", "1.0.0-rc9", Some("1.0.0-rc9.1")),
            ("1.0.0-beta.0", "1.0.0", Some("1.0.1")),
            ("1.0.0", "1.0.1-rc.1", Some("1.0.1")),
            ("1.0.7", "1.0.7+x", Some("1.0.8")),
            ("1.0.0+zlib.2", "1.0.7+zlib.1", Some("1.0.8+zlib.2")),
            ("1.0.0", "1.0.18446744073709551615", None),
            ("1.0.0-1", "1.0.0-99999999999999999999", None),
        ] {
            let next = next(&published.parse().unwrap(), &committed.parse().unwrap());
            let next = next.map(|version| version.to_string());
            assert_eq!(next.as_deref(), wanted, "{committed} with {published}");
        }
    }
}
