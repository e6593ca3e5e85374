//! The SQL functions that build convex cells: hulls of points, and intersections of half-spaces.

use std::collections::BTreeMap;

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_cells::assemble::AssemblyOptions;
use polytope_cells::complex::{Complex, Feature, FeatureLayerBuilder, Layer};
use polytope_cells::convex::{from_halfspaces, hull};
use polytope_cells::repair::OnInvalid;
use polytope_geometry::features::{Header, Stratum, unpack};
use polytope_geometry::formats::read_geometry;
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::exact::{OwnedPoint, Point};
use polytope_kernel::limits::Polled;
use polytope_kernel::notice::Notice;
use polytope_layers::catalog::members_by;

use crate::call::table;
use crate::runtime::report::send_notices;
use crate::sources::cells::{build_layer, read};
use crate::sources::column_reader::{ColumnReader, DimensionAndSrid};
use crate::sources::layout::ColumnRequest;
use crate::sources::reader::{Reader, Record};

/// The points or the inequalities of a source, grouped by key. Each group becomes one convex cell.
struct Groups<T> {
    by_key: BTreeMap<Option<Box<str>>, Vec<T>>,
    /// The number of coordinates and the SRID that all rows must share.
    agreed: DimensionAndSrid,
}

impl<T> Groups<T> {
    fn new() -> Self {
        Self {
            by_key: BTreeMap::new(),
            agreed: DimensionAndSrid::default(),
        }
    }

    fn add(&mut self, key: Option<&str>, items: impl IntoIterator<Item = T>) {
        self.by_key
            .entry(key.map(Box::from))
            .or_default()
            .extend(items.into_iter().polled());
    }

    /// Merges all groups into one, with a notice, if none has more than one item and the source has
    /// no column `feature`. A key that differs for each point or inequality only numbers the rows.
    fn merge_if_keys_are_row_ids(mut self, source: &ColumnReader) -> Result<Self> {
        if self.by_key.len() > 1
            && self.by_key.values().all(|items| items.len() <= 1)
            && !source.has("feature")?
        {
            send_notices([Notice {
                warning: false,
                message: format!(
                    "took all rows of \"{}\" together, since each has its own key",
                    excerpt(&source.name)
                ),
                detail: "To form groups, add a column named \"feature\".".into(),
            }]);
            self.by_key = [(
                None,
                std::mem::take(&mut self.by_key)
                    .into_values()
                    .flatten()
                    .collect(),
            )]
            .into();
        }
        Ok(self)
    }

    /// Builds a layer with one feature per non-empty group. `cell` computes the convex cell of a
    /// group's items, or `None` if that is empty.
    fn build(
        self,
        source: &ColumnReader,
        cell: impl Fn(&[T]) -> Result<Option<Complex>>,
    ) -> Result<Layer> {
        let Self { by_key, agreed } = self.merge_if_keys_are_row_ids(source)?;
        let mut builder = FeatureLayerBuilder::new(agreed.n);
        for (key, items) in by_key.iter().filter(|(_, items)| !items.is_empty()) {
            let error_context = || match key {
                Some(key) => Feature::named(key.clone()).place(&source.name),
                None => format!("\"{}\"", excerpt(&source.name)),
            };
            builder.begin(key.as_deref())?;
            match cell(items).map_err(|error| error.within(error_context()))? {
                // The only feature has no cells to share.
                Some(cell) if by_key.len() == 1 => {
                    return Ok(Layer::of_feature(
                        &source.name,
                        cell,
                        key.as_deref(),
                        agreed.srid,
                    ));
                }
                Some(cell) => builder.add(&cell),
                None => {}
            }
        }
        builder.finish(&source.name, agreed.srid)
    }
}

impl Groups<OwnedPoint> {
    /// Adds the vertices of a serialized `polytope` value to the group of `feature`.
    fn add_value(&mut self, feature: &Feature, stored: &[u8]) -> Result<()> {
        let header = Header::read(stored)?;
        let Some(value) = unpack(&header)? else {
            return Ok(());
        };
        self.agreed.add(value.n(), header.srid)?;
        self.add(
            feature.key.as_deref(),
            value
                .strata
                .iter()
                .flat_map(Stratum::vertices)
                .map(Point::to_owned),
        );
        Ok(())
    }
}

/// Reads a source that has one point per row, in the column `coords` or in `x`, `y`, `z` and `t`.
fn point_rows(source: &mut ColumnReader) -> Result<Groups<OwnedPoint>> {
    let key = source.optional(&["feature", "id"])?;
    let columns = source.point_columns(&["x", "y", "z", "t"], "coords")?;
    let mut groups = Groups::new();
    source.run(key, |tuple| {
        let point = source.point(tuple, &columns, &mut groups.agreed)?;
        groups.add(source.key(tuple, key).as_deref(), [point]);
        Ok(())
    })?;
    Ok(groups)
}

