//! Interprets a face that a solid has twice with the same orientation.
//!
//! Two equal faces are usually an inner wall between two parts of the solid, and cancel. But two
//! parts that stand on one floor, one inside the other, also have that floor twice. If the floor
//! cancelled, the solid would be the difference of the parts. So both copies stay in that case, and
//! validation then finds that the solid intersects itself.
//!
//! ```text
//!     +-----+-----+       +-----------+
//!     |     #     |       |   +---+   |
//!     |     #     |       |   |   |   |
//!     +-----+-----+       +---#####---+
//!        a wall          a common floor
//! ```

use polytope_kernel::exact::{Axes, Vector};
use polytope_kernel::limits::Polled;

use super::enclosure::{copies, has_duplicates};
use super::indexed::IndexedMesh;
use crate::complex::{Embedding, Layer};
use crate::shape::{Part, Polygon, ShapeAssembler, reversed_polygon};

/// A normalized face with the copies of it that remain after copies of opposite orientation have
/// cancelled.
struct NetCopies<'a> {
    face: &'a Polygon,
    /// The number of remaining copies.
    count: usize,
    /// Whether the file orients the remaining copies opposite to the normalized face.
    is_reversed: bool,
}

/// Tests whether duplicates among normalized polygons come from overlapping parts of a solid, and
/// not from inner walls. If so, returns the faces with those duplicates kept, oriented as in the
/// file. `reversed` says for each polygon whether normalizing reversed it.
pub fn overlapping_parts(polygons: &[Polygon], reversed: &[bool]) -> Option<Vec<Polygon>> {
    if !has_duplicates(polygons) {
        return None;
    }
    let nets = net_copies(polygons, reversed);
    // A file that has all its faces twice merely repeats itself, so only faces with more than the
    // least count are duplicates.
    let least = nets.iter().map(|net| net.count).min()?;
    let duplicates = nets.iter().filter(|net| net.count > least);
    let duplicates: Vec<&Polygon> = duplicates.map(|net| net.face).collect();
    if duplicates.is_empty() {
        return None;
    }

    let mut all = Vec::new();
    for net in nets.iter().polled() {
        let face = if net.is_reversed {
            reversed_polygon(net.face)
        } else {
            net.face.clone()
        };
        all.extend(std::iter::repeat_n(face, net.count));
    }
    (IndexedMesh::weld(&all).is_consistently_wound() && !are_inner_walls(&duplicates, &all))
        .then_some(all)
}

/// Returns each distinct polygon with its net number of copies. A polygon whose copies all cancel
/// is left out.
fn net_copies<'a>(polygons: &'a [Polygon], reversed: &'a [bool]) -> Vec<NetCopies<'a>> {
    let mut nets = Vec::new();
    for (face, reversed) in copies(polygons, reversed) {
        let backward = reversed.iter().filter(|&&is_reversed| is_reversed).count();
        let forward = reversed.len() - backward;
        if backward != forward {
            nets.push(NetCopies {
                face,
                count: backward.abs_diff(forward),
                is_reversed: backward > forward,
            });
        }
    }
    nets
}

/// Whether each of the `duplicates` is an inner wall between two parts of which one is oriented
/// inward. The winding number of `all` the faces then has opposite signs on the two sides of the
/// duplicate. Returns true if the test cannot be made.
fn are_inner_walls(duplicates: &[&Polygon], all: &[Polygon]) -> bool {
    const SHELL: u32 = 0;
    const DUPLICATE: u32 = 1;
    let mut assembler = ShapeAssembler::new(3);
    assembler.add(&[Part::Solid(all.to_vec())], SHELL);
    for &face in duplicates.iter().polled() {
        assembler.add(&[Part::Faces(vec![face.clone()])], DUPLICATE);
    }
    let (complex, labels) = assembler.finish_as_wound();
    let layer = Layer {
        labels,
        ..Layer::new("", complex)
    };

    // A bent face is cut into flat pieces.
    let flat = layer.refined();
    let space = Embedding::new(&flat.complex);
    let Some(solid) = space.cells(3).next() else {
        return true;
    };
    let is_a_piece =
        |&cell: &u32| flat.labels[cell as usize] == DUPLICATE && space.axes(cell).count() == 2;
    space.cells(2).filter(is_a_piece).polled().all(|piece| {
        // A piece projects one to one onto two axes. The third axis leads out of its plane.
        let across = Vector::unit(3, space.axes(piece).first_missing());
        let winding = |side| {
            let probe = space.probe_in(piece).step(across.signed(side));
            space.winding(solid, Axes::all(3), &probe)
        };
        winding(1) * winding(-1) < 0
    })
}
