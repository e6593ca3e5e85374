//! The general overlay of two features, which gets only a *window* of a large feature.
//!
//! A window is the closure of the elements (see `elements`) near the other feature's bounding box.
//! It has every cell that the other feature can intersect, and every cell that such a cell bounds,
//! so the overlay finds the same intersection. The full cell keeps only its facets that are in the
//! window, so its boundary is open. A face with many edges keeps only those near the box, and
//! shortcuts for the others (see `outline`).
//!
//! The overlay decides whether a point is in the full cell by casting a ray up the last axis. It
//! does so only for points of the other feature, and for vertices of the elements near that
//! feature. So the window also includes the elements in the column above those points.
//!
//! ```text
//!        ____#####____
//!       /    :   :    \      # is the window of the large polygon for the small square:
//!      /     :___:     |       the edges near the square, and the edges above it.
//!      \_____#|#|#_____/
//!             |_|
//! ```

use std::borrow::Cow;

use polytope_cells::complex::{Complex, Derived, Embedding, Incidence};
use polytope_cells::overlay::{Overlay, Solver, intersect_embedded, intersects};
use polytope_kernel::exact::Sign;
use polytope_kernel::index::{BoxScale, NONE};
use polytope_kernel::limits::{Polled, poll};

use super::outline::Outline;
use super::{BoxCorners, EngineResult, Prepared};
use crate::features::LineDirection;

/// A feature with fewer cells than this is its own window.
const MIN_CELLS_FOR_WINDOW: usize = 64;

/// The part of a feature that the general overlay needs to intersect it with anything in a given
/// box.
pub(super) struct Window<'a> {
    feature: &'a Prepared,
    pub complex: Cow<'a, Complex>,
    /// The number that each cell has in the feature's complex. The list is empty if the window is
    /// the whole feature, or if the feature is a region. A shortcut has `NONE`.
    origins: Vec<u32>,
    /// The orientation of the full cell, if the window has a full cell with an open boundary.
    orientation: Option<Sign>,
    /// Each face that has a shortened outline, with its orientation.
    shortened: Vec<(u32, Sign)>,
}

impl<'a> Window<'a> {
    /// Returns the window that is the whole feature.
    pub fn whole(feature: &'a Prepared) -> Self {
        Self {
            feature,
            complex: Cow::Borrowed(&feature.cells().complex),
            origins: Vec::new(),
            orientation: None,
            shortened: Vec::new(),
        }
    }

    /// Returns the window of `feature` for the box `corners`, or `None` if the feature has nothing
    /// in that box.
    pub fn on(feature: &'a Prepared, corners: &BoxCorners) -> Option<Self> {
        if feature.size() < MIN_CELLS_FOR_WINDOW {
            return Some(Self::whole(feature));
        }
        let mut elements = feature.near(corners);
        let column = feature
            .has_solid()
            .then(|| feature.column_over(corners, &elements));
        if let Some(column) = &column {
            elements = feature.near(column);
        }
        if elements.is_empty() {
            return None;
        }
        // The closure of an element adds two or three other cells, so this window would not be much
        // smaller than the feature.
        if 5 * elements.len() > feature.size() {
            return Some(Self::whole(feature));
        }
        if let Some(region) = feature.region() {
            return Some(Self {
                feature,
                complex: Cow::Owned(region.part(&elements)),
                origins: Vec::new(),
                orientation: Some(1),
                shortened: Vec::new(),
            });
        }
        let mut window = Self::of_elements(feature, &elements, column.as_ref().unwrap_or(corners));
        if feature.has_solid() {
            window.add_full_cell();
        }
        (!window.complex.is_empty()).then_some(window)
    }

