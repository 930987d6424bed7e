//! The move that turns columns into rows.

use bytemuck::{Pod, cast_slice, pod_read_unaligned};
use num_complex::Complex;

use super::real::Real;

/// The most rows that a strip has.
pub(super) const MAX_STRIP_ROWS: usize = 24;

/// A matrix to turn, and the place for the result. All four numbers are even.
pub(crate) struct Transposition<'a, T> {
    pub from: &'a [Complex<T>],
    /// The distance between the rows of `from`.
    pub from_pitch: usize,
    pub to: &'a mut [Complex<T>],
    pub to_pitch: usize,
    /// The number of rows of `from`.
    pub rows: usize,
    pub columns: usize,
}

impl<'a, T: Real> Transposition<'a, T> {
    /// The transposition of a whole n × n matrix.
    pub fn square(n: usize, from: &'a [Complex<T>], to: &'a mut [Complex<T>]) -> Self {
        Self { from, from_pitch: n, to, to_pitch: n, rows: n, columns: n }
    }
}

/// Copies some columns of a matrix, whose rows are separate slices, to the rows of a strip.
pub(crate) struct Gathering<'a, 'b, T> {
    pub rows: &'a [&'b mut [Complex<T>]],
    /// For each place in a row of the strip, the row that it comes from. A place with none gets zero.
    pub origins: &'a [Option<usize>],
    pub first_column: usize,
    pub strip: &'a mut [Complex<T>],
}

/// The reverse of a [`Gathering`]. A row that is not wanted may or may not be written.
pub(crate) struct Scattering<'a, 'b, T> {
    pub strip: &'a [Complex<T>],
    pub rows: &'a mut [&'b mut [Complex<T>]],
    pub wanted: &'a [bool],
    pub first_column: usize,
}

/// A transposition that can go by square blocks.
pub(crate) trait Blockwise<T> {
    fn has_blocks_of(&self, side: usize) -> bool;

    /// Transposes in square blocks. A `Row` is SIDE values, and `turn` transposes one block.
    fn in_blocks<Row: Pod, const SIDE: usize>(&mut self, turn: impl Fn([Row; SIDE]) -> [Row; SIDE]);
}

/// Whether a strip of this length, with rows of n values, is made of square blocks.
fn strip_has_blocks_of(side: usize, n: usize, length: usize) -> bool {
    n.is_multiple_of(side) && (length / n).is_multiple_of(side)
}

#[inline(always)]
fn load<T: Real, Row: Pod>(values: &[Complex<T>]) -> Row {
    pod_read_unaligned(cast_slice(values))
}

#[inline(always)]
fn store<T: Real, Row: Pod>(values: &mut [Complex<T>], row: &Row) {
    values.copy_from_slice(cast_slice(std::slice::from_ref(row)));
}

impl<T: Real> Blockwise<T> for Transposition<'_, T> {
    fn has_blocks_of(&self, side: usize) -> bool {
        [self.from_pitch, self.to_pitch, self.rows, self.columns].iter().all(|length| length.is_multiple_of(side))
    }

    #[inline(always)]
    fn in_blocks<Row: Pod, const SIDE: usize>(&mut self, turn: impl Fn([Row; SIDE]) -> [Row; SIDE]) {
        // Counted in rows of blocks, each access takes one check of its bounds.
        let (from, _) = self.from.as_chunks::<SIDE>();
        let (to, _) = self.to.as_chunks_mut::<SIDE>();
        let [from_pitch, to_pitch, columns] = [self.from_pitch / SIDE, self.to_pitch / SIDE, self.columns / SIDE];
        for row in 0..self.rows / SIDE {
            for column in 0..columns {
                let mut block = [Row::zeroed(); SIDE];
                for (offset, line) in block.iter_mut().enumerate() {
                    *line = load(&from[(row * SIDE + offset) * from_pitch + column]);
                }
                for (offset, line) in turn(block).iter().enumerate() {
                    store(&mut to[(column * SIDE + offset) * to_pitch + row], line);
                }
            }
        }
    }
}

impl<T: Real> Blockwise<T> for Gathering<'_, '_, T> {
    fn has_blocks_of(&self, side: usize) -> bool {
        strip_has_blocks_of(side, self.rows.len(), self.strip.len())
    }

