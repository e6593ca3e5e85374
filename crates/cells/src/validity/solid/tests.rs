//! Holds the proofs to the general search for conflicts.

use polytope_kernel::exact::{Axes, Point};
use smallvec::smallvec;

use super::*;
use crate::complex::{Complex, Probe, Welder, refine};
use crate::overlay::{ConflictScope, conflicts};
use crate::plane::Location;
use crate::repair::solid_from_closed_mesh;
use crate::shape::{Coord, Polygon, closed};
use crate::validity::check::find_wrong_winding;

/// Returns a random solid that may intersect itself: two cones on one ring, or with a tube of
/// several rings between them. All vertices are moved at random on a coarse grid.
fn crumpled(rng: &mut fastrand::Rng) -> Complex {
    let mut welder = Welder::new(3);
    let sides = rng.usize(3..8);
    let rings = rng.usize(1..4);
    let shake = rng.i32(1..5);
    let turns = if rng.u8(..10) == 0 { 2.0 } else { 1.0 };
    let mut vertex = |coords: [f64; 3]| {
        let coords = coords.map(|x| x.round() + f64::from(rng.i32(0..shake)));
        welder.builder.vertex(Point::plain(&coords))
    };
    let poles = [-3.0, 3.0 * rings as f64].map(|z| vertex([0.0, 0.0, z]));
    let angle = |side: usize| turns * std::f64::consts::TAU * side as f64 / sides as f64;
    let ring = |ring: usize| {
        (0..sides)
            .map(|i| {
                vertex([
                    4.0 * angle(i).cos(),
                    4.0 * angle(i).sin(),
                    3.0 * ring as f64,
                ])
            })
            .collect()
    };
    let at: Vec<Vec<u32>> = (0..rings).map(ring).collect();
    let mut faces = Vec::new();
    for (i, j) in (0..sides).map(|i| (i, (i + 1) % sides)) {
        faces.extend([
            [poles[0], at[0][j], at[0][i]],
            [poles[1], at[rings - 1][i], at[rings - 1][j]],
        ]);
        faces.extend(at.windows(2).flat_map(|pair| {
            [
                [pair[0][i], pair[0][j], pair[1][j]],
                [pair[0][i], pair[1][j], pair[1][i]],
            ]
        }));
    }
    let boundary: Vec<_> = faces.iter().map(|face| welder.simplex(face)).collect();
    welder.builder.cell(3, boundary);
    welder.into_builder().finish().complex
}

/// Returns a random solid with upright walls over a jagged ring, perhaps with a hole. The rings
/// may cross or touch, the roof may slope through the floor, and a corner may be out of place.
fn extruded(rng: &mut fastrand::Rng) -> Option<Complex> {
    let mut ring = |centre: f64, radius: f64, sides: usize, turn: f64| -> Vec<[f64; 2]> {
        let corner = |side: usize| {
            let (sin, cos) = (turn * std::f64::consts::TAU * side as f64 / sides as f64).sin_cos();
            [centre + radius * cos, radius * sin].map(|x| x.round() + f64::from(rng.i8(0..3)))
        };
        (0..sides).map(corner).collect()
    };
    let mut rings = vec![ring(0.0, 12.0, 14, 1.0), ring(0.0, 12.0, 5, 1.0)];
    let holes = [
        ring(0.0, 4.0, 4, -1.0),
        ring(8.0, 4.0, 4, -1.0),
        ring(0.0, 4.0, 4, 1.0),
        ring(20.0, 4.0, 4, -1.0),
    ];
    rings.remove(rng.usize(..2));
    rings.extend(holes.get(rng.usize(..8)).cloned());

    let slope = [0.0, 0.0, 0.25, 0.5][rng.usize(..4)];
    let (odd_one, shift) = (rings[0][0], [0.0, 0.0, 9.0, -14.0][rng.usize(..4)]);
    let low = |&[x, y]: &[f64; 2]| [x, y, 0.0];
    let high = |&corner @ [x, y]: &[f64; 2]| {
        [x + shift * f64::from(corner == odd_one), y, 5.0 + slope * y]
    };
    let path = |corners: &mut dyn Iterator<Item = Coord>| closed(corners.collect());
    let mut faces: Vec<Polygon> = vec![
        rings
            .iter()
            .map(|ring| path(&mut ring.iter().map(high)))
            .collect(),
    ];
    if rings.len() == 1 && rng.bool() {
        let apex = [f64::from(rng.i8(-9..9)), 1.0, 0.0];
        let edges = rings[0].iter().zip(rings[0].iter().cycle().skip(1));
        faces.extend(edges.map(|(p, q)| smallvec![closed(vec![low(q), low(p), apex])]));
    } else {
        faces.push(
            rings
                .iter()
                .map(|ring| path(&mut ring.iter().rev().map(low)))
                .collect(),
        );
    }
    for ring in &rings {
        let edges = ring.iter().zip(ring.iter().cycle().skip(1));
        faces.extend(edges.map(|(p, q)| smallvec![closed(vec![low(p), low(q), high(q), high(p)])]));
    }
    solid_from_closed_mesh(&faces).map(|solid| solid.closure)
}

