//! Throwaway repositories that borrow a checkout's objects.

use std::fs;
use std::io::ErrorKind;
use std::ops::Deref;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use tempfile::TempDir;

use super::{Git, path_from};

/// A repository in a temporary folder that can read every object of a checkout. It starts with no
/// refs and no files. Clones share it, and the last one removes it.
#[derive(Clone, Debug)]
pub struct Scratch {
    git: Git,
    pub(super) checkout: Git,
    pub(super) folder: Arc<TempDir>,
}

impl Deref for Scratch {
    type Target = Git;

    fn deref(&self) -> &Git {
        &self.git
    }
}

impl Git {
    /// A place to fetch, edit and commit without touching this repository.
    pub async fn scratch(&self) -> Result<Scratch> {
        let folder = TempDir::with_prefix("slipway-")
            .context("cannot make a temporary folder; point TMPDIR at one that can be written")?;
        let root = folder.path().canonicalize()?.join("repository");
        Ok(Scratch {
            git: self.lend_to(&root).await?,
            checkout: self.clone(),
            folder: Arc::new(folder),
        })
    }

    /// Makes an empty repository at `root` that borrows this one's objects.
    pub async fn lend_to(&self, root: &Path) -> Result<Git> {
        let (format, common) = self.layout().await?;
        let borrower = Git {
            root: root.to_owned(),
            isolated: true,
        };
        let cannot_write = || format!("cannot make a repository in {}", root.display());
        fs::create_dir_all(root).with_context(cannot_write)?;
        let init = borrower.command(["init", "--quiet", "--template=", "--object-format", &format]);
        init.run().await?;
        borrow(&common, &root.join(".git")).with_context(cannot_write)?;
        Ok(borrower)
    }

    /// The hash function, and the folder that holds the objects.
    async fn layout(&self) -> Result<(String, PathBuf)> {
        let answer = self.command(["rev-parse", "--show-object-format", "--git-common-dir"]);
        let answer = answer.run().await?.stdout;
        let mut lines = answer.splitn(2, |&byte| byte == b'\n');
        let (format, common) =
            (lines.next().zip(lines.next())).context("git does not say where its objects are")?;
        Ok((
            String::from_utf8_lossy(format).into_owned(),
            self.root.join(path_from(common)),
        ))
    }
}

fn borrow(lender: &Path, borrower: &Path) -> std::io::Result<()> {
    let objects = lender.join("objects");
    fs::write(
        borrower.join("objects/info/alternates"),
        objects.as_os_str().as_bytes(),
    )?;
    match fs::read(lender.join("shallow")) {
        Ok(boundary) => fs::write(borrower.join("shallow"), boundary),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        Err(error) => Err(error),
    }
}