    /// Returns the closure of some elements, in which large faces are right only in the box
    /// `corners`.
    fn of_elements(feature: &'a Prepared, elements: &[u32], corners: &BoxCorners) -> Self {
        let whole = &feature.cells().complex;
        let mut cells = Vec::with_capacity(elements.len());
        let mut large = Vec::new();
        for &element in elements.iter().polled() {
            let Some(outline) = feature.outline_for_window(element) else {
                cells.push(element);
                continue;
            };
            let near = outline.near(whole, corners);
            if near.edges.len() + near.shortcuts.len() > 2 {
                cells.extend(near.edges.iter().map(|edge| edge.cell()));
                cells.extend(near.shortcuts.iter().map(|[start, _]| start));
                large.push((element, near, outline.orientation));
            }
        }
        let Derived {
            complex: selected,
            origins,
        } = whole.select(cells);
        if large.is_empty() {
            return Self {
                complex: Cow::Owned(selected),
                origins,
                ..Self::whole(feature)
            };
        }

        // The shortcuts go between the edges and the faces. No face is in a boundary yet.
        let first_face = selected.first(2);
        let number = |origin: u32| origins.partition_point(|&own| own < origin) as u32;
        let mut edges = Vec::from_iter(selected.cells(1).map(|edge| selected.ends(edge)));
        edges.extend(
            large
                .iter()
                .flat_map(|(_, near, _)| &near.shortcuts)
                .map(|ends| ends.map(number)),
        );
        let mut complex = Complex::of_edges(selected.points().clone(), edges);
        let mut all_origins = origins[..first_face as usize].to_vec();
        all_origins.resize(complex.len() as usize, NONE);
        let mut shortcuts = first_face..complex.len();
        for face in selected.cells(2).polled() {
            complex.push(2, selected.boundary(face).iter().copied());
            all_origins.push(origins[face as usize]);
        }
        let mut shortened = Vec::new();
        for (face, near, orientation) in &large {
            let kept = near.edges.iter().map(|edge| edge.on(number(edge.cell())));
            let own = shortcuts.by_ref().take(near.shortcuts.len());
            let boundary = kept.chain(own.map(|shortcut| Incidence::new(shortcut, 1)));
            shortened.push((complex.push(2, boundary), *orientation));
            all_origins.push(*face);
        }
        Self {
            complex: Cow::Owned(complex),
            origins: all_origins,
            shortened,
            ..Self::whole(feature)
        }
    }

    /// Adds the full cell, with those of its facets that the window has. If it has none, no point
    /// of the box is in the full cell.
    fn add_full_cell(&mut self) {
        let incidences = self.feature.solid_incidences();
        let facet =
            |(cell, &origin): (u32, &u32)| Some((*incidences.get(origin as usize)?)?.on(cell));
        let facets: Vec<Incidence> = (0..)
            .zip(&self.origins)
            .polled()
            .filter_map(facet)
            .collect();
        if !facets.is_empty() {
            self.complex.to_mut().push(self.feature.n(), facets);
            self.origins.push(incidences.len() as u32 - 1);
            self.orientation = Some(self.feature.element_bvh().orientation);
        }
    }

    /// Returns the number that a cell of the window has in the feature's complex.
    fn origin(&self, cell: u32) -> u32 {
        self.origins.get(cell as usize).copied().unwrap_or(cell)
    }

    /// Returns the input direction of a cell of the window, if the cell is an edge of an input
    /// line.
    pub fn line_direction(&self, cell: u32) -> Option<LineDirection> {
        match self.feature.region() {
            Some(_) => None,
            None => self.feature.cells().line_direction(self.origin(cell)),
        }
    }

    /// Whether a cell of the window lies on the feature's border (its boundary in the OGC sense).
    pub fn is_on_border(&self, cell: u32) -> bool {
        match self.feature.region() {
            Some(_) => cell < self.complex.first(2),
            None => self.feature.is_on_border(self.origin(cell)),
        }
    }

    /// Returns the least dimension among the feature's top cells whose closure contains a cell of
    /// the window.
    pub fn local_dim(&self, cell: u32) -> usize {
        self.feature.local_dim(self.origin(cell))
    }

    /// Returns the window as input for the overlay, with an open full cell marked as such.
    pub fn embedding(&self, box_scale: BoxScale) -> Embedding<'_> {
        let space = Embedding::with_box_scale(&self.complex, box_scale);
        for &(face, orientation) in &self.shortened {
            space.set_orientation(face, orientation);
        }
        match self.orientation {
            Some(orientation) => space.with_partial_boundary(orientation),
            None => space,
        }
    }
}

