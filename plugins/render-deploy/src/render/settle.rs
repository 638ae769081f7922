//! Writes that must not be sent twice blindly.

use std::time::Duration;

use anyhow::Result;
use slipway::http::{Request, is_transient};

const ATTEMPTS: u32 = 3;
const PAUSE: Duration = Duration::from_millis(200);

/// Sends a write until it is accepted. After any other outcome `took_effect` reads what became of it.
pub(super) async fn settle(
    request: impl Fn() -> Request,
    took_effect: impl AsyncFn() -> Result<bool>,
) -> Result<()> {
    let mut attempt = 1;
    loop {
        let Err(error) = request().send().await.and_then(|answer| answer.success()) else {
            return Ok(());
        };
        slipway::pause("Render to settle a write", PAUSE * attempt).await?;
        // Even a refusal is checked: it may be aimed at a repeat of a write that landed late.
        if took_effect().await? {
            return Ok(());
        }
        if !is_transient(&error) || attempt == ATTEMPTS {
            return Err(error);
        }
        attempt += 1;
    }
}
