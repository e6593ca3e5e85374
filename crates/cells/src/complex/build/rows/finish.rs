//! Turns the collected rows into a layer: resolves ids to cell numbers, derives the dimensions, and
//! checks each cell against its boundary.

use std::rc::Rc;

use polytope_kernel::exact::{Points, Sign};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{MAX_DIM, poll, sort_by};
use polytope_kernel::lists::Lists;

use super::{COUNT_BITS, CellRowCollector, Record};
use crate::complex::{Complex, Fault, Incidence, Layer, Layout, Problem};

/// The dimension given to a cell that is broken or has a broken cell in its closure. It is higher
/// than every real dimension. The problem is reported only for the broken cell itself.
const UNKNOWN: u8 = 100;

impl CellRowCollector {
    /// Returns the layer and the problems found. The layer has the cells that are structurally
    /// valid and whose whole closure is too.
    pub fn finish(mut self) -> (Layer, Vec<Problem>) {
        if let Some(ordered) = self.ordered.take() {
            let (first_id, (complex, labels)) = (ordered.first_id, ordered.finish());
            let ids = (0..complex.len())
                .map(|cell| first_id + i64::from(cell))
                .collect();
            return self.into_layer(complex, ids, labels);
        }
        sort_by(&mut self.records, |x, y| x.id.cmp(&y.id));
        self.merge_repeated_ids();
        let boundaries = self.resolve();
        let dims = self.derive_dims(&boundaries);
        let n = self.n();
        let order = Lists::group(
            MAX_DIM + 2,
            dims.iter()
                .map(|&dim| u32::from(dim).min(MAX_DIM as u32 + 1))
                .zip(0u32..),
        );
        let mut kept: Vec<u32> = Vec::with_capacity(self.records.len());
        let mut cell_numbers = vec![NONE; self.records.len()];
        let mut scratch = Vec::new();
        for &index in order.items() {
            poll();
            let boundary = boundaries.get(index);
            if self.records[index as usize].broken {
                continue;
            }
            if let Some((fault, detail)) = self.cell_fault(index, boundary, &dims, n, &mut scratch)
            {
                self.report(index, fault, detail);
            } else if boundary
                .iter()
                .all(|face| cell_numbers[face.cell() as usize] != NONE)
            {
                cell_numbers[index as usize] = kept.len() as u32;
                kept.push(index);
            }
        }
        let record = |&index: &u32| self.records[index as usize];
        let (vertices, others) =
            kept.split_at(kept.partition_point(|&index| dims[index as usize] == 0));
        let mut points = Points::new(n);
        vertices
            .iter()
            .map(record)
            .for_each(|vertex| _ = points.push(self.points[n].get(vertex.point >> COUNT_BITS)));
        let mut complex = Complex::new(points);
        for &index in others {
            poll();
            complex.push(
                dims[index as usize].into(),
                boundaries
                    .get(index)
                    .iter()
                    .map(|face| face.on(cell_numbers[face.cell() as usize])),
            );
        }
        let (ids, labels) = kept
            .iter()
            .map(record)
            .map(|record| (record.id, record.label))
            .unzip();
        self.into_layer(complex, ids, labels)
    }

    /// Wraps the finished cells in a layer, and returns it with the problems in sorted order.
    fn into_layer(
        mut self,
        complex: Complex,
        ids: Vec<i64>,
        labels: Vec<u32>,
    ) -> (Layer, Vec<Problem>) {
        self.problems
            .sort_by(|x, y| (x.cell, x.fault, &x.detail).cmp(&(y.cell, y.fault, &y.detail)));
        let layer = Layer {
            name: self.name,
            complex,
            ids,
            labels,
            features: Rc::new(self.features),
            srid: self.srid,
            built: false,
        };
        (layer, self.problems)
    }

