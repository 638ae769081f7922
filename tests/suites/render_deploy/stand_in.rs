//! The stand-in's own awkward parts, so that a test which relies on one cannot pass without it.

use serde_json::{Value, json};
use slipway_tests::render::{API_KEY, Render};
use slipway_tests::{Request, Service};

use crate::{green, step};

fn call(render: &Render, method: &str, target: &str, body: Value) -> (u16, Value) {
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let response = render.state().handle(&Request {
        method: method.into(),
        path: format!("/v1/{path}"),
        query: query.into(),
        headers: vec![("authorization".into(), format!("Bearer {API_KEY}"))],
        body: body.to_string().into(),
        ..Request::default()
    });
    (
        response.status,
        serde_json::from_slice(&response.body).unwrap_or_default(),
    )
}

#[test]
fn a_deploy_advances_as_it_is_looked_at() {
    let render = green();
    assert_eq!(step(&render).settings()["api_url"], render.api_url());
    let deploys = format!("services/{}/deploys", render.id("green-api"));
    assert_eq!(call(&render, "POST", &deploys, json!({})).0, 201);
    let look = || call(&render, "GET", &deploys, Value::Null).1[0]["deploy"]["status"].take();
    assert_eq!(
        [look(), look(), look()],
        ["build_in_progress", "update_in_progress", "live"]
    );
    assert_eq!(
        render.state().app("green-api").statuses(),
        ["deactivated", "live"]
    );
}
