//! Makes a layer ready to lend its outside to an overlay, with no more work than the other layer
//! calls for.
//!
//! The outside counts as a cell only for a proper complex, so a layer whose cells overlap must
//! first be arranged. That can cost far more than the overlay. If a's outside is not wanted, only
//! what happens on a matters, and two things save most of the work: b's cells that are far from a
//! are left out, and a thin a is cut by b without arranging b at all: by one colour of b after
//! another, so that those are never cut by each other.

use polytope_kernel::exact::Sign;
use polytope_kernel::index::{BoxScale, Bvh, Entry};
use polytope_kernel::limits::{Polled, poll};
use polytope_kernel::lists::Lists;

use super::arrange::{colour, colour_apart};
use super::{Arrangement, OUTSIDE, Overlay, Solver, TopologyError, arrange, intersect};
use crate::complex::{Complex, Derived, Embedding};

/// What the parents on one side of an overlay stand for.
pub struct Holders {
    /// For each parent, the open cells of the layer that hold it, ascending.
    pub cells: Lists<u32>,
    /// Of each parent.
    pub dims: Vec<u8>,
}

impl Holders {
    pub fn of(arranged: Arrangement) -> Self {
        let dims = (0..arranged.complex.len())
            .map(|cell| arranged.complex.dim(cell) as u8)
            .collect();
        Self {
            cells: arranged.origins,
            dims,
        }
    }
}

/// The closure of b's top cells whose boxes touch one of a's. `None` if that leaves out too few to
/// pay.
pub fn near(a: &Complex, b: &Complex) -> Option<Derived> {
    let box_scale = BoxScale::of(&[a.points(), b.points()]);
    let a = Embedding::with_box_scale(a, box_scale);
    let b = Embedding::with_box_scale(b, box_scale);
    let entries = a
        .tops()
        .into_iter()
        .polled()
        .map(|top| Entry::new(top, a.bounds(top)));
    let tree = a.tree(entries.collect(), |top| top);
    let mut tops = b.tops();
    let count = tops.len();
    tops.retain(|&top| tree.any(&b.bounds(top), |_| true));
    (tops.len() < count - count / 8).then(|| b.select(tops))
}

/// The arrangement of a part of a complex, in terms of the whole.
pub fn arrange_part(part: Derived) -> Result<Arrangement, TopologyError> {
    let whole = |cell: u32| part.origins.get(cell as usize).copied().unwrap_or(OUTSIDE);
    let arranged = arrange(&part.complex);
    let Some(arranged) = arranged.map_err(|failure| TopologyError {
        parents: failure.parents.map(whole),
        ..failure
    })?
    else {
        return Ok(part.into());
    };
    let mut origins = Lists::default();
    for cells in arranged.origins.iter() {
        origins.push(cells.iter().copied().map(whole));
    }
    Ok(Arrangement {
        complex: arranged.complex,
        origins,
    })
}

/// Whether [`cut_in_turn`] serves and pays: a is thin and small, like tracks, and b is solids.
pub fn is_thin_among_solids(a: &Complex, b: &Complex) -> bool {
    let n = a.n();
    n > 2
        && a.cells(n).is_empty()
        && a.len() / 8 < b.len()
        && b.tops().first().is_some_and(|&top| top >= b.first(n))
}

