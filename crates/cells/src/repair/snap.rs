//! Welds vertices that are close together. The user asks for this tolerance; it decides nothing
//! afterwards.
//!
//! Each vertex moves onto one that is there already, so no new coordinates arise, and the order of
//! the rows does not matter. Edges are not looked at: a vertex that is close to the middle of one
//! stays where it is.

use polytope_kernel::error::{excerpt, place};
use polytope_kernel::index::{Bounds, BoxScale, Bvh, Entry};
use polytope_kernel::limits::{Polled, order, sort_by};
use polytope_kernel::lists::UnionFind;
use polytope_kernel::notice::Notice;

use crate::shape::{Coord, Shape};

/// The move of one vertex.
#[derive(Default)]
struct Move {
    length: f64,
    from: Coord,
    /// How many coordinates its shape has.
    n: usize,
}

/// Vertices closer than `distance`, and chains of such, all move to the lexicographically least of
/// them. There is a note if a chain moves one further than that.
pub fn snap(shapes: &mut [&mut Shape], distance: f64, source: &str) -> Option<Notice> {
    let mut all: Vec<Coord> = shapes
        .iter()
        .flat_map(|shape| shape.coords())
        .polled()
        .copied()
        .collect();
    sort_by(&mut all, order);
    all.dedup();
    let mut chains = chains(&all, distance);

    let mut longest = Move::default();
    for shape in shapes {
        let n = if shape.has_z { 3 } else { 2 };
        shape.for_each_path(|path| {
            for coord in path.iter_mut().polled() {
                let place = all.partition_point(|other| other < coord);
                let target = all[chains.find(place as u32) as usize];
                let length = between(*coord, target);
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
    (longest.length > distance).then(|| moved_too_far(&longest, distance, source))
}

/// The sets of points that are linked by steps shorter than `distance`.
fn chains(points: &[Coord], distance: f64) -> UnionFind {
    // The boxes reach the whole distance one way, so those of two close points touch.
    let box_scale = BoxScale::sampling(3, points.len(), |place| &points[place]);
    let entry = |(place, point): (u32, &Coord)| {
        let lo = box_scale.lanes(point, 0);
        let hi = box_scale.lanes(&point.map(|x| x + distance), 0);
        Entry::new(place, Bounds { lo, hi })
    };
    let tree = Bvh::new((0..).zip(points).polled().map(entry).collect());

    let mut sets = UnionFind::new(points.len());
    let passes_no_group = |_, _| false;
    tree.join(&tree, passes_no_group, |x, y| {
        if between(points[x.item as usize], points[y.item as usize]) < distance {
            sets.join(x.item, y.item);
        }
    });
    sets
}

fn moved_too_far(longest: &Move, distance: f64, source: &str) -> Notice {
    Notice {
        warning: false,
        message: format!(
            "snap moved a vertex of \"{}\" by {}, which is more than {distance}",
            excerpt(source),
            longest.length
        ),
        detail: format!(
            "It was at {}, in a chain of close vertices. complex_clean welds without chains.",
            place(&longest.from[..longest.n])
        ),
    }
}

fn between(p: Coord, q: Coord) -> f64 {
    (p[0] - q[0]).hypot(p[1] - q[1]).hypot(p[2] - q[2])
}
