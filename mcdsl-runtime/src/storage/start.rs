//! First configurations. Lanes that hold no spin get valid ones too, because the kernels work on them regardless.

use super::Storage;
use crate::line::{Line, WORDS};
use crate::options::Start;
use crate::random::{Draw, Purpose, gaussians};

impl Storage<'_> {
    pub fn start(self, lines: &mut [Line], group: usize, start: Start) {
        let (layout, planes) = (&self.schedule.layout, self.schedule.plan.spin_planes);
        match (start, self.spin().states()) {
            (Start::Ordered, _) => {
                (0..layout.packing.lanes()).for_each(|lane| self.set(lines, 0, lane, &self.spin().ordered()));
                lines.chunks_mut(layout.plane).take(planes).for_each(|plane| plane.fill(plane[0]));
            }
            (Start::Random, Some(states)) if layout.packing.is_packed() => {
                (0..layout.plane).for_each(|position| self.draw_packed(lines, group, position, states));
            }
            (Start::Random, _) => (0..layout.plane).for_each(|position| self.draw_reals(lines, group, position)),
        }
    }

    fn block(self, attempt: u64, position: usize, stream: usize, block: usize) -> [u32; 4] {
        self.schedule.philox.block(Draw::new(Purpose::Start, attempt).counter(
            position as u32,
            stream as u32,
            block as u32,
        ))
    }

    /// Draws the binary digits again wherever they spell no state.
    fn draw_packed(self, lines: &mut [Line], group: usize, position: usize, states: usize) {
        let (mut wanting, mut attempt) = (Line::FULL, 0);
        while wanting != Line::EMPTY {
            let mut too_large = Line::EMPTY;
            for plane in 0..self.schedule.plan.spin_planes {
                let quads: [[u32; 4]; WORDS / 4] =
                    std::array::from_fn(|quad| self.block(attempt, position, group * WORDS + quad, plane));
                let line = &mut lines[plane * self.schedule.layout.plane + position];
                *line = (*line & !wanting) | (Line(bytemuck::cast(quads)) & wanting);
                too_large = if (states - 1) >> plane & 1 == 1 { *line & too_large } else { *line | too_large };
            }
            (wanting, attempt) = (too_large, attempt + 1);
        }
    }

    fn draw_reals(self, lines: &mut [Line], group: usize, position: usize) {
        let (layout, planes) = (&self.schedule.layout, self.schedule.plan.spin_planes);
        let mut vector = Vec::new();
        for lane in 0..layout.packing.lanes() {
            let block = |block: usize| self.block(0, position, group * WORDS + lane, block);
            let mut set =
                |plane: usize, bits: u64| layout.packing.set(&mut lines[plane * layout.plane + position], lane, bits);
            if let Some(states) = self.spin().states() {
                let [low, high, ..] = block(0).map(u128::from);
                let label = (((high << 32 | low) * states as u128) >> 64) as usize;
                (0..planes).for_each(|plane| set(plane, self.plane_of(label, plane)));
            } else {
                vector.clear();
                vector.extend((0..).flat_map(|pair| gaussians(block(pair))).take(planes));
                let length = vector.iter().map(|x| x * x).sum::<f64>().sqrt();
                (0..planes).for_each(|plane| set(plane, layout.packing.encode(vector[plane] / length)));
            }
        }
    }
}
