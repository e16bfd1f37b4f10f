//! The packing of one block's column of ids, such that any value can be read without unpacking the others.
//!
//! Each value becomes its distance from the smallest, without the trailing zero bits that all distances share. The
//! low bits of a distance are stored as they are; the high bits are replaced by their place in a short list of the
//! patterns that occur. With no list this is frame-of-reference coding, with no low bits it is dictionary coding, and
//! in between it suits a column that mixes IRIs, numbers and dates. The encoder picks the cheapest split.

use super::u64_at;

/// The most values in a column. Larger blocks amortise their headers; smaller ones have narrower distances.
pub const BLOCK_ROWS: usize = 256;
/// Smallest value, then one byte each: shift, low bits, field width, pattern width, number of patterns.
const HEADER: usize = 13;

/// A packed column's header, and where its bits are.
#[derive(Clone, Copy, Default)]
pub struct Column {
    smallest: u64,
    shift: u32,
    low_bits: u32,
    fields: Packed,
    patterns: Option<Packed>,
}

impl Column {
    /// Reads the header at `*at` and moves `*at` past the column.
    #[inline]
    pub fn parse(bytes: &[u8], at: &mut usize, rows: usize) -> Self {
        let header = &bytes[*at..*at + HEADER];
        *at += HEADER;
        let mut packed = |width: u8, count: usize| {
            let packed = Packed { at: *at, width: width.into(), mask: mask(width.into()) };
            *at += (count * packed.width).div_ceil(8);
            packed
        };
        Self {
            smallest: u64_at(header, 0),
            shift: header[8].into(),
            low_bits: header[9].into(),
            fields: packed(header[10], rows),
            patterns: (header[12] > 0).then(|| packed(header[11], header[12].into())),
        }
    }

    #[inline]
    pub fn get(&self, bytes: &[u8], row: usize) -> u64 {
        let mut distance = self.fields.get(bytes, row);
        if let Some(patterns) = &self.patterns {
            let high = patterns.get(bytes, (distance >> self.low_bits) as usize);
            distance = high << self.low_bits | distance & ((1 << self.low_bits) - 1);
        }
        self.smallest + (distance << self.shift)
    }

    /// Appends the values of `rows`. The cases are apart so that each loop is free of branches.
    #[inline]
    pub fn unpack<T: From<u64> + Clone>(&self, bytes: &[u8], rows: std::ops::Range<usize>, out: &mut Vec<T>) {
        if self.fields.width == 0 {
            out.resize(out.len() + rows.len(), self.smallest.into());
        } else if self.patterns.is_none() {
            out.extend(rows.map(|row| T::from(self.smallest + (self.fields.get(bytes, row) << self.shift))));
        } else {
            out.extend(rows.map(|row| T::from(self.get(bytes, row))));
        }
    }
}

/// An array of numbers of `width` bits each.
#[derive(Clone, Copy, Default)]
struct Packed {
    at: usize,
    width: usize,
    mask: u64,
}

impl Packed {
    #[inline]
    fn get(&self, bytes: &[u8], index: usize) -> u64 {
        let bit = index * self.width;
        u64_at(bytes, self.at + bit / 8) >> (bit % 8) & self.mask
    }
}

fn mask(bits: u32) -> u64 {
    u64::MAX.checked_shr(64 - bits).unwrap_or(0)
}

fn bit_length(value: u64) -> u32 {
    64 - value.leading_zeros()
}

/// A field must fit in one unaligned word, so widths above 56 become 64.
fn stored_width(bits: u32) -> u32 {
    if bits > 56 { 64 } else { bits }
}

fn pack(values: impl Iterator<Item = u64>, width: u32, out: &mut Vec<u8>) {
    let (mut pending, mut filled) = (0u64, 0);
    for value in values {
        pending |= value << filled;
        filled += width;
        if filled >= 64 {
            out.extend_from_slice(&pending.to_le_bytes());
            filled -= 64;
            pending = value.checked_shr(width - filled).unwrap_or(0);
        }
    }
    out.extend_from_slice(&pending.to_le_bytes()[..filled.div_ceil(8) as usize]);
}

