//! The outline of a face in 3D that has many edges, with shortcuts where it is far from a box.
//!
//! A run of edges whose bounding box misses the box is replaced by one edge from its start to its
//! end. The run and the shortcut enclose nothing in the box, so the winding numbers there stay the
//! same. Outside the box, the shortened outline may cross itself.
//!
//! ```text
//!        /\/\/\/\__                  ________
//!       /          \                /        \
//!      <    [box]  _>      =>      <   [box]  _>
//!       \/\__/\/\/                  \_______/
//! ```

use std::ops::Range;

use polytope_cells::complex::{Complex, Embedding, Incidence, cycles};
use polytope_kernel::exact::Sign;
use polytope_kernel::limits::poll;

use super::BoxCorners;

/// The most edges in a run that is not split further.
const MAX_SHORT_RUN: u32 = 2;

/// The rings of a face, each as a binary tree of runs of its edges.
pub(super) struct Outline {
    /// The orientation of the face, which a shortened outline does not tell.
    pub orientation: Sign,
    /// The edges of all rings, in order.
    edges: Vec<Incidence>,
    /// All runs, each followed by the runs into which it is split.
    runs: Vec<Run>,
}

struct Run {
    edges: Range<u32>,
    lo: [f64; 3],
    hi: [f64; 3],
    /// The index of the next run that is not a part of this one.
    next: u32,
}

/// The outline of a face near a box.
#[derive(Default)]
pub(super) struct Shortened {
    /// The edges of the face that are kept, among them all that touch the box.
    pub edges: Vec<Incidence>,
    /// The start and the end vertex of each shortcut.
    pub shortcuts: Vec<[u32; 2]>,
}

impl Outline {
    /// Returns the outline of a face, or `None` if the face has a slit or a puncture.
    pub fn of(complex: &Complex, face: u32) -> Option<Self> {
        let edges = complex.boundary(face);
        edges.iter().all(|edge| edge.sigma() != 0).then_some(())?;
        let alone = complex.select([face]).complex;
        let mut outline = Self {
            orientation: Embedding::new(&alone).orientation(alone.len() - 1),
            edges: Vec::with_capacity(edges.len()),
            runs: Vec::new(),
        };
        for ring in cycles(complex, edges).iter() {
            let start = outline.edges.len() as u32;
            outline.edges.extend(ring);
            outline.add_run(complex, start..outline.edges.len() as u32);
        }
        Some(outline)
    }

    /// Adds a run and its parts, and returns the corners of its box.
    fn add_run(&mut self, complex: &Complex, edges: Range<u32>) -> [[f64; 3]; 2] {
        poll();
        let index = self.runs.len();
        let (mut lo, mut hi) = ([f64::MAX; 3], [f64::MIN; 3]);
        self.runs.push(Run {
            edges: edges.clone(),
            lo,
            hi,
            next: 0,
        });
        let mut include = |coords: &[f64]| {
            for (axis, &x) in coords.iter().enumerate() {
                (lo[axis], hi[axis]) = (lo[axis].min(x), hi[axis].max(x));
            }
        };
        if edges.end - edges.start > MAX_SHORT_RUN {
            let middle = edges.start.midpoint(edges.end);
            for half in [edges.start..middle, middle..edges.end] {
                self.add_run(complex, half)
                    .iter()
                    .for_each(|corner| include(corner));
            }
        } else {
            let ends = edges
                .clone()
                .flat_map(|edge| complex.ends(self.edges[edge as usize].cell()));
            ends.for_each(|end| include(complex.point(end).coords));
        }
        let next = self.runs.len() as u32;
        self.runs[index] = Run {
            edges,
            lo,
            hi,
            next,
        };
        [lo, hi]
    }

    /// Returns a closed chain that has the face's winding numbers in and around a box.
    pub fn near(&self, complex: &Complex, [lo, hi]: &BoxCorners) -> Shortened {
        let mut shortened = Shortened::default();
        let mut index = 0;
        while let Some(run) = self.runs.get(index) {
            poll();
            let edges = &self.edges[run.edges.start as usize..run.edges.end as usize];
            // Rounding keeps order, so boxes that are apart in floats are apart.
            if (0..3).any(|axis| run.hi[axis] < lo[axis] || hi[axis] < run.lo[axis]) {
                let ends = [
                    complex.run(edges[0])[0],
                    complex.run(edges[edges.len() - 1])[1],
                ];
                shortened
                    .shortcuts
                    .extend(Some(ends).filter(|[start, end]| start != end));
                index = run.next as usize;
            } else {
                index += 1;
                if index == run.next as usize {
                    shortened.edges.extend(edges);
                }
            }
        }
        shortened
    }
}
