//! A face that a solid has twice, wound the same way.
//!
//! Two equal faces mostly are a wall between two parts, and cancel. But two parts that stand on one floor, one within
//! the other, have that floor twice too. If it cancelled, the solid would be their difference. So there both stay, and
//! the solid is found to cross itself.

use rustc_hash::FxHashMap;

use super::assembler::Assembler;
use super::faces::turned_over;
use crate::complex::{Embedding, Layer};
use crate::exact::{Axes, Vector, hash_key};
use crate::formats::shape::{Part, Polygon};
use crate::limits::Polled;

/// The faces of overlapping parts, wound as in the file, if that is what these normalized polygons are. `shell` is what
/// is left of them when doubles cancel.
pub fn overlapping_parts(
    polygons: &[Polygon],
    turns: &[bool],
    shell: &[Polygon],
) -> Option<Vec<Polygon>> {
    polygons
        .windows(2)
        .any(|pair| pair[0] == pair[1])
        .then_some(())?;
    let (mut counted, mut rest) = (Vec::new(), turns);
    for run in polygons.chunk_by(|x, y| x == y).polled() {
        let net: isize = rest
            .split_off(..run.len())?
            .iter()
            .map(|&turned| if turned { -1 } else { 1 })
            .sum();
        if net != 0 {
            counted.push((&run[0], net));
        }
    }
    // A file that has all its faces twice merely repeats itself.
    let least = counted.iter().map(|face| face.1.abs()).min()?;
    counted
        .iter()
        .any(|face| face.1.abs() > least)
        .then_some(())?;
    let copies = |&(face, net): &(&Polygon, isize)| {
        vec![
            if net < 0 {
                turned_over(face)
            } else {
                face.clone()
            };
            net.unsigned_abs()
        ]
    };
    let all: Vec<Polygon> = counted.iter().polled().flat_map(copies).collect();
    let double = counted.iter().find(|face| face.1.abs() > least)?.0;
    (is_wound_one_way(&all) && !is_wall(double, shell)).then_some(all)
}

/// Whether each edge is run as often in one direction as in the other.
fn is_wound_one_way(faces: &[Polygon]) -> bool {
    let mut nets: FxHashMap<[[u64; 3]; 2], isize> = FxHashMap::default();
    for pair in faces
        .iter()
        .flatten()
        .flat_map(|ring| ring.windows(2))
        .polled()
    {
        let [p, q] = [pair[0], pair[1]].map(|coord| coord.map(hash_key));
        *nets.entry([p.min(q), p.max(q)]).or_default() += p.cmp(&q) as isize;
    }
    nets.values().all(|&net| net == 0)
}

/// Whether the inside of the shell, by the even-odd rule, is on both sides of a face.
fn is_wall(face: &Polygon, shell: &[Polygon]) -> bool {
    let mut assembler = Assembler::new(3);
    assembler.add(&[Part::Solid(shell.to_vec())], 0);
    assembler.add(&[Part::Faces(vec![face.clone()])], 1);
    let (complex, labels) = assembler.finish();
    let flat = Layer {
        labels,
        ..Layer::new("", complex)
    }
    .refined();
    let space = Embedding::new(&flat.complex);
    let piece = space
        .cells(2)
        .find(|&cell| flat.labels[cell as usize] == 1 && space.axes(cell).count() == 2);
    let Some((piece, solid)) = piece.zip(space.cells(3).next()) else {
        return true;
    };
    let across = Vector::unit(3, Axes(7 & !space.axes(piece).0).first());
    let is_inside = |way| {
        space.winding(
            solid,
            Axes::all(3),
            &space.probe_in(piece).step(across.signed(way)),
        ) % 2
            != 0
    };
    is_inside(1) && is_inside(-1)
}
