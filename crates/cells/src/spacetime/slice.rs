//! A slice is the overlay with a box in the hyperplane, less the axis across it.
//!
//! At an event the hyperplane holds the ends of cells. An end takes its cell's feature. Where one
//! cell ends and another begins, the one that begins has the place, so nothing is counted twice and
//! no point is lost. That is decided for each piece, since a cell with a ledge ends in one part and
//! goes on in another.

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

/// `axis` counts from 1. Only the cells that reach the hyperplane are checked.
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
    layer.srid = layer.srid.filter(|_| keeps_the_map(axis));
    let reach = sides(&layer.complex, axis, at);
    let near = layer
        .complex
        .tops()
        .into_iter()
        .filter(|&top| ![BELOW, ABOVE].contains(&reach[top as usize]));
    let validated = validate(layer.derive(layer.complex.select(near)), policy)?;
    notices.extend(validated.notices());
    let layer = validated.flat();
    if layer.complex.is_empty() {
        return Ok(layer.renumbered());
    }
    let plane = Layer::new("the slicing plane", plane_box(&layer, axis, at)?);
    let cut = overlay([&layer, &plane], Options::default())?;
    let mut points = Points::new(n - 1);
    for point in cut
        .complex
        .cells(0)
        .polled()
        .map(|vertex| cut.complex.point(vertex))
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
    let parents: Vec<u32> = cut.parents.iter().map(|parents| parents[0]).collect();
    let [going, beginning, ending] = by_owner(
        &layer,
        &cut.complex.moved(points),
        &parents,
        axis,
        &sides(&layer.complex, axis, at),
    );
    let mut result = if ending.complex.is_empty() {
        going
    } else {
        join(going, &beginning, &ending)?
    };
    // Full cells are positive, whichever way the hyperplane was crossed.
    orient_positively(&mut result.complex);
    Ok(result)
}

/// Whether the first two axes are still those of the SRID once `axis`, counted from 0, is removed.
/// An upright section has a height in the place of one of them.
pub fn keeps_the_map(axis: usize) -> bool {
    axis >= 2
}

const BELOW: u8 = 1;
const ON: u8 = 2;
const ABOVE: u8 = 4;

/// For each cell, where its vertices lie.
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

/// A box in the hyperplane whose boundary is clear of the layer.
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

/// The sides of the hyperplane on which `owner` lies, right next to a cell of its closure that
/// holds a piece of its slice and none of whose cofaces there does.
fn reach_from(space: &Embedding, cell: u32, owner: u32, axis: usize, sides: &[u8]) -> u8 {
    match sides[owner as usize] {
        whole if whole & (BELOW | ABOVE) != BELOW | ABOVE => whole & !ON,
        _ if sides[cell as usize] != ON => BELOW | ABOVE,
        _ => {
            let is_owners = |coface: &&Incidence| {
                space
                    .tops_above(coface.cell())
                    .binary_search(&owner)
                    .is_ok()
            };
            let side = |coface: &Incidence| match space
                .direction_into(coface.cell(), coface.on(cell))
                .sign(axis)
            {
                _ if coface.sigma() == 0 => BELOW | ABOVE,
                ..0 => BELOW,
                _ => ABOVE,
            };
            space
                .cofaces(cell)
                .iter()
                .filter(is_owners)
                .map(side)
                .fold(0, |all, side| all | side)
        }
    }
}

/// The sliced cells with the features of the top cells that they are pieces or ends of: first those
/// that go on past the hyperplane or lie in it, then those among them that begin there, then those
/// that end there.
fn by_owner(
    layer: &Layer,
    cut: &Complex,
    parents: &[u32],
    axis: usize,
    sides: &[u8],
) -> [Layer; 3] {
    let space = Embedding::new(&layer.complex);
    let mut builder = ComplexBuilder::new(cut.n());
    let mut labels = vec![NONE; cut.len() as usize];
    builder.append(cut);
    // Each piece of a top cell that no other piece of it has in its boundary.
    let cofaces = cut.cofaces();
    let mut kept: [Vec<u32>; 3] = Default::default();
    for cell in 0..cut.len() {
        let mut owners = space.tops_above(parents[cell as usize]);
        for coface in cofaces.get(cell) {
            if owners.is_empty() {
                break;
            }
            let above = space.tops_above(parents[coface.cell() as usize]);
            owners.retain(|owner| above.binary_search(owner).is_err());
        }
        for (place, owner) in owners.into_iter().enumerate() {
            let own = if place == 0 && cofaces.get(cell).is_empty() {
                cell
            } else {
                builder.copy(cut, cell, |face| [Incidence::new(face, 1)])
            };
            labels.resize(builder.len() as usize, NONE);
            labels[own as usize] = layer.labels[owner as usize];
            let reach = reach_from(&space, parents[cell as usize], owner, axis, sides);
            kept[if reach == BELOW { 2 } else { 0 }].push(own);
            if reach == ABOVE {
                kept[1].push(own);
            }
        }
    }
    let Derived { complex, origins } = builder.finish();
    let mut places = vec![0; origins.len()];
    origins
        .iter()
        .zip(0..)
        .for_each(|(&origin, place)| places[origin as usize] = place);
    kept.map(|cells| {
        let part = complex.select(cells.into_iter().map(|cell| places[cell as usize]));
        layer.with(
            part.complex,
            part.origins
                .iter()
                .map(|&cell| labels[origins[cell as usize] as usize])
                .collect(),
        )
    })
}

/// All of `going`, and what of `ending` lies outside `beginning`.
fn join(going: Layer, beginning: &Layer, ending: &Layer) -> Result<Layer> {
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
    for (complex, own) in [
        (&going.complex, &going.labels),
        (&rest.complex, &rest_labels),
    ] {
        let tops = complex.tops();
        let places = welder.append(complex, |cell| tops.binary_search(&cell).is_err());
        labels.resize(welder.builder.len() as usize, NONE);
        tops.iter()
            .for_each(|&top| labels[places[top as usize].cell() as usize] = own[top as usize]);
    }
    let Derived {
        complex,
        origins: labels,
    } = welder.into_builder().finish_from(&labels);
    Ok(going.with(complex, labels))
}
