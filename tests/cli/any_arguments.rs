//! No list of arguments panics.

use std::collections::BTreeMap;
use std::ffi::OsString;

use mcdsl::AnyModel;
use rand::prelude::*;

use super::{Glass, Ising, Rotors, reply_to};

/// Options with values of the right form. Each count is tiny or far too large, so that every run is short.
const OPTIONS: &str = "size=1|2|2x3|3x3x3|1e18 boundary=open|antiperiodic|antiperiodic,open samples=0|2|1e18 \
    beta=0|-0|1e308|1e-308|0:1e308:3|1:1:1|1:0:2|0:1:1e12 temperature=inf|1e308|1e-308|1,2 index-base=0|1 \
    set=h=1|h=1e308|h=1e-308|J=-1e308|J=0|J=1e100|p=2|p=0 disorder=J=|=1 seed=0|18446744073709551615 sample=0 \
    update=heatbath|metropolis:0|heatbath,overrelax:2|overrelax|swendsen-wang|wolff|n-fold|metropolis,houdayer \
    order=random|tiled-random hits=0|3|1e18 replicas=0|2|3|1e18 measure-every=2|9|1e18 \
    measure=correlation|improved start=ordered rng=philox10|threefry threads=1|3 simd=portable|avx512 device=1|1e18 warmup=0|1e18 \
    sweeps=1|2|18446744073709551615 emit=cuda arch=sm_90";
const ODD_VALUES: &str = "0|-1|0.5|1e999|1e99999999999999999999|nan|inf|-inf|| |,|:|::|x|=|e|.|_|β|2x|1,";
const FLAGS: &str = "--json --json --json --per-sample --share-random --fast-math --help -- - --β";

#[test]
fn every_list_gives_a_result_or_a_message() {
    let (mut rng, mut codes) = (StdRng::seed_from_u64(1), [0; 3]);
    let models: [AnyModel; 3] = [Ising::default().into(), Glass::default().into(), Rotors::default().into()];
    let pick = |all: &'static str, separator, rng: &mut StdRng| all.split(separator).choose(rng).unwrap();
    for _ in 0..3000 {
        let command = pick("run run run exact explain kernel temper anneal quench", ' ', &mut rng);
        let mut options = BTreeMap::from([("size", "3"), ("beta", "0.5"), ("backend", "cpu")]);
        options.extend(match command {
            "run" => vec![("warmup", "2"), ("sweeps", "9")],
            "temper" => vec![("warmup", "2"), ("sweeps", "9"), ("beta", "0.4,0.5")],
            "anneal" => vec![("sweeps", "1"), ("population", "8"), ("beta", "0,0.1")],
            "quench" => vec![("sweeps", "9")],
            _ => vec![],
        });
        for _ in 0..rng.random_range(1..3) {
            let (name, values) = pick(OPTIONS, ' ', &mut rng).split_once('=').unwrap();
            options.insert(name, pick(if rng.random_bool(0.8) { values } else { ODD_VALUES }, '|', &mut rng));
        }
        if options.contains_key("temperature") {
            options.remove("beta");
        }
        let mut arguments = vec![OsString::from(command)];
        arguments.extend(options.iter().flat_map(|(name, value)| [format!("--{name}").into(), value.into()]));
        arguments.extend(rng.random_bool(0.3).then(|| pick(FLAGS, ' ', &mut rng).into()));

        // The last line of a failed test's output then shows what panicked.
        println!("{arguments:?}");
        let reply = reply_to(models.choose(&mut rng).unwrap().clone(), &arguments);
        assert_eq!(reply.code != 0, reply.out.is_empty(), "{reply:?}");
        assert_eq!(reply.code != 0, reply.err.contains("error: "), "{reply:?}");
        codes[usize::from(reply.code)] += 1;
    }
    assert!(codes[0] > 300 && codes[2] > 300, "the exit codes 0, 1 and 2 came {codes:?} times");
}
