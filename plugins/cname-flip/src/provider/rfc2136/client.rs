//! Signed exchanges with the primary server.

use std::cell::Cell;
use std::time::SystemTime;

use anyhow::{Error, Result, anyhow};
use hickory_proto::op::{Message, OpCode, ResponseCode};
use slipway::http::backoff;
use slipway::{Interrupted, pause};
use tracing::debug;

use super::tsig::{Key, Signed};
use crate::dns::{self, Address, Connection};

/// What a server may say while it is starting or overloaded. One such reply must not undo a good flip.
const PASSING: [ResponseCode; 2] = [ResponseCode::ServFail, ResponseCode::Refused];

pub struct Client {
    pub server: Address,
    key: Key,
    /// The connection of the last read, kept for the next.
    idle: Cell<Option<Connection>>,
}

impl Client {
    pub fn new(server: Address, key: Key) -> Self {
        let idle = Cell::new(None);
        Self { server, key, idle }
    }

    /// Sends a request that changes nothing, again if need be, and returns its authentic reply.
    pub async fn read(&self, request: &Message) -> Result<Message> {
        let attempt = async || {
            let mut connection = match self.idle.take() {
                Some(connection) => connection,
                None => Connection::open(&self.server).await?,
            };
            let signed = self.key.sign(request, SystemTime::now())?;
            let bytes = connection.exchange(&signed.bytes).await?;
            match self.authentic(request, &signed, &bytes) {
                Ok(reply) if PASSING.contains(&reply.response_code) => Err(rejection(&reply)),
                lasting => {
                    self.idle.set(Some(connection));
                    Ok(lasting)
                }
            }
        };
        self.retrying(attempt).await?
    }

    /// Sends an update, once. After the outer error nothing was sent; after the inner one its fate is unknown.
    pub async fn write(&self, update: &Message) -> Result<Result<Message>> {
        let signed = self.key.sign(update, SystemTime::now())?;
        // An idle connection may have been closed, and that would look like a lost reply.
        let mut connection = self
            .retrying(async || Connection::open(&self.server).await)
            .await?;
        let bytes = connection.exchange(&signed.bytes).await;
        Ok(bytes.and_then(|bytes| self.authentic(update, &signed, &bytes)))
    }

    fn authentic(&self, request: &Message, signed: &Signed, bytes: &[u8]) -> Result<Message> {
        let reply = dns::reply_to(request, bytes)?;
        let verified = self.key.verify(signed, bytes, SystemTime::now());
        match verified {
            Err(error)
                if reply.additionals.is_empty() && reply.response_code != ResponseCode::NoError =>
            {
                Err(error.context(format!("the server says {}", dns::code_name(&reply))))
            }
            verified => verified.map(|()| reply),
        }
    }

    async fn retrying<T>(&self, attempt: impl AsyncFn() -> Result<T>) -> Result<T> {
        let mut made = 0;
        loop {
            match (attempt().await, backoff(made)) {
                (Err(error), Some(duration)) if !error.is::<Interrupted>() => {
                    debug!("{}: {error:#}; trying again", self.server);
                    pause("the name server", duration).await?;
                }
                (outcome, _) => return outcome,
            }
            made += 1;
        }
    }
}

/// What a reply's error code means, and what to do about it.
pub fn rejection(reply: &Message) -> Error {
    use ResponseCode::{FormErr, NotAuth, NotImp, NotZone, Refused, ServFail};
    let updating = reply.op_code == OpCode::Update;
    let meaning = match reply.response_code {
        Refused if updating => {
            "the key may not make this change; let it update the CNAME records, and TXT records under _cname-flip in the zone"
        }
        Refused => "the server does not hold this name's zone, or does not let the key query it",
        NotAuth => "the server is not the zone's primary, or does not accept the key for it",
        NotZone => "a name lies outside the zone",
        NotImp => {
            "the server does not offer this; turn on dynamic update, and set server to the zone's primary"
        }
        FormErr => "the server could not read the request",
        ServFail if updating => {
            "the server failed; check its log, and that it can write the zone's journal"
        }
        ServFail => "the server failed; check in its log that the zone is loaded",
        _ => "the server's log should say why",
    };
    anyhow!("{}: {meaning}", dns::code_name(reply))
}
