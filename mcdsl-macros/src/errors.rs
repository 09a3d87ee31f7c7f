//! Collects errors, so that one build reports all of them.

use proc_macro2::{Ident, Span};
use quote::quote;
use std::collections::HashSet;

/// The first and last token of a piece of the user's text.
#[derive(Clone, Copy, Debug)]
pub struct Place(pub Span, pub Span);

impl Place {
    pub fn to(self, end: Place) -> Place {
        Place(self.0, end.1)
    }

    pub fn error(self, message: impl std::fmt::Display) -> syn::Error {
        let (first, last) = (Ident::new("first", self.0), Ident::new("last", self.1));
        syn::Error::new_spanned(quote!(#first #last), message)
    }
}

impl From<Span> for Place {
    fn from(span: Span) -> Place {
        Place(span, span)
    }
}

impl From<&Ident> for Place {
    fn from(name: &Ident) -> Place {
        name.span().into()
    }
}

#[derive(Default)]
pub struct Errors(Option<syn::Error>);

impl Errors {
    pub fn push(&mut self, error: syn::Error) {
        match &mut self.0 {
            Some(all) => all.combine(error),
            None => self.0 = Some(error),
        }
    }

    /// The value, or `None` once the error is noted.
    pub fn note<T>(&mut self, result: syn::Result<T>) -> Option<T> {
        result.map_err(|error| self.push(error)).ok()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// Fails with the errors so far, if there are any.
    pub fn stop(&mut self) -> syn::Result<()> {
        self.0.take().map_or(Ok(()), Err)
    }
}

/// Both values, or the errors of both.
pub fn both<A, B>(a: syn::Result<A>, b: syn::Result<B>) -> syn::Result<(A, B)> {
    match (a, b) {
        (Ok(a), Ok(b)) => Ok((a, b)),
        (Err(mut a), Err(b)) => {
            a.combine(b);
            Err(a)
        }
        (Err(error), _) | (_, Err(error)) => Err(error),
    }
}

/// Every value, or every error.
pub fn all<T>(results: impl IntoIterator<Item = syn::Result<T>>) -> syn::Result<Vec<T>> {
    let mut errors = Errors::default();
    let values = results.into_iter().filter_map(|result| errors.note(result)).collect();
    errors.stop().map(|()| values)
}

/// Each message at its first place only, since one fault, such as a name that was never declared, may show in many.
pub fn distinct(errors: syn::Error) -> impl Iterator<Item = syn::Error> {
    let mut seen = HashSet::new();
    errors.into_iter().filter(move |error| seen.insert(error.to_string()))
}

/// An error for a name that is not among `known`, with the closest of them or else the whole list.
pub fn unknown<S: AsRef<str>>(what: &str, name: &Ident, known: impl IntoIterator<Item = S>) -> syn::Error {
    let text = name.to_string();
    let known: Vec<String> = known.into_iter().map(|known| known.as_ref().to_owned()).collect();
    let distance = |other: &str| strsim::damerau_levenshtein(&text.to_lowercase(), &other.to_lowercase());
    let closest = known
        .iter()
        .min_by_key(|other| distance(other))
        .filter(|other| 3 * distance(other) <= text.chars().count() + 1);
    let hint = match closest {
        Some(other) => format!("; did you mean `{other}`?"),
        None if known.is_empty() => String::new(),
        None => format!("; expected one of `{}`", known.join("`, `")),
    };
    syn::Error::new(name.span(), format!("unknown {what} `{text}`{hint}"))
}
