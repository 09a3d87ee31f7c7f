//! Bad input exits with 2, prints no result, and names its cause.

use mcdsl::AnyModel;

use super::{Glass, Ising, Rotors, reply, reply_to, words};

/// Each row is arguments, then ` => ` and the parts of the message, separated by ` ... `.
#[track_caller]
fn assert_refused(model: impl Into<AnyModel>, common: &str, rows: &[&str]) {
    let model: AnyModel = model.into();
    for row in rows {
        let (arguments, parts) = row.split_once(" => ").unwrap();
        let reply = reply(model.clone(), &format!("{common} {arguments}"));
        let is_named = parts.split(" ... ").all(|part| reply.err.contains(part));
        assert!(reply.code == 2 && reply.out.is_empty() && is_named, "{row}: {reply:?}");
    }
}

#[test]
fn commands() {
    let rows = [
        " => Usage: ising <COMMAND>",
        "walk => unrecognized subcommand 'walk'",
        "run --beta 1 => --size is required",
        "run --size 4 => --beta or --temperature is required",
        "run --size 4 --beta 1 --sweep 1 => '--sweep' ... '--sweeps'",
        "exact --beta 1 => --size is required",
        "exact --size 6 --beta 1 => invalid --size: 6x6 cells have 2^36 states",
        "exact --size 2 --beta 1 --backend cuda => invalid --backend: `exact` runs only on the CPU",
        "explain --size 1 => invalid --size: at 1x1 an entry of `nn` wraps",
        "kernel --emit sass => --emit ... `sass` is not among `cuda`, `ptx` and `cubin`",
        "verify --size 1 => invalid --size",
        "verify --update overrelax => invalid --update: `overrelax` is not valid for Ising",
    ];
    assert_refused(Ising::default(), "", &rows);
    assert_refused(Rotors::default(), "", &["exact --size 4 --beta 1 => `xy` spins are continuous"]);
}

#[test]
fn sizes() {
    let rows = [
        "0 => invalid --size: every axis needs at least one cell",
        "-4x4 => --size ... `-4` is not a whole number",
        "4x => --size ... a size is written 64 or 64x32",
        "8x8x8 => invalid --size: 3 values were given, but `square` has 2 axes",
        "1e8 => invalid --size: 100000000x100000000 cells",
        "1e30 => --size ... `1e30` is too large",
    ];
    assert_refused(Ising::default(), "run --beta 1 --size", &rows);
}

#[test]
fn betas_and_temperatures() {
    let rows = [
        "--beta nan => --beta ... `nan` is not a number",
        "--beta inf => --beta ... inf is not a finite number of at least 0",
        "--beta -1,2 => --beta ... -1 is not a finite number of at least 0",
        "--beta= => --beta ... a number is missing",
        "--beta 1,,2 => --beta ... a number is missing",
        "--beta 0:1 => --beta ... a range is written FROM:TO:COUNT",
        "--beta 0:1:1e12 => --beta ... COUNT must be from 2 to 100000",
        "--beta 0:1:1 => --beta ... a range includes both ends",
        "--beta 1:1:0 => --beta ... COUNT must be",
        "--temperature 1:inf:3 => --temperature ... the ends of a range must be finite",
        "--temperature 0 => --temperature ... a temperature must be above 0",
        "--temperature 1e-320 => --temperature ... finite inverse",
        "--beta 1 --temperature 1 => '--beta <LIST>' cannot be used with '--temperature <LIST>'",
    ];
    assert_refused(Ising::default(), "run --size 4", &rows);
}

/// The warm-up is so long that a late refusal would never come.
#[test]
fn settings_before_the_warmup() {
    let rows = [
        "--sweeps 5 --measure-every 10 => invalid --sweeps: 5 give no measurement, since --measure-every is 10",
        "--sweeps 0 => invalid --sweeps: 0 give no measurement",
        "--sweeps -5 => --sweeps ... `-5` is not a whole number",
        "--sweeps 1.25e1 => --sweeps ... `1.25e1` is not a whole number",
        "--sweeps 1e19 => invalid --sweeps: a run can have 1000000000000000 sweeps in all",
        "--update metropolis:1000000 => invalid --warmup: a run can have 1000000000 sweeps in all",
        "--update overrelax => invalid --update: `overrelax` is not valid for Ising",
        "--update glauber => --update ... `glauber` is not among",
        "--measure-every 0 => invalid --measure-every: it must be at least 1",
        "--measure all => --measure ... correlation",
        "--boundary open,closed => --boundary ... `closed` is not among",
        "--boundary open,open,open => invalid --boundary: 3 values were given",
        "--set field=1 => invalid --set: Ising has no parameter `field`; it has `J` and `h`",
        "--set h => --set ... write it as NAME=VALUE",
        "--set h=big => --set ... `big` is not a number",
        "--set h=inf => invalid --set: `h` is inf",
        "--set h=1 --set h=2 => invalid --set: `h` is given twice",
        "--replicas 0 => invalid --replicas",
        "--samples 2 => invalid --samples: the model has no disorder",
        "--index-base 2 => invalid --index-base: it is 0 or 1",
        "--threads 1e9 => invalid --threads",
        "--seed 18446744073709551616 => --seed ... is too large",
        "--start hot => --start ... `hot` is not among `random` and `ordered`",
        "--rng dice => --rng ... `dice` is not among",
        "--backend abacus => --backend ... `abacus` is not among",
        "--simd mmx => --simd ... `mmx` is not among",
        "--device -1 => --device ... `-1` is not a whole number",
    ];
    assert_refused(Ising::default(), "run --size 4 --beta 1 --warmup 1e13", &rows);
}

#[test]
fn disorder_files() {
    let folder = tempfile::tempdir().unwrap();
    let (file, content) = (folder.path().join("J.txt"), "1 2 1\n2 3 1\n3 4 oops\n");
    std::fs::write(&file, content).unwrap();
    let rows = [
        "--disorder J=PATH => PATH:3: ",
        "--disorder J=PATH.gone => PATH.gone: ",
        "--disorder K=PATH => invalid --disorder: Glass has no disorder `K`",
        "--disorder PATH => --disorder ... write it as NAME=FILE",
        "--write-disorder J=PATH --write-disorder K=PATH.k => invalid --write-disorder: Glass has no disorder `K`",
        "--write-disorder J=PATH --write-disorder J=PATH => invalid --write-disorder: PATH is given twice",
        "--write-disorder J=PATH/below => invalid --write-disorder: cannot create PATH/below",
        "--write-disorder J=PATH --sample 1 => invalid --sample: ... there is no sample 1",
        "--sample 0 => --write-disorder",
    ];
    let rows = rows.map(|row| row.replace("PATH", file.to_str().unwrap()));
    assert_refused(Glass::default(), "run --size 4 --beta 1 --warmup 1e13", &rows.each_ref().map(String::as_str));
    assert_refused(Glass::default(), "verify", &["--disorder J=J.txt => invalid --size: none was given"]);
    assert_eq!(std::fs::read_to_string(file).unwrap(), content);
}

#[cfg(unix)]
#[test]
fn arguments_that_are_not_text() {
    let mut arguments = words("run --size");
    arguments.push(std::os::unix::ffi::OsStringExt::from_vec(vec![b'4', 0xff]));
    let reply = reply_to(Ising::default(), &arguments);
    assert_eq!((reply.code, &*reply.err), (2, "error: the argument `4\u{fffd}` after `--size` is not valid UTF-8\n"));
}
