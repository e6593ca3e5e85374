//! The cross-section of a layer at one value of an axis. It is computed as the overlay with a box
//! in that hyperplane, from which the axis is then dropped.
//!
//! Think of the axis as time: a cell *begins* at the hyperplane if it touches it from above, and
//! *ends* there if it touches it from below. The part of its boundary that lies in the hyperplane
//! then takes the cell's feature. Where one cell ends and another begins, the points go to the one
//! that begins, so that nothing is counted twice and no point is lost. This is decided for each
//! piece of the slice, since a cell with a step in it ends in one part and continues in another.

use std::cmp::Ordering;

use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{OwnedPoint, Point, Points};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{Polled, poll};
use polytope_kernel::notice::Notice;

use crate::complex::{
    Complex, ComplexBuilder, Derived, Embedding, Incidence, Layer, Welder, orient_positively,
};
use crate::overlay::{Mode, Options, overlay};
use crate::repair::{OnInvalid, validate};

/// Returns the cross-section of `layer` where the coordinate on `axis` equals `at`, with that axis
/// removed. `axis` counts from 1. Only the cells that reach the hyperplane are validated under
/// `policy`.
pub fn slice(
    mut layer: Layer,
    axis: i32,
    at: f64,
    policy: OnInvalid,
    notices: &mut Vec<Notice>,
) -> Result<Layer> {
    let n = layer.complex.n();
    if axis < 1 || !layer.complex.is_empty() && (axis as usize > n || n == 1) {
        let message = format!(
            "cannot remove axis {axis} from {}, which has {n}",
            layer.quoted()
        );
        return Err(Error::new(
            Kind::Argument,
            message,
            "Axes count from 1, and one must remain.",
        ));
    }
    if !at.is_finite() {
        return Err(Error::new(
            Kind::Argument,
            format!("cannot slice at {at}"),
            "Use a finite coordinate.",
        ));
    }
    let axis = axis as usize - 1;
    layer.srid = layer.srid.filter(|_| keeps_xy_axes(axis));
    let cell_sides = sides(&layer.complex, axis, at);
    let near = layer
        .complex
        .tops()
        .into_iter()
        .filter(|&top| ![BELOW, ABOVE].contains(&cell_sides[top as usize]));
    let validated = validate(layer.derive(layer.complex.select(near)), policy)?;
    notices.extend(validated.notices());
    let layer = validated.flat();
    if layer.complex.is_empty() {
        return Ok(layer.renumbered());
    }
    let plane = Layer::new("the slicing plane", plane_box(&layer, axis, at)?);
    let section = overlay([&layer, &plane], Options::default())?;
    let mut points = Points::new(n - 1);
    for point in section
        .complex
        .cells(0)
        .polled()
        .map(|vertex| section.complex.point(vertex))
    {
        points.push(
            OwnedPoint::gather(
                (0..n)
                    .filter(|&other| other != axis)
                    .map(|other| (point, other)),
            )
            .get(),
        );
    }
    let parents: Vec<u32> = section.parents.iter().map(|parents| parents[0]).collect();
    let [continuing, beginning, ending] = classify_pieces(
        &layer,
        &section.complex.moved(points),
        &parents,
        axis,
        &sides(&layer.complex, axis, at),
    );
    let mut result = if ending.complex.is_empty() {
        continuing
    } else {
        join(continuing, &beginning, &ending)?
    };
    // Full cells must be positively oriented, whichever way their parents crossed the hyperplane.
    orient_positively(&mut result.complex);
    Ok(result)
}

/// Whether the first two axes, which the SRID describes, remain when `axis` (counted from 0) is
/// removed. If not, the section is vertical and has a height in the place of one of them, so the
/// SRID does not apply.
pub fn keeps_xy_axes(axis: usize) -> bool {
    axis >= 2
}

/// The bit for the side of the hyperplane with smaller coordinates.
const BELOW: u8 = 1;
/// The bit for the hyperplane itself.
const ON: u8 = 2;
/// The bit for the side of the hyperplane with greater coordinates.
const ABOVE: u8 = 4;

/// Returns a mask of [`BELOW`], [`ON`] and [`ABOVE`] for each cell, which says where its vertices
/// lie relative to the hyperplane at `at` on `axis`.
fn sides(complex: &Complex, axis: usize, at: f64) -> Vec<u8> {
    let level = vec![at; complex.n()];
    let side = |vertex: u32| match complex
        .point(vertex)
        .compare(Point::plain(&level), axis)
        .cmp(&0)
    {
        Ordering::Less => BELOW,
        Ordering::Equal => ON,
        Ordering::Greater => ABOVE,
    };
    let mut sides: Vec<u8> = complex.cells(0).map(side).collect();
    for cell in complex.first(1)..complex.len() {
        poll();
        sides.push(
            complex
                .boundary(cell)
                .iter()
                .fold(0, |all, face| all | sides[face.cell() as usize]),
        );
    }
    sides
}

