// Walkers: a thread for each, and one sequence of sites for all. A warp shares a packed word.

struct Walker {
    u64 place, low, span;
    double increment;
    u64 to_row;
};

struct Cell {
    double log_g;
    u64 visits;
};

// There are none if `limits` is null.
struct Thresholds {
    const u32 *moves, *limits;
    u32 digits, each;
};

enum : u32 { KEEPS_VISITS = 1, KEEPS_WEIGHTS = 2 };

// The CPU does the same operations.
__device__ __forceinline__ float minus_log(u32 number) {
    constexpr u32 ROOT_OF_HALF = 0x3f3504f3;
    const u32 bits = to_bits(model::uniform(number)) + (0x3f800000 - ROOT_OF_HALF);
    const float octaves = 8388735.0f - from_bits(bits >> 23 | to_bits(8388608.0f));
    const float near_one = from_bits((bits & 0x7fffff) + ROOT_OF_HALF);
    const float ratio = (near_one - 1.0f) / (near_one + 1.0f), square = ratio * ratio;
    const float series = ((0.2987173f * square + 0.3997754f) * square + 0.6666678f) * square;
    return octaves * 0.6931471805599453f - (series + 2.0f) * ratio;
}

// Moves the walker if ln g rises by less than the limit.
__device__ __forceinline__ bool step_walker(Walker& walker, const Cell* cells, u64 change, float limit) {
    const u64 place = walker.place + change;
    const bool moves = place - walker.low < walker.span &&
                       cells[place >> FRACTION].log_g - cells[walker.place >> FRACTION].log_g < limit;
    if (moves) walker.place = place;
    return moves;
}

// Moves the walker if the number is below the threshold of its cell and move.
__device__ __forceinline__ bool step_by_threshold(Walker& walker, const Thresholds& thresholds, u32 move, u32 number) {
    const u32 row = u32(walker.place >> FRACTION) + u32(walker.to_row), column = move & ((1u << thresholds.digits) - 1);
    const int limit = constant<int>(thresholds.limits, row << thresholds.digits | column);
    const bool moves = int(number) < limit || limit == 0x7fffffff;
    if (moves) walker.place += u64(int(move) >> thresholds.digits) << FRACTION;
    return moves;
}

__device__ __forceinline__ void count_visit(const Walker& walker, Cell* cells, u32 keeps, u32 attempt) {
    Cell& cell = cells[walker.place >> FRACTION];
    if (keeps == KEEPS_WEIGHTS || (keeps == KEEPS_VISITS && attempt % COUNT_EVERY == 0)) atomicAdd(&cell.visits, 1ull);
    if (keeps == KEEPS_WEIGHTS) cell.log_g += walker.increment;
}

extern "C" __global__ void __launch_bounds__(64)
    walk(const Run run, u64 step, u64 sweeps, Walker* walkers, u32 count, Cell* cells, u32 cells_each,
         const u64* changes, double scale, u32 keeps, const Thresholds thresholds) {
    const u32 index = blockIdx.x * WALKERS + threadIdx.x, word_index = threadIdx.x / 32;
    const bool walks = threadIdx.x < WALKERS && index < count;
    if (PACKED ? index - threadIdx.x % 32 >= count : !walks) return;
    const Member member(run, blockIdx.x, PACKED ? word_index / HALVES : threadIdx.x);
    Walker walker = walks ? walkers[index] : Walker{};
    cells += u64(blockIdx.x) * cells_each;

    for (const u64 end = step + sweeps; step != end; step++) {
        const Stream sites(member, -int(member.stream), SITE, step);
        const Stream accepts(member, int(threadIdx.x % WORDS - member.rank * HALVES), ACCEPT, step);
#pragma unroll 1
        for (u32 attempt = 0; attempt < TASKS; attempt++) {
            const u32 task = __umulhi(pick(sites.block(attempt / 4, 0), attempt), TASKS);
            const Patch patch = Patch::of<Proposer0>(run, constant<u32>(run.tables + Proposer0::TASK_PATCHES, task));
            const u32 number = PACKED ? pick(accepts.block(attempt, 0), threadIdx.x / WORDS)
                                      : pick(accepts.block(attempt / 4, 0), attempt);
            with_kernel(Proposer0::Kernels(), patch.kernel, [&](auto kernel) {
                using Kernel = decltype(kernel);
                Randoms<Kernel::RANDOMS> randoms;
                randoms.draw(member, MOVE, step, attempt, true);
                run_task<Kernel, Proposer0>(member, patch, randoms, task, [&](u32, u32 position, const word* rows) {
                    if constexpr (PACKED) {
                        constexpr int DIGITS = Kernel::ROWS - (SPIN_PLANES > 1 ? SPIN_PLANES : 0);
                        const int half = word_index % HALVES;
                        u32 kind = thresholds.limits ? patch.variant * thresholds.each : patch.variant << Proposer0::DIGITS;
#pragma unroll
                        for (int row = 0; row != DIGITS; row++)
                            kind |= (half_of(rows[row], half) >> threadIdx.x % 32 & 1) << row;
                        const bool moves =
                            walks && (thresholds.limits
                                          ? step_by_threshold(walker, thresholds, thresholds.moves[kind], number)
                                          : step_walker(walker, cells, changes[kind], minus_log(number)));
                        const u32 accepted = __ballot_sync(~0u, moves);
#pragma unroll
                        for (int plane = 0; plane < SPIN_PLANES; plane++) {
                            u32* spins = reinterpret_cast<u32*>(&member.at(position + plane * PLANE)) + half;
                            const u32 change = SPIN_PLANES > 1 ? half_of(rows[DIGITS + plane], half) : ~0u;
                            if (threadIdx.x % 32 == 0) *spins ^= accepted & change;
                        }
                        __syncwarp();
                    } else {
                        // A change that is undefined leaves every window, as an infinite one does.
                        const double change = from_bits(rows[Kernel::ROWS - 1]) * scale;
                        const u64 whole = change == change ? u64(__double2ll_rz(change)) : 1ull << 63;
                        if (!step_walker(walker, cells, whole, minus_log(number))) return;
#pragma unroll
                        for (int plane = 0; plane < SPIN_PLANES; plane++)
                            member.at(position + plane * PLANE) = rows[plane];
                    }
                });
            });
            if (walks) count_visit(walker, cells, keeps, attempt);
        }
    }
    if (walks) walkers[index].place = walker.place;
}