/// Cuts a by one proper class of b's top cells after another. That gives the cells that b's
/// arrangement would give, and never intersects two cells of b. `part` is b, or all of it that is
/// near a. `None` if it is proper as it is.
pub fn cut_in_turn(
    [a, b]: [&Complex; 2],
    part: &Derived,
    solver: Solver,
) -> Result<Option<(Overlay, Holders)>, TopologyError> {
    let Some(classes) = proper_classes(&Embedding::new(&part.complex), a.len()) else {
        return Ok(None);
    };
    let mut cut = Cut {
        pieces: a.clone().into(),
        holders: Lists::group(a.len() as usize, std::iter::empty()),
    };
    for class in classes.iter() {
        cut = cut.by(
            &part.then(part.complex.select(class.iter().copied())),
            solver,
        )?;
    }
    let signs = cut.signs([a, b].map(Embedding::new));
    let Cut {
        pieces: Derived {
            mut complex,
            origins,
        },
        holders,
    } = cut;
    complex.reorient(&signs);
    let in_b = |piece: u32| {
        if holders.get(piece).is_empty() {
            OUTSIDE
        } else {
            piece
        }
    };
    let parents = origins
        .iter()
        .zip(0..)
        .map(|(&origin, piece)| [origin, in_b(piece)])
        .collect();
    // All that is asked of these dimensions is whether they are the full one.
    let dims = holders
        .iter()
        .map(|cells| cells.first().map_or(0, |&least| b.dim(least) as u8))
        .collect();
    Ok(Some((
        Overlay { complex, parents },
        Holders {
            cells: holders,
            dims,
        },
    )))
}

/// Cells whose boxes are apart cannot conflict, and boxes are quick to compare. But that makes more
/// classes than are needed, and each class costs a pass over a's cells, so for a large a the true
/// conflicts are found.
fn proper_classes(b: &Embedding, cells_of_a: u32) -> Option<Lists<u32>> {
    let tree = Bvh::new(
        b.tops()
            .into_iter()
            .map(|top| Entry::new(top, b.bounds(top)))
            .collect(),
    );
    let mut pairs = Vec::new();
    tree.join(
        &tree,
        |_, _| false,
        |x, y| pairs.push((x.item.max(y.item), x.item.min(y.item))),
    );
    let by_boxes = colour_apart(b, &pairs)?;
    let passes_that_pay =
        if b.n() > 3 { 256 } else { 16 } * b.len() as usize / cells_of_a.max(1) as usize;
    if by_boxes.len() <= passes_that_pay {
        Some(by_boxes)
    } else {
        colour(b)
    }
}

/// The pieces of a so far, and the cells of b that hold each.
struct Cut {
    pieces: Derived,
    holders: Lists<u32>,
}

impl Cut {
    fn by(&self, class: &Derived, solver: Solver) -> Result<Self, TopologyError> {
        let in_a = |x: u32| self.pieces.origins[x as usize];
        let in_b = |y: u32| class.origins.get(y as usize).copied();
        let traced = |failure: TopologyError| {
            let [x, y] = failure.parents;
            TopologyError {
                parents: [in_a(x), in_b(y).unwrap_or(OUTSIDE)],
                ..failure
            }
        };
        let Overlay { complex, parents } =
            intersect(&self.pieces.complex, &class.complex, [false, true], solver)
                .map_err(traced)?;
        let mut holders = Lists::default();
        let mut all = Vec::new();
        for &[x, y] in &parents {
            poll();
            all.extend(self.holders.get(x).iter().copied().chain(in_b(y)));
            all.sort_unstable();
            all.dedup();
            holders.push(all.drain(..));
        }
        Ok(Self {
            pieces: Derived {
                complex,
                origins: parents.iter().map(|pair| in_a(pair[0])).collect(),
            },
            holders,
        })
    }

    /// The signs that orient each piece as one overlay would: like its cell of a, times the first
    /// solid that holds it.
    fn signs(&self, [a, b]: [Embedding; 2]) -> Vec<Sign> {
        let pieces = Embedding::new(&self.pieces.complex);
        let sign = |(&origin, piece): (&u32, u32)| {
            poll();
            if piece < pieces.first(1) || pieces.dim(piece) < a.dim(origin) {
                return 1;
            }
            let solid = self
                .holders
                .get(piece)
                .first()
                .filter(|&&least| least >= b.first(b.n()));
            pieces.orientation(piece)
                * a.orientation(origin)
                * solid.map_or(1, |&solid| b.orientation(solid))
        };
        self.pieces.origins.iter().zip(0..).map(sign).collect()
    }
}
