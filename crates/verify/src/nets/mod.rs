//! Verification of place/transition nets: one alone, or several joined at places of the same name.

mod cone;
mod net_model;
mod pnml;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use petriwire_petri::analysis::{Budget, PtNet, PtPlace, PtTransition};
use petriwire_scenario::{Diagnostic, LoadError, decode_text};
use rustc_hash::FxHashMap;

use self::cone::Cone;
use self::net_model::NetModel;
use crate::formula::{CtlProperty, Formula, SymbolTable};
use crate::model_check::check_property;
use crate::proof::{ComponentLink, Proof};

const MAX_FILE_BYTES: u64 = 256 << 20;

/// One net of a PNML file.
#[derive(Debug, Default)]
pub struct Component {
    name: String,
    path: PathBuf,
    /// Each with its id.
    places: Vec<(String, PtPlace)>,
    transitions: Vec<(String, PtTransition)>,
    properties: Vec<CtlProperty>,
    notes: Vec<String>,
}

impl Component {
    /// Reads all nets in a PNML file of at most 256 MiB. The error names the file, line and cause.
    pub fn read(path: &Path) -> Result<Vec<Self>, LoadError> {
        let error = |cause: String| Diagnostic::general(format!("{}: {cause}", path.display()));
        let mut bytes = Vec::new();
        let read =
            File::open(path).and_then(|it| it.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
        if read.map_err(|cause| error(cause.to_string()))? as u64 > MAX_FILE_BYTES {
            let limit = MAX_FILE_BYTES >> 20;
            return Err(error(format!("a net's size is limited to {limit} MiB")).into());
        }
        let text = decode_text(&bytes).map_err(error)?;
        Self::parse(path, &text)
    }

    /// As [`read`](Self::read), from text. `path` names the nets and appears in errors.
    pub fn parse(path: &Path, text: &str) -> Result<Vec<Self>, LoadError> {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let nets = pnml::read(&path.to_string_lossy(), &name, text).map_err(Diagnostic::general)?;
        Ok(nets.into_iter().map(|net| Self { path: path.to_owned(), ..net }).collect())
    }
}

/// One or more components that are verified as one net.
pub struct Composition {
    components: Vec<Component>,
    net: PtNet,
    /// By transition, its component.
    owners: Vec<usize>,
    /// By place, the components that have it, each with its initial tokens there.
    users: Vec<Vec<(usize, u64)>>,
    names: SymbolTable,
    properties: Vec<Formula>,
}

impl Composition {
    /// Joins the components, and parses their own properties and then `more`. Fails on a mistake in
    /// a formula, and if two components mark a shared place with different numbers of tokens.
    pub fn new(components: Vec<Component>, more: &[CtlProperty]) -> Result<Self, LoadError> {
        let (net, owners, users, properties) = Default::default();
        let names = SymbolTable { kind_of_move: "transition", ..SymbolTable::default() };
        let mut composition =
            Self { components: Vec::new(), net, owners, users, names, properties };
        composition.names.advice = match components.len() {
            1 => "If it lies in another net, name both and add --compose",
            _ => "A name with signs or spaces needs quotes",
        };
        let mut known = FxHashMap::default();
        let mut ids = Vec::new();
        for component in components {
            let places = composition.join(&component, &mut known)?;
            ids.extend(component.places.iter().map(|place| place.0.clone()).zip(places));
            composition.components.push(component);
        }
        let names = composition.net.places.iter().map(|place| place.name.clone());
        composition.names.places = names.zip(0..).collect();
        // Components may use the same ids for different places.
        if composition.components.len() == 1 {
            composition.names.places.extend(ids);
        }
        let own = composition.components.iter().flat_map(|component| &component.properties);
        let formulas = own.chain(more).map(|property| property.parse(&composition.names));
        composition.properties = formulas.collect::<Result<_, _>>()?;
        Ok(composition)
    }

