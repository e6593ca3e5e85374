//! Writes a layer as binary glTF 2.0.
//!
//! glTF vertices are 32-bit floats, which are too coarse for map coordinates. So a root node holds
//! the layer's position as JSON numbers, each feature's node holds its offset from the root, and
//! the vertices hold only their offsets from the feature's node.

use polytope_cells::complex::{Embedding, Layer};
use polytope_cells::shape::Coord;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::limits::{Polled, poll};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::obj::check_at_most_3d;
use super::rings::{coord, outward_faces};
use super::solid::face_triangles;
use super::svg::rgb;

/// The number of colours, which are assigned to the features cyclically.
const COLOURS: usize = 34;

/// glTF's primitive modes for points, lines and triangles.
const MODES_BY_DIM: [u32; 3] = [0, 1, 4];
// glTF's codes for component types and buffer targets.
const FLOAT: u32 = 5126;
const UNSIGNED_INT: u32 = 5125;
const ARRAY_BUFFER: u32 = 34962;
const ELEMENT_ARRAY_BUFFER: u32 = 34963;

/// The geometry of one feature.
struct Model {
    name: String,
    /// The vertex indices of the feature's points, lines and triangles, with one, two and three
    /// consecutive indices per element.
    elements: [Vec<u32>; 3],
}

/// A glTF file under construction. Each JSON item is kept as text, which takes far less memory than
/// a tree of values.
#[derive(Default)]
struct Scene {
    buffer: Vec<u8>,
    views: Vec<String>,
    accessors: Vec<String>,
    meshes: Vec<String>,
    nodes: Vec<String>,
}

/// Returns a layer as a binary glTF file, with one mesh for each feature. All cells must be flat.
pub fn write_glb(layer: &Layer) -> Result<Vec<u8>> {
    check_at_most_3d(layer)?;
    let space = Embedding::new(&layer.complex);
    // In glTF, Y points up and north is negative Z.
    let at = |vertex: u32| {
        poll();
        let [x, y, z] = coord(space.point(vertex));
        [x, z, -y]
    };
    let mut scene = Scene::default();
    let origin = centre(space.cells(0).map(at));
    for (index, model) in models(layer, &space).iter().enumerate() {
        let model_centre = centre(model.elements.iter().flatten().map(|&vertex| at(vertex)));
        let local = |vertex: u32| difference(at(vertex), model_centre).map(|x| x as f32);
        let mut primitives = Vec::new();
        for (elements, mode) in model
            .elements
            .iter()
            .zip(MODES_BY_DIM)
            .filter(|(elements, _)| !elements.is_empty())
        {
            let [positions, indices] = scene
                .add_vertices(elements, local)
                .ok_or_else(|| too_large(layer))?;
            let attributes = json!({"POSITION": positions});
            primitives
                .push(json!({"attributes": attributes, "indices": indices, "mode": mode, "material": index % COLOURS}));
        }
        scene
            .meshes
            .push(json!({"name": model.name, "primitives": primitives}).to_string());
        scene.nodes.push(
            json!({"name": model.name, "mesh": index, "translation": difference(model_centre, origin)})
                .to_string(),
        );
    }
    scene.finish(origin).ok_or_else(|| too_large(layer))
}

fn too_large(layer: &Layer) -> Error {
    let hint = "Export fewer features at a time, or scale the coordinates with complex_transform.";
    Error::new(
        Kind::Range,
        format!("{} is too large for glTF", layer.quoted()),
        hint,
    )
}

fn difference(p: Coord, q: Coord) -> Coord {
    [0, 1, 2].map(|axis| p[axis] - q[axis])
}

/// Returns the centre of the bounding box of some points.
fn centre(coords: impl Iterator<Item = Coord>) -> Coord {
    let grow = |(lo, hi): (Coord, Coord), (p, _): (Coord, Coord)| {
        (
            [0, 1, 2].map(|i| lo[i].min(p[i])),
            [0, 1, 2].map(|i| hi[i].max(p[i])),
        )
    };
    let (lo, hi) = coords.map(|p| (p, p)).reduce(grow).unwrap_or_default();
    [0, 1, 2].map(|axis| lo[axis].midpoint(hi[axis]))
}

/// Groups the top cells of a layer into one model for each key. A cell without a key is named by
/// its id.
fn models(layer: &Layer, space: &Embedding) -> Vec<Model> {
    let mut models = Vec::new();
    let mut index_of = FxHashMap::default();
    for top in space.tops() {
        poll();
        let name = layer
            .key(top)
            .map_or_else(|| format!("cell {}", layer.id(top)), String::from);
        let slot = *index_of.entry(name.clone()).or_insert(models.len());
        models.extend((slot == models.len()).then(|| Model {
            name,
            elements: Default::default(),
        }));
        let elements = &mut models[slot].elements[space.dim(top).min(2)];
        let triangles = |(face, sign)| face_triangles(space, face, sign).into_iter().flatten();
        match space.dim(top) {
            0 => elements.push(top),
            1 => elements.extend(space.ends(top)),
            2 => elements.extend(triangles((
                top,
                if space.n() == 2 {
                    space.orientation(top)
                } else {
                    1
                },
            ))),
            _ => elements.extend(outward_faces(space, top).flat_map(triangles)),
        }
    }
    models.retain(|model| model.elements.iter().any(|elements| !elements.is_empty()));
    models
}

