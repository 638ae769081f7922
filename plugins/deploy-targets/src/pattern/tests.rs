use std::collections::BTreeSet;

use super::*;

#[test]
fn a_glob_takes_what_its_author_means() {
    for (glob, taken, left) in [
        ("apps/api/**", "apps/api/.env", "apps/api-docs/a"),
        ("apps/api", "apps/api/src/a", "apps/apis"),
        ("./apps/*/", "apps/api/src/a", "apps/README.md"),
        ("/apps/*/**", "apps/api/a", "apps/README.md"),
        ("apps/*", "apps/a", "apps/api/a"),
        ("*.md", "a\nb.md", "docs/a.md"),
        ("**/*.{ts,tsx}", "a.tsx", "a/b.js"),
        ("app/[id]/**", "app/[id]/page", "app/id/page"),
        ("cafe\u{301}/**", "caf\u{e9}/a", "cafe/a"),
        ("caf\u{e9}/**", "cafe\u{301}/a", "Caf\u{e9}/a"),
    ] {
        let set = GlobSet::new([(0, &Glob::files(glob).unwrap())]);
        assert!(set.matches(taken).next().is_some(), "{glob} {taken}");
        assert!(set.matches(left).next().is_none(), "{glob} {left}");
    }
}

#[test]
fn a_glob_that_would_silently_match_nothing_is_refused() {
    for (glob, cause) in [
        (" ", "empty"),
        ("!docs/**", "negated"),
        (r"apps\api", "write `/`"),
        ("../a", "`..`"),
        ("**.ts", "stand alone"),
        ("a/[b", "range"),
        ("a/{b", "never closed"),
        ("b}", "in quotes"),
        ("{a,{b,c}}", "nested"),
        (&"{a,b}".repeat(40), "alternatives"),
        (&"a".repeat(5000), "bytes long"),
    ] {
        let error = Glob::files(glob).unwrap_err().to_string();
        assert!(error.contains(cause), "{glob}: {error}");
    }
}

fn backtrack(glob: &[&str], path: &[&str]) -> bool {
    match (glob, path) {
        ([], _) => path.is_empty(),
        (["**", rest @ ..], _) => (0..=path.len()).any(|skip| backtrack(rest, &path[skip..])),
        (_, []) => false,
        ([first, rest @ ..], [name, below @ ..]) => {
            Pattern::new(first).unwrap().matches(name) && backtrack(rest, below)
        }
    }
}

#[test]
fn a_set_agrees_with_trying_each_glob_alone() {
    let mut rng = fastrand::Rng::with_seed(5);
    let mut some = |of: &[&'static str]| -> Vec<_> {
        (0..rng.usize(1..5))
            .map(|_| of[rng.usize(..of.len())])
            .collect()
    };
    for _ in 0..200 {
        let globs: Vec<_> = (0..8)
            .map(|_| some(&["a", "b", "*", "a*", "?", "**"]))
            .collect();
        let parsed: Vec<_> = globs
            .iter()
            .map(|glob| Glob::folders(&glob.join("/")).unwrap())
            .collect();
        let set = GlobSet::new(parsed.iter().enumerate());
        for _ in 0..10 {
            let path = some(&["a", "b", "ab"]);
            let expected: BTreeSet<_> = (0..8).filter(|&n| backtrack(&globs[n], &path)).collect();
            let found: BTreeSet<_> = set.matches(&path.join("/")).collect();
            assert_eq!(found, expected, "{globs:?} {path:?}");
        }
    }
}
