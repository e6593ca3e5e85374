//! The cells of a feature as a proper complex, and which of those are its border.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashSet};
use smallvec::SmallVec;

use super::{Cells, unite};
use crate::complex::{Complex, Derived, Draft, Welder, simplify};
use crate::exact::{Point, hash_key};
use crate::limits::{Polled, poll};
use crate::overlay::{Arrangement, Inconsistency, OUTSIDE, Solver, arrange, components, intersect};

/// What a cell is to its feature.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// Interior, and within one of the top cells that the feature was given as.
    Inner,
    /// Interior, but between such cells: a joint of a line, the common edge of two faces.
    Seam,
    Border,
}

/// How the input ran along an edge of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Trail {
    /// The number of the first segment that holds the edge. They ascend along a line.
    pub segment: u32,
    /// Whether that segment runs in the order of [`Point::order`].
    pub ascending: bool,
    /// Whether an odd number of segments hold the edge.
    odd: bool,
}

/// Tells the vertices of the input from those that crossings add. A false yes only keeps a needless vertex.
fn input_vertices(cells: &Complex) -> impl Fn(Point) -> bool + use<> {
    let hash = |point: Point| {
        FxBuildHasher.hash_one(
            point
                .coords
                .iter()
                .map(|&x| hash_key(x))
                .collect::<SmallVec<[u64; 4]>>(),
        )
    };
    let known: FxHashSet<u64> = cells
        .cells(0)
        .polled()
        .map(|vertex| hash(cells.point(vertex)))
        .collect();
    move |point| known.contains(&hash(point))
}

/// For a complex in which no two cells meet.
pub fn proper(complex: Complex, tops: &[u32]) -> Cells {
    let mut trails = Vec::new();
    for &edge in tops.iter().filter(|top| complex.cells(1).contains(top)) {
        trails.resize(complex.cells(1).len(), None);
        trails[(edge - complex.first(1)) as usize] = Some(Trail::of(&complex, edge));
    }
    Cells { complex, trails }
}

/// The top cells of `cells`, which are flat and sound, cut where they meet. Every cell of theirs is still there. With it
/// come the cells that lie within such a top cell.
fn arranged(cells: Complex) -> Result<(Cells, Vec<u32>), Inconsistency> {
    let tops = cells.tops();
    let arranged = if tops.len() > 1 {
        arrange(&cells)?
    } else {
        None
    };
    let Some(Arrangement { complex, origins }) = arranged else {
        return Ok((proper(cells, &tops), tops));
    };
    let holders = |cell: u32| {
        origins
            .get(cell)
            .iter()
            .copied()
            .filter(|origin| tops.binary_search(origin).is_ok())
    };
    let trail = |edge: u32| {
        let mut segments = holders(edge).filter(|&top| cells.dim(top) == 1);
        segments.next().map(|first| Trail {
            odd: segments.count() % 2 == 0,
            ..Trail::of(&cells, first)
        })
    };
    let trails = complex.cells(1).polled().map(trail).collect();
    let inner = (0..complex.len())
        .filter(|&cell| holders(cell).next().is_some())
        .collect();
    Ok((Cells { complex, trails }, inner))
}

/// The union of the same, without the cells inside it. The vertices on its outline stay.
pub fn united(cells: Complex) -> Result<Cells, Inconsistency> {
    let tops = cells.tops();
    let (low, high) = tops.split_at(tops.partition_point(|&top| top < cells.first(2)));
    let has_slits = || {
        (0..cells.len())
            .flat_map(|cell| cells.boundary(cell))
            .any(|face| face.sigma() == 0)
    };
    if high.is_empty() || tops.len() == 1 && !has_slits() {
        return Ok(arranged(cells)?.0);
    }
    let stays = input_vertices(&cells);
    let areas = unite(&cells, high, &stays)?;
    if low.is_empty() {
        return Ok(areas.into());
    }
    let (lines, _) = arranged(cells.select(low.iter().copied()).complex)?;
    let both = intersect(&areas, &lines.complex, [true; 2], Solver::Auto)?;
    let Derived { complex, origins } = simplify(&both.complex, &stays);
    let trail = |edge: u32| match both.parents[origins[edge as usize] as usize] {
        [OUTSIDE, edge] => lines.trail(edge),
        _ => None,
    };
    Ok(Cells {
        trails: complex.cells(1).map(trail).collect(),
        complex,
    })
}

