//! Fetches what will be needed next while transforms keep the processor busy.
//!
//! A field is larger than the L2 cache, and a pass that first touches it stalls. A burst of prefetches
//! stalls too, for want of buffers, so they are dealt out a few to each row that is transformed.

use std::collections::VecDeque;
use std::ops::Range;

const LINE: usize = 64;

/// Stretches of memory, each of `lines` cache lines that lie `stride` bytes apart.
#[derive(Clone, Copy)]
struct Stretch {
    address: usize,
    lines: usize,
    stride: usize,
}

#[derive(Clone, Default)]
pub(crate) struct Lookahead(VecDeque<Stretch>);

/// A field of fewer bytes than this stays in the cache by itself.
pub(crate) const WORTHWHILE: usize = 1 << 19;

impl Lookahead {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Forgets what has not been fetched in time.
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Asks for the first `length` values, as far as there are any.
    pub fn want<T>(&mut self, values: &[T], length: usize) {
        let lines = (length.min(values.len()) * size_of::<T>()).div_ceil(LINE);
        self.0.push_back(Stretch { address: values.as_ptr().addr(), lines, stride: LINE });
    }

    /// Asks for some columns of a matrix that begins where `start` does, and whose rows lie `pitch` apart.
    pub fn want_columns<T>(&mut self, start: &[T], pitch: usize, rows: usize, columns: Range<usize>) {
        for offset in (columns.start * size_of::<T>()..columns.end * size_of::<T>()).step_by(LINE) {
            let address = start.as_ptr().addr() + offset;
            self.0.push_back(Stretch { address, lines: rows, stride: pitch * size_of::<T>() });
        }
    }

    /// Starts to fetch some lines. A prefetch reads nothing for the program, so a stale address is harmless.
    #[inline]
    pub fn fetch(&mut self, lines: usize) {
        let Some(stretch) = self.0.front_mut() else { return };
        let count = lines.min(stretch.lines);
        #[cfg(target_arch = "x86_64")]
        if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
            for line in 0..count {
                sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(std::ptr::without_provenance(
                    stretch.address + line * stretch.stride,
                ));
            }
        }
        stretch.address += count * stretch.stride;
        stretch.lines -= count;
        if stretch.lines == 0 {
            self.0.pop_front();
        }
    }
}