/// Runs the general overlay on two windows. If `outside` is set, the outside of the second window
/// counts as a cell, and the first window must be a whole feature.
pub(super) fn overlay(windows: [&Window; 2], outside: bool) -> EngineResult<Overlay> {
    let box_scale = BoxScale::of(&windows.map(|window| window.complex.points()));
    let [a, b] = windows.map(|window| window.embedding(box_scale));
    intersect_embedded([&a, &b], [false, outside], Solver::Auto)
}

/// Whether two windows intersect. This runs only the first stage of the general overlay.
pub(super) fn have_common_point(windows: [&Window; 2]) -> bool {
    let box_scale = BoxScale::of(&windows.map(|window| window.complex.points()));
    let [a, b] = windows.map(|window| window.embedding(box_scale));
    intersects([&a, &b])
}

impl Prepared {
    /// Returns the bounding box of `corners` and `elements`, extended along the last axis to the
    /// top of this feature.
    fn column_over(&self, corners: &BoxCorners, elements: &[u32]) -> BoxCorners {
        let [mut lo, mut hi] = corners.clone();
        let mut include = |coords: &[f64]| {
            poll();
            for (axis, &x) in coords.iter().enumerate() {
                lo[axis] = lo[axis].min(x);
                hi[axis] = hi[axis].max(x);
            }
        };
        if let Some(region) = self.region() {
            for &edge in elements {
                include(region.point(edge).coords);
                include(region.point(edge + 1).coords);
            }
        } else {
            let complex = &self.cells().complex;
            // The overlay casts no ray from a large face itself, but only from its edges.
            let mut cells = Vec::with_capacity(elements.len());
            for &element in elements {
                match self.outline_for_window(element) {
                    Some(outline) => cells.extend(
                        outline
                            .near(complex, corners)
                            .edges
                            .iter()
                            .map(|edge| edge.cell()),
                    ),
                    None => cells.push(element),
                }
            }
            for vertex in complex.vertices_of(cells) {
                include(complex.point(vertex).coords);
            }
        }
        let up = self.n() - 1;
        hi[up] = hi[up].max(self.corners[1][up]);
        [lo, hi]
    }

    /// Returns the outline of an element that a window may shorten. A slit in the full cell is left
    /// whole, since the overlay may cast a ray from any of its vertices.
    #[inline]
    fn outline_for_window(&self, element: u32) -> Option<&Outline> {
        let is_slit =
            || self.solid_incidences()[element as usize].is_some_and(|face| face.sigma() == 0);
        self.outline_of(element)
            .filter(|_| !(self.has_solid() && is_slit()))
    }

    /// Whether two large solids have about the same size and place, so that their windows would not
    /// pay for the indexes that find them.
    pub(super) fn is_match_for(&self, other: &Self) -> bool {
        const MIN_CELLS: usize = 4096;
        if self.n() < 3 || !self.is_solid() || !other.is_solid() {
            return false;
        }
        let [small, large] = [self.size().min(other.size()), self.size().max(other.size())];
        let ([lo, hi], [other_lo, other_hi]) = (&self.corners, &other.corners);
        let share = |axis: usize| {
            let common = hi[axis].min(other_hi[axis]) - lo[axis].max(other_lo[axis]);
            common.max(0.0) / (hi[axis] - lo[axis]).max(other_hi[axis] - other_lo[axis])
        };
        small >= MIN_CELLS.max(large / 4) && (0..self.n()).map(share).product::<f64>() > 0.125
    }

    /// Returns for each cell its incidence in the boundary of the full cell, or `None` if it is not
    /// in that boundary.
    fn solid_incidences(&self) -> &[Option<Incidence>] {
        self.caches().solid_incidences.get_or_init(|| {
            let complex = &self.cells().complex;
            let mut solid_incidences = vec![None; complex.len() as usize];
            for &face in complex.boundary(complex.len() - 1).iter().polled() {
                solid_incidences[face.cell() as usize] = Some(face);
            }
            solid_incidences
        })
    }
}
