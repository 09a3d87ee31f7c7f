// A large system is spread over the whole GPU: a row of blocks for each group, and a launch for each colour.

__device__ __forceinline__ Member spread_member(const Run& run, u32 first_group) { return {run, first_group + blockIdx.y, threadIdx.x % TEAM}; }
__device__ __forceinline__ u32 spread_team() { return blockIdx.x * (BLOCK / TEAM) + threadIdx.x / TEAM; }

#define UPDATE(name, Pass) \
    extern "C" __global__ void __launch_bounds__(BLOCK) name(const Run run, u32 first_group, u64 step, u32 first, u32 end) { \
        if (first + spread_team() < end) update<Pass>(spread_member(run, first_group), first + spread_team(), step); \
    }

// `each` is the number of sums of a group.
#define OBSERVE(name, Observer) \
    extern "C" __global__ void __launch_bounds__(BLOCK) name(const Run run, u32 first_group, u64 step, double* sums, u32 each) { \
        const Member member = spread_member(run, first_group); \
        if (spread_team() < Observer::CHUNK_COUNT) observe<Observer>(member, spread_team(), step, sums + u64(member.group) * each); \
    }

#define REDUCE(name, Observer) \
    extern "C" __global__ void __launch_bounds__(BLOCK) name(const Run run, u32 first_group, u64, double* sums, u32 each) { \
        const Member member = spread_member(run, first_group); \
        reduce<Observer>(member, sums + u64(member.group) * each); \
    }
