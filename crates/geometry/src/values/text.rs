//! The text form of a value. It is EWKT where EWKT reads back as exactly the same set, and
//! otherwise the `POLYTOPE(...)` form, which `docs/storage.md` defines.
//!
//! ```text
//! SRID=28992;POLYTOPE(RINGS((0 0,1 0,1 1/3)))
//! POLYTOPE T(POINTS(5 5 1900000000),LINES((0 0 1900000060,3 4 1900000120)))
//! POLYTOPE T(LINES((0 0 0,0 0 60))) AT 60 EMPTY
//! ```

use std::fmt::Write;
use std::sync::Arc;

use dashu_int::IBig;
use polytope_cells::complex::{Complex, Embedding, Incidence, Srid, Welder, triangles};
use polytope_cells::repair::OnInvalid;
use polytope_cells::shape::Encoded;
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::exact::{Grid, OwnedPoint, Point, Points, format_fraction, parse_fraction};
use polytope_kernel::limits::{Polled, check_cells, check_dimension, poll};
use polytope_kernel::lists::UnionFind;
use polytope_kernel::notice::Notice;

use super::Polytope;
use crate::describe::to_part;
use crate::features::{
    Cells, OpenEnd, Prepared, Stratum, append_cell, build_untrusted, paths, with_untrusted_sections,
};
use crate::formats::{write_float, write_list, write_wkt};

const KEYWORD: &str = "POLYTOPE";

impl std::str::FromStr for Polytope {
    type Err = Error;

    /// Reads and validates the text form of a value, or a geometry in any other supported text
    /// format.
    fn from_str(text: &str) -> Result<Self> {
        let value = Self::of_geometry(Encoded::Text(text), OnInvalid::Error, &mut Vec::new())?;
        value.unwrap_or_default().normalized()
    }
}

impl Polytope {
    /// Returns the text form, which reads back as an equal value.
    pub fn to_text(&self) -> Result<String> {
        let mut text = self
            .srid
            .map(|srid| format!("SRID={srid};"))
            .unwrap_or_default();
        let Some(feature) = self.feature() else {
            return Ok(text + &write_wkt(&[], 0));
        };
        if let Some(wkt) = self.exact_wkt(feature) {
            return Ok(text + &wkt);
        }
        text.push_str(KEYWORD);
        text.push_str(if self.axes.has_time { " T" } else { "" });
        let mut writer = Writer { failure: None };
        write_list(&mut text, &feature.strata, |text, stratum| {
            writer.stratum(text, stratum)
        });
        for end in feature.open_ends() {
            text.push_str(" AT ");
            writer.point(&mut text, end.time.get());
            match &end.section {
                None => text.push_str(" EMPTY"),
                Some(section) => write_list(&mut text, &section.strata, |text, stratum| {
                    writer.stratum(text, stratum)
                }),
            }
        }
        writer.failure.map_or(Ok(text), Err)
    }

    /// Returns the WKT of this value's `feature`, or `None` if WKT cannot represent the value
    /// exactly.
    fn exact_wkt(&self, feature: &Prepared) -> Option<String> {
        if self.axes.has_time
            || !matches!(feature.n(), 2 | 3)
            || !feature.strata.iter().all(has_float_vertices)
        {
            return None;
        }
        let parts: Vec<_> = feature
            .strata
            .iter()
            .map(|stratum| to_part(stratum).0)
            .collect();
        let wkt = write_wkt(&parts, feature.n());
        // Faces in 3D may read back as a different set: a closed surface would become a solid.
        let reads_back = || {
            let mut notices = Vec::new();
            let read = Self::of_geometry(Encoded::Text(&wkt), OnInvalid::Error, &mut notices);
            read.is_ok_and(|read| {
                notices.is_empty()
                    && read.is_some_and(|read| {
                        read.feature()
                            .is_some_and(|read| read.equals(feature).unwrap_or(false))
                    })
            })
        };
        let is_plainly_safe =
            matches!(&feature.strata[..], [Stratum::Cells(cells)] if is_ordinary_mesh(cells));
        debug_assert!(!is_plainly_safe || reads_back(), "{wkt}");
        (feature.n() == 2 || feature.dim() < 2 || is_plainly_safe || reads_back()).then_some(wkt)
    }
}

