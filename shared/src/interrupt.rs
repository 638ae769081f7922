//! Turns SIGTERM and SIGINT into an ordinary error, so that one undo path serves failure and cancellation.

use std::fmt;
use std::sync::LazyLock;
use std::time::Duration;

use anyhow::{Context, Result};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;

/// How long a plugin has to tidy up after a signal. The hosts allow at least 5 s.
const GRACE: Duration = Duration::from_secs(4);

static RECEIVED: LazyLock<watch::Sender<Option<Interrupted>>> =
    LazyLock::new(|| watch::Sender::new(None));

tokio::task_local! {
    static CLEANING_UP: ();
}

/// The error that every request and wait returns once a signal has arrived.
#[derive(Clone, Copy, Debug)]
pub struct Interrupted(pub(crate) &'static str);

impl fmt::Display for Interrupted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "stopped by {}", self.0)
    }
}

impl std::error::Error for Interrupted {}

/// Runs `work` unless a signal has arrived, and drops it when one does. Requests and waits do this by themselves.
pub async fn interruptible<T>(work: impl Future<Output = T>) -> Result<T, Interrupted> {
    if CLEANING_UP.try_with(|()| ()).is_ok() {
        return Ok(work.await);
    }
    let mut signals = RECEIVED.subscribe();
    let signalled = async { *signals.wait_for(Option::is_some).await.ok()? };
    tokio::select! {
        biased;
        Some(signal) = signalled => Err(signal),
        output = work => Ok(output),
    }
}

/// Runs an undo. Requests and waits inside it go on after a signal, for up to four seconds.
pub async fn cleanup<T>(undo: impl Future<Output = T>) -> T {
    CLEANING_UP.scope((), undo).await
}

pub(crate) fn received() -> Option<Interrupted> {
    *RECEIVED.borrow()
}

/// Starts listening for signals, and calls `give_up` if the process outlives one by [`GRACE`].
///
/// The listener has its own thread, so that it works while the plugin's thread is busy.
pub(crate) fn listen(give_up: impl FnOnce(Interrupted) + Send + 'static) -> Result<()> {
    let start = || -> std::io::Result<_> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_io()
            .build()?;
        let (mut term, mut int) = {
            let _inside = runtime.enter();
            (
                signal(SignalKind::terminate())?,
                signal(SignalKind::interrupt())?,
            )
        };
        std::thread::Builder::new().spawn(move || {
            let signal = runtime.block_on(async {
                tokio::select! {
                    _ = term.recv() => Interrupted("SIGTERM"),
                    _ = int.recv() => Interrupted("SIGINT"),
                }
            });
            RECEIVED.send_replace(Some(signal));
            std::thread::sleep(GRACE);
            give_up(signal);
        })
    };
    start().map(drop).context("cannot listen for signals")
}
