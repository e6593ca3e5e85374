//! The general overlay of two features, which gets only a *window* of a large feature.
//!
//! A window is the closure of the elements (see `elements`) near the other feature's bounding box.
//! It has every cell that the other feature can intersect, and every cell that such a cell bounds,
//! so the overlay finds the same intersection. The full cell keeps only its facets that are in the
//! window, so its boundary is open.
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
use polytope_kernel::index::BoxScale;
use polytope_kernel::limits::{Polled, poll};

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
    /// the whole feature, or if the feature is a region.
    origins: Vec<u32>,
    /// The orientation of the full cell, if the window has a full cell with an open boundary.
    orientation: Option<Sign>,
}

impl<'a> Window<'a> {
    /// Returns the window that is the whole feature.
    pub fn whole(feature: &'a Prepared) -> Self {
        Self {
            feature,
            complex: Cow::Borrowed(&feature.cells().complex),
            origins: Vec::new(),
            orientation: None,
        }
    }

    /// Returns the window of `feature` for the box `corners`, or `None` if the feature has nothing
    /// in that box.
    pub fn on(feature: &'a Prepared, corners: &BoxCorners) -> Option<Self> {
        if feature.size() < MIN_CELLS_FOR_WINDOW {
            return Some(Self::whole(feature));
        }
        let mut elements = feature.near(corners);
        if feature.has_solid() {
            elements = feature.near(&feature.column_over(corners, &elements));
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
            });
        }
        let whole = &feature.cells().complex;
        let Derived {
            mut complex,
            mut origins,
        } = whole.select(elements.iter().copied());
        let mut facets = Vec::new();
        if feature.has_solid() {
            let solid_incidences = feature.solid_incidences();
            for (cell, &origin) in (0..).zip(&origins).polled() {
                facets.extend(solid_incidences[origin as usize].map(|facet| facet.on(cell)));
            }
        }
        // If no facet is near the box or above it, no point of the box is in the full cell.
        let mut orientation = None;
        if !facets.is_empty() {
            complex.push(whole.n(), facets);
            origins.push(whole.len() - 1);
            orientation = Some(feature.element_bvh().orientation);
        }
        Some(Self {
            feature,
            complex: Cow::Owned(complex),
            origins,
            orientation,
        })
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
            for vertex in complex.vertices_of(elements.iter().copied()) {
                include(complex.point(vertex).coords);
            }
        }
        let up = self.n() - 1;
        hi[up] = hi[up].max(self.corners[1][up]);
        [lo, hi]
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
