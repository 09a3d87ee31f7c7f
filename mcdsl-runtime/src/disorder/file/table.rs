//! What a file says, before it meets the lattice.

use super::text::{fields, number, shown, whole};
use super::{Fault, fault};

/// `N` or `N COUNT`
#[derive(Clone, Copy)]
pub(super) struct Header {
    pub line: usize,
    pub first: usize,
    pub count: Option<usize>,
}

pub(super) struct Row {
    pub line: usize,
    /// As the file numbers them.
    pub sites: Vec<usize>,
    pub value: f64,
}

#[derive(Default)]
pub(super) struct Table {
    pub header: Option<Header>,
    pub rows: Vec<Row>,
    /// Why a line that was skipped as a title is no row, if it looks much like one.
    pub doubt: Option<Fault>,
}

impl Table {
    /// Each row has `arity` sites.
    pub fn parse(text: &str, arity: usize) -> Result<Self, Fault> {
        let mut table = Self::default();
        for (line, fields) in (1..).zip(text.lines().map(fields)).filter(|(_, fields)| !fields.is_empty()) {
            let why = match row(line, &fields, arity) {
                Ok(row) => {
                    table.rows.push(row);
                    continue;
                }
                Err(why) if table.rows.is_empty() => why,
                Err(why) => return Err(fault(line, why)),
            };
            if fields.iter().all(|field| number(field).is_some()) {
                let header = header(line, &fields).filter(|_| table.header.is_none());
                table.header = Some(header.ok_or_else(|| fault(line, why))?);
            } else if resembles_a_row(&fields, arity) {
                table.doubt = Some(fault(line, format!("{why}; if this line is a title, begin it with `#`")));
            }
        }
        Ok(table)
    }

    /// The first row that names this site.
    pub fn naming(&self, site: usize) -> Option<&Row> {
        self.rows.iter().find(|row| row.sites.contains(&site))
    }
}

/// Whether these could be a row with one field spoilt, with two run together, or with text after it.
fn resembles_a_row(fields: &[&str], arity: usize) -> bool {
    let numeric = |field: &&&str| field.trim_start_matches(['-', '+', '.']).starts_with(|c: char| c.is_ascii_digit());
    let (all, leading) = (fields.iter().filter(numeric).count(), fields.iter().take_while(numeric).count());
    (all >= arity && 2 * all >= fields.len()) || leading > arity
}

fn header(line: usize, fields: &[&str]) -> Option<Header> {
    match fields {
        [first] => Some(Header { line, first: whole(first)?, count: None }),
        [first, count] => Some(Header { line, first: whole(first)?, count: Some(whole(count)?) }),
        _ => None,
    }
}

fn row(line: usize, fields: &[&str], arity: usize) -> Result<Row, String> {
    if fields.len() != arity + 1 {
        let form = match arity {
            1 => "`i value`".to_owned(),
            2 => "`i j value`".to_owned(),
            _ => format!("{arity} sites and a value"),
        };
        return Err(format!("expected {form}, but found {}", shown(&fields.join(" "))));
    }
    let site = |field: &&str| whole(field).ok_or_else(|| format!("{} is not a site number", shown(field)));
    let sites = fields[..arity].iter().map(site).collect::<Result<_, _>>()?;
    let value = number(fields[arity]).ok_or_else(|| format!("{} is not a number", shown(fields[arity])))?;
    Ok(Row { line, sites, value })
}
