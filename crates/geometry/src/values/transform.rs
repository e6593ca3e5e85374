//! Affine images of a value, under each form of matrix that users write.

use std::sync::Arc;

use polytope_cells::spacetime::AffineMap;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{OwnedPoint, Point, Span, Vector};

use super::Polytope;
use crate::features::{OpenEnd, Prepared};

/// Returns the row of `n` entries that picks one axis.
fn unit_row(n: usize, axis: usize) -> Vec<f64> {
    (0..n).map(|own| f64::from(own == axis)).collect()
}

impl Polytope {
    /// Returns the exact image of the value under a matrix and then a shift.
    ///
    /// | The matrix has | Meaning |
    /// | --- | --- |
    /// | A column for each axis | A linear map |
    /// | One column more | A homogeneous one, whose last column shifts |
    /// | No column for time | A map that leaves time alone |
    /// | Fewer rows than axes | The shadow along its kernel |
    pub fn transform(&self, rows: Option<&[Vec<f64>]>, shift: Option<&[f64]>) -> Result<Self> {
        let n = self.axes.n();
        if self.feature.is_none() {
            return Ok(self.clone());
        }
        let Some(rows) = rows else {
            let size = if shift.is_some_and(|own| own.len() == self.axes.space) {
                self.axes.space
            } else {
                n
            };
            let identity: Vec<_> = (0..size).map(|axis| unit_row(size, axis)).collect();
            return self.transform(Some(&identity), shift);
        };
        let (last, others) = rows.split_last().expect("a matrix has a row");

        if last.len() == n + 1 {
            if *last != unit_row(n + 1, n) || others.is_empty() {
                let message = format!(
                    "matrix has {} columns, but the value has {n} dimensions",
                    n + 1
                );
                let hint = "Give one column for each axis, or end a homogeneous matrix with a row such as {0,0,0,1}.";
                return Err(Error::new(Kind::Argument, message, hint));
            }
            let (linear, offset): (Vec<_>, Vec<_>) =
                others.iter().map(|row| (row[..n].to_vec(), row[n])).unzip();
            let placed = self.transform(Some(&linear), Some(&offset))?;
            return if shift.is_some() {
                placed.transform(None, shift)
            } else {
                Ok(placed)
            };
        }
        if self.axes.has_time && last.len() + 1 == n {
            let in_space = rows.iter().map(|row| [row, &[0.0][..]].concat());
            let rows: Vec<_> = in_space.chain([unit_row(n, n - 1)]).collect();
            let shift =
                shift.map(|own| [own, &[0.0][..usize::from(own.len() + 1 == rows.len())]].concat());
            return self.transform(Some(&rows), shift.as_deref());
        }
        let is_finite = rows.iter().flatten().all(|x| x.is_finite());
        if last.len() == n && rows.len() < n && is_finite {
            return self.shadow_along_kernel(rows, shift);
        }
        self.image(rows, shift)
    }

    /// Returns the image under a matrix that has fewer rows than columns. The matrix is completed
    /// to an invertible one, whose further axes are then projected away.
    fn shadow_along_kernel(&self, rows: &[Vec<f64>], shift: Option<&[f64]>) -> Result<Self> {
        let n = self.axes.n();
        if let Some(shift) = shift.filter(|own| own.len() != rows.len()) {
            let message = format!(
                "shift has {} entries, but matrix has {} rows",
                shift.len(),
                rows.len()
            );
            return Err(Error::new(
                Kind::Argument,
                message,
                "Give one entry for each row.",
            ));
        }
        let keeps_time =
            self.axes.has_time && rows[rows.len() - 1][..n - 1].iter().all(|&x| x == 0.0);
        let in_space = rows.len() - usize::from(keeps_time);
        let time_row = self.axes.has_time.then(|| {
            if keeps_time {
                rows[in_space].clone()
            } else {
                unit_row(n, n - 1)
            }
        });

        let given = rows[..in_space].iter().chain(&time_row);
        let mut span = Span::of(given.map(|row| Vector::position(Point::plain(row))));
        if span.dim() < in_space + usize::from(self.axes.has_time) {
            let hint = "Leave out each row that is a combination of the others.";
            return Err(Error::new(Kind::Argument, "matrix is singular", hint));
        }
        let further: Vec<usize> = (0..n)
            .filter(|&axis| span.grow(Vector::unit(n, axis)))
            .collect();
        let further = further.into_iter().map(|axis| unit_row(n, axis));
        let full: Vec<_> = rows[..in_space]
            .iter()
            .cloned()
            .chain(further)
            .chain(time_row.clone())
            .collect();
        let kept: Vec<usize> = (0..in_space).chain(keeps_time.then_some(n - 1)).collect();
        let mut offset = vec![0.0; n];
        kept.iter()
            .zip(shift.unwrap_or_default())
            .for_each(|(&axis, &by)| offset[axis] = by);
        self.image(&full, Some(&offset))?
            .project(&Vec::from_iter(kept.iter().map(|&axis| axis as i64 + 1)))
    }

    /// Returns the exact image of the value under the injective map `x -> rows x + shift`.
    fn image(&self, rows: &[Vec<f64>], shift: Option<&[f64]>) -> Result<Self> {
        let Some(feature) = self.feature() else {
            return Ok(self.clone());
        };
        let map = AffineMap::new(rows, shift, Some(feature.n()), "\"the value\"")?;
        let image_of = |own: &Prepared| own.transformed(&map);
        let image = image_of(feature)?;
        let keeps_time =
            |row: &Vec<f64>| row.iter().position(|&x| x != 0.0) == Some(feature.n() - 1);
        if self.axes.has_time && !rows.last().is_some_and(keeps_time) {
            let hint = "Let the last row be 0 but for its last entry, or drop the time with \
                        polytope_project.";
            return Err(Error::new(
                Kind::Argument,
                "the matrix makes time depend on space",
                hint,
            ));
        }

        let mut sections = Vec::new();
        for OpenEnd { time, section } in feature.open_ends() {
            // The last coordinate of an image depends on the time alone, so any point then will do.
            let marker = OwnedPoint::gather((0..feature.n()).map(|_| (time.get(), 0)));
            let moved = image_of(&Prepared::of_point(marker.get()))?;
            sections.push(OpenEnd {
                time: moved.strata[0].vertices()[0].on_axis(feature.n() - 1),
                section: section.as_deref().map(image_of).transpose()?.map(Arc::new),
            });
        }
        self.with(Prepared::with_sections(Some(image), sections)?)
    }
}
