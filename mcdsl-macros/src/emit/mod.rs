//! Plans to tokens: the user's struct, and beside it a hidden description of the model with its kernels.

pub mod cuda;
mod description;
mod formulas;
mod rust;

use crate::errors::distinct;
use crate::model::{Model, can_be_field};
use crate::plan::{Plans, Program};
use crate::syntax::Header;
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::punctuated::Punctuated;

pub fn model(header: &Header, model: &Model, plans: &Plans) -> TokenStream {
    let parameters = model.parameters.iter().map(|parameter| {
        let docs = &parameter.docs;
        (&parameter.name, quote!(#(# #docs)*), formulas::number(parameter.default))
    });
    let description = description::description(header, model, plans);
    let kernels = plans.plans.iter().enumerate().map(|(index, plan)| rust::module(index, plan));
    let compiled = quote! {
        #[allow(unused, clippy::all, clippy::pedantic, clippy::nursery)]
        mod __compiled {
            use ::mcdsl::__private::*;
            #description
            #(#kernels)*
        }
    };
    definition(header, parameters.collect(), compiled, quote!(&__compiled::DESCRIPTION))
}

/// The errors, with enough of the model that its uses raise no more of them.
pub fn stub(header: &Header, errors: syn::Error) -> TokenStream {
    let names = header.likely_parameters();
    let parameters = names.iter().filter(|name| can_be_field(name)).map(|name| (name, quote!(), quote!(0.0))).collect();
    let errors = distinct(errors).map(syn::Error::into_compile_error);
    let definition = definition(header, parameters, quote!(), quote!(::core::unreachable!()));
    quote!(#(#errors)* #definition)
}

/// `parameters` are names with their docs and defaults.
fn definition(
    header: &Header,
    parameters: Vec<(&Ident, TokenStream, TokenStream)>,
    compiled: TokenStream,
    description: TokenStream,
) -> TokenStream {
    let Header { attributes, visibility, name, .. } = header;
    let conditions = attributes.iter().filter(|attribute| attribute.path().is_ident("cfg"));
    let attributes = attributes.iter().map(without_given_traits);
    let names: Vec<Ident> = parameters.iter().map(|(name, ..)| field(name)).collect();
    let defaults = parameters.iter().map(|(.., default)| default);
    let docs = parameters.iter().map(|(name, docs, default)| {
        let text = format!(" The parameter `{name}`, which is {} by default.", default.to_string().replace(' ', ""));
        if docs.is_empty() { quote!(#[doc = #text]) } else { docs.clone() }
    });
    quote! {
        #(#attributes)*
        #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug, ::core::cmp::PartialEq)]
        #[allow(non_snake_case)]
        #visibility struct #name {
            #(#docs pub #names: f64,)*
        }

        #(#conditions)*
        #[allow(deprecated, clippy::approx_constant, clippy::excessive_precision, clippy::unreadable_literal)]
        const _: () = {
            #[automatically_derived]
            impl ::core::default::Default for #name {
                fn default() -> Self {
                    Self { #(#names: #defaults,)* }
                }
            }

            #[allow(dead_code)]
            impl #name {
                /// The CUDA source of this model's kernels.
                #[must_use]
                pub fn cuda_source() -> ::std::string::String {
                    ::mcdsl::__private::cuda_source(<Self as ::mcdsl::Model>::description())
                }
            }

            #compiled

            #[automatically_derived]
            impl ::mcdsl::Model for #name {
                fn description() -> &'static ::mcdsl::__private::Description {
                    #description
                }

                fn to_values(&self) -> ::std::vec::Vec<f64> {
                    ::std::vec![#(self.#names),*]
                }
            }
        };
    }
}

/// The name, raw if it is a keyword in any edition.
fn field(name: &Ident) -> Ident {
    let is_keyword = name == "gen" || syn::parse2::<Ident>(quote!(#name)).is_err();
    if is_keyword { Ident::new_raw(&name.to_string(), name.span()) } else { name.clone() }
}

/// The attribute, less any derive of a trait that every model has already.
fn without_given_traits(attribute: &syn::Attribute) -> TokenStream {
    const GIVEN: [&str; 5] = ["Clone", "Copy", "Debug", "Default", "PartialEq"];
    match attribute.parse_args_with(Punctuated::<syn::Path, syn::Token![,]>::parse_terminated) {
        Ok(traits) if attribute.path().is_ident("derive") => {
            let is_given = |path: &syn::Path| {
                path.segments.last().is_some_and(|last| GIVEN.iter().any(|given| last.ident == given))
            };
            let others = traits.iter().filter(|path| !is_given(path));
            quote!(#[derive(#(#others),*)])
        }
        _ => quote!(#attribute),
    }
}

/// `HeatBath` for the program `heat_bath`.
fn type_name(program: &Program) -> String {
    program.name().split('_').map(|word| word[..1].to_uppercase() + &word[1..]).collect()
}
