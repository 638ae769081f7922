use super::*;

#[test]
fn patterns_mean_what_they_mean_to_docker() {
    for (rules, excluded, kept) in [
        ("*.md", "a.md .md a.md/x", "docs/a.md a.mdx"),
        ("/build/", "build build/a/b", "src/build builds"),
        ("./a/../b//c", "b/c", "a a/b/c b"),
        ("*/temp*", "a/temp a/temp.txt", "temp a/b/temp"),
        ("temp?", "tempa tempé", "temp temp/a tempab"),
        ("**/*.go", "a.go a/b/c.go", "a.got"),
        ("**/log", "log a/log a/log/b", "catalog"),
        ("**.log", "a.log a/b.log", "a.logs"),
        ("a/**", "a/b a/b/c", "a ab"),
        ("a/**/z", "a/z a/b/c/z", "a/bz z"),
        ("[a-c]x\n[^a-y]y", "bx zy", "dx by"),
        ("\\*\na.(b)+", "* a.(b)+", "x a.b"),
        ("#a\n #b\n  c  ", "#b c", "#a"),
        (".\n/\n../a", "", "a b/c"),
        (
            "*.md\n! README*.md\nREADME-secret.md",
            "a.md README-secret.md",
            "README.md",
        ),
        ("!a\na", "a", "b"),
        ("*\n!src/main.rs", "a src src/lib.rs", "src/main.rs"),
        ("**\n!src\nsrc/*.tmp", "a src/a.tmp", "src/a src/b/a.tmp"),
    ] {
        let ignore = Ignore::parse(rules).unwrap();
        for (paths, expected) in [(excluded, true), (kept, false)] {
            for path in paths.split_whitespace() {
                assert_eq!(ignore.excludes(path), expected, "{rules:?} and {path}");
            }
        }
    }
}

#[test]
fn a_bad_pattern_is_refused_with_its_line() {
    for bad in ["!", "[a", "[]", "[a-]", "a\\"] {
        let error = Ignore::parse(&format!("# fine\n{bad}")).err().unwrap();
        assert!(error.to_string().starts_with("line 2,"), "{error}");
    }
}

#[test]
fn many_stars_do_not_backtrack() {
    let ignore = Ignore::parse(&format!("{}b", "*a".repeat(60))).unwrap();
    assert!(!ignore.excludes(&"a".repeat(200)));
}

#[test]
fn a_folder_is_skipped_only_when_nothing_in_it_is_kept() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut path = |parts: &[&str]| {
        let parts: Vec<_> = (0..rng.usize(1..4))
            .map(|_| *rng.choice(parts).unwrap())
            .collect();
        parts.join("/")
    };
    let (names, patterns) = (
        ["a", "b", "ab"],
        ["a", "b", "*", "**", "a*", "?", "[^a]", "**b"],
    );
    let mut skipped = 0;
    for _ in 0..5000 {
        let rules = format!(
            "{}\n!{}\n{}",
            path(&patterns),
            path(&patterns),
            path(&patterns)
        );
        let (ignore, folder) = (Ignore::parse(&rules).unwrap(), path(&names));
        if ignore.excludes(&folder) && !ignore.may_keep_below(&folder) {
            let inside = format!("{folder}/{}", path(&names));
            assert!(ignore.excludes(&inside), "{rules:?} keeps {inside}");
            skipped += 1;
        }
    }
    assert!(skipped > 300);
}
