//! Polynomials as text, for the comments in generated source.

use crate::algebra::{Atom, Monomial, Poly, Source, Variable};
use crate::model::Model;
use crate::model::expr::Function;

/// Longer comments are cut.
const WIDTH: usize = 72;

pub fn variable(model: &Model, variable: &Variable) -> String {
    let site = model.lattice.show(variable.site);
    match variable.source {
        Source::Spin(_) if model.spin.components() == 1 => format!("s{site}"),
        Source::Spin(component) if component < 3 => format!("s{site}.{}", ["x", "y", "z"][component]),
        Source::Spin(component) => format!("s{site}.{component}"),
        Source::Quenched(plane) => match model.disorder_in(plane) {
            Some(field) => format!("{}{site}", field.name),
            None => format!("coord{}{site}", plane - model.coordinate_plane(0)),
        },
        Source::Stagger => format!("stagger{site}"),
    }
}

fn factors(model: &Model, monomial: &Monomial) -> Vec<String> {
    let factor = |(atom, &power): (&Atom, &u32)| {
        let base = match atom {
            Atom::Parameter(index) => model.parameters[*index].name.to_string(),
            Atom::Variable(inner) => variable(model, inner),
            Atom::Call(function, argument) => {
                let name = match function {
                    Function::IsZero => "delta".to_owned(),
                    Function::Reciprocal => "1/".to_owned(),
                    Function::Identity => String::new(),
                    named => format!("{named:?}").to_lowercase(),
                };
                format!("{name}({})", poly(model, argument))
            }
        };
        if power == 1 { base } else { format!("{base}^{power}") }
    };
    monomial.0.iter().map(factor).collect()
}

pub fn poly(model: &Model, poly: &Poly) -> String {
    let mut text = String::new();
    for (monomial, factor) in poly.terms() {
        if text.len() > WIDTH {
            return text + " ...";
        }
        text += match (text.is_empty(), factor < 0.0) {
            (true, true) => "-",
            (true, false) => "",
            (false, true) => " - ",
            (false, false) => " + ",
        };
        let size = factor.abs() as f32;
        let number = (size != 1.0 || monomial.0.is_empty()).then(|| size.to_string());
        text += &number.into_iter().chain(factors(model, monomial)).collect::<Vec<_>>().join(" ");
    }
    text
}
