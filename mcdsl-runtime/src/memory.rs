//! Refuses what cannot fit in memory, before anything is allocated.

use sysinfo::{CpuRefreshKind, MemoryRefreshKind, System};

use crate::error::{Error, Result};
use crate::geometry::Geometry;

/// Fails if a run on this lattice needs more bytes than the machine, or its control group, has in all.
pub(crate) fn check(bytes: f64, geometry: &Geometry) -> Result<()> {
    let total = total();
    if bytes <= total {
        return Ok(());
    }
    let (shape, need, total) = (geometry.shape(), readable(bytes), readable(total));
    Err(Error::invalid("size", format!("{shape} cells need {need} of memory, but this machine has {total}")))
}

/// Like [`check`], for frequent calls. Asking the system is slow, so small amounts pass unasked.
pub(crate) fn check_if_large(bytes: f64, geometry: &Geometry) -> Result<()> {
    if bytes < 1e8 { Ok(()) } else { check(bytes, geometry) }
}

/// Bytes of memory, or the most that can be allocated if the operating system does not tell.
pub(crate) fn total() -> f64 {
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let total = match system.total_memory() {
        0 => u64::MAX,
        total => system.cgroup_limits().map_or(total, |limits| limits.total_memory.min(total)),
    };
    total.min(isize::MAX as u64) as f64
}

/// The processors of the machine, whichever of them this process may use.
pub(crate) fn processors() -> usize {
    let mut system = System::new();
    system.refresh_cpu_list(CpuRefreshKind::nothing());
    system.cpus().len()
}

/// `537 MB` or `1.5 GB`
pub(crate) fn readable(bytes: f64) -> String {
    let mut amount = bytes;
    for unit in ["B", "kB", "MB", "GB", "TB", "PB", "EB"] {
        if amount < 999.5 {
            let decimals = usize::from(amount < 9.95 && unit != "B");
            return format!("{amount:.decimals$} {unit}");
        }
        amount /= 1e3;
    }
    format!("{bytes:.1e} B")
}

#[cfg(test)]
mod tests {
    #[test]
    fn sizes_have_two_or_three_digits() {
        let texts = [8.0, 999_600.0, 536_870_912.0, 1.54e9, 3e25].map(super::readable);
        assert_eq!(texts, ["8 B", "1.0 MB", "537 MB", "1.5 GB", "3.0e25 B"]);
    }
}
