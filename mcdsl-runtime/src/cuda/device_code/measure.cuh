// Measurements. Counts are whole numbers, so atomics may add them in any order. Reals are added in a fixed one.

// The sum over the threads whose ranks differ in the bits from `least` to below `most`.
template <class T> __device__ __forceinline__ T sum_across(T x, int least, int most) {
    const u32 threads = ~0u >> (32 - most) << (threadIdx.x % 32 / most * most);
#pragma unroll
    for (int distance = least; distance < most; distance *= 2) x += __shfl_xor_sync(threads, x, distance);
    return x;
}

// How often each bit of a word was set, in binary.
template <int DIGITS> struct Count {
    static constexpr int BITS = 32 * HALVES, SLOTS = PER_LINE < BITS ? PER_LINE : BITS, OWNERS = PER_LINE / SLOTS;
    word digits[SLOTS == 1 ? 1 : DIGITS] = {};

    __device__ __forceinline__ void add(word carry) {
        if constexpr (SLOTS == 1) {
            digits[0] += __popcll(carry);
        } else {
#pragma unroll
            for (int place = 0; place < DIGITS; place++) {
                digits[place] ^= carry;
                carry &= ~digits[place];
            }
        }
    }

    __device__ __forceinline__ void flush(const Member& member, double* sums, u32 weight) const {
        constexpr word FIRST_SLOT = ~word(0) / (~word(0) >> (BITS - SLOTS));
#pragma unroll 1
        for (int slot = 0; slot < SLOTS; slot++) {
            u32 count = SLOTS == 1 ? digits[0] : 0;
#pragma unroll
            for (int place = 0; SLOTS > 1 && place < DIGITS; place++)
                count += __popcll(digits[place] & FIRST_SLOT << slot) << place;
            count = sum_across(count, OWNERS, TEAM);
            if (member.rank < OWNERS && count != 0)
                atomicAdd(sums + member.rank * SLOTS + slot, double(count) * weight);
        }
    }
};

// The partial sums of a group go by accumulator, then slot, then chunk.
template <class Observer> __device__ __forceinline__ double* partial_sums(const Member& member, u32 sum) {
    double* const of_group = member.run.partial_sums + u64(member.group) * PARTIAL_SUMS;
    return of_group + Observer::FIRST_PARTIAL_SUM + u64(sum) * Observer::CHUNK_COUNT;
}

// A chunk is some tasks with one kernel, in one patch after another. `sums` are those of the group.
template <class Observer>
__device__ __forceinline__ void observe(const Member& member, u32 chunk, u64 step, double* sums) {
    const u32* tables = member.run.tables;
    const uint4 row = constant<uint4>(tables + Observer::CHUNKS, chunk);
    with_kernel(typename Observer::Kernels(), row.w, [&](auto kernel) {
        using Kernel = decltype(kernel);
        constexpr int ROWS = Kernel::ROWS;
        [[maybe_unused]] Count<Observer::DIGITS> counts[ROWS ? ROWS : 1];
        [[maybe_unused]] double reals[ROWS ? ROWS : 1] = {};
#pragma unroll 1
        for (u32 first = row.x, run = row.z; first < row.y; run++) {
            const uint2 next = constant<uint2>(tables + RUNS, run);
            const Patch patch = Patch::of<Observer>(member.run, next.x);
            const word active = member.pooled(patch.active);
            const u32 end = min(next.y, row.y);
            run_patch<Kernel, Observer>(member, patch, first, end, TRIAL, step, [&](u32, u32, const word* rows) {
#pragma unroll
                for (int k = 0; k != ROWS; k++) {
                    if constexpr (PACKED) counts[k].add(rows[k] & active);
                    else reals[k] += from_bits(rows[k] & active);
                }
            });
            first = next.y;
        }
#pragma unroll
        for (int k = 0; k != ROWS; k++) {
            const uint2 target = constant<uint2>(tables + Observer::TARGETS, row.w * Observer::ROWS_EACH + k);
            if constexpr (PACKED) {
                counts[k].flush(member, sums + target.x * PER_LINE, target.y);
            } else {
                const double sum = sum_across(reals[k], PER_LINE, TEAM);
                if (member.rank < PER_LINE)
                    partial_sums<Observer>(member, target.x * PER_LINE + member.rank)[chunk] = sum;
            }
        }
    });
}

// Adds up the partial sums of reals, with a warp of the block for each sum.
template <class Observer> __device__ __forceinline__ void reduce(const Member& member, double* sums) {
#pragma unroll 1
    for (int index = threadIdx.x / 32; index < int(Observer::SUMS); index += blockDim.x / 32) {
        const double* partial = partial_sums<Observer>(member, index);
        double sum = 0.0;
        for (u32 chunk = threadIdx.x % 32; chunk < Observer::CHUNK_COUNT; chunk += 32) sum += partial[chunk];
        sum = sum_across(sum, 1, 32);
        if (threadIdx.x % 32 == 0) sums[index] = sum;
    }
}
