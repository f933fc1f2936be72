//! Resolves `participant` declarations, and the senders and receivers of steps.

use super::options::Options;
use super::{Overrides, Resolver};
use crate::definitions::Namespace;
use crate::diagnostic::{Checked, Diagnostic, ErrorList, LoadError};
use crate::filter::TypeChecker;
use crate::model::ParticipantRef;
use crate::participant::{Participant, ParticipantId, StationSelector};
use crate::source::Span;
use crate::syntax::ast::{DefinitionKind, Setting};

const MAX_PARTICIPANTS: usize = 4096;
pub(super) const OPTIONS: &[&str] = &["mac", "ip", "name", "gsdml", "tags"];

pub(super) fn declared(
    checker: &TypeChecker,
    overrides: &Overrides,
) -> Result<Vec<Participant>, LoadError> {
    let mut errors = ErrorList::default();
    let mut participants: Vec<Participant> = Vec::new();
    for definition in checker.definitions.all(Namespace::Participant) {
        let DefinitionKind::Participant(options) = &definition.kind else { continue };
        let (site, name) = (&definition.name, definition.name.text());
        if participants.len() == MAX_PARTICIPANTS {
            return Err(site.error(format!("the limit is {MAX_PARTICIPANTS} participants")).into());
        }
        let written = errors.record(selectors(checker, options)).unwrap_or_default();
        let bound = overrides.bindings.iter().rfind(|binding| binding.0 == name);
        let selectors = bound.map_or(written, |binding| vec![binding.1.clone()]);
        for other in &participants {
            if let Some(shared) =
                selectors.iter().find(|selector| other.selectors.contains(selector))
            {
                let text = format!("`{name}` and `{}` both have {shared}", other.name);
                errors.add(site.error(text).help("two participants cannot be the same station"));
            }
        }
        participants.push(Participant { name: name.to_owned(), site: site.clone(), selectors });
    }
    errors.into_result(participants)
}

fn selectors<'a>(
    checker: &TypeChecker<'a>,
    settings: &'a [Setting],
) -> Checked<Vec<StationSelector>> {
    type Parser = fn(&str) -> Result<StationSelector, String>;
    let options = Options::new(settings, OPTIONS)?;
    let mut selectors = Vec::new();
    for (name, parse) in [
        ("mac", StationSelector::mac as Parser),
        ("ip", StationSelector::ip),
        ("name", StationSelector::name),
    ] {
        if let Some((site, text)) = options.text(name, checker)? {
            selectors.push(parse(&text).map_err(|cause| site.error(cause))?);
        }
    }
    Ok(selectors)
}

impl Resolver<'_> {
    pub(super) fn participant_ref(&self, name: &Span) -> Checked<ParticipantRef> {
        let parameters = self.calls.last().map_or(&[][..], |call| &call.1);
        if let Some(&(_, participant_ref)) =
            parameters.iter().find(|parameter| parameter.0 == name.text())
        {
            return Ok(participant_ref);
        }
        match self.participants.iter().position(|known| known.name == name.text()) {
            None if name.text() != "*" && !self.allows_unknown_participants => {
                let declared = self.participants.iter().map(|known| known.name.as_str());
                let known = declared.chain(parameters.iter().map(|one| one.0));
                Err(Diagnostic::unknown(name, "participant", known)
                    .or_help(format!("declare it with `participant {}`", name.text())))
            }
            found => Ok(found.map(ParticipantId)),
        }
    }
}
