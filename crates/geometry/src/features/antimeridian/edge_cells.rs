//! Finds the cells that lie within an edge of the map, and moves them to where the normal form has
//! them.

use polytope_cells::complex::Complex;
use polytope_cells::spacetime::shadow;
use polytope_kernel::error::Result;
use polytope_kernel::exact::Point;
use polytope_kernel::limits::Polled;

use crate::features::{Cells, Prepared, Stratum};
use crate::space::map::MapEdges;

/// An edge of the map, where both poles count as one kind.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Edge {
    Poles,
    West,
    East,
}

impl Edge {
    /// Returns for each cell whether it lies wholly within this edge.
    fn holds_cells(self, complex: &Complex) -> Vec<bool> {
        let is_at = |point: Point, axis: usize, degrees: f64| {
            point.coords[axis] == degrees && !point.is_rounded(axis)
        };
        let within = |axis, degrees| complex.cells_within(|point| is_at(point, axis, degrees));
        match self {
            Self::West => within(0, -180.0),
            Self::East => within(0, 180.0),
            Self::Poles => {
                let both = within(1, -90.0).into_iter().zip(within(1, 90.0));
                both.map(|(south, north)| south || north).collect()
            }
        }
    }
}

/// The top cells of a stratum, sorted by where they lie. A cell in a corner of the map belongs to
/// the poles.
pub(super) struct CellsByEdge {
    /// The cells that do not lie within an edge, though they may touch one.
    pub inner: Option<Stratum>,
    pub poles: Option<Stratum>,
    pub west: Option<Stratum>,
    pub east: Option<Stratum>,
}

impl CellsByEdge {
    pub fn of(stratum: &Stratum) -> Self {
        let Stratum::Cells(cells) = stratum else {
            return Self {
                inner: Some(stratum.clone()),
                poles: None,
                west: None,
                east: None,
            };
        };
        let edges = [Edge::Poles, Edge::West, Edge::East]
            .map(|edge| (edge, edge.holds_cells(&cells.complex)));
        let edge_of = |top: u32| {
            let found = edges.iter().find(|(_, holds)| holds[top as usize]);
            found.map(|&(edge, _)| edge)
        };
        let on = |edge: Option<Edge>| stratum.select_tops(|top| edge_of(top) == edge);
        Self {
            inner: on(None),
            poles: on(Some(Edge::Poles)),
            west: on(Some(Edge::West)),
            east: on(Some(Edge::East)),
        }
    }
}

impl Prepared {
    /// Returns the edges of the map that the feature reaches.
    #[inline]
    pub fn map_edges(&self) -> MapEdges {
        MapEdges::of(self.extent())
    }

    /// Returns the feature's intersection with an edge of the map, or `None` if that is empty.
    pub(super) fn on_edge(&self, edge: Edge) -> Option<Self> {
        let complex = &self.cells().complex;
        let holds = edge.holds_cells(complex);
        let chosen = (0..complex.len())
            .polled()
            .filter(|&cell| holds[cell as usize]);
        let cells = complex.select(chosen).complex;
        (!cells.is_empty()).then(|| Self::of_cells(Cells::from(cells)))
    }

    /// Returns what the feature has at the poles, in the normal form, or `None` if it reaches
    /// neither pole. In 2D that is one point for each pole.
    pub fn at_poles(&self) -> Result<Option<Self>> {
        self.along_poles([0.0; 2])
    }

    /// Returns what the feature has at the poles, repeated at each longitude from `west` to `east`.
    pub(super) fn along_poles(&self, [west, east]: [f64; 2]) -> Result<Option<Self>> {
        if !self.map_edges().poles.contains(&true) {
            return Ok(None);
        }
        self.keeping_open_ends(|own| {
            let Some(polar) = own.on_edge(Edge::Poles) else {
                return Ok(None);
            };
            let other_axes = Vec::from_iter(1..own.n());
            let collapsed = shadow(&polar.cells().complex, &other_axes);
            Self::of_valid(own.n() - 1, vec![collapsed])?
                .map(|collapsed| collapsed.prism(0, [Point::plain(&[west]), Point::plain(&[east])]))
                .transpose()
        })
    }

    /// Returns the feature translated exactly by some degrees of longitude, without its open ends.
    pub(super) fn shifted(&self, degrees: f64) -> Self {
        Self::of_disjoint(self.strata.iter().map(|own| own.shifted(degrees)).collect())
    }
}
