//! The largest flat, connected parts of a surface, or of the border of what fills space.

use polytope_cells::complex::{Complex, Embedding, Incidence, projected_volumes, simplify};
use polytope_cells::overlay::components;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::exact::{Axes, Vector, parity};
use polytope_kernel::limits::{Polled, order, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};

use super::Polytope;
use crate::features::{Prepared, Stratum, join_across_map_edges};
use crate::space::Metric;

/// A flat, connected point set that has one dimension less than its space.
pub struct Face {
    pub shape: Polytope,
    /// The unit normal. That of a border points outward, and that of a surface upward.
    pub normal: Vec<f64>,
    pub measure: f64,
}

impl Polytope {
    /// Returns the faces of the value. Its parts of lower dimensions have none.
    pub fn faces(&self) -> Result<Vec<Face>> {
        let Some(feature) = self.feature() else {
            return Ok(Vec::new());
        };
        let n = feature.n();
        if self.axes.has_time || n < 2 {
            let message = format!("a value in {} has no faces", self.axes);
            let hint = "Come to two or more axes of space, and no time, with polytope_at or polytope_extrude.";
            return Err(Error::new(Kind::Argument, message, hint));
        }
        let metric = self.metric_for_shapes();
        let mut faces = Vec::new();
        for stratum in feature.strata.iter().filter(|own| own.dim() + 1 >= n) {
            let mut found = flat_parts(stratum)?;
            if metric.is_globe() && !feature.map_edges().is_none() {
                found = across_map_edges(found, stratum, metric)?;
            }
            for (part, mut normal) in found.into_iter().polled() {
                let scale = metric.scale_at(part.extent().centre()[1]);
                normal
                    .iter_mut()
                    .zip(scale)
                    .for_each(|(x, scale)| *x /= scale);
                let shape = self.with(Some(part.into()))?;
                faces.push(Face {
                    measure: shape.measure(n - 1, None)?,
                    normal: unit(normal),
                    shape,
                });
            }
        }
        Ok(faces)
    }
}

fn unit(vector: Vec<f64>) -> Vec<f64> {
    let length = vector.iter().copied().fold(0.0, f64::hypot);
    vector.into_iter().map(|x| x / length + 0.0).collect()
}

/// Returns the faces of a stratum as it lies on the map, each with its unit normal there.
fn flat_parts(stratum: &Stratum) -> Result<Vec<(Stratum, Vec<f64>)>> {
    let cells = stratum.cells();
    let split = components(&cells.complex);
    let complex = split
        .as_ref()
        .map_or(&cells.complex, |split| &split.complex);
    let (space, n) = (Embedding::new(complex), complex.n());
    let is_border = stratum.dim() == n;
    let facets: Vec<Incidence> = if is_border {
        let outward = |cell: u32| {
            let sign = space.orientation(cell);
            complex.facets(cell).map(move |facet| facet.times(sign))
        };
        complex.cells(n).flat_map(outward).collect()
    } else {
        complex
            .cells(n - 1)
            .map(|cell| Incidence::new(cell, 1))
            .collect()
    };
    let normals: Vec<Vec<f64>> = facets
        .iter()
        .polled()
        .map(|&facet| normal(&space, facet, is_border))
        .collect();

    let part = |members: &[u32]| {
        let own = complex
            .select(members.iter().map(|&index| facets[index as usize].cell()))
            .complex;
        let own: Complex = if members.len() > 1 {
            simplify(&own, |_| true).complex
        } else {
            own
        };
        let stratum = Stratum::of_proper(own).map_err(|failure| failure.to_feature_error())?;
        Ok((stratum, normals[members[0] as usize].clone()))
    };
    flat_groups(&space, &facets, &normals)
        .iter()
        .polled()
        .map(part)
        .collect()
}

