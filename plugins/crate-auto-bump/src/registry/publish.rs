//! Uploads a set of packages in parallel, dependencies first, and proves each one in the index.

use std::time::{Duration, Instant};

use anyhow::{Context, Error, Result, bail};
use cargo_metadata::DependencyKind;
use futures_util::TryStreamExt;
use futures_util::stream::FuturesUnordered;
use slipway::{Change, Look, Waiter, order, pause, readable};
use tokio::sync::{Semaphore, SetOnce};
use tracing::{info, warn};

use super::Registry;
use super::address::Kind;
use super::credentials::Credentials;
use super::metadata::Parcel;
use super::upload::{self, RESEND_AFTER, Reply};
use crate::package::Crate;

const UPLOADS_AT_ONCE: usize = 8;
/// Keeps a `Retry-After: 0` from becoming a busy loop.
const SHORTEST_PAUSE: Duration = Duration::from_millis(200);

struct Publisher<'a> {
    registry: &'a Registry<'a>,
    credentials: Credentials,
    turns: Semaphore,
}

impl Registry<'_> {
    /// When this succeeds, the index lists every one of `packages` with its checksum.
    pub async fn publish(&self, packages: &[Crate]) -> Result<()> {
        if packages.is_empty() {
            return Ok(());
        }
        let parcels = self.parcels(packages)?;
        let publisher = Publisher {
            registry: self,
            credentials: Credentials::find(self)?.with_context(Credentials::missing)?,
            // Its rate limit is per user, so crates that raced for it could starve one another.
            turns: Semaphore::new(match self.address.kind() {
                Kind::Default => 1,
                _ => UPLOADS_AT_ONCE,
            }),
        };
        let outcome = publisher.all(&parcels).await;
        publisher.credentials.give_up().await;
        outcome
    }

    /// Whether the index lists this very package now. Another under its version is an error.
    async fn lists(&self, package: &Crate) -> Result<bool> {
        let mut twins = self.look(&package.name).await?;
        twins.retain(|listed| listed.is_version(&package.version));
        match twins.first() {
            Some(other) if twins.iter().all(|twin| twin.checksum != package.checksum) => bail!(
                "the registry holds another package as {other}, with the checksum {} where ours has {}. \
                 If another run published it, run this step again",
                other.checksum,
                package.checksum
            ),
            listed => Ok(listed.is_some()),
        }
    }

    async fn wait_until_listed(&self, package: &Crate) -> Result<()> {
        let what = format!("the index to list {} {}", package.name, package.version);
        let look = async || match self.lists(package).await? {
            true => Ok(Look::Done(())),
            false => Ok(Look::Pending("it is not there yet".into())),
        };
        let waiter = Waiter::new(self.settings.timeout, self.settings.poll_interval);
        waiter.until(&what, look).await
    }
}

impl Publisher<'_> {
    async fn all(&self, parcels: &[Parcel<'_>]) -> Result<()> {
        let listed: Vec<_> = parcels.iter().map(|_| SetOnce::new()).collect();
        let each = parcels.iter().zip(&listed).zip(prerequisites(parcels));
        let each = each.map(async |((parcel, own), first)| {
            for other in first {
                listed[other].wait().await;
            }
            let label = format!("{} {}", parcel.package.name, parcel.package.version);
            let published = self.one(parcel, &label).await;
            published.with_context(|| format!("cannot publish {label}"))?;
            info!("Published {label}.");
            own.set(()).ok();
            Ok(())
        });
        each.collect::<FuturesUnordered<_>>().try_collect().await
    }

    async fn one(&self, parcel: &Parcel<'_>, label: &str) -> Result<()> {
        let turn = self.turns.acquire().await?;
        let mut attempt = Attempt {
            publisher: self,
            package: parcel.package,
            label,
            began: Instant::now(),
            pauses: RESEND_AFTER.into_iter(),
            may_renew: self.credentials.is_trusted_publishing(),
            doubt: None,
        };
        let is_listed = attempt.deliver(parcel).await?;
        drop(turn);
        if !is_listed {
            self.registry.wait_until_listed(parcel.package).await?;
        }
        attempt.doubt.inspect(Change::done);
        Ok(())
    }
}

/// The tries at uploading one package.
struct Attempt<'a> {
    publisher: &'a Publisher<'a>,
    package: &'a Crate,
    label: &'a str,
    began: Instant,
    pauses: std::array::IntoIter<Duration, { RESEND_AFTER.len() }>,
    may_renew: bool,
    /// The record of a try that may have taken effect.
    doubt: Option<Change>,
}

