#[derive(Clone, Copy)]
pub(crate) enum Complication {
    Plain,
    Gathered,
    Masked,
}
#[derive(Clone, Copy)]
pub(crate) struct Wire {
    pub offset: i32,
    pub parts: u32,
}
