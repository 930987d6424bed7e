//! Devices that stay open, with their pipelines, for the next job of this process.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::adapters::Adapter;
use super::device::Gpu;
use super::precision::Precision;
use crate::error::Result;

struct Shelved {
    /// The process that opened it. A forked child must never call its driver, not even to close it.
    process: u32,
    buffer_cap: Option<u64>,
    gpu: Gpu,
}

struct Shelf(Mutex<Vec<Shelved>>);

static SHELF: Shelf = Shelf(Mutex::new(Vec::new()));

impl Shelf {
    /// Its devices, without those of any other process and those that have failed.
    fn devices(&self) -> MutexGuard<'_, Vec<Shelved>> {
        let mut devices = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        for inherited in devices.extract_if(.., |shelved| shelved.process != std::process::id()) {
            std::mem::forget(inherited);
        }
        devices.retain(|shelved| shelved.gpu.check().is_ok());
        devices
    }

    /// An idle device that suits. If there is none, the others in that precision are closed, to make room for a new one.
    fn lend(&self, adapter: &Adapter, precision: Precision, buffer_cap: Option<u64>) -> Option<Gpu> {
        let mut devices = self.devices();
        let is_spare = |shelved: &Shelved| shelved.gpu.is_idle() && shelved.gpu.precision == precision;
        let suits = |shelved: &&Shelved| {
            is_spare(shelved) && shelved.gpu.adapter.index == adapter.index && shelved.buffer_cap == buffer_cap
        };
        let lent = devices.iter().find(suits).map(|shelved| shelved.gpu.clone());
        if lent.is_none() {
            devices.retain(|shelved| !is_spare(shelved));
        }
        lent
    }

    fn open(&self, adapter: &'static Adapter, precision: Precision, buffer_cap: Option<u64>) -> Result<Gpu> {
        if let Some(gpu) = self.lend(adapter, precision, buffer_cap) {
            return Ok(gpu);
        }
        let gpu = Gpu::open(adapter, precision, buffer_cap)?;
        self.devices().push(Shelved { process: std::process::id(), buffer_cap, gpu: gpu.clone() });
        Ok(gpu)
    }
}

/// The device of an earlier job that has ended, or else a new one. Two jobs never share a device, since a fault in one would
/// end the other.
pub(crate) fn open(adapter: &'static Adapter, precision: Precision, buffer_cap: Option<u64>) -> Result<Gpu> {
    SHELF.open(adapter, precision, buffer_cap)
}

/// Closes each device, or leaves that to the job that is using it. Some drivers crash if one is still open when the process
/// exits.
pub(crate) fn clear() {
    SHELF.devices().clear();
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::choice;

    #[test]
    fn a_device_is_lent_again_unless_it_is_busy_or_broken() {
        if std::env::var_os("BNE_SKIP_GPU_TESTS").is_some() {
            return;
        }
        let shelf = Shelf(Mutex::default());
        let open = || shelf.open(choice::choose(None, 0).unwrap(), Precision::F32, None).unwrap();
        let mark = |gpu: &Gpu| gpu.passed_checks.lock().unwrap().insert(0, 0.0);
        assert!(mark(&open()).is_none());
        let again = open();
        assert!(mark(&again).is_some(), "an idle device was not lent");
        assert!(open().passed_checks.lock().unwrap().is_empty(), "a busy device was lent");
        again.buffer("too large", u64::MAX / 2, wgpu::BufferUsages::STORAGE);
        assert!(again.check().is_err());
        drop(again);
        assert!(mark(&open()).is_none(), "a broken device was lent");
    }
}