/// Whether the faces of a solid or a surface in 3D are sure to read back as the same set. That is so
/// if each is exported as it is, no more than two meet at an edge, and no part of a surface is
/// closed. Coordinates of an extreme size leave it in doubt.
fn is_ordinary_mesh(cells: &Cells) -> bool {
    let complex = &cells.complex;
    let is_moderate = |x: &f64| *x == 0.0 || (1e-30..1e30).contains(&x.abs());
    let has_moderate_coords = |vertex: u32| complex.point(vertex).coords.iter().all(is_moderate);
    if complex.n() != 3 || cells.dim() < 2 || !complex.cells(0).all(has_moderate_coords) {
        return false;
    }
    let space = Embedding::new(complex);
    let is_solid = cells.dim() == 3;
    let has_no_slit = |cell: u32| complex.facets(cell).count() == complex.boundary(cell).len();
    let is_exported_whole =
        |face: u32| space.is_one_ring(face, |_| ()) || is_solid && triangles(&space, face).is_ok();
    if !(complex.first(2)..complex.len()).polled().all(has_no_slit)
        || !complex.cells(2).all(is_exported_whole)
    {
        return false;
    }
    // The extra element stands for the rim.
    let rim = complex.len();
    let mut sheets = UnionFind::new(rim as usize + 1);
    for edge in complex.cells(1).polled() {
        match *space.cofaces(edge) {
            [face] => sheets.join(face.cell(), rim),
            [face, other] => sheets.join(face.cell(), other.cell()),
            _ => return false,
        }
    }
    is_solid
        || complex
            .cells(2)
            .all(|face| sheets.find(face) == sheets.find(rim))
}

/// Whether every vertex that WKT would list is exactly representable as `f64`.
fn has_float_vertices(stratum: &Stratum) -> bool {
    match stratum {
        Stratum::Region(region) => region.is_plain(),
        Stratum::Cells(cells) if cells.complex.points().are_plain() => true,
        Stratum::Cells(cells) => {
            let is_plain = |vertex: u32| cells.complex.point(vertex).is_plain();
            cells.dim() == 1
                && paths(cells)
                    .items()
                    .iter()
                    .all(|path_vertex| !path_vertex.is_corner || is_plain(path_vertex.vertex))
        }
    }
}

/// Writes the strata in the `POLYTOPE(...)` form.
struct Writer {
    /// The last error from formatting a fraction. It is kept here because the callbacks of
    /// `write_list` cannot fail.
    failure: Option<Error>,
}

impl Writer {
    fn stratum(&mut self, text: &mut String, stratum: &Stratum) {
        match stratum {
            Stratum::Cells(cells) if cells.dim() == 0 => {
                text.push_str("POINTS");
                self.points(text, cells.tops().map(|vertex| cells.complex.point(vertex)));
            }
            Stratum::Cells(cells) if cells.dim() == 1 => {
                text.push_str("LINES");
                write_list(text, paths(cells).iter(), |text, path| {
                    let corners = path.iter().filter(|path_vertex| path_vertex.is_corner);
                    self.points(
                        text,
                        corners.map(|path_vertex| cells.complex.point(path_vertex.vertex)),
                    );
                });
            }
            Stratum::Cells(cells) if cells.complex.n() > 2 => self.cells(text, cells),
            _ => {
                let region = stratum.region();
                text.push_str("RINGS");
                write_list(text, region.rings(), |text, ring| {
                    self.points(text, ring.map(|own| region.point(own)))
                });
            }
        }
    }

    fn cells(&mut self, text: &mut String, cells: &Cells) {
        let complex = &cells.complex;
        let boundary = |text: &mut String, cell: u32| {
            for (place, face) in complex.boundary(cell).iter().enumerate() {
                let sign = ['-', '~', '+'][(face.sigma() + 1) as usize];
                _ = write!(
                    text,
                    "{}{sign}{}",
                    if place > 0 { " " } else { "" },
                    face.cell() + 1
                );
            }
        };
        text.push_str("CELLS");
        write_list(text, 0..=cells.dim(), |text, dim| match dim {
            0 => self.points(text, complex.cells(0).map(|vertex| complex.point(vertex))),
            _ => write_list(text, complex.cells(dim), boundary),
        });
    }

    fn points<'a>(&mut self, text: &mut String, points: impl Iterator<Item = Point<'a>>) {
        write_list(text, points, |text, point| self.point(text, point));
    }

    fn point(&mut self, text: &mut String, point: Point) {
        for (axis, &x) in point.coords.iter().enumerate() {
            text.push_str(if axis > 0 { " " } else { "" });
            match point.fractions().filter(|_| point.is_rounded(axis)) {
                None => write_float(text, x),
                Some((numerators, denominator)) => {
                    match format_fraction(&numerators[axis], denominator) {
                        Ok(fraction) => text.push_str(&fraction),
                        Err(error) => self.failure = Some(error),
                    }
                }
            }
        }
    }
}

