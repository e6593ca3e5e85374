//! The SQL functions that build cell rows (one row per cell of a complex) from tracks and from
//! finite-element meshes, and `complex_project`, which projects a layer onto some of its axes.
//!
//! A *track* is the path of a moving point, and a *report* is its position at one time.

use std::collections::BTreeMap;

use pgrx::pg_extern;
use pgrx::pg_sys::FunctionCallInfo;
use polytope_cells::assemble::{Element, from_elements};
use polytope_cells::complex::{Feature, FeatureLayerBuilder, Layer, Srid};
use polytope_cells::repair::OnInvalid;
use polytope_cells::shape::Encoded;
use polytope_geometry::features::Header;
use polytope_geometry::formats::Track;
use polytope_geometry::values::Polytope;
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_layers::project::project;
use rustc_hash::FxHashMap;

use super::on_invalid;
use crate::call::{Call, table};
use crate::runtime::report::send_notices;
use crate::sources::cells::read_flat_layer;
use crate::sources::column_reader::{ColumnReader, DimensionAndSrid, key_text};
use crate::sources::layout::ColumnRequest;
use crate::sources::reader::{Reader, Record};
use crate::sources::shapes::{ShapeData, ShapeType};
use crate::sources::srid::is_in_degrees;

/// The tracks of a source, collected by key.
#[derive(Default)]
struct Tracks {
    by_key: BTreeMap<Option<Box<str>>, Track>,
    /// The number of coordinates (including time) and the SRID that all reports must share.
    agreed: DimensionAndSrid,
    /// Whether the source is of the type `geography`, so that all legs are geodesics.
    is_geography: bool,
}

impl Tracks {
    /// Appends the reports and lines of `more` to the track of `key`.
    fn add(&mut self, key: Option<&str>, more: Track, srid: Option<Srid>) -> Result<()> {
        more.all()
            .try_for_each(|report| self.agreed.add(report.len(), srid))?;
        let track = self.by_key.entry(key.map(Box::from)).or_default();
        track.reports.extend(more.reports);
        track.lines.extend(more.lines);
        track.has_geodesics |= more.has_geodesics || self.is_geography;
        Ok(())
    }

    /// Adds a geometry to the track of `key`: points at the given `time`, or else points or lines
    /// whose M is the time.
    fn add_geometry(
        &mut self,
        key: Option<&str>,
        encoded: Encoded,
        time: Option<f64>,
    ) -> Result<()> {
        let mut track = Track::default();
        let srid = track.read(encoded, time)?;
        self.add(key, track, srid)
    }

    /// Reads a source that has one report per row, with its time in the column `t`. The table's
    /// primary key is not used as the key of a track, since it differs for each report.
    fn read_reports(&mut self, source: &mut ColumnReader) -> Result<()> {
        const LAYOUT: &str =
            "lines with M, or a key named feature or id, a time t, and geometry, coords or x, y, z";
        let key = source.optional(&["feature", "id"])?;
        let time = source.required(&["t"], LAYOUT)?;
        let point = match source.finder().geometry() {
            Ok(geometry) => Ok(source.using(geometry)),
            Err(error) if error.kind == Kind::Columns => {
                Err(source.point_columns(&["x", "y", "z"], LAYOUT)?)
            }
            Err(error) => return Err(error),
        };
        let shape_type = point
            .as_ref()
            .ok()
            .and_then(|&column| ShapeType::of(&source.finder().columns[column].kind));
        self.is_geography = shape_type == Some(ShapeType::Geography);
        source.run(key, |tuple| {
            let (key, &[time]) = (source.key(tuple, key), &source.numbers(tuple, &[time])?[..])
            else {
                return Err(source.finder().wrong_type(time, "float8 or a timestamp"));
            };
            match &point {
                Ok(geometry) => tuple.get(*geometry).map_or(Ok(()), |value| {
                    let read = |shape: ShapeData| match shape {
                        ShapeData::Geometry(encoded) => {
                            self.add_geometry(key.as_deref(), encoded, Some(time))
                        }
                        ShapeData::Value(stored) => {
                            let wkb = Polytope::of_stored(&Header::read(stored)?)?
                                .to_wkb(&mut Vec::new())?;
                            self.add_geometry(key.as_deref(), Encoded::Binary(&wkb), Some(time))
                        }
                    };
                    shape_type
                        .unwrap_or(ShapeType::Encoded)
                        .read(value, &mut Vec::new(), read)
                }),
                Err(columns) => {
                    let (mut report, srid) = source.coords(tuple, columns)?;
                    report.push(time);
                    self.add(
                        key.as_deref(),
                        Track {
                            reports: vec![report],
                            ..Track::default()
                        },
                        srid,
                    )
                }
            }
        })
    }

    /// Reads a source of geometries whose M coordinate is the time.
    fn read_geometries_with_m(&mut self, source: &str) -> Result<()> {
        let reader = Reader::open(source, ColumnRequest::Cells)?;
        self.is_geography = reader.is_geography();
        reader.run_prepared(reader.query()?, |record, _| match record {
            Record::Geometry(feature, encoded) => self
                .add_geometry(feature.key.as_deref(), encoded, None)
                .map_err(|error| error.within(feature.place(source))),
            Record::Cells(..) | Record::Value(..) => {
                let what = if reader.has_values() {
                    "values"
                } else {
                    "cell rows"
                };
                let message = format!("source \"{}\" has {what}, not tracks", excerpt(source));
                Err(Error::new(
                    Kind::Columns,
                    message,
                    "Use it as it is, or give lines with M.",
                ))
            }
        })
    }

