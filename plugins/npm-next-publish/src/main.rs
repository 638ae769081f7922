#[allow(dead_code, unused_imports)]
mod pack;
fn main() {}
