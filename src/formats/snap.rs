//! Welds vertices that are close together. The user asks for this tolerance; it decides nothing afterwards.

use super::shape::{Coord, Shape};
use crate::index::{Bounds, Entry, Lens, Tree};
use crate::limits::{order, poll, sort_by};
use crate::lists::Sets;

/// Vertices closer than `distance`, and chains of such, all move to the lexicographically least of them.
pub fn snap(shapes: &mut [&mut Shape], distance: f64) {
    let mut all: Vec<Coord> = shapes.iter().flat_map(|shape| shape.coords()).inspect(|_| poll()).copied().collect();
    sort_by(&mut all, order);
    all.dedup();
    let lens = Lens::sampling(3, all.len(), |place| &all[place]);
    let around = |coord: &Coord| Bounds { lo: lens.lanes(coord, 0), hi: lens.lanes(&coord.map(|x| x + distance), 0) };
    let tree =
        Tree::new((0..).zip(&all).inspect(|_| poll()).map(|(place, coord)| Entry::new(place, around(coord))).collect());
    let mut sets = Sets::new(all.len());
    tree.join(
        &tree,
        |_, _| false,
        |x, y| {
            let (p, q) = (all[x.item as usize], all[y.item as usize]);
            if (p[0] - q[0]).hypot(p[1] - q[1]).hypot(p[2] - q[2]) < distance {
                sets.join(x.item, y.item);
            }
        },
    );
    for shape in shapes {
        shape.for_each_path(|path| {
            for coord in path.iter_mut().inspect(|_| poll()) {
                *coord = all[sets.find(all.partition_point(|other| other < coord) as u32) as usize];
            }
        });
    }
}
