//! The geometry of a complex: flats, orientations, boxes and stars, each worked out when first
//! needed.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use polytope_kernel::exact::{Axes, Point, Sign, Span, Vector, det_sign};
use polytope_kernel::index::{Bounds, BoxScale, Bvh, Entry};
use polytope_kernel::limits::{MAX_DIM, Polled, poll, sort_by};
use polytope_kernel::lists::Lists;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::complex::{Complex, Incidence, chain_sign};

/// Affinely independent vertices that span a cell's flat: a simplex in it.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    vertices: [u32; MAX_DIM + 1],
    /// The axes that give the flat its standard orientation. Too few if the cell is degenerate.
    pub axes: Axes,
    /// The orientation of the simplex against the standard one.
    pub sign: Sign,
}

impl Frame {
    #[inline]
    pub fn vertices(&self) -> &[u32] {
        &self.vertices[..=self.axes.count()]
    }

    #[inline]
    pub fn origin(&self) -> u32 {
        self.vertices[0]
    }
}

/// How a long boundary is searched: by scanning at first, through a tree once that has paid for it.
enum Search {
    Scanned(u8),
    Indexed(Rc<Bvh>),
}

pub struct Embedding<'a> {
    pub complex: &'a Complex,
    pub box_scale: BoxScale,
    /// These four hold the cells above the edges.
    frames: Vec<OnceCell<Box<Frame>>>,
    orientations: Vec<Cell<Sign>>,
    bounds: OnceCell<Vec<Bounds>>,
    vertices: OnceCell<Lists<u32>>,
    cofaces: OnceCell<Lists<Incidence>>,
    /// The vertices under the box scale.
    lanes: OnceCell<Vec<[f32; 4]>>,
    searches: RefCell<FxHashMap<u32, Search>>,
    /// Scratch: the vertex after each in one ring.
    successors: RefCell<Vec<u32>>,
    /// Whether the last cell fills the space and has only a part of its boundary here.
    is_open: bool,
}

impl std::ops::Deref for Embedding<'_> {
    type Target = Complex;

    #[inline]
    fn deref(&self) -> &Complex {
        self.complex
    }
}

