//! Swaps and mirrors of the axes that leave a state as it is.
//!
//! Q keeps them, so the directions of a rule fall into orbits. One direction of each is evaluated
//! with the weight of them all, and the sum is averaged over the group.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::CollisionOperator;
use super::directions::Direction;
use crate::error::Result;
use crate::fft::region::Mirrors;
use crate::physics::grid::Grid;
use crate::physics::parallel::{PIECE, grain, peak};
use crate::physics::{Vector, add_scaled, dot, max_norm};

const ORDERS: [[usize; 3]; 6] = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [2, 1, 0], [1, 2, 0], [2, 0, 1]];
/// A state has a symmetry if it moves by no more than this share of its peak.
const ROUND_OFF: f64 = 1e-13;

/// The numbers of two elements.
const MIRROR_X: usize = 1;
const SWAP_Y_Z: usize = 16;

/// One of the 48 symmetries of a cube. Its low three bits are the axes that it mirrors, and the rest their order.
#[derive(Clone, Copy, PartialEq)]
struct Element(usize);

impl Element {
    fn act<T: Copy>(self, components: [T; 3], mirror: impl Fn(T) -> T) -> [T; 3] {
        std::array::from_fn(|axis| {
            let component = components[ORDERS[self.0 / 8][axis]];
            if self.0 >> axis & 1 == 1 { mirror(component) } else { component }
        })
    }

    fn turn(self, vector: Vector) -> Vector {
        self.act(vector, |component| -component)
    }

    /// Where it takes the nodes of a grid. The first node of an axis is its own mirror image.
    fn on(self, grid: &Grid) -> NodeMap {
        let share_of = |axis: usize, index: usize| {
            let mut node = [0; 3];
            node[axis] = index;
            grid.position(self.act(node, |index| if index == 0 { 0 } else { grid.n() - index }))
        };
        NodeMap([0, 1, 2].map(|axis| (0..grid.n()).map(|index| share_of(axis, index)).collect()))
    }

    fn then(self, next: Self) -> Self {
        // Axis a of the result comes from the axis `from[a]` of what this element gives.
        let from = ORDERS[next.0 / 8];
        let order = from.map(|axis| ORDERS[self.0 / 8][axis]);
        let mirrored = (0..3).map(|axis| ((next.0 >> axis ^ self.0 >> from[axis]) & 1) << axis);
        Self(8 * ORDERS.iter().position(|&other| other == order).unwrap_or(0) + mirrored.sum::<usize>())
    }
}

/// What each index on each axis adds to the position of a node's image.
struct NodeMap([Vec<usize>; 3]);

impl NodeMap {
    /// Where the image of a node is stored.
    fn image(&self, [x, y, z]: [usize; 3]) -> usize {
        self.0[0][x] + self.0[1][y] + self.0[2][z]
    }
}

/// A group of elements, as one bit for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Group(u64);

/// What is evaluated as one: a direction, or the two of a frame.
pub(crate) type Item = Vec<Direction>;

/// The items in the order of a number that is the same for e and −e, and otherwise seldom.
struct Index<'a> {
    items: &'a [Item],
    keys: Vec<(f64, usize)>,
}

impl<'a> Index<'a> {
    fn key(item: &Item, element: Element) -> f64 {
        item.iter().map(|direction| dot(element.turn(direction.axis), [0.31, 0.53, 0.79]).powi(4)).sum()
    }

    fn new(items: &'a [Item]) -> Self {
        let mut keys: Vec<(f64, usize)> = items.iter().map(|item| Self::key(item, Element(0))).zip(0..).collect();
        keys.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self { items, keys }
    }

    fn image(&self, item: &Item, element: Element) -> Option<usize> {
        let key = Self::key(item, element);
        let is_image = |from: &Direction, to: &Direction| {
            let aligned = |&sign: &f64| max_norm(add_scaled(element.turn(from.axis), sign, to.axis)) < 1e-13;
            [1.0, -1.0].iter().any(aligned) && (from.weight - to.weight).abs() < 1e-14
        };
        let near = self.keys[self.keys.partition_point(|other| other.0 < key - 1e-11)..].iter();
        let mut near = near.take_while(|other| other.0 < key + 1e-11).map(|other| other.1);
        near.find(|&other| item.iter().all(|from| self.items[other].iter().any(|to| is_image(from, to))))
    }
}

