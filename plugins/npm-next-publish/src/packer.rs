//! Packs candidates on a few threads, while the main one talks to the registry.

use std::sync::Arc;

use anyhow::Result;
use slipway::http::Url;
use slipway::{Secret, interruptible};
use tokio::sync::Semaphore;

use crate::candidate::Candidate;
use crate::pack::{self, Spool};
use crate::plan::Policy;
use crate::registry::Upload;
use crate::settings::Settings;

/// More would cost memory and gain little.
const MAX_THREADS: usize = 4;

pub struct Packer {
    job: Arc<Job>,
    threads: Semaphore,
}

struct Job {
    policy: Policy,
    registry: Url,
    /// What no published file may hold.
    secrets: Vec<Secret>,
    spool: Arc<Spool>,
}

impl Packer {
    pub fn new(settings: &Settings, policy: &Policy, registry: &Url) -> Self {
        let job = Job {
            policy: policy.clone(),
            registry: registry.clone(),
            secrets: settings
                .token
                .iter()
                .chain(&settings.password)
                .cloned()
                .collect(),
            spool: Arc::default(),
        };
        // One more than there are cores, so that none idles while the next package is handed over.
        let threads = std::thread::available_parallelism().map_or(1, usize::from) + 1;
        Self {
            job: Arc::new(job),
            threads: Semaphore::new(threads.min(MAX_THREADS)),
        }
    }

    /// The inner error is the package's own, and the outer one ends the run.
    pub async fn pack(&self, candidate: Arc<Candidate>) -> Result<Result<Upload>> {
        let _turn = self.threads.acquire().await?;
        let job = Arc::clone(&self.job);
        Ok(interruptible(tokio::task::spawn_blocking(move || job.pack(&candidate))).await??)
    }
}

impl Job {
    fn pack(&self, candidate: &Candidate) -> Result<Upload> {
        let secrets: Vec<_> = self.secrets.iter().map(Secret::expose).collect();
        let packed = pack::pack(
            &candidate.package.source,
            &candidate.rewritten.manifest,
            &secrets,
        )?;
        candidate.rewritten.check_bundled(&packed.files)?;
        Ok(Upload::new(
            candidate,
            packed,
            &self.policy,
            &self.registry,
            &self.spool,
        ))
    }
}
