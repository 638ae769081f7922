use fastrand::Rng;

use super::{Tree, package};

const USERS: usize = 60;

fn quoted(rng: &mut Rng, text: &str) -> String {
    let quote = rng.choice(["\"", "'", "\"\"\"", "'''"]).unwrap();
    format!("{quote}{text}{quote}")
}

/// A dependency on `a` in some table and spelling, among decoys that hold the same version.
fn dependency(rng: &mut Rng) -> String {
    let target = rng.choice([
        "",
        "target.'cfg(any(unix, windows))'.",
        "target.wasm32-wasip2.",
    ]);
    let kind = rng.choice(["", "build-", "dev-"]).unwrap();
    let table = format!("{}{kind}dependencies", target.unwrap());
    let operator = rng.choice(["", "^", "~", "=", ">= "]).unwrap();
    let version = match (kind, operator) {
        ("dev-", "" | "^" | "~" | ">= ") => "0.11.0",
        _ => "«0.11.0→0.11.10»",
    };
    let version = quoted(rng, &format!("{operator}{version}"));
    let mut fields = [
        format!(
            "{} = {version}",
            rng.choice(["version", "\"version\""]).unwrap()
        ),
        format!("path={}", quoted(rng, "../a")),
        "package\t= 'a'".to_owned(),
    ];
    rng.shuffle(&mut fields);
    let key = rng.choice(["a", "'alias'", "version"]).unwrap();
    let note = " # é version = \"0.11.0\"\n";
    match rng.u8(..4) {
        0 => format!(
            "[{table}]\n{key} = {{ {} }}{note}other = '0.11.0'",
            fields.join(", ")
        ),
        1 => format!(
            "[{table}]\n{key} = {{\n{},\n}}",
            fields.join(&format!(",{note}"))
        ),
        2 => format!("[ {table} . {key} ]{note}\n{}", fields.join(note)),
        _ => format!(
            "[{table}]\n{key}.{}",
            fields.join(&format!("{note}\t{key} . "))
        ),
    }
}

fn as_saved(rng: &mut Rng, text: &str) -> String {
    let mark = rng.choice(["", "\u{feff}"]).unwrap();
    let mut saved = mark.to_owned();
    let ends = rng
        .choice([["\n"; 2], ["\r\n"; 2], ["\n", "\r\n"]])
        .unwrap();
    for line in text.lines() {
        saved.extend([line, rng.choice(ends).unwrap()]);
    }
    if rng.bool() {
        saved.truncate(saved.trim_end().len());
    }
    saved
}

#[tokio::test]
async fn however_a_manifest_is_written_only_its_versions_change() {
    for seed in 0..4 {
        let rng = &mut Rng::with_seed(seed);
        let root = "[workspace]\nmembers = ['crates/*']\n[workspace.package]\nversion = '«0.11.0→0.11.10»'";
        let mut manifests = vec![
            (String::new(), as_saved(rng, root)),
            (
                "crates/a".to_owned(),
                package("a", "version.workspace = true"),
            ),
        ];
        let users: Vec<_> = (0..USERS).map(|number| format!("user{number}")).collect();
        for name in &users {
            let version = quoted(rng, "«0.11.0→0.11.10»");
            let text = package(name, &format!("version={version}\n{}", dependency(rng)));
            manifests.push((format!("crates/{name}"), as_saved(rng, &text)));
        }
        let manifests: Vec<_> = manifests
            .iter()
            .map(|(at, text)| (&**at, &**text))
            .collect();
        let names = users.iter().map(String::as_str).chain(["a"]);
        let versions: Vec<_> = names.map(|name| (name, "0.11.10")).collect();
        Tree::new(&manifests).assert_bump(&versions, &[]).await;
    }
}
