//! The geometry of the cells of a complex: flats, orientations, bounding boxes and cofaces, each
//! computed on first use and then cached.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use polytope_kernel::exact::{Axes, Point, Sign, Span, Vector, det_sign};
use polytope_kernel::index::{Bounds, BoxScale, Bvh, Entry};
use polytope_kernel::limits::{MAX_DIM, Polled, poll, sort_by};
use polytope_kernel::lists::Lists;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::complex::{Complex, Incidence, chain_sign};

/// An affine basis of a cell's flat: affinely independent vertices of the cell, which form a
/// simplex that spans the flat.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    vertices: [u32; MAX_DIM + 1],
    /// The coordinate axes that define the standard orientation of the flat. They are fewer than
    /// the cell's dimension if the cell is degenerate.
    pub axes: Axes,
    /// The orientation of the simplex relative to the standard orientation: +1 or -1.
    pub sign: Sign,
}

impl Frame {
    /// Returns the vertices of the simplex, starting with [`Self::origin`].
    #[inline]
    pub fn vertices(&self) -> &[u32] {
        &self.vertices[..=self.axes.count()]
    }

    #[inline]
    pub fn origin(&self) -> u32 {
        self.vertices[0]
    }
}

/// The way in which a long boundary is searched: by linear scans at first, and through a BVH once
/// the scans have cost about as much as building one.
enum BoundarySearch {
    /// The number of linear scans so far.
    Scanned(u8),
    Indexed(Rc<Bvh>),
}

/// A borrowed complex with lazily computed geometry: the flats, orientations, bounding boxes and
/// cofaces of its cells. It dereferences to the [`Complex`].
pub struct Embedding<'a> {
    pub complex: &'a Complex,
    /// The transformation from coordinates to the `f32` values of bounding boxes.
    pub box_scale: BoxScale,
    /// The frame of each cell of dimension 2 or more.
    frames: Vec<OnceCell<Box<Frame>>>,
    /// The orientation of each cell of dimension 2 or more, or 0 until it is computed.
    orientations: Vec<Cell<Sign>>,
    /// The bounding box of each cell of dimension 2 or more.
    bounds: OnceCell<Vec<Bounds>>,
    /// The sorted vertices of each cell of dimension 2 or more that is not full.
    vertices: OnceCell<Lists<u32>>,
    /// The cofaces of every cell.
    cofaces: OnceCell<Lists<Incidence>>,
    /// The first four coordinates of each vertex, transformed by `box_scale`.
    lanes: OnceCell<Vec<[f32; 4]>>,
    /// The state of the search for each cell with a long boundary that has been searched.
    searches: RefCell<FxHashMap<u32, BoundarySearch>>,
    /// Scratch space for [`Self::is_one_ring`]: the next vertex in the ring, indexed by vertex.
    successors: RefCell<Vec<u32>>,
    /// Whether the last cell is a full cell of which the complex holds only part of the boundary.
    /// See [`Self::with_partial_boundary`].
    has_partial_boundary: bool,
}

impl std::ops::Deref for Embedding<'_> {
    type Target = Complex;

    #[inline]
    fn deref(&self) -> &Complex {
        self.complex
    }
}

impl<'a> Embedding<'a> {
    /// Creates an embedding whose box scale is fitted to the points of `complex`.
    pub fn new(complex: &'a Complex) -> Self {
        Self::with_box_scale(complex, BoxScale::of(&[complex.points()]))
    }

    /// Creates an embedding with a given box scale. Bounding boxes of two embeddings can be
    /// compared only if they have the same scale.
    pub fn with_box_scale(complex: &'a Complex, box_scale: BoxScale) -> Self {
        let count = (complex.len() - complex.first(2)) as usize;
        let (bounds, vertices, cofaces, lanes, searches, successors) = Default::default();
        Self {
            complex,
            box_scale,
            frames: vec![OnceCell::new(); count],
            orientations: vec![Cell::new(0); count],
            bounds,
            vertices,
            cofaces,
            lanes,
            searches,
            successors,
            has_partial_boundary: false,
        }
    }

