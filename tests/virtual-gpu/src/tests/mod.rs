//! Tests of the interpreter on PTX written out here, which need no NVRTC.

mod arithmetic;
mod control;
mod faults;

use crate::error::Result;
use crate::execute::{Launch, Order};
use crate::memory::Heap;
use crate::module::Module;

/// Runs `body` in one block, and returns each thread's `%r` and `%rd` as one number. Both start as zero.
///
/// The body finds its thread index in `%t`, and the address of the results in `%out`.
fn run(body: &str, threads: u32, order: Order) -> Result<Vec<u64>> {
    let text = format!(
        ".version 9.0\n.target sm_75
        .func (.param .b32 result) twice(.param .b32 x) {{
            .reg .b32 %r; ld.param.b32 %r, [x]; add.u32 %r, %r, %r; st.param.b32 [result], %r; ret;
        }}
        .entry k(.param .u64 out) {{
            .reg .b32 %r, %t, %a, %b; .reg .b64 %rd, %out, %ad; .reg .b16 %h; .reg .pred %p, %q;
            mov.u32 %t, %tid.x; ld.param.u64 %out, [out]; mov.u32 %r, 0; mov.u64 %rd, 0;
            {body};
            cvt.u64.u32 %ad, %r; or.b64 %rd, %rd, %ad; mad.wide.u32 %ad, %t, 8, %out; st.global.u64 [%ad], %rd;
        }}"
    );
    let (heap, size) = (Heap::new(1 << 20), 8 * threads as usize);
    let (module, out) = (Module::load(&text, (9, 0), &heap)?, heap.allocate(size)?);
    heap.write(out, size, |bytes| bytes.fill(0))?;
    let launch = Launch {
        kernel: &module.kernels[0],
        grid: [1; 3],
        block: [threads, 1, 1],
        dynamic_shared: 0,
        max_dynamic_shared: 0,
        arguments: vec![out.to_le_bytes().to_vec()],
    };
    launch.run(&heap, order, None)?;
    Ok(heap.read(out, size)?.as_chunks().0.iter().map(|&bytes| u64::from_le_bytes(bytes)).collect())
}
