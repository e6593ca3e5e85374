//! Makes a solid of faces that need no tidying, as those of nearly every mesh.
//!
//! They must be closed as they stand: each edge is run once in each direction, by two different faces. No face is then
//! there twice, or turned against its neighbours. Whether one shell is turned against another is for the check to find.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use crate::complex::{Complex, Incidence, chain_sign};
use crate::exact::{Axes, Point, Points, hash_key};
use crate::formats::shape::{Coord, Polygon};
use crate::index::NONE;
use crate::limits::poll;
use crate::lists::{Lists, Sets};

struct Edge {
    ends: [u32; 2],
    /// The face that runs it from its start. `NONE` before, and `CLOSED` once a later one has run it back.
    face: u32,
}

const CLOSED: u32 = NONE - 1;

/// The cells of faces, without the solid.
struct Surface {
    vertices: Vec<Coord>,
    edges: Vec<Edge>,
    /// With the places of the edges.
    faces: Lists<Incidence>,
    is_one_shell: bool,
}

#[inline]
fn mix(words: impl IntoIterator<Item = u64>) -> u64 {
    let mixed = words.into_iter().fold(0u64, |sum, word| {
        (sum.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    });
    mixed ^ mixed >> 32
}

impl Surface {
    fn closed(polygons: &[Polygon]) -> Option<Self> {
        if polygons.len() < 4 {
            return None;
        }
        let mut surface = Self {
            vertices: Vec::new(),
            edges: Vec::new(),
            faces: Lists::default(),
            is_one_shell: false,
        };
        let mut vertex_table = HashTable::with_capacity(polygons.len());
        let mut edge_table = HashTable::with_capacity(2 * polygons.len());
        let (mut sets, mut open, mut boundary) = (Sets::new(polygons.len()), 0, Vec::new());
        for (polygon, face) in polygons.iter().zip(0..) {
            for ring in polygon {
                if ring.len() < 4 || ring.first() != ring.last() {
                    return None;
                }
                let first = surface.vertex(&mut vertex_table, &ring[0]);
                let mut from = first;
                for place in 1..ring.len() {
                    poll();
                    let to = if place + 1 == ring.len() {
                        first
                    } else {
                        surface.vertex(&mut vertex_table, &ring[place])
                    };
                    let edge = surface.edge(&mut edge_table, [from, to]);
                    let other = &mut surface.edges[edge.cell() as usize].face;
                    match edge.sigma() {
                        1 if *other == NONE && from != to => (*other, open) = (face, open + 1),
                        -1 if *other < face => {
                            sets.join(std::mem::replace(other, CLOSED), face);
                            open -= 1;
                        }
                        _ => return None,
                    }
                    boundary.push(edge);
                    from = to;
                }
            }
            surface.faces.push(boundary.drain(..));
        }
        surface.is_one_shell = (0..polygons.len() as u32).all(|face| sets.find(face) == 0);
        (open == 0).then_some(surface)
    }

    #[inline]
    fn vertex(&mut self, table: &mut HashTable<u32>, coord: &Coord) -> u32 {
        let (hash, all) = (|coord: &Coord| mix(coord.map(hash_key)), &mut self.vertices);
        match table.entry(
            hash(coord),
            |&own| all[own as usize] == *coord,
            |&own| hash(&all[own as usize]),
        ) {
            Entry::Occupied(entry) => *entry.get(),
            Entry::Vacant(entry) => {
                all.push(*coord);
                *entry.insert(all.len() as u32 - 1).get()
            }
        }
    }

    /// With +1 if it runs from the first of these ends.
    #[inline]
    fn edge(&mut self, table: &mut HashTable<u32>, [from, to]: [u32; 2]) -> Incidence {
        let (hash, all) = (
            |[x, y]: [u32; 2]| mix([u64::from(x.min(y)) << 32 | u64::from(x.max(y))]),
            &mut self.edges,
        );
        let is_it = |&own: &u32| [[from, to], [to, from]].contains(&all[own as usize].ends);
        let edge = match table.entry(hash([from, to]), is_it, |&own| hash(all[own as usize].ends)) {
            Entry::Occupied(entry) => *entry.get(),
            Entry::Vacant(entry) => {
                all.push(Edge {
                    ends: [from, to],
                    face: NONE,
                });
                *entry.insert(all.len() as u32 - 1).get()
            }
        };
        Incidence::new(
            edge,
            if all[edge as usize].ends[0] == from {
                1
            } else {
                -1
            },
        )
    }
}

/// Whether these faces are one closed shell as they stand. Others may be once they are tidied.
pub fn is_closed_surface(polygons: &[Polygon]) -> bool {
    Surface::closed(polygons).is_some_and(|surface| surface.is_one_shell)
}

/// The closure of one solid, with its faces turned outward, and whether those are one shell. It is not checked.
pub fn closed_surface(polygons: &[Polygon]) -> Option<(Complex, bool)> {
    let Surface {
        vertices,
        edges,
        faces,
        is_one_shell,
    } = Surface::closed(polygons)?;
    let mut points = Points::new(3);
    for coord in &vertices {
        points.push(Point::plain(coord));
    }
    let mut complex = Complex::new(points);
    for Edge {
        ends: [from, to], ..
    } in edges
    {
        poll();
        complex.push(1, [Incidence::new(from, -1), Incidence::new(to, 1)]);
    }
    for face in faces.iter() {
        poll();
        complex.push(
            2,
            face.iter()
                .map(|edge| edge.on(vertices.len() as u32 + edge.cell())),
        );
    }
    let boundary: Vec<Incidence> = complex
        .cells(2)
        .map(|face| Incidence::new(face, 1))
        .collect();
    let outward = chain_sign(&complex, 3, &boundary, Axes::all(3));
    complex.push(3, boundary.iter().map(|face| face.times(outward)));
    (outward != 0).then_some((complex, is_one_shell))
}
