// A large system is spread over the whole GPU: a row of blocks for each group, and a launch for each colour.

__device__ __forceinline__ u32 spread_team() { return blockIdx.x * (BLOCK / TEAM) + threadIdx.x / TEAM; }

// The blocks of an update that are to fit on a multiprocessor, which limits their registers.
#ifndef MCDSL_BLOCKS
#define MCDSL_BLOCKS 1
#endif

#define KERNEL(blocks) extern "C" __global__ void __launch_bounds__(BLOCK, blocks)

#define UPDATE(name, Pass) \
    KERNEL(MCDSL_BLOCKS) name(const Run run, u32 first_group, u64 step, u32 first, u32 end) { \
        const u32 chunk = first + spread_team(); \
        if (chunk < end) update<Pass>(Member(run, first_group + blockIdx.y), chunk, step); \
    }

// `each` is the number of sums of a group.
#define OBSERVE(name, Observer) \
    KERNEL(1) name(const Run run, u32 first_group, u64 step, double* sums, u32 each) { \
        const Member member(run, first_group + blockIdx.y); \
        const u32 chunk = spread_team(); \
        if (chunk < Observer::CHUNK_COUNT) observe<Observer>(member, chunk, step, sums + u64(member.group) * each); \
    }

#define REDUCE(name, Observer) \
    KERNEL(1) name(const Run run, u32 first_group, u64, double* sums, u32 each) { \
        const Member member(run, first_group + blockIdx.y); \
        reduce<Observer>(member, sums + u64(member.group) * each); \
    }
