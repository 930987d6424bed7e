//! Zeroed storage that suits the caches.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Range};

use bytemuck::Pod;
use memmap2::MmapMut;

const CACHE_LINE: usize = 64;
const HUGE_PAGE: usize = 2 << 20;

enum Storage {
    Heap(Vec<u8>),
    Mapped(MmapMut),
}

impl Storage {
    #[inline]
    fn bytes(&self) -> &[u8] {
        match self {
            Self::Heap(bytes) => bytes,
            Self::Mapped(bytes) => bytes,
        }
    }
}

/// Starts on a cache line, so that no vector load straddles two. A large one asks for huge pages:
/// a column of a field otherwise meets a new page at every element.
pub(crate) struct Aligned<T = num_complex::Complex64> {
    storage: Storage,
    range: Range<usize>,
    element: PhantomData<T>,
}

impl<T: Pod> Aligned<T> {
    pub fn new(length: usize) -> Self {
        let bytes = length * size_of::<T>();
        let mapped = (bytes >= HUGE_PAGE).then(|| MmapMut::map_anon(bytes + HUGE_PAGE).ok()).flatten();
        let (storage, alignment) = match mapped {
            Some(mapped) => (Storage::Mapped(mapped), HUGE_PAGE),
            None => (Storage::Heap(vec![0; bytes + CACHE_LINE]), CACHE_LINE),
        };
        let start = storage.bytes().as_ptr().addr().wrapping_neg() % alignment;
        #[cfg(target_os = "linux")]
        if let Storage::Mapped(mapped) = &storage {
            // Only advice: without it the same memory is a little slower. A short tail is not worth a whole page.
            let length = (bytes + HUGE_PAGE / 2) / HUGE_PAGE * HUGE_PAGE;
            let _ = mapped.advise_range(memmap2::Advice::HugePage, start, length.min(mapped.len() - start));
        }
        Self { storage, range: start..start + bytes, element: PhantomData }
    }
}

impl<T: Pod> Deref for Aligned<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.storage.bytes()[self.range.clone()])
    }
}

impl<T: Pod> DerefMut for Aligned<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        let bytes: &mut [u8] = match &mut self.storage {
            Storage::Heap(bytes) => bytes,
            Storage::Mapped(bytes) => bytes,
        };
        bytemuck::cast_slice_mut(&mut bytes[self.range.clone()])
    }
}
