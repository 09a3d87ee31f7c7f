// Several hits on each block of the lattice. A block of threads keeps its spins in shared memory meanwhile.

template <class Pass> __device__ __forceinline__ void visit(const Member& outside, u64 step, u32 block, u32, u64) {
    __shared__ word lines[SPIN_PLANES * STAGED * TEAM];
    const u32* tables = outside.run.tables;
    const uint4 row = constant<uint4>(tables + BLOCK_ROWS, block);  // its tasks, and its colours
    Member member = outside;
    member.staged = {lines, row.x, min(row.y - row.x, u32(STAGED))};
    const auto copy = [&](const Member& to, const Member& from) {
#pragma unroll 1
        for (u32 task = threadIdx.x / TEAM; task < member.staged.count; task += BLOCK / TEAM) {
            const u32 position = constant<u32>(tables + POSITIONS, row.x + task);
#pragma unroll
            for (int plane = 0; plane < SPIN_PLANES; plane++)
                to.at(position + plane * PLANE) = from.at(position + plane * PLANE);
        }
    };

    copy(member, outside);
    __syncthreads();
#pragma unroll 1
    for (u32 hit = 0; hit < HITS; hit++) {
#pragma unroll 1
        for (u32 colour = row.z; colour < row.w; colour++) {
            const uint2 chunks = constant<uint2>(tables + COLOUR_CHUNKS, colour);
#pragma unroll 1
            for (u32 chunk = chunks.x + threadIdx.x / TEAM; chunk < chunks.y; chunk += BLOCK / TEAM)
                update<Pass>(member, chunk, step + hit);
            __syncthreads();
        }
    }
    copy(outside, member);
}
