//! Makes a solid of faces that need no tidying, as those of nearly every mesh.
//!
//! They must be closed as they stand: each edge is run once in each direction, by two different
//! faces. No face is then there twice, or turned against its neighbours. Whether one shell is
//! turned against another is for the check to find.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use polytope_kernel::exact::{Axes, Point, Points, hash_key};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::poll;
use polytope_kernel::lists::{Lists, Sets};

use crate::complex::{Complex, Incidence, chain_sign};
use crate::shape::{Coord, Polygon};

struct Edge {
    ends: [u32; 2],
    /// The face that runs it from its start. `NONE` before, and `CLOSED` once a later one has run
    /// it back. An enum would make the edge larger by a third.
    face: u32,
}

const CLOSED: u32 = NONE - 1;

/// The cells of faces, without the solid.
struct Surface {
    vertices: Vec<Coord>,
    edges: Vec<Edge>,
    /// The boundary of each, by places in `edges`.
    faces: Lists<Incidence>,
    /// Whether all faces hang together by their edges.
    is_one_shell: bool,
}

/// What closed faces enclose. It is not checked.
pub struct Solid {
    /// With its faces turned outward.
    pub closure: Complex,
    pub is_one_shell: bool,
}

/// A quick hash. The tables hold only places, so that no vertex or edge is stored twice.
#[inline]
fn mix(words: impl IntoIterator<Item = u64>) -> u64 {
    let mixed = words.into_iter().fold(0u64, |sum, word| {
        (sum.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    });
    mixed ^ mixed >> 32
}

impl Surface {
    /// `None` as soon as a ring or an edge breaks the rule.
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
        let mut shells = Sets::new(polygons.len());
        let mut open_edges = 0;
        let mut boundary = Vec::new();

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
                    let earlier = &mut surface.edges[edge.cell() as usize].face;
                    match edge.sigma() {
                        1 if *earlier == NONE && from != to => {
                            *earlier = face;
                            open_edges += 1;
                        }
                        // `CLOSED` is greater than any face.
                        -1 if *earlier < face => {
                            shells.join(*earlier, face);
                            *earlier = CLOSED;
                            open_edges -= 1;
                        }
                        _ => return None,
                    }
                    boundary.push(edge);
                    from = to;
                }
            }
            surface.faces.push(boundary.drain(..));
        }

        surface.is_one_shell = (0..polygons.len() as u32).all(|face| shells.find(face) == 0);
        (open_edges == 0).then_some(surface)
    }

    #[inline]
    fn vertex(&mut self, table: &mut HashTable<u32>, coord: &Coord) -> u32 {
        let all = &mut self.vertices;
        let hash = |coord: &Coord| mix(coord.map(hash_key));
        let is_it = |&own: &u32| all[own as usize] == *coord;
        match table.entry(hash(coord), is_it, |&own| hash(&all[own as usize])) {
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
        let all = &mut self.edges;
        let hash = |[x, y]: [u32; 2]| mix([u64::from(x.min(y)) << 32 | u64::from(x.max(y))]);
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
        let runs_forward = all[edge as usize].ends[0] == from;
        Incidence::new(edge, if runs_forward { 1 } else { -1 })
    }
}

/// Whether these faces are one closed shell as they stand. Others may be once they are tidied.
pub fn is_closed_surface(polygons: &[Polygon]) -> bool {
    Surface::closed(polygons).is_some_and(|surface| surface.is_one_shell)
}

/// `None` unless the faces are closed as they stand, and have a volume.
pub fn closed_surface(polygons: &[Polygon]) -> Option<Solid> {
    let surface = Surface::closed(polygons)?;
    let mut points = Points::new(3);
    for coord in &surface.vertices {
        points.push(Point::plain(coord));
    }

    let mut closure = Complex::new(points);
    for edge in surface.edges {
        poll();
        let [from, to] = edge.ends;
        closure.push(1, [Incidence::new(from, -1), Incidence::new(to, 1)]);
    }
    let first_edge = surface.vertices.len() as u32;
    for face in surface.faces.iter() {
        poll();
        closure.push(2, face.iter().map(|edge| edge.on(first_edge + edge.cell())));
    }

    // The faces all run one way, so the sign of their volume tells whether that is outward.
    let boundary: Vec<Incidence> = closure
        .cells(2)
        .map(|face| Incidence::new(face, 1))
        .collect();
    let outward = chain_sign(&closure, 3, &boundary, Axes::all(3));
    closure.push(3, boundary.iter().map(|face| face.times(outward)));
    (outward != 0).then_some(Solid {
        closure,
        is_one_shell: surface.is_one_shell,
    })
}