impl Group {
    pub const NONE: Self = Self(1);

    /// The group of all symmetries of the square or the cube.
    pub fn full(dim: usize) -> Self {
        Self(if dim == 2 { 0x0f0f } else { (1 << 48) - 1 })
    }

    /// The group of the symmetries of the square or the cube that leave x alone.
    pub fn across_x(dim: usize) -> Self {
        Self::full(dim).such_that(|element| element.turn([1.0, 0.0, 0.0])[0] == 1.0)
    }

    pub fn order(self) -> usize {
        self.0.count_ones() as usize
    }

    /// Whether it has v → −v.
    pub fn has_inversion(self, dim: usize) -> bool {
        self.0 >> ((1 << dim) - 1) & 1 == 1
    }

    /// Whether it has x → −x.
    pub fn has_mirror_x(self) -> bool {
        self.0 >> MIRROR_X & 1 == 1
    }

    /// The mirrors in the group that leave a 3D direction as it is, and that a transform can make use of.
    pub fn mirrors_keeping(self, [x, y, z]: Vector) -> Mirrors {
        Mirrors { x: self.has_mirror_x() && x == 0.0, diagonal: self.0 >> SWAP_Y_Z & 1 == 1 && y == z }
    }

    /// The image of a direction under the group for which [`Group::mirrors_keeping`] spares the most work.
    pub fn cheapest_image(self, direction: Vector) -> Vector {
        let saving = |image: Vector| {
            let mirrors = self.mirrors_keeping(image);
            (mirrors.x, mirrors.diagonal)
        };
        let images = self.elements().map(|element| element.turn(direction));
        images.fold(direction, |best, image| if saving(image) > saving(best) { image } else { best })
    }

    fn elements(self) -> impl Iterator<Item = Element> + Clone {
        (0..48).filter(move |index| self.0 >> index & 1 == 1).map(Element)
    }

    /// The subgroup of the elements for which `holds` is true. It is not asked of one that others imply.
    fn such_that(self, holds: impl Fn(Element) -> bool) -> Self {
        let mut found = Self::NONE;
        for element in self.elements() {
            let mut grown =
                if found.0 >> element.0 & 1 == 0 && holds(element) { Self(found.0 | 1 << element.0) } else { found };
            while grown != found {
                found = grown;
                let products = found.elements().flat_map(|a| found.elements().map(move |b| a.then(b)));
                for product in products {
                    grown.0 |= 1 << product.0;
                }
            }
        }
        found
    }

    /// The part of the group that leaves a field as it is, to round-off.
    pub fn keeping_field(self, grid: &Grid, f: &[f64]) -> Self {
        let noise = ROUND_OFF * peak(f);
        let n = grid.n();
        self.such_that(|element| {
            let map = element.on(grid);
            let keeps_row = |(row, values): (usize, &[f64])| {
                let first = map.image(if grid.dim() == 3 { [row / n, row % n, 0] } else { [row, 0, 0] });
                let along_row = &map.0[grid.dim() - 1];
                values.iter().zip(along_row).all(|(value, offset)| (f[first + offset] - value).abs() <= noise)
            };
            f[..grid.points()].par_chunks(n).enumerate().with_min_len(grain(n)).all(keeps_row)
        })
    }

    /// The part that takes a rule to itself.
    pub fn keeping_rule(self, items: &[Item]) -> Self {
        let index = Index::new(items);
        self.such_that(|element| items.iter().all(|item| index.image(item, element).is_some()))
    }

