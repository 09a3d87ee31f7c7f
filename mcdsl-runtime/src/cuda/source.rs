//! The CUDA source of a run: the model's kernels, the constants of its shape, and the code that is the same for all.

use super::rules::first_coefficient;
use super::tables::{Constants, Tables};
use crate::description::{Description, Packing, Plan, Program};
use crate::engine::{COUNT_EVERY, FRACTION, Walk};
use crate::random::{MULTIPLIERS, Purpose, STREAM_MIXER};
use crate::resampling::TERMS;
use crate::schedule::Schedule;

const VALUES: &str = include_str!("device_code/values.cuh");
const SHARED: [&str; 4] = [
    include_str!("device_code/team.cuh"),
    include_str!("device_code/io.cuh"),
    include_str!("device_code/update.cuh"),
    include_str!("device_code/measure.cuh"),
];
const THREEFRY: &str = include_str!("device_code/threefry.cuh");
const TRANSFER: &str = include_str!("device_code/transfer.cuh");
const RESAMPLE: &str = include_str!("device_code/resample.cuh");
const WALK: &str = include_str!("device_code/walk.cuh");
const RESIDENT: &str = include_str!("device_code/resident.cuh");
const SPREAD: &str = include_str!("device_code/spread.cuh");
/// The model's own names stay in its namespace, where they cannot clash with those of the shared code.
const IMPORTS: &str =
    "using model::word, model::real, model::value, model::Program, model::to_bits, model::from_bits;\n";

/// The part of a model's CUDA source that does not depend on the run, with a namespace for each way of storing spins.
pub fn cuda_source(description: &Description) -> String {
    let plans = description.plans.iter().map(|plan| {
        let name = if plan.packing.is_packed() { "packed" } else { "unpacked" };
        format!("namespace {name} {{\n\n{}\n}}  // namespace {name}\n", model(plan))
    });
    let (name, plans) = (description.name, plans.collect::<Vec<_>>().join("\n"));
    format!("// The kernels of {name}. The `kernel` command adds the code that launches them for a run.\n\n{plans}")
}

fn model(plan: &Plan) -> String {
    let word =
        if matches!(plan.packing, Packing::Double | Packing::Bits(64)) { "unsigned long long" } else { "unsigned" };
    let real = if plan.packing == Packing::Double { "double" } else { "float" };
    let value = if plan.packing.is_packed() { "word" } else { "real" };
    let types = format!("using word = {word};\nusing real = {real};\nusing value = {value};\n");
    format!("{types}\n{VALUES}\n// The model. Its spins are stored so because {}.\n\n{}", plan.reason, plan.cuda)
}

/// The name of the `__global__` function of a pass, of an observer, and of its reduction.
pub(super) fn entry(kind: &str, index: usize) -> String {
    format!("{kind}_{index}")
}

