//! Removes the cells that a shape does not need.
//!
//! A cell is needless where the shape looks the same from it as from a higher cell next to it.
//! Going down from the highest dimension, each cell is compared with what has survived above it,
//! its *star*. It goes if it lies
//!
//! - between two cells of one flat that have the same star, which are then one cell: a seam; or
//! - inside one cell, with no more in its star than that cell has: a slit or a puncture that
//!   nothing touches.
//!
//! ```text
//!   o---o---o      o-------o      The middle edge is a seam between two faces. Once it has gone,
//!   |   |   |  ->  |       |      each of its ends is a seam between two edges.
//!   o---o---o      o-------o
//! ```

use polytope_kernel::exact::{Point, Points, Sign, orient3};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{poll, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use smallvec::SmallVec;

use crate::complex::{Complex, Derived, Embedding, Incidence};

type Star = SmallVec<[u32; 4]>;

struct Simplifier<'a> {
    space: Embedding<'a>,
    /// The cells that become one. The least stands for the others, in `stars` too.
    merged: UnionFind,
    gone: Vec<bool>,
    /// For each cell, the survivors whose closure holds it, ascending.
    stars: Vec<Star>,
}

/// The same point set as a proper complex has, with one cell of the full dimension, positively
/// oriented. A vertex in a straight line is kept if it `stays`. A cell's origin is one of those
/// that it is made of.
pub fn simplify(complex: &Complex, stays: impl Fn(Point) -> bool) -> Derived {
    let n = complex.n();
    let count = complex.len() as usize;
    let merged = UnionFind::new(count);
    let gone = vec![false; count];
    let stars = vec![Star::new(); count];
    let mut simplifier = Simplifier {
        space: Embedding::new(complex),
        merged,
        gone,
        stars,
    };
    // On a line the full cells are edges, and an edge is always in one piece.
    if n > 1 {
        complex
            .cells(n)
            .for_each(|cell| simplifier.merged.join(complex.first(n), cell));
    }
    for dim in (0..n).rev() {
        complex
            .cells(dim)
            .for_each(|cell| simplifier.judge(cell, &stays));
        for cell in complex.cells(dim) {
            poll();
            let star = &mut simplifier.stars[cell as usize];
            star.iter_mut()
                .for_each(|above| *above = simplifier.merged.find(*above));
            sort_by(star, u32::cmp);
            star.dedup();
        }
    }
    simplifier.survivors()
}

