//! The parts of a pipeline file that both hosts read alike.

use serde_json::{Map, Value, json};
use yaml_rust2::{Yaml, YamlLoader};

/// The file as JSON, with merge keys applied. A map of `steps` becomes a list, so that it keeps its order.
pub fn parse(text: &str) -> Value {
    let documents = YamlLoader::load_from_str(text).expect("YAML");
    let mut file = to_json(&documents[0]);
    if let Some(steps) = documents[0]["steps"].as_hash() {
        let named = |(name, step)| {
            let mut step = to_json(step);
            step["name"] = to_json(name);
            step
        };
        file["steps"] = steps.iter().map(named).collect();
    }
    file
}

fn to_json(yaml: &Yaml) -> Value {
    match yaml {
        Yaml::String(text) => json!(text),
        Yaml::Integer(number) => json!(number),
        Yaml::Real(_) => json!(yaml.as_f64()),
        Yaml::Boolean(truth) => json!(truth),
        Yaml::Array(items) => items.iter().map(to_json).collect(),
        Yaml::Hash(entries) => {
            let mut map: Map<_, _> = (entries.iter())
                .map(|(key, value)| (text(&to_json(key)), to_json(value)))
                .collect();
            let merged = map.remove("<<").unwrap_or_default();
            for (key, value) in list(&merged).iter().flat_map(self::entries) {
                map.entry(key).or_insert(value.clone());
            }
            map.into()
        }
        _ => Value::Null,
    }
}

/// A list, one item written without brackets, or nothing.
pub fn list(value: &Value) -> &[Value] {
    match value {
        Value::Null => &[],
        Value::Array(items) => items,
        item => std::slice::from_ref(item),
    }
}

pub fn entries(map: &Value) -> impl Iterator<Item = (&String, &Value)> {
    map.as_object().into_iter().flatten()
}

pub fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Number(number) if number.is_f64() => number.as_f64().expect("a float").to_string(),
        other => other.to_string(),
    }
}

/// Whether one of the patterns fits. Only `**` crosses a `/`.
pub fn any_fits(patterns: &Value, name: &str) -> bool {
    list(patterns).iter().any(|pattern| {
        let pattern = pattern.as_str().expect("a pattern");
        assert!(
            !pattern.contains(['?', '[', '{', '!', '+']),
            "the runner knows only * and **: {pattern}"
        );
        fits(pattern, name)
    })
}

fn fits(pattern: &str, name: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else {
        return pattern == name;
    };
    let Some(name) = name.strip_prefix(start) else {
        return false;
    };
    let (rest, reach) = match rest.strip_prefix('*') {
        Some(rest) => (rest, name.len()),
        None => (rest, name.find('/').unwrap_or(name.len())),
    };
    (0..=reach).any(|taken| name.get(taken..).is_some_and(|name| fits(rest, name)))
}
