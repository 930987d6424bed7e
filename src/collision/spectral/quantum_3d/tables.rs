//! What a quadrature fixes: the jobs, and the multipliers that are worth their memory.

use std::collections::HashMap;

use rayon::prelude::*;

use crate::collision::spec::OperatorSpec;
use crate::collision::spectral::family::{Family, families};
use crate::collision::spectral::job_list::{Job, Kind, list_jobs};
use crate::collision::spectral::multiplier::{EvenField, LatestField, rows};
use crate::collision::spectral::plan::Plan;
use crate::error::Result;
use crate::fft::real::Real;
use crate::physics::parallel::zeros;
use crate::simd::zip3;

/// The multipliers are kept as fields if they all fit in this many bytes. Otherwise a workspace samples each as it needs it.
const KEPT_BYTES: usize = 16 << 20;

/// The most bytes of kept multipliers in the operator of a slab's cells, of which each thread has one.
const KEPT_BYTES_INLINE: usize = 8 << 20;

/// The table of an L, or of an A.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Profile {
    Line(usize),
    Plane(usize),
}

pub(super) struct Tables<T> {
    pub plan: Plan,
    pub families: Vec<Family>,
    pub jobs: Vec<Job>,
    pub loss: Vec<f64>,
    /// The multipliers by their family and profile: all of them, or none.
    kept: HashMap<(usize, Profile), EvenField<T>>,
    /// Whether a field is sampled on all threads.
    is_shared: bool,
}

impl<T: Real> Tables<T> {
    pub fn new(spec: &OperatorSpec, is_shared: bool) -> Result<Self> {
        let plan = Plan::new(spec)?;
        let families = families(&plan.directions);
        let jobs = list_jobs(&plan, &families);
        let mut tables = Self { plan, families, jobs, loss: Vec::new(), kept: HashMap::new(), is_shared };

        let profiles = tables.profiles();
        let bytes = tables.families.len() * profiles.len() * EvenField::<T>::length(&spec.grid) * size_of::<T>();
        if bytes <= if spec.inline { KEPT_BYTES_INLINE } else { KEPT_BYTES } {
            for family in 0..tables.families.len() {
                for &profile in &profiles {
                    let mut field = EvenField::new(&spec.grid);
                    tables.sample(family, profile, &mut field);
                    tables.kept.insert((family, profile), field);
                }
            }
        }
        let points = spec.grid.points();
        tables.loss =
            if tables.kept.is_empty() { tables.plan.loss_multiplier(points) } else { tables.loss_of_kept(points) };
        Ok(tables)
    }

    /// Σ w·L·A from the kept multipliers, which is several times as fast as reading their tables again.
    fn loss_of_kept(&self, points: usize) -> Vec<f64> {
        let n = self.plan.modes.n();
        let mut loss = zeros(points);
        loss.par_chunks_mut(n * n).enumerate().for_each(|(slab, loss)| {
            let mut along = vec![T::zero(); n];
            let mut across = vec![T::zero(); n];
            for job in self.jobs.iter().filter(|job| job.kind == Kind::Pair) {
                let pair = self.plan.pairs[job.index];
                let line = &self.kept[&(job.family, Profile::Line(pair.line))];
                let plane = &self.kept[&(job.family, Profile::Plane(pair.plane))];
                let weight = job.direction.weight;
                for (row, _, shared) in rows(n, job.direction.axis, slab * n * n, loss) {
                    line.read_row(shared, &mut along);
                    plane.read_row(shared, &mut across);
                    zip3(row, &along, &across, move |loss, along, across| {
                        *loss += weight * along.wide() * across.wide()
                    });
                }
            }
        });
        loss
    }

    /// Every profile that a job reads.
    fn profiles(&self) -> Vec<Profile> {
        let mut profiles = Vec::new();
        for pair in &self.plan.pairs {
            profiles.extend([Profile::Line(pair.line), Profile::Plane(pair.plane)]);
        }
        for cubic in &self.plan.cubics {
            if !profiles.contains(&Profile::Plane(cubic.plane)) {
                profiles.push(Profile::Plane(cubic.plane));
            }
        }
        profiles
    }

    fn sample(&self, family: usize, profile: Profile, field: &mut EvenField<T>) {
        let plan = &self.plan;
        let axis = self.families[family].axis;
        match profile {
            Profile::Line(table) => field.fill(
                &plan.modes,
                self.is_shared,
                #[inline(always)]
                |k| plan.along(table, k, axis),
            ),
            Profile::Plane(table) => field.fill(
                &plan.modes,
                self.is_shared,
                #[inline(always)]
                |k| plan.across(table, k, axis),
            ),
        }
    }

    /// A multiplier of a family. One that is not kept is sampled into `latest`.
    pub fn multiplier<'a>(
        &'a self,
        family: usize,
        profile: Profile,
        latest: &'a mut LatestField<T>,
    ) -> &'a EvenField<T> {
        let (Profile::Line(table) | Profile::Plane(table)) = profile;
        match self.kept.get(&(family, profile)) {
            Some(kept) => kept,
            None => latest.of(family, table, |field| self.sample(family, profile, field)),
        }
    }
}
