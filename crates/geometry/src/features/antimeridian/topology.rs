//! The border and the connected components of a feature on the globe, which must be in the normal
//! form.

use polytope_kernel::error::Result;
use polytope_kernel::limits::Polled;
use polytope_kernel::lists::UnionFind;

use super::edge_cells::{CellsByEdge, Edge};
use crate::features::{Cells, Prepared, Stratum};
use crate::space::Metric;
use crate::space::map::MapEdges;

impl Prepared {
    /// Returns the feature's border in the plane or on the globe, or `None` if it has none.
    pub fn border_in(&self, metric: Metric) -> Result<Option<Self>> {
        let planar = self.border();
        let Some(border) = planar
            .as_ref()
            .filter(|_| metric.is_globe() && !self.map_edges().is_none())
        else {
            return Ok(planar);
        };

        let mut parts = Vec::new();
        for facets in &border.strata {
            let by_edge = CellsByEdge::of(facets);
            let mut glued = glued_facets(&by_edge, facets.dim())?;
            // As in the plane, the end of a line is no border where it runs into an area.
            for higher in self
                .strata
                .iter()
                .filter(|own| own.dim() > facets.dim() + 1)
            {
                if let Some(own) = glued {
                    glued = own.difference(&Self::from(higher.clone()).with_aliases()?)?;
                }
            }
            parts.extend(by_edge.inner.map(Self::from));
            parts.extend(glued);
        }
        Self::union_of(&Vec::from_iter(&parts))?
            .map(Self::into_normal_form)
            .transpose()
    }

    /// Returns all that the feature has on the edges of the map, with the western edge moved to the
    /// eastern one, and with each pole at the longitude 0.
    fn rim(&self) -> Result<Option<Self>> {
        let west = self.on_edge(Edge::West).map(|west| west.shifted(360.0));
        let parts = [self.on_edge(Edge::East), west, self.at_poles()?];
        Self::union_of(&Vec::from_iter(parts.iter().flatten()))
    }
}

/// Returns the facets within the edges of the map that remain border when the edges are glued:
/// those that occur an odd number of times. A facet that runs along a pole shrinks to a lower
/// dimension there, and does not count.
fn glued_facets(by_edge: &CellsByEdge, dim: usize) -> Result<Option<Prepared>> {
    let west = by_edge.west.as_ref().map(|west| west.shifted(360.0));
    let mut layers: Vec<Prepared> = by_edge
        .east
        .iter()
        .cloned()
        .chain(west)
        .map(Prepared::from)
        .collect();
    if let Some(Stratum::Cells(polar)) = &by_edge.poles {
        for top in polar.tops().polled() {
            let facet = Stratum::from(Cells::select(&polar.complex, [top], |_| None));
            layers.extend(
                Prepared::from(facet)
                    .at_poles()?
                    .filter(|own| own.dim() == dim),
            );
        }
    }

    let mut odd: Option<Prepared> = None;
    for next in layers {
        odd = match odd {
            None => Some(next),
            Some(so_far) => {
                let only_once = [so_far.difference(&next)?, next.difference(&so_far)?];
                Prepared::union_of(&Vec::from_iter(only_once.iter().flatten()))?
            }
        };
    }
    Ok(odd)
}

impl Stratum {
    /// Returns the components that are connected across facets, in the plane or on the globe.
    pub fn components_in(&self, metric: Metric) -> Result<Vec<Self>> {
        let planar = self.components();
        if !metric.is_globe() || planar.len() == 1 || MapEdges::of(self.extent()).is_none() {
            return Ok(planar);
        }
        join_across_map_edges(planar, None)
    }
}

/// Unites the `parts` that share a facet across the antimeridian or at a pole. The parts have one
/// dimension, and do not overlap.
///
/// A facet within `barrier` joins only parts that lie within the barrier themselves. The barrier
/// must have its aliases.
pub fn join_across_map_edges(
    parts: Vec<Stratum>,
    barrier: Option<&Prepared>,
) -> Result<Vec<Stratum>> {
    /// A part that reaches an edge of the map.
    struct AtEdge {
        index: u32,
        rim: Prepared,
        is_in_barrier: bool,
    }

    let mut at_edges = Vec::new();
    for (index, part) in (0..).zip(&parts).polled() {
        let part = Prepared::from(part.clone());
        if part.dim() > 0
            && !part.map_edges().is_none()
            && let Some(rim) = part.rim()?
        {
            let is_in_barrier = barrier.map_or(Ok(false), |barrier| barrier.covers(&part))?;
            at_edges.push(AtEdge {
                index,
                rim,
                is_in_barrier,
            });
        }
    }

    let mut sets = UnionFind::new(parts.len());
    for (count, x) in at_edges.iter().enumerate() {
        let candidates = at_edges[..count].iter().polled();
        for y in
            candidates.filter(|y| x.is_in_barrier == y.is_in_barrier && x.rim.box_touches(&y.rim))
        {
            let mut common = x.rim.intersection(&y.rim)?;
            if let Some((facets, barrier)) =
                common.as_ref().zip(barrier.filter(|_| !x.is_in_barrier))
            {
                common = facets.difference(barrier)?;
            }
            if common.is_some_and(|common| common.dim() + 1 >= parts[0].dim()) {
                sets.join(x.index, y.index);
            }
        }
    }

    let unite = |indices: &[u32]| {
        let joined: Vec<&Stratum> = indices
            .iter()
            .map(|&index| &parts[index as usize])
            .collect();
        Stratum::union(&joined).map_err(|failure| failure.to_feature_error())
    };
    sets.into_lists().iter().map(unite).collect()
}