    /// Fails if the key only numbers the reports, so that no two would be joined. A column named
    /// `feature` is taken as meant.
    fn check_keys(&self, source: &ColumnReader) -> Result<()> {
        let is_one_report = |track: &Track| track.all().nth(1).is_none();
        if self.by_key.len() < 2
            || !self.by_key.values().all(is_one_report)
            || source.has("feature")?
        {
            return Ok(());
        }
        let message = format!(
            "no two reports of \"{}\" have the same key",
            excerpt(&source.name)
        );
        Err(Error::new(
            Kind::Argument,
            message,
            "Select the column that names the track AS feature.",
        ))
    }

    /// Builds a layer with one feature per track, whose last axis is time.
    fn finish(self, source: &str) -> Result<Layer> {
        let in_degrees = self.agreed.n > 2 && is_in_degrees(self.agreed.srid)?;
        let mut collection = FeatureLayerBuilder::new(self.agreed.n);
        for (key, track) in self.by_key {
            collection.begin(key.as_deref())?;
            track.add_to(&mut collection, in_degrees).map_err(|error| {
                error.within(
                    Feature {
                        key,
                        interval: None,
                    }
                    .place(source),
                )
            })?;
        }
        collection.finish(source, self.agreed.srid)
    }
}

#[pg_extern(sql = false)]
fn complex_from_tracks(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let mut source = ColumnReader::open(&call.text("source")?)?;
        let mut tracks = Tracks::default();
        if source.has("t")? || source.finder().geometry().is_err() {
            tracks.read_reports(&mut source)?;
        } else {
            tracks.read_geometries_with_m(&source.name)?;
        }
        tracks.check_keys(&source)?;
        out.layer(&tracks.finish(&source.name)?)
    });
}

#[pg_extern(sql = false)]
fn complex_from_elements(fcinfo: FunctionCallInfo) {
    write_element_cells(fcinfo, |_| Ok(OnInvalid::Error));
}

/// Implements the overload of `complex_from_elements` that takes `on_invalid`.
#[pg_extern(sql = false)]
fn complex_from_elements_under(fcinfo: FunctionCallInfo) {
    write_element_cells(fcinfo, on_invalid);
}

/// Builds cell rows from the sources `elements` and `nodes` of a finite-element mesh. `policy`
/// supplies the `on_invalid` policy.
fn write_element_cells(fcinfo: FunctionCallInfo, policy: impl Fn(&Call) -> Result<OnInvalid>) {
    table(fcinfo, |call, out| {
        const NODES: &str = "id, and coords or x, y, z, t";
        let mut elements = ColumnReader::open(&call.text("elements")?)?;
        let mut nodes = ColumnReader::open(&call.text("nodes")?)?;
        let policy = policy(call)?;
        let id = nodes.required(&["id", "cell"], NODES)?;
        let columns = nodes.point_columns(&["x", "y", "z", "t"], NODES)?;
        let key = elements.optional(&["feature", "id"])?;
        let kind = elements.optional(&["type"])?;
        let corners = elements.required(&["nodes"], "id, an array nodes, and optionally type")?;
        let mut points = FxHashMap::default();
        let mut agreed = DimensionAndSrid::default();
        let mut rows = Vec::new();
        nodes.run(Some(id), |tuple| {
            let point = nodes.point(tuple, &columns, &mut agreed)?;
            let earlier = points.insert(
                nodes.list(tuple, id, |id| Some(key_text(id)))?.join(","),
                point.clone(),
            );
            if earlier.is_some_and(|earlier| !earlier.get().same(point.get())) {
                return Err(Error::new(
                    Kind::Data,
                    "a node is in two places",
                    "Give each node an id of its own.",
                ));
            }
            Ok(())
        })?;
        elements.run(key, |tuple| {
            let key = elements
                .key(tuple, key)
                .map_or_else(|| (rows.len() + 1).to_string(), String::from);
            let nodes = elements.list(tuple, corners, |node| Some(key_text(node)))?;
            rows.push(Element {
                key,
                nodes,
                kind: tuple.get(kind).map(key_text),
            });
            Ok(())
        })?;
        send_notices(
            (key.is_none() && rows.len() > 1).then(|| Reader::row_numbers_notice(&elements.name)),
        );
        let (layer, notices) = from_elements(&elements.name, rows, &points, agreed.n, policy)?;
        send_notices(notices);
        out.layer(&Layer {
            srid: agreed.srid,
            ..layer
        })
    });
}

#[pg_extern(sql = false)]
fn complex_project(fcinfo: FunctionCallInfo) {
    table(fcinfo, |call, out| {
        let source = call.text("source")?;
        let axes = call.integers("axes")?;
        let policy = on_invalid(call)?;
        out.layer(&project(&read_flat_layer(&source, policy)?, &axes)?)
    });
}
