//! `devices`: the GPU adapters.

use super::console::{self, Console};
use crate::error::Result;
use crate::gpu::adapters::{self, Adapter};
use crate::text;

fn row(adapter: &Adapter) -> Vec<String> {
    let Adapter { index, name, api, kind, driver, .. } = adapter.clone();
    let precisions = if adapter.f64 { "f32, f64" } else { "f32" };
    vec![index.to_string(), name, api, kind.into(), precisions.into(), text::bytes(adapter.max_buffer_bytes), driver]
}

pub(super) fn main(console: Console) -> Result<()> {
    let all = adapters::all();
    if let Some(cause) = adapters::hidden_gpu() {
        crate::messages::warn(cause);
    }
    console.result(&all, || {
        let automatic =
            all.first().filter(|best| !best.software).map_or("the CPU, as there is no hardware GPU", |best| &best.name);
        let header = ["adapter", "name", "API", "kind", "precision", "largest buffer", "driver"];
        let table = if all.is_empty() {
            "No GPU adapter was found.\n".to_owned()
        } else {
            console::table(&header, all.iter().map(row))
        };
        format!("{table}\n--backend auto takes {automatic}.")
    })
}
