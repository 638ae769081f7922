//! The deploy to ask for, and how to know it among the others.

use std::fmt;

use anyhow::Result;

use crate::render::{Deploy, History, Render, Service};
use crate::source::Source;

#[derive(Clone, Debug)]
pub enum Goal {
    Deploy { source: Source, clear_cache: bool },
    Rollback(Deploy),
}

pub enum Search<'a> {
    Found(&'a Deploy),
    /// A new deploy could be ours, but does not show its commit or image yet.
    Unclear,
    Absent,
}

impl Goal {
    pub async fn request(&self, render: &Render, service: &Service) -> Result<Option<Deploy>> {
        match self {
            Self::Deploy {
                source,
                clear_cache,
            } => (render.create_deploy(service, &source.request(*clear_cache))).await,
            Self::Rollback(target) => render.roll_back(service, &target.id).await,
        }
    }

    fn trigger(&self) -> &str {
        match self {
            Self::Deploy { .. } => "api",
            Self::Rollback(_) => "rollback",
        }
    }

    /// Whether `deploy` is what this request would make.
    pub fn made(&self, deploy: &Deploy) -> bool {
        let same_source = match self {
            Self::Deploy { source, .. } => source.is_run_by(deploy),
            Self::Rollback(target) => {
                let digests = target.digest().zip(deploy.digest());
                target.source() == deploy.source() && digests.is_none_or(|(a, b)| a == b)
            }
        };
        same_source && deploy.trigger() == self.trigger()
    }

    /// Looks for the result of a request that was sent between `before` and `now`.
    pub fn search<'a>(&self, before: &History, now: &'a History) -> Search<'a> {
        let new = || now.iter().filter(|deploy| before.get(&deploy.id).is_none());
        let unclear = |deploy: &Deploy| {
            deploy.is_running() && deploy.trigger() == self.trigger() && deploy.source().is_none()
        };
        match new().find(|deploy| self.made(deploy)) {
            Some(deploy) => Search::Found(deploy),
            None if new().any(unclear) => Search::Unclear,
            None => Search::Absent,
        }
    }
}

impl fmt::Display for Goal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Deploy { source, .. } => write!(f, "deploy of {source}"),
            Self::Rollback(target) => write!(f, "rollback to {}", target.id),
        }
    }
}
