//! The checks that run once a rehearsal's migrations are in.

use anyhow::{Context, Result, bail};
use slipway::http::{Http, Url};
use slipway::settings::Scalar;
use slipway::{Step, refuse};
use tracing::info;

use super::Name;
use crate::database::{Access, Database};
use crate::settings::Settings;
use crate::sql::{self, Statement};

const BRANCH: &str = "{branch}";
const BRANCH_REF: &str = "{branch_ref}";

/// An address that may name the throwaway, which is not known until it has been made.
pub struct SmokeUrl(String);

impl SmokeUrl {
    fn filled(&self, name: &str, reference: &str) -> Result<Url, String> {
        Scalar::parse(&self.0.replace(BRANCH, name).replace(BRANCH_REF, reference))
    }
}

impl Scalar for SmokeUrl {
    const KIND: &str = <Url as Scalar>::KIND;

    fn parse(text: &str) -> Result<Self, String> {
        let url = Self(text.to_owned());
        url.filled("branch", "branch-ref").map(|_| url)
    }
}

pub struct Smoke<'a> {
    statements: Vec<Statement<'a>>,
    url: Option<&'a SmokeUrl>,
    http: Http,
}

impl<'a> Smoke<'a> {
    pub fn new(step: &Step, settings: &'a Settings) -> Result<Self> {
        let statements = sql::statements(settings.smoke_sql.as_deref().unwrap_or_default());
        if settings.smoke_sql.is_some() && statements.is_empty() {
            refuse!("`smoke_sql` holds no statement");
        }
        if statements.iter().any(Statement::is_transaction_control) {
            refuse!(
                "`smoke_sql` cannot begin or end a transaction: each statement runs in its own"
            );
        }
        let url = settings.smoke_url.as_ref();
        if settings.project_ref.is_none() && url.is_some_and(|url| url.0.contains(BRANCH_REF)) {
            refuse!("`smoke_url`: only a Supabase branch has a {BRANCH_REF}; use {BRANCH}");
        }
        Ok(Self {
            statements,
            url,
            http: Http::new(step, &settings.network)?,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.statements.is_empty() && self.url.is_none()
    }

    pub async fn run(
        &self,
        throwaway: &impl Database,
        name: &Name,
        reference: Option<&str>,
    ) -> Result<()> {
        for statement in &self.statements {
            let line = statement.line;
            (check(throwaway, statement.text).await)
                .with_context(|| format!("`smoke_sql` failed at line {line}"))?;
        }
        if let Some(url) = self.url {
            let url = url.filled(name.as_str(), reference.unwrap_or_default());
            let api = self.http.api(url.map_err(anyhow::Error::msg)?);
            let answer = api
                .get(&[])
                .send()
                .await
                .and_then(|answer| answer.success());
            answer.context("`smoke_url` failed")?;
        }
        if !self.is_empty() {
            info!("The smoke test passed.");
        }
        Ok(())
    }
}

async fn check(throwaway: &impl Database, statement: &str) -> Result<()> {
    let row = throwaway.query(statement, &[], Access::ReadWrite).await?;
    match row.as_deref() {
        Some([(column, Some(value)), ..]) if value == "false" => bail!("`{column}` is false"),
        _ => Ok(()),
    }
}