impl Simplifier<'_> {
    /// The surviving cofaces that are one dimension up.
    fn sides(&self, cell: u32) -> SmallVec<[Incidence; 4]> {
        let limit = self.space.first(self.space.dim(cell) + 2);
        let cofaces = self.space.cofaces(cell).iter().copied();
        cofaces
            .filter(|side| side.cell() < limit && !self.gone[side.cell() as usize])
            .collect()
    }

    /// Whether its `sides` are all its cofaces. They then lead to all else in its star.
    fn has_only(&self, cell: u32, sides: &[Incidence]) -> bool {
        sides.len() == self.space.cofaces(cell).len()
    }

    /// Decides on one cell, after all of higher dimensions.
    fn judge(&mut self, cell: u32, stays: impl Fn(Point) -> bool) {
        poll();
        let dim = self.space.dim(cell);
        let sides = self.sides(cell);
        // A corner stays, and nothing lies below it to ask for its star.
        if dim == 0 && sides.len() > 2 && self.has_only(cell, &sides) {
            return;
        }
        // The star without the sides, among which cells are still being merged.
        let mut star = Star::new();
        for coface in self.space.cofaces(cell).iter().map(|coface| coface.cell()) {
            star.extend_from_slice(&self.stars[coface as usize]);
            if coface >= self.space.first(dim + 2) && !self.gone[coface as usize] {
                star.push(self.merged.find(coface));
            }
        }
        sort_by(&mut star, u32::cmp);
        star.dedup();
        let sees_all = |side: Incidence| self.stars[side.cell() as usize] == star;
        self.gone[cell as usize] = match sides[..] {
            [] => star
                .split_first()
                .is_some_and(|(&host, rest)| self.stars[host as usize][..] == *rest),
            [around] => around.sigma() == 0 && sees_all(around),
            [x, y] if x.sigma() * y.sigma() != 0 && sees_all(x) && sees_all(y) => {
                let is_seam = !(dim == 0 && stays(self.space.point(cell)))
                    && self.in_one_flat(cell, x.cell(), y.cell());
                if is_seam {
                    self.merged.join(x.cell(), y.cell());
                }
                is_seam
            }
            _ => false,
        };
        star.extend(sides.iter().map(|side| side.cell()));
        self.stars[cell as usize] = star;
    }

    /// For two cells that have the facet `between` them. Its vertices lie in both flats, which
    /// would take long to prove.
    fn in_one_flat(&self, between: u32, x: u32, y: u32) -> bool {
        let space = &self.space;
        if x >= space.first(space.n()) {
            return true;
        }
        let ends = if space.cells(1).contains(&between) {
            space.ends(between)
        } else {
            [between; 2]
        };
        let is_off = |vertex: &u32| !ends.contains(vertex);
        // Most faces in space are at an angle, and any corner of each shows that.
        let corner = |face: u32| {
            space
                .facets(face)
                .flat_map(|edge| space.ends(edge.cell()))
                .find(is_off)
        };
        if space.n() == 3
            && between >= space.first(1)
            && let Some((r, s)) = corner(x).zip(corner(y))
            && orient3(
                space.point(ends[0]),
                space.point(ends[1]),
                space.point(r),
                space.point(s),
            ) != 0
        {
            return false;
        }
        let own = space.frame(x);
        let mut span = space.span(x);
        let holds = |vertex: u32| {
            own.vertices().contains(&vertex) || span.contains(space.vector(own.origin(), vertex))
        };
        space
            .frame(y)
            .vertices()
            .iter()
            .copied()
            .filter(is_off)
            .all(holds)
    }

    /// The orientation of a cell against that of the merged cell that it is in.
    fn sign(&mut self, cell: u32) -> Sign {
        match self.merged.find(cell) {
            _ if cell >= self.space.first(self.space.n()) => self.space.orientation(cell),
            whole if whole == cell => 1,
            whole => self.space.orientation(cell) * self.space.orientation(whole),
        }
    }

    /// The merged cells that have a survivor in their boundary, each with its sigma there.
    fn merged_cofaces(&mut self, cell: u32) -> SmallVec<[Incidence; 4]> {
        let mut sides = self.sides(cell);
        for side in &mut sides {
            *side = side
                .on(self.merged.find(side.cell()))
                .times(self.sign(side.cell()));
        }
        sort_by(&mut sides, Ord::cmp);
        let net = |equal: &[Incidence]| {
            Incidence::new(equal[0].cell(), equal.iter().map(|side| side.sigma()).sum())
        };
        let mut cofaces: SmallVec<[Incidence; 4]> = sides
            .chunk_by(|x, y| x.cell() == y.cell())
            .map(net)
            .collect();
        if self.has_only(cell, &sides) {
            return cofaces;
        }
        // It is a puncture of each higher cell of its star that no other cell there leads to.
        let higher = self.stars[cell as usize]
            .iter()
            .copied()
            .skip(cofaces.len());
        let mut reached: Star = self.stars[cell as usize]
            .iter()
            .flat_map(|&x| &self.stars[x as usize])
            .copied()
            .collect();
        sort_by(&mut reached, u32::cmp);
        cofaces.extend(
            higher
                .filter(|x| reached.binary_search(x).is_err())
                .map(|x| Incidence::new(x, 0)),
        );
        cofaces
    }

    fn survivors(mut self) -> Derived {
        let old = self.space.complex;
        let origins: Vec<u32> = (0..old.len())
            .filter(|&cell| !self.gone[cell as usize] && self.merged.find(cell) == cell)
            .collect();
        let mut places = vec![NONE; old.len() as usize];
        origins
            .iter()
            .zip(0..)
            .for_each(|(&origin, place)| places[origin as usize] = place);
        let mut points = Points::new(old.n());
        let mut links = Vec::new();
        for (&origin, place) in origins.iter().zip(0..) {
            poll();
            if origin < old.first(1) {
                points.push(old.point(origin));
            }
            links.extend(
                self.merged_cofaces(origin)
                    .iter()
                    .map(|above| (places[above.cell() as usize], above.on(place))),
            );
        }
        let boundaries = Lists::group(origins.len(), links.iter().copied());
        let mut complex = Complex::new(points);
        for cell in complex.len()..origins.len() as u32 {
            poll();
            complex.push(
                old.dim(origins[cell as usize]),
                boundaries.get(cell).iter().copied(),
            );
        }
        Derived { complex, origins }
    }
}
