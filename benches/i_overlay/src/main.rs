//! Times the crate i_overlay for `benches/libraries.py`.
//!
//! Reads `[rule, shapes, pairs]` as JSON, where a shape is a list of rings, and writes
//! `[seconds, total area]`.

use std::time::Instant;

use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay_rule::OverlayRule;
use i_overlay::float::simplify::SimplifyShape;
use i_overlay::float::single::SingleFloatOverlay;

type Ring = Vec<[f64; 2]>;

fn signed_area(ring: &Ring) -> f64 {
    let [x, y] = ring[0];
    ring.windows(2)
        .map(|edge| (edge[0][0] - x) * (edge[1][1] - y) - (edge[0][1] - y) * (edge[1][0] - x))
        .sum::<f64>()
        / 2.0
}

fn main() -> Result<(), serde_json::Error> {
    let (rule, shapes, pairs): (String, Vec<Vec<Ring>>, Vec<[usize; 2]>) =
        serde_json::from_reader(std::io::stdin().lock())?;
    let (start, mut area) = (Instant::now(), 0.0);
    for [a, b] in pairs
        .into_iter()
        .map(|pair| pair.map(|place| &shapes[place]))
    {
        let polygons = match rule.as_str() {
            "intersect" => a.overlay(b, OverlayRule::Intersect, FillRule::NonZero),
            "difference" => a.overlay(b, OverlayRule::Difference, FillRule::NonZero),
            _ => a.simplify_shape(FillRule::NonZero),
        };
        area += polygons.iter().flatten().map(signed_area).sum::<f64>();
    }
    println!("[{}, {area}]", start.elapsed().as_secs_f64());
    Ok(())
}