    /// Adds a component. Returns the indices that its places have in the whole net.
    fn join(
        &mut self,
        component: &Component,
        known: &mut FxHashMap<String, usize>,
    ) -> Result<Vec<usize>, Diagnostic> {
        let owner = self.components.len();
        let mut places = Vec::new();
        for (_, place) in &component.places {
            let is_shared = |&at: &usize| self.users[at].iter().all(|one| one.0 != owner);
            let at = known.get(&place.name).copied().filter(is_shared).unwrap_or_else(|| {
                known.insert(place.name.clone(), self.users.len());
                self.net.places.push(PtPlace { tokens: 0, ..place.clone() });
                self.users.push(Vec::new());
                self.users.len() - 1
            });
            let differs =
                |one: &&(usize, u64)| one.1.min(place.tokens) > 0 && one.1 != place.tokens;
            if let Some(&(other, tokens)) = self.users[at].iter().find(differs) {
                return Err(Diagnostic::general(format!(
                    "{}: the interface place `{}` starts with {} here, but with {tokens} in {}",
                    component.path.display(),
                    place.name,
                    place.tokens,
                    self.components[other].path.display()
                )));
            }
            self.net.places[at].tokens = self.net.places[at].tokens.max(place.tokens);
            self.users[at].push((owner, place.tokens));
            places.push(at);
        }
        for (id, transition) in &component.transitions {
            let mut joined = transition.clone();
            let arcs = [&mut joined.inputs, &mut joined.outputs, &mut joined.inhibitors];
            let ends = arcs.into_iter().flatten().map(|arc| &mut arc.0);
            ends.chain(&mut joined.resets).for_each(|place| *place = places[*place]);
            let names =
                [id.clone(), joined.name.clone(), format!("{}.{}", component.name, joined.name)];
            self.names.moves.extend(names.map(|name| (name, self.owners.len() as u32)));
            self.net.transitions.push(joined);
            self.owners.push(owner);
        }
        Ok(places)
    }

    /// The file of each component, in order.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.components.iter().map(|component| &*component.path)
    }

    /// Explores the whole net, and checks each property on the components that can affect it.
    pub fn verify(&self, budget: Budget) -> Proof {
        let mut proof = self.empty_proof();
        let whole = Cone::whole(self);
        let explored = NetModel::new(self, &whole, budget);
        proof.space = Some(explored.space(budget));
        proof.notes.extend(explored.end_place().map(|place| {
            format!(
                "only `{place}` is marked in that deadlock; if that is the end, all is well there"
            )
        }));
        for formula in &self.properties {
            let cone = (self.components.len() > 1).then(|| Cone::of(self, formula));
            let part = cone.as_ref().filter(|cone| cone.transitions.len() < self.owners.len());
            let part = part.map(|cone| NetModel::new(self, cone, budget));
            let mut claim = check_property(part.as_ref().unwrap_or(&explored), formula, budget);
            claim.components = cone.iter().flat_map(|cone| cone.components(self)).collect();
            proof.claims.push(claim);
        }
        proof
    }

    /// Checks only the properties that a changed file holds or can affect.
    pub fn verify_changed(&self, is_changed: &dyn Fn(&Path) -> bool, budget: Budget) -> Proof {
        let mut proof = self.empty_proof();
        let changed: Vec<bool> = self.components.iter().map(|one| is_changed(&one.path)).collect();
        // The components' own properties come first, in the order of the components.
        let components = self.components.iter().zip(&changed);
        let mut own =
            components.flat_map(|(one, &changed)| one.properties.iter().map(move |_| changed));
        for formula in &self.properties {
            let cone = Cone::of(self, formula);
            let is_new =
                own.next().unwrap_or_else(|| formula.property.file().is_some_and(is_changed));
            if is_new || cone.neighbours(self).any(|component| changed[component]) {
                let mut claim =
                    check_property(&NetModel::new(self, &cone, budget), formula, budget);
                claim.components = cone.components(self);
                proof.claims.push(claim);
            } else {
                proof.untouched.push(formula.property.name.clone());
            }
        }
        proof
    }

    fn empty_proof(&self) -> Proof {
        let names: Vec<String> = self.components.iter().map(|one| one.name.clone()).collect();
        let mut notes: Vec<_> = self.components.iter().flat_map(|one| one.notes.clone()).collect();
        for (place, users) in self.net.places.iter().zip(&self.users) {
            if users.iter().filter(|user| user.1 > 0).count() > 1 {
                notes.push(format!(
                    "several components mark `{}`; if it is not meant to be shared, rename it",
                    place.name
                ));
            }
        }
        let name = names.join("+");
        let components = if names.len() > 1 { names } else { Vec::new() };
        Proof { name, components, links: self.links(), notes, ..Proof::default() }
    }

    fn links(&self) -> Vec<ComponentLink> {
        let (mut writers, mut readers) = (vec![Vec::new(); self.users.len()], Vec::new());
        for (transition, &owner) in self.net.transitions.iter().zip(&self.owners) {
            transition.changed_places().for_each(|place| writers[place].push(owner));
            readers.extend(transition.read_places().map(|place| (place, owner)));
        }
        writers.iter_mut().for_each(Vec::dedup);
        readers.sort_unstable();
        readers.dedup();
        let mut links = BTreeMap::<_, Vec<String>>::new();
        for (place, to) in readers {
            for &from in writers[place].iter().filter(|&&from| from != to) {
                links.entry((from, to)).or_default().push(self.net.places[place].name.clone());
            }
        }
        let name = |component: usize| self.components[component].name.clone();
        let link = |((from, to), places)| ComponentLink { from: name(from), to: name(to), places };
        links.into_iter().map(link).collect()
    }
}
