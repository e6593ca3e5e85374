//! Welds vertices that are close together. The user asks for this tolerance; it decides nothing afterwards.

use crate::error::{excerpt, place};
use crate::formats::shape::{Coord, Shape};
use crate::index::{Bounds, Entry, Lens, Tree};
use crate::limits::{Polled, order, sort_by};
use crate::lists::Sets;
use crate::sound::Note;

/// Vertices closer than `distance`, and chains of such, all move to the lexicographically least of them. There is
/// a note if a chain moves one further than that.
pub fn snap(shapes: &mut [&mut Shape], distance: f64, source: &str) -> Option<Note> {
    let mut all: Vec<Coord> = shapes
        .iter()
        .flat_map(|shape| shape.coords())
        .polled()
        .copied()
        .collect();
    sort_by(&mut all, order);
    all.dedup();
    let lens = Lens::sampling(3, all.len(), |place| &all[place]);
    let around = |coord: &Coord| Bounds {
        lo: lens.lanes(coord, 0),
        hi: lens.lanes(&coord.map(|x| x + distance), 0),
    };
    let tree = Tree::new(
        (0..)
            .zip(&all)
            .polled()
            .map(|(place, coord)| Entry::new(place, around(coord)))
            .collect(),
    );
    let mut sets = Sets::new(all.len());
    tree.join(
        &tree,
        |_, _| false,
        |x, y| {
            if between(all[x.item as usize], all[y.item as usize]) < distance {
                sets.join(x.item, y.item);
            }
        },
    );
    let mut furthest = (0.0, [0.0; 3], 2);
    for shape in shapes {
        let n = 2 + usize::from(shape.has_z);
        shape.for_each_path(|path| {
            for coord in path.iter_mut().polled() {
                let target =
                    all[sets.find(all.partition_point(|other| other < coord) as u32) as usize];
                if between(*coord, target) > furthest.0 {
                    furthest = (between(*coord, target), *coord, n);
                }
                *coord = target;
            }
        });
    }
    let (moved, from, n) = furthest;
    (moved > distance).then(|| Note {
        warning: false,
        message: format!(
            "snap moved a vertex of \"{}\" by {moved}, which is more than {distance}",
            excerpt(source)
        ),
        detail: format!(
            "It was at {}, in a chain of close vertices. complex_clean welds without chains.",
            place(&from[..n])
        ),
    })
}

fn between(p: Coord, q: Coord) -> f64 {
    (p[0] - q[0]).hypot(p[1] - q[1]).hypot(p[2] - q[2])
}
