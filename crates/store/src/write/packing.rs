//! Rows as short keys that sort as they do, for large writes.
//!
//! Within one column and kind, most bits of the ids never vary. Without those, the four ids of a row nearly always fit
//! in two words, which halves what is sorted and spilled, and makes a comparison one subtraction.

use crate::layers::Layers;
use crate::{Id, Kind, Order, Row};

const KINDS: usize = 16;

/// For each column and kind, the bits that some id has, and those that all have.
#[derive(Clone)]
pub struct Shape(Box<[[(u64, u64); KINDS]; 4]>);

const UNSEEN: (u64, u64) = (0, u64::MAX);

#[inline]
fn kind_number(id: Id) -> usize {
    (id.bits() >> 60) as usize
}

impl Shape {
    pub fn new() -> Self {
        Self(Box::new([[UNSEEN; KINDS]; 4]))
    }

    #[inline]
    pub fn observe(&mut self, ids: &[Id]) {
        for (kinds, &id) in self.0.iter_mut().zip(ids) {
            let (some, all) = &mut kinds[kind_number(id)];
            (*some, *all) = (*some | id.bits(), *all & id.bits());
        }
    }

    /// What `shapes` of local ids come to once those have their numbers, which `layers` has given out.
    pub fn numbered<'a>(shapes: impl Iterator<Item = &'a Self>, layers: &Layers) -> Self {
        let mut joined = Self::new();
        for shape in shapes {
            for ((some, all), other) in joined.0.as_flattened_mut().iter_mut().zip(shape.0.as_flattened()) {
                (*some, *all) = (*some | other.0, *all & other.1);
            }
        }
        for column in 0..4 {
            for kind in [Kind::BlankNode, Kind::Iri, Kind::String, Kind::Tagged, Kind::Typed, Kind::Triple] {
                if joined.0[column][kind as usize] != UNSEEN {
                    joined.set(
                        column,
                        kind,
                        if kind == Kind::Triple { layers.triple_count() } else { layers.text_count() },
                    );
                }
            }
        }
        joined
    }

    /// Says that the ids of `kind` in `column` have payloads below `limit`.
    pub fn set(&mut self, column: usize, kind: Kind, limit: u64) {
        self.0[column][kind as usize] = (Id::new(kind, limit.next_power_of_two() - 1).bits(), kind.first().bits());
    }
}

/// One column within a key: the place of its kind among those that occur, and then the bits that vary.
#[derive(Clone, Copy, Default)]
struct Field {
    width: u32,
    value_bits: u32,
    /// By kind: its place, and the lowest bit that varies.
    of_kind: [(u8, u8); KINDS],
    /// By place: the bits that all have, and the lowest bit that varies.
    of_place: [(u64, u32); KINDS],
}

impl Field {
    fn new(kinds: &[(u64, u64); KINDS]) -> Self {
        let (mut field, mut places) = (Self::default(), 0);
        for (kind, &(some, all)) in kinds.iter().enumerate().filter(|(_, bits)| **bits != UNSEEN) {
            let shift = (some ^ all).trailing_zeros() % 64;
            field.value_bits = field.value_bits.max(64 - ((some ^ all) >> shift).leading_zeros());
            (field.of_kind[kind], field.of_place[places]) = ((places as u8, shift as u8), (all, shift));
            places += 1;
        }
        Self { width: field.value_bits + places.next_power_of_two().trailing_zeros(), ..field }
    }

    #[inline]
    fn code(&self, id: Id) -> u64 {
        let (place, shift) = self.of_kind[kind_number(id)];
        u64::from(place) << self.value_bits | id.bits() >> shift & ((1 << self.value_bits) - 1)
    }

    #[inline]
    fn id(&self, code: u64) -> Id {
        let (all, shift) = self.of_place[(code >> self.value_bits) as usize % KINDS];
        Id::from(all | (code & ((1 << self.value_bits) - 1)) << shift)
    }
}

/// Turns rows into keys of `N` ids, and back.
pub trait Packing<const N: usize>: Sync {
    /// Both rows are in natural order, and the key sorts by `order`.
    fn pack(&self, row: Row, order: Order) -> [Id; N];
    fn unpack(&self, key: [Id; N], order: Order) -> Row;

    /// One column of the rows of `keys`, counted in `order`.
    fn column(&self, keys: &[[Id; N]], order: Order, column: usize, values: &mut [u64]);

    /// From the order SPO to `order`.
    #[inline]
    fn rearrange(&self, key: [Id; N], order: Order) -> [Id; N] {
        self.pack(self.unpack(key, Order::Spo), order)
    }
}