/// Returns a box in the slicing hyperplane that is so large that its boundary does not touch the
/// layer.
fn plane_box(layer: &Layer, axis: usize, at: f64) -> Result<Complex> {
    let range = |other: usize| {
        let values = layer
            .complex
            .cells(0)
            .map(|vertex| layer.complex.point(vertex).coords[other]);
        let (lo, hi) = values.fold((f64::MAX, f64::MIN), |(lo, hi), x| (lo.min(x), hi.max(x)));
        let margin = (hi - lo).max(lo.abs() / 1024.0).max(f64::MIN_POSITIVE);
        if other == axis {
            [at, at]
        } else {
            [lo - margin, hi + margin]
        }
    };
    let ranges: Vec<[f64; 2]> = (0..layer.complex.n()).map(range).collect();
    if ranges.iter().flatten().any(|x| !x.is_finite()) {
        return Err(Error::new(
            Kind::Range,
            format!("coordinates in {} are too large to slice", layer.quoted()),
            "Scale them down with complex_transform.",
        ));
    }
    super::product::cuboid(&ranges)
}

/// Returns a mask of [`BELOW`] and [`ABOVE`]: the sides of the hyperplane on which the top cell
/// `owner` lies immediately next to `cell`.
///
/// `cell` is in the closure of `owner` and contains a piece of its slice, which bounds no other
/// piece of that slice. `sides` is the result of [`sides`].
fn sides_next_to(embedding: &Embedding, cell: u32, owner: u32, axis: usize, sides: &[u8]) -> u8 {
    match sides[owner as usize] {
        whole if whole & (BELOW | ABOVE) != BELOW | ABOVE => whole & !ON,
        _ if sides[cell as usize] != ON => BELOW | ABOVE,
        _ => {
            let is_in_owner = |coface: &&Incidence| {
                embedding
                    .tops_above(coface.cell())
                    .binary_search(&owner)
                    .is_ok()
            };
            let side = |coface: &Incidence| match embedding
                .direction_into(coface.cell(), coface.on(cell))
                .sign(axis)
            {
                _ if coface.sigma() == 0 => BELOW | ABOVE,
                ..0 => BELOW,
                _ => ABOVE,
            };
            embedding
                .cofaces(cell)
                .iter()
                .filter(is_in_owner)
                .map(side)
                .fold(0, |all, side| all | side)
        }
    }
}

/// Labels the cells of the cross-section `section` with the features of their owners, the top cells
/// of `layer` whose slices they are pieces of. `parents` gives the cell of `layer` that each cell
/// of the section lies in.
///
/// Returns three layers: the pieces whose owners continue above the hyperplane or lie in it, the
/// subset of those pieces whose owners begin at the hyperplane, and the pieces whose owners end
/// there.
fn classify_pieces(
    layer: &Layer,
    section: &Complex,
    parents: &[u32],
    axis: usize,
    sides: &[u8],
) -> [Layer; 3] {
    let embedding = Embedding::new(&layer.complex);
    let mut builder = ComplexBuilder::new(section.n());
    let mut labels = vec![NONE; section.len() as usize];
    builder.append(section);
    // For each owner, keep the pieces that are not in the boundary of another of its pieces.
    let cofaces = section.cofaces();
    let mut kept: [Vec<u32>; 3] = Default::default();
    for cell in 0..section.len() {
        let mut owners = embedding.tops_above(parents[cell as usize]);
        for coface in cofaces.get(cell) {
            if owners.is_empty() {
                break;
            }
            let above = embedding.tops_above(parents[coface.cell() as usize]);
            owners.retain(|owner| above.binary_search(owner).is_err());
        }
        for (index, owner) in owners.into_iter().enumerate() {
            let piece = if index == 0 && cofaces.get(cell).is_empty() {
                cell
            } else {
                builder.copy(section, cell, |face| [Incidence::new(face, 1)])
            };
            labels.resize(builder.len() as usize, NONE);
            labels[piece as usize] = layer.labels[owner as usize];
            let owner_sides = sides_next_to(&embedding, parents[cell as usize], owner, axis, sides);
            kept[if owner_sides == BELOW { 2 } else { 0 }].push(piece);
            if owner_sides == ABOVE {
                kept[1].push(piece);
            }
        }
    }
    let Derived { complex, origins } = builder.finish();
    let mut new_numbers = vec![0; origins.len()];
    origins
        .iter()
        .zip(0..)
        .for_each(|(&origin, new_number)| new_numbers[origin as usize] = new_number);
    kept.map(|cells| {
        let part = complex.select(cells.into_iter().map(|cell| new_numbers[cell as usize]));
        layer.with(
            part.complex,
            part.origins
                .iter()
                .map(|&cell| labels[origins[cell as usize] as usize])
                .collect(),
        )
    })
}

/// Returns all of `continuing`, together with the parts of `ending` that lie outside `beginning`.
fn join(continuing: Layer, beginning: &Layer, ending: &Layer) -> Result<Layer> {
    let rest = overlay(
        [ending, beginning],
        Options {
            mode: Mode::Difference,
            ..Options::default()
        },
    )?;
    let rest_labels: Vec<u32> = rest
        .parents
        .iter()
        .map(|parents| ending.labels[parents[0] as usize])
        .collect();
    let mut welder = Welder::new(ending.complex.n());
    let mut labels = Vec::new();
    for (complex, cell_labels) in [
        (&continuing.complex, &continuing.labels),
        (&rest.complex, &rest_labels),
    ] {
        let tops = complex.tops();
        let new_cells = welder.append(complex, |cell| tops.binary_search(&cell).is_err());
        labels.resize(welder.builder.len() as usize, NONE);
        tops.iter().for_each(|&top| {
            labels[new_cells[top as usize].cell() as usize] = cell_labels[top as usize]
        });
    }
    let Derived {
        complex,
        origins: labels,
    } = welder.into_builder().finish_from(&labels);
    Ok(continuing.with(complex, labels))
}