    #[inline(always)]
    fn in_blocks<Row: Pod, const SIDE: usize>(&mut self, turn: impl Fn([Row; SIDE]) -> [Row; SIDE]) {
        let columns = self.strip.len() / self.rows.len();
        let pitch = self.rows.len() / SIDE;
        let (to, _) = self.strip.as_chunks_mut::<SIDE>();
        let zeros = [Complex::default(); MAX_STRIP_ROWS];
        for (row, origins) in self.origins.as_chunks::<SIDE>().0.iter().enumerate() {
            let mut from = [zeros[..columns].as_chunks::<SIDE>().0; SIDE];
            for (values, origin) in from.iter_mut().zip(origins) {
                if let Some(origin) = *origin {
                    *values = self.rows[origin][self.first_column..][..columns].as_chunks().0;
                }
            }
            for column in 0..columns / SIDE {
                let mut block = [Row::zeroed(); SIDE];
                for (line, values) in block.iter_mut().zip(&from) {
                    *line = load(&values[column]);
                }
                for (offset, line) in turn(block).iter().enumerate() {
                    store(&mut to[(column * SIDE + offset) * pitch + row], line);
                }
            }
        }
    }
}

impl<T: Real> Blockwise<T> for Scattering<'_, '_, T> {
    fn has_blocks_of(&self, side: usize) -> bool {
        strip_has_blocks_of(side, self.rows.len(), self.strip.len())
    }

    #[inline(always)]
    fn in_blocks<Row: Pod, const SIDE: usize>(&mut self, turn: impl Fn([Row; SIDE]) -> [Row; SIDE]) {
        let columns = self.strip.len() / self.rows.len();
        let pitch = self.rows.len() / SIDE;
        let (from, _) = self.strip.as_chunks::<SIDE>();
        let (wanted, _) = self.wanted.as_chunks::<SIDE>();
        for (row, to) in self.rows.as_chunks_mut::<SIDE>().0.iter_mut().enumerate() {
            if wanted[row] == [false; SIDE] {
                continue;
            }
            for column in 0..columns / SIDE {
                let mut block = [Row::zeroed(); SIDE];
                for (offset, line) in block.iter_mut().enumerate() {
                    *line = load(&from[(column * SIDE + offset) * pitch + row]);
                }
                for (values, line) in to.iter_mut().zip(&turn(block)) {
                    store(&mut values[self.first_column + column * SIDE..][..SIDE], line);
                }
            }
        }
    }
}

