//! The habits of each registry, and answers that do not mean what they seem to.

use slipway_tests::Response;
use slipway_tests::step::COMMIT;

use crate::*;

#[test]
fn a_monorepo_goes_out_to_every_kind_of_registry() {
    for kind in Kind::ALL {
        let registry = seeded(kind);
        publish(&monorepo(), &registry).run().succeeded();
        assert_monorepo_published(&registry);
        for request in registry.requests() {
            // So no whoami or ping, which some of them lack, and the slash is escaped.
            assert!(
                request.path.to_lowercase().contains("/@acme%2f"),
                "{request:?}"
            );
        }
    }
}

#[test]
fn the_upload_has_the_shape_that_npm_sends() {
    let registry = seeded(Kind::GitHub);
    let step = publish(&monorepo(), &registry).set("packages", "@acme/core");
    step.run().succeeded();
    let requests = registry.requests();
    let upload = requests.iter().find(|r| r.method == "PUT").unwrap();
    assert_eq!(
        upload.header("content-length"),
        Some(&*upload.body.len().to_string())
    );

    let (body, release) = (upload.json(), registry.state().release("@acme/core", NEXT));
    assert_eq!(body["_id"], "@acme/core");
    assert_eq!(body["dist-tags"], json!({ "next": NEXT }));
    let attachment = &body["_attachments"][format!("@acme/core-{NEXT}.tgz")];
    assert_eq!(attachment["content_type"], "application/octet-stream");
    let manifest = &body["versions"][NEXT];
    assert_eq!(manifest["_id"], format!("@acme/core@{NEXT}"));
    assert_eq!(manifest["gitHead"], COMMIT);
    assert_eq!(manifest["dist"]["integrity"], release.integrity);
    assert_eq!(manifest["dist"]["shasum"], release.shasum);
}

#[test]
fn loosely_typed_fields_reach_gitea_in_the_types_it_decodes() {
    let registry = seeded(Kind::Forgejo);
    let project = widget_with(json!({
        "bin": "./index.js",
        "repository": "https://git.example.com/acme/widgets.git",
        "keywords": "one, two",
        "license": { "type": "MIT", "url": "https://example.com/mit" },
        "homepage": ["https://example.com"],
        "bundleDependencies": false,
    }));
    publish(&project, &registry).run().succeeded();
    let manifest = registry.state().release("widget", NEXT).manifest;
    assert_eq!(manifest["bin"], json!({ "widget": "index.js" }));
    assert_eq!(manifest["repository"]["type"], "git");
    assert_eq!(manifest["keywords"], json!(["one", "two"]));
}

#[test]
fn access_comes_from_the_setting_and_else_from_the_manifest() {
    for (setting, manifest, restricted) in [
        ("", json!({}), true),
        ("public", json!({}), false),
        ("", json!({ "access": "public" }), false),
        ("restricted", json!({ "access": "public" }), true),
    ] {
        let registry = Registry::start(Kind::Public);
        let project = widget_with(json!({ "name": "@acme/new", "publishConfig": manifest }));
        let step = release(&project, &registry).set("access", setting);
        step.run().succeeded();
        assert_eq!(registry.state().is_restricted("@acme/new"), restricted);
    }
}

#[test]
fn an_unscoped_package_cannot_be_restricted() {
    let registry = seeded(Kind::Public);
    let step = publish(&widget(), &registry).set("access", "restricted");
    refused(&step, &registry).says("widget").says("restricted");
}

#[test]
fn a_failed_save_is_tried_again_only_if_it_did_fail() {
    for (failed, falsely_failed) in [(2, 0), (0, 1)] {
        let registry = seeded(Kind::Public);
        registry.state().quirks.failed_saves = failed;
        registry.state().quirks.false_failed_saves = falsely_failed;
        publish(&monorepo(), &registry).run().succeeded();
        assert_monorepo_published(&registry);
    }
}

#[test]
fn an_upload_that_landed_is_not_reported_as_failed_or_sent_again() {
    for status in [0, 400, 403, 409, 500, 504] {
        let registry = seeded(Kind::Gitea);
        match status {
            0 => registry.on("PUT", "/widget").lose_answer(),
            _ => registry
                .on("PUT", "/widget")
                .apply_and_answer(Response::new(status)),
        }
        publish(&widget(), &registry).run().succeeded();
        assert_eq!(registry.write_requests().len(), 1, "{status}");
    }
}

#[test]
fn an_upload_that_did_not_land_is_sent_again() {
    let registry = seeded(Kind::Gitea);
    let throttled = Response::new(429).header("retry-after", 0);
    registry.on("PUT", "/core").first(1).hang_up();
    registry.on("PUT", "/util").first(2).answer(throttled);
    registry
        .on("PUT", "/cli")
        .first(1)
        .answer(Response::new(503));
    publish(&monorepo(), &registry).run().succeeded();
    assert_monorepo_published(&registry);
}

#[test]
fn a_rival_upload_of_the_same_version_is_not_taken_for_ours() {
    for kind in Kind::ALL {
        let registry = seeded(kind);
        registry.on("PUT", "/widget").meddle(|registry| {
            registry.seed("widget", NEXT, &["next"]);
        });
        publish(&widget(), &registry).run().failed().says(NEXT);
    }
}

#[test]
fn a_server_error_that_lasts_is_fatal_and_quoted() {
    let registry = seeded(Kind::Gitea);
    let answer = Response::json(500, json!({ "error": "database is locked" }));
    registry.on("PUT", "/widget").answer(answer);
    let run = publish(&widget(), &registry).run();
    run.failed().says("500").says("database is locked");
}

#[test]
fn a_body_over_the_limit_is_fatal_and_not_sent_twice() {
    let registry = seeded(Kind::Verdaccio);
    registry.state().quirks.body_limit = 100;
    publish(&widget(), &registry).run().failed().says("413");
    assert_eq!(registry.write_requests().len(), 1);
}

#[test]
fn a_registry_that_drops_every_connection_is_not_taken_for_an_empty_one() {
    let registry = seeded(Kind::Gitea);
    registry.when(|_| true).hang_up();
    let step = publish(&widget(), &registry).set("first_publish", true);
    step.run().failed().says(registry.url());
    assert_eq!(registry.write_requests(), [""; 0]);
}

#[test]
fn odd_entries_in_a_packument_do_not_stop_a_publish() {
    let registry = seeded(Kind::Verdaccio);
    let old = json!({ "name": "widget", "version": "0.0.1beta", "gitHead": 7, "bin": [] });
    registry.state().seed_manifest(old, &["ancient"]);
    registry.state().set_tag("widget", "gone", "0.0.2");
    publish(&widget(), &registry).run().succeeded();
    assert_tag(&registry, "widget", "next", NEXT);
}
