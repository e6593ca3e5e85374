//! Removes the cells that are not needed to describe the point set of a complex.
//!
//! A cell is redundant if the point set looks the same around it as around an adjacent cell of a
//! higher dimension. Going down from the highest dimension, each cell is compared with its *star*,
//! which here means the surviving higher cells that have it in their closure. The cell is removed
//! in two cases:
//!
//! - It is a *divider*: it lies between two cells that have the same flat and the same star. Those
//!   two cells are merged.
//! - It lies inside one cell, and its star is just that cell and that cell's star. It is then a
//!   slit or a puncture that nothing else touches.
//!
//! ```text
//!   o---o---o      o-------o      The middle edge is a divider between two faces. Once it is
//!   |   |   |  ->  |       |      removed, each of its ends is a divider between two edges.
//!   o---o---o      o-------o
//! ```

use polytope_kernel::exact::{Axes, Point, Points, Sign, orient3};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};
use smallvec::SmallVec;

use crate::complex::{Complex, Derived, Embedding, Incidence, chain_sign};

type Star = SmallVec<[u32; 4]>;

/// The state of [`simplify`]: which cells have been merged or removed so far.
struct Simplifier<'a> {
    embedding: Embedding<'a>,
    /// The sets of cells that are merged into one. The lowest number represents each set, also in
    /// `stars`.
    merged: UnionFind,
    /// Whether each cell has been removed.
    removed: Vec<bool>,
    /// The star of each cell: the surviving higher cells whose closure contains it, in ascending
    /// order.
    stars: Vec<Star>,
}

/// Returns a complex with the same point set as the proper `complex`, but without redundant cells.
/// Full cells come out positively oriented and, in two or more dimensions, merged into one.
///
/// A vertex between two collinear edges is kept if `keep_vertex` holds for its point. The origin of
/// a merged cell is one of the cells that it was made of.
pub fn simplify(complex: &Complex, keep_vertex: impl Fn(Point) -> bool) -> Derived {
    if is_minimal_mesh(complex) {
        return complex.clone().into();
    }
    let n = complex.n();
    let count = complex.len() as usize;
    let merged = UnionFind::new(count);
    let removed = vec![false; count];
    let stars = vec![Star::new(); count];
    let mut simplifier = Simplifier {
        embedding: Embedding::new(complex),
        merged,
        removed,
        stars,
    };
    // In one dimension the full cells are edges, and an edge cannot have several components.
    if n > 1 {
        complex
            .cells(n)
            .for_each(|cell| simplifier.merged.join(complex.first(n), cell));
    }
    for dim in (0..n).rev() {
        complex
            .cells(dim)
            .for_each(|cell| simplifier.decide_cell(cell, &keep_vertex));
        for cell in complex.cells(dim) {
            poll();
            let star = &mut simplifier.stars[cell as usize];
            star.iter_mut()
                .for_each(|above| *above = simplifier.merged.find(*above));
            sort_by(star, u32::cmp);
            star.dedup();
        }
    }
    simplifier.into_complex()
}

/// Whether a complex is one positively oriented solid in 3D whose faces are triangles, of which just
/// two meet at each edge, and at an angle. Such a mesh has no redundant cell.
fn is_minimal_mesh(complex: &Complex) -> bool {
    /// The mark of an edge whose second triangle has been seen.
    const DONE: u32 = NONE - 1;
    let solid = complex.first(3);
    if complex.n() != 3
        || complex.cells(3).len() != 1
        || 2 * complex.cells(1).len() != 3 * complex.boundary(solid).len()
    {
        return false;
    }
    // For each edge, the far corner of its first triangle.
    let mut far_corners = vec![NONE; complex.first(2) as usize];
    let meets_at_angles = |face: &Incidence| {
        let Some([p, q, r]) = complex.triangle(face.cell()).filter(|_| face.sigma() != 0) else {
            return false;
        };
        complex.boundary(face.cell()).iter().all(|edge| {
            let [start, end] = complex.ends(edge.cell());
            let far = p ^ q ^ r ^ start ^ end;
            let mark = &mut far_corners[edge.cell() as usize];
            let at = |vertex: u32| complex.point(vertex);
            match std::mem::replace(mark, if *mark == NONE { far } else { DONE }) {
                NONE => true,
                DONE => false,
                other => orient3(at(start), at(end), at(far), at(other)) != 0,
            }
        })
    };
    complex.boundary(solid).iter().polled().all(meets_at_angles)
        && complex.tops() == [solid]
        && chain_sign(complex, 3, complex.boundary(solid), Axes::all(3)) > 0
}

