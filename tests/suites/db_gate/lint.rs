//! What a lint run reads, prints and lets through.

use slipway_tests::{Event, Project, Step};

const DROP: &str = "drop table t;\n";

fn step<T: AsRef<[u8]>>(files: &[(&str, T)]) -> Step {
    let project = files.iter().fold(Project::new(), |project, (name, sql)| {
        project.file(format!("supabase/migrations/{name}"), sql)
    });
    Step::new("db-gate").project(&project)
}

#[test]
fn every_finding_has_its_file_and_line_on_any_event_and_in_a_dry_run() {
    let files = [
        ("1_a.sql", "create table t (a int, b int);"),
        (
            "2_b.sql",
            "select 'é\n';\nalter table t\n  drop a,\n  -- why\n  drop b;\nselect\n1 +;",
        ),
        ("3_c.sql", DROP),
    ];
    for dry_run in [false, true] {
        let run = step(&files)
            .woodpecker(Event::PullRequest("main"))
            .set("dry_run", dry_run)
            .run();
        run.failed()
            .says("supabase/migrations/2_b.sql:4: DROP COLUMN removes t.a")
            .says("supabase/migrations/2_b.sql:6: DROP COLUMN removes t.b")
            .says("supabase/migrations/2_b.sql:8: cannot parse")
            .says("supabase/migrations/3_c.sql:1: DROP TABLE")
            .says("2 of 3 migrations did not pass");
        assert_eq!(run.output("compatible"), "false");
    }
    assert_eq!(
        step(&files[..1]).run().succeeded().output("compatible"),
        "true"
    );
}

#[test]
fn a_reason_lets_its_own_file_through_and_is_printed() {
    let marked = "drop table t; --Compat:  BREAKING(reason: unused since v2 (März) )\n";
    let run = step(&[("1_a.sql", marked)]).run();
    run.succeeded()
        .warns("unused since v2 (März)")
        .says("allowed: supabase/migrations/1_a.sql:1: DROP TABLE");
    assert_eq!(run.output("compatible"), "false");
    step(&[("1_a.sql", marked), ("2_b.sql", DROP)])
        .run()
        .failed()
        .says("2_b.sql:1");
    step(&[("1_a.sql", format!("{marked}drop tabel u"))])
        .run()
        .failed()
        .says("1_a.sql:2: cannot parse");
}

#[test]
fn only_a_whole_reason_in_a_real_comment_counts() {
    for (comment, problem) in [
        ("-- compat: breaking (reason: )", "has an empty reason"),
        (
            "-- compat: breaking (reason: <text>)",
            "has an empty reason",
        ),
        ("-- compat: breaking", "is malformed"),
        (
            "-- compat: breaking (reason: on\n-- two lines)",
            "is malformed",
        ),
    ] {
        let run = step(&[("1_a.sql", format!("select 1;\n{comment}"))]).run();
        run.failed()
            .says(&format!("1_a.sql:2: the compat comment {problem}"));
    }
    for (open, close) in [("select '", "'"), ("do $$", "$$"), ("/*", "*/")] {
        let sql = format!("{open}\n-- compat: breaking (reason: none)\n{close};{DROP}");
        step(&[("1_a.sql", sql)]).run().failed().says("DROP TABLE");
    }
}

#[test]
fn since_skips_only_versions_that_are_no_later_as_text_and_as_numbers() {
    let files = [("10_a.sql", DROP), ("8_b.sql", DROP), ("9_c.sql", DROP)];
    let since = |version| step(&files).set("since", version).run();
    since(8)
        .failed()
        .says("9_c.sql")
        .says("10_a.sql")
        .says("2 of 2");
    since(9).failed().says("10_a.sql").says("1 of 1");
    since(10).failed().says("8_b.sql").says("2 of 2");
    since(99).succeeded().says("Skipped by `since`: 3");
    step(&files)
        .set("since", 99)
        .run()
        .warns("no migration's version");
    step(&files)
        .set("since", "8_b.sql")
        .run()
        .refused()
        .says("digits");
}

#[test]
fn a_folder_that_cannot_be_read_in_full_is_refused() {
    let files = [("1_a.sql", ""), ("drop.sql", DROP)];
    step(&files)
        .run()
        .refused()
        .says("drop.sql would never be applied");
    step(&files)
        .set("migrations", "db")
        .run()
        .refused()
        .says("cannot list db");
    step(&[("1_a.sql", b"\n-- caf\xe9")])
        .run()
        .refused()
        .says("line 2 is not UTF-8");
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let clean = "-- compat: breaking (reason: déjà vu)\nalter table café\n  drop année;\n";
    let windows = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
    let saved: [Vec<u8>; 4] = [
        clean.into(),
        windows.clone().into(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for bytes in saved {
        let run = step(&[("1_é.sql", bytes)]).run();
        run.succeeded()
            .warns("déjà vu")
            .says("1_é.sql:3: DROP COLUMN removes café.année");
    }
}

#[test]
fn nesting_is_limited_but_length_is_not() {
    for opener in [
        "(",
        "not ",
        "- ",
        "array[",
        "f(1, ",
        "case when ",
        "(select ",
        "1, 1 union select ",
    ] {
        let sql = format!("select {}1", opener.repeat(10_001));
        step(&[("1_a.sql", sql)])
            .run()
            .failed()
            .says("1_a.sql:1")
            .says("nested more than 10000");
    }
    let deep = format!("select {}1{}", "(".repeat(9_990), ")".repeat(9_990));
    let long = format!(
        "insert into t values {}(1, 'a')",
        "(1, 'a'), ".repeat(20_000)
    );
    step(&[("1_a.sql", deep), ("2_b.sql", long)])
        .run()
        .succeeded();
}
