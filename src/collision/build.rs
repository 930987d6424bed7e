//! Checks a specification, and builds the operator of its scheme on a device.

use super::cells::Cells;
use super::directions::SphereRule;
use super::following::Following;
use super::on_gpu::{GpuOperator, batch_cells};
use super::scheme::Scheme;
use super::shortcuts::Adapting;
use super::spec::{DRIVER_FIELDS, MAX_DIRECTIONS, MAX_RADIAL_NODES, OperatorSpec};
use super::spectral::demand::Demand;
use super::symmetry::{Averaged, Group, Orbits};
use super::{CollisionOperator, crosscheck, direct, frames, spectral};
use crate::error::{Result, bad_input, require};
use crate::fft::real::Real;
use crate::gpu::device::{Device, Gpu};
use crate::gpu::precision::Precision;
use crate::gpu::program::{Capacity, Program};
use crate::gpu::shader::Kernel;
use crate::physics::grid::Grid;
use crate::{memory, text};

impl OperatorSpec {
    /// Fails unless a whole run fits. It must come before the run's first field is allocated.
    pub(crate) fn check_run_memory(&self) -> Result<()> {
        self.admit(DRIVER_FIELDS)
    }

    /// Fails unless the operator is valid, and fits the memory beside `others` more fields.
    pub(super) fn admit(&self, others: u64) -> Result<()> {
        self.validate()?;
        let available = memory::available();
        if self.bytes_with(others) <= available {
            return Ok(());
        }
        let fits = |&n: &usize| {
            Grid::new(self.grid.dim(), n, 1.0)
                .is_ok_and(|grid| Self { grid, ..self.clone() }.bytes_with(others) <= available)
        };
        Err(bad_input!(
            "a {} grid needs {} of memory and {} is available; {}",
            self.grid.label(),
            text::bytes(self.bytes_with(others)),
            text::bytes(available),
            match Grid::sizes(self.grid.dim()).rfind(fits) {
                Some(n) => format!("the nearest size that works is --n {n}"),
                None => "no size fits, so free some memory".into(),
            }
        ))
    }

    /// Refuses what cannot be built, before anything large is allocated.
    pub(crate) fn validate(&self) -> Result<()> {
        let dim = self.grid.dim();
        let scheme = text::name_of(&self.scheme);
        require!(
            self.scheme != Scheme::Graded,
            "--scheme graded has no operator on a uniform grid, which this needs; use spectral or frames"
        );
        self.gas.validate()?;
        self.kernel.validate()?;
        for (flag, count, most) in
            [("--directions", self.directions, MAX_DIRECTIONS), ("--radial-nodes", self.radial_nodes, MAX_RADIAL_NODES)]
        {
            require!(
                (1..=most).contains(&count),
                "{flag} {count} is outside the allowed 1 to {most}; the nearest that works is {flag} {}",
                count.clamp(1, most)
            );
        }
        let half_width = self.grid.half_width();
        require!(
            (1e-6..=2.0).contains(&(self.radius / half_width)),
            "--radius {} must lie between 1e-6 and 2 times the half-width {half_width}; the default is {}",
            self.radius,
            text::number(0.8 * half_width)
        );
        require!(
            (1e-14..=0.1).contains(&self.kernel_tolerance),
            "--kernel-tolerance must lie between 1e-14 and 0.1, not {:e}",
            self.kernel_tolerance
        );
        require!(
            self.scheme == Scheme::Spectral || self.kernel.constant(dim).is_some(),
            "--scheme {scheme} needs a constant Carleman kernel, which in {dim}D is --gamma {}; \
             use --scheme spectral for any other",
            dim - 2
        );
        require!(
            self.scheme != Scheme::Frames || dim == 2 || self.sphere_rule == SphereRule::Fejer,
            "--scheme frames pairs its directions, which only --sphere-rule fejer allows"
        );
        if self.scheme == Scheme::Direct {
            direct::refuse_hopeless(self)?;
        }
        Ok(())
    }

