//! Runs the steps of cleaning in rounds, until nothing is left to mend.
//!
//! One round removes all overlaps. But filling a gap may create a new mismatch (two parcels draw
//! one border differently) at the gap's mouth, or leave a part of the gap that is narrow by itself.
//! A second call of `complex_clean` would mend those. Further rounds mend them within the first
//! call, so that cleaning the result changes nothing.

use polytope_geometry::space::Metric;
use polytope_kernel::error::Result;

use super::bridges::add_bridges;
use super::faces::Faces;
use super::graph::BorderGraph;
use super::input::{Parcel, Round, Widths};
use super::mismatches::Mismatches;
use super::noding::node_edges;
use super::overlaps::Prefer;
use super::weld::weld;
use super::{gaps, overlaps};

/// The limit on the number of rounds, which is more than any layer has needed. Every round leaves a
/// valid coverage, so stopping at the limit could only leave a narrow gap that a second call would
/// close.
const MOST_ROUNDS: usize = 12;

/// Cleans the parcels, and returns the graph of their new outlines.
pub fn coverage(
    parcels: &[Parcel],
    metric: Metric,
    widths: Widths,
    prefer: Prefer,
) -> Result<BorderGraph> {
    let mut graph = BorderGraph::of(parcels, metric);
    let mut has_faces_to_check = true;
    for count in 0..MOST_ROUNDS {
        let round = if count == 0 {
            Round::First
        } else {
            Round::Later
        };
        let mismatches = Mismatches::of(&graph, parcels, widths, round);
        if !has_faces_to_check && mismatches.ends.is_empty() {
            break;
        }
        let before = graph.uses.items().to_vec();
        close_mismatches(&mut graph, mismatches, parcels, widths, round)?;

        let faces = Faces::of(&graph);
        let mut owners = overlaps::owners(&graph, &faces, parcels, prefer);
        overlaps::hand_over_shards(&graph, &faces, parcels, widths.tolerance, &mut owners);
        let filled = gaps::fill(&mut graph, &faces, owners, parcels, widths.gap, round);

        graph = BorderGraph::new(metric, graph.points, filled.uses);
        has_faces_to_check = filled.has_leftovers;
        if round == Round::Later && graph.uses.items() == before {
            break;
        }
    }
    Ok(graph)
}

/// Welds vertices, adds bridges and nodes the graph. Afterwards each mismatch is either gone or
/// enclosed as a face, and edges meet only at their ends.
fn close_mismatches(
    graph: &mut BorderGraph,
    mut mismatches: Mismatches,
    parcels: &[Parcel],
    widths: Widths,
    round: Round,
) -> Result<()> {
    // After the first round, two edges can newly intersect only if one of them was unshared (had
    // parcels on one side only) or has a new vertex.
    let first_new = graph.points.len() as u32;
    let mut suspects: Option<Vec<u32>> = match round {
        Round::First => None,
        Round::Later => Some(
            mismatches
                .unshared_edges
                .iter()
                .flat_map(|unshared_edge| unshared_edge.ends)
                .collect(),
        ),
    };

    let has_moved = weld(graph, &mismatches, parcels, widths);
    if has_moved {
        mismatches = Mismatches::of(graph, parcels, widths, round);
    }
    add_bridges(graph, &mismatches, parcels);

    if let Some(suspects) = &mut suspects {
        suspects.extend(first_new..graph.points.len() as u32);
    }
    node_edges(graph, suspects)
}
