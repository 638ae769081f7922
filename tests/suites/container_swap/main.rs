//! `container-swap`, against stand-ins for the engine and the routers.

mod routers;
