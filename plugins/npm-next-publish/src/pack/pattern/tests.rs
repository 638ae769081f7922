use super::*;

const PLAIN: Options = Options {
    ignore_case: false,
    dot: false,
    match_base: false,
};
const IGNORE_FILE: Options = Options {
    ignore_case: true,
    dot: true,
    match_base: true,
};

/// Each row is a pattern, the paths that it matches and some that it does not.
#[track_caller]
fn check(options: Options, rows: &[(&str, &str, &str)]) {
    for (text, hits, misses) in rows {
        let pattern = Pattern::new(text, options).unwrap();
        for path in hits.split_whitespace() {
            assert!(pattern.matches(path), "{text} should match {path}");
        }
        for path in misses.split_whitespace() {
            assert!(!pattern.matches(path), "{text} should not match {path}");
        }
    }
}

#[test]
fn wildcards_stay_within_one_name_and_a_globstar_spans_many() {
    check(
        PLAIN,
        &[
            ("*.js", "a.js a.b.js a.js/", "a/b.js .a.js a.JS a.jsx"),
            ("a?c", "abc aéc", "ac a/c a😀c"),
            ("😀??", "😀😀 😀ab", "😀a 😁ab"),
            ("a/**", "a/b a/b/c a/", "a a/.b b/a"),
            ("a/**/b", "a/b a/x/y/b", "a/xb a/.x/b"),
            ("**/x/**/y", "x/y a/x/b/x/y", "y a/x"),
            ("a**b", "ab axb", "a/b"),
            ("a//b/../c", "a/c a//c", "a/b/c"),
            (".*", ".a", "a"),
        ],
    );
}

#[test]
fn an_ignore_rule_ignores_case_sees_dotfiles_and_matches_base_names() {
    check(
        IGNORE_FILE,
        &[
            ("*.tmp", "A.TMP .a.tmp x/y/a.tmp", "a.tmp/x"),
            ("ünï", "ÜNÏ", "uni"),
            ("[a-c]", "B", "d"),
            ("/a", "/a", "a /x/a"),
            ("a/", "a/", "a x/a/"),
        ],
    );
}

#[test]
fn braces_expand_as_in_a_shell() {
    check(
        PLAIN,
        &[
            ("{a,b{c,d}}/e", "a/e bc/e bd/e", "b/e"),
            ("a{,.js}", "a a.js", "a."),
            ("{a/b,c}", "a/b c", "a"),
            ("v{1..3}", "v1 v2 v3", "v4"),
            ("{10..06..2}", "10 08 06", "8 09"),
            ("{a..c}", "b", "d"),
            ("{a}", "{a}", "a"),
            ("{a,b", "{a,b", "a"),
            ("${a,b}", "${a,b}", "$a"),
            (r"\{a,b}", "{a,b}", "a"),
            (r"{a\,b,c}", "a,b c", "a"),
        ],
    );
}

#[test]
fn classes_take_ranges_negation_and_names() {
    check(
        PLAIN,
        &[
            ("[a-cx]", "b x", "d -"),
            ("[!a]", "b", "a bb"),
            ("[^a]", "b", "a"),
            ("[]a-]", "] a -", "b"),
            ("[[:digit:]_]", "1 _", "a"),
            ("[z-a]", "", "a z m"),
            ("[a", "[a", "a"),
            (r"\[a]", "[a]", "a"),
        ],
    );
}

#[test]
fn extglobs_choose_repeat_and_negate() {
    check(
        PLAIN,
        &[
            ("@(a|b).js", "a.js b.js", "ab.js .js"),
            ("x?(a|b)", "x xa", "xab"),
            ("x*(a|bc)", "x xabca", "xb"),
            ("x+(a|bc)", "xa xbca", "x"),
            ("!(*.test).js", "a.js test.js", "a.test.js a.ts"),
            ("a.!(js|ts)", "a.json a.", "a.js a.ts"),
            ("@(a|+(b|c))", "a bcb", "ab"),
            ("+(a", "+(a", "a"),
        ],
    );
}

#[test]
fn a_folder_is_worth_entering_only_if_something_below_could_match() {
    let pattern = Pattern::new("packages/*/lib/**", PLAIN).unwrap();
    for folder in ["packages", "packages/a", "packages/a/lib/x"] {
        assert!(pattern.matches_below(folder), "{folder}");
    }
    assert!(!pattern.matches_below("apps"));
    assert!(!pattern.matches_below("packages/a/src"));
}

#[test]
fn patterns_that_make_a_backtracker_hang_are_answered() {
    let name = "a".repeat(100);
    for text in [
        "*a".repeat(40) + "b",
        "+(+(a|aa)|a*)b".to_owned(),
        "?(a)".repeat(60) + "b",
    ] {
        assert!(!Pattern::new(&text, PLAIN).unwrap().matches(&name));
    }
    let pattern = Pattern::new(&("**/a/".repeat(30) + "b"), PLAIN).unwrap();
    assert!(!pattern.matches(&["a"; 100].join("/")));
}

#[test]
fn a_pattern_beyond_the_limits_is_refused() {
    for (text, reason) in [
        ("{a,b}".repeat(40), "expand to more than"),
        ("{1..2000000000}".to_owned(), "expand to more than"),
        ("+(".repeat(50) + ")", "nest more than"),
        ("a".repeat(5000), "bytes long"),
    ] {
        let error = format!("{:#}", Pattern::new(&text, PLAIN).unwrap_err());
        assert!(error.contains(reason), "{error}");
    }
}

fn random_text(rng: &mut fastrand::Rng, alphabet: &str, longest: usize) -> String {
    let alphabet: Vec<char> = alphabet.chars().collect();
    (0..rng.usize(1..=longest))
        .map(|_| alphabet[rng.usize(..alphabet.len())])
        .collect()
}

#[test]
fn wrapping_a_name_in_a_group_changes_nothing_and_negating_it_inverts_it() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..5000 {
        let (glob, name) = (
            random_text(&mut rng, "ab*?", 6),
            random_text(&mut rng, "abA", 6),
        );
        let matches = |text: &str| Pattern::new(text, IGNORE_FILE).unwrap().matches(&name);
        assert_eq!(
            matches(&glob),
            matches(&format!("@({glob})")),
            "{glob} on {name}"
        );
        assert_ne!(
            matches(&glob),
            matches(&format!("!({glob})")),
            "{glob} on {name}"
        );
    }
}

#[test]
fn any_text_is_a_pattern_and_matches_itself_once_escaped() {
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..5000 {
        let text = random_text(&mut rng, r"aé1*?[]{}()|!+@^-,.:\/", 12);
        if let Ok(pattern) = Pattern::new(&text, IGNORE_FILE) {
            assert!(
                !pattern.matches(&text) || pattern.matches_below(&text),
                "{text}"
            );
        }
        let name = text.replace(['/', '\\'], "_");
        let escaped: String = name.chars().flat_map(|c| ['\\', c]).collect();
        assert!(
            Pattern::new(&escaped, IGNORE_FILE).unwrap().matches(&name),
            "{escaped}"
        );
    }
}
