//! Finding the zone of a name.

use super::*;

fn zone_lookups(cloudflare: &Server<Cloudflare>) -> usize {
    let requests = cloudflare.requests();
    (requests.iter().filter(|it| it.path.ends_with("/zones"))).count()
}

#[test]
fn each_name_goes_to_its_innermost_zone_in_a_small_account_and_a_large_one() {
    let names = ["a.eu.example.com", "b.eu.example.com", "example.com"];
    // In the large account: the first page, then each of the names and `eu.example.com` once.
    for (other_zones, lookups) in [(0, 1), (60, 2), (300, 5)] {
        let others: Vec<_> = (0..other_zones).map(|n| format!("z{n}.example")).collect();
        let zones = others.iter().map(String::as_str);
        let zones: Vec<_> = zones.chain(["example.com", "eu.example.com"]).collect();
        let (cloudflare, flip) = world(&zones, &names);
        let shadowed = "shadowed.example.net";
        (cloudflare.state().zone("example.com")).add("CNAME", names[0], shadowed);

        flip.run().succeeded();
        assert_eq!(pointing_at(&cloudflare, GREEN), 3);
        assert_eq!(pointing_at(&cloudflare, shadowed), 1);
        assert_eq!(cloudflare.write_requests().len(), 2);
        assert_eq!(zone_lookups(&cloudflare), lookups);
    }
}

#[test]
fn a_zone_that_is_ambiguous_or_not_live_is_changed_only_by_its_id() {
    type Spoil = fn(&mut Cloudflare);
    let cases: [(Spoil, &str); 2] = [
        (|it| _ = it.add_zone("example.com"), "several zones"),
        (|it| it.zone(APP).status = "pending", "pending, not active"),
    ];
    for (spoil, said) in cases {
        let (cloudflare, flip) = one_record();
        spoil(&mut cloudflare.state());
        let id = cloudflare.state().zone(APP).id.clone();
        for step in [flip.clone(), flip.clone().set("zone", "example.com")] {
            step.run().refused().says(said).says(&id);
        }
        flip.set("zone_id", id).run().succeeded();
        assert_eq!(pointing_at(&cloudflare, GREEN), 1);
    }
}

#[test]
fn a_token_that_may_not_read_zones_works_with_zone_id_alone() {
    let (cloudflare, flip) = one_record();
    cloudflare.state().permissions.zone_read = false;
    cloudflare.state().quirks.hides_zones = true;
    flip.run().refused().says("`zone_id`");

    let flip = flip.set("zone_id", &cloudflare.state().zone(APP).id);
    flip.run().succeeded();
    cloudflare.state().record("TXT", MARKER);
    rollback(&flip, &[APP]).run().succeeded();
    assert_eq!(pointing_at(&cloudflare, BLUE), 1);

    // Cloudflare itself would make this app.example.org.example.com.
    let outside = flip.set("records", json!({ "app.example.org": GREEN }));
    outside.set("create", true).run().refused();
    assert_eq!(cloudflare.write_requests().len(), 2);
}

#[test]
fn settings_that_lead_to_no_zone_or_the_wrong_one_are_refused() {
    let (cloudflare, flip) = world(&["example.com", "example.org"], &[APP]);
    let other = cloudflare.state().zone("example.org").id.clone();
    let set = |name, value: &str| flip.clone().set(name, value);
    for (step, said) in [
        (flip.clone().unset("token"), "`token`"),
        (set("zone_id", "example.com"), "32 hexadecimal digits"),
        (
            set("zone", "app.example.com"),
            "no zone named app.example.com",
        ),
        (
            set("records", "a.example.net=b.example.net"),
            "no zone that holds a.example.net",
        ),
        (
            set("zone_id", &other).set("zone", "example.com"),
            "the id of example.org",
        ),
    ] {
        step.run().refused().says(said);
    }
    assert_eq!(cloudflare.write_requests(), [""; 0]);
}
