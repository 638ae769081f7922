//! Paths inside a package, which are text joined with `/`.

/// Resolves `.`, `..` and repeated slashes. A `..` at the top is dropped.
pub fn confine(path: &str) -> String {
    resolve(path).0
}

/// Like [`confine`], with `None` for a path that climbs out.
pub fn inside(path: &str) -> Option<String> {
    let (resolved, climbed_out) = resolve(path);
    (!climbed_out).then_some(resolved)
}

fn resolve(path: &str) -> (String, bool) {
    let (mut names, mut climbed_out) = (Vec::new(), false);
    for name in path.split('/') {
        match name {
            "" | "." => {}
            ".." => climbed_out |= names.pop().is_none(),
            name => names.push(name),
        }
    }
    (names.join("/"), climbed_out)
}

pub fn base_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// Whether a file is called `stem`, in any case, with or without extensions.
pub fn has_stem(name: &str, stem: &str) -> bool {
    name.split('.')
        .next()
        .is_some_and(|first| first.eq_ignore_ascii_case(stem))
}

/// Credentials and step outputs, which stay out whatever the rules say.
pub fn is_private(name: &str, is_dir: bool) -> bool {
    name.eq_ignore_ascii_case(if is_dir { ".slipway" } else { ".npmrc" })
}

/// Whether the file at `path` is private or lies in a private folder.
pub fn is_private_path(path: &str) -> bool {
    path.rsplit('/')
        .enumerate()
        .any(|(up, name)| is_private(name, up > 0))
}
