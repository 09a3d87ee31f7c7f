//! Puts the rows of a file on the entries of a lattice.

use super::table::{Header, Row, Table};
use super::{Fault, fault, spaced};
use crate::disorder::Field;
use crate::geometry::Geometry;

/// A file that names only the first few sites is meant so. One that names more may be for a smaller lattice.
const FEW_SITES: usize = 3;

pub(super) struct Placement<'a> {
    pub field: &'a Field,
    pub geometry: &'a Geometry,
    pub table: &'a Table,
    pub index_base: Option<usize>,
}

/// For each value of the field, the row that gives it.
type Placed<'a> = Vec<Option<&'a Row>>;

impl<'a> Placement<'a> {
    /// The values of the field, with the filler on dropped entries.
    pub fn values(&self) -> Result<Vec<f64>, Fault> {
        let Self { field, geometry, table, .. } = *self;
        let entries: usize = field.entries.iter().map(|sites| geometry.translates(sites)).sum();
        let counted = table.header.is_some_and(|header| header.count == Some(table.rows.len()));
        if let Some(doubt) = table.doubt.as_ref().filter(|_| table.rows.len() < entries && !counted) {
            return Err(doubt.clone());
        }
        table.header.map_or(Ok(()), |header| self.check_header(header))?;
        if table.rows.is_empty() && !counted && entries > 0 {
            return Err(fault(None, format!("there are no values of `{}` in it", field.name)));
        }
        let (base, placed) = self.place_with_any_base()?;
        let end = table.rows.last().map(|row| row.line);
        let value = |(index, row): (usize, Option<&Row>)| {
            let Some(sites) = field.sites(geometry, index) else { return Ok(field.filler()) };
            if row.is_none() && field.fault(0.0).is_some() {
                let (entry, name) = (self.name(&spaced(&sites, base)), field.name);
                return Err(fault(end, format!("the file ends without {entry}, and `{name}` cannot be zero")));
            }
            Ok(row.map_or(0.0, |row| row.value))
        };
        let values = placed.into_iter().enumerate().map(value).collect::<Result<_, _>>()?;
        if table.rows.len() < entries && table.header.is_none_or(|header| header.first != geometry.sites()) {
            self.check_reach(base).map_err(|why| fault(end, why))?;
        }
        Ok(values)
    }

    fn check_header(&self, Header { line, first, count }: Header) -> Result<(), Fault> {
        let (shape, sites, rows) = (self.geometry.shape(), self.geometry.sites(), self.table.rows.len());
        let why = match count {
            None if first != sites && first != rows => {
                format!("the header says {first}, but {shape} cells have {sites} sites, and {rows} lines follow")
            }
            Some(_) if first != sites => format!("the header says {first} sites, but {shape} cells have {sites}"),
            Some(count) if count != rows => format!("the header says {count} lines, but {rows} follow"),
            _ => return Ok(()),
        };
        Err(fault(line, why))
    }

    /// Refuses a file that fills the lattice up to some site and stops there.
    fn check_reach(&self, base: usize) -> Result<(), String> {
        let sites = self.geometry.sites();
        let mut named = vec![false; sites];
        self.table.rows.iter().flat_map(|row| &row.sites).for_each(|site| named[site - base] = true);
        let reach = named.iter().take_while(|&&named| named).count();
        // The base is given for the very files that lack the last site.
        let enough = sites - usize::from(self.index_base.is_some());
        if reach <= FEW_SITES || reach >= enough || named[reach..].contains(&true) {
            return Ok(());
        }
        Err(format!(
            "the file ends after the first {reach} of {sites} sites, so it is cut short or for another lattice; if \
             the rest is zero, begin it with the line `{sites}`"
        ))
    }