impl Attempt<'_> {
    /// Gets the registry to hold the version. Gives true if the index was seen to list it already.
    async fn deliver(&mut self, parcel: &Parcel<'_>) -> Result<bool> {
        let (registry, credentials) = (self.publisher.registry, &self.publisher.credentials);
        let (body, label) = (parcel.body()?, self.label);
        loop {
            let api = credentials.ready().await?;
            let was_in_doubt = self.doubt.is_some();
            let record = || registry.step.change(format!("upload of {label}"));
            let change = self.doubt.take().unwrap_or_else(record);
            let reply = upload::send(&api, body.clone()).await?;
            match reply {
                Reply::Accepted(_) => change.done(),
                Reply::Unsure(_) => self.doubt = Some(change),
                _ if was_in_doubt => self.doubt = Some(change),
                _ => change.void(),
            }
            match reply {
                Reply::Accepted(warnings) => {
                    warnings.iter().for_each(|text| warn!("{label}: {text}"));
                    return Ok(false);
                }
                Reply::Duplicate(error) => {
                    info!("{label}: {error:#}; looking whether that is this package");
                    return Ok(false);
                }
                Reply::Throttled(error, Some(time)) => self.stay_away(error, time).await?,
                Reply::Throttled(error, None) if registry.address.kind() == Kind::Default => {
                    bail!(
                        "{error:#}. This is its cap on the versions of one crate in 24 hours, which no short wait lifts. Run this step again later"
                    )
                }
                Reply::Unsure(error) | Reply::Throttled(error, None) => {
                    if self.has_landed(error).await? {
                        return Ok(true);
                    }
                }
                // A token can end before its time, and only a new one tells that from a lack of rights.
                Reply::Denied(_) if std::mem::take(&mut self.may_renew) => {
                    credentials.give_up().await
                }
                Reply::Denied(error) => return self.settle(self.with_advice(error)).await,
                Reply::Rejected(error) => return self.settle(error).await,
            }
        }
    }

    async fn stay_away(&self, error: Error, time: Duration) -> Result<()> {
        let (time, timeout) = (
            time.max(SHORTEST_PAUSE),
            self.publisher.registry.settings.timeout,
        );
        if time > timeout.saturating_sub(self.began.elapsed()) {
            bail!(
                "{error:#}. Waiting {} more would pass the `timeout` of {}; raise it, or run this step again later",
                readable(time),
                readable(timeout)
            );
        }
        info!(
            "{}: {error:#}; trying again in {}",
            self.label,
            readable(time)
        );
        pause(&format!("the rate limit to let {} pass", self.label), time).await
    }

    /// False means that it should be sent again. That is safe even if the index only lags, since
    /// no registry takes a version twice.
    async fn has_landed(&mut self, error: Error) -> Result<bool> {
        let Some(time) = self.pauses.next() else {
            return self.settle(error).await;
        };
        info!("{}: {error:#}; looking whether it landed", self.label);
        pause("the registry to settle", time).await?;
        self.publisher.registry.lists(self.package).await
    }

    /// A refusal stands, unless the index shows that an earlier try or run got there first.
    async fn settle(&self, error: Error) -> Result<bool> {
        match self.publisher.registry.lists(self.package).await {
            Ok(true) => Ok(true),
            Ok(false) => Err(error),
            Err(also) => Err(also.context(format!("{error:#}"))),
        }
    }

    fn with_advice(&self, error: Error) -> Error {
        error.context(match self.publisher.credentials.is_trusted_publishing() {
            true => "check that this repository and workflow are a trusted publisher of the crate",
            false => "check that `token` is current and may publish the crate",
        })
    }
}

/// For each parcel, those that must be in the index first. A dev-dependency counts unless it closes a cycle.
fn prerequisites(parcels: &[Parcel]) -> Vec<Vec<usize>> {
    let order = |with_dev: bool| {
        let edges = |parcel: &Parcel| {
            (parcel.local_dependencies())
                .filter(|on| with_dev || on.kind != DependencyKind::Development)
                .filter_map(|on| {
                    parcels.iter().position(|Parcel { package, .. }| {
                        package.name == on.name && on.version_req.matches(&package.version)
                    })
                })
                .collect()
        };
        order::prerequisites(&parcels.iter().map(edges).collect::<Vec<_>>())
    };
    let both = order(false).into_iter().zip(order(true));
    both.map(|(needed, wanted)| [needed, wanted].concat())
        .collect()
}