    /// Declares that the last cell is a full cell of which the complex holds only part of the
    /// boundary.
    ///
    /// The caller supplies the cell's `orientation`, which cannot be computed from a partial
    /// boundary, and the cell's bounding box becomes infinite. A point-in-cell test is still
    /// correct if the ray from the point up the last axis meets none of the missing boundary.
    #[must_use]
    pub fn with_partial_boundary(self, orientation: Sign) -> Self {
        self.set_orientation(self.len() - 1, orientation);
        Self {
            has_partial_boundary: true,
            ..self
        }
    }

    /// Declares the orientation of a cell of dimension 2 or more, so that it is not computed from
    /// the cell's boundary.
    pub fn set_orientation(&self, cell: u32, orientation: Sign) {
        self.orientations[(cell - self.first(2)) as usize].set(orientation);
    }

    /// Declares that all full cells are positively oriented, so that their orientations need not be
    /// computed.
    #[must_use]
    pub fn assume_positive_orientation(self) -> Self {
        let full = (self.first(self.n().max(2)) - self.first(2)) as usize;
        self.orientations[full..]
            .iter()
            .for_each(|orientation| orientation.set(1));
        self
    }

    #[inline]
    pub fn point(&self, vertex: u32) -> Point<'a> {
        self.complex.point(vertex)
    }

    /// Returns the exact vector from one vertex to another.
    #[inline]
    pub fn vector(&self, from: u32, to: u32) -> Vector<'a> {
        Vector::new(self.point(from), self.point(to))
    }

    /// Returns the cofaces of `cell`, each with the sigma that `cell` has in that coface.
    #[inline]
    pub fn cofaces(&self, cell: u32) -> &[Incidence] {
        self.cofaces
            .get_or_init(|| self.complex.cofaces())
            .get(cell)
    }

    /// Returns the top cells that have `cell` in their closure, in ascending order.
    pub fn tops_above(&self, cell: u32) -> Vec<u32> {
        let mut tops = Vec::new();
        let mut level = vec![cell];
        while !level.is_empty() {
            poll();
            tops.extend(level.iter().filter(|&&cell| self.cofaces(cell).is_empty()));
            level = level
                .iter()
                .flat_map(|&cell| self.cofaces(cell))
                .map(|coface| coface.cell())
                .collect();
            sort_by(&mut level, u32::cmp);
            level.dedup();
        }
        sort_by(&mut tops, u32::cmp);
        tops.dedup();
        tops
    }

    /// Returns an affine basis of the flat of `cell`.
    #[inline]
    pub fn frame(&self, cell: u32) -> Frame {
        if let Some(index) = cell.checked_sub(self.first(2)) {
            return **self.frames[index as usize].get_or_init(|| Box::new(self.find_frame(cell)));
        }
        let mut frame = Frame {
            vertices: [cell; MAX_DIM + 1],
            axes: Axes::NONE,
            sign: 1,
        };
        if cell >= self.first(1) {
            let [start, end] = self.ends(cell);
            let along = self.vector(start, end);
            frame.vertices[..2].copy_from_slice(&[start, end]);
            if let Some((axis, sign)) = (0..self.n())
                .map(|axis| (axis, along.sign(axis)))
                .find(|&(_, sign)| sign != 0)
            {
                (frame.axes, frame.sign) = (Axes::NONE.with(axis), sign);
            }
        }
        frame
    }

    /// Computes the frame of a cell of dimension 2 or more, by picking independent vertices from
    /// the frames of its boundary cells.
    fn find_frame(&self, cell: u32) -> Frame {
        let dim = self.dim(cell);
        let mut frame = Frame {
            vertices: [self.anchor(cell); MAX_DIM + 1],
            axes: Axes::NONE,
            sign: 1,
        };
        let mut span = Span::of([]);
        for face in self.boundary(cell) {
            poll();
            for &vertex in self.frame(face.cell()).vertices() {
                if !frame.vertices.contains(&vertex)
                    && span.grow(self.vector(frame.origin(), vertex))
                {
                    frame.vertices[span.dim()] = vertex;
                    (frame.axes, frame.sign) = (span.axes, span.sign);
                    if span.dim() == dim {
                        return frame;
                    }
                }
            }
        }
        frame
    }

    /// Returns the coordinate axes that define the standard orientation of the flat of `cell`.
    #[inline]
    pub fn axes(&self, cell: u32) -> Axes {
        if cell >= self.first(self.n()) {
            Axes::all(self.n())
        } else {
            self.frame(cell).axes
        }
    }

    /// Returns the linear space of the directions within the flat of `cell`.
    #[inline]
    pub fn span(&self, cell: u32) -> Span<'a> {
        if cell >= self.first(self.n()) {
            let vectors = (0..self.n())
                .map(|axis| Vector::unit(self.n(), axis))
                .collect();
            return Span {
                vectors,
                axes: Axes::all(self.n()),
                sign: 1,
            };
        }
        let frame = self.frame(cell);
        let mut vectors = SmallVec::new();
        frame.vertices()[1..]
            .iter()
            .for_each(|&vertex| vectors.push(self.vector(frame.origin(), vertex)));
        Span {
            vectors,
            axes: frame.axes,
            sign: frame.sign,
        }
    }

    /// Returns +1 if `cell` has the standard orientation of its flat, and -1 if it has the opposite
    /// one.
    #[inline]
    pub fn orientation(&self, cell: u32) -> Sign {
        let Some(index) = cell.checked_sub(self.first(2)) else {
            let &[start, end] = self.boundary(cell) else {
                return 1;
            };
            return self.point(end.cell()).order(self.point(start.cell())) as Sign | 1;
        };
        let known = &self.orientations[index as usize];
        if known.get() == 0 {
            // Only an invalid cell has no volume. Either sign will do for it.
            known.set(
                chain_sign(
                    self.complex,
                    self.dim(cell),
                    self.boundary(cell),
                    self.axes(cell),
                ) | 1,
            );
        }
        known.get()
    }

    /// Returns the sigma that `facet` would have in a cell with the standard orientation on `axes`,
    /// if the vector `outward` pointed out of that cell through the facet. Returns 0 if the vector
    /// is parallel to the facet when projected on `axes`.
    pub fn outward_sign(&self, facet: u32, outward: Vector, axes: Axes) -> Sign {
        let frame = self.frame(facet);
        let sign = match *frame.vertices() {
            [_] => det_sign(&[outward], axes),
            [p, q] => det_sign(&[outward, self.vector(p, q)], axes),
            [p, q, r] => det_sign(&[outward, self.vector(p, q), self.vector(p, r)], axes),
            _ => det_sign(&[&[outward], &self.span(facet).vectors[..]].concat(), axes),
        };
        sign * frame.sign * self.orientation(facet)
    }

    /// Returns +1 if `direction` points from `facet` into `cell`, -1 if it points out of the cell,
    /// and 0 if it is parallel to the facet. `direction` must lie in the flat of `cell`.
    pub fn inward(&self, cell: u32, facet: Incidence, direction: Vector) -> Sign {
        -facet.sigma()
            * self.orientation(cell)
            * self.outward_sign(facet.cell(), direction, self.axes(cell))
    }

    /// Returns the bounding box of `cell` on the first four axes.
    #[inline]
    pub fn bounds(&self, cell: u32) -> Bounds {
        match cell.checked_sub(self.first(2)) {
            Some(index) => self.bounds.get_or_init(|| self.bounds_above_edges(0))[index as usize],
            None => self.vertex_or_edge_bounds(cell, 0),
        }
    }

    /// Returns the bounding box of a vertex on the first four axes.
    #[inline(always)]
    pub fn vertex_bounds(&self, vertex: u32) -> Bounds {
        Bounds::at(self.lanes(vertex, 0))
    }

    /// Returns the bounding box of a vertex or an edge on the four axes that start at `first`.
    #[inline]
    pub fn vertex_or_edge_bounds(&self, cell: u32, first: usize) -> Bounds {
        let at = |vertex: u32| Bounds::at(self.lanes(vertex, first));
        if cell < self.first(1) {
            return at(cell);
        }
        let [start, end] = self.ends(cell);
        at(start).union(at(end))
    }

    /// Returns the coordinates of `vertex` on the four axes that start at `first`, transformed by
    /// the box scale.
    #[inline(always)]
    fn lanes(&self, vertex: u32, first: usize) -> [f32; 4] {
        let lanes = |vertex: u32| self.box_scale.lanes(self.point(vertex).coords, first);
        if first > 0 {
            return lanes(vertex);
        }
        self.lanes
            .get_or_init(|| self.cells(0).polled().map(lanes).collect())[vertex as usize]
    }

    /// Computes the bounding box of each cell of dimension 2 or more, on the four axes that start
    /// at `first`.
    pub fn bounds_above_edges(&self, first: usize) -> Vec<Bounds> {
        let mut all: Vec<Bounds> = Vec::with_capacity(self.frames.len());
        for cell in self.first(2)..self.len() {
            let of_facet = |facet: Incidence| match facet.cell().checked_sub(self.first(2)) {
                Some(index) => all[index as usize],
                // Every vertex of a closed boundary is the start of some directed edge, so the
                // starts suffice.
                None => Bounds::at(self.lanes(self.run(facet)[0], first)),
            };
            all.push(
                self.facets(cell)
                    .polled()
                    .map(of_facet)
                    .fold(Bounds::EMPTY, Bounds::union),
            );
        }
        if let Some(last) = all.last_mut().filter(|_| self.has_partial_boundary) {
            *last = Bounds::EVERYTHING;
        }
        all
    }

    /// Calls `read` with the vertices of `cell` in ascending order, and returns its result. The
    /// cell must not be a full cell of dimension 2 or more.
    #[inline]
    pub fn with_vertices<T>(&self, cell: u32, read: impl FnOnce(&[u32]) -> T) -> T {
        match cell.checked_sub(self.first(2)) {
            Some(index) => read(self.vertices.get_or_init(|| self.all_vertices()).get(index)),
            None if cell < self.first(1) => read(&[cell]),
            None => {
                let [start, end] = self.ends(cell);
                read(&[start.min(end), start.max(end)])
            }
        }
    }

    /// Computes the sorted vertices of each cell of dimension 2 or more that is not full.
    fn all_vertices(&self) -> Lists<u32> {
        let mut all = Lists::default();
        let mut found = Vec::new();
        for cell in self.first(2)..self.first(self.n()) {
            poll();
            found.clear();
            for face in self.boundary(cell) {
                match face.cell().checked_sub(self.first(2)) {
                    Some(index) => found.extend(all.get(index)),
                    None if face.cell() < self.first(1) => found.push(face.cell()),
                    None => found.extend(self.ends(face.cell())),
                }
            }
            sort_by(&mut found, u32::cmp);
            found.dedup();
            all.push(found.iter().copied());
        }
        all
    }

    /// Whether `cell` is a simplex, so that its frame has all its vertices. A full cell of
    /// dimension 2 or more always gives `false`.
    #[inline]
    pub fn is_simplex(&self, cell: u32) -> bool {
        cell < self.first(2)
            || cell < self.first(self.n())
                && (self.triangle(cell).is_some()
                    || self.boundary(cell).len() == self.dim(cell) + 1
                        && self.with_vertices(cell, <[u32]>::len) == self.dim(cell) + 1)
    }

    /// Whether `cell` is a 2-cell bounded by a single cycle that repeats no vertex, as most are.
    /// Calls `visit` with the cycle's vertices in order. Some may be visited even if the answer is
    /// `false`.
    #[inline]
    pub fn is_one_ring(&self, cell: u32, mut visit: impl FnMut(u32)) -> bool {
        let edges = self.boundary(cell);
        if !self.cells(2).contains(&cell) || edges.iter().any(|edge| edge.sigma() == 0) {
            return false;
        }
        let mut successors = self.successors.borrow_mut();
        successors.resize(self.first(1) as usize, 0);
        edges
            .iter()
            .map(|&edge| self.run(edge))
            .for_each(|[from, to]| successors[from as usize] = to);
        let first = self.run(edges[0])[0];
        let mut at = first;
        (1..=edges.len()).find(|_| {
            poll();
            visit(at);
            at = successors[at as usize];
            at == first
        }) == Some(edges.len())
    }

    /// Builds a BVH over `entries`. `cell` maps the item of each entry to its cell, whose vertices
    /// the BVH uses to fit tilted boxes where axis-aligned ones overlap too much.
    pub fn tree(&self, entries: Vec<Entry>, cell: impl Fn(u32) -> u32) -> Bvh {
        let corners = |item: u32| {
            let vertices: SmallVec<[u32; 4]> = match cell(item) {
                low if low < self.first(self.n()) => self.with_vertices(low, SmallVec::from_slice),
                full => self.vertices_of([full]).into(),
            };
            vertices.into_iter().map(|vertex| self.point(vertex).coords)
        };
        Bvh::new(entries).with_oriented_boxes(&self.box_scale, corners)
    }

    /// Whether `test` holds for any boundary cell of `cell`. Boundary cells whose boxes miss
    /// `bounds` may be skipped.
    #[inline]
    pub fn any_boundary_cell(
        &self,
        cell: u32,
        bounds: &Bounds,
        mut test: impl FnMut(Incidence) -> bool,
    ) -> bool {
        const MAX_UNINDEXED_LEN: usize = 96;
        let boundary = self.boundary(cell);
        if boundary.len() > MAX_UNINDEXED_LEN
            && let Some(tree) = self.boundary_bvh(cell)
        {
            return tree.any(bounds, |index| test(boundary[index as usize]));
        }
        poll();
        // Testing an edge or a vertex costs no more than testing its box.
        boundary.iter().any(|&face| {
            (face.cell() < self.first(2) || self.bounds(face.cell()).touches(bounds)) && test(face)
        })
    }

    /// Whether the boundary of `cell` has been searched often enough to have been given a BVH.
    pub(super) fn is_indexed(&self, cell: u32) -> bool {
        matches!(
            self.searches.borrow().get(&cell),
            Some(BoundarySearch::Indexed(_))
        )
    }

    /// Returns the BVH of the boundary of `cell`, whose items are indices into that boundary. The
    /// first calls for a cell are only counted, and return `None`.
    fn boundary_bvh(&self, cell: u32) -> Option<Rc<Bvh>> {
        const SCANS_BEFORE_INDEXING: u8 = 32;
        match self
            .searches
            .borrow_mut()
            .entry(cell)
            .or_insert(BoundarySearch::Scanned(0))
        {
            BoundarySearch::Indexed(tree) => return Some(tree.clone()),
            BoundarySearch::Scanned(count) if *count < SCANS_BEFORE_INDEXING => {
                *count += 1;
                return None;
            }
            BoundarySearch::Scanned(_) => {}
        }
        let boundary = self.boundary(cell);
        let entries = (0..)
            .zip(boundary)
            .polled()
            .map(|(index, face)| Entry::new(index, self.bounds(face.cell())));
        let tree = Rc::new(self.tree(entries.collect(), |index| boundary[index as usize].cell()));
        self.searches
            .borrow_mut()
            .insert(cell, BoundarySearch::Indexed(tree.clone()));
        Some(tree)
    }
}
