//! The parts of a value: those that are connected, and those into which a blade cuts it.

use polytope_cells::complex::{Complex, Derived};
use polytope_cells::overlay::{OUTSIDE, Overlay, Solver, components, intersect};
use polytope_kernel::error::Result;
use polytope_kernel::limits::{Polled, sort_by};
use polytope_kernel::lists::UnionFind;

use super::sets::Aligned;
use super::{Polytope, common_srid};
use crate::features::{Cells, Prepared, Stratum};

impl Polytope {
    /// Each has one dimension, and hangs together across its facets.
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

    /// The same where nothing hangs together across the blade. Of a blade that fills the space, the
    /// border cuts.
    pub fn split(&self, blade: &Self) -> Result<Vec<Self>> {
        let own = Self {
            srid: common_srid(self.srid, blade.srid)?,
            ..self.clone()
        };
        self.require_all_axes(blade, "a part")?;
        let Some(Aligned {
            features: [whole, blade],
            ..
        }) = self.aligned(blade)?
        else {
            return Ok(own.parts());
        };
        let edge = cutting_edge(&blade)?;
        let mut parts = Vec::new();
        for stratum in &whole.strata {
            let cut = intersect(
                &stratum.cells().complex,
                &edge.cells().complex,
                [false, true],
                Solver::Auto,
            );
            for part in sides(stratum, cut.map_err(|failure| failure.of_features())?) {
                parts.push(own.with(part?));
            }
        }
        Ok(parts)
    }
}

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

/// The parts of a stratum, given its overlay with the blade and the outside of that. What lies in
/// the blade is a part too.
fn sides(whole: &Stratum, cut: Overlay) -> Vec<Result<Option<Prepared>>> {
    let Derived { complex, origins } =
        components(&cut.complex).unwrap_or_else(|| cut.complex.into());
    let is_in_blade = |cell: u32| cut.parents[origins[cell as usize] as usize][1] != OUTSIDE;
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
    let own = whole.cells();
    let part = |places: &[u32]| {
        let line_direction =
            |edge: u32| own.line_direction(cut.parents[origins[edge as usize] as usize][0]);
        let cells = Cells::select(
            &complex,
            places.iter().map(|place| tops.start + place),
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

/// A blade that ends inside a part has left a slit there.
fn without_slits(complex: Complex) -> Result<Option<Prepared>> {
    Prepared::of_valid(complex.n(), vec![complex])
}
