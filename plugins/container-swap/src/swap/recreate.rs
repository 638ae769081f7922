//! Blue stops before green starts. The service is down in between, and nothing is rolled back.

use anyhow::{Context, Result, bail};
use tracing::{info, warn};

use super::Workload;
use super::green::Green;
use crate::gate::Gate;
use crate::labels::Stamp;
use crate::plan::Member;
use crate::spec::Spec;

impl Workload<'_> {
    /// Calls `went_live` at the switch, after which a signal leaves green serving.
    pub async fn recreate(
        &self,
        spec: &Spec<'_>,
        stamp: &Stamp,
        gate: &Gate<'_>,
        went_live: impl Fn(bool),
    ) -> Result<()> {
        let mut green = Green::new(self, stamp);
        // Creating comes first: what the engine rejects costs no downtime, and other runs can see this one.
        let older = async {
            green.create(spec).await?;
            self.older_than(stamp).await
        };
        let older = match older.await {
            Ok(older) => older,
            Err(error) => {
                green.abandon().await;
                return Err(error);
            }
        };
        let proven = async {
            self.make_room(&older).await?;
            green.prove(gate).await
        };
        if let Err(error) = proven.await {
            green.abandon().await;
            return Err(downtime(error, &older));
        }
        // From here green is the only copy that runs, so it stays whatever happens.
        green
            .switch()
            .await
            .map_err(|error| downtime(error, &older))?;
        went_live(true);
        let (scene, _) = self.look().await?;
        self.retire(&scene, stamp).await
    }

    /// Every other container, unless one of them is a newer run's.
    async fn older_than(&self, own: &Stamp) -> Result<Vec<Member>> {
        let mut members = self.members().await?;
        if let Some(newer) = members.iter().find(|it| it.is_newer_than(own)) {
            bail!(
                "a newer run is deploying {}, so this one gives way",
                newer.stamp.name
            );
        }
        members.retain(|it| it.is_older_than(own));
        Ok(members)
    }

    async fn make_room(&self, older: &[Member]) -> Result<()> {
        for old in older {
            if old.is_pending() {
                // Its run could still start it, beside green.
                self.remove_pending(old).await?;
            } else if old.running {
                warn!(
                    "Stopping {}. The service is down until the new container is ready.",
                    old.name
                );
            } else {
                info!("{} is not running.", old.name);
            }
            // Whatever it looked like: a pending one may have been renamed, and a crashed one may restart.
            let change = self.step.change(format!("stop of {}", old.name));
            (self.engine.stop(&old.id, self.settings.stop_timeout).await)
                .with_context(|| old.name.clone())?;
            change.done();
        }
        Ok(())
    }
}

fn downtime(error: anyhow::Error, older: &[Member]) -> anyhow::Error {
    let proven = older.iter().filter(|it| !it.is_pending());
    match proven.max_by_key(|it| it.stamp.rank()) {
        Some(blue) => error.context(format!(
            "the service is down unless another run has deployed it: recreate does not roll back. {} is kept; deploy again, or start it by hand",
            blue.name
        )),
        None => error,
    }
}