/// Whether a text starts like the `POLYTOPE(...)` form, after an optional SRID.
pub(super) fn is_polytope_form(text: &str) -> bool {
    let mut reader = Reader { rest: text, n: 0 };
    reader.srid().is_ok() && reader.consume(KEYWORD)
}

/// Reads and validates a value in the `POLYTOPE(...)` form.
pub(super) fn read_polytope_form(
    text: &str,
    policy: OnInvalid,
    notices: &mut Vec<Notice>,
) -> Result<Polytope> {
    let mut reader = Reader { rest: text, n: 0 };
    let srid = reader.srid()?;
    reader.expect(KEYWORD)?;
    let has_time = reader.consume("T");
    let mut build = |parts| build_untrusted(parts, policy, notices);
    let parts = reader.list(Reader::part)?;
    let mut at_open_ends = Vec::new();
    while has_time && reader.consume("AT") {
        let time = reader.time()?;
        let parts = if reader.consume("EMPTY") {
            Vec::new()
        } else {
            reader.list(Reader::part)?
        };
        at_open_ends.push((time, parts));
    }
    if !reader.rest.trim().is_empty() {
        return Err(reader.unexpected("the end"));
    }

    let mut sections = Vec::new();
    for (time, parts) in at_open_ends {
        let section = build(parts)?.map(Arc::new);
        sections.push(OpenEnd { time, section });
    }
    let feature = with_untrusted_sections(build(parts)?, sections)?;
    Ok(Polytope::verbatim(feature, has_time, srid))
}

/// A recursive-descent parser of the `POLYTOPE(...)` form.
struct Reader<'a> {
    /// The text that is not yet consumed.
    rest: &'a str,
    /// The number of coordinates of a point, or 0 before the first point is read.
    n: usize,
}

impl<'a> Reader<'a> {
    fn unexpected(&self, wanted: &str) -> Error {
        let hint = "Write it as in POLYTOPE(RINGS((0 0,1 0,1 1/3))), or give WKT.";
        Error::new(Kind::Syntax, "invalid text form of a polytope", hint).detail(format!(
            "Expected {wanted} at \"{}\".",
            excerpt(self.rest.trim_start())
        ))
    }

    /// Consumes `word` if it comes next, in any letter case, and returns whether it did.
    fn consume(&mut self, word: &str) -> bool {
        let found = self
            .rest
            .trim_start()
            .split_at_checked(word.len())
            .filter(|own| own.0.eq_ignore_ascii_case(word));
        found.map(|(_, rest)| self.rest = rest).is_some()
    }

    fn expect(&mut self, word: &str) -> Result<()> {
        if self.consume(word) {
            Ok(())
        } else {
            Err(self.unexpected(&format!("\"{word}\"")))
        }
    }

