//! What a sorter has sorted, to be searched as a slice whatever its size.

use crate::Id;
use crate::vfs::Bytes;

/// Distinct keys of `N` ids in ascending order.
pub struct Sorted<const N: usize>(Keys<N>);

enum Keys<const N: usize> {
    Kept(Vec<[Id; N]>),
    Mapped(Bytes),
}

impl<const N: usize> Sorted<N> {
    pub(super) fn kept(keys: Vec<[Id; N]>) -> Self {
        Self(Keys::Kept(keys))
    }

    /// A mapping starts at a page, and so is aligned. A file system in memory may give any address.
    pub(super) fn mapped(bytes: Bytes) -> Self {
        match bytemuck::try_cast_slice::<u8, [Id; N]>(&bytes) {
            Ok(_) => Self(Keys::Mapped(bytes)),
            Err(_) => Self::kept(bytes.chunks(size_of::<[Id; N]>()).map(bytemuck::pod_read_unaligned).collect()),
        }
    }
}

impl<const N: usize> Default for Sorted<N> {
    fn default() -> Self {
        Self::kept(Vec::new())
    }
}

impl<const N: usize> std::ops::Deref for Sorted<N> {
    type Target = [[Id; N]];

    #[inline]
    fn deref(&self) -> &Self::Target {
        match &self.0 {
            Keys::Kept(keys) => keys,
            Keys::Mapped(bytes) => bytemuck::cast_slice(bytes),
        }
    }
}

/// Those of some sorted `keys` that start with `prefix`. They are expected to be few.
#[inline]
pub fn starting<const N: usize, const M: usize>(keys: &[[Id; N]], prefix: [Id; M]) -> &[[Id; N]] {
    let rest = &keys[keys.partition_point(|key| key[..M] < prefix[..])..];
    let mut reach = 1;
    while rest.get(reach - 1).is_some_and(|key| key[..M] == prefix) {
        reach *= 2;
    }
    &rest[..rest[..reach.min(rest.len())].partition_point(|key| key[..M] == prefix)]
}
