//! Several sizes in one command.

use crate::support::{Place, assert_says};

#[test]
fn binder_cumulants_cross_at_the_critical_point() {
    let place = Place::new();
    let line = "Glass run --size 16 --size 32 --beta 0.43:0.45:5 --replicas 16 --warmup 3000 --sweeps 20000 --seed 1";
    assert_says(&place.run(&format!("{line} --out out")).stdout, "16,32");
    let results = place.json("out");
    for (name, exact, most) in [("beta", 0.440_686_8, 0.002), ("value", 0.610_69, 0.01)] {
        let [mean, error] = ["mean", "error"].map(|part| results["crossings"][0][name][part].as_f64().unwrap());
        assert!((mean - exact).abs() < 4.0 * error && error < most, "{name} is {mean} ± {error}");
    }
    assert_eq!(results["sizes"][1]["points"], place.json("out/size-32")["points"]);
    ["16", "32"].iter().for_each(|size| assert_says(&place.files("out")[std::ffi::OsStr::new("binder.svg")], size));
}

#[test]
fn a_bad_size_is_refused_before_any_run() {
    let place = Place::new();
    for (size, words) in [("8x8", "given twice"), ("0", "--size"), ("4x4x4", "--size"), ("5000000000", "--size")] {
        place.refuses(&format!("Glass run --size 8 --size {size} --beta 1 --warmup 1e12 --out out"), words);
    }
}
