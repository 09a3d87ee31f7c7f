//! Plans to tokens: the user's struct, and beside it a hidden description of the model with its kernels.

pub mod cuda;
mod description;
mod formulas;
mod rust;

use crate::model::Model;
use crate::plan::{Plans, Program};
use crate::syntax::{Header, Kind};
use proc_macro2::{Ident, TokenStream};
use quote::quote;

pub fn model(header: &Header, model: &Model, plans: &Plans) -> TokenStream {
    let parameters = model.parameters.iter().map(|parameter| {
        let docs = &parameter.docs;
        (&parameter.name, quote!(#(# #docs)*), formulas::number(parameter.default))
    });
    let description = description::description(header, model, plans);
    let kernels = plans.plans.iter().enumerate().map(|(index, plan)| rust::module(index, plan));
    let compiled = quote! {
        #[allow(unused, clippy::all, clippy::pedantic, clippy::nursery)]
        mod compiled {
            use ::mcdsl::__private::*;
            #description
            #(#kernels)*
        }
    };
    definition(header, parameters.collect(), compiled, quote!(&compiled::DESCRIPTION))
}

/// The errors, with enough of the model that its uses raise no more of them.
pub fn stub(header: &Header, error: &syn::Error) -> TokenStream {
    let keys = crate::syntax::parse_keys(&header.body).unwrap_or_default();
    let declared = keys.iter().filter(|key| key.name == "params").flat_map(|key| match &key.value.kind {
        Kind::Record(_, fields) => &fields[..],
        _ => &[],
    });
    let usable = declared.filter(|field| syn::parse_str::<Ident>(&field.name.to_string()).is_ok());
    let parameters = usable.map(|field| (&field.name, quote!(), quote!(0.0))).collect();
    let (errors, definition) =
        (error.to_compile_error(), definition(header, parameters, quote!(), quote!(::core::unreachable!())));
    quote!(#errors #definition)
}

/// `parameters` are names with their docs and defaults.
fn definition(
    header: &Header,
    parameters: Vec<(&Ident, TokenStream, TokenStream)>,
    compiled: TokenStream,
    description: TokenStream,
) -> TokenStream {
    let Header { attributes, visibility, name, .. } = header;
    let names: Vec<&Ident> = parameters.iter().map(|(name, ..)| *name).collect();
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

        const _: () = {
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

/// `HeatBath` for the program `heat_bath`.
fn type_name(program: &Program) -> String {
    program.name().split('_').map(|word| word[..1].to_uppercase() + &word[1..]).collect()
}
