//! The files as numpy and pandas read and write them.

use crate::support::Place;

#[test]
#[ignore = "needs numpy and pandas; scripts/test supplies them"]
fn python_reads_the_results() {
    let place = Place::new();
    let saving = "--seed 1 --warmup 50 --sweeps 200 --save series,configurations --trajectory-every 50";
    place.run(&format!("Glass run --size 6x4 --beta 0.3,0.5 --replicas 3 {saving} --out glass"));
    place.run(&format!("Rotors temper --size 5x3 --beta 1,2 {saving} --out rotors"));
    place.python(
        r#"
import xml.etree.ElementTree as xml, glob
for folder in ["glass", "rotors"]:
    points = json.load(open(f"{folder}/results.json"))["points"]
    table = pd.read_csv(f"{folder}/results.csv").set_index(["observable", "beta"])
    series, frames, last = (np.load(f"{folder}/{name}.npy") for name in ["series", "trajectory", "configurations"])
    for index, point in enumerate(points):
        for name, value in point["observables"].items():
            assert np.isclose(table.loc[(name, point["beta"]), "mean"], value["mean"]), name
        for name in series.dtype.names:
            assert np.isclose(series[name][:, index].mean(), point["observables"][name]["mean"]), name
    assert len(series) == 200 and len(frames) == 4 and (frames[-1] == last).all()
    assert len([xml.parse(picture) for picture in glob.glob(f"{folder}/*.svg")]) > 5
assert last.shape == (2, 3, 5, 2, 2) and np.allclose(np.linalg.norm(last, axis=-1), 1, atol=1e-5)

spins = np.load("glass/trajectory.npy")
assert spins.shape == (4, 6, 4, 6) and spins.dtype == np.int8
energy = -(spins * (np.roll(spins, 1, -1) + np.roll(spins, 1, -2))).mean(axis=(-1, -2))
assert np.allclose(energy, np.load("glass/series.npy")["energy"][49::50].reshape(4, 6))
"#,
    );
}

#[test]
#[ignore = "needs numpy and pandas; scripts/test supplies them"]
fn a_run_starts_from_what_numpy_saves() {
    let place = Place::new();
    place.python(
        r#"
# Stripes two sites wide cannot move in the cold.
spins = np.tile([1, 1, 1, -1, -1, -1, -1, -1], (6, 1))
kinds = [spins.astype(kind) for kind in ["i1", ">i2", "i4", "i8", "f2", ">f4", "f8"]]
for index, array in enumerate(kinds + [np.asfortranarray(spins), spins.ravel(), np.asfortranarray([spins, spins])]):
    np.save(f"good-{index}.npy", array)
for name, array in dict(turned=spins.T, zero=spins * 0, nan=spins * np.nan, complex=spins * 1j).items():
    np.save(f"{name}.npy", array)
open("short.npy", "wb").write(open("good-0.npy", "rb").read()[:-1])
with open("huge.npy", "wb") as file:
    np.lib.format.write_array_header_1_0(file, dict(descr="<i8", fortran_order=False, shape=(2**40, 2**40, 2**40)))
open("text.npy", "w").write("1 -1")
"#,
    );
    let line = "Glass run --size 8x6 --beta 50 --replicas 2 --warmup 0 --sweeps 2 --seed 1 --start";
    (0..10).for_each(|index| drop(place.run(&format!("{line} good-{index}.npy --save configurations --out {index}"))));
    place.python(
        r#"
for index in range(10):
    assert (np.load(f"{index}/configurations.npy") == np.load("good-0.npy")).all(), index
"#,
    );
    for (name, words) in [
        ("turned", "its shape is (8, 6), and this run takes (6, 8)"),
        ("zero", "site 0"),
        ("nan", "site 0"),
        ("complex", "integers or floats"),
        ("short", "too short"),
        ("huge", "huge.npy"),
        ("text", "not a `.npy` file"),
        ("missing", "cannot be read"),
    ] {
        place.refuses(&format!("{line} {name}.npy"), words);
    }
}