    /// The first item of each orbit, and how many it stands for.
    pub fn orbits(self, items: &[Item]) -> Vec<(usize, f64)> {
        let index = Index::new(items);
        let mut taken = vec![false; items.len()];
        let mut size = |first: usize| {
            let others = self.elements().skip(1).filter_map(|element| index.image(&items[first], element));
            let orbit = [first].into_iter().chain(others);
            (first, orbit.filter(|&member| !std::mem::replace(&mut taken[member], true)).count() as f64)
        };
        (0..items.len()).map(&mut size).filter(|orbit| orbit.1 > 0.0).collect()
    }

    /// The group in words.
    pub fn describe(self, dim: usize) -> String {
        if self == Self::full(dim) {
            return format!("that of the {}", if dim == 2 { "square" } else { "cube" });
        }
        let named = [(MIRROR_X, "−x"), (2, "−y"), (4, "−z"), (8, "x ↔ y"), (SWAP_Y_Z, "y ↔ z"), (24, "x ↔ z")];
        let mut words: Vec<&str> =
            named.iter().filter(|(index, _)| self.0 >> index & 1 == 1).map(|named| named.1).collect();
        let implied = self.such_that(|element| named.iter().any(|named| named.0 == element.0));
        words.extend((implied != self).then_some("turns or oblique mirrors"));
        format!("{} (of order {})", words.join(", "), self.order())
    }
}

/// The nodes of a grid, sorted into the orbits of a group.
pub(crate) struct Orbits {
    /// The orbit of each node.
    labels: Vec<u32>,
    /// The nodes, orbit by orbit.
    members: Vec<u32>,
    /// Where each orbit starts in `members`, and where the last ends.
    starts: Vec<u32>,
}

impl Orbits {
    pub fn new(group: Group, grid: &Grid) -> Self {
        let mut labels = vec![u32::MAX; grid.points()];
        let mut members = Vec::with_capacity(grid.points());
        let mut starts = vec![0];
        let maps: Vec<NodeMap> = group.elements().map(|element| element.on(grid)).collect();
        for (at, node) in grid.indices().enumerate() {
            if labels[at] != u32::MAX {
                continue;
            }
            let label = starts.len() as u32 - 1;
            let first = members.len();
            for image in maps.iter().map(|map| map.image(node)) {
                if std::mem::replace(&mut labels[image], label) != label {
                    members.push(image as u32);
                }
            }
            members[first..].sort_unstable();
            starts.push(members.len() as u32);
        }
        Self { labels, members, starts }
    }

    /// Replaces a field with its mean over the group.
    pub fn average(&self, field: &mut [f64]) {
        let mean = |ends: &[u32]| {
            let members = &self.members[ends[0] as usize..ends[1] as usize];
            members.iter().fold(0.0, |sum, &node| sum + field[node as usize]) / members.len() as f64
        };
        let orbit_size = self.members.len().div_ceil(self.starts.len());
        let means: Vec<f64> = self.starts.par_windows(2).with_min_len(grain(orbit_size)).map(mean).collect();
        field.par_chunks_mut(PIECE).zip(self.labels.par_chunks(PIECE)).for_each(|(values, labels)| {
            for (value, &label) in values.iter_mut().zip(labels) {
                *value = means[label as usize];
            }
        });
    }
}

/// An operator of one direction to an orbit, with the average that makes it whole.
pub(crate) struct Averaged {
    pub part: Box<dyn CollisionOperator>,
    pub orbits: Orbits,
}

impl CollisionOperator for Averaged {
    fn evaluate(&mut self, f: &[f64], q: &mut [f64]) -> Result<()> {
        let Self { part, orbits } = self;
        let points = orbits.labels.len();
        part.evaluate(f, q)?;
        q.par_chunks_mut(points).with_min_len(grain(points)).for_each(|q| orbits.average(q));
        Ok(())
    }
}

/// States of a chosen symmetry.
#[cfg(test)]
pub(crate) mod clouds {
    use crate::physics::{Vector, squared_distance};

    /// A map of the velocity.
    pub type Mirror = fn(Vector) -> Vector;

    pub const FLIP: Mirror = |[x, y, z]| [-x, y, z];
    pub const SWAP: Mirror = |[x, y, z]| [x, z, y];
    pub const INVERT: Mirror = |[x, y, z]| [-x, -y, -z];

