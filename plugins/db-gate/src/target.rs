//! Which database the settings name.

use anyhow::Result;
use slipway::{Step, refuse};

use crate::database::Postgres;
use crate::settings::Settings;
use crate::supabase::Project;

pub enum Target {
    Postgres(Postgres),
    Supabase(Project),
}

impl Target {
    /// Connects to nothing yet.
    pub fn new(step: &Step, settings: &Settings) -> Result<Self> {
        let network = &settings.network;
        match (
            &settings.database_url,
            &settings.project_ref,
            &settings.token,
        ) {
            (Some(_), Some(_), _) => {
                refuse!("`database_url` and `project_ref` each name a database; keep one")
            }
            (None, None, _) => refuse!(
                "this mode needs a database; set `database_url`, or `project_ref` and `token`"
            ),
            (None, Some(_), None) => {
                refuse!("`project_ref` needs `token`, a Supabase access token")
            }
            (None, Some(reference), Some(token)) => {
                let project = Project::new(step, network, &settings.api_url, token, reference)?;
                Ok(Self::Supabase(project))
            }
            (Some(_), None, _) if settings.from_branch.is_some() || settings.with_data => refuse!(
                "`from_branch` and `with_data` are for Supabase branches, so they need `project_ref` rather than `database_url`"
            ),
            (Some(url), None, _) => {
                let postgres = Postgres::new(url, network, settings.timeout)?;
                Ok(Self::Postgres(postgres))
            }
        }
    }
}
