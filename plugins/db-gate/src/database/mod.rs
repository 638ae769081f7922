//! What db-gate needs of a database, whether it has a connection or Supabase's query endpoint.
//!
//! Nothing lasts from one call to the next, and no call is repeated unless its caller asks.

mod connection;
mod postgres;
mod tls;
mod url;

pub use postgres::Postgres;
pub use url::DatabaseUrl;

use std::fmt;

use anyhow::anyhow;
use slipway::{Look, http, pause};
use tracing::warn;

/// The name of each column, and its value as text. Booleans are `true` and `false`; `None` is NULL.
pub type Row = Vec<(String, Option<String>)>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// The server rejects any write, with [`Rejection::READ_ONLY`].
    ReadOnly,
    ReadWrite,
}

pub trait Database {
    /// Whether [`Self::beside_transaction`] works.
    const HOLDS_TRANSACTIONS: bool = false;

    /// Runs statements as one transaction. They hold no `BEGIN` or `COMMIT` of their own.
    async fn script(&self, sql: &str) -> Result<(), Failure>;

    /// Runs one statement, with `params` bound to `$1`, `$2` and so on, and gives its first row.
    async fn query(
        &self,
        sql: &str,
        params: &[String],
        access: Access,
    ) -> Result<Option<Row>, Failure>;

    /// Runs `held` in a transaction, which commits once each of `batches` has run outside it.
    /// Batches that ran stay applied, whatever the failure. A rejection is placed as if all were one script.
    async fn beside_transaction(&self, _held: &str, _batches: &[String]) -> Result<(), Failure> {
        let reason = anyhow!("a transaction can be held open only through `database_url`");
        Err(Failure::Denied(reason))
    }
}

/// Why a call failed. Only after [`Failure::Lost`] may it have taken effect.
#[derive(Debug)]
pub enum Failure {
    /// PostgreSQL rejected the SQL.
    Rejected(Rejection),
    /// Trying again will not help: a wrong password, an untrusted certificate, a signal.
    Denied(anyhow::Error),
    /// Trying again may help: no connection, a server that is starting, a rate limit.
    Unavailable(anyhow::Error),
    /// The SQL was sent and no answer came.
    Lost(anyhow::Error),
}

impl Failure {
    /// Whether PostgreSQL rejected the SQL with this SQLSTATE.
    pub fn is(&self, code: &str) -> bool {
        matches!(self, Self::Rejected(rejection) if rejection.code == code)
    }

    /// For a wait that rides out an outage.
    pub fn into_pending<T>(self) -> anyhow::Result<Look<T>> {
        match self {
            Self::Unavailable(reason) | Self::Lost(reason) => {
                Ok(Look::Pending(format!("{reason:#}")))
            }
            lasting => Err(lasting.into()),
        }
    }
}

/// Repeats a read a few times, so that a blip passes and a wrong address still fails soon.
pub async fn read_retrying<T>(
    mut read: impl AsyncFnMut() -> Result<T, Failure>,
) -> Result<T, Failure> {
    for delay in (0..).map_while(http::backoff) {
        match read().await {
            Err(Failure::Unavailable(reason) | Failure::Lost(reason)) => {
                warn!("{reason:#}. Trying again.");
                pause("the database", delay)
                    .await
                    .map_err(Failure::Denied)?;
            }
            outcome => return outcome,
        }
    }
    read().await
}

impl From<Failure> for anyhow::Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Rejected(rejection) => rejection.into(),
            Failure::Denied(error) | Failure::Unavailable(error) | Failure::Lost(error) => error,
        }
    }
}

/// An error from PostgreSQL itself.
#[derive(Debug, Default)]
pub struct Rejection {
    /// The SQLSTATE, or nothing if it is not known.
    pub code: String,
    /// With its detail and hint.
    pub message: String,
    /// The line of the script that it points at, from 1.
    pub line: Option<usize>,
    /// How many of the script's statements had run, where the connection tells.
    pub completed: Option<usize>,
}

impl Rejection {
    pub const READ_ONLY: &str = "25006";
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.code.as_str() {
            "" => f.write_str(&self.message),
            code => write!(f, "{} (SQLSTATE {code})", self.message),
        }
    }
}

impl std::error::Error for Rejection {}
