// Copies or swaps configurations, with a thread for each transfer and line. Transfers may share words but never bits.

extern "C" __global__ void __launch_bounds__(BLOCK) transfer(const Run run, const uint4* transfers, u32 count, u32 swaps) {
    const u32 index = blockIdx.x * BLOCK + threadIdx.x;
    if (index >= count) return;
    // The groups, the words and the rotation in three bytes, and the mask.
    const uint4 row = transfers[index];
    const u32 rotation = row.z >> 16;
    for (u32 line = blockIdx.y; line < SPIN_PLANES * PLANE; line += gridDim.y) {
        u32* from = run.state + (u64(row.x) * LINES + line) * WORDS + (row.z & 0xff);
        u32* to = run.state + (u64(row.y) * LINES + line) * WORDS + (row.z >> 8 & 0xff);
        const u32 bits = *from, difference = (__funnelshift_l(bits, bits, rotation) ^ *to) & row.w;
        if (difference == 0) continue;
        atomicXor(to, difference);
        if (swaps) atomicXor(from, __funnelshift_r(difference, difference, rotation));
    }
}
