//! Finds the closed parts among the loose faces of a feature, and those that are all but closed.
//!
//! A face with an edge that no other has is open, and so is one that has such an edge once the open ones are gone. What
//! is left is closed, but for walls within it. The open faces that hang together are a *sheet*.

use nalgebra::Vector3;
use rustc_hash::FxHashMap;

use super::faces::{encloses, has_area, normalize, split_loose_edges};
use crate::exact::hash_key;
use crate::formats::shape::{Coord, Part, Polygon, Shape};
use crate::limits::{Polled, order, sort_by};
use crate::lists::{Lists, Sets};

/// The openings of a sheet that is all but closed have less than this share of its area. A dome has just that.
const OPEN_SHARE: f64 = 0.5;
/// Fewer polygons than this, each a part by itself, are walls that meet, and not a mesh with a hole.
const FEWEST_POLYGONS: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Closed,
    AllButClosed,
    Surface,
}

/// What the loose faces of a feature are.
pub struct Sorting {
    /// Of each.
    kinds: Vec<Kind>,
    /// The least point at which a sheet that is all but closed is open.
    pub opening: Option<Coord>,
}

/// Makes one part of the first shape of all closed parts among the open surfaces of a feature's shapes. If it `closes`,
/// those that are all but closed go along, and are a solid that is to be repaired. Otherwise it returns where one is open.
pub fn gather_solids(shapes: &mut [&mut Shape], closes: bool) -> Option<Coord> {
    let is_open: Vec<Vec<bool>> = shapes.iter().map(|shape| open_parts(shape)).collect();
    let loose = shapes
        .iter()
        .zip(&is_open)
        .flat_map(|(shape, is_open)| loose_faces(shape, is_open));
    let is_mesh = |part: &Part| matches!(part, Part::Faces(faces) if faces.len() > 1);
    let has_open_mesh = |(shape, is_open): (&&mut Shape, &Vec<bool>)| {
        shape
            .parts
            .iter()
            .zip(is_open)
            .any(|(part, &is_open)| is_open && is_mesh(part))
    };
    let fewest = if shapes.iter().zip(&is_open).any(has_open_mesh) {
        0
    } else {
        FEWEST_POLYGONS
    };
    let Sorting { kinds, opening } = Sorting::with_sheets_of(fewest, loose);
    let opening = opening.filter(|_| !shapes[0].is_a_surface);
    let closes = closes && opening.is_some();
    let is_taken = |kind: &Kind| *kind == Kind::Closed || closes && *kind == Kind::AllButClosed;
    if kinds.iter().any(is_taken) {
        let (mut kinds, mut taken) = (kinds.iter(), Vec::new());
        for (shape, is_open) in shapes.iter_mut().zip(is_open) {
            for (mut part, is_open) in std::mem::take(&mut shape.parts).into_iter().zip(is_open) {
                if let (Part::Faces(faces), true) = (&mut part, is_open) {
                    taken.extend(faces.extract_if(.., |_| kinds.next().is_some_and(is_taken)));
                }
                shape.add(part);
            }
        }
        shapes[0].add(if closes {
            Part::Solid(taken)
        } else {
            Part::Faces(taken)
        });
    }
    opening.filter(|_| !closes)
}

/// Whether the open surfaces of a feature's shapes have a closed part.
pub fn has_closed_part<'a>(shapes: impl Iterator<Item = &'a Shape>) -> bool {
    Sorting::of(shapes.flat_map(|shape| loose_faces(shape, &open_parts(shape)))).has_closed_part()
}

/// For each part, whether it is a surface in space that encloses nothing as a whole.
fn open_parts(shape: &Shape) -> Vec<bool> {
    let is_in_space = shape.has_z && shape.infinite_point(3).is_none();
    shape
        .parts
        .iter()
        .map(|part| is_in_space && matches!(part, Part::Faces(faces) if !encloses(faces)))
        .collect()
}

fn loose_faces<'a>(shape: &'a Shape, is_open: &[bool]) -> Vec<&'a Polygon> {
    let open = shape
        .parts
        .iter()
        .zip(is_open)
        .filter(|(_, is_open)| **is_open);
    open.flat_map(|(part, _)| {
        if let Part::Faces(faces) = part {
            &faces[..]
        } else {
            &[]
        }
    })
    .collect()
}