/// A row is its own key.
pub struct Wide;

impl Packing<4> for Wide {
    #[inline]
    fn pack(&self, row: Row, order: Order) -> Row {
        order.arrange(row)
    }

    #[inline]
    fn unpack(&self, key: Row, order: Order) -> Row {
        order.restore(key)
    }

    fn column(&self, keys: &[Row], _: Order, column: usize, values: &mut [u64]) {
        values.iter_mut().zip(keys).for_each(|(value, key)| *value = key[column].bits());
    }
}

pub struct Narrow {
    fields: [Field; 4],
    masks: [u64; 4],
    /// For each order, where in its keys each natural column starts.
    offsets: [[u32; 4]; 6],
}

impl Narrow {
    /// Fewer rows than this are not worth working out a packing for.
    pub const FEWEST_ROWS: usize = 200;

    /// `None` if rows of this shape may not fit.
    pub fn new(shape: &Shape) -> Option<Self> {
        let (fields, mut offsets) = (shape.0.each_ref().map(Field::new), [[0; 4]; 6]);
        for order in [Order::Spo, Order::Pso, Order::Pos, Order::Osp, Order::Gspo, Order::Gpos] {
            let mut offset = 0;
            for place in order.places().into_iter().rev() {
                offsets[order as usize][place] = offset;
                offset += fields[place].width;
            }
        }
        let masks = fields.map(|field| ((1u128 << field.width) - 1) as u64);
        (fields.iter().map(|field| field.width).sum::<u32>() < 128).then_some(Self { fields, masks, offsets })
    }

    #[inline]
    fn join(&self, code: impl Fn(usize) -> u64, order: Order) -> [Id; 2] {
        let offsets = &self.offsets[order as usize];
        let key = (0..4).fold(0, |key, place| key | u128::from(code(place)) << offsets[place]);
        [Id::from((key >> 64) as u64), Id::from(key as u64)]
    }

    #[inline]
    fn code(&self, [high, low]: [Id; 2], order: Order, place: usize) -> u64 {
        let key = u128::from(high.bits()) << 64 | u128::from(low.bits());
        (key >> self.offsets[order as usize][place]) as u64 & self.masks[place]
    }
}

impl Packing<2> for Narrow {
    #[inline]
    fn pack(&self, row: Row, order: Order) -> [Id; 2] {
        self.join(|place| self.fields[place].code(row[place]), order)
    }

    #[inline]
    fn unpack(&self, key: [Id; 2], order: Order) -> Row {
        let id = |place: usize| self.fields[place].id(self.code(key, order, place));
        [id(0), id(1), id(2), id(3)]
    }

    fn column(&self, keys: &[[Id; 2]], order: Order, column: usize, values: &mut [u64]) {
        let place = order.places()[column];
        match &self.fields[place] {
            field if field.width == 0 => values.fill(field.id(0).bits()),
            field => values
                .iter_mut()
                .zip(keys)
                .for_each(|(value, &key)| *value = field.id(self.code(key, order, place)).bits()),
        }
    }

    #[inline]
    fn rearrange(&self, key: [Id; 2], order: Order) -> [Id; 2] {
        self.join(|place| self.code(key, Order::Spo, place), order)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Relation;

    #[test]
    fn keys_sort_as_their_rows_and_give_them_back() {
        let (mut random, mut packed) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..500 {
            let mut pattern = |_| (random.u64(..12 << 60), (1u64 << random.u32(..36)) - 1, random.u32(..20));
            let patterns: [[_; 3]; 4] = std::array::from_fn(|_| std::array::from_fn(&mut pattern));
            let mut id = |choices: [(u64, u64, u32); 3]| {
                let (base, mask, shift) = choices[random.usize(..3)];
                Id::from(base ^ (random.u64(..) & mask) << shift)
            };
            let (rows, mut shape): (Vec<Row>, _) = ((0..40).map(|_| patterns.map(&mut id)).collect(), Shape::new());
            rows.iter().for_each(|row| shape.observe(row));
            let Some(narrow) = Narrow::new(&shape) else { continue };
            for &order in Relation::NamedGraphs.orders() {
                let mut keys: Vec<_> =
                    rows.iter().map(|&row| narrow.rearrange(narrow.pack(row, Order::Spo), order)).collect();
                let mut expected = rows.clone();
                keys.sort();
                expected.sort_by_key(|&row| order.arrange(row));
                assert_eq!(keys.iter().map(|&key| narrow.unpack(key, order)).collect::<Vec<_>>(), expected);
            }
            packed += 1;
        }
        assert!((100..500).contains(&packed), "{packed} shapes fitted");
    }
}
