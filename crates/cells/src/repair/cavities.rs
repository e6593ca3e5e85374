//! Repairs a solid whose shells have opposite orientations, in such a way that a cavity never adds
//! volume.
//!
//! The winding number is -1 where a cavity sticks out of its outer shell, and also where two
//! cavities overlap. The non-zero rule would fill both places. So each shell is first repaired by
//! itself. A shell that is oriented like the largest one bounds a *part* of the solid. Any other
//! shell is a cavity if it reaches well into the parts, and otherwise a part that is inside out.
//! The solid consists of the points that lie in more parts than cavities, which keeps an island
//! inside a cavity.

use polytope_kernel::exact::{Axes, Sign};
use polytope_kernel::limits::Polled;

use super::winding::fill_by_winding;
use crate::complex::{
    Complex, ComplexBuilder, Derived, Incidence, Welder, chain_sign, measure, net, patches,
};
use crate::overlay::{Solver, intersect};
use crate::validity::{WindingRule, rebuild};

/// The share of its volume that an opposed shell must have inside the parts to be a cavity. The
/// bodies of a building element are often oriented at random, and overlap by a hair where they
/// abut.
const MIN_SHARE_INSIDE: f64 = 0.01;

/// The shells (closed components of the boundary) of a solid in which some shells are oriented
/// opposite to the others.
pub struct OpposedShells<'a> {
    /// The closure of the solid.
    solid: &'a Complex,
    /// The facets of each shell, and the sign of its volume.
    shells: Vec<(Vec<Incidence>, Sign)>,
}

/// The valid solid that one shell encloses.
struct ShellInterior {
    /// The closure of the enclosed solid, derived from the cells of the original solid.
    cells: Derived,
    is_cavity: bool,
}

impl<'a> OpposedShells<'a> {
    /// Splits the boundary of a solid into shells. `solid` is the closure of one top cell. Returns
    /// `None` unless that cell is closed, is full in a space of three or more dimensions, and has
    /// shells of both orientations.
    pub fn of(solid: &'a Complex) -> Option<Self> {
        let (top, n) = (solid.len() - 1, solid.n());
        if n < 3 || solid.dim(top) != n || !solid.openings().is_empty() {
            return None;
        }
        let facets: Vec<Incidence> = solid.facets(top).collect();
        let mut shells = Vec::new();
        // A patch is a manifold part of the boundary. Open patches end where more than two facets
        // meet. Together they are closed, and count as one shell.
        let mut open_patches = Vec::new();
        for patch in patches(solid, &facets).iter().polled() {
            let patch: Vec<Incidence> = patch.iter().map(|&i| facets[i as usize]).collect();
            if is_closed(solid, &patch) {
                shells.push(patch);
            } else {
                open_patches.extend(patch);
            }
        }
        shells.extend((!open_patches.is_empty()).then_some(open_patches));
        if shells.len() < 2 {
            return None;
        }

        let signed = |shell: Vec<Incidence>| {
            let sign = chain_sign(solid, n, &shell, Axes::all(n));
            (shell, sign)
        };
        let shells: Vec<_> = shells.into_iter().polled().map(signed).collect();
        let occurs = |wanted: Sign| shells.iter().any(|(_, sign)| *sign == wanted);
        (occurs(1) && occurs(-1)).then_some(Self { solid, shells })
    }

    /// Returns the closure of the repaired solid. Returns `None` if nothing is left of it, or if a
    /// shell that has a volume cannot be repaired.
    pub fn repair(&self) -> Option<Derived> {
        let mut enclosed: Vec<(Derived, Sign)> = Vec::new();
        for (shell, sign) in &self.shells {
            match self.enclosed_by(shell) {
                Some(interior) => enclosed.push((interior, *sign)),
                None if *sign == 0 => {}
                None => return None,
            }
        }
        let sizes = enclosed
            .iter()
            .map(|(interior, sign)| (volume(interior), *sign));
        let (_, outward) = sizes
            .filter(|(_, sign)| *sign != 0)
            .max_by(|x, y| x.0.total_cmp(&y.0).then(x.1.cmp(&y.1)))?;

        let interior = |(cells, sign)| ShellInterior {
            cells,
            is_cavity: sign == -outward,
        };
        let mut interiors: Vec<ShellInterior> = enclosed.into_iter().map(interior).collect();
        turn_stray_cavities_into_parts(&mut interiors)?;
        let sum = self.signed_sum(&interiors)?;
        Some(sum.then(rebuild(&sum.complex, WindingRule::Positive)?))
    }

