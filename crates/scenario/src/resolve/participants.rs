//! The declared participants, and the names that steps give them.

use super::options::Options;
use super::{Resolver, Settings};
use crate::definitions::Namespace;
use crate::diagnostic::{Checked, Diagnostic, LoadError, Mistakes};
use crate::filter::Checker;
use crate::model::ParticipantRef;
use crate::participant::{Participant, ParticipantId, StationSelector};
use crate::source::Span;
use crate::syntax::ast::{Meaning, Setting};

const MAX_PARTICIPANTS: usize = 4096;
pub(super) const OPTIONS: &[&str] = &["mac", "ip", "name", "gsdml", "tags"];

pub(super) fn declared(
    checker: &Checker,
    settings: &Settings,
) -> Result<Vec<Participant>, LoadError> {
    let mut mistakes = Mistakes::default();
    let mut participants: Vec<Participant> = Vec::new();
    for definition in checker.definitions.all(Namespace::Participant) {
        let Meaning::Participant(options) = &definition.meaning else { continue };
        let (site, name) = (&definition.name, definition.name.text());
        if participants.len() == MAX_PARTICIPANTS {
            return Err(Diagnostic::error(
                site,
                format!("the limit is {MAX_PARTICIPANTS} participants"),
            )
            .into());
        }
        let written = mistakes.keep(selectors(checker, options)).unwrap_or_default();
        let bound = settings.bindings.iter().rfind(|binding| binding.0 == name);
        let selectors = bound.map_or(written, |binding| vec![binding.1.clone()]);
        for other in &participants {
            if let Some(shared) =
                selectors.iter().find(|selector| other.selectors.contains(selector))
            {
                let text = format!("`{name}` and `{}` both have {shared}", other.name);
                mistakes.add(
                    Diagnostic::error(site, text).help("two participants are never one station"),
                );
            }
        }
        participants.push(Participant { name: name.to_owned(), site: site.clone(), selectors });
    }
    mistakes.or(participants)
}

fn selectors<'a>(checker: &Checker<'a>, settings: &'a [Setting]) -> Checked<Vec<StationSelector>> {
    type Parser = fn(&str) -> Result<StationSelector, String>;
    let options = Options::new(settings, OPTIONS)?;
    let mut selectors = Vec::new();
    for (name, parse) in [
        ("mac", StationSelector::mac as Parser),
        ("ip", StationSelector::ip),
        ("name", StationSelector::name),
    ] {
        if let Some((site, text)) = options.text(name, checker)? {
            selectors.push(parse(&text).map_err(|cause| Diagnostic::error(site, cause))?);
        }
    }
    Ok(selectors)
}

impl Resolver<'_> {
    pub(super) fn party(&self, name: &Span) -> Checked<ParticipantRef> {
        let parameters = self.calls.last().map_or(&[][..], |call| &call.1);
        if let Some(&(_, party)) = parameters.iter().find(|parameter| parameter.0 == name.text()) {
            return Ok(party);
        }
        match self.participants.iter().position(|known| known.name == name.text()) {
            None if name.text() != "*" && !self.takes_any_participant => {
                let declared = self.participants.iter().map(|known| known.name.as_str());
                Err(Diagnostic::unknown(
                    name,
                    "participant",
                    declared.chain(parameters.iter().map(|one| one.0)),
                )
                .or_help(format!("declare it with `participant {}`", name.text())))
            }
            found => Ok(found.map(ParticipantId)),
        }
    }
}