impl Sorting {
    pub fn of<'a>(faces: impl Iterator<Item = &'a Polygon>) -> Self {
        Self::with_sheets_of(0, faces)
    }

    /// A sheet of fewer faces than `fewest` is a surface.
    fn with_sheets_of<'a>(fewest: usize, faces: impl Iterator<Item = &'a Polygon>) -> Self {
        let faces: Vec<&Polygon> = faces.collect();
        let mut own = Self {
            kinds: vec![Kind::Surface; faces.len()],
            opening: None,
        };
        if faces.len() < 3 {
            return own;
        }
        let (distinct, copies) = distinct(&faces);
        let mesh = Mesh::of(distinct);
        let mut mark = |members: &[u32], kind: Kind| {
            members
                .iter()
                .flat_map(|&face| copies.get(face))
                .for_each(|&place| own.kinds[place as usize] = kind);
        };
        let mut is_closed = mesh.peeled();
        for part in mesh.connected(&is_closed, |_| true).iter() {
            let all = part
                .iter()
                .flat_map(|&face| copies.get(face))
                .map(|&place| faces[place as usize].clone());
            if !encloses(&all.polled().collect::<Vec<_>>()) {
                part.iter()
                    .for_each(|&face| is_closed[face as usize] = false);
                mesh.without_walls(part)
                    .into_iter()
                    .for_each(|face| is_closed[face as usize] = true);
            }
            mark(
                &part
                    .iter()
                    .copied()
                    .filter(|&face| is_closed[face as usize])
                    .collect::<Vec<_>>(),
                Kind::Closed,
            );
        }
        let (is_open, mut openings): (Vec<bool>, _) = (
            is_closed.iter().map(|is_closed| !is_closed).collect(),
            Vec::new(),
        );
        for sheet in mesh
            .connected(&is_open, |_| true)
            .iter()
            .filter(|sheet| sheet.len() >= fewest)
        {
            if let Some(opening) = mesh.small_opening(sheet) {
                mark(sheet, Kind::AllButClosed);
                openings.push(opening);
            }
        }
        Self {
            opening: openings.into_iter().min_by(order),
            ..own
        }
    }

    pub fn has_closed_part(&self) -> bool {
        self.kinds.contains(&Kind::Closed)
    }
}

/// Twice the area of a ring, as a vector at right angles to it.
fn area_vector(ring: &[Coord]) -> Vector3<f64> {
    let from_first = |corner: &Coord| Vector3::from(*corner) - Vector3::from(ring[0]);
    ring.windows(2)
        .map(|edge| from_first(&edge[0]).cross(&from_first(&edge[1])))
        .sum()
}

/// The different faces that have an area, with each edge split where another ends on it, and the places of each.
fn distinct(faces: &[&Polygon]) -> (Vec<Polygon>, Lists<u32>) {
    let normalized = |(&face, place): (&&Polygon, u32)| {
        let mut own = [face.clone()];
        normalize(&mut own, 3);
        let [own] = own;
        (own, place)
    };
    let mut all: Vec<(Polygon, u32)> = faces
        .iter()
        .zip(0..)
        .filter(|(face, _)| has_area(face))
        .map(normalized)
        .collect();
    sort_by(&mut all, order);
    let (mut distinct, mut copies) = (Vec::new(), Lists::default());
    for equal in all.chunk_by_mut(|x, y| x.0 == y.0) {
        copies.push(equal.iter().map(|copy| copy.1));
        distinct.push(std::mem::take(&mut equal[0].0));
    }
    split_loose_edges(&mut distinct);
    (distinct, copies)
}

struct Mesh {
    faces: Vec<Polygon>,
    ends: Vec<[Coord; 2]>,
    /// The edges of each face, and the faces of each edge.
    edges: Lists<u32>,
    users: Lists<u32>,
}

impl Mesh {
    fn of(faces: Vec<Polygon>) -> Self {
        let (mut numbers, mut ends, mut edges) =
            (FxHashMap::default(), Vec::new(), Lists::default());
        for face in faces.iter().polled() {
            edges.push(face.iter().flat_map(|ring| ring.windows(2)).map(|pair| {
                let pair = if pair[0] < pair[1] {
                    [pair[0], pair[1]]
                } else {
                    [pair[1], pair[0]]
                };
                *numbers
                    .entry(pair.map(|end| end.map(hash_key)))
                    .or_insert_with(|| {
                        ends.push(pair);
                        ends.len() as u32 - 1
                    })
            }));
        }
        let uses = (0..faces.len() as u32)
            .flat_map(|face| edges.get(face).iter().map(move |&edge| (edge, face)));
        Self {
            users: Lists::group(ends.len(), uses),
            faces,
            ends,
            edges,
        }
    }

    /// For each face, whether it is left when those with a free edge are taken away, again and again.
    fn peeled(&self) -> Vec<bool> {
        let (mut is_left, mut counts): (_, Vec<usize>) = (
            vec![true; self.faces.len()],
            self.users.iter().map(<[u32]>::len).collect(),
        );
        let mut free: Vec<u32> = (0..self.ends.len() as u32)
            .filter(|&edge| counts[edge as usize] == 1)
            .collect();
        while let Some(edge) = free.pop() {
            let Some(&face) = self
                .users
                .get(edge)
                .iter()
                .polled()
                .find(|&&face| is_left[face as usize])
            else {
                continue;
            };
            is_left[face as usize] = false;
            for &edge in self.edges.get(face) {
                counts[edge as usize] -= 1;
                free.extend((counts[edge as usize] == 1).then_some(edge));
            }
        }
        is_left
    }

