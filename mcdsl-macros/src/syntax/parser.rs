//! A recursive-descent parser. The grammar is much smaller than Rust's, and its depth is bounded.

use super::{Field, Kind, Node, Operator};
use crate::errors::{Errors, Place};
use crate::limits;
use proc_macro2::{Delimiter, Group, Ident, Span, TokenTree};
use syn::ext::IdentExt;

/// Reads the `key: value` pairs in the model's braces.
pub fn parse_keys(body: &Group) -> syn::Result<Vec<Field>> {
    Parser::new(body, 0).fields()
}

struct Parser {
    /// What is still to be read, last token first.
    rest: Vec<TokenTree>,
    end: Span,
    depth: usize,
}

impl Parser {
    fn new(group: &Group, depth: usize) -> Parser {
        let mut rest = super::tokens(group.stream());
        rest.reverse();
        Parser { rest, end: group.span_close(), depth }
    }

    fn inside(&self, group: &Group) -> Parser {
        Parser::new(group, self.depth)
    }

    fn here(&self) -> Place {
        self.rest.last().map_or(self.end, TokenTree::span).into()
    }

    fn sees(&self, symbol: char) -> bool {
        self.rest.last().is_some_and(|token| is(token, symbol))
    }

    fn eat(&mut self, symbol: char) -> bool {
        self.sees(symbol) && self.rest.pop().is_some()
    }

    fn expect(&mut self, symbol: char) -> syn::Result<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    /// Knows what other languages would allow here.
    fn expected(&self, what: &str) -> syn::Error {
        self.here().error(if self.sees('^') {
            "`^` is not a power; write `powi(x, n)`".to_owned()
        } else if self.sees('*') {
            format!("expected {what}; a power is `powi(x, n)`")
        } else if ['=', '!', '<', '>'].into_iter().any(|symbol| self.sees(symbol)) && what != "`:`" {
            format!("expected {what}; the only comparison is `delta(a, b)`")
        } else {
            format!("expected {what}")
        })
    }

    fn group(&mut self, delimiter: Delimiter) -> Option<Group> {
        match self.rest.pop_if(|token| matches!(token, TokenTree::Group(group) if group.delimiter() == delimiter)) {
            Some(TokenTree::Group(group)) => Some(group),
            _ => None,
        }
    }

    fn name(&mut self) -> syn::Result<Ident> {
        match self.rest.pop_if(|token| matches!(token, TokenTree::Ident(_))) {
            Some(TokenTree::Ident(name)) => Ok(name.unraw()),
            _ => Err(self.here().error("expected a name")),
        }
    }

