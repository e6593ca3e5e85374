//! Decides whether the children of a CityJSON object show it at a higher level of detail.

use polytope_kernel::limits::poll;
use serde::Deserialize;
use serde_json::value::RawValue;

/// How many generations of children are looked at.
const MAX_GENERATIONS: usize = 3;

/// A city object, of which only the outline is parsed.
#[derive(Deserialize)]
struct Child<'a> {
    #[serde(rename = "type", default)]
    kind: String,
    #[serde(borrow)]
    geometry: Option<Vec<Level<'a>>>,
    children: Option<Vec<String>>,
}

#[derive(Deserialize)]
struct Level<'a> {
    lod: Option<serde_json::Value>,
    #[serde(borrow)]
    boundaries: &'a RawValue,
}

/// Returns the number of a level of detail, which is a number in CityJSON 1.0 and a string in later
/// versions.
pub fn parse_lod(lod: &serde_json::Value) -> Option<f64> {
    lod.as_f64()
        .or_else(|| lod.as_str()?.parse().ok())
        .filter(|lod| lod.is_finite())
}

/// Whether a child of this type stands for its parent, whose level is `lod`. A part does. Rooms and
/// the like stand only for a footprint, and installations and furniture for nothing.
fn stands_for_parent(kind: &str, lod: f64) -> bool {
    let is_an_addition = ["Installation", "Furniture"]
        .iter()
        .any(|end| kind.ends_with(end));
    kind.ends_with("Part") || lod < 1.0 && !is_an_addition
}

/// Whether one of the objects with the ids `children` stands for its parent, and has geometry above
/// the parent's level `lod`. `find` gives the JSON of an object.
pub fn has_finer_child<'a>(
    children: &[String],
    lod: f64,
    find: impl Fn(&str) -> Option<&'a RawValue>,
) -> bool {
    let mut generation = children.to_vec();
    for _ in 0..MAX_GENERATIONS {
        generation.sort_unstable();
        generation.dedup();
        for id in std::mem::take(&mut generation) {
            poll();
            // An object that cannot be parsed gets its error when it is read itself.
            let child = find(&id).and_then(|json| serde_json::from_str::<Child>(json.get()).ok());
            let Some(child) = child.filter(|child| stands_for_parent(&child.kind, lod)) else {
                continue;
            };
            let is_finer = |level: &Level| {
                level
                    .lod
                    .as_ref()
                    .and_then(parse_lod)
                    .is_some_and(|own| own > lod)
                    && level
                        .boundaries
                        .get()
                        .contains(|c: char| c.is_ascii_digit())
            };
            if child.geometry.iter().flatten().any(is_finer) {
                return true;
            }
            generation.extend(child.children.into_iter().flatten());
        }
    }
    false
}
