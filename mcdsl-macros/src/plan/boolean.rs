//! Truth tables to logic on packed words.

use crate::ir::{Builder, Value};

/// Logic that gives `table[row]` where the `inputs` spell `row`, lowest digit first. `None` marks rows that never occur.
///
/// This is a decision diagram from the last input down. The builder shares its equal branches.
pub fn synthesise(ir: &mut Builder, table: &[Option<bool>], inputs: &[Value]) -> Value {
    let Some((&top, inputs)) = inputs.split_last() else {
        return ir.bit(table[0] == Some(true));
    };
    let (low, high) = table.split_at(table.len() / 2);
    for inverted in [false, true] {
        let rows = || low.iter().zip(high).map(|(&low, &high)| (low, high.map(|high| high ^ inverted)));
        if rows().all(|(low, high)| low.is_none() || high.is_none() || low == high) {
            let merged = synthesise(ir, &rows().map(|(low, high)| low.or(high)).collect::<Vec<_>>(), inputs);
            return if inverted { ir.xor(top, merged) } else { merged };
        }
    }
    let (low, high) = (synthesise(ir, low, inputs), synthesise(ir, high, inputs));
    choose(ir, top, high, low)
}

/// `yes` in the bits where `condition` is set, and `no` in the others.
pub fn choose(ir: &mut Builder, condition: Value, yes: Value, no: Value) -> Value {
    let otherwise = ir.not(condition);
    let (yes, no) = (ir.and(condition, yes), ir.and(otherwise, no));
    ir.or(yes, no)
}

/// A function of several small numbers, each given by its digits.
pub struct Arguments {
    inputs: Vec<Value>,
    /// The numbers that each row of a truth table stands for, if all are in range.
    pub rows: Vec<Option<Vec<usize>>>,
}

impl Arguments {
    /// Takes the digits of each number and how many values it has. Like digits go side by side, which keeps
    /// comparisons and sums small.
    pub fn new(numbers: &[(Vec<Value>, usize)]) -> Arguments {
        let longest = numbers.iter().map(|(digits, _)| digits.len()).max().unwrap_or(0);
        let places = (0..longest).flat_map(|place| (0..numbers.len()).map(move |number| (number, place)));
        let order: Vec<(usize, usize)> = places.filter(|&(number, place)| place < numbers[number].0.len()).collect();
        let row = |row: usize| {
            let mut values = vec![0; numbers.len()];
            order.iter().enumerate().for_each(|(bit, &(number, place))| values[number] |= (row >> bit & 1) << place);
            values.iter().zip(numbers).all(|(value, (_, count))| value < count).then_some(values)
        };
        let inputs = order.iter().map(|&(number, place)| numbers[number].0[place]).collect();
        Arguments { inputs, rows: (0..1 << order.len()).map(row).collect() }
    }

    /// The lowest `count` digits of a number that is tabulated for each row.
    pub fn digits(&self, ir: &mut Builder, table: &[Option<u32>], count: usize) -> Vec<Value> {
        let digit =
            |place: usize| table.iter().map(|value| value.map(|value| value >> place & 1 == 1)).collect::<Vec<_>>();
        (0..count).map(|place| synthesise(ir, &digit(place), &self.inputs)).collect()
    }

    pub fn apply(&self, ir: &mut Builder, count: usize, function: impl Fn(&[usize]) -> usize) -> Vec<Value> {
        let table: Vec<Option<u32>> =
            self.rows.iter().map(|row| row.as_deref().map(|row| function(row) as u32)).collect();
        self.digits(ir, &table, count)
    }
}
