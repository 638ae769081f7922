//! The plugins against real servers and clients. Every test is ignored by `cargo test`; `.ci/interop` runs them.

mod bind;
mod cloudflare_openapi;
mod container_swap;
mod crate_images;
mod db_gate;
mod deploy_targets_image;
mod images;
mod npm_pack;
mod npm_publish;
mod own_pipelines;
mod pages_openapi;
mod render_image;
mod render_openapi;
mod root_action;
mod upgrade_base_image;
mod workflows;
