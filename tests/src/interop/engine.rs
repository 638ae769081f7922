//! The container engine, and the plugins' images in it.

use std::collections::BTreeSet;
use std::io::Write;
use std::process::Command;
use std::sync::{LazyLock, Mutex};

use flate2::{Compression, write::GzEncoder};

use super::{Checked, static_binary};
use crate::manual::Catalog;
use crate::step::repository_root;

/// Docker where a daemon answers, else Podman.
#[derive(Clone, Copy, PartialEq)]
pub enum Engine {
    Docker,
    Podman,
}

impl Engine {
    pub fn find() -> Self {
        static DOCKER_ANSWERS: LazyLock<bool> = LazyLock::new(|| {
            let info = Command::new("docker").arg("info").output();
            info.is_ok_and(|info| info.status.success())
        });
        if *DOCKER_ANSWERS {
            Self::Docker
        } else {
            Self::Podman
        }
    }

    /// The engine's client. Both take the same arguments.
    pub fn command(self) -> Command {
        match self {
            Self::Docker => Command::new("docker"),
            Self::Podman => {
                let mut podman = Command::new("podman");
                podman.env(
                    "CONTAINERS_CONF",
                    repository_root().join(".ci/containers.conf"),
                );
                podman
            }
        }
    }
}

/// A plugin's image, built from the Dockerfile around its static binary.
pub struct Image {
    /// The name that its docker action runs. Nothing is pulled or pushed.
    pub name: String,
}

impl Image {
    /// Builds it, once in a test run.
    pub fn of(plugin: &str) -> Self {
        static CATALOG: LazyLock<Catalog> = LazyLock::new(|| Catalog::load().expect("the project"));
        static BUILT: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

        let declared = CATALOG.plugin(plugin).expect("a plugin of that name");
        let name = format!("{}:{}", CATALOG.image(declared), declared.help.version);
        let mut built = crate::lock(&BUILT);
        if !built.contains(plugin) {
            let binaries = static_binary(plugin).with_file_name("");
            let context = format!("{plugin}-build={}", binaries.display());
            Engine::find()
                .command()
                .args([
                    "build",
                    "--target",
                    plugin,
                    "--tag",
                    &name,
                    "--build-context",
                    &context,
                ])
                .arg(repository_root())
                .checked();
            built.insert(plugin.into());
        }
        Self { name }
    }

    /// What the engine knows of it.
    pub fn inspect(&self) -> serde_json::Value {
        let listed = Engine::find()
            .command()
            .args(["image", "inspect", &self.name])
            .checked();
        serde_json::from_str::<serde_json::Value>(&listed).expect("JSON")[0].take()
    }

    /// The bytes in the whole image, layers and metadata, gzipped at the level that a push uses.
    pub fn compressed_size(&self) -> usize {
        let folder = tempfile::tempdir().expect("a temporary folder");
        let archive = folder.path().join("image.tar");
        Engine::find()
            .command()
            .args(["save", "--output"])
            .arg(&archive)
            .arg(&self.name)
            .checked();
        let mut gzip = GzEncoder::new(Vec::new(), Compression::default());
        gzip.write_all(&std::fs::read(archive).expect("the saved image"))
            .expect("gzip");
        gzip.finish().expect("gzip").len()
    }
}
