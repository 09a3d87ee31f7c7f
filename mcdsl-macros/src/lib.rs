//! The compiler behind `mcdsl::mc_model!`. Use it through the `mcdsl` crate, which documents the language.

mod algebra;
mod emit;
mod errors;
mod ir;
mod limits;
mod model;
mod plan;
mod syntax;
#[cfg(test)]
mod tests;

use proc_macro2::TokenStream;

/// Defines a lattice model and compiles its kernels.
#[proc_macro]
pub fn mc_model(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    expand(input.into()).into()
}

fn expand(input: TokenStream) -> TokenStream {
    let header = match syn::parse2::<syntax::Header>(input) {
        Ok(header) => header,
        Err(error) => return error.to_compile_error(),
    };
    compile(&header).unwrap_or_else(|error| emit::stub(&header, error))
}

fn compile(header: &syntax::Header) -> syn::Result<TokenStream> {
    header.fault.clone().map_or(Ok(()), Err)?;
    let keys = syntax::parse_keys(&header.body)?;
    let model = model::check(header, &keys)?;
    algebra::check_size(&model)?;
    let plans = plan::lower(&model)?;
    Ok(emit::model(header, &model, &plans))
}
