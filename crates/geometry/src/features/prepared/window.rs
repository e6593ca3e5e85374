//! The overlay of two features by the general engine, which gets only a *window* of a large one.
//!
//! A window is the closure of the elements near the other feature's box. It has every cell that the
//! other can meet, with all the cells that this bounds, so the engine finds the same common cells.
//! The cell that fills the space keeps just the facets that are in the window, and is open there.
//!
//! The engine tells whether a point is in that cell by a ray up the last axis. It asks only about
//! points of the other feature, and about corners of the elements near that. So the window also
//! takes the column above those.
//!
//! ```text
//!        ____#####____
//!       /    :   :    \      # is the window of the large polygon for the small square:
//!      /     :___:     |       the edges near it, and those above.
//!      \_____#|#|#_____/
//!             |_|
//! ```

use std::borrow::Cow;

use polytope_cells::complex::{Complex, Derived, Embedding, Incidence};
use polytope_cells::overlay::{Overlay, Solver, intersect_embedded};
use polytope_kernel::exact::Sign;
use polytope_kernel::index::BoxScale;
use polytope_kernel::limits::{Polled, poll};

use super::{Corners, EngineResult, Prepared};
use crate::features::LineDirection;

/// A feature of fewer cells is taken whole.
const SMALL: usize = 64;

pub(super) struct Window<'a> {
    feature: &'a Prepared,
    pub complex: Cow<'a, Complex>,
    /// For each cell its number in the feature's cells. Empty for the whole of those, and for a
    /// region.
    origins: Vec<u32>,
    /// That of the open cell, if there is one.
    orientation: Option<Sign>,
}

impl<'a> Window<'a> {
    pub fn whole(feature: &'a Prepared) -> Self {
        Self {
            feature,
            complex: Cow::Borrowed(&feature.cells().complex),
            origins: Vec::new(),
            orientation: None,
        }
    }

    /// As much of `feature` as the engine needs for what lies in a box. `None` if it has nothing
    /// there.
    pub fn on(feature: &'a Prepared, corners: &Corners) -> Option<Self> {
        if feature.size() < SMALL {
            return Some(Self::whole(feature));
        }
        let mut elements = feature.near(corners);
        if feature.has_solid() {
            elements = feature.near(&feature.column_over(corners, &elements));
        }
        if elements.is_empty() {
            return None;
        }
        // An element brings along two or three other cells.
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
            let sigmas = feature.sigmas();
            for (cell, &origin) in (0..).zip(&origins).polled() {
                facets.extend(sigmas[origin as usize].map(|facet| facet.on(cell)));
            }
        }
        // Without a facet near or above it, nothing in the box is inside.
        let mut orientation = None;
        if !facets.is_empty() {
            complex.push(whole.n(), facets);
            origins.push(whole.len() - 1);
            orientation = Some(feature.elements().orientation);
        }
        Some(Self {
            feature,
            complex: Cow::Owned(complex),
            origins,
            orientation,
        })
    }

    fn origin(&self, cell: u32) -> u32 {
        self.origins.get(cell as usize).copied().unwrap_or(cell)
    }

    pub fn line_direction(&self, cell: u32) -> Option<LineDirection> {
        match self.feature.region() {
            Some(_) => None,
            None => self.feature.cells().line_direction(self.origin(cell)),
        }
    }

    pub fn is_on_border(&self, cell: u32) -> bool {
        match self.feature.region() {
            Some(_) => cell < self.complex.first(2),
            None => self.feature.is_on_border(self.origin(cell)),
        }
    }

    pub fn local_dim(&self, cell: u32) -> usize {
        self.feature.local_dim(self.origin(cell))
    }

    pub fn embedding(&self, box_scale: BoxScale) -> Embedding<'_> {
        let space = Embedding::with_box_scale(&self.complex, box_scale);
        match self.orientation {
            Some(orientation) => space.opened(orientation),
            None => space,
        }
    }
}

/// With `outside`, that of the second counts as a cell. The first must then be whole.
pub(super) fn overlay(windows: [&Window; 2], outside: bool) -> EngineResult<Overlay> {
    let box_scale = BoxScale::of(&windows.map(|window| window.complex.points()));
    let [a, b] = windows.map(|window| window.embedding(box_scale));
    intersect_embedded([&a, &b], [false, outside], Solver::Auto)
}

impl Prepared {
    /// The box around `corners` and some elements, drawn out along the last axis to the top of this
    /// feature.
    fn column_over(&self, corners: &Corners, elements: &[u32]) -> Corners {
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

    /// For each cell, how the one that fills the space lists it, if it does.
    fn sigmas(&self) -> &[Option<Incidence>] {
        self.aids().sigmas.get_or_init(|| {
            let complex = &self.cells().complex;
            let mut sigmas = vec![None; complex.len() as usize];
            for &face in complex.boundary(complex.len() - 1).iter().polled() {
                sigmas[face.cell() as usize] = Some(face);
            }
            sigmas
        })
    }
}