    fn separated<T>(mut self, item: impl Fn(&mut Parser) -> syn::Result<T>) -> syn::Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.rest.is_empty() {
            items.push(item(&mut self)?);
            if !self.rest.is_empty() {
                self.expect(',')?;
            }
        }
        Ok(items)
    }

    /// After an error it goes on with the next field.
    fn fields(mut self) -> syn::Result<Vec<Field>> {
        let (mut fields, mut errors) = (Vec::<Field>::new(), Errors::default());
        for _ in 0..limits::NAMES {
            if self.rest.is_empty() {
                break;
            }
            match errors.note(self.field()) {
                Some(Field { name, .. }) if fields.iter().any(|earlier| earlier.name == name) => {
                    errors.push(Place::from(&name).error(format!("`{name}` is given twice")));
                }
                Some(field) => fields.push(field),
                None => self.skip_field(),
            }
        }
        if !self.rest.is_empty() {
            errors.push(self.here().error(format!("at most {} names may stand in one pair of braces", limits::NAMES)));
        }
        errors.stop().map(|()| fields)
    }

    /// Skips to just after a comma that `name:` follows.
    fn skip_field(&mut self) {
        let next = self.rest.windows(3).rposition(|tokens| is(&tokens[2], ',') && is(&tokens[0], ':'));
        self.rest.truncate(next.map_or(0, |colon| colon + 2));
    }

    fn field(&mut self) -> syn::Result<Field> {
        let mut docs = Vec::new();
        while self.eat('#') {
            let place = self.here();
            let is_doc =
                |group: &Group| syn::parse2(group.stream()).is_ok_and(|meta: syn::Meta| meta.path().is_ident("doc"));
            let doc = self.group(Delimiter::Bracket).filter(is_doc);
            docs.push(doc.ok_or_else(|| place.error("only doc comments may stand here"))?);
        }
        let name = self.name()?;
        self.expect(':')?;
        let value = self.expression()?;
        if !self.rest.is_empty() {
            self.expect(',')?;
        }
        Ok(Field { docs, name, value })
    }

    fn expression(&mut self) -> syn::Result<Node> {
        let products =
            |parser: &mut Parser| parser.chain([('*', Operator::Multiply), ('/', Operator::Divide)], Parser::unary);
        self.chain([('+', Operator::Add), ('-', Operator::Subtract)], products)
    }

    fn chain(
        &mut self,
        operators: [(char, Operator); 2],
        operand: impl Fn(&mut Parser) -> syn::Result<Node>,
    ) -> syn::Result<Node> {
        let mut left = operand(self)?;
        while let Some((_, operator)) = operators.into_iter().find(|&(symbol, _)| self.eat(symbol)) {
            let right = operand(self)?;
            left = node(left.place.to(right.place), Kind::Binary(operator, left.into(), right.into()))?;
        }
        Ok(left)
    }

    /// Every cycle of the grammar passes through here, so this is where its depth is counted.
    fn unary(&mut self) -> syn::Result<Node> {
        let start = self.here();
        if self.depth >= limits::NESTING {
            return Err(too_deep(start));
        }
        self.depth += 1;
        let result = self.prefixed(start);
        self.depth -= 1;
        result
    }

    fn prefixed(&mut self, start: Place) -> syn::Result<Node> {
        if self.eat('-') {
            let inner = self.unary()?;
            node(start.to(inner.place), Kind::Negate(inner.into()))
        } else if self.eat('+') {
            self.unary()
        } else if self.eat('|') {
            self.closure(start)
        } else {
            let primary = self.primary()?;
            self.suffixes(primary)
        }
    }

    fn closure(&mut self, start: Place) -> syn::Result<Node> {
        let mut names = Vec::new();
        while !self.eat('|') {
            names.push(self.name()?);
            if !self.sees('|') {
                self.expect(',')?;
            }
        }
        let body = match self.group(Delimiter::Brace) {
            Some(block) => self.inside(&block).only("`}`")?,
            None => self.expression()?,
        };
        node(start.to(body.place), Kind::Closure(names, body.into()))
    }

    /// One expression that fills the group, up to its `end`.
    fn only(mut self, end: &str) -> syn::Result<Node> {
        let value = self.expression()?;
        if self.rest.is_empty() { Ok(value) } else { Err(self.expected(end)) }
    }

    fn arguments(&self, group: &Group) -> syn::Result<Vec<Node>> {
        self.inside(group).separated(Parser::expression)
    }

    fn primary(&mut self) -> syn::Result<Node> {
        let place = self.here();
        match self.rest.pop_if(|token| !matches!(token, TokenTree::Punct(_))) {
            Some(TokenTree::Literal(literal)) => node(place, Kind::Number(number(literal)?)),
            Some(TokenTree::Ident(name)) if ["let", "if", "match", "for"].iter().any(|keyword| name == keyword) => {
                Err(place.error(format!("a model has no `{name}`; each value is one formula")))
            }
            Some(TokenTree::Ident(name)) => self.named(name.unraw()),
            Some(TokenTree::Group(group)) => self.grouped(&group),
            _ => Err(self.expected("a value")),
        }
    }

    fn named(&mut self, name: Ident) -> syn::Result<Node> {
        let place = Place::from(&name);
        if let Some(group) = self.group(Delimiter::Parenthesis) {
            node(place.to(group.span().into()), Kind::Call(name, self.arguments(&group)?))
        } else if let Some(group) = self.group(Delimiter::Brace) {
            node(place.to(group.span().into()), Kind::Record(Some(name), self.inside(&group).fields()?))
        } else if matches!(&self.rest[..], [.., second, first] if is(first, ':') && is(second, ':')) {
            Err(place.error("a model has no paths; write `PI` or `sqrt(x)` without one"))
        } else {
            node(place, Kind::Name(name))
        }
    }

    fn grouped(&mut self, group: &Group) -> syn::Result<Node> {
        let place = group.span().into();
        match group.delimiter() {
            Delimiter::Brace => node(place, Kind::Record(None, self.inside(group).fields()?)),
            Delimiter::Bracket => node(place, Kind::List(self.arguments(group)?)),
            Delimiter::Parenthesis | Delimiter::None => match <[Node; 1]>::try_from(self.arguments(group)?) {
                Ok([inner]) => Ok(Node { place, ..inner }),
                Err(items) => node(place, Kind::Tuple(items)),
            },
        }
    }

    fn suffixes(&mut self, mut value: Node) -> syn::Result<Node> {
        loop {
            let start = value.place;
            value = if let Some(group) = self.group(Delimiter::Bracket) {
                node(start.to(group.span().into()), Kind::Index(value.into(), self.inside(&group).only("`]`")?.into()))?
            } else if self.eat('.') {
                let name = self.name()?;
                match self.group(Delimiter::Parenthesis) {
                    Some(group) => {
                        let arguments = std::iter::once(value).chain(self.arguments(&group)?).collect();
                        node(start.to(group.span().into()), Kind::Call(name, arguments))?
                    }
                    None => node(start.to((&name).into()), Kind::Member(value.into(), name))?,
                }
            } else {
                return Ok(value);
            };
        }
    }
}

fn is(token: &TokenTree, symbol: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == symbol)
}

fn number(literal: proc_macro2::Literal) -> syn::Result<f64> {
    match syn::Lit::new(literal) {
        syn::Lit::Int(value) if ["", "f32", "f64"].contains(&value.suffix()) => value.base10_parse(),
        syn::Lit::Float(value) if ["", "f32", "f64"].contains(&value.suffix()) => value.base10_parse(),
        other => Err(syn::Error::new(other.span(), "expected a plain number such as `2` or `0.5`")),
    }
}

fn node(place: Place, kind: Kind) -> syn::Result<Node> {
    let below = match &kind {
        Kind::Number(_) | Kind::Name(_) => 0,
        Kind::Negate(inner) | Kind::Member(inner, _) | Kind::Closure(_, inner) => inner.depth,
        Kind::Binary(_, left, right) | Kind::Index(left, right) => left.depth.max(right.depth),
        Kind::Call(_, items) | Kind::Tuple(items) | Kind::List(items) => {
            items.iter().map(|item| item.depth).max().unwrap_or(0)
        }
        Kind::Record(_, fields) => fields.iter().map(|field| field.value.depth).max().unwrap_or(0),
    };
    if below < limits::NESTING { Ok(Node { kind, place, depth: below + 1 }) } else { Err(too_deep(place)) }
}

fn too_deep(place: Place) -> syn::Error {
    place.error(format!("this expression has more than {} levels of brackets and operators", limits::NESTING))
}
