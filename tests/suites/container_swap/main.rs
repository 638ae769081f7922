//! `container-swap`, against stand-ins for the engine and the routers.

mod bare;
mod engine;
mod gate;
mod routers;
mod sources;
