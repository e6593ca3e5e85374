//! Closes a surface with walls that are parallel to the last axis, and a floor at a given height on
//! that axis. The *rim* is the boundary of the surface, and the *foot* of a cell is its projection
//! onto the floor.
//!
//! ```text
//!     o---o           Each cell c of the rim has a foot on the floor, and a wall between the two:
//!    /     \o
//!   o       |             boundary(wall c) = c - foot c - wall(boundary c)
//!   |       |
//!   o-------o         So the surface, less the walls under its rim, less the floor, is closed.
//! ```

use polytope_kernel::exact::{OwnedPoint, Point};
use polytope_kernel::limits::{Polled, poll};
use rustc_hash::FxHashMap;

use crate::complex::{Complex, Derived, Incidence, Welder, net};

/// The cells that arise from extruding one cell to the floor. A cell that would be degenerate is
/// `None`.
#[derive(Clone, Copy)]
struct Extrusion {
    /// The projection of the cell onto the floor.
    foot: Option<Incidence>,
    /// The cell, one dimension higher, between the extruded cell and its foot.
    wall: Option<Incidence>,
}

/// Builds the walls and the floor under a surface.
struct WallBuilder<'a> {
    /// The closure of the surface.
    complex: &'a Complex,
    welder: Welder,
    /// The copy in `welder` of each cell of `complex`.
    copies: Vec<Incidence>,
    /// The cell of `complex` that each cell in `welder` comes from.
    origins: Vec<u32>,
    /// The foot and the wall of each cell of `complex` that has been extruded so far.
    extrusions: FxHashMap<u32, Extrusion>,
}

/// Returns the closure of one cell that fills the space between `surface` and a floor at `level` on
/// the last axis. `surface` is a chain of cells that all have the same dimension. The new cell is
/// closed, but need not be valid. Returns `None` if its boundary is empty.
pub fn close_with_walls(complex: &Complex, surface: &[Incidence], level: f64) -> Option<Derived> {
    let dim = complex.dim(surface.first()?.cell());
    let mut welder = Welder::new(complex.n());
    let closure = complex.select(surface.iter().map(|cell| cell.cell()));
    let renumber = |cell: &Incidence| {
        cell.on(closure
            .origins
            .partition_point(|&origin| origin < cell.cell()) as u32)
    };
    let surface: Vec<Incidence> = surface.iter().map(renumber).collect();
    let ridges = |cell: &Incidence| {
        closure
            .complex
            .facets(cell.cell())
            .map(|ridge| ridge.times(cell.sigma()))
            .collect()
    };
    let rim = net(surface
        .iter()
        .polled()
        .flat_map::<Vec<_>, _>(ridges)
        .collect());
    // Only a cell whose vertices are all on the rim or on the floor can equal a new one.
    let mut may_recur = vec![false; closure.complex.len() as usize];
    for cell in closure
        .complex
        .closure(rim.iter().map(|ridge| ridge.cell()))
    {
        may_recur[cell as usize] = true;
    }
    for cell in 0..closure.complex.len() {
        let faces = closure.complex.boundary(cell);
        may_recur[cell as usize] |= if faces.is_empty() {
            dim == 0 || closure.complex.point(cell).coords.last() == Some(&level)
        } else {
            faces.iter().all(|face| may_recur[face.cell() as usize])
        };
    }
    let copies = welder.append(&closure.complex, |cell| may_recur[cell as usize]);
    let mut origins = vec![0; welder.builder.len() as usize];
    copies
        .iter()
        .zip(0..)
        .for_each(|(copy, origin)| origins[copy.cell() as usize] = origin);
    let mut builder = WallBuilder {
        complex: &closure.complex,
        welder,
        copies,
        origins,
        extrusions: FxHashMap::default(),
    };
    let mut boundary: Vec<Incidence> = surface.iter().map(|&cell| builder.copy(cell)).collect();
    if dim == 0 {
        let foot = builder.extrude(surface[0].cell(), level).foot?;
        boundary.push(foot.times(-surface[0].sigma()));
    } else {
        let (feet, walls) = builder.extrude_chain(&rim, level);
        boundary.extend(
            walls
                .into_iter()
                .chain(builder.floor(dim, &feet))
                .map(|cell| cell.times(-1)),
        );
    }
    let WallBuilder {
        mut welder,
        mut origins,
        ..
    } = builder;
    let boundary = Some(net(boundary)).filter(|boundary| !boundary.is_empty())?;
    let top = welder.builder.cell(dim + 1, boundary);
    origins.resize(top as usize + 1, surface[0].cell());
    let closed = closure.then(welder.into_builder().finish_from(&origins));
    Some(closed.then(closed.complex.select([closed.complex.len() - 1])))
}

