//! What a version requirement becomes when the crate that it names moves.

use anyhow::{Context, Result};
use semver::{BuildMetadata, Comparator, Op, Version, VersionReq};

pub fn fits(written: &str, version: &Version) -> Result<bool> {
    Ok(parse(written)?.matches(version))
}

/// Makes `version` the oldest that the requirement admits, keeping operators and spacing where it can.
pub fn raise(written: &str, version: &Version) -> Result<String> {
    let version = &without_build(version);
    let requirement = parse(written)?;
    if requirement.matches(version) && floor(&requirement) == *version {
        return Ok(written.to_owned());
    }
    let mut parts: Vec<_> = (written.split(',').zip(&requirement.comparators))
        .map(|(part, comparator)| {
            let core = part.trim();
            part.replacen(core, &raise_one(core, comparator, version), 1)
        })
        .collect();
    if requirement.comparators.iter().all(is_ceiling) {
        if let Some(first) = parts.first_mut() {
            first.insert(0, ' ');
        }
        parts.insert(0, format!(">={version}"));
    }
    Ok(parts.join(","))
}

/// Admits `version` as well as the oldest version that the requirement admitted before.
pub fn widen(written: &str, version: &Version) -> Result<String> {
    let version = without_build(version);
    let requirement = parse(written)?;
    if requirement.matches(&version) {
        return Ok(written.to_owned());
    }
    let oldest = floor(&requirement).min(version.clone());
    Ok(format!(">={oldest}, <={version}"))
}

fn raise_one(written: &str, comparator: &Comparator, version: &Version) -> String {
    let number = written.trim_start_matches(|c: char| !c.is_ascii_digit());
    let operator = written.strip_suffix(number).unwrap_or_default();
    match comparator.op {
        Op::Less | Op::LessEq if admits(comparator, version) => written.to_owned(),
        Op::Less => format!("{operator}{}", next_breaking(version)),
        Op::Greater => format!("{}{version}", operator.replace('>', ">=")),
        // A wildcard cannot name a lowest patch; these operators have the same ceiling.
        Op::Wildcard if comparator.minor.is_some() => format!("~{version}"),
        Op::Wildcard => format!("^{version}"),
        _ => format!("{operator}{version}"),
    }
}

/// Whether a ceiling lets `version` through once the floor names it, as a prerelease needs.
fn admits(ceiling: &Comparator, version: &Version) -> bool {
    VersionReq::parse(&format!(">={version}, {ceiling}")).is_ok_and(|both| both.matches(version))
}

fn is_ceiling(comparator: &Comparator) -> bool {
    matches!(comparator.op, Op::Less | Op::LessEq)
}

/// The version at which the requirement starts.
fn floor(requirement: &VersionReq) -> Version {
    let floors = (requirement.comparators.iter()).filter(|comparator| !is_ceiling(comparator));
    let start = |comparator: &Comparator| Version {
        pre: comparator.pre.clone(),
        ..Version::new(
            comparator.major,
            comparator.minor.unwrap_or(0),
            comparator.patch.unwrap_or(0),
        )
    };
    floors.map(start).max().unwrap_or(Version::new(0, 0, 0))
}

fn next_breaking(version: &Version) -> Version {
    match (version.major, version.minor) {
        (0, 0) => Version::new(0, 0, version.patch.saturating_add(1)),
        (0, minor) => Version::new(0, minor.saturating_add(1), 0),
        (major, _) => Version::new(major.saturating_add(1), 0, 0),
    }
}

/// Cargo warns about build metadata in a requirement.
fn without_build(version: &Version) -> Version {
    Version {
        build: BuildMetadata::EMPTY,
        ..version.clone()
    }
}

fn parse(written: &str) -> Result<VersionReq> {
    VersionReq::parse(written).with_context(|| format!("`{written}` is not a version requirement"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_raised_requirement_keeps_its_operators_and_spacing() {
        for (written, version, expected) in [
            ("0.11.0", "0.11.1", "0.11.1"),
            ("0.11", "0.11.1", "0.11.1"),
            ("0.11", "0.11.0", "0.11"),
            ("^0.0.3", "0.0.4", "^0.0.4"),
            (" = 1.2.3 ", "1.2.4", " = 1.2.4 "),
            ("~1.2", "1.2.4+build.5", "~1.2.4"),
            (">=0.11, <0.13", "0.11.1", ">=0.11.1, <0.13"),
            ("<0.11.1,> 0.10", "0.11.1", "<0.12.0,>= 0.11.1"),
            (">=1, <=1.0.0", "1.0.1", ">=1.0.1, <=1.0.1"),
            ("<2", "1.0.1", ">=1.0.1, <2"),
            ("1.2.*", "1.2.1", "~1.2.1"),
            ("1.x", "1.2.1", "^1.2.1"),
            ("*", "1.2.1", ">=1.2.1"),
            ("=1.0.0-beta.9", "1.0.0-beta.10", "=1.0.0-beta.10"),
            (">=1.0.0-rc.1, <2", "1.0.0-rc.2", ">=1.0.0-rc.2, <2"),
        ] {
            assert_eq!(raise(written, &version.parse().unwrap()).unwrap(), expected);
        }
    }

    fn any_version(rng: &mut fastrand::Rng) -> String {
        let suffix = rng.choice(["", "", "", "-rc.1", "-rc.2", "+b"]).unwrap();
        format!("{}.{}.{}{suffix}", rng.u8(..3), rng.u8(..3), rng.u8(..3))
    }

    fn any_comparator(rng: &mut fastrand::Rng) -> String {
        let operator = rng.choice(["", "^", "~", "= ", ">", ">=", "<", "<="]);
        let number = match rng.u8(..6) {
            0 => rng.u8(..3).to_string(),
            1 => format!("{}.{}", rng.u8(..3), rng.u8(..3)),
            2 => format!("{}.*", rng.u8(..3)),
            _ => any_version(rng),
        };
        format!("{}{number}", operator.unwrap())
    }

    #[test]
    fn any_requirement_comes_to_admit_the_version_and_then_stays() {
        let mut rng = fastrand::Rng::with_seed(3);
        for _ in 0..5000 {
            let parts: Vec<_> = (0..rng.u8(1..4))
                .map(|_| any_comparator(&mut rng))
                .collect();
            let written = parts.join(", ");
            let version: Version = any_version(&mut rng).parse().unwrap();
            let other: Version = any_version(&mut rng).parse().unwrap();
            for change in [raise, widen] {
                let changed = change(&written, &version).unwrap();
                assert!(
                    fits(&changed, &version).unwrap(),
                    "{written} {changed} {version}"
                );
                assert_eq!(change(&changed, &version).unwrap(), changed);
            }
            if other.cmp_precedence(&version).is_lt() && other.pre.is_empty() {
                let raised = raise(&written, &version).unwrap();
                assert!(!fits(&raised, &other).unwrap(), "{raised} admits {other}");
            }
        }
    }
}