    /// Returns the solid that one shell winds around, oriented so that its volume is positive, or
    /// `None` if [`fill_by_winding`] finds no such solid.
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
        Some(alone.then(fill_by_winding(&alone.complex, WindingRule::NonZero)?))
    }

    /// Returns the closure of one cell whose boundary is the sum of the parts' boundaries minus the
    /// sum of the cavities' boundaries, or `None` if all facets cancel.
    fn signed_sum(&self, interiors: &[ShellInterior]) -> Option<Derived> {
        let mut welder = Welder::new(self.solid.n());
        let mut origins = Vec::new();
        let mut boundary = Vec::new();
        for ShellInterior { cells, is_cavity } in interiors {
            let top = cells.complex.len() - 1;
            let shell = cells.then(cells.complex.select(0..top));
            let new_cells = welder.append(&shell.complex, |_| true);
            origins.resize(welder.builder.len() as usize, 0);
            for (new_cell, &origin) in new_cells.iter().zip(&shell.origins) {
                origins[new_cell.cell() as usize] = origin;
            }
            let sign = if *is_cavity { -1 } else { 1 };
            let new_cell =
                |facet: Incidence| new_cells[facet.cell() as usize].times(sign * facet.sigma());
            boundary.extend(cells.complex.facets(top).map(new_cell));
        }
        let boundary = net(boundary);
        (!boundary.is_empty()).then(|| welder.builder.cell(self.solid.n(), boundary))?;
        origins.push(self.solid.len() - 1);
        // Facets that have cancelled bound nothing, so they are dropped.
        let sum = welder.into_builder().finish_from(&origins);
        Some(sum.then(sum.complex.select([sum.complex.len() - 1])))
    }
}

/// Returns the volume of a solid, which is given as the closure of one cell.
fn volume(solid: &Derived) -> f64 {
    measure(&solid.complex, solid.complex.len() - 1)
}

/// Whether the boundaries of these signed facets cancel.
fn is_closed(complex: &Complex, facets: &[Incidence]) -> bool {
    let ridges = facets.iter().flat_map(|facet| {
        let ridges = complex.facets(facet.cell());
        ridges.map(|ridge| ridge.times(facet.sigma()))
    });
    net(ridges.collect()).is_empty()
}

/// Turns each cavity that has less than [`MIN_SHARE_INSIDE`] of its volume in the parts into a
/// part. Returns `None` if the overlay of the cavities with the parts fails.
fn turn_stray_cavities_into_parts(interiors: &mut [ShellInterior]) -> Option<()> {
    let n = interiors[0].cells.complex.n();
    let (mut cavities, parts): (Vec<&mut ShellInterior>, Vec<&mut ShellInterior>) = interiors
        .iter_mut()
        .partition(|interior| interior.is_cavity);
    if cavities.is_empty() {
        return Some(());
    }
    let [all_cavities, all_parts] = [&cavities, &parts].map(|interiors| {
        let mut builder = ComplexBuilder::new(n);
        for interior in interiors {
            builder.append(&interior.cells.complex);
        }
        builder.finish().complex
    });
    let overlay = intersect(&all_cavities, &all_parts, [false; 2], Solver::Auto).ok()?;
    let mut volumes_inside = vec![0.0; cavities.len()];
    for piece in overlay.complex.cells(n) {
        // `ComplexBuilder` keeps the solids in the order in which they were appended.
        let cavity = overlay.parents[piece as usize][0] - all_cavities.first(n);
        volumes_inside[cavity as usize] += measure(&overlay.complex, piece);
    }
    for (cavity, inside) in cavities.iter_mut().zip(volumes_inside) {
        cavity.is_cavity = inside >= MIN_SHARE_INSIDE * volume(&cavity.cells);
    }
    Some(())
}