    /// Consumes and returns the next token, which ends at whitespace or punctuation. Returns `None`
    /// if punctuation or the end of the text comes next.
    fn token(&mut self) -> Option<&'a str> {
        let rest = self.rest.trim_start();
        let token = |c: char| !(c.is_whitespace() || "(),;".contains(c));
        self.rest = rest.trim_start_matches(token);
        Some(&rest[..rest.len() - self.rest.len()]).filter(|token| !token.is_empty())
    }

    fn srid(&mut self) -> Result<Option<Srid>> {
        if !self.consume("SRID=") {
            return Ok(None);
        }
        let srid: i32 = self
            .token()
            .and_then(|token| token.parse().ok())
            .ok_or_else(|| self.unexpected("an SRID"))?;
        self.expect(";").map(|()| Srid::new(srid))
    }

    /// Reads one or more comma-separated items in parentheses.
    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.expect("(")?;
        let mut items = vec![item(self)?];
        while self.consume(",") {
            poll();
            items.push(item(self)?);
        }
        check_cells(4 * items.len())?;
        self.expect(")").map(|()| items)
    }

    fn part(&mut self) -> Result<Complex> {
        if self.consume("POINTS") {
            self.vertices()
        } else if self.consume("LINES") {
            self.paths(false)
        } else if self.consume("RINGS") {
            self.paths(true)
        } else if self.consume("CELLS") {
            self.cells()
        } else {
            Err(self.unexpected("POINTS, LINES, RINGS or CELLS"))
        }
    }

    fn point(&mut self) -> Result<OwnedPoint> {
        let start = self.rest;
        let mut floats = Vec::new();
        let mut fractions = Vec::new();
        while let Some(token) = self.token() {
            check_dimension(floats.len() + 1)?;
            fractions.push(
                token
                    .contains('/')
                    .then(|| parse_fraction(token))
                    .transpose()?,
            );
            floats.push(if token.contains('/') {
                0.0
            } else {
                token.parse().unwrap_or(f64::NAN)
            });
        }
        let has_floats = !floats.is_empty() && floats.iter().all(|x| x.is_finite());
        let point = (has_floats && [0, floats.len()].contains(&self.n))
            .then(|| exact_point(&floats, fractions));
        self.n = floats.len();
        point
            .filter(|point| point.get().coords.iter().all(|x| x.is_finite()))
            .ok_or_else(|| {
                self.rest = start;
                self.unexpected("as many finite coordinates as the other points have")
            })
    }

    /// Reads one coordinate as a point.
    fn time(&mut self) -> Result<OwnedPoint> {
        let token = self.token().unwrap_or_default();
        Reader { rest: token, n: 1 }.point()
    }

    fn vertices(&mut self) -> Result<Complex> {
        let all = self.list(Self::point)?;
        let mut points = Points::new(self.n);
        all.iter().for_each(|point| _ = points.push(point.get()));
        Ok(Complex::new(points))
    }

    /// Reads a list of lines or of rings. Rings are closed implicitly, and together bound one face.
    fn paths(&mut self, are_rings: bool) -> Result<Complex> {
        let paths = self.list(|reader| reader.list(Self::point))?;
        if paths
            .iter()
            .any(|path| path.len() < 2 + usize::from(are_rings))
            || are_rings && self.n != 2
        {
            return Err(self.unexpected(
                "lines of two points or more, or rings of three or more in the plane,",
            ));
        }
        let mut welder = Welder::new(self.n);
        let mut edges = Vec::new();
        for path in paths {
            let mut corners: Vec<u32> = path
                .iter()
                .map(|point| welder.vertex(point.get()))
                .collect();
            corners.extend(are_rings.then_some(corners[0]));
            corners.dedup();
            edges.extend(
                corners
                    .array_windows()
                    .map(|&[from, to]| Incidence::new(welder.builder.edge(from, to), 1)),
            );
        }
        if are_rings && !edges.is_empty() {
            welder.builder.cell(2, edges);
        }
        Ok(welder.into_builder().finish().complex)
    }

    fn cells(&mut self) -> Result<Complex> {
        self.expect("(")?;
        let mut complex = self.vertices()?;
        let mut dim = 0;
        while self.consume(",") {
            dim += 1;
            self.list(|reader| {
                let start = reader.rest;
                let boundary: Option<Vec<_>> = std::iter::from_fn(|| reader.token())
                    .map(incidence)
                    .collect();
                check_cells(complex.len() as usize)?;
                boundary
                    .and_then(|boundary| append_cell(&mut complex, dim, &boundary))
                    .ok_or_else(|| {
                        reader.rest = start;
                        reader.unexpected("the signed numbers of lower cells")
                    })
            })?;
        }
        self.expect(")").map(|()| complex)
    }
}

/// Parses a boundary entry: `-`, `~` or `+` for sigma -1, 0 or 1, and then a cell number that
/// counts from 1.
fn incidence(token: &str) -> Option<Incidence> {
    let sigma = "-~+".find(token.chars().next()?)? as i8 - 1;
    let number = token[1..]
        .parse::<u32>()
        .ok()
        .filter(|number| (1..1 << 30).contains(number))?;
    Some(Incidence::new(number - 1, sigma))
}

/// Makes an exact point whose coordinate on each axis is the fraction if there is one, and
/// otherwise the float.
fn exact_point(floats: &[f64], fractions: Vec<Option<(IBig, IBig)>>) -> OwnedPoint {
    if fractions.iter().all(Option::is_none) {
        return Point::plain(floats).to_owned();
    }
    let grid = Grid::new(&[Point::plain(floats)]);
    let all = fractions.into_iter().zip(grid.point(0));
    OwnedPoint::from_fractions(
        &all.map(|(own, x)| own.unwrap_or_else(|| (x.clone(), grid.scale.clone())))
            .collect::<Vec<_>>(),
    )
}
