//! Proves that the triangles of a surface in 3D meet only in the corners and edges that they share.
//!
//! Nearly all pairs of triangles whose bounding boxes touch share a corner, so each vertex is
//! examined first. The triangles around a vertex are its *fan*. A fan is *simple* if, projected
//! along one of the axes, its triangles all have the same orientation and go around the vertex
//! exactly once. They then lie side by side, and no pair of them needs a test.

use polytope_kernel::exact::{Axes, Point, orient2};
use polytope_kernel::index::{Bvh, Entry, NONE};
use polytope_kernel::limits::{Polled, sort_by};
use wide::u32x4;

use super::mesh::{Mesh, Triangle};
use super::triangle_pair::meet_only_in_shared_corner_or_edge;
use crate::complex::Embedding;

/// A vertex with more triangles than this is a hub. Its triangles form one group in the BVH, and
/// the pairs within that group are skipped. So do the triangles of a face that has more.
const GROUP_THRESHOLD: u32 = 64;

/// A summary of the triangles around one vertex. Each array has an entry for the projections along
/// x, y and z, and a fourth that only makes it a word.
#[derive(Clone, Copy, Default)]
pub struct Fan {
    /// The number of triangles around the vertex.
    triangles: u32,
    /// The orientations that occur among the triangles in each projection: bit 0 for negative, bit
    /// 1 for zero, and bit 2 for positive.
    signs: [u8; 4],
    /// The number of triangles in each projection whose previous corner comes before the vertex,
    /// and whose next corner after it, in lexicographic order. If all triangles have the same
    /// orientation, this counts their turns around the vertex.
    turns: [u8; 4],
}

impl Fan {
    #[inline(always)]
    fn add(&mut self, signs: [u8; 4], [before, after]: [[u8; 4]; 2]) {
        self.triangles += 1;
        for projection in 0..4 {
            self.signs[projection] |= signs[projection];
            self.turns[projection] =
                self.turns[projection].saturating_add(before[projection] & after[projection]);
        }
    }

    /// Whether, in some projection, the triangles all have the same non-zero orientation and go
    /// around the vertex exactly once. All triangles must have been added.
    #[inline(always)]
    fn is_simple(&self) -> bool {
        // This sets the highest bit of each byte that is zero, and no other bit.
        let zeros =
            |word: u32| !((word & 0x7f7f_7f7f).wrapping_add(0x7f7f_7f7f) | word) & 0x8080_8080;
        let [signs, turns] = [self.signs, self.turns].map(u32::from_ne_bytes);
        let one_sign = zeros(signs ^ 0x0101_0101) | zeros(signs ^ 0x0404_0404);
        one_sign & zeros(turns ^ 0x0101_0101) != 0
    }
}

/// Whether the triangles of a mesh are proven to meet only in shared corners and edges. The fans of
/// all vertices but those of the `rim` must be closed. `fans` is a scratch buffer, whose entries
/// must all be empty, and are left empty.
pub fn are_apart(space: &Embedding, mesh: &Mesh, rim: &[u32], fans: &mut Vec<Fan>) -> bool {
    fans.resize(space.cells(0).len(), Fan::default());
    for &vertex in rim {
        fans[vertex as usize].signs = [u8::MAX; 4];
    }
    let is_proven =
        add_all_to_fans(space, &mesh.triangles, fans) && all_pairs_are_apart(space, mesh, fans);
    for &vertex in mesh.triangles.as_flattened().iter().chain(rim) {
        fans[vertex as usize] = Fan::default();
    }
    is_proven
}

/// Adds triangles to the fans of their corners. Returns false if a triangle has no area.
#[inline(never)]
fn add_all_to_fans(space: &Embedding, triangles: &[Triangle], fans: &mut [Fan]) -> bool {
    let mut triangles = triangles.iter().polled();
    // The two branches differ only in what the compiler knows about the points.
    if space.points().are_plain() {
        let at = |vertex: u32| Point::plain(&space.point(vertex).coords[..3]);
        triangles.all(|&own @ [p, q, r]| add_to_fans(own, [at(p), at(q), at(r)], fans))
    } else {
        triangles.all(|&own| add_to_fans(own, own.map(|corner| space.point(corner)), fans))
    }
}

