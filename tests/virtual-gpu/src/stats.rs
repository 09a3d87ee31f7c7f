//! Counts what a launch does, and writes the lines of `VIRTUAL_GPU_STATS`.

use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::io::Write;
use std::path::Path;

use crate::error::{Code, Result};
use crate::execute::Launch;
use crate::kernel::{Access, Kernel, Transfer};
use crate::ptx::Location;
use crate::registers::{Lanes, Mask, each};

/// The bytes in the smallest unit that global memory moves.
const SECTOR: u64 = 32;

/// The counts of one launch.
pub struct Counters {
    /// How often each basic block ran.
    blocks: Vec<Executions>,
    read: Traffic,
    written: Traffic,
}

#[derive(Clone, Copy, Default)]
struct Executions {
    warps: u64,
    threads: u64,
}

impl Executions {
    fn add(&mut self, other: Self) {
        self.warps += other.warps;
        self.threads += other.threads;
    }

    fn fields(self) -> String {
        format!(r#""warp_instructions":{},"thread_instructions":{}"#, self.warps, self.threads)
    }
}

#[derive(Default)]
struct Traffic {
    bytes: u64,
    /// The sum over warp instructions of the sectors that each touches.
    sectors: u64,
    distinct: HashSet<u64>,
}

impl Traffic {
    fn add(&mut self, bytes: u64, sectors: &[u64]) {
        self.bytes += bytes;
        self.sectors += sectors.len() as u64;
        self.distinct.extend(sectors);
    }

    fn fields(&self, direction: &str) -> String {
        let (bytes, sectors, distinct) = (self.bytes, self.sectors, self.distinct.len());
        format!(
            r#""bytes_{direction}":{bytes},"sectors_{direction}":{sectors},"distinct_sectors_{direction}":{distinct}"#
        )
    }
}

impl Counters {
    /// Zero counts for a kernel.
    pub fn new(kernel: &Kernel) -> Self {
        let blocks = vec![Executions::default(); kernel.blocks.len()];
        Self { blocks, read: Traffic::default(), written: Traffic::default() }
    }

    /// Counts one pass of some lanes through a basic block.
    pub fn count_block(&mut self, block: usize, mask: Mask) {
        self.blocks[block].add(Executions { warps: 1, threads: mask.count_ones().into() });
    }

    /// Counts an access to global memory. An atomic one both reads and writes.
    pub fn count_access(&mut self, access: &Access, addresses: &Lanes<u64>, mask: Mask) {
        let mut sectors: Vec<_> = each(mask).map(|lane| addresses[lane] / SECTOR).collect();
        sectors.sort_unstable();
        sectors.dedup();
        let bytes = access.size() as u64 * u64::from(mask.count_ones());
        if !matches!(access.transfer, Transfer::Store(_)) {
            self.read.add(bytes, &sectors);
        }
        if !matches!(access.transfer, Transfer::Load(_)) {
            self.written.add(bytes, &sectors);
        }
    }

    /// The line for a finished launch.
    pub fn to_json(&self, launch: &Launch) -> String {
        let Launch { kernel, grid, block, dynamic_shared, .. } = launch;
        let (mut total, mut lines) = (Executions::default(), BTreeMap::<Location, Executions>::new());
        for (block, &executions) in kernel.blocks.iter().zip(&self.blocks).filter(|(_, count)| count.warps > 0) {
            let body = block.body.iter().map(|instruction| instruction.origin);
            for origin in body.chain(block.end.as_ref().map(|end| end.origin)) {
                total.add(executions);
                if let Some(location) = origin.source {
                    lines.entry(location).or_default().add(executions);
                }
            }
        }
        let line = |(location, executions): (Location, Executions)| {
            format!(r#"{{"file":{},"line":{},{}}}"#, quoted(kernel.file(location)), location.line, executions.fields())
        };
        let fields = [
            format!(r#""event":"launch","kernel":{}"#, quoted(&kernel.name)),
            format!(r#""grid":{grid:?},"block":{block:?},"dynamic_shared":{dynamic_shared}"#),
            total.fields(),
            self.read.fields("read"),
            self.written.fields("written"),
            format!(r#""lines":[{}]"#, lines.into_iter().map(line).collect::<Vec<_>>().join(",")),
        ];
        format!("{{{}}}", fields.join(","))
    }
}

/// The line for a copy, or for a `memset`.
pub fn copy_json(kind: &str, bytes: usize) -> String {
    format!(r#"{{"event":"copy","kind":"{kind}","bytes":{bytes}}}"#)
}

/// The line for a call that makes the host wait.
pub fn sync_json(call: &str) -> String {
    format!(r#"{{"event":"sync","call":"{call}"}}"#)
}

/// Appends a line in one write, so that threads and processes can share the file.
pub fn append(path: &Path, line: String) -> Result {
    let file = File::options().create(true).append(true).open(path);
    file.and_then(|mut file| file.write_all((line + "\n").as_bytes()))
        .map_err(|error| Code::OperatingSystem.because(format!("cannot write to {}: {error}", path.display())))
}

fn quoted(text: &str) -> String {
    let escape = |character: char| match character {
        '"' | '\\' | ..' ' => format!("\\u{:04x}", u32::from(character)),
        plain => plain.to_string(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}
