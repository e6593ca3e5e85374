//! Whether polygons in space enclose a solid, and which of them bound it.
//!
//! Faces are *closed* if each edge is in an even number of rings. Any other edge is *loose*. Two
//! habits of files make edges loose although nothing is open, and both are undone here:
//!
//! - A face is there twice. Either it is a wall between two parts, and the two cancel, or it is a
//!   mere repeat.
//! - An edge is split on one side only. It is then split on the other side too.
//!
//! ```text
//!     +-----------+
//!     |     A     |     A has the edge pr, and its neighbours have pq and qr.
//!     p-----q-----r     All three are loose until A has the corner q too.
//!     |  B  |  C  |
//!     +-----+-----+
//! ```
//!
//! Only equal coordinates and exact tests count. Whether the faces cross each other is for the
//! check to find.

use polytope_kernel::exact::{Point, Span, Vector, hash_key};
use polytope_kernel::index::{Entry, Lens, Tree};
use polytope_kernel::limits::{Polled, order, poll, sort_by};
use rustc_hash::FxHashSet;

use super::surface::is_closed_surface;
use crate::shape::{Coord, Path, Polygon, drop_degenerate, normalize_noting_turns, turned_over};

/// No solid has fewer faces than a tetrahedron.
pub const FEWEST_FACES: usize = 4;

/// What two equal faces are taken for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Doubles {
    /// Both go.
    Walls,
    /// One stays.
    Repeats,
    /// Both go if they are wound against each other, and else one stays.
    AsWound,
}

/// Whether polygons in space, however they are written, enclose a solid.
pub fn encloses(polygons: &[Polygon]) -> bool {
    if is_closed_surface(polygons) {
        return true;
    }
    if polygons.len() < FEWEST_FACES {
        return false;
    }
    let mut faces = polygons.to_vec();
    drop_degenerate(&mut faces);
    let turns = normalize_noting_turns(&mut faces);
    enclosure(&faces, &turns).is_some()
}

/// The faces of the solid that these normalized polygons enclose, if they enclose one, wound as in
/// the file.
pub fn enclosure(polygons: &[Polygon], turns: &[bool]) -> Option<Vec<Polygon>> {
    let with_walls = closed(distinct(polygons, turns, Doubles::Walls));
    if with_walls.is_none() && has_doubles(polygons) {
        return [Doubles::Repeats, Doubles::AsWound]
            .into_iter()
            .find_map(|doubles| closed(distinct(polygons, turns, doubles)));
    }
    with_walls
}

/// The same faces if they are closed, or can be made so by splitting edges.
fn closed(mut faces: Vec<Polygon>) -> Option<Vec<Polygon>> {
    if faces.len() < FEWEST_FACES {
        return None;
    }
    if is_closed(&faces) {
        return Some(faces);
    }
    let has_split = split_loose_edges(&mut faces);
    (has_split && is_closed(&faces)).then_some(faces)
}

/// For normalized polygons.
pub fn has_doubles(polygons: &[Polygon]) -> bool {
    polygons.windows(2).any(|pair| pair[0] == pair[1])
}

/// Each set of equal normalized polygons: one of them, and the turns of all.
pub fn copies<'a>(
    polygons: &'a [Polygon],
    mut turns: &'a [bool],
) -> impl Iterator<Item = (&'a Polygon, &'a [bool])> {
    polygons.chunk_by(|x, y| x == y).polled().map(move |equal| {
        let (own, later) = turns.split_at(equal.len());
        turns = later;
        (&equal[0], own)
    })
}

/// At most one of each set of equal normalized polygons, wound as most of them are in the file.
fn distinct(polygons: &[Polygon], turns: &[bool], doubles: Doubles) -> Vec<Polygon> {
    let mut faces = Vec::new();
    for (face, turns) in copies(polygons, turns) {
        let cancels = match doubles {
            Doubles::Walls => turns.len().is_multiple_of(2),
            Doubles::Repeats => false,
            Doubles::AsWound => 2 * count_true(turns) == turns.len(),
        };
        if cancels {
            continue;
        }
        // The turns are sorted, so the one in the middle is in the majority.
        if turns[turns.len() / 2] {
            faces.push(turned_over(face));
        } else {
            faces.push(face.clone());
        }
    }
    faces
}

