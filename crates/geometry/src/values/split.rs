//! Divides a value into parts: its connected components, or the parts into which another value, the
//! *blade*, cuts it.

use std::borrow::Cow;
use std::sync::Arc;

use polytope_cells::complex::{Complex, Derived};
use polytope_cells::overlay::{OUTSIDE, Overlay, Solver, components, intersect};
use polytope_kernel::error::Result;
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::lists::UnionFind;

use super::Polytope;
use super::sets::Aligned;
use crate::features::{Cells, NearPart, OpenEnd, Prepared, Stratum, join_across_map_edges};
use crate::space::{Metric, common_srid};

impl Polytope {
    /// Returns the components of the value. Each has one dimension and is connected across its
    /// facets.
    pub fn parts(&self) -> Result<Vec<Self>> {
        let mut parts = Vec::new();
        for stratum in self
            .feature()
            .into_iter()
            .flat_map(|feature| &feature.strata)
        {
            for part in stratum
                .components_in(self.space().metric)?
                .into_iter()
                .polled()
            {
                parts.push(self.part(part)?);
            }
        }
        Ok(parts)
    }

    /// Makes a value from a part of this value's closure, which leaves out what this value does.
    fn part(&self, closure: Stratum) -> Result<Self> {
        let closure = Prepared::from(closure);
        let mut sections = Vec::new();
        let open_ends = self.feature().map_or(&[][..], Prepared::open_ends);
        for end in open_ends
            .iter()
            .filter(|end| closure.box_holds_time(end.time.get()))
        {
            let section = end
                .section
                .as_ref()
                .map_or(Ok(None), |own| own.intersection(&closure))?;
            sections.push(OpenEnd {
                time: end.time.clone(),
                section: section.map(Arc::new),
            });
        }
        self.with(Prepared::with_sections(Some(closure), sections)?)
    }

    /// Returns the components of the value, where nothing counts as connected across `blade`. A
    /// full stratum of the blade cuts with its border only.
    pub fn split(&self, blade: &Self) -> Result<Vec<Self>> {
        let srid = common_srid(self.srid, blade.srid)?;
        let with_srid = self.with_srid(srid)?;
        self.require_all_axes(blade, "a part")?;
        let metric = with_srid.space().metric;
        let mut blade = blade.beside(self)?;
        if let NearPart::Cut(part) = blade.near_part(&with_srid)? {
            let part = part.map(|part| *part);
            blade = Cow::Owned(Self::verbatim(part, blade.axes.has_time, blade.srid));
        }
        if let Some(sharpened) = blade.sharpened_for(&with_srid)? {
            blade = Cow::Owned(sharpened);
        }
        let Some(Aligned {
            features: [whole, blade],
            ..
        }) = with_srid.aligned(&blade)?
        else {
            return with_srid.parts();
        };
        let Some(mut edge) = cutting_edge(&blade, metric)? else {
            return with_srid.parts();
        };
        let reaches_map_edge = metric.is_globe() && !whole.map_edges().is_none();
        if reaches_map_edge {
            edge = edge.with_aliases()?;
        }

        let mut parts = Vec::new();
        for stratum in &whole.strata {
            let overlay = intersect(
                &stratum.cells().complex,
                &edge.cells().complex,
                [false, true],
                Solver::Auto,
            );
            let mut strata = Vec::new();
            for part in split_stratum(
                stratum,
                overlay.map_err(|failure| failure.to_feature_error())?,
            ) {
                strata.extend(part?.into_iter().flat_map(|part| part.strata));
            }
            if reaches_map_edge {
                strata = join_across_map_edges(strata, Some(&edge))?;
            }
            for part in strata {
                parts.push(with_srid.part(part)?);
            }
        }
        Ok(parts)
    }
}

/// Returns the part of a blade that cuts: the border of its full stratum, and all its lower strata.
/// Returns `None` for a blade that covers the globe.
fn cutting_edge(blade: &Prepared, metric: Metric) -> Result<Option<Prepared>> {
    let mut edges = Vec::new();
    for stratum in &blade.strata {
        let own = Prepared::from(stratum.clone());
        edges.extend(if stratum.dim() == blade.n() {
            own.border_in(metric)?
        } else {
            Some(own)
        });
    }
    Prepared::union_of(&Vec::from_iter(&edges))
}

/// Returns the parts of the stratum `whole`, given its `overlay` with the blade and the blade's
/// outside. A part of the stratum that lies within the blade is returned too.
fn split_stratum(whole: &Stratum, overlay: Overlay) -> Vec<Result<Option<Prepared>>> {
    let Derived { complex, origins } =
        components(&overlay.complex).unwrap_or_else(|| overlay.complex.into());
    let is_in_blade = |cell: u32| overlay.parents[origins[cell as usize] as usize][1] != OUTSIDE;
    let tops = complex.cells(whole.dim());
    let mut uses = Vec::new();
    for top in tops.clone().polled() {
        let facets = complex.boundary(top).iter().map(|face| face.cell());
        let joints = facets.filter(|&face| {
            complex.dim(face) + 1 == whole.dim() && is_in_blade(face) == is_in_blade(top)
        });
        uses.extend(joints.map(|joint| (joint, top - tops.start)));
    }
    sort_by(&mut uses, Ord::cmp);
    let mut sets = UnionFind::new(tops.len());
    for [x, y] in uses.array_windows().filter(|[x, y]| x.0 == y.0) {
        sets.join(x.1, y.1);
    }
    let whole_cells = whole.cells();
    let part = |indices: &[u32]| {
        let line_direction = |edge: u32| {
            whole_cells.line_direction(overlay.parents[origins[edge as usize] as usize][0])
        };
        let cells = Cells::select(
            &complex,
            indices.iter().map(|index| tops.start + index),
            line_direction,
        );
        if whole.dim() < 2 {
            Ok(Some(Stratum::from(cells).into()))
        } else {
            without_slits(cells.complex)
        }
    };
    sets.into_lists().iter().map(part).collect()
}

/// Makes a feature from one part, and removes the slit that a blade leaves where it ends inside the
/// part.
fn without_slits(complex: Complex) -> Result<Option<Prepared>> {
    Prepared::of_valid(complex.n(), vec![complex])
}
