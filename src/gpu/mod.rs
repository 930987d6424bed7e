//! wgpu: the device, shader assembly, and the running of a scheme's dispatches.

pub(crate) mod adapters;
mod buffers;
pub(crate) mod choice;
pub(crate) mod device;
pub(crate) mod precision;
pub(crate) mod program;
pub(crate) mod runner;
pub(crate) mod shader;
pub(crate) mod shelf;
pub(crate) mod stockham;
mod system;
pub(crate) mod timing;
mod trim;
pub(crate) mod visibility;