/// Reads the vertices of a source of geometries or `polytope` values. Polygons need not be valid,
/// since only their vertices are used.
fn geometry_points(mut reader: Reader) -> Result<Groups<OwnedPoint>> {
    let mut groups = Groups::new();
    // `roles` says which column of the source serves as the key, and which as the geometry.
    let has_key = reader.roles.key.is_some();
    // Without a key column, the reader would use row numbers as keys and say so. Here all rows form
    // one group instead, so the geometry column stands in as a key that is then ignored.
    reader.roles.key = reader.roles.key.or(reader.roles.geometry);
    reader.run_prepared(reader.query()?, |record, _| {
        let keyed = |feature: Feature| if has_key { feature } else { Feature::default() };
        let (feature, encoded) = match record {
            Record::Geometry(feature, encoded) => (keyed(feature), encoded),
            Record::Value(feature, stored) => {
                let feature = keyed(feature);
                return groups
                    .add_value(&feature, stored)
                    .map_err(|error| error.within(feature.place(&reader.name)));
            }
            // A source of cell rows goes to `cell_points` instead.
            Record::Cells(..) => return Ok(()),
        };
        let mut add = || {
            let shape = read_geometry(encoded)?;
            let n = 2 + usize::from(shape.has_z);
            if let Some(detail) = shape.non_finite_point_detail(n) {
                return Err(Error::new(
                    Kind::Data,
                    "a coordinate is not finite",
                    "Correct the row.",
                )
                .detail(detail));
            }
            shape
                .coords()
                .next()
                .map_or(Ok(()), |_| groups.agreed.add(n, shape.srid))?;
            groups.add(
                feature.key.as_deref(),
                shape
                    .coords()
                    .map(|coord| Point::plain(&coord[..n]).to_owned()),
            );
            Ok(())
        };
        add().map_err(|error: Error| error.within(feature.place(&reader.name)))
    })?;
    Ok(groups)
}

/// Reads the vertices of each feature of a source that has one row per cell.
fn cell_points(source: &str) -> Result<Groups<OwnedPoint>> {
    let layer = build_layer(
        read(source, ColumnRequest::Cells, OnInvalid::Trust)?,
        AssemblyOptions::default(),
        OnInvalid::Trust,
    )?;
    let mut groups = Groups {
        by_key: BTreeMap::new(),
        agreed: DimensionAndSrid {
            n: layer.complex.n(),
            srid: layer.srid,
        },
    };
    let cells_by_feature = members_by(&layer, |_| 0);
    for cells in cells_by_feature.iter() {
        let vertices = layer.complex.vertices_of(cells.iter().copied());
        groups.add(
            layer.key(cells[0]),
            vertices
                .into_iter()
                .map(|vertex| layer.complex.point(vertex).to_owned()),
        );
    }
    Ok(groups)
}

#[pg_extern(sql = false)]
fn complex_hull(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let mut source = ColumnReader::open(&call.text("source")?)?;
        let has_points = source.has("coords")? && !source.has("boundary")?;
        let groups = match Reader::open(&source.name, ColumnRequest::Cells) {
            _ if has_points => point_rows(&mut source)?,
            // Only cell rows have a layout.
            Ok(reader) if reader.roles.layout.is_none() => geometry_points(reader)?,
            Ok(_) => cell_points(&source.name)?,
            Err(error) if error.kind == Kind::Columns && source.has("x")? => {
                point_rows(&mut source)?
            }
            Err(error) => return Err(error),
        };
        let of_points = |points: &[OwnedPoint]| {
            hull(&points.iter().map(OwnedPoint::get).collect::<Vec<_>>()).map(Some)
        };
        out.layer(&groups.build(&source, of_points)?)
    });
}

#[pg_extern(sql = false)]
fn complex_from_halfspaces(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        const EXPECTED_COLUMNS: &str = "normal float8[] and bound, which mean normal . x <= bound";
        let mut source = ColumnReader::open(&call.text("source")?)?;
        let mut groups = Groups::new();
        let normal = source.required(&["normal"], EXPECTED_COLUMNS)?;
        let bound = source.required(&["bound"], EXPECTED_COLUMNS)?;
        let key = source.optional(&["feature", "id"])?;
        source.run(key, |tuple| {
            let mut row = source.numbers(tuple, &[normal])?;
            groups.agreed.add(row.len(), None)?;
            match source.list(tuple, bound, |bound| bound.number_or_epoch())?[..] {
                // An infinite bound constrains nothing, so it becomes the inequality 0 <= 1.
                [f64::INFINITY] => row = row.iter().map(|_| 0.0).chain([1.0]).collect(),
                [_] => row.extend(source.numbers(tuple, &[bound])?),
                _ => return Err(source.finder().wrong_type(bound, "float8")),
            }
            groups.add(source.key(tuple, key).as_deref(), [row]);
            Ok(())
        })?;
        out.layer(&groups.build(&source, from_halfspaces)?)
    });
}