/// Transposes with the processor's shuffles. Returns whether it has some that suit the shape.
#[cfg(target_arch = "x86_64")]
fn shuffled<T: Real>(matrix: &mut impl Blockwise<T>) -> bool {
    use std::arch::x86_64::{__m256d, __m512d};

    use pulp::x86::{V3, V4};

    /// Four rows of four 128-bit lanes.
    #[inline(always)]
    fn lanes(simd: V4, [a, b, c, d]: [__m512d; 4]) -> [__m512d; 4] {
        let x = simd.avx512f;
        let low = x._mm512_shuffle_f64x2::<0x44>(a, b);
        let high = x._mm512_shuffle_f64x2::<0xee>(a, b);
        let next_low = x._mm512_shuffle_f64x2::<0x44>(c, d);
        let next_high = x._mm512_shuffle_f64x2::<0xee>(c, d);
        [
            x._mm512_shuffle_f64x2::<0x88>(low, next_low),
            x._mm512_shuffle_f64x2::<0xdd>(low, next_low),
            x._mm512_shuffle_f64x2::<0x88>(high, next_high),
            x._mm512_shuffle_f64x2::<0xdd>(high, next_high),
        ]
    }

    #[inline(always)]
    fn eights(simd: V4, [a, b, c, d, e, f, g, h]: [__m512d; 8]) -> [__m512d; 8] {
        let x = simd.avx512f;
        let [a0, a2, a4, a6] = lanes(
            simd,
            [
                x._mm512_unpacklo_pd(a, b),
                x._mm512_unpacklo_pd(c, d),
                x._mm512_unpacklo_pd(e, f),
                x._mm512_unpacklo_pd(g, h),
            ],
        );
        let [a1, a3, a5, a7] = lanes(
            simd,
            [
                x._mm512_unpackhi_pd(a, b),
                x._mm512_unpackhi_pd(c, d),
                x._mm512_unpackhi_pd(e, f),
                x._mm512_unpackhi_pd(g, h),
            ],
        );
        [a0, a1, a2, a3, a4, a5, a6, a7]
    }

    #[inline(always)]
    fn fours(simd: V3, [a, b, c, d]: [__m256d; 4]) -> [__m256d; 4] {
        let x = simd.avx;
        let even = x._mm256_unpacklo_pd(a, b);
        let odd = x._mm256_unpackhi_pd(a, b);
        let next_even = x._mm256_unpacklo_pd(c, d);
        let next_odd = x._mm256_unpackhi_pd(c, d);
        [
            x._mm256_permute2f128_pd::<0x20>(even, next_even),
            x._mm256_permute2f128_pd::<0x20>(odd, next_odd),
            x._mm256_permute2f128_pd::<0x31>(even, next_even),
            x._mm256_permute2f128_pd::<0x31>(odd, next_odd),
        ]
    }

    /// Four rows of four 128-bit lanes, each in two registers.
    #[inline(always)]
    fn split_lanes(simd: V3, [a, b, c, d]: [[__m256d; 2]; 4]) -> [[__m256d; 2]; 4] {
        let x = simd.avx;
        [
            [x._mm256_permute2f128_pd::<0x20>(a[0], b[0]), x._mm256_permute2f128_pd::<0x20>(c[0], d[0])],
            [x._mm256_permute2f128_pd::<0x31>(a[0], b[0]), x._mm256_permute2f128_pd::<0x31>(c[0], d[0])],
            [x._mm256_permute2f128_pd::<0x20>(a[1], b[1]), x._mm256_permute2f128_pd::<0x20>(c[1], d[1])],
            [x._mm256_permute2f128_pd::<0x31>(a[1], b[1]), x._mm256_permute2f128_pd::<0x31>(c[1], d[1])],
        ]
    }

    macro_rules! with {
        ($simd:ident, $turn:ident) => {
            $simd.vectorize(
                #[inline(always)]
                || {
                    matrix.in_blocks(
                        #[inline(always)]
                        |block| $turn($simd, block),
                    )
                },
            )
        };
    }
    match (size_of::<T>(), V4::try_new(), V3::try_new()) {
        (8, Some(simd), _) if matrix.has_blocks_of(4) => with!(simd, lanes),
        (8, _, Some(simd)) if matrix.has_blocks_of(4) => with!(simd, split_lanes),
        (4, Some(simd), _) if matrix.has_blocks_of(8) => with!(simd, eights),
        (4, _, Some(simd)) if matrix.has_blocks_of(4) => with!(simd, fours),
        _ => return false,
    }
    true
}

pub(crate) fn transpose<T: Real>(mut matrix: impl Blockwise<T>) {
    debug_assert!(matrix.has_blocks_of(2));
    #[cfg(target_arch = "x86_64")]
    if shuffled(&mut matrix) {
        return;
    }
    crate::simd::vectorised(
        #[inline(always)]
        || {
            if matrix.has_blocks_of(4) {
                matrix.in_blocks(
                    #[inline(always)]
                    |[a, b, c, d]: [[Complex<T>; 4]; 4]| {
                        [
                            [a[0], b[0], c[0], d[0]],
                            [a[1], b[1], c[1], d[1]],
                            [a[2], b[2], c[2], d[2]],
                            [a[3], b[3], c[3], d[3]],
                        ]
                    },
                );
            } else {
                matrix.in_blocks(
                    #[inline(always)]
                    |[a, b]: [[Complex<T>; 2]; 2]| [[a[0], b[0]], [a[1], b[1]]],
                );
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check<T: Real>() {
        for [rows, columns, to_pitch] in [[2, 6, 24], [4, 12, 24], [8, 24, 24], [16, 8, 24], [16, 8, 18]] {
            let value = |row: usize, column: usize| Complex::new(T::of(row as f64), T::of(column as f64));
            let from: Vec<_> = (0..rows * 32).map(|at| value(at / 32, at % 32)).collect();
            let mut to = vec![Complex::default(); columns * to_pitch];
            transpose(Transposition { from: &from, from_pitch: 32, to: &mut to, to_pitch, rows, columns });
            let expected =
                |at: usize| if at % to_pitch < rows { value(at % to_pitch, at / to_pitch) } else { Complex::default() };
            assert!(to.iter().enumerate().all(|(at, &found)| found == expected(at)), "{rows} × {columns}");
        }
    }

    #[test]
    fn every_kind_of_block_lands_in_its_place_and_nowhere_else() {
        check::<f32>();
        check::<f64>();
    }
}
