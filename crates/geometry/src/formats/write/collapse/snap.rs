//! Snaps vertices and edges together wherever they come within the tolerance of each other.

use polytope_kernel::limits::{Polled, order, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};

use super::{Mesh, cancel_opposite_edges};

impl Mesh {
    /// Merges vertices that are within the tolerance of each other, and then splits each edge at
    /// the vertices that are within the tolerance of it.
    pub(super) fn snap_vertices_and_edges(&mut self) {
        let all = self.vertex_bvh(0..self.points.len() as u32);
        let mut clusters = UnionFind::new(self.points.len());
        all.join(
            &all,
            |_, _| false,
            |x, y| {
                if (self.point(x.item) - self.point(y.item)).norm() <= self.tolerance {
                    clusters.join(x.item, y.item);
                }
            },
        );
        self.replace_edges(|ends, edges| edges.push(ends.map(|end| clusters.find(end))));
        let edges = self.edges();
        let mut splits = Vec::new();
        let vertices = self.vertex_bvh(
            (0..self.points.len() as u32).filter(|&vertex| clusters.find(vertex) == vertex),
        );
        self.edge_bvh(&edges).join(
            &vertices,
            |_, _| false,
            |edge, vertex| {
                let ends = edges[edge.item as usize];
                if !ends.contains(&vertex.item) {
                    let direction = self.point(ends[1]) - self.point(ends[0]);
                    let offset = self.point(vertex.item) - self.point(ends[0]);
                    let share = offset.dot(&direction) / direction.norm_squared();
                    if share > 0.0
                        && share < 1.0
                        && (offset - direction * share).norm() <= self.tolerance
                    {
                        splits.push((edge.item, (share, vertex.item)));
                    }
                }
            },
        );
        sort_by(&mut splits, order);
        let splits = Lists::group(
            edges.len(),
            splits.iter().map(|&(edge, (_, vertex))| (edge, vertex)),
        );
        self.replace_edges(|[from, to], all| {
            let low = from.min(to);
            let high = from.max(to);
            let splits = edges
                .binary_search(&[low, high])
                .map_or(&[][..], |edge| splits.get(edge as u32));
            let path = || {
                [low]
                    .into_iter()
                    .chain(splits.iter().copied())
                    .chain([high])
            };
            all.extend(
                path()
                    .zip(path().skip(1))
                    .map(|(x, y)| if from < to { [x, y] } else { [y, x] }),
            );
        });
    }

    /// Replaces each edge of each face by the edges that `replace` appends, and cancels opposite
    /// edges.
    fn replace_edges(&mut self, mut replace: impl FnMut([u32; 2], &mut Vec<[u32; 2]>)) {
        let mut faces = Lists::default();
        for face in self.faces.iter().polled() {
            let mut edges = Vec::with_capacity(face.len());
            face.iter().for_each(|&ends| replace(ends, &mut edges));
            faces.push(cancel_opposite_edges(edges));
        }
        self.faces = faces;
    }

    /// Adds a vertex wherever two edges pass each other within the tolerance. Returns whether any
    /// vertex was added.
    pub(super) fn add_crossings(&mut self) -> bool {
        let edges = self.edges();
        let mut crossings = Vec::new();
        let bvh = self.edge_bvh(&edges);
        bvh.join(
            &bvh,
            |_, _| false,
            |x, y| {
                let [[p, q], [r, s]] =
                    [x.item.min(y.item), x.item.max(y.item)].map(|edge| edges[edge as usize]);
                if [p, q].iter().any(|end| [r, s].contains(end)) {
                    return;
                }
                let [p, q, r, s] = [p, q, r, s].map(|end| self.point(end));
                let first = q - p;
                let second = s - r;
                let between = r - p;
                let normal = first.cross(&second);
                let [first_share, second_share] = [second, first].map(|direction| {
                    between.cross(&direction).dot(&normal) / normal.norm_squared()
                });
                let is_within = [first_share, second_share]
                    .iter()
                    .all(|&share| share > 0.0 && share < 1.0);
                if is_within
                    && (between + second * second_share - first * first_share).norm()
                        <= self.tolerance
                {
                    crossings.push(p + first * first_share);
                }
            },
        );
        self.points.extend(&crossings);
        !crossings.is_empty()
    }
}