pub(super) fn of_run(schedule: &Schedule, tables: &Tables, fast_math: bool) -> String {
    let layout = &schedule.layout;
    let shape = [
        ("PACKED", layout.packing.is_packed().into()),
        ("SHARED", layout.copies.shared.into()),
        ("SPIN_PLANES", schedule.plan.spin_planes),
        ("PLANE", layout.plane),
        ("LINES", layout.lines()),
        ("PER_LINE", layout.per_line),
        ("FIRST_GROUP", schedule.share.groups().start),
        ("COEFFICIENTS", first_coefficient(schedule.share.groups().len())),
        ("ROUNDS", schedule.philox.rounds),
        ("MULTIPLIER_0", MULTIPLIERS[0] as usize),
        ("MULTIPLIER_1", MULTIPLIERS[1] as usize),
        ("STREAM_MIXER", STREAM_MIXER as usize),
        ("MOVE", Purpose::Move as usize),
        ("ACCEPT", Purpose::Accept as usize),
        ("TRIAL", Purpose::Trial as usize),
    ];
    let mut blocks = vec![
        format!("#define MCDSL_FAST_MATH {}\n", u8::from(fast_math)),
        format!("namespace model {{\n\n{}\n}}  // namespace model\n\n{IMPORTS}", model(schedule.plan)),
        format!(
            "// The shape of the run, and where its tables begin.\n\n{}\n",
            enumeration(&[&shape, &tables.constants[..]].concat(), "")
        ),
    ];
    let passes = schedule.local_passes().map(|(_, wiring)| schedule.updates[wiring].program);
    let observers = schedule.observers.iter().map(|observer| observer.wiring.program);
    blocks.extend([
        structs("Pass", "Passes", passes, &tables.passes),
        structs("Observer", "Observers", observers, &tables.observers),
    ]);
    blocks.extend(schedule.philox.is_threefry().then(|| THREEFRY.to_owned()));
    let is_staged = schedule.route.as_ref().is_some_and(|route| !route.is_random);
    blocks.extend(is_staged.then(|| "#define MCDSL_STAGED\n".to_owned()));
    blocks.extend(SHARED.map(str::to_owned));
    blocks.extend((layout.copies.count() > 1).then(|| TRANSFER.to_owned()));
    if schedule.resamples {
        let shape = [
            ("REPLICAS", layout.copies.replicas),
            ("SLOTS_PER_REPLICA", layout.copies.slot(layout.copies.member(1))),
            ("LANE_BITS", layout.packing.lane_bits()),
            ("TERMS", TERMS as usize),
        ];
        blocks.extend([enumeration(&shape, "") + "\n", RESAMPLE.to_owned()]);
    }
    if let (Some(proposer), Some(constants)) = (&schedule.proposer, &tables.proposer) {
        let shape = [
            ("WALKERS", Walk::per_group(layout.packing)),
            ("TASKS", schedule.tasks.count()),
            ("FRACTION", FRACTION as usize),
            ("COUNT_EVERY", COUNT_EVERY),
            ("SITE", Purpose::Site as usize),
        ];
        let proposer =
            structs("Proposer", "Proposers", [proposer.wiring.program].into_iter(), std::slice::from_ref(constants));
        blocks.extend([enumeration(&shape, "") + "\n", proposer, WALK.to_owned()]);
    }
    if tables.is_resident {
        blocks.push(RESIDENT.to_owned());
    } else {
        let entries = |kind: &str, name: &str, count: usize| -> String {
            (0..count)
                .map(|index| format!("{}({}, {name}{index})\n", kind.to_uppercase(), entry(kind, index)))
                .collect()
        };
        let (observers, reduced) = (tables.observers.len(), !layout.packing.is_packed());
        let reductions = entries("reduce", "Observer", if reduced { observers } else { 0 });
        blocks.push(SPREAD.to_owned());
        let updates = match &schedule.route {
            Some(route) => super::route::source(route, tables.passes.len()),
            None => entries("update", "Pass", tables.passes.len()),
        };
        blocks.push(updates + &entries("observe", "Observer", observers) + &reductions);
        blocks.extend(super::clusters::source(schedule, tables));
    }
    blocks.join("\n")
}

/// Enumerators, unlike variables, may go unused without a warning.
pub(super) fn enumeration(constants: &[(&str, usize)], indent: &str) -> String {
    let line = |&(name, value): &(&str, usize)| {
        let kind = if u32::try_from(value).is_ok() { "unsigned" } else { "unsigned long long" };
        format!("{indent}enum : {kind} {{ {name} = {value} }};")
    };
    constants.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// A struct for each program with its constants, and a list of them all.
pub(super) fn structs(
    name: &str,
    list: &str,
    programs: impl Iterator<Item = &'static Program>,
    constants: &[Constants],
) -> String {
    let definitions = programs.zip(constants).enumerate().map(|(index, (program, constants))| {
        let (kernels, constants) = (program.cuda_type, enumeration(constants, "    "));
        format!("struct {name}{index} {{\n    using Kernels = model::{kernels};\n{constants}\n}};\n\n")
    });
    let names: Vec<String> = (0..constants.len()).map(|index| format!("{name}{index}")).collect();
    format!("{}using {list} = Program<{}>;\n", definitions.collect::<String>(), names.join(", "))
}
