//! A sweep on the virtual GPU, with a count for every PTX instruction.
//!
//! The virtual GPU counts by source line, and one line may be inlined in several loops. So the PTX in the cache is
//! rewritten to give each instruction a line of its own.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use mcdsl::{Builder, Emit};
use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::{KERNEL, Result};

/// In the working folder.
pub const CACHE: &str = "cache";
pub const STATISTICS: &str = "statistics";
const SECTOR: f64 = 32.0;

/// A source line, followed by those of the calls through which it was inlined.
pub type Place = Vec<u32>;

pub struct Profile {
    /// How often a warp ran an instruction of each place, on average.
    pub weights: HashMap<Place, f64>,
    pub bytes: f64,
    pub updates: f64,
}

impl Profile {
    pub fn of_sweep(builder: &Builder, folder: &Path) -> Result<Self> {
        let places = relabel_cache(builder, &folder.join(CACHE))?;
        let mut simulation = builder.build()?;
        fs::write(folder.join(STATISTICS), "")?;
        simulation.sweep(1)?;

        let (mut counts, mut sectors) = (vec![0.0; places.len()], 0.0);
        let number = |value: &Value, key: &str| value[key].as_f64().ok_or(format!("the statistics lack `{key}`"));
        for line in fs::read_to_string(folder.join(STATISTICS))?.lines() {
            let event: Value = serde_json::from_str(line)?;
            if event["kernel"] != KERNEL {
                continue;
            }
            sectors += number(&event, "distinct_sectors_read")? + number(&event, "distinct_sectors_written")?;
            let mut unexplained = number(&event, "warp_instructions")?;
            for line in event["lines"].as_array().into_iter().flatten() {
                let (index, count) = (number(line, "line")? as usize - 1, number(line, "warp_instructions")?);
                *counts.get_mut(index).ok_or("the run did not take its PTX from the cache")? += count;
                unexplained -= count;
            }
            if unexplained != 0.0 {
                return Err("some instructions ran without a line".into());
            }
        }
        if sectors == 0.0 {
            return Err("there are no statistics; run this through tests/virtual-gpu/run".into());
        }
        let mut sums = HashMap::<Place, (f64, f64)>::new();
        for (place, count) in places.into_iter().zip(counts) {
            let sum = sums.entry(place).or_default();
            *sum = (sum.0 + count, sum.1 + 1.0);
        }
        let weights = sums.into_iter().map(|(place, (sum, instructions))| (place, sum / instructions)).collect();
        Ok(Self { weights, bytes: SECTOR * sectors, updates: simulation.updates() as f64 })
    }
}

/// Leaves one entry in the cache: a digest, an empty log, the new PTX and no cubin. Gives the place of each new line.
fn relabel_cache(builder: &Builder, cache: &Path) -> Result<Vec<Place>> {
    if cache.exists() {
        fs::remove_dir_all(cache)?;
    }
    let (ptx, places) = relabel(&String::from_utf8(builder.kernel(Emit::Ptx, Some("sm_75"))?.code)?)?;
    let (entry, content) = (cache.read_dir()?.next().ok_or("nothing was cached")??, format!("\0{ptx}\0"));
    fs::write(entry.path(), [&Sha256::digest(&content)[..], content.as_bytes()].concat())?;
    Ok(places)
}

fn relabel(ptx: &str) -> Result<(String, Vec<Place>)> {
    let (mut text, mut places, mut is_kernel) = (String::new(), Vec::new(), false);
    // By file, line and column. A caller's `.loc` comes before that of its callee.
    let (mut known, mut place) = (HashMap::<Vec<&str>, Place>::new(), Place::new());
    for line in ptx.lines() {
        if line.contains(".entry ") {
            (is_kernel, place) = (line.contains(&format!(" {KERNEL}(")), Place::new());
        }
        let words: Vec<&str> = line.split([' ', '\t', ',']).filter(|word| !word.is_empty()).collect();
        if let [".loc", _, number, _, rest @ ..] = &words[..] {
            place = vec![number.parse()?];
            if let [.., "inlined_at", file, line, column] = rest {
                place.extend(known.get(&[*file, line, column][..]).ok_or("a `.loc` names an unknown caller")?);
            }
            known.insert(words[1..4].to_vec(), place.clone());
            continue;
        }
        if is_kernel && line.trim_start().starts_with(|first: char| first.is_ascii_lowercase() || first == '@') {
            places.push(place.clone());
            text += &format!(".loc 1 {} 0\n", places.len());
        }
        text.extend([line, "\n"]);
    }
    Ok((text, places))
}