impl WallBuilder<'_> {
    /// Returns the copy in the welder of a signed cell of the surface's closure.
    fn copy(&self, cell: Incidence) -> Incidence {
        self.copies[cell.cell() as usize].times(cell.sigma())
    }

    /// Finds or adds the cell with this boundary. Returns `None` if the boundary cancels to
    /// nothing.
    fn cell(&mut self, dim: usize, boundary: Vec<Incidence>) -> Option<Incidence> {
        let boundary = net(boundary);
        (!boundary.is_empty()).then(|| self.welder.cell(dim, &boundary))
    }

    /// Extrudes each cell of a chain to the floor, and returns the chain of the feet and the chain
    /// of the walls.
    fn extrude_chain(
        &mut self,
        chain: &[Incidence],
        level: f64,
    ) -> (Vec<Incidence>, Vec<Incidence>) {
        let mut feet = Vec::new();
        let mut walls = Vec::new();
        for cell in chain {
            let Extrusion { foot, wall } = self.extrude(cell.cell(), level);
            feet.extend(foot.map(|foot| foot.times(cell.sigma())));
            walls.extend(wall.map(|wall| wall.times(cell.sigma())));
        }
        (feet, walls)
    }

    /// Extrudes one cell to the floor at `level`, and returns its foot and its wall. The result is
    /// cached.
    fn extrude(&mut self, cell: u32, level: f64) -> Extrusion {
        poll();
        if let Some(&known) = self.extrusions.get(&cell) {
            return known;
        }
        let complex = self.complex;
        let dim = self.complex.dim(cell);
        let (feet, walls) = self.extrude_chain(&complex.facets(cell).collect::<Vec<_>>(), level);
        let foot = if dim == 0 {
            let height = [level];
            let across = (0..complex.n() - 1).map(|axis| (complex.point(cell), axis));
            let foot = OwnedPoint::gather(across.chain([(Point::plain(&height), 0)]));
            Some(Incidence::new(self.welder.vertex(foot.get()), 1))
        } else {
            self.cell(dim, feet)
        };
        let below = foot.into_iter().chain(walls).map(|face| face.times(-1));
        let wall = self.cell(
            dim + 1,
            below.chain([self.copy(Incidence::new(cell, 1))]).collect(),
        );
        self.origins
            .resize(self.welder.builder.len() as usize, cell);
        self.extrusions.insert(cell, Extrusion { foot, wall });
        Extrusion { foot, wall }
    }

    /// Returns a chain of dimension `dim` whose boundary is `feet`. Above dimension 1 the chain has
    /// at most one cell. An edge has only two ends, so dimension 1 may need several.
    fn floor(&mut self, dim: usize, feet: &[Incidence]) -> Vec<Incidence> {
        if dim > 1 {
            return self.cell(dim, feet.to_vec()).into_iter().collect();
        }
        let others = feet.iter().filter(|foot| foot.cell() != feet[0].cell());
        others
            .map(|foot| {
                self.welder
                    .edge(feet[0].cell(), foot.cell())
                    .times(foot.sigma())
            })
            .collect()
    }
}