    /// The faces that are `chosen`, in sets that hang together by the edges that have a count of them which `joins`.
    fn connected(&self, chosen: &[bool], joins: impl Fn(usize) -> bool) -> Lists<u32> {
        let (mut sets, mut lists) = (Sets::new(self.faces.len()), Lists::default());
        for users in self.users.iter().polled() {
            let users = || users.iter().copied().filter(|&face| chosen[face as usize]);
            if joins(users().count()) {
                users()
                    .zip(users().skip(1))
                    .for_each(|(x, y)| sets.join(x, y));
            }
        }
        sets.into_lists()
            .iter()
            .filter(|set| chosen[set[0] as usize])
            .for_each(|set| _ = lists.push(set.iter().copied()));
        lists
    }

    /// The edges that an odd number of some faces have, ascending.
    fn rim(&self, faces: &[u32]) -> Vec<u32> {
        let mut edges: Vec<u32> = faces
            .iter()
            .flat_map(|&face| self.edges.get(face))
            .copied()
            .collect();
        sort_by(&mut edges, u32::cmp);
        edges
            .chunk_by(u32::eq)
            .filter(|uses| uses.len() % 2 == 1)
            .map(|uses| uses[0])
            .collect()
    }

    fn areas(&self, faces: &[u32]) -> impl Iterator<Item = Vector3<f64>> {
        faces.iter().polled().map(|&face| {
            self.faces[face as usize]
                .iter()
                .map(|ring| area_vector(ring))
                .sum()
        })
    }

    /// Of faces without a free edge, those that are closed once walls are left out; none if that fails. A wall meets two
    /// others or more all round, and is the smallest of them.
    fn without_walls(&self, part: &[u32]) -> Vec<u32> {
        let own = Self::of(
            part.iter()
                .map(|&face| self.faces[face as usize].clone())
                .collect(),
        );
        let patches = own.connected(&vec![true; part.len()], |count| count == 2);
        let mut by_area: Vec<(f64, &[u32])> = patches
            .iter()
            .map(|patch| (own.areas(patch).map(|area| area.norm()).sum(), patch))
            .collect();
        sort_by(&mut by_area, order);
        let (mut is_odd, mut kept): (Vec<bool>, _) = (
            own.users.iter().map(|users| users.len() % 2 == 1).collect(),
            Vec::new(),
        );
        for (_, patch) in by_area {
            let rim = own.rim(patch);
            if !rim.is_empty() && rim.iter().all(|&edge| is_odd[edge as usize]) {
                rim.iter().for_each(|&edge| is_odd[edge as usize] = false);
            } else {
                kept.extend(patch.iter().map(|&place| part[place as usize]));
            }
        }
        if is_odd.contains(&true) || kept.len() < 4 {
            Vec::new()
        } else {
            kept
        }
    }

    /// The least point of the rim of a sheet that is all but closed. A steep roof is not: it has little that is upright, and
    /// nothing that overhangs.
    fn small_opening(&self, sheet: &[u32]) -> Option<Coord> {
        let rim: Vec<[Coord; 2]> = self
            .rim(sheet)
            .iter()
            .map(|&edge| self.ends[edge as usize])
            .collect();
        let (mut area, mut upright, mut from_above) = (0.0, 0.0, 0.0);
        for face in self.areas(sheet) {
            (area, from_above) = (area + face.norm(), from_above + face.z.abs());
            upright += if face.z.abs() < 0.02 * face.norm() {
                face.norm()
            } else {
                0.0
            };
        }
        let [open, open_from_above] = cap_area(&rim);
        let is_a_roof = upright < area / 2.0 && from_above <= 1.01 * open_from_above;
        rim.iter()
            .map(|edge| edge[0])
            .min_by(order)
            .filter(|_| open < OPEN_SHARE * area && !is_a_roof)
    }
}

/// Twice the area of a fan from the middle of each connected part of a rim, and twice that of its shadow.
fn cap_area(rim: &[[Coord; 2]]) -> [f64; 2] {
    let (mut sets, mut first_at) = (Sets::new(rim.len()), FxHashMap::default());
    for (ends, edge) in rim.iter().zip(0..).polled() {
        ends.iter()
            .for_each(|end| sets.join(edge, *first_at.entry(end.map(hash_key)).or_insert(edge)));
    }
    let mut areas = [0.0; 2];
    for part in sets.into_lists().iter() {
        let origin = Vector3::from(rim[part[0] as usize][0]);
        let edges = || {
            part.iter()
                .map(|&edge| rim[edge as usize].map(|end| Vector3::from(end) - origin))
        };
        let middle = edges().map(|[p, q]| p + q).sum::<Vector3<f64>>() / (2 * part.len()) as f64;
        for area in edges()
            .polled()
            .map(|[p, q]| (p - middle).cross(&(q - middle)))
        {
            areas = [areas[0] + area.norm(), areas[1] + area.z.abs()];
        }
    }
    areas
}