impl<'a> Embedding<'a> {
    pub fn new(complex: &'a Complex) -> Self {
        Self::with_box_scale(complex, BoxScale::of(&[complex.points()]))
    }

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
            is_open: false,
        }
    }

    /// For a complex whose last cell fills the space and lacks some of its boundary. That cell's
    /// `orientation` cannot be worked out then, and it is taken to reach everywhere. Whether it
    /// holds a point is still right wherever the ray up the last axis misses all that is lacking.
    #[must_use]
    pub fn opened(self, orientation: Sign) -> Self {
        self.orientations[self.orientations.len() - 1].set(orientation);
        Self {
            is_open: true,
            ..self
        }
    }

    /// For a complex whose cells of the full dimension are known to be oriented positively.
    #[must_use]
    pub fn positive(self) -> Self {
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

    #[inline]
    pub fn vector(&self, from: u32, to: u32) -> Vector<'a> {
        Vector::new(self.point(from), self.point(to))
    }

    /// The cells that `cell` bounds, with its sigma in them.
    #[inline]
    pub fn cofaces(&self, cell: u32) -> &[Incidence] {
        self.cofaces
            .get_or_init(|| self.complex.cofaces())
            .get(cell)
    }

    /// The top cells that have `cell` in their closure, ascending.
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

    #[inline]
    pub fn frame(&self, cell: u32) -> Frame {
        if let Some(index) = cell.checked_sub(self.first(2)) {
            return **self.frames[index as usize].get_or_init(|| Box::new(self.find_frame(cell)));
        }
        let mut frame = Frame {
            vertices: [cell; MAX_DIM + 1],
            axes: Axes(0),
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
                (frame.axes, frame.sign) = (Axes(0).with(axis), sign);
            }
        }
        frame
    }

    fn find_frame(&self, cell: u32) -> Frame {
        let dim = self.dim(cell);
        let mut frame = Frame {
            vertices: [self.anchor(cell); MAX_DIM + 1],
            axes: Axes(0),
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

    /// The axes of the standard orientation of a cell's flat.
    #[inline]
    pub fn axes(&self, cell: u32) -> Axes {
        if cell >= self.first(self.n()) {
            Axes::all(self.n())
        } else {
            self.frame(cell).axes
        }
    }

    /// The directions of the flat of a cell.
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

    /// The orientation of a cell against the standard one of its flat.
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

    /// The sigma that `facet` would have in the standard orientation on `axes`, were `outward` to
    /// leave the cell.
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

    /// +1 if `direction`, which lies in the flat of `cell`, leads from `facet` into it; 0 along the
    /// facet.
    pub fn inward(&self, cell: u32, facet: Incidence, direction: Vector) -> Sign {
        -facet.sigma()
            * self.orientation(cell)
            * self.outward_sign(facet.cell(), direction, self.axes(cell))
    }

    #[inline]
    pub fn bounds(&self, cell: u32) -> Bounds {
        match cell.checked_sub(self.first(2)) {
            Some(index) => self.bounds.get_or_init(|| self.all_bounds(0))[index as usize],
            None => self.low_bounds(cell, 0),
        }
    }

    /// Of a vertex or an edge, on the four axes from `first` on.
    #[inline]
    pub fn low_bounds(&self, cell: u32, first: usize) -> Bounds {
        let at = |vertex: u32| Bounds::at(self.lanes(vertex, first));
        if cell < self.first(1) {
            return at(cell);
        }
        let [start, end] = self.ends(cell);
        at(start).union(at(end))
    }

    #[inline(always)]
    fn lanes(&self, vertex: u32, first: usize) -> [f32; 4] {
        let lanes = |vertex: u32| self.box_scale.lanes(self.point(vertex).coords, first);
        if first > 0 {
            return lanes(vertex);
        }
        self.lanes
            .get_or_init(|| self.cells(0).polled().map(lanes).collect())[vertex as usize]
    }

    /// Of each cell above the edges, on the four axes from `first` on.
    pub fn all_bounds(&self, first: usize) -> Vec<Bounds> {
        let mut all: Vec<Bounds> = Vec::with_capacity(self.frames.len());
        for cell in self.first(2)..self.len() {
            let of_facet = |facet: Incidence| match facet.cell().checked_sub(self.first(2)) {
                Some(index) => all[index as usize],
                // A closed boundary leaves each of its vertices.
                None => Bounds::at(self.lanes(self.run(facet)[0], first)),
            };
            all.push(
                self.facets(cell)
                    .polled()
                    .map(of_facet)
                    .fold(Bounds::EMPTY, Bounds::union),
            );
        }
        if let Some(last) = all.last_mut().filter(|_| self.is_open) {
            *last = Bounds::EVERYTHING;
        }
        all
    }

    /// The vertices of a cell below the full dimension, ascending.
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

    /// Whether a cell below the full dimension is its own frame.
    #[inline]
    pub fn is_simplex(&self, cell: u32) -> bool {
        cell < self.first(2)
            || cell < self.first(self.n())
                && (self.triangle(cell).is_some()
                    || [
                        self.boundary(cell).len(),
                        self.with_vertices(cell, <[u32]>::len),
                    ] == [self.dim(cell) + 1; 2])
    }

    /// Whether a cell is a face bounded by one cycle that repeats no vertex, as most are. Visits
    /// the cycle's vertices in order on the way.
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

    /// A tree of `entries`, in which `cell` names the cell of each item.
    pub fn tree(&self, entries: Vec<Entry>, cell: impl Fn(u32) -> u32) -> Bvh {
        let corners = |item: u32| {
            let vertices: SmallVec<[u32; 4]> = match cell(item) {
                low if low < self.first(self.n()) => self.with_vertices(low, SmallVec::from_slice),
                full => self.vertices_of([full]).into(),
            };
            vertices.into_iter().map(|vertex| self.point(vertex).coords)
        };
        Bvh::new(entries).sharpened(&self.box_scale, corners)
    }

    /// Whether `test` holds for a boundary cell of `cell`. Those that miss `bounds` may be passed
    /// over.
    #[inline]
    pub fn any_face(
        &self,
        cell: u32,
        bounds: &Bounds,
        mut test: impl FnMut(Incidence) -> bool,
    ) -> bool {
        const SHORT: usize = 96;
        let boundary = self.boundary(cell);
        if boundary.len() > SHORT
            && let Some(tree) = self.boundary_tree(cell)
        {
            return tree.any(bounds, |place| test(boundary[place as usize]));
        }
        poll();
        // An edge is tested as fast as its box.
        boundary.iter().any(|&face| {
            (face.cell() < self.first(2) || self.bounds(face.cell()).touches(bounds)) && test(face)
        })
    }

    /// Whether a cell's boundary has been searched often enough to have a tree.
    pub(super) fn is_indexed(&self, cell: u32) -> bool {
        matches!(self.searches.borrow().get(&cell), Some(Search::Indexed(_)))
    }

    fn boundary_tree(&self, cell: u32) -> Option<Rc<Bvh>> {
        const SCANS_THAT_COST_A_TREE: u8 = 32;
        match self
            .searches
            .borrow_mut()
            .entry(cell)
            .or_insert(Search::Scanned(0))
        {
            Search::Indexed(tree) => return Some(tree.clone()),
            Search::Scanned(count) if *count < SCANS_THAT_COST_A_TREE => {
                *count += 1;
                return None;
            }
            Search::Scanned(_) => {}
        }
        let boundary = self.boundary(cell);
        let entries = (0..)
            .zip(boundary)
            .polled()
            .map(|(place, face)| Entry::new(place, self.bounds(face.cell())));
        let tree = Rc::new(self.tree(entries.collect(), |place| boundary[place as usize].cell()));
        self.searches
            .borrow_mut()
            .insert(cell, Search::Indexed(tree.clone()));
        Some(tree)
    }
}