/// Appends a column of at most [`BLOCK_ROWS`] values, which it uses as working space.
pub fn encode(values: &mut [u64], out: &mut Vec<u8>) {
    let smallest = values.iter().copied().min().unwrap_or(0);
    let all_bits = values.iter().fold(0, |all, value| all | (value - smallest));
    if all_bits == 0 {
        out.extend(smallest.to_le_bytes());
        return out.extend([0; 5]);
    }
    let shift = all_bits.trailing_zeros();
    let bits = bit_length(all_bits >> shift);
    values.iter_mut().for_each(|value| *value = (*value - smallest) >> shift);
    out.extend(smallest.to_le_bytes());

    let mut sorted = Vec::new();
    let Some((low_bits, patterns)) = split(values, bits, &mut sorted) else {
        out.extend([shift as u8, 0, stored_width(bits) as u8, 0, 0]);
        return pack(values.iter().copied(), stored_width(bits), out);
    };
    let (width, pattern_width) = (low_bits + bit_length(patterns.len() as u64 - 1), stored_width(bits - low_bits));
    out.extend([shift as u8, low_bits as u8, width as u8, pattern_width as u8, patterns.len() as u8]);
    // Neighbours mostly share their pattern.
    let mut last = 0;
    let mut place = |value: u64| {
        if patterns[last] != value >> low_bits {
            last = patterns.partition_point(|&pattern| pattern < value >> low_bits);
        }
        last as u64
    };
    pack(values.iter().map(|&value| place(value) << low_bits | value & mask(low_bits)), width, out);
    pack(patterns.iter().copied(), pattern_width, out);
}

/// The number of low bits and the sorted high patterns that pack `values` smallest, if that is worth the slower read.
fn split<'a>(values: &[u64], bits: u32, sorted: &'a mut Vec<u64>) -> Option<(u32, &'a [u64])> {
    if bits <= 10 || values.len() < 8 {
        return None;
    }
    // Values that are strewn all over their range have no patterns to share, which is quicker to see than to sort.
    let mut seen = [0u64; 4];
    values.iter().map(|value| value >> (bits - 8)).for_each(|top| seen[top as usize / 64 % 4] |= 1 << (top % 64));
    if 8 * seen.iter().map(|word| word.count_ones() as usize).sum::<usize>() > 3 * values.len() {
        return None;
    }
    sorted.extend_from_slice(values);
    sorted.sort_unstable();
    // Neighbours whose highest differing bit is `b` share a pattern exactly when there are more than `b` low bits.
    let mut parted_at = [0u32; 65];
    sorted.windows(2).for_each(|pair| parted_at[bit_length(pair[0] ^ pair[1]) as usize] += 1);
    let rows = values.len() as u32;
    let (mut best, mut best_cost, mut patterns) = (None, rows * stored_width(bits) * 7 / 8, 1);
    for low_bits in (0..bits).rev() {
        patterns += parted_at[low_bits as usize + 1];
        let width = low_bits + bit_length(u64::from(patterns - 1));
        let cost = rows * width + patterns * stored_width(bits - low_bits);
        if cost < best_cost && width <= 56 && patterns <= u8::MAX.into() {
            (best, best_cost) = (Some(low_bits), cost);
        }
    }
    let (low_bits, mut count) = (best?, 0);
    for index in 0..sorted.len() {
        let pattern = sorted[index] >> low_bits;
        if count == 0 || sorted[count - 1] != pattern {
            sorted[count] = pattern;
            count += 1;
        }
    }
    Some((low_bits, &sorted[..count]))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn round_trip(values: &[u64]) -> usize {
        let mut bytes = Vec::new();
        encode(&mut values.to_vec(), &mut bytes);
        let (length, mut at, mut unpacked) = (bytes.len(), 0, Vec::<u64>::new());
        bytes.extend([0xAA; 8]);
        let column = Column::parse(&bytes, &mut at, values.len());
        column.unpack(&bytes, 0..values.len(), &mut unpacked);
        assert_eq!((unpacked.as_slice(), at), (values, length));
        assert!((0..values.len()).all(|row| column.get(&bytes, row) == values[row]));
        length
    }

    #[test]
    fn any_mix_of_clusters_reads_back() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let clusters: Vec<_> =
                (0..random.usize(1..9)).map(|_| (random.u64(..), mask(random.u32(0..=64)))).collect();
            let shift = random.u32(0..20);
            let values: Vec<_> = (0..random.usize(1..=BLOCK_ROWS))
                .map(|_| {
                    let (base, spread) = clusters[random.usize(..clusters.len())];
                    base.wrapping_add(random.u64(..) & spread) << shift
                })
                .collect();
            round_trip(&values);
        }
    }

    #[test]
    fn distant_clusters_cost_one_bit_more_than_one() {
        let values: Vec<_> = (0..256).map(|row| ((row % 2) << 62) + row).collect();
        assert_eq!(round_trip(&values), HEADER + 256 * 9 / 8 + 14);
        assert_eq!(round_trip(&[7; 256]), HEADER);
    }
}
