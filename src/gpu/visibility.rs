//! The variables by which a scheduler deals out the cards of a node. Vulkan ignores them.

use super::adapters::{self, Adapter};
use super::system::{self, AMD, NVIDIA};

/// Each vendor, and the variable that lists this job's share of its cards.
const VARIABLES: [(u32, &str); 2] = [(NVIDIA, "CUDA_VISIBLE_DEVICES"), (AMD, "ROCR_VISIBLE_DEVICES")];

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

/// The buses of this job's cards from one vendor, if its variable is set and can be followed.
fn allowed_buses(vendor: u32) -> Option<Vec<String>> {
    let (_, variable) = VARIABLES.iter().find(|(own, _)| *own == vendor)?;
    let list = std::env::var(variable).ok()?;
    let mut cards = Vec::new();
    for Adapter { bus, name, .. } in adapters::all().iter().filter(|adapter| adapter.vendor == vendor) {
        cards.push(Card { bus: bus.clone(), model: name.clone(), uuid: system::uuid(vendor, bus) });
    }
    cards.sort_by(|a, b| a.bus.cmp(&b.bus));
    cards.dedup_by(|a, b| a.bus == b.bus && !a.bus.is_empty());
    let by_bus = vendor == NVIDIA && std::env::var("CUDA_DEVICE_ORDER").is_ok_and(|order| order == "PCI_BUS_ID");
    identify(&list, &cards, by_bus)
}

/// Whether an adapter may be this job's.
pub(super) fn allows(adapter: &Adapter) -> bool {
    allowed_buses(adapter.vendor).is_none_or(|buses| buses.contains(&adapter.bus))
}

/// What to do when the cards on these buses cannot be matched to a variable. `None` if there is one card, which must then
/// be the job's.
fn advice(buses: &[&str]) -> Option<&'static str> {
    match buses {
        [_] => None,
        // wgpu gives no bus for a card whose bus and device numbers are both 0, as on Azure, where cards differ by domain.
        _ if buses.contains(&"") => Some("These cards do not tell their place on the bus, so choose with --adapter"),
        _ => Some("Choose with --adapter; for unlike NVIDIA cards, set CUDA_DEVICE_ORDER=PCI_BUS_ID"),
    }
}

/// The words for a choice of adapter that no variable could guide.
pub(crate) fn warning(adapter: &Adapter) -> Option<String> {
    if allowed_buses(adapter.vendor).is_some() {
        return None;
    }
    let (variable, list) =
        VARIABLES.iter().find_map(|(_, variable)| Some((variable, std::env::var(variable).ok()?)))?;
    // Each graphics interface lists every card once.
    let cards = adapters::all().iter().filter(|other| !other.software && other.api == adapter.api);
    let advice = advice(&cards.map(|card| card.bus.as_str()).collect::<Vec<_>>())?;
    Some(format!(
        "{variable}={list} cannot be matched to an adapter here, so this run takes {}, which another job may have. {advice}",
        adapter.name
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cards_with_no_bus_need_the_adapter_named_unless_there_is_only_one() {
        let nameless = [(); 2].map(|()| Card { bus: String::new(), model: "A100".into(), uuid: None });
        assert_eq!(identify("0", &nameless, true), None);
        assert!(advice(&["", ""]).is_some_and(|words| words.contains("--adapter") && !words.contains("CUDA")));
        assert!(advice(&["17", "65"]).is_some_and(|words| words.contains("PCI_BUS_ID")));
        assert_eq!([advice(&[""]), advice(&["17"])], [None; 2]);
    }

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
