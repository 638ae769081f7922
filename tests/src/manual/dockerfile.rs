//! Each plugin's two stages in the Dockerfile.

use anyhow::Result;

use super::{Catalog, Plugin, quoted, section};

pub fn render(old: &str, catalog: &Catalog) -> Result<String> {
    let targets: String = catalog
        .plugins
        .iter()
        .map(|plugin| target(catalog, plugin))
        .collect();
    section::replace(old, "targets", &(targets + "\n"))
}

fn target(catalog: &Catalog, plugin: &Plugin) -> String {
    let Plugin {
        help,
        base,
        license,
        ..
    } = plugin;
    let name = &help.name;
    let labels = [
        ("title", name),
        ("description", &help.description),
        ("version", &help.version),
        ("source", &catalog.repository),
        ("licenses", license),
    ]
    .map(|(key, value)| {
        format!(
            "org.opencontainers.image.{key}={}",
            quoted(value).replace('$', "\\$")
        )
    })
    .join(" \\\n      ");
    format!(
        r#"
FROM source AS {name}-build
RUN .ci/build {name} && cp target/static/{name} /

FROM {base} AS {name}
COPY --from={name}-build --chmod=755 /{name} /bin/{name}
LABEL {labels}
ENTRYPOINT ["/bin/{name}"]
"#
    )
}
