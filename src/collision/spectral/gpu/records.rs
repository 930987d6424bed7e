//! Jobs and their supports, as the words that `shaders/jobs.wgsl` reads.

use crate::collision::spectral::job_list::Kind;
use crate::collision::spectral::support::Support;
use crate::fft::region::Region;
use crate::fft::rows::strip_rows;
use crate::gpu::program::Program;

/// The bits of a job's flags.
const MIRROR_X: usize = 1;
const DIAGONAL: usize = 2;
const SHARED: usize = 4;
const NEEDS_H: usize = 8;

/// The places of two regions in a support.
pub(super) const PRODUCT: usize = 1;
pub(super) const OWN: usize = 2;

/// The words that hold a bit for each strip of a slab.
pub(super) fn mask_words(n: usize) -> usize {
    (n / strip_rows(n)).div_ceil(32)
}

/// Where the tables have the data of one job.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub kind: Kind,
    pub line: usize,
    pub plane: usize,
    pub geometry: usize,
    pub shifts: [usize; 3],
}

impl Entry {
    /// Whether both are cubic jobs with the same shifts along x, which can share their first pass.
    pub fn has_shifts_along_x_of(&self, other: &Self) -> bool {
        self.kind == Kind::Cubic && other.kind == Kind::Cubic && self.shifts[0] == other.shifts[0]
    }
}

/// A job, or the source of some, as a dispatch gets it.
#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    pub entry: Entry,
    /// The field that holds its transform along x.
    pub source: usize,
    /// Whether its source serves several jobs.
    pub is_shared: bool,
    /// The parts of each field that the job needs. A job of a program that is not pruned has no support.
    pub support: Option<&'a Support>,
}

fn add_region(program: &mut Program, region: &Region) {
    for x in 0..region.slabs().len() {
        let word = |strips: &[bool]| strips.iter().rfold(0, |word, &strip| word << 1 | usize::from(strip));
        program.add_words(region.strips_of(x).chunks(32).map(word));
    }
}

impl Record<'_> {
    fn flags(&self) -> usize {
        let mut flags = SHARED * usize::from(self.is_shared);
        if let Some(support) = self.support {
            flags |= MIRROR_X * usize::from(support.mirrors.x);
            flags |= DIAGONAL * usize::from(support.mirrors.diagonal);
            flags |= NEEDS_H * usize::from(support.averaged.slabs().contains(&true));
        }
        flags
    }
}

/// Adds some records and their supports. Returns where the first record lies.
pub(super) fn add_records(program: &mut Program, records: &[Record<'_>]) -> usize {
    let mut words = Vec::new();
    for record in records {
        let support_at = program.records.len();
        if let Some(Support { shifted, product, own, averaged, .. }) = record.support {
            for region in [shifted, product, own, averaged] {
                add_region(program, region);
            }
        }
        let Entry { kind, line, plane, geometry, shifts: [x, y, z] } = record.entry;
        words.extend([kind as usize, record.source, line, plane, geometry, x, y, z, support_at, record.flags()]);
    }
    program.add_words(words)
}
