//! Draws a layer as SVG: a 2D layer from above, and a 3D layer in an axonometric view with
//! translucent faces.

use std::collections::BTreeMap;
use std::fmt::Write;

use nalgebra::{Matrix3, Rotation3, Vector3};
use polytope_cells::complex::{Embedding, Layer};
use polytope_cells::shape::Coord;
use polytope_kernel::error::Result;
use polytope_kernel::limits::{Polled, poll, sort_by};

use super::obj::check_at_most_3d;
use super::rings::{coord, outward_faces, rounded_polygons};

const SIZE: f64 = 800.0;
const MARGIN: f64 = 12.0;

/// Maps a layer's coordinates to picture coordinates, whose axes point right, down and toward the
/// viewer.
struct Camera {
    centre: Vector3<f64>,
    /// Half the longest side of the layer's bounding box.
    half_extent: f64,
    matrix: Matrix3<f64>,
    offset: Vector3<f64>,
    size: Vector3<f64>,
}

impl Camera {
    /// Returns the camera that fits all vertices into the picture.
    fn of(space: &Embedding) -> Self {
        let extent = |map: &dyn Fn(Coord) -> Vector3<f64>| {
            let points = space
                .cells(0)
                .polled()
                .map(|vertex| map(coord(space.point(vertex))));
            points
                .map(|p| (p, p))
                .reduce(|x, y| (x.0.inf(&y.0), x.1.sup(&y.1)))
                .unwrap_or_default()
        };
        let (lo, hi) = extent(&|coord| Vector3::from(coord) / 2.0);
        let tilt = Rotation3::from_axis_angle(&Vector3::x_axis(), -1.1)
            * Rotation3::from_axis_angle(&Vector3::z_axis(), -0.5);
        let matrix = Matrix3::from_diagonal(&Vector3::new(1.0, -1.0, 1.0))
            * if space.n() == 3 {
                tilt.into_inner()
            } else {
                Matrix3::identity()
            };
        let mut camera = Self {
            centre: lo + hi,
            half_extent: (hi - lo).max().max(f64::MIN_POSITIVE),
            matrix,
            offset: Vector3::zeros(),
            size: Vector3::zeros(),
        };
        let (lo, hi) = extent(&|coord| camera.map(&coord));
        let scale = (SIZE - 2.0 * MARGIN) / (hi - lo).xy().max().max(1e-3);
        (camera.matrix, camera.offset, camera.size) = (
            matrix * scale,
            (-lo * scale).add_scalar(MARGIN),
            ((hi - lo) * scale).add_scalar(2.0 * MARGIN),
        );
        camera
    }

    fn map(&self, coord: &Coord) -> Vector3<f64> {
        self.matrix * ((Vector3::from(*coord) - self.centre) / self.half_extent) + self.offset
    }

    /// Returns the SVG path data of a polyline.
    fn path(&self, coords: &[Coord]) -> String {
        let points: Vec<String> = coords
            .iter()
            .polled()
            .map(|coord| self.map(coord))
            .map(|p| format!("{:.2} {:.2}", p.x, p.y))
            .collect();
        format!("M{}", points.join("L"))
    }
}

/// Returns the colour with a given index. Consecutive hues are a golden angle apart, so that
/// neighbours in the sequence differ as much as possible.
pub(super) fn rgb(index: usize, lightness: f64) -> [u8; 3] {
    let hue = (index as f64 * 137.508 + 205.0) / 30.0;
    let channel = |shift: f64| {
        let k = (shift + hue) % 12.0;
        (255.0
            * (lightness
                - 0.6 * lightness.min(1.0 - lightness) * (k - 3.0).min(9.0 - k).clamp(-1.0, 1.0)))
            as u8
    };
    [0.0, 8.0, 4.0].map(channel)
}

fn colour(index: usize, lightness: f64) -> String {
    let [red, green, blue] = rgb(index, lightness);
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// Escapes text for XML, and replaces control characters, U+FFFE and U+FFFF by spaces.
fn escape(text: &str) -> String {
    let allowed = |c: char| {
        if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') {
            ' '
        } else {
            c
        }
    };
    let text: String = text.chars().map(allowed).collect();
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// Returns an SVG picture of a layer whose cells are all flat. The top cells of one feature share a
/// colour, and have the feature's key as their tooltip.
pub fn write_svg(layer: &Layer) -> Result<String> {
    check_at_most_3d(layer)?;
    let space = Embedding::new(&layer.complex);
    let camera = Camera::of(&space);
    let mut colours = BTreeMap::new();
    let mut items = Vec::new();
    for top in space.tops() {
        poll();
        let name = layer
            .key(top)
            .map_or_else(|| format!("cell {}", layer.id(top)), escape);
        let count = colours.len();
        let index = *colours.entry(name.clone()).or_insert(count);
        let mut draw = |depth: f64, tag: &str, attributes: String| {
            items.push((
                depth,
                format!("<{tag} {attributes}><title>{name}</title></{tag}>\n"),
            ))
        };
        let mut face = |cell: u32, sign: i8| {
            for polygon in rounded_polygons(&space, cell, sign) {
                let corners: Vec<_> = polygon[0].iter().map(|coord| camera.map(coord)).collect();
                let normal: Vector3<f64> =
                    corners.windows(2).map(|pair| pair[0].cross(&pair[1])).sum();
                let light = normal.try_normalize(0.0).map_or(0.0, |normal| {
                    normal.dot(&Vector3::new(-0.3, -0.8, 0.52)).abs()
                });
                let depth = corners[1..].iter().map(|corner| corner.z).sum::<f64>()
                    / (corners.len() - 1) as f64;
                let rings: String = polygon
                    .iter()
                    .map(|ring| camera.path(&ring[1..]) + "Z")
                    .collect();
                draw(
                    depth,
                    "path",
                    format!(
                        "d=\"{rings}\" fill=\"{}\"",
                        colour(index, 0.5 + 0.3 * light)
                    ),
                );
            }
        };
        let at = |vertex: u32| coord(space.point(vertex));
        match space.dim(top) {
            0 => draw(
                f64::INFINITY,
                "circle",
                format!(
                    "cx=\"{:.2}\" cy=\"{:.2}\" r=\"4\" fill=\"{}\"",
                    camera.map(&at(top)).x,
                    camera.map(&at(top)).y,
                    colour(index, 0.4)
                ),
            ),
            1 => draw(
                f64::MAX,
                "path",
                format!(
                    "d=\"{}\" fill=\"none\" stroke=\"{}\" stroke-width=\"3\"",
                    camera.path(&space.ends(top).map(at)),
                    colour(index, 0.4)
                ),
            ),
            2 => face(top, 1),
            _ => outward_faces(&space, top).for_each(|(cell, sign)| face(cell, sign)),
        }
    }
    sort_by(&mut items, |x, y| {
        x.0.total_cmp(&y.0).then_with(|| x.1.cmp(&y.1))
    });
    let width = camera.size.x.ceil();
    let height = camera.size.y.ceil();
    let opacity = if space.n() == 3 { 0.6 } else { 0.9 };
    let stroke = (30.0 / (items.len() as f64).sqrt()).clamp(0.1, 1.0);
    let mut text = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\">\n"
    );
    let _ = writeln!(
        text,
        "<g stroke=\"#263238\" stroke-width=\"{stroke:.2}\" stroke-linejoin=\"round\" \
         fill-rule=\"evenodd\" fill-opacity=\"{opacity}\">"
    );
    text.extend(items.into_iter().polled().map(|item| item.1));
    Ok(text + "</g>\n</svg>\n")
}
