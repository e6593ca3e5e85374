//! Divides a value into parts: its connected components, or the parts into which another value, the
//! *blade*, cuts it.

use polytope_cells::complex::{Complex, Derived};
use polytope_cells::overlay::{OUTSIDE, Overlay, Solver, components, intersect};
use polytope_kernel::error::Result;
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::lists::UnionFind;

use super::sets::Aligned;
use super::{Polytope, common_srid};
use crate::features::{Cells, Prepared, Stratum};

impl Polytope {
    /// Returns the components of the value. Each has one dimension and is connected across its
    /// facets.
    pub fn parts(&self) -> Vec<Self> {
        let strata = self
            .feature()
            .into_iter()
            .flat_map(|feature| &feature.strata);
        strata
            .flat_map(Stratum::components)
            .polled()
            .map(|part| self.with(Some(part.into())))
            .collect()
    }

    /// Returns the components of the value, where nothing counts as connected across `blade`. A
    /// full stratum of the blade cuts with its border only.
    pub fn split(&self, blade: &Self) -> Result<Vec<Self>> {
        let with_srid = Self {
            srid: common_srid(self.srid, blade.srid)?,
            ..self.clone()
        };
        self.require_all_axes(blade, "a part")?;
        let Some(Aligned {
            features: [whole, blade],
            ..
        }) = self.aligned(blade)?
        else {
            return Ok(with_srid.parts());
        };
        let edge = cutting_edge(&blade)?;
        let mut parts = Vec::new();
        for stratum in &whole.strata {
            let overlay = intersect(
                &stratum.cells().complex,
                &edge.cells().complex,
                [false, true],
                Solver::Auto,
            );
            for part in split_stratum(
                stratum,
                overlay.map_err(|failure| failure.to_feature_error())?,
            ) {
                parts.push(with_srid.with(part?));
            }
        }
        Ok(parts)
    }
}

/// Returns the part of a blade that cuts: the border of its full stratum, and all its lower strata.
fn cutting_edge(blade: &Prepared) -> Result<Prepared> {
    let edge = |stratum: &Stratum| {
        let own = Prepared::from(stratum.clone());
        if stratum.dim() == blade.n() {
            own.border()
        } else {
            Some(own)
        }
    };
    let edges: Vec<Prepared> = blade.strata.iter().filter_map(edge).collect();
    Ok(Prepared::union_of(&edges.iter().collect::<Vec<_>>())?
        .expect("what fills its space has a border"))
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
