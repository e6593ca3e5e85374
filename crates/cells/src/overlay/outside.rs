//! Shortcuts for overlays of a with b that need the outside of b, but not the outside of a: the
//! difference and the identity. The *outside* of a complex is the space that lies in none of its
//! cells.
//!
//! The outside can count as a cell only for a proper complex, so a layer whose cells overlap must
//! first be arranged, that is, overlaid with itself. That can cost far more than the overlay. But
//! if a's outside is not needed, only what happens within a matters, and two shortcuts save most of
//! the work:
//!
//! - The cells of b that are far from a are left out.
//! - If a has no full cells, b need not be arranged at all. Its top cells are divided into
//!   *classes* that are each proper, and a is cut by one class after another, so the cells of b
//!   never cut each other.

use polytope_kernel::exact::Sign;
use polytope_kernel::index::{BoxScale, Bvh, Entry};
use polytope_kernel::limits::{Polled, poll};
use polytope_kernel::lists::Lists;

use super::arrange::{colour_greedily, conflict_free_classes};
use super::{Arrangement, OUTSIDE, Overlay, Solver, TopologyError, arrange, intersect};
use crate::complex::{Complex, Derived, Embedding};

/// A map from the parents that an overlay has in one operand back to the cells of the layer. It is
/// needed where the layer itself was not overlaid, but its arrangement or its classes were.
pub struct ParentOrigins {
    /// The open cells of the layer that contain each parent, in ascending order.
    pub cells: Lists<u32>,
    /// The dimension of each parent.
    pub dims: Vec<u8>,
}

impl ParentOrigins {
    /// Returns the map for an overlay whose parents are the cells of this arrangement.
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

/// Returns the closure of those top cells of b whose bounding boxes touch the box of a top cell of
/// a. Returns `None` if that leaves out too few cells to be worth it.
pub fn select_near(a: &Complex, b: &Complex) -> Option<Derived> {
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

/// Returns the arrangement of a part of a complex. Its origins, and the parents in an error, are
/// cells of the whole complex.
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

/// Returns whether [`cut_by_classes`] applies and is worth it. That is so in three or more
/// dimensions if a has no full cells and is not much larger than b, and all top cells of b are
/// full: for example, tracks among solids.
pub fn should_cut_by_classes(a: &Complex, b: &Complex) -> bool {
    let n = a.n();
    n > 2
        && a.cells(n).is_empty()
        && a.len() / 8 < b.len()
        && b.tops().first().is_some_and(|&top| top >= b.first(n))
}

/// Overlays a with b and its outside, by cutting a with one proper class of b's top cells after
/// another. That gives the same cells as an overlay with b's arrangement, but never intersects two
/// cells of b.
///
/// `part` is b, or all of b that is near a. Returns `None` if `part` is proper already.
pub fn cut_by_classes(
    [a, b]: [&Complex; 2],
    part: &Derived,
    solver: Solver,
) -> Result<Option<(Overlay, ParentOrigins)>, TopologyError> {
    let Some(classes) = proper_classes(&Embedding::new(&part.complex), a.len()) else {
        return Ok(None);
    };
    let mut cut = PartlyCut {
        pieces: a.clone().into(),
        containing: Lists::group(a.len() as usize, std::iter::empty()),
    };
    for class in classes.iter() {
        cut = cut.cut_by(
            &part.then(part.complex.select(class.iter().copied())),
            solver,
        )?;
    }
    let signs = cut.signs([a, b].map(Embedding::new));
    let PartlyCut {
        pieces: Derived {
            mut complex,
            origins,
        },
        containing,
    } = cut;
    complex.reorient(&signs);
    let in_b = |piece: u32| {
        if containing.get(piece).is_empty() {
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
    // The caller only needs to know whether each of these dimensions is the full one.
    let dims = containing
        .iter()
        .map(|cells| cells.first().map_or(0, |&least| b.dim(least) as u8))
        .collect();
    Ok(Some((
        Overlay { complex, parents },
        ParentOrigins {
            cells: containing,
            dims,
        },
    )))
}

/// Divides the top cells of b into classes that are each proper. Returns `None` if b is found to be
/// proper as a whole.
///
/// Cells whose bounding boxes are disjoint cannot meet, and boxes are fast to compare. But
/// separating all cells whose boxes touch makes more classes than are needed, and each class costs
/// a pass over a's cells. So if a is large, the cells that really intersect are found instead.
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
    let by_boxes = colour_greedily(b, &pairs)?;
    let affordable_passes =
        if b.n() > 3 { 256 } else { 16 } * b.len() as usize / cells_of_a.max(1) as usize;
    if by_boxes.len() <= affordable_passes {
        Some(by_boxes)
    } else {
        conflict_free_classes(b)
    }
}

/// The complex a, cut by the classes of b that have been processed so far.
struct PartlyCut {
    /// The pieces, each with the cell of a that it comes from.
    pieces: Derived,
    /// The cells of b that contain each piece, in ascending order.
    containing: Lists<u32>,
}

impl PartlyCut {
    /// Cuts the pieces by one more class of b's cells.
    fn cut_by(&self, class: &Derived, solver: Solver) -> Result<Self, TopologyError> {
        let in_a = |x: u32| self.pieces.origins[x as usize];
        let in_b = |y: u32| class.origins.get(y as usize).copied();
        let in_input_cells = |failure: TopologyError| {
            let [x, y] = failure.parents;
            TopologyError {
                parents: [in_a(x), in_b(y).unwrap_or(OUTSIDE)],
                ..failure
            }
        };
        let Overlay { complex, parents } =
            intersect(&self.pieces.complex, &class.complex, [false, true], solver)
                .map_err(in_input_cells)?;
        let mut containing = Lists::default();
        let mut all = Vec::new();
        for &[x, y] in &parents {
            poll();
            all.extend(self.containing.get(x).iter().copied().chain(in_b(y)));
            all.sort_unstable();
            all.dedup();
            containing.push(all.drain(..));
        }
        Ok(Self {
            pieces: Derived {
                complex,
                origins: parents.iter().map(|pair| in_a(pair[0])).collect(),
            },
            containing,
        })
    }

    /// Returns the signs that orient each piece as a single overlay would: by the orientation of
    /// its cell of a, times that of the first full cell of b that contains it.
    fn signs(&self, [a, b]: [Embedding; 2]) -> Vec<Sign> {
        let pieces = Embedding::new(&self.pieces.complex);
        let sign = |(&origin, piece): (&u32, u32)| {
            poll();
            if piece < pieces.first(1) || pieces.dim(piece) < a.dim(origin) {
                return 1;
            }
            let solid = self
                .containing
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
