//! Closes a surface by walls along the last axis and a level floor.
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

/// Cells that shrink to nothing are left out, so each of these is a chain of one cell or none.
#[derive(Clone, Copy)]
struct Hanging {
    foot: Option<Incidence>,
    wall: Option<Incidence>,
}

struct Builder<'a> {
    complex: &'a Complex,
    welder: Welder,
    places: Vec<Incidence>,
    origins: Vec<u32>,
    hanging: FxHashMap<u32, Hanging>,
}

/// The closure of one cell between `surface`, a chain of cells of one dimension, and the `level` of
/// the last axis. It is closed, but need not be valid. `None` if nothing bounds it.
pub fn close_with_walls(complex: &Complex, surface: &[Incidence], level: f64) -> Option<Derived> {
    let dim = complex.dim(surface.first()?.cell());
    let mut welder = Welder::new(complex.n());
    let own = complex.select(surface.iter().map(|cell| cell.cell()));
    let places = welder.append(&own.complex, |_| true);
    let mut origins = vec![0; welder.builder.len() as usize];
    places
        .iter()
        .zip(0..)
        .for_each(|(place, origin)| origins[place.cell() as usize] = origin);
    let renumber = |cell: &Incidence| {
        cell.on(own.origins.partition_point(|&origin| origin < cell.cell()) as u32)
    };
    let surface: Vec<Incidence> = surface.iter().map(renumber).collect();
    let ridges = |cell: &Incidence| {
        own.complex
            .facets(cell.cell())
            .map(|ridge| ridge.times(cell.sigma()))
            .collect()
    };
    let rim = net(surface
        .iter()
        .polled()
        .flat_map::<Vec<_>, _>(ridges)
        .collect());
    let mut builder = Builder {
        complex: &own.complex,
        welder,
        places,
        origins,
        hanging: FxHashMap::default(),
    };
    let mut boundary: Vec<Incidence> = surface.iter().map(|&cell| builder.place(cell)).collect();
    if dim == 0 {
        let foot = builder.hang(surface[0].cell(), level).foot?;
        boundary.push(foot.times(-surface[0].sigma()));
    } else {
        let (feet, walls) = builder.hang_all(&rim, level);
        boundary.extend(
            walls
                .into_iter()
                .chain(builder.floor(dim, &feet))
                .map(|cell| cell.times(-1)),
        );
    }
    let Builder {
        mut welder,
        mut origins,
        ..
    } = builder;
    let boundary = Some(net(boundary)).filter(|boundary| !boundary.is_empty())?;
    let top = welder.builder.cell(dim + 1, boundary);
    origins.resize(top as usize + 1, surface[0].cell());
    let closed = own.then(welder.into_builder().finish_from(&origins));
    Some(closed.then(closed.complex.select([closed.complex.len() - 1])))
}

impl Builder<'_> {
    fn place(&self, cell: Incidence) -> Incidence {
        self.places[cell.cell() as usize].times(cell.sigma())
    }

    fn cell(&mut self, dim: usize, boundary: Vec<Incidence>) -> Option<Incidence> {
        let boundary = net(boundary);
        (!boundary.is_empty()).then(|| self.welder.cell(dim, &boundary))
    }

    /// The feet and the walls of a chain.
    fn hang_all(&mut self, chain: &[Incidence], level: f64) -> (Vec<Incidence>, Vec<Incidence>) {
        let mut feet = Vec::new();
        let mut walls = Vec::new();
        for cell in chain {
            let Hanging { foot, wall } = self.hang(cell.cell(), level);
            feet.extend(foot.map(|foot| foot.times(cell.sigma())));
            walls.extend(wall.map(|wall| wall.times(cell.sigma())));
        }
        (feet, walls)
    }

    fn hang(&mut self, cell: u32, level: f64) -> Hanging {
        poll();
        if let Some(&known) = self.hanging.get(&cell) {
            return known;
        }
        let complex = self.complex;
        let dim = self.complex.dim(cell);
        let (feet, walls) = self.hang_all(&complex.facets(cell).collect::<Vec<_>>(), level);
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
            below.chain([self.place(Incidence::new(cell, 1))]).collect(),
        );
        self.origins
            .resize(self.welder.builder.len() as usize, cell);
        self.hanging.insert(cell, Hanging { foot, wall });
        Hanging { foot, wall }
    }

    /// A chain of this dimension whose boundary is `feet`. An edge has only two ends, so there may
    /// be several.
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
