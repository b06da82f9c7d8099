//! The labels that a channel takes next, after `x.` and at the start of a branch.

use super::draft::{Draft, Open};
use super::{Offer, OfferKind};
use crate::document::Parsed;
use crate::scope::Scope;

pub(super) fn offers(files: &[Parsed], draft: &Draft<'_>) -> Option<Vec<Offer>> {
    if draft.is_in_expression() {
        return None;
    }
    let end = draft.before.len();
    let (stand_in, taken) = match (*draft.before.last()?, draft.still_open(end).pop()) {
        ("." | "·", _) => ("_ ; impossible", None),
        ("(" | "|", Some(Open::Case(taken))) => ("_ => impossible", Some(taken)),
        _ => return None,
    };
    let (definition, cursor) = draft.closed(end, stand_in)?;
    let scope = Scope::at(files, &definition, cursor);
    let (channel, _) = scope.label?;
    let (_, sender, alternatives) = scope.choice(channel)?;
    let is_sender = scope.channels[&channel].role == sender;
    let offered = alternatives.iter().filter(|it| match &taken {
        Some(taken) => !is_sender && !taken.contains(&it.label.name.as_str()),
        None => is_sender,
    });
    let offers = offered.map(|it| Offer {
        name: it.label.to_string(),
        kind: OfferKind::Label,
        detail: Some(it.ty.to_string()),
    });
    Some(offers.collect())
}