impl Simplifier<'_> {
    /// Returns the sides of `cell`: its surviving cofaces that are exactly one dimension higher.
    fn sides(&self, cell: u32) -> SmallVec<[Incidence; 4]> {
        let limit = self.embedding.first(self.embedding.dim(cell) + 2);
        let cofaces = self.embedding.cofaces(cell).iter().copied();
        cofaces
            .filter(|side| side.cell() < limit && !self.removed[side.cell() as usize])
            .collect()
    }

    /// Whether `sides` are all the cofaces of `cell`. The rest of its star is then in the stars of
    /// the sides.
    fn has_no_other_cofaces(&self, cell: u32, sides: &[Incidence]) -> bool {
        sides.len() == self.embedding.cofaces(cell).len()
    }

    /// Decides whether `cell` is removed, merges its two sides if it is a divider, and records its
    /// star. All cells of higher dimensions must have been decided.
    fn decide_cell(&mut self, cell: u32, keep_vertex: impl Fn(Point) -> bool) {
        poll();
        let dim = self.embedding.dim(cell);
        let sides = self.sides(cell);
        // A vertex with more than two edges is kept, and no lower cell will need its star.
        if dim == 0 && sides.len() > 2 && self.has_no_other_cofaces(cell, &sides) {
            return;
        }
        // Collect the star without the sides, since cells of their dimension are still being
        // merged.
        let mut star = Star::new();
        for coface in self
            .embedding
            .cofaces(cell)
            .iter()
            .map(|coface| coface.cell())
        {
            star.extend_from_slice(&self.stars[coface as usize]);
            if coface >= self.embedding.first(dim + 2) && !self.removed[coface as usize] {
                star.push(self.merged.find(coface));
            }
        }
        sort_by(&mut star, u32::cmp);
        star.dedup();
        let has_same_star = |side: Incidence| self.stars[side.cell() as usize] == star;
        self.removed[cell as usize] = match sides[..] {
            [] => star
                .split_first()
                .is_some_and(|(&host, rest)| self.stars[host as usize][..] == *rest),
            [around] => around.sigma() == 0 && has_same_star(around),
            [x, y] if x.sigma() * y.sigma() != 0 && has_same_star(x) && has_same_star(y) => {
                let is_divider = !(dim == 0 && keep_vertex(self.embedding.point(cell)))
                    && self.in_one_flat(cell, x.cell(), y.cell());
                if is_divider {
                    self.merged.join(x.cell(), y.cell());
                }
                is_divider
            }
            _ => false,
        };
        star.extend(sides.iter().map(|side| side.cell()));
        self.stars[cell as usize] = star;
    }

    /// Whether the cells `x` and `y`, which share the facet `between`, have the same flat. If that
    /// facet is a vertex or an edge, its vertices are not tested: they lie in both flats, and such
    /// a degenerate case is slow for exact predicates.
    fn in_one_flat(&self, between: u32, x: u32, y: u32) -> bool {
        let embedding = &self.embedding;
        if x >= embedding.first(embedding.n()) {
            return true;
        }
        let ends = if embedding.cells(1).contains(&between) {
            embedding.ends(between)
        } else {
            [between; 2]
        };
        let is_unshared = |vertex: &u32| !ends.contains(vertex);
        // Fast path: most adjacent faces in 3D meet at an angle, and one corner of each face off
        // the shared edge proves that.
        let corner = |face: u32| {
            embedding
                .facets(face)
                .flat_map(|edge| embedding.ends(edge.cell()))
                .find(is_unshared)
        };
        if embedding.n() == 3
            && between >= embedding.first(1)
            && let Some((r, s)) = corner(x).zip(corner(y))
            && orient3(
                embedding.point(ends[0]),
                embedding.point(ends[1]),
                embedding.point(r),
                embedding.point(s),
            ) != 0
        {
            return false;
        }
        let frame = embedding.frame(x);
        let mut span = embedding.span(x);
        let holds = |vertex: u32| {
            frame.vertices().contains(&vertex)
                || span.contains(embedding.vector(frame.origin(), vertex))
        };
        embedding
            .frame(y)
            .vertices()
            .iter()
            .copied()
            .filter(is_unshared)
            .all(holds)
    }

    /// Returns the orientation of `cell` relative to the merged cell that it is part of.
    fn sign(&mut self, cell: u32) -> Sign {
        match self.merged.find(cell) {
            _ if cell >= self.embedding.first(self.embedding.n()) => {
                self.embedding.orientation(cell)
            }
            whole if whole == cell => 1,
            whole => self.embedding.orientation(cell) * self.embedding.orientation(whole),
        }
    }

    /// Returns the merged cells that have the surviving `cell` in their boundary, each with the
    /// sigma that `cell` has there.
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
        if self.has_no_other_cofaces(cell, &sides) {
            return cofaces;
        }
        // The cell is a puncture of each higher cell in its star that is not in the star of another
        // cell there.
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

    /// Builds the complex of the surviving cells, with one cell for each merged set.
    fn into_complex(mut self) -> Derived {
        let old = self.embedding.complex;
        let origins: Vec<u32> = (0..old.len())
            .filter(|&cell| !self.removed[cell as usize] && self.merged.find(cell) == cell)
            .collect();
        let mut new_numbers = vec![NONE; old.len() as usize];
        origins
            .iter()
            .zip(0..)
            .for_each(|(&origin, new_number)| new_numbers[origin as usize] = new_number);
        let mut points = Points::new(old.n());
        let mut links = Vec::new();
        for (&origin, new_number) in origins.iter().zip(0..) {
            poll();
            if origin < old.first(1) {
                points.push(old.point(origin));
            }
            links.extend(
                self.merged_cofaces(origin)
                    .iter()
                    .map(|above| (new_numbers[above.cell() as usize], above.on(new_number))),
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
