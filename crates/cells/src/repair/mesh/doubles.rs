//! A face that a solid has twice, wound the same way.
//!
//! Two equal faces mostly are a wall between two parts, and cancel. But two parts that stand on one
//! floor, one within the other, have that floor twice too. If it cancelled, the solid would be
//! their difference. So there both stay, and the solid is found to cross itself.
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

use super::closure::{copies, has_doubles};
use super::indexed::IndexedMesh;
use crate::complex::{Embedding, Layer};
use crate::shape::{Assembler, Part, Polygon, turned_over};

/// A normalized face that is left when those of its copies cancel which are wound against each
/// other.
struct Counted<'a> {
    face: &'a Polygon,
    /// How many copies are left.
    count: usize,
    /// Whether the file has those the other way round.
    is_turned: bool,
}

/// The faces of overlapping parts, wound as in the file, if that is what these normalized polygons
/// are.
pub fn overlapping_parts(polygons: &[Polygon], turns: &[bool]) -> Option<Vec<Polygon>> {
    if !has_doubles(polygons) {
        return None;
    }
    let counted = counted(polygons, turns);
    // A file that has all its faces twice merely repeats itself.
    let least = counted.iter().map(|own| own.count).min()?;
    let doubles = counted.iter().filter(|own| own.count > least);
    let doubles: Vec<&Polygon> = doubles.map(|own| own.face).collect();
    if doubles.is_empty() {
        return None;
    }

    let mut all = Vec::new();
    for own in counted.iter().polled() {
        let face = if own.is_turned {
            turned_over(own.face)
        } else {
            own.face.clone()
        };
        all.extend(std::iter::repeat_n(face, own.count));
    }
    (IndexedMesh::weld(&all).is_consistently_wound() && !are_walls(&doubles, &all)).then_some(all)
}

fn counted<'a>(polygons: &'a [Polygon], turns: &'a [bool]) -> Vec<Counted<'a>> {
    let mut counted = Vec::new();
    for (face, turns) in copies(polygons, turns) {
        let turned = turns.iter().filter(|&&is_turned| is_turned).count();
        let unturned = turns.len() - turned;
        if turned != unturned {
            counted.push(Counted {
                face,
                count: turned.abs_diff(unturned),
                is_turned: turned > unturned,
            });
        }
    }
    counted
}

/// Whether each of the `doubles` lies between two parts of which one is wound inward. `all` faces
/// then wind in opposite ways around its two sides. In doubt it does.
fn are_walls(doubles: &[&Polygon], all: &[Polygon]) -> bool {
    const SHELL: u32 = 0;
    const DOUBLE: u32 = 1;
    let mut assembler = Assembler::new(3);
    assembler.add(&[Part::Solid(all.to_vec())], SHELL);
    for &face in doubles.iter().polled() {
        assembler.add(&[Part::Faces(vec![face.clone()])], DOUBLE);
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
        |&cell: &u32| flat.labels[cell as usize] == DOUBLE && space.axes(cell).count() == 2;
    space.cells(2).filter(is_a_piece).polled().all(|piece| {
        // The axis that is not among the two of the piece leads out of its plane.
        let across = Vector::unit(3, Axes(0b111 & !space.axes(piece).0).first());
        let winding = |way| {
            let probe = space.probe_in(piece).step(across.signed(way));
            space.winding(solid, Axes::all(3), &probe)
        };
        winding(1) * winding(-1) < 0
    })
}
