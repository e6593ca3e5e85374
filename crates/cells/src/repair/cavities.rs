//! Repairs a solid that has shells wound against each other, so that a cavity never adds material.
//!
//! The winding number is -1 where a cavity pokes out of its shell, and also where two cavities
//! overlap. The non-zero rule would fill both places. So each shell is first repaired by itself. One
//! that is wound against the largest is a cavity if it overlaps a part, and else a part that is
//! inside out. The solid is where the parts then wind more often than the cavities, which keeps an
//! island in a cavity.

use polytope_kernel::exact::{Axes, Sign};
use polytope_kernel::limits::Polled;

use super::winding::fill_by_winding;
use crate::complex::{
    Complex, ComplexBuilder, Derived, Incidence, Welder, chain_sign, measure, net, patches,
};
use crate::overlay::{Solver, intersect};
use crate::validity::{Rule, rebuild};

/// The closed parts of the boundary of a solid, of which some are wound against the others.
pub struct OpposedShells<'a> {
    solid: &'a Complex,
    /// The facets of each shell, and the sign of its volume.
    shells: Vec<(Vec<Incidence>, Sign)>,
}

/// The valid region that one shell winds around.
struct Region {
    /// Its cells, derived from those of the solid.
    cells: Derived,
    is_cavity: bool,
}

impl<'a> OpposedShells<'a> {
    /// `solid` is the closure of one closed top cell. Returns `None` unless that fills a space of
    /// three dimensions or more, and has shells of both signs.
    pub fn of(solid: &'a Complex) -> Option<Self> {
        let (top, n) = (solid.len() - 1, solid.n());
        if n < 3 || solid.dim(top) != n || !solid.openings().is_empty() {
            return None;
        }
        let facets: Vec<Incidence> = solid.facets(top).collect();
        let mut shells = Vec::new();
        // Patches that are open end where more than two facets meet. Together they are closed.
        let mut rest = Vec::new();
        for patch in patches(solid, &facets).iter().polled() {
            let patch: Vec<Incidence> = patch.iter().map(|&place| facets[place as usize]).collect();
            if is_closed(solid, &patch) {
                shells.push(patch);
            } else {
                rest.extend(patch);
            }
        }
        shells.extend((!rest.is_empty()).then_some(rest));
        if shells.len() < 2 {
            return None;
        }

        let signed = |shell: Vec<Incidence>| {
            let sign = chain_sign(solid, n, &shell, Axes::all(n)) | 1;
            (shell, sign)
        };
        let shells: Vec<_> = shells.into_iter().polled().map(signed).collect();
        let are_opposed = shells.iter().any(|(_, sign)| *sign != shells[0].1);
        are_opposed.then_some(Self { solid, shells })
    }

    /// Returns the closure of the valid solid, or `None` if nothing is left of it.
    pub fn repair(&self) -> Option<Derived> {
        let enclosed: Vec<(Derived, Sign)> = self
            .shells
            .iter()
            .filter_map(|(shell, sign)| Some((self.enclosed_by(shell)?, *sign)))
            .collect();
        let volume = |region: &Derived| measure(&region.complex, region.complex.len() - 1);
        let sizes = enclosed
            .iter()
            .map(|(region, sign)| (volume(region), *sign));
        let (_, outward) = sizes.max_by(|x, y| x.0.total_cmp(&y.0).then(x.1.cmp(&y.1)))?;

        let region = |(cells, sign)| Region {
            cells,
            is_cavity: sign != outward,
        };
        let mut regions: Vec<Region> = enclosed.into_iter().map(region).collect();
        turn_stray_cavities_into_parts(&mut regions)?;
        let sum = self.signed_sum(&regions)?;
        Some(sum.then(rebuild(&sum.complex, Rule::Positive)?))
    }

    /// Returns the region that a shell winds around, with a positive volume.
    fn enclosed_by(&self, shell: &[Incidence]) -> Option<Derived> {
        let mut alone = self.solid.select(shell.iter().map(|facet| facet.cell()));
        let renumbered = |facet: &Incidence| {
            facet.on(alone
                .origins
                .partition_point(|&origin| origin < facet.cell()) as u32)
        };
        let boundary: Vec<Incidence> = shell.iter().map(renumbered).collect();
        alone.complex.push(self.solid.n(), boundary);
        alone.origins.push(self.solid.len() - 1);
        Some(alone.then(fill_by_winding(&alone.complex, Rule::NonZero)?))
    }

    /// Returns one cell whose boundary is that of the parts less that of the cavities.
    fn signed_sum(&self, regions: &[Region]) -> Option<Derived> {
        let mut welder = Welder::new(self.solid.n());
        let mut origins = Vec::new();
        let mut boundary = Vec::new();
        for Region { cells, is_cavity } in regions {
            let top = cells.complex.len() - 1;
            let shell = cells.then(cells.complex.select(0..top));
            let places = welder.append(&shell.complex, |_| true);
            origins.resize(welder.builder.len() as usize, 0);
            for (place, &origin) in places.iter().zip(&shell.origins) {
                origins[place.cell() as usize] = origin;
            }
            let sign = if *is_cavity { -1 } else { 1 };
            let place =
                |facet: Incidence| places[facet.cell() as usize].times(sign * facet.sigma());
            boundary.extend(cells.complex.facets(top).map(place));
        }
        let boundary = net(boundary);
        (!boundary.is_empty()).then(|| welder.builder.cell(self.solid.n(), boundary))?;
        origins.push(self.solid.len() - 1);
        // The facets that have cancelled bound nothing.
        let sum = welder.into_builder().finish_from(&origins);
        Some(sum.then(sum.complex.select([sum.complex.len() - 1])))
    }
}

fn is_closed(complex: &Complex, facets: &[Incidence]) -> bool {
    let ridges = facets.iter().flat_map(|facet| {
        let ridges = complex.facets(facet.cell());
        ridges.map(|ridge| ridge.times(facet.sigma()))
    });
    net(ridges.collect()).is_empty()
}

/// Takes each cavity that overlaps no part for a part. `None` if the overlay of the two fails.
fn turn_stray_cavities_into_parts(regions: &mut [Region]) -> Option<()> {
    let n = regions[0].cells.complex.n();
    let (mut cavities, parts): (Vec<&mut Region>, Vec<&mut Region>) =
        regions.iter_mut().partition(|region| region.is_cavity);
    if cavities.is_empty() {
        return Some(());
    }
    let [all_cavities, all_parts] = [&cavities, &parts].map(|regions| {
        let mut builder = ComplexBuilder::new(n);
        for region in regions {
            builder.append(&region.cells.complex);
        }
        builder.finish().complex
    });
    let overlay = intersect(&all_cavities, &all_parts, [false; 2], Solver::Auto).ok()?;
    cavities.iter_mut().for_each(|own| own.is_cavity = false);
    for piece in overlay.complex.cells(n) {
        // The solids of a draft keep their order.
        let cavity = overlay.parents[piece as usize][0] - all_cavities.first(n);
        cavities[cavity as usize].is_cavity = true;
    }
    Some(())
}
