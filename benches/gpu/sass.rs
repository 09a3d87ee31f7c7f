//! The machine code of a kernel, weighted by how often each of its basic blocks runs.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::process::Command;

use crate::profile::Place;
use crate::{KERNEL, Result};

const DISASSEMBLER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/target/cuda/nvidia/cu13/bin/nvdisasm");

#[derive(Default)]
struct Block {
    instructions: usize,
    /// The weights of their places. A predicated instruction runs more often than its place says, and has no vote.
    votes: Vec<f64>,
}

/// The instructions that all warps together run.
pub fn warp_instructions(cubin: &Path, weights: &HashMap<Place, f64>) -> Result<f64> {
    let output = Command::new(DISASSEMBLER).args(["--print-code", "--print-line-info-inline"]).arg(cubin).output();
    let output = output.map_err(|error| format!("{DISASSEMBLER}: {error}; run `scripts/fetch-cuda --tools`"))?;
    let blocks = blocks(&String::from_utf8(output.stdout)?, weights)?;
    let (votes, instructions) =
        blocks.iter().fold((0, 0), |sums, block| (sums.0 + block.votes.len(), sums.1 + block.instructions));
    if 2 * votes <= instructions {
        let complaint = String::from_utf8_lossy(&output.stderr);
        return Err(format!("only {votes} of {instructions} instructions have a known place. {complaint}").into());
    }
    // The assembler moves instructions between blocks, so each takes the median, or else the weight of the one before.
    let (mut total, mut weight) = (0.0, 0.0);
    for Block { instructions, mut votes } in blocks {
        votes.sort_by(f64::total_cmp);
        weight = votes.get(votes.len() / 2).copied().unwrap_or(weight);
        total += weight * instructions as f64;
    }
    Ok(total)
}

/// Without the subroutines that follow the kernel, which divide and take roots of denormal and infinite numbers.
fn blocks(listing: &str, weights: &HashMap<Place, f64>) -> Result<Vec<Block>> {
    let start = format!(".text.{KERNEL}:");
    let lines = listing.lines().map(str::trim).skip_while(|&line| line != start);
    let lines: Vec<&str> = lines.take_while(|line| !line.starts_with("//--") && !line.starts_with('$')).collect();
    let targets: HashSet<&str> = lines.iter().filter_map(|line| line.split_once("`(")?.1.split(')').next()).collect();
    let (mut blocks, mut block, mut place, mut is_open) = (Vec::new(), Block::default(), Place::new(), false);
    for line in lines {
        if line.starts_with("//## File") {
            if !is_open {
                place.clear();
            }
            let (_, rest) = line.split_once("\", line ").ok_or("a place has no line")?;
            place.push(rest.split(' ').next().unwrap_or(rest).parse()?);
            is_open = rest.contains("inlined at");
        } else if line.strip_suffix(':').is_some_and(|label| targets.contains(label)) {
            blocks.push(std::mem::take(&mut block));
        } else if let Some((_, instruction)) = line.strip_prefix("/*").and_then(|rest| rest.split_once("*/")) {
            let instruction = instruction.trim();
            let leaves = ["BRA", "BRX", "EXIT", "CALL"].iter().any(|opcode| instruction.contains(opcode));
            block.instructions += usize::from(!instruction.starts_with("NOP"));
            block.votes.extend(weights.get(&place).filter(|_| leaves || !instruction.starts_with(['@', 'N'])));
            if leaves {
                blocks.push(std::mem::take(&mut block));
            }
        }
    }
    Ok(blocks)
}