    /// A cloud with no symmetry but these mirrors.
    pub fn mirrored_cloud(mirrors: &[Mirror], v: Vector) -> f64 {
        match mirrors {
            [] => (-0.4 * squared_distance(v, [0.5, -0.8, 0.3])).exp(),
            [mirror, rest @ ..] => mirrored_cloud(rest, v) + mirrored_cloud(rest, mirror(v)),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::collision::crosscheck::evaluate_once;
    use crate::collision::kernel::Kernel;
    use crate::collision::scheme::Scheme;
    use crate::collision::spec::OperatorSpec;
    use crate::gpu::device::Device;
    use crate::physics::gas::{Gas, Statistics};
    use crate::physics::initial::{Shape, test_mixture};
    use crate::physics::relative_error;

    #[test]
    fn a_product_of_elements_acts_as_one_after_the_other() {
        let vector = [1.0, 2.0, 3.0];
        for (first, next) in (0..48 * 48).map(|pair| (Element(pair / 48), Element(pair % 48))) {
            assert_eq!(first.then(next).turn(vector), next.turn(first.turn(vector)));
        }
    }

    #[test]
    fn the_cube_leaves_five_of_the_43_directions_and_a_slight_skew_counts() {
        let grid = Grid::new(3, 16, 6.0).unwrap();
        let plain = OperatorSpec::new(grid, Gas::new(Statistics::Bose, 1.0), Scheme::Spectral);
        for (skew, drift, order, directions) in
            [(0.0, 0.0, 48, 5), (1e-7, 0.0, 16, 10), (0.0, 1e-7, 8, 10), (1e-7, 1e-7, 4, 16)]
        {
            let f = grid.sample(|[x, y, z]| (-(1.0 + skew) * x * x - y * y - (z - drift).powi(2)).exp());
            let spec = plain.clone().symmetric_as(&f);
            assert_eq!(
                (spec.symmetry.order(), spec.own_directions().len()),
                (order, directions),
                "{skew:?}, {drift:?}, {order:?}"
            );
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(40))]

        #[test]
        fn any_subgroup_is_found_and_gives_the_whole_operator(
            dim in 2_usize..=3,
            generators in prop::collection::vec(1_usize..48, 1..3),
            (scheme, classical) in prop::sample::select(vec![(Scheme::Spectral, false), (Scheme::Spectral, true), (Scheme::Frames, false)]),
        ) {
            let group = Group::full(dim).such_that(|element| generators.iter().any(|&own| element.0 == if dim == 2 { own & 11 } else { own }));
            let frames = scheme == Scheme::Frames;
            let (grid, shape) = (Grid::new(dim, if frames { 24 } else { 12 }, 6.0).unwrap(), Shape::Maxwellians(test_mixture(dim, 1.0)));
            let skew = grid.sample(|v| shape.density(dim, v));
            let maps: Vec<NodeMap> = group.elements().map(|element| element.on(&grid)).collect();
            let mean = |node| maps.iter().map(|map| skew[map.image(node)]).sum::<f64>() / group.order() as f64;
            let f: Vec<f64> = grid.indices().map(mean).collect();
            prop_assert_eq!(Group::full(dim).keeping_field(&grid, &f), group);

            let mut whole = OperatorSpec::new(grid, Gas::new(Statistics::Bose, if classical { 0.0 } else { 2.0 }), scheme);
            (whole.directions, whole.radial_nodes) = (if frames { 36 } else { 24 }, 3);
            if classical {
                whole.kernel = Kernel::PowerLaw { gamma: 0.5, c_phi: 1.0 };
            }
            let [expected, actual] = [whole.clone(), whole.symmetric_as(&f)].map(|spec| evaluate_once(&spec, &Device::cpu(), &f).unwrap());
            let error = relative_error(&actual, &expected);
            prop_assert!(error < if frames { 5e-3 } else { 1e-12 }, "{error:e}");
        }
    }
}