    /// Makes the tables and buffers of the operator on a device. The CPU path uses rayon's
    /// current thread pool.
    ///
    /// # Errors
    /// A setting is out of range, the scheme cannot take the kernel, the grid does not fit the
    /// memory, or the device fails.
    pub fn build(&self, device: &Device) -> Result<Box<dyn CollisionOperator>> {
        self.admit(0)?;
        if self.follows_state() {
            let (device, fewest) = (device.clone(), self.direction_count());
            let build = move |fixed: &Self| {
                // Another rule may take a GPU through branches of its kernels that the first did not.
                if let Some(gpu) = device.gpu().filter(|_| fixed.direction_count() != fewest) {
                    crosscheck::at_start_up(fixed, gpu)?;
                }
                fixed.build(&device)
            };
            return Ok(Box::new(Following::new(self, Box::new(build))?));
        }
        let on_cpu = |spec: &Self| {
            if device.precision() == Precision::F32 { spec.on_cpu::<f32>() } else { spec.on_cpu::<f64>() }
        };
        let part: Box<dyn CollisionOperator> = match device.gpu() {
            Some(gpu) if self.takes_shortcuts() => {
                Box::new(Adapting::new(self, spectral::gpu::Operator::new(self, gpu)?))
            }
            Some(gpu) => Box::new(self.build_on_gpu(gpu)?),
            None if self.cells > 1 => Box::new(Cells::new(self, on_cpu)?),
            None => on_cpu(self)?,
        };
        Ok(if self.symmetry == Group::NONE {
            part
        } else {
            Box::new(Averaged { part, orbits: Orbits::new(self.symmetry, &self.grid) })
        })
    }

    fn on_cpu<T: Real>(&self) -> Result<Box<dyn CollisionOperator + Send>> {
        require!(
            self.scheme != Scheme::Direct || size_of::<T>() == 8,
            "--scheme direct is an oracle, and so f64 only; drop --precision f32"
        );
        Ok(match self.scheme {
            Scheme::Spectral if self.relative_form().is_some() => {
                Box::new(spectral::relative::Operator::<T>::new(self)?)
            }
            Scheme::Spectral if self.grid.dim() == 3 && self.gas.is_quantum() => {
                let mut operator = spectral::quantum_3d::Operator::<T>::new(self);
                if !self.takes_shortcuts() {
                    operator.prepare(Demand::whole(self).quadrature)?;
                }
                Box::new(Adapting::new(self, operator))
            }
            Scheme::Spectral => Box::new(spectral::cpu::Operator::<T>::new(self)?),
            Scheme::Direct => Box::new(direct::Operator::new(self)),
            _ if self.grid.dim() == 2 => Box::new(frames::planar::Operator::<T>::new(self)),
            _ => Box::new(frames::cpu::Operator::<T>::new(self)),
        })
    }

    /// The program for one batch of cells.
    pub(crate) fn program_within(&self, capacity: &Capacity) -> Result<Program> {
        let batch = Self { cells: batch_cells(self, capacity), ..self.clone() };
        match self.scheme {
            Scheme::Spectral => spectral::gpu::program(&batch, capacity),
            Scheme::Frames => frames::gpu::program(&batch, capacity),
            other => Err(bad_input!("--scheme {}; use --backend cpu", other.cpu_only().unwrap_or_default())),
        }
    }

    /// Every kernel that the operator may run on a device.
    pub(crate) fn kernels_within(&self, capacity: &Capacity) -> Result<Vec<Kernel>> {
        if self.scheme == Scheme::Spectral {
            return spectral::gpu::kernels(&Self { cells: batch_cells(self, capacity), ..self.clone() }, capacity);
        }
        Ok(self.program_within(capacity)?.kernels)
    }

    /// The operator with no shortcuts.
    pub(crate) fn build_on_gpu(&self, gpu: &Gpu) -> Result<GpuOperator> {
        self.admit(0)?;
        GpuOperator::new(gpu, self, &self.program_within(&gpu.capacity())?)
    }
}
