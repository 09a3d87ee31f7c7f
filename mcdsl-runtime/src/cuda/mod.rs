use crate::{engine::*, error::*, line::Line, rules::Rules, schedule::Schedule};
use std::ops::Range;
pub struct Device;
impl Device {
    pub fn open(_: usize) -> Result<Self> {
        Err(GpuError::NoDriver.into())
    }
}
pub enum Gpu {}
impl Gpu {
    pub fn new(_: Device, _: std::sync::Arc<Schedule>, _: bool) -> Result<Self> {
        Err(GpuError::NoDriver.into())
    }
    pub fn name(&self) -> &str {
        match *self {}
    }
}
impl Engine for Gpu {
    fn appetite(&self) -> usize {
        match *self {}
    }
    fn set_rules(&mut self, _: Rules) -> Result<()> {
        match *self {}
    }
    fn run(&mut self, _: &Job) -> Result<Vec<f64>> {
        match *self {}
    }
    fn read(&self, _: Range<usize>, _: &mut dyn FnMut(usize, &[Line])) -> Result<()> {
        match *self {}
    }
    fn modify(&mut self, _: Range<usize>, _: &mut dyn FnMut(usize, &mut [Line])) -> Result<()> {
        match *self {}
    }
}
impl crate::Builder {
    /// The GPU code of a run with these settings, for an architecture such as `sm_90`.
    pub fn kernel(&self, _emit: crate::Emit, _architecture: Option<&str>) -> Result<Vec<u8>> {
        Ok(crate::__private::cuda_source(self.model.description).into_bytes())
    }
}