    fn place_with_any_base(&self) -> Result<(usize, Placed<'a>), Fault> {
        let (table, sites) = (self.table, self.geometry.sites());
        let place = |base| self.place(base).map(|placed| (base, placed));
        match (self.index_base, table.naming(0), table.naming(sites)) {
            (Some(base), ..) => place(base),
            (None, Some(first), Some(last)) => {
                let (shape, lines) = (self.geometry.shape(), [first.line, last.line]);
                let both = format!("line {} has site 0 and line {} has site {sites}", lines[0], lines[1]);
                Err(fault(lines[0].max(lines[1]), format!("{both}, but {shape} cells have only {sites} sites")))
            }
            (None, Some(_), None) => place(0),
            (None, None, Some(_)) => place(1),
            (None, None, None) => match (place(0), place(1)) {
                (Ok(_), Ok(_)) if !table.rows.is_empty() => Err(fault(
                    table.rows[0].line,
                    format!(
                        "the index base is ambiguous, since no line has site 0 or site {sites}; give \
                         `--index-base` 0 or 1"
                    ),
                )),
                (Ok(only), _) | (_, Ok(only)) => Ok(only),
                // The base that gets further is the likelier one.
                (Err(zero), Err(one)) => Err(if zero.line > one.line { zero } else { one }),
            },
        }
    }

    fn place(&self, base: usize) -> Result<Placed<'a>, Fault> {
        let mut placed = vec![None; self.field.count(self.geometry)];
        for row in &self.table.rows {
            let index = self.index(row, base, &placed).map_err(|why| fault(row.line, why))?;
            placed[index] = Some(row);
        }
        Ok(placed)
    }

    /// The value that a row gives. Of several free entries on its sites, it takes one in its own order if it can.
    fn index(&self, row: &Row, base: usize, placed: &Placed) -> Result<usize, String> {
        let Self { field, geometry, .. } = *self;
        let range = base..base + geometry.sites();
        if let Some(site) = row.sites.iter().find(|site| !range.contains(site)) {
            let (shape, last) = (geometry.shape(), range.end - 1);
            return Err(format!("there is no site {site}; {shape} cells have sites {base} to {last}"));
        }
        let sites: Vec<usize> = row.sites.iter().map(|site| site - base).collect();
        let candidates = self.entries_on(&sites);
        let free = candidates.iter().filter(|&&index| placed[index].is_none());
        let best = free.min_by_key(|&&index| (field.sites(geometry, index).as_ref() != Some(&sites), index));
        match (best, candidates.iter().filter_map(|&index| placed[index]).map(|row| row.line).max()) {
            (Some(&index), _) => field.fault(row.value).map_or(Ok(index), Err),
            (None, Some(line)) => Err(format!("{} is a duplicate of line {line}", self.name(&spaced(&row.sites, 0)))),
            (None, None) => {
                let (sites, name, shape) = (spaced(&row.sites, 0), field.name, geometry.shape());
                let boundaries: Vec<String> = geometry.boundaries.iter().map(ToString::to_string).collect();
                let (kind, boundaries) = (self.kind(), boundaries.join(","));
                Err(format!(
                    "`{sites}` is not a {kind} of `{name}` on {shape} cells ({boundaries}) with sites counted \
                     from {base}"
                ))
            }
        }
    }

    /// The indices of the entries that exist and have just these sites, in any order.
    fn entries_on(&self, sites: &[usize]) -> Vec<usize> {
        let Self { field, geometry, .. } = *self;
        let (cell, basis) = (geometry.cell(sites[0] / geometry.basis()), sites[0] % geometry.basis());
        let mut indices = Vec::new();
        for (entry, members) in field.entries.iter().enumerate() {
            for member in members.iter().filter(|member| member.basis == basis) {
                let back: Vec<i32> = member.cell.iter().map(|step| -step).collect();
                indices.push(entry + field.entries.len() * geometry.cell_number(&geometry.moved(&cell, &back)));
            }
        }
        indices.retain(|&index| field.sites(geometry, index).is_some_and(|own| own.iter().all(|s| sites.contains(s))));
        indices
    }

    fn kind(&self) -> &'static str {
        match self.field.entries[0].len() {
            1 => "site",
            2 => "bond",
            _ => "group",
        }
    }

    fn name(&self, sites: &str) -> String {
        format!("the {} `{sites}`", self.kind())
    }
}
