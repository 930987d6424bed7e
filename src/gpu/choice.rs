//! Chooses the adapter for a job.

use super::adapters::{Adapter, all, hidden_gpu};
use super::visibility;
use crate::error::{Error, Result, bad_input};

/// The adapter with this index or part of a name, or else the best one. Processes that share a
/// machine pass their `local_rank`, and so take turns through the adapters that are alike.
pub(crate) fn choose(wanted: Option<&str>, local_rank: usize) -> Result<&'static Adapter> {
    if all().is_empty() {
        if let Some(cause) = hidden_gpu() {
            return Err(Error::Device(format!("{cause}, or use --backend cpu")));
        }
        return Err(Error::Device(
            "no GPU adapter was found; install your GPU's Vulkan driver or a software one (Debian: \
             mesa-vulkan-drivers), or use --backend cpu"
                .into(),
        ));
    }
    let index = wanted.and_then(|wanted| wanted.parse::<usize>().ok()).filter(|&index| index < all().len().max(10));
    let part = wanted.unwrap_or("").to_lowercase();
    let matches = |adapter: &&Adapter| {
        let named = adapter.name.to_lowercase().contains(&part) && visibility::allows(adapter);
        index.map_or(named, |index| adapter.index == index)
    };
    let Some(best) = all().iter().find(matches) else {
        if all().iter().any(|adapter| index.is_none() && adapter.name.to_lowercase().contains(&part)) {
            return Err(Error::Device(
                "CUDA_VISIBLE_DEVICES or ROCR_VISIBLE_DEVICES leaves this job no such GPU; ask the scheduler for one, or \
                 use --backend cpu"
                    .into(),
            ));
        }
        let names: Vec<String> = all().iter().map(|adapter| format!("{} ({})", adapter.index, adapter.name)).collect();
        return Err(bad_input!(
            "--adapter {part:?} matches no adapter; give the number or a part of the name of one of these: {}",
            names.join(", ")
        ));
    };
    let is_alike = |other: &&Adapter| {
        let has_like_memory = || other.memory.bytes().unwrap_or(0) >= best.memory.bytes().unwrap_or(0) / 2;
        other.index == best.index || ((other.kind, &other.api) == (best.kind, &best.api) && has_like_memory())
    };
    let alike: Vec<&Adapter> = all().iter().filter(matches).filter(is_alike).collect();
    Ok(alike[local_rank % alike.len()])
}

/// The hardware adapters to try, best first, when one will not open.
pub(crate) fn substitutes(failed: &Adapter) -> impl Iterator<Item = &'static Adapter> {
    all().iter().filter(|other| other.index != failed.index && !other.software && visibility::allows(other))
}
