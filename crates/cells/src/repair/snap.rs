//! Merges vertices that are close together. The user chooses this tolerance, and no later step uses
//! it.
//!
//! Each vertex moves onto an existing vertex, so no new coordinates arise, and the order of the
//! rows does not matter. Edges are ignored: a vertex that is close to the middle of an edge stays
//! where it is.

use polytope_kernel::error::{excerpt, format_point};
use polytope_kernel::index::{Bounds, BoxScale, Bvh, Entry};
use polytope_kernel::limits::{Polled, order, sort_by};
use polytope_kernel::lists::UnionFind;
use polytope_kernel::notice::Notice;

use crate::shape::{Coord, Shape};

/// The displacement of one vertex.
#[derive(Default)]
struct Move {
    length: f64,
    from: Coord,
    /// The number of coordinates that the vertex's shape has, 2 or 3.
    n: usize,
}

/// Groups the vertices that are linked by steps shorter than `distance` into clusters, and moves
/// each vertex to the lexicographically least vertex of its cluster. Returns a notice if that moves
/// a vertex further than `distance`.
pub fn snap(shapes: &mut [&mut Shape], distance: f64, source: &str) -> Option<Notice> {
    let mut all: Vec<Coord> = shapes
        .iter()
        .flat_map(|shape| shape.coords())
        .polled()
        .copied()
        .collect();
    sort_by(&mut all, order);
    all.dedup();
    let mut clusters = clusters(&all, distance);

    let mut longest = Move::default();
    for shape in shapes {
        let n = if shape.has_z { 3 } else { 2 };
        shape.for_each_path(|path| {
            for coord in path.iter_mut().polled() {
                let index = all.partition_point(|other| other < coord);
                let target = all[clusters.find(index as u32) as usize];
                let length = distance_between(*coord, target);
                if length > longest.length {
                    longest = Move {
                        length,
                        from: *coord,
                        n,
                    };
                }
                *coord = target;
            }
        });
    }
    (longest.length > distance).then(|| moved_too_far_notice(&longest, distance, source))
}

/// Returns a union-find of the points, in which points are joined if they are closer than
/// `distance`.
pub(super) fn clusters(points: &[Coord], distance: f64) -> UnionFind {
    // Each box extends by the whole distance in the positive direction of each axis, so the boxes
    // of two close points touch.
    let box_scale = BoxScale::sampling(3, points.len(), |place| &points[place]);
    let entry = |(place, point): (u32, &Coord)| {
        let lo = box_scale.lanes(point, 0);
        let hi = box_scale.lanes(&point.map(|x| x + distance), 0);
        Entry::new(place, Bounds { lo, hi })
    };
    let tree = Bvh::new((0..).zip(points).polled().map(entry).collect());

    let mut sets = UnionFind::new(points.len());
    let skips_no_pair = |_, _| false;
    tree.join(&tree, skips_no_pair, |x, y| {
        if distance_between(points[x.item as usize], points[y.item as usize]) < distance {
            sets.join(x.item, y.item);
        }
    });
    sets
}

/// Returns the notice that snapping moved a vertex further than `distance`.
fn moved_too_far_notice(longest: &Move, distance: f64, source: &str) -> Notice {
    Notice {
        warning: false,
        message: format!(
            "snap moved a vertex of \"{}\" by {}, which is more than {distance}",
            excerpt(source),
            longest.length
        ),
        detail: format!(
            "It was at {}, in a chain of close vertices. complex_clean welds without chains.",
            format_point(&longest.from[..longest.n])
        ),
    }
}

fn distance_between(p: Coord, q: Coord) -> f64 {
    (p[0] - q[0]).hypot(p[1] - q[1]).hypot(p[2] - q[2])
}
