//! Lays out a commit's files in a repository of their own, which cargo sees as clean.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use anyhow::{Context, Result};
use slipway::git::{Git, ObjectId};
use tracing::info;

pub async fn fill(copy: &Git, checkout: &Git, commit: &ObjectId) -> Result<()> {
    let git_dir = copy.root().join(".git");
    fs::write(git_dir.join("HEAD"), format!("{commit}\n"))?;
    fs::create_dir_all(git_dir.join("info"))?;
    // Cargo makes a lock where none is tracked, and would then take it for an uncommitted file.
    fs::write(git_dir.join("info/exclude"), "Cargo.lock\n")?;
    if is_partial(checkout).await? {
        // Older commits lack their files here, so a push must not try to send them.
        fs::write(git_dir.join("shallow"), format!("{commit}\n"))?;
    }
    copy.command(["read-tree", "--reset", "-u", "HEAD"])
        .run()
        .await?;
    if copy.root().join(".gitmodules").exists() {
        Box::pin(fill_submodules(copy, checkout)).await?;
    }
    take_filtered_files(copy, checkout).await
}

async fn is_partial(checkout: &Git) -> Result<bool> {
    let marks = r"^(remote\..*\.promisor|extensions\.partialclone)$";
    let found = checkout
        .command(["config", "--get-regexp", marks])
        .output()
        .await?;
    Ok(found.status.success())
}

async fn fill_submodules(copy: &Git, checkout: &Git) -> Result<()> {
    let index = copy
        .command(["ls-files", "--stage", "-z"])
        .run()
        .await?
        .text();
    let submodules = index.split('\0').filter_map(|entry| {
        let (id, path) = entry.strip_prefix("160000 ")?.split_once('\t')?;
        Some((id.split_once(' ')?.0, path))
    });
    for (commit, path) in submodules {
        let folder = checkout.root().join(path);
        if !folder.join(".git").exists() {
            info!("The submodule {path} is not checked out, so no package will hold its files.");
            continue;
        }
        let submodule = Git::open(&folder).await?;
        let inner = submodule.lend_to(&copy.root().join(path)).await?;
        (fill(&inner, &submodule, &commit.parse()?).await)
            .with_context(|| format!("in the submodule {path}"))?;
    }
    Ok(())
}

/// For a file under a filter such as Git LFS, the commit holds a pointer and only the checkout has the content.
async fn take_filtered_files(copy: &Git, checkout: &Git) -> Result<()> {
    let listing = copy.command(["ls-files", "-z", "--", ":(exclude,attr:!filter)"]);
    let listing = listing
        .env_remove("GIT_LITERAL_PATHSPECS")
        .run()
        .await?
        .stdout;
    if listing.is_empty() {
        return Ok(());
    }
    let is_file = |path: &Path| path.symlink_metadata().is_ok_and(|found| found.is_file());
    let mut taken = Vec::new();
    for name in listing.split(|&byte| byte == 0).map(OsStr::from_bytes) {
        let (from, to) = (checkout.root().join(name), copy.root().join(name));
        let cannot_copy = || format!("cannot copy {}", from.display());
        if is_file(&from) && is_file(&to) && differ(&from, &to).with_context(cannot_copy)? {
            fs::copy(&from, &to).with_context(cannot_copy)?;
            taken.extend([name.as_bytes(), b"\0"].concat());
        }
    }
    let overlook = copy.command(["update-index", "--assume-unchanged", "-z", "--stdin"]);
    overlook.stdin(taken).run().await.map(drop)
}

fn differ(a: &Path, b: &Path) -> std::io::Result<bool> {
    Ok(a.metadata()?.len() != b.metadata()?.len() || fs::read(a)? != fs::read(b)?)
}