#[inline(always)]
fn add_to_fans(triangle: Triangle, [p, q, r]: [Point; 3], fans: &mut [Fan]) -> bool {
    let signs = [
        1 << (orient2(p, q, r, Axes::YZ) + 1),
        1 << (orient2(p, q, r, Axes::XZ) + 1),
        1 << (orient2(p, q, r, Axes::XY) + 1),
        2,
    ];
    let [pq, qr, rp] = [ascents(p, q), ascents(q, r), ascents(r, p)];
    fans[triangle[0] as usize].add(signs, [rp, pq]);
    fans[triangle[1] as usize].add(signs, [pq, qr]);
    fans[triangle[2] as usize].add(signs, [qr, rp]);
    signs != [2; 4]
}

/// Returns, for each projection, 1 if an edge ascends in lexicographic order, and otherwise 0.
#[inline(always)]
fn ascents(from: Point, to: Point) -> [u8; 4] {
    let [x, y, z] = [
        to.compare(from, 0),
        to.compare(from, 1),
        to.compare(from, 2),
    ];
    [
        u8::from(2 * y + z > 0),
        u8::from(2 * x + z > 0),
        u8::from(2 * x + y > 0),
        0,
    ]
}

/// Returns whether the triangles are proven to meet only in shared corners and edges. `fans` must
/// summarize the triangles around each vertex.
#[inline(never)]
fn all_pairs_are_apart(space: &Embedding, mesh: &Mesh, fans: &[Fan]) -> bool {
    let triangles = &mesh.triangles;
    let at = |vertex: u32| space.vertex_bounds(vertex);
    let mut entries = Vec::with_capacity(triangles.len());
    // What spares a triangle the test against another that has it too: each corner whose fan is
    // simple, and its face. The face also stands in for any other corner.
    let mut shares: Vec<[u32; 4]> = Vec::with_capacity(triangles.len());
    for of_face in mesh.faces.chunk_by(|x, y| x == y) {
        let face = of_face[0];
        for (item, &[p, q, r]) in (entries.len() as u32..)
            .zip(&triangles[entries.len()..][..of_face.len()])
            .polled()
        {
            let is_hub = |corner: &u32| fans[*corner as usize].triangles > GROUP_THRESHOLD;
            let group = match [p, q, r].into_iter().find(is_hub) {
                Some(hub) if fans[hub as usize].is_simple() => hub,
                _ if of_face.len() > GROUP_THRESHOLD as usize => face,
                Some(_) => return false,
                None => NONE,
            };
            let bounds = at(p).union(at(q)).union(at(r));
            entries.push(Entry {
                bounds,
                item,
                group,
            });
            let if_simple = |corner: u32| {
                if fans[corner as usize].is_simple() {
                    corner
                } else {
                    face
                }
            };
            shares.push([if_simple(p), if_simple(q), if_simple(r), face]);
        }
    }
    let corners = |item: u32| {
        triangles[item as usize]
            .into_iter()
            .map(|corner| space.point(corner).coords)
    };
    let tree = Bvh::new(entries).with_oriented_boxes(&space.box_scale, corners);
    let mut are_apart = true;
    let mut common_edges = Vec::new();
    let same_group = |group, other| group == other;
    tree.join(&tree, same_group, |x, y| {
        let ours = u32x4::from_array(shares[x.item as usize]);
        let [p, q, r, face] = shares[y.item as usize];
        let has = |share: u32| ours.simd_eq(u32x4::splat(share));
        let is_spared = (has(p) | has(q) | has(r) | has(face)).any();
        if !is_spared && are_apart {
            let pair = [triangles[x.item as usize], triangles[y.item as usize]];
            are_apart = meet_only_in_shared_corner_or_edge(space, pair, &mut common_edges);
        }
    });
    // An edge that was recorded twice has more than two triangles, which may mean that two edges of
    // the solid coincide, or that an edge lies on a diagonal of a face.
    sort_by(&mut common_edges, Ord::cmp);
    are_apart && common_edges.windows(2).all(|pair| pair[0] != pair[1])
}
