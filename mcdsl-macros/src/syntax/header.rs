//! What stands around the keys: attributes, visibility and the name.

use crate::errors::Place;
use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};

/// `pub struct Name { ... }`, with the braces still unread.
pub struct Header {
    pub attributes: Vec<syn::Attribute>,
    pub visibility: syn::Visibility,
    pub name: Ident,
    pub body: Group,
    /// Set unless the name is followed by the braces and nothing else.
    pub fault: Option<syn::Error>,
}

impl Parse for Header {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let attributes = input.call(syn::Attribute::parse_outer)?;
        let visibility = input.parse()?;
        input.parse::<syn::Token![struct]>()?;
        let name: Ident = input.parse()?;
        let rest = super::tokens(input.parse()?);
        let fault = match &rest[..] {
            [body] if braces(body).is_some() => None,
            [body, next, ..] if braces(body).is_some() => {
                Some(Place::from(next.span()).error("`mc_model!` takes one struct, and nothing after it"))
            }
            _ => Some(
                Place::from(rest.first().map_or(name.span(), TokenTree::span))
                    .error("expected the model's keys in braces: `{ spin: ..., lattice: ..., hamiltonian: ... }`"),
            ),
        };
        let body = rest.iter().find_map(braces).cloned();
        let body = body.unwrap_or_else(|| Group::new(Delimiter::Brace, TokenStream::new()));
        Ok(Header { attributes, visibility, name, body, fault })
    }
}

impl Header {
    /// The model as it was typed, or token by token if another macro has filled parts of it in.
    pub fn text(&self) -> String {
        let printed = self.body.to_string();
        let squeezed = |text: &str| text.split_whitespace().collect::<String>();
        let is_whole = |typed: &String| {
            typed.parse::<TokenStream>().is_ok_and(|tokens| squeezed(&tokens.to_string()) == squeezed(&printed))
        };
        let typed = self.body.span().source_text().filter(is_whole);
        format!("struct {} {}", self.name.unraw(), typed.unwrap_or(printed))
    }

    /// The names that seem to be parameters. This reads past any error, even one in the key.
    pub fn likely_parameters(&self) -> Vec<Ident> {
        let keys = labelled(&self.body);
        let lists = keys.iter().filter(|(key, _)| key.to_string().to_lowercase().starts_with("para"));
        let mut names: Vec<Ident> =
            lists.filter_map(|(_, value)| braces(value)).flat_map(labelled).map(|(name, _)| name).collect();
        names.sort();
        names.dedup();
        names
    }
}

fn braces(token: &TokenTree) -> Option<&Group> {
    match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => Some(group),
        _ => None,
    }
}

/// Each name before a `:` or `=`, with the token after that.
fn labelled(group: &Group) -> Vec<(Ident, TokenTree)> {
    let pair = |window: &[TokenTree]| match window {
        [TokenTree::Ident(name), TokenTree::Punct(mark), value] if matches!(mark.as_char(), ':' | '=') => {
            Some((name.unraw(), value.clone()))
        }
        _ => None,
    };
    super::tokens(group.stream()).windows(3).filter_map(pair).collect()
}