    /// Marks the record at `index` as broken, and adds a problem for it.
    fn report(&mut self, index: u32, fault: Fault, detail: String) {
        let record = &mut self.records[index as usize];
        record.broken = true;
        let feature = self
            .features
            .get(record.label as usize)
            .and_then(|feature| feature.key.as_deref())
            .map(String::from);
        let points = &self.points[1 + (record.point & ((1 << COUNT_BITS) - 1)) as usize];
        let location =
            (record.point != NONE).then(|| points.get(record.point >> COUNT_BITS).coords.to_vec());
        self.problems.push(Problem {
            cell: Some(record.id),
            feature,
            fault,
            detail,
            location,
        });
    }

    /// Merges the records that have the same id, so that one record is left for each id. The
    /// incidence rows of one cell are joined, and any other repetition is reported as a problem.
    /// The records must be sorted by id.
    fn merge_repeated_ids(&mut self) {
        if self.records.is_sorted_by(|x, y| x.id < y.id) {
            return;
        }
        let records = std::mem::take(&mut self.records);
        let lists = std::mem::take(&mut self.faces);
        let mut faces = Vec::new();
        for rows in records.chunk_by(|x, y| x.id == y.id) {
            poll();
            faces.clear();
            faces.extend(rows.iter().flat_map(|row| lists.get(row.list)));
            sort_by(&mut faces, Ord::cmp);
            let key = |row: &&Record| self.features[row.label as usize].key.clone();
            let labelled = rows.iter().filter(|row| row.label != NONE);
            let mut dims = rows.iter().filter_map(|row| row.dim);
            let label = labelled
                .clone()
                .max_by_key(key)
                .map_or(NONE, |row| row.label);
            let dim = dims.next();
            let mut keys = labelled.filter_map(|row| key(&row));
            let disagree = keys
                .next()
                .is_some_and(|first| keys.any(|key| key != first))
                || dims.any(|other| Some(other) != dim);
            let point = rows.iter().map(|row| row.point).min().unwrap_or(NONE);
            let broken = rows.iter().any(|row| row.broken);
            self.records.push(Record {
                id: rows[0].id,
                list: self.faces.push(faces.iter().copied()),
                point,
                label,
                dim,
                broken,
            });
            let index = self.records.len() as u32 - 1;
            if self.layout == Layout::Cells && rows.len() > 1
                || rows.iter().filter(|row| row.point != NONE).count() > 1
            {
                self.report(
                    index,
                    Fault::Duplicate,
                    format!("{} rows have this id.", rows.len()),
                );
            } else if disagree {
                self.report(
                    index,
                    Fault::Duplicate,
                    "Its rows disagree on dim or feature.".into(),
                );
            }
        }
    }

    /// Returns the boundary of each record, with ids replaced by indices into `records`. An id that
    /// has no record is reported and left out.
    fn resolve(&mut self) -> Lists<Incidence> {
        let ids: Vec<i64> = self.records.iter().map(|record| record.id).collect();
        let find = |id: i64| {
            // If the ids have no gaps, the index follows from the id without a search.
            let guess = id.wrapping_sub(ids[0]) as usize;
            if ids.get(guess) == Some(&id) {
                Some(guess)
            } else {
                ids.binary_search(&id).ok()
            }
        };
        let faces = std::mem::take(&mut self.faces);
        let mut boundaries = Lists::default();
        let mut missing = Vec::new();
        for index in 0..ids.len() as u32 {
            let resolve = |&(id, sigma): &(i64, Sign)| {
                poll();
                let found = find(id).map(|face| Incidence::new(face as u32, sigma));
                if found.is_none() {
                    missing.push(id);
                }
                found
            };
            boundaries.push(
                faces
                    .get(self.records[index as usize].list)
                    .iter()
                    .filter_map(resolve),
            );
            for id in missing.drain(..) {
                self.report(
                    index,
                    Fault::Dangling,
                    format!("Boundary cell {id} has no row."),
                );
            }
        }
        boundaries
    }

