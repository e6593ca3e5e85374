//! Makes vertices and edges meet exactly where they come within the grain.

use polytope_kernel::limits::{Polled, order, sort_by};
use polytope_kernel::lists::{Lists, UnionFind};

use super::{Mesh, net};

impl Mesh {
    /// Merges vertices, and leads edges through those beside them.
    pub(super) fn join_wires(&mut self) {
        let all = self.vertex_tree(0..self.points.len() as u32);
        let mut clusters = UnionFind::new(self.points.len());
        all.join(
            &all,
            |_, _| false,
            |x, y| {
                if (self.point(x.item) - self.point(y.item)).norm() <= self.grain {
                    clusters.join(x.item, y.item);
                }
            },
        );
        self.rewrite(|ends, edges| edges.push(ends.map(|end| clusters.find(end))));
        let edges = self.edges();
        let mut stops = Vec::new();
        let vertices = self.vertex_tree(
            (0..self.points.len() as u32).filter(|&vertex| clusters.find(vertex) == vertex),
        );
        self.edge_tree(&edges).join(
            &vertices,
            |_, _| false,
            |edge, vertex| {
                let ends = edges[edge.item as usize];
                if !ends.contains(&vertex.item) {
                    let way = self.point(ends[1]) - self.point(ends[0]);
                    let offset = self.point(vertex.item) - self.point(ends[0]);
                    let share = offset.dot(&way) / way.norm_squared();
                    if share > 0.0 && share < 1.0 && (offset - way * share).norm() <= self.grain {
                        stops.push((edge.item, (share, vertex.item)));
                    }
                }
            },
        );
        sort_by(&mut stops, order);
        let stops = Lists::group(
            edges.len(),
            stops.iter().map(|&(edge, (_, vertex))| (edge, vertex)),
        );
        self.rewrite(|[from, to], all| {
            let low = from.min(to);
            let high = from.max(to);
            let stops = edges
                .binary_search(&[low, high])
                .map_or(&[][..], |edge| stops.get(edge as u32));
            let path = || [low].into_iter().chain(stops.iter().copied()).chain([high]);
            all.extend(
                path()
                    .zip(path().skip(1))
                    .map(|(x, y)| if from < to { [x, y] } else { [y, x] }),
            );
        });
    }

    /// Replaces each edge of each face by those that `replace` adds.
    fn rewrite(&mut self, mut replace: impl FnMut([u32; 2], &mut Vec<[u32; 2]>)) {
        let mut faces = Lists::default();
        for face in self.faces.iter().polled() {
            let mut edges = Vec::with_capacity(face.len());
            face.iter().for_each(|&ends| replace(ends, &mut edges));
            faces.push(net(edges));
        }
        self.faces = faces;
    }

    /// Adds a vertex wherever two edges pass each other within the grain, and says whether any do.
    pub(super) fn add_crossings(&mut self) -> bool {
        let edges = self.edges();
        let mut crossings = Vec::new();
        let tree = self.edge_tree(&edges);
        tree.join(
            &tree,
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
                let [own, other] = [second, first]
                    .map(|way| between.cross(&way).dot(&normal) / normal.norm_squared());
                let is_within = [own, other].iter().all(|&share| share > 0.0 && share < 1.0);
                if is_within && (between + second * other - first * own).norm() <= self.grain {
                    crossings.push(p + first * own);
                }
            },
        );
        self.points.extend(&crossings);
        !crossings.is_empty()
    }
}
