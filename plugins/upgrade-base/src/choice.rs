//! The rules that choose a base, in the order in which they are tried.

use anyhow::Result;
use slipway::git::ObjectId;
use tracing::warn;

use crate::published;
use crate::repo::Repo;
use crate::settings::Settings;
use crate::version::{Scheme, Version};

pub enum Base {
    Version(Version),
    Ref(ObjectId),
    Skip,
}

pub struct Choice {
    pub base: Base,
    pub reason: String,
}

/// What is known before the remote is asked.
pub struct Question<'a> {
    settings: &'a Settings,
    scheme: Scheme,
    pub head: Version,
    given: Option<Version>,
    last_green: Option<Version>,
}

impl<'a> Question<'a> {
    pub fn new(settings: &'a Settings, scheme: Scheme, head: Version) -> Result<Self> {
        Ok(Self {
            given: settings.version(scheme, "base_version", settings.base_version.as_deref())?,
            last_green: settings.version(scheme, "last_green", settings.last_green.as_deref())?,
            settings,
            scheme,
            head,
        })
    }

    pub async fn answer(&self, repo: &mut Repo<'_>) -> Result<Choice> {
        let head = &self.head;
        match (&self.given, &self.last_green) {
            (Some(given), _) => {
                if !given.is_older_than(head) {
                    warn!("`base_version` is not older than {head}, so this tests no upgrade.");
                }
                Ok(Choice {
                    base: Base::Version(given.clone()),
                    reason: format!("base_version is set to {given}"),
                })
            }
            (None, Some(green)) if green.is_older_than(head) => Ok(Choice {
                base: Base::Version(green.clone()),
                reason: format!("the last green version, {green}, is older than the head"),
            }),
            (None, Some(green)) => Ok(step_back(head, green, self.published(repo).await?)),
            (None, None) => main_tip(repo).await,
        }
    }

    async fn published(&self, repo: &mut Repo<'_>) -> Result<Vec<Version>> {
        if !self.settings.versions.is_empty() {
            return Ok(published::from_list(self.settings, self.scheme));
        }
        let prefix = self.settings.tag_prefix.as_deref();
        Ok(published::from_tags(
            repo.tags().await?,
            prefix,
            self.scheme,
        ))
    }
}

fn step_back(head: &Version, green: &Version, published: Vec<Version>) -> Choice {
    let relation = if head.is_older_than(green) {
        "is newer than"
    } else {
        "equals"
    };
    let why = format!("the last green version, {green}, {relation} the head");
    let older = (published.into_iter()).filter(|version| version.is_older_than(head));
    match older.max_by(Version::total_cmp) {
        Some(version) => Choice {
            reason: format!("{why}, and {version} is the newest older one"),
            base: Base::Version(version),
        },
        None => Choice {
            reason: format!("{why}, and no published version is older"),
            base: Base::Skip,
        },
    }
}

async fn main_tip(repo: &mut Repo<'_>) -> Result<Choice> {
    let head = repo.checkout().await?.head().await?;
    let (branch, tip) = repo.main_branch().await?;
    let (base, relation) = if tip == head {
        (Base::Skip, "is")
    } else {
        (Base::Ref(tip), "is not")
    };
    let reason =
        format!("there is no last green version, and the head {relation} the tip of {branch}");
    Ok(Choice { base, reason })
}