/// Returns a solid with flat faces, its proof, and whether the general search finds its boundary
/// free of conflicts. Returns `None` for a solid that has a degenerate cell.
fn judged(solid: Complex) -> Option<(Complex, Proof, bool)> {
    let (refined, defects) = refine(&solid, &[]);
    let cell = solid.len() - 1;
    assert!(defects.is_empty() && refined.is_none() || Prism::of(&solid, cell).is_none());
    defects.is_empty().then_some(())?;
    let solid = refined.map_or(solid, |refined| refined.complex);
    let shell = solid.select(solid.cells(2)).complex;
    let is_free = conflicts(&Embedding::new(&shell), ConflictScope::Boundary).is_empty();
    let proof = prove(&Embedding::new(&solid), solid.len() - 1, &mut Vec::new());
    if proof != Proof::Failed {
        let highest = if proof == Proof::Valid { 3 } else { 2 };
        assert!(
            is_free && find_wrong_winding(&solid, highest).is_none(),
            "{solid:?}"
        );
    }
    Some((solid, proof, is_free))
}

#[test]
fn a_mesh_is_proven_just_if_the_search_finds_no_conflict() {
    let mut rng = fastrand::Rng::with_seed(6);
    let mut seen = [0; 3];
    for (solid, proof, is_free) in (0..3000).filter_map(|_| judged(crumpled(&mut rng))) {
        assert_eq!(proof != Proof::Failed, is_free, "{solid:?}");
        seen[proof as usize] += 1;
    }
    assert!(seen.iter().all(|&count| count > 100), "{seen:?}");
}

#[test]
fn prisms_and_lids_are_proven_only_if_the_search_finds_no_fault() {
    let mut rng = fastrand::Rng::with_seed(7);
    let [mut prisms, mut lids, mut faulty] = [0; 3];
    for _ in 0..4000 {
        let Some((solid, proof, is_free)) = extruded(&mut rng).and_then(judged) else {
            continue;
        };
        let (space, cell) = (Embedding::new(&solid), solid.len() - 1);
        faulty += usize::from(!is_free);
        lids += usize::from(
            proof == Proof::Embedded && without_lids(&solid, solid.boundary(cell)).is_some(),
        );
        let Some(prism) = Prism::of(&solid, cell) else {
            continue;
        };
        prisms += 1;
        for _ in 0..20 {
            let coords = [rng.i8(-13..14), rng.i8(-13..14), rng.i8(-1..8)].map(f64::from);
            let probe = Probe::at(Point::plain(&coords));
            let location = prism.locate(Point::plain(&coords));
            assert_eq!(location == Location::Inside, space.contains(cell, &probe));
            assert!(
                location != Location::Outside || space.winding(cell, Axes::all(3), &probe) == 0
            );
        }
    }
    assert!(
        prisms.min(lids).min(faulty) > 200,
        "{prisms} {lids} {faulty}"
    );
}