/// For each cell, whether it is in the closure of the facets at which an odd number of top cells end. That is the outline
/// of an area or a solid, and the OGC's rule for lines, by which an edge that is run twice ends twice. A slit is no
/// border, and a line that runs into an area of its own feature does not end there.
pub fn border(cells: &Cells) -> Vec<bool> {
    let complex = &cells.complex;
    let count = complex.len() as usize;
    let (mut odd, mut bounds_any, mut bounds_a_face) =
        (vec![false; count], vec![false; count], vec![false; count]);
    for cell in (complex.first(1)..complex.len()).rev() {
        poll();
        let is_top = !bounds_any[cell as usize];
        let counts = is_top && cells.trail(cell).is_none_or(|trail| trail.odd);
        for face in complex.boundary(cell) {
            bounds_any[face.cell() as usize] = true;
            bounds_a_face[face.cell() as usize] |= !is_top || face.sigma() == 0;
            odd[face.cell() as usize] ^= counts && face.sigma() != 0;
        }
    }
    let mut on_border = vec![false; count];
    for cell in complex.closure(
        (0..complex.len()).filter(|&cell| odd[cell as usize] && !bounds_a_face[cell as usize]),
    ) {
        on_border[cell as usize] = true;
    }
    on_border
}

/// For each cell, the least dimension among the top cells that have it in their closure.
pub fn local_dims(complex: &Complex) -> Vec<u8> {
    let mut dims = vec![u8::MAX; complex.len() as usize];
    for cell in (0..complex.len()).rev() {
        poll();
        if dims[cell as usize] == u8::MAX {
            dims[cell as usize] = complex.dim(cell) as u8;
        }
        for face in complex.boundary(cell) {
            dims[face.cell() as usize] = dims[face.cell() as usize].min(dims[cell as usize]);
        }
    }
    dims
}

/// A feature that keeps all the cells that it was given as, for the functions that speak of those.
#[derive(Clone, Debug)]
pub struct Body {
    pub complex: Complex,
    pub parts: Vec<Part>,
}

impl Body {
    /// The top cells of `cells`, which are flat and sound, cut where they meet.
    pub fn arranged(cells: Complex) -> Result<Self, Inconsistency> {
        let (cells, inner) = arranged(cells)?;
        let on_border = border(&cells);
        let mut parts: Vec<Part> = on_border
            .iter()
            .map(|&own| if own { Part::Border } else { Part::Seam })
            .collect();
        for cell in inner.into_iter().filter(|&cell| !on_border[cell as usize]) {
            parts[cell as usize] = Part::Inner;
        }
        Ok(Self {
            complex: cells.complex,
            parts,
        })
    }

    /// The same with each cell in one piece.
    #[must_use]
    pub fn connected(self) -> Self {
        let Some(Derived { complex, origins }) = components(&self.complex) else {
            return self;
        };
        Self {
            complex,
            parts: origins
                .iter()
                .map(|&origin| self.parts[origin as usize])
                .collect(),
        }
    }
}

impl Trail {
    fn of(complex: &Complex, segment: u32) -> Self {
        Self::along(complex, segment, segment)
    }

    /// For an edge that runs as its segment does.
    pub(super) fn along(complex: &Complex, edge: u32, segment: u32) -> Self {
        let [start, end] = complex.ends(edge);
        Self {
            segment,
            ascending: complex.point(start).order(complex.point(end)).is_lt(),
            odd: true,
        }
    }
}

/// Several complexes side by side in one, sharing no cell, so that one overlay serves for all their pairs. The cells of
/// each keep their order, so what an overlay gives for two of them does not depend on the others.
pub struct Batch {
    pub complex: Complex,
    /// For each cell, the place of its complex in the list and its number there.
    pub origins: Vec<(u32, u32)>,
}

impl Batch {
    /// Not side by side: they share the boundary cells that are equal.
    pub fn welded(n: usize, complexes: &[Complex]) -> Complex {
        let mut welder = Welder::new(n);
        for complex in complexes {
            let tops = complex.tops();
            welder.append(complex, |cell| tops.binary_search(&cell).is_err());
        }
        welder.into_draft().finish().complex
    }

    pub fn of<'a>(n: usize, complexes: impl Iterator<Item = &'a Complex>) -> Self {
        let (mut draft, mut all) = (Draft::new(n), Vec::new());
        for (complex, place) in complexes.zip(0..) {
            draft.append(complex);
            all.extend((0..complex.len()).map(|cell| (place, cell)));
        }
        let Derived { complex, origins } = draft.finish();
        Self {
            complex,
            origins: origins.iter().map(|&origin| all[origin as usize]).collect(),
        }
    }
}
