#[allow(dead_code, unused_imports)]
mod manifest;
#[allow(dead_code, unused_imports)]
mod npmrc;
#[allow(dead_code, unused_imports)]
mod pack;
#[allow(dead_code, unused_imports)]
mod range;
#[allow(dead_code, unused_imports)]
mod workspace;
fn main() {}