/// Returns the unit normal of a facet. If `is_outward`, it follows from the facet's sigma, and
/// otherwise its last coordinate that is not 0 is positive.
fn normal(space: &Embedding, facet: Incidence, is_outward: bool) -> Vec<f64> {
    let n = space.n();
    let mut span = space.span(facet.cell());
    let mut normal = vec![0.0; n];
    for (axes, volume) in projected_volumes(space, facet.cell(), |_| 1.0) {
        let axis = Axes::all(n)
            .iter()
            .find(|&axis| !axes.has(axis))
            .expect("a facet lacks an axis");
        if !span.contains(Vector::unit(n, axis)) {
            normal[axis] = volume * f64::from(parity(axis) * facet.sigma());
        }
    }
    if !is_outward
        && normal
            .iter()
            .rfind(|&&x| x != 0.0)
            .is_some_and(|&x| x < 0.0)
    {
        normal.iter_mut().for_each(|x| *x = -*x);
    }
    unit(normal)
}

/// Groups the facets that are connected across ridges, lie in one flat and face the same way.
/// Returns each group as indices into `facets`.
fn flat_groups(space: &Embedding, facets: &[Incidence], normals: &[Vec<f64>]) -> Lists<u32> {
    let mut uses = Vec::new();
    for (index, facet) in (0..).zip(facets).polled() {
        uses.extend(
            space
                .facets(facet.cell())
                .map(|ridge| (ridge.cell(), index)),
        );
    }
    sort_by(&mut uses, Ord::cmp);
    let continues = |x: usize, y: usize| {
        let cosine: f64 = normals[x].iter().zip(&normals[y]).map(|(p, q)| p * q).sum();
        let mut span = space.span(facets[x].cell());
        cosine > 0.99
            && space
                .span(facets[y].cell())
                .vectors
                .iter()
                .all(|&vector| span.contains(vector))
    };
    let mut sets = UnionFind::new(facets.len());
    for users in uses.chunk_by(|x, y| x.0 == y.0) {
        for (count, &(_, x)) in users.iter().enumerate() {
            let same = users[..count]
                .iter()
                .polled()
                .find(|&&(_, y)| continues(x as usize, y as usize));
            same.into_iter().for_each(|&(_, y)| sets.join(x, y));
        }
    }
    sets.into_lists()
}

/// Removes from the faces of a `stratum` what only the cut of the map makes a border, and joins
/// those that continue each other across it.
fn across_map_edges(
    faces: Vec<(Stratum, Vec<f64>)>,
    stratum: &Stratum,
    metric: Metric,
) -> Result<Vec<(Stratum, Vec<f64>)>> {
    let whole = Prepared::from(stratum.clone());
    let border = whole
        .border_in(metric)?
        .as_ref()
        .map(Prepared::with_aliases)
        .transpose()?;
    let mut kept = Vec::new();
    for (face, normal) in faces {
        let own = Prepared::from(face.clone());
        let [lo, hi] = &own.corners;
        let lies_in_an_edge =
            lo[0] == hi[0] && lo[0].abs() == 180.0 || lo[1] == hi[1] && lo[1].abs() == 90.0;
        if !(lies_in_an_edge && whole.is_solid()) {
            kept.push((face, normal));
        } else if let Some(real) = border
            .as_ref()
            .map_or(Ok(None), |border| own.intersection(border))?
        {
            let parts = real
                .stratum(face.dim())
                .into_iter()
                .flat_map(Stratum::components);
            kept.extend(parts.map(|part| (part, normal.clone())));
        }
    }
    sort_by(&mut kept, |x, y| order(&x.1, &y.1));
    let are_parallel = |x: &[f64], y: &[f64]| x.iter().zip(y).all(|(p, q)| (p - q).abs() < 1e-12);
    let mut joined = Vec::new();
    for parallel in kept.chunk_by(|x, y| are_parallel(&x.1, &y.1)) {
        let parts =
            join_across_map_edges(parallel.iter().map(|own| own.0.clone()).collect(), None)?;
        joined.extend(parts.into_iter().map(|part| (part, parallel[0].1.clone())));
    }
    Ok(joined)
}