impl Scene {
    /// Adds the positions and the indices of some elements to the buffer, and returns the indices
    /// of their two glTF accessors. Returns `None` if a coordinate overflows a 32-bit float.
    fn add_vertices(
        &mut self,
        elements: &[u32],
        local: impl Fn(u32) -> [f32; 3],
    ) -> Option<[usize; 2]> {
        let mut points = Vec::new();
        let mut index_of = FxHashMap::default();
        let index = |&vertex: &u32| {
            poll();
            *index_of.entry(vertex).or_insert_with(|| {
                points.push(local(vertex));
                points.len() as u32 - 1
            })
        };
        let indices: Vec<u32> = elements.iter().map(index).collect();
        points
            .iter()
            .flatten()
            .all(|x| x.is_finite())
            .then_some(())?;
        let corner = |pick: fn(f32, f32) -> f32| {
            [0, 1, 2].map(|i| points.iter().map(|point| point[i]).reduce(pick))
        };
        let min = corner(f32::min);
        let max = corner(f32::max);
        let positions = json!({"componentType": FLOAT, "type": "VEC3", "count": points.len(), "min": min, "max": max});
        let index_accessor =
            json!({"componentType": UNSIGNED_INT, "type": "SCALAR", "count": indices.len()});
        Some([
            self.add_accessor(
                positions,
                ARRAY_BUFFER,
                points.iter().flatten().map(|x| x.to_le_bytes()),
            ),
            self.add_accessor(
                index_accessor,
                ELEMENT_ARRAY_BUFFER,
                indices.iter().map(|index| index.to_le_bytes()),
            ),
        ])
    }

    fn add_accessor(
        &mut self,
        mut accessor: Value,
        target: u32,
        words: impl Iterator<Item = [u8; 4]>,
    ) -> usize {
        let start = self.buffer.len();
        self.buffer.extend(words.polled().flatten());
        let length = self.buffer.len() - start;
        accessor["bufferView"] = self.views.len().into();
        self.views.push(
            json!({"buffer": 0, "byteOffset": start, "byteLength": length, "target": target})
                .to_string(),
        );
        self.accessors.push(accessor.to_string());
        self.accessors.len() - 1
    }

    /// Returns the bytes of the file, or `None` if its length does not fit the header's 32 bits.
    fn finish(mut self, origin: Coord) -> Option<Vec<u8>> {
        let count = self.nodes.len();
        let mut root = json!({"name": "origin", "translation": origin});
        if count > 0 {
            root["children"] = (0..count).collect();
        }
        self.nodes.push(root.to_string());
        let materials: Vec<String> = (0..count.min(COLOURS))
            .map(|index| material(index).to_string())
            .collect();
        let buffers = Vec::from_iter(
            (count > 0).then(|| json!({"byteLength": self.buffer.len()}).to_string()),
        );
        let mut text = format!(
            r#"{{"asset":{{"version":"2.0","generator":"pg_polytope"}},"scene":0,"scenes":[{{"nodes":[{count}]}}]"#
        );
        let lists = [
            ("nodes", self.nodes),
            ("meshes", self.meshes),
            ("materials", materials),
        ]
        .into_iter();
        let lists = lists.chain([
            ("accessors", self.accessors),
            ("bufferViews", self.views),
            ("buffers", buffers),
        ]);
        for (name, items) in lists.filter(|(_, items)| !items.is_empty()) {
            text += &format!(r#","{name}":[{}]"#, items.join(","));
        }
        text.push('}');
        text += &"   "[..text.len().next_multiple_of(4) - text.len()];
        let mut file = [*b"glTF", 2u32.to_le_bytes(), [0; 4]].concat();
        for (kind, content) in [(b"JSON", text.as_bytes()), (b"BIN\0", &self.buffer)] {
            if !content.is_empty() {
                file.extend(
                    u32::try_from(content.len())
                        .ok()?
                        .to_le_bytes()
                        .iter()
                        .chain(kind)
                        .chain(content),
                );
            }
        }
        let length = u32::try_from(file.len()).ok()?;
        file[8..12].copy_from_slice(&length.to_le_bytes());
        Some(file)
    }
}

fn material(index: usize) -> Value {
    // glTF's colours are linear.
    let [red, green, blue] = rgb(index, 0.6).map(|channel| (f64::from(channel) / 255.0).powf(2.2));
    json!({"pbrMetallicRoughness": {"baseColorFactor": [red, green, blue, 1], "metallicFactor": 0}, "doubleSided": true})
}