/// One of each set of equal normalized polygons of an open solid. Two that are wound against each
/// other are a *fin* that sticks out or a wall between parts, and cancel, unless the file has most
/// faces both ways round.
pub fn without_fins(polygons: &[Polygon], turns: &[bool]) -> Vec<Polygon> {
    let is_half_true = |turns: &[bool]| 2 * count_true(turns) == turns.len();
    let cancels: Vec<bool> = copies(polygons, turns)
        .map(|(_, turns)| is_half_true(turns))
        .collect();
    let is_two_sided = 2 * count_true(&cancels) > cancels.len();

    let faces = distinct(polygons, turns, Doubles::Repeats).into_iter();
    faces
        .zip(cancels)
        .filter(|(_, cancels)| is_two_sided || !cancels)
        .map(|(face, _)| face)
        .collect()
}

fn count_true(flags: &[bool]) -> usize {
    flags.iter().filter(|&&flag| flag).count()
}

/// The ends of an edge as keys of a hash table. It is the same in both directions.
type EdgeKey = [[u64; 3]; 2];

fn edge_key(pair: &[Coord]) -> EdgeKey {
    let [p, q] = [pair[0], pair[1]].map(|coord| coord.map(hash_key));
    [p.min(q), p.max(q)]
}

/// Undoes [`hash_key`].
fn coord_of(key: &[u64; 3]) -> Coord {
    key.map(|x| f64::from_bits(x.swap_bytes()))
}

fn loose_edges(polygons: &[Polygon]) -> FxHashSet<EdgeKey> {
    let mut loose = FxHashSet::default();
    for pair in polygons.iter().flatten().flat_map(|ring| ring.windows(2)) {
        if pair[0] == pair[1] {
            continue;
        }
        poll();
        if !loose.remove(&edge_key(pair)) {
            loose.insert(edge_key(pair));
        }
    }
    loose
}

pub fn is_closed(polygons: &[Polygon]) -> bool {
    loose_edges(polygons).is_empty()
}

/// Splits each loose edge at the ends of the other loose edges that lie on it, and says whether any
/// did.
pub fn split_loose_edges(polygons: &mut [Polygon]) -> bool {
    let loose = loose_edges(polygons);
    let ends = LooseEnds::of(&loose);
    let mut has_split = false;
    for ring in polygons.iter_mut().flatten() {
        let mut split = ring[..1].to_vec();
        for pair in ring.windows(2).polled() {
            if loose.contains(&edge_key(pair)) {
                ends.add_those_between(&pair[0], &pair[1], &mut split);
            }
            split.push(pair[1]);
        }
        has_split |= split.len() > ring.len();
        *ring = split;
    }
    has_split
}

/// The ends of all loose edges, each once, in a box tree.
struct LooseEnds {
    points: Vec<Coord>,
    lens: Lens,
    tree: Tree,
}

impl LooseEnds {
    fn of(loose: &FxHashSet<EdgeKey>) -> Self {
        let mut points: Vec<Coord> = loose.iter().flatten().map(coord_of).collect();
        sort_by(&mut points, order);
        points.dedup();
        let lens = Lens::sampling(3, points.len(), |place| &points[place]);
        let entry = |(place, point): (u32, &Coord)| Entry::new(place, lens.bounds(point));
        let tree = Tree::new((0..).zip(&points).map(entry).collect());
        Self { points, lens, tree }
    }

    /// Appends those that lie exactly on a segment to a `path`, in their order along it.
    fn add_those_between(&self, from: &Coord, to: &Coord, path: &mut Path) {
        let towards = |point| Vector::new(Point::plain(from), Point::plain(point));
        let mut line = Span::of([towards(to)]);
        let bounds = self.lens.bounds(from).union(self.lens.bounds(to));
        let first_new = path.len();
        self.tree.search(&bounds, |place| {
            let point = &self.points[place as usize];
            if order(from, point) == order(point, to) && line.contains(towards(point)) {
                path.push(*point);
            }
        });

        let new = &mut path[first_new..];
        if from < to {
            new.sort_by(order);
        } else {
            new.sort_by(|x, y| order(y, x));
        }
    }
}
