//! `CUDA_VISIBLE_DEVICES`, by which a scheduler deals out the cards of a node. Vulkan ignores it.

use std::sync::LazyLock;

use super::adapters::{self, Adapter};

const VARIABLE: &str = "CUDA_VISIBLE_DEVICES";
const NVIDIA: u32 = 0x10de;

struct Card {
    bus: String,
    model: String,
    uuid: Option<String>,
}

/// The buses of the cards that a list names, if each entry can be told. CUDA numbers cards along the bus
/// when it is asked to or they are alike, and otherwise by its own guess at their speed.
fn identify(list: &str, cards: &[Card], by_bus: bool) -> Option<Vec<String>> {
    let numbered = by_bus || cards.iter().all(|card| card.model == cards[0].model);
    // The list ends at its first entry that names no card on purpose.
    let entries = list.split(',').map(str::trim).take_while(|entry| !matches!(*entry, "" | "-1" | "NoDevFiles"));
    let bus = |entry: &str| {
        let card = match entry.parse::<usize>() {
            Ok(index) => cards.get(index).filter(|_| numbered),
            Err(_) => cards.iter().find(|card| card.uuid.as_ref().is_some_and(|uuid| uuid.starts_with(entry))),
        };
        card.map(|card| card.bus.clone()).filter(|bus| !bus.is_empty())
    };
    entries.map(bus).collect()
}

fn uuid(bus: &str) -> Option<String> {
    let information = std::fs::read_to_string(format!("/proc/driver/nvidia/gpus/{bus}/information")).ok()?;
    information.lines().find_map(|line| Some(line.strip_prefix("GPU UUID:")?.trim().to_owned()))
}

/// The buses of this job's cards, if the variable is set and can be followed.
static ALLOWED: LazyLock<Option<Vec<String>>> = LazyLock::new(|| {
    let card =
        |adapter: &Adapter| Card { bus: adapter.bus.clone(), model: adapter.name.clone(), uuid: uuid(&adapter.bus) };
    let mut cards: Vec<Card> = adapters::all().iter().filter(|adapter| adapter.vendor == NVIDIA).map(card).collect();
    cards.sort_by(|a, b| a.bus.cmp(&b.bus));
    cards.dedup_by(|a, b| a.bus == b.bus);
    let by_bus = std::env::var("CUDA_DEVICE_ORDER").is_ok_and(|order| order == "PCI_BUS_ID");
    identify(&std::env::var(VARIABLE).ok()?, &cards, by_bus)
});

/// Whether an adapter may be this job's.
pub(super) fn allows(adapter: &Adapter) -> bool {
    adapter.vendor != NVIDIA || ALLOWED.as_ref().is_none_or(|buses| buses.contains(&adapter.bus))
}

/// The words for a choice of adapter that the variable could not guide.
pub(crate) fn warning(adapter: &Adapter) -> Option<String> {
    let list = std::env::var(VARIABLE).ok().filter(|_| adapter.vendor != NVIDIA || ALLOWED.is_none())?;
    Some(format!(
        "{VARIABLE}={list} cannot be matched to an adapter here, so this run takes {}, which another job may have. \
         Choose with --adapter; for unlike NVIDIA cards, set CUDA_DEVICE_ORDER=PCI_BUS_ID",
        adapter.name
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_names_cards_by_number_or_uuid_unless_their_order_is_unknown() {
        let card =
            |bus: &str, model: &str| Card { bus: bus.into(), model: model.into(), uuid: Some(format!("GPU-{bus}f")) };
        let alike = [card("17", "A100"), card("65", "A100")];
        let unlike = [card("17", "T400"), card("65", "A100")];
        for (list, cards, by_bus, expected) in [
            ("1", &alike, false, Some("65")),
            ("1, 0", &alike, false, Some("65 17")),
            ("0,-1,1", &alike, false, Some("17")),
            ("", &alike, false, Some("")),
            ("2", &alike, false, None),
            ("0", &unlike, false, None),
            ("0", &unlike, true, Some("17")),
            ("GPU-65", &unlike, false, Some("65")),
            ("MIG-1", &alike, true, None),
        ] {
            assert_eq!(identify(list, cards, by_bus).map(|buses| buses.join(" ")).as_deref(), expected, "{list}");
        }
    }
}
