//! The rules of this run's channel: the version that a package gets, and where the dist-tag may move.

use anyhow::{Context, Result};
use semver::{Prerelease, Version};
use slipway::host::{Commit, Host};
use slipway::settings::{Problems, Scalar};

use super::{LATEST, State};
use crate::settings::{Channel, Preid, Settings};

#[derive(Clone, Debug)]
pub struct Policy {
    pub tag: String,
    /// `None` on the stable channel.
    pub build: Option<Build>,
    pub commit: Option<Commit>,
    pub first_publish: bool,
    pub allow_older: bool,
}

#[derive(Clone, Debug)]
pub struct Build {
    pub preid: Prerelease,
    pub number: u64,
    /// The number of the pipeline that first ran this commit, or 0 if that is not known.
    pub first_number: u64,
}

impl Policy {
    /// Also refuses settings that contradict each other.
    pub fn new(settings: &Settings, host: &Host) -> Result<Self> {
        let mut problems = Problems::default();
        let (own, forbidden, instead) = match settings.channel {
            Channel::Next => ("next", LATEST, "stable"),
            Channel::Stable => (LATEST, "next", "next"),
        };
        let tag = settings.dist_tag.as_ref().map_or(own, |tag| &tag.0);
        problems.add_if(
            tag.eq_ignore_ascii_case(forbidden),
            "dist_tag",
            format!("the {} channel never writes `{forbidden}`; choose another tag, or `channel: {instead}`", settings.channel),
        );
        let build = match settings.channel {
            Channel::Next => Build::new(settings, host, tag, &mut problems),
            Channel::Stable => None,
        };
        let (username, password) = (settings.username.is_some(), settings.password.is_some());
        problems.add_if(
            settings.token.is_some() && password,
            "token",
            "give either it or `username` and `password`",
        );
        problems.add_if(
            password && !username,
            "username",
            "it is needed with `password`",
        );
        problems.add_if(
            username && !password,
            "password",
            "it is needed with `username`; a `token` needs neither",
        );
        problems.finish()?;
        Ok(Self {
            tag: tag.to_owned(),
            build,
            commit: settings.commit.clone().or_else(|| host.commit.clone()),
            first_publish: settings.first_publish,
            allow_older: settings.allow_older,
        })
    }

    pub fn is_stable(&self) -> bool {
        self.build.is_none()
    }

    /// The version under which a committed one goes out.
    pub fn version_for(&self, committed: &Version) -> Result<Version> {
        let mut version = Version::new(committed.major, committed.minor, committed.patch);
        let Some(build) = &self.build else {
            version.pre = committed.pre.clone();
            return Ok(version);
        };
        // A committed prerelease already names the release to come.
        if committed.pre.is_empty() {
            version.patch = version
                .patch
                .checked_add(1)
                .with_context(|| format!("{committed} has no next patch"))?;
        }
        version.pre = Prerelease::new(&format!("{}.{}", build.preid, build.number))?;
        Ok(version)
    }

    /// The build number of a prerelease with this run's label.
    pub fn build_of(&self, version: &Version) -> Option<u64> {
        version
            .pre
            .strip_prefix(self.build.as_ref()?.preid.as_str())?
            .strip_prefix('.')?
            .parse()
            .ok()
    }

    /// Whether `version` sorts below `other`, or comes from an earlier pipeline.
    pub(super) fn is_older(&self, version: &Version, other: &Version) -> bool {
        version < other
            || self
                .build_of(version)
                .zip(self.build_of(other))
                .is_some_and(|(ours, theirs)| ours < theirs)
    }

    /// Whether `build` has the better claim to the dist-tag.
    pub(super) fn yields_to(&self, build: u64) -> bool {
        !self.allow_older && self.build.as_ref().is_some_and(|ours| ours.number < build)
    }

    /// Why the dist-tag may not be moved to `version`, if there is a reason.
    pub(super) fn objection_to_tagging(&self, version: &Version, state: &State) -> Option<String> {
        const WAY_OUT: &str = "Give it a `dist_tag` of its own, or leave it out with `exclude`";
        let tag = &self.tag;
        if tag == LATEST && !version.pre.is_empty() {
            return Some(format!("a prerelease never gets `latest`. {WAY_OUT}"));
        }
        let current = state.tagged.as_ref()?;
        if tag == LATEST {
            // A registry gives `latest` to a prerelease for want of better; the first stable version takes it over.
            let backwards = state.last_stable.is_some() && version < current;
            return backwards
                .then(|| format!("`latest` is {current}, and never moves backwards. {WAY_OUT}"));
        }
        if self.allow_older {
            None
        } else if self.is_older(version, current) {
            Some(format!(
                "`{tag}` is {current}, so this would move it backwards. Set `allow_older` if that is meant"
            ))
        } else if self.restarts_older_commit(current, state.tagged_commit.as_deref()) {
            Some(format!(
                "this is a restart, and `{tag}` is {current}, which may come from a later commit, so this could move it \
                 backwards. Restart the original pipeline of the newest commit, or set `allow_older`"
            ))
        } else {
            None
        }
    }

    /// Whether a person moved the dist-tag off this stable version. Every later merge packs the same bytes,
    /// so only a run of the commit that published it may take a missing tag for unfinished work.
    pub(super) fn was_rolled_back(&self, state: &State) -> bool {
        let commits = self.commit.as_ref().zip(state.our_commit.as_deref());
        let other_commit = commits.is_some_and(|(ours, its)| !ours.is(its));
        self.is_stable() && state.tagged.is_some() && other_commit
    }

    /// A restarted pipeline gets a new, higher number for its old commit.
    fn restarts_older_commit(&self, current: &Version, its_commit: Option<&str>) -> bool {
        let same_commit = self
            .commit
            .as_ref()
            .zip(its_commit)
            .is_some_and(|(ours, theirs)| ours.is(theirs));
        let builds = self.build.as_ref().zip(self.build_of(current));
        !same_commit && builds.is_some_and(|(ours, theirs)| ours.first_number < theirs)
    }
}

impl Build {
    fn new(settings: &Settings, host: &Host, tag: &str, problems: &mut Problems) -> Option<Self> {
        let preid = settings.preid.clone().or_else(|| Preid::parse(tag).ok());
        problems.add_if(
            preid.is_none(),
            "preid",
            format!("it is needed, since {tag:?} cannot be part of a version"),
        );
        let number = settings.build_number.or(host.build_number);
        problems.add_if(
            number.is_none(),
            "build_number",
            "no CI host gave one; write a number that rises with each run",
        );
        let number = number?;
        let first_number = match host
            .parent_build
            .filter(|_| host.build_number == Some(number))
        {
            None => number,
            // The parent was a restart too, so its number says nothing of the commit's age.
            Some(_) if host.restarts > Some(1) => 0,
            Some(parent) => parent,
        };
        Some(Self {
            preid: preid?.0,
            number,
            first_number,
        })
    }
}