    /// Returns the dimension of each record: one more than the highest dimension in its boundary,
    /// or `UNKNOWN` if the cell or a cell in its closure is broken. The depth-first search that
    /// computes this also reports cycles.
    fn derive_dims(&mut self, boundaries: &Lists<Incidence>) -> Vec<u8> {
        const UNSEEN: u8 = 255;
        const IN_PROGRESS: u8 = 254;
        let mut dims = vec![UNSEEN; self.records.len()];
        let mut stack: Vec<(u32, usize)> = Vec::new();
        for root in 0..dims.len() as u32 {
            if dims[root as usize] == UNSEEN {
                stack.push((root, 0));
            }
            while let Some((index, done)) = stack.pop() {
                poll();
                dims[index as usize] = IN_PROGRESS;
                let boundary = boundaries.get(index);
                let dim_of = |face: &Incidence| dims[face.cell() as usize];
                if let Some(next) =
                    (done..boundary.len()).find(|&next| dim_of(&boundary[next]) == UNSEEN)
                {
                    stack.extend([(index, next + 1), (boundary[next].cell(), 0)]);
                    continue;
                }
                let below = boundary.iter().map(dim_of).max();
                if let Some(face) = boundary
                    .iter()
                    .find(|face| below == Some(IN_PROGRESS) && dim_of(face) == IN_PROGRESS)
                {
                    let id = self.records[face.cell() as usize].id;
                    self.report(
                        index,
                        Fault::Cycle,
                        format!("Its boundary cell {id} leads back to it."),
                    );
                }
                let dim = below.map_or(0, |below| (below + 1).min(UNKNOWN));
                dims[index as usize] = if self.records[index as usize].broken {
                    UNKNOWN
                } else {
                    dim
                };
            }
        }
        dims
    }

    /// Returns the first structural fault of the record at `index`, with its detail. `dims` has the
    /// dimensions of all records, `n` is the dimension of the space, and `sorted` is scratch space.
    fn cell_fault(
        &self,
        index: u32,
        boundary: &[Incidence],
        dims: &[u8],
        n: usize,
        sorted: &mut Vec<u32>,
    ) -> Option<(Fault, String)> {
        let record = self.records[index as usize];
        let dim = usize::from(dims[index as usize]);
        let id = |cell: u32| self.records[cell as usize].id;
        let count = 1 + (record.point & ((1 << COUNT_BITS) - 1)) as usize;
        let is_facet = |face: &Incidence| usize::from(dims[face.cell() as usize]) + 1 == dim;
        sorted.clear();
        sorted.extend(boundary.iter().map(|face| face.cell()));
        sort_by(sorted, u32::cmp);
        Some(if dim == 0 && record.point == NONE {
            (
                Fault::Null,
                "It has neither a boundary nor coordinates.".into(),
            )
        } else if dim == 0 && count != n {
            (
                Fault::Coordinates,
                format!("It has {count} coordinates, and most vertices have {n}."),
            )
        } else if dim > 0 && record.point != NONE {
            (
                Fault::Coordinates,
                "It has a boundary, and only a vertex has coordinates.".into(),
            )
        } else if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            (
                Fault::Duplicate,
                format!(
                    "Boundary cell {} is listed twice; sigma 0 stands for both sides.",
                    id(pair[0])
                ),
            )
        } else if dim == usize::from(UNKNOWN) {
            return None;
        } else if dim == 1
            && (boundary.len() != 2 || boundary[0].sigma() * boundary[1].sigma() != -1)
        {
            (
                Fault::Sign,
                "An edge needs one start with sigma -1 and one end with +1.".into(),
            )
        } else if let Some(face) = boundary
            .iter()
            .find(|face| face.sigma() != 0 && !is_facet(face))
        {
            (
                Fault::Dimension,
                format!(
                    "Boundary cell {} is not of dimension {}, so its sigma must be 0.",
                    id(face.cell()),
                    dim - 1
                ),
            )
        } else if dim > 0 && boundary.iter().all(|face| face.sigma() == 0) {
            (
                Fault::Sign,
                "Every sigma is 0, so nothing encloses it.".into(),
            )
        } else if dim > n {
            (
                Fault::Dimension,
                format!("It has dimension {dim} in a space of {n}."),
            )
        } else if let Some(stated) = record.dim.filter(|&stated| stated as usize != dim) {
            (
                Fault::Dimension,
                format!("The column dim says {stated}, and its boundary says {dim}."),
            )
        } else {
            return None;
        })
    }
}
