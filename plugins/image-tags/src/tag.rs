//! How tags are spelled.

use slipway::host::Commit;
use tracing::warn;

pub const LATEST: &str = "latest";
const COMMIT_PREFIX: &str = "sha-";
const LONGEST: usize = 128;

pub fn of_commit(commit: &Commit) -> String {
    format!("{COMMIT_PREFIX}{}", commit.short())
}

/// A tag that registries accept, and that neither the default branch nor a commit could have.
pub fn of_git_tag(name: &str) -> String {
    let valid = |(index, c): (usize, char)| match (index, c) {
        _ if c.is_ascii_alphanumeric() => c,
        (0, _) | (_, '_') => '_',
        (_, '.') => '.',
        _ => '-',
    };
    let mut tag: String = name.chars().enumerate().map(valid).take(LONGEST).collect();
    if tag.is_empty() || is_reserved(&tag) {
        tag.insert_str(0, "tag-");
        tag.truncate(LONGEST);
    }
    if tag != name {
        warn!("The git tag {name} cannot be an image's tag as it is, and becomes {tag}.");
    }
    tag
}

fn is_reserved(tag: &str) -> bool {
    let tag = tag.to_ascii_lowercase();
    let is_commit = |id: &str| id.len() >= 7 && id.bytes().all(|b| b.is_ascii_hexdigit());
    tag == LATEST || tag.strip_prefix(COMMIT_PREFIX).is_some_and(is_commit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_must_change_is_changed() {
        for (name, tag) in [
            ("v1.2.3-RC_1", "v1.2.3-RC_1"),
            ("v1.2.3+build.5", "v1.2.3-build.5"),
            ("@acme/cli@2.0.0", "_acme-cli-2.0.0"),
            ("-é,x", "_--x"),
            ("latest", "tag-latest"),
            ("Latest", "tag-Latest"),
            ("latest-1", "latest-1"),
            ("sha/0123abc", "tag-sha-0123abc"),
            ("sha-256", "sha-256"),
        ] {
            assert_eq!(of_git_tag(name), tag);
        }
        assert_eq!(of_git_tag(&"v".repeat(129)), "v".repeat(128));
    }

    #[test]
    fn any_name_gives_a_valid_unreserved_tag_that_then_stays_as_it_is() {
        let long = "a".repeat(124);
        let pieces = [
            "latest", "sha", "-", "/", "0123abc", ".", "_", "+", ",", "é", "\n", "v1", &long,
        ];
        let mut rng = fastrand::Rng::with_seed(5);
        for _ in 0..20_000 {
            let count = rng.usize(0..5);
            let name: String = (0..count).filter_map(|_| rng.choice(pieces)).collect();
            let tag = of_git_tag(&name);
            let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
            assert!(tag.len() <= 128 && tag.starts_with(is_word), "{name:?}");
            assert!(
                tag.chars().all(|c| is_word(c) || ".-".contains(c)),
                "{name:?}"
            );
            assert!(!["latest", "sha-0123abc"].contains(&&*tag), "{name:?}");
            assert_eq!(of_git_tag(&tag), tag, "{name:?}");
        }
    }
}
