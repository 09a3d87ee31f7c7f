// A launch for each phase of a pass, with a block of threads for each of its blocks of the lattice.

#define VISIT(name, Pass) \
    KERNEL(1) name(const Run run, u32 first_group, u64 step, u32 first_block, u32 round, u64 origin) { \
        visit<Pass>(Member(run, first_group + blockIdx.y), step, first_block + blockIdx.x, round, origin); \
    }
