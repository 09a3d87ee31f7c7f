// A small system stays with one block for a whole job, so a barrier takes the place of a launch.

template <class Pass> __device__ __forceinline__ void resident_pass(const Member& member, u64& step) {
#pragma unroll 1
    for (u32 repeat = 0; repeat < Pass::REPEATS; repeat++, step++) {
#pragma unroll 1
        for (u32 colour = 0; colour < COLOURS; colour++) {
            const uint2 chunks = constant<uint2>(member.run.tables + COLOUR_CHUNKS, colour);
#pragma unroll 1
            for (u32 chunk = chunks.x + threadIdx.x / TEAM; chunk < chunks.y; chunk += blockDim.x / TEAM)
                update<Pass>(member, chunk, step);
            __syncthreads();  // between colours
        }
    }
}

template <class Observer>
__device__ __forceinline__ void resident_observe(const Member& member, u64 step, u32 observers, double*& sums) {
    if (!(observers >> Observer::INDEX & 1)) return;
#pragma unroll 1
    for (u32 chunk = threadIdx.x / TEAM; chunk < Observer::CHUNK_COUNT; chunk += blockDim.x / TEAM)
        observe<Observer>(member, chunk, step, sums);
    __syncthreads();
    if constexpr (!PACKED) {
        reduce<Observer>(member, sums);
        __syncthreads();
    }
    sums += Observer::SUMS;
}

// `observers` has a bit for each that is to run, and `each` is the number of sums that they give for a group.
template <class... Passes, class... Observers>
__device__ __forceinline__ void resident(Program<Passes...>, Program<Observers...>, const Run& run, u64 step,
                                         u64 sweeps, u32 rounds, u32 observers, double* sums, u32 each) {
    const Member member(run, blockIdx.x);
#pragma unroll 1
    for (u32 round = 0; round < rounds; round++) {
#pragma unroll 1
        for (u64 sweep = 0; sweep < sweeps; sweep++) (resident_pass<Passes>(member, step), ...);
        double* next = sums + (u64(round) * gridDim.x + member.group) * each;
        (resident_observe<Observers>(member, step, observers, next), ...);
    }
}

extern "C" __global__ void __launch_bounds__(BLOCK, 1)
job(const Run run, u64 step, u64 sweeps, u32 rounds, u32 observers, double* sums, u32 each) {
    resident(Passes(), Observers(), run, step, sweeps, rounds, observers, sums, each);
}
