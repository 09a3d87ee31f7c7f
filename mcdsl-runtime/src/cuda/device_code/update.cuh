// Updates. A packed move is accepted by comparing a uniform number with a threshold, one binary digit at a time.

// The thresholds of one kind of patch. Each level is some classes of the energy change, with its steps for every word.
struct Thresholds {
    const u32* rules;
    u32 first_level, end_of_levels, tables, tails;

    // The cube, padded to 4 words; the first 4 steps of each word; the last 4.
    static constexpr u32 LEVEL = 4 + 8 * WORDS;

    __device__ __forceinline__ Thresholds(const Member& member, u32 variant) : rules(member.run.rules) {
        const uint4 row = constant<uint4>(rules + member.pattern() + 2 * WORDS, variant);
        first_level = row.x, end_of_levels = row.y, tables = row.z, tails = row.w;
    }

    // The answer of the last level that holds each spin's class. The first holds all.
    template <int DIGITS, class Answer> __device__ __forceinline__ u32 choose(const u32* digits, int index, Answer answer) const {
        const u32* level = rules + first_level;
        u32 chosen = answer(level + 4 + 4 * index);
#pragma unroll 1
        for (level += LEVEL; level != rules + end_of_levels; level += LEVEL) {
            const u32 cube = constant<u32>(level, 0);
            u32 members = ~0u;
#pragma unroll
            for (int row = 0; row != DIGITS; row++) {
                if (cube & 1 << 2 * row) members &= digits[row];
                if (cube & 2 << 2 * row) members &= ~digits[row];
            }
            chosen = (answer(level + 4 + 4 * index) & members) | (chosen & ~members);
        }
        return chosen;
    }

    // One number for all the spins of the word.
    template <int DIGITS> __device__ __forceinline__ u32 by_word(const u32* digits, int index, u32 number) const {
        return choose<DIGITS>(digits, index, [&](const u32* steps) {
            const uint2 limit = constant<uint2>(steps, 0);
            return int(number) < int(limit.x) ? ~0u : limit.y;
        });
    }

    // Eight random planes say where each spin's number equals its threshold. The few that stay open get 31 more bits.
    template <int DIGITS> __device__ __forceinline__ u32 by_plane(const u32* digits, int index, Stream stream, u32 task) const {
        const uint4 early = stream.block(task, 0), late = stream.block(task, 1);
        u32 open = early.x & early.y & early.z & early.w & late.x & late.y & late.z & late.w;
        u32 accepted = ~open & choose<DIGITS>(digits, index, [&](const u32* steps) {
            const uint4 a = constant<uint4>(steps, 0), b = constant<uint4>(steps, WORDS);
            const u32 rest = b.x ^ (late.x & (b.y ^ (late.y & (b.z ^ (late.z & b.w)))));
            return a.x ^ (early.x & (a.y ^ (early.y & (a.z ^ (early.z & (a.w ^ (early.w & rest)))))));
        });
#pragma unroll 1
        for (u32 block = 2; open != 0; block++) {
            uint4 numbers = stream.block(task, block);
#pragma unroll 1
            for (int left = 4; left != 0 && open != 0; left--) {
                const u32 bit = open & -open;
                u32 tail = tails + constant<u32>(rules, tables + 32 * index + 31 - __clz(bit));
#pragma unroll
                for (int row = 0; row != DIGITS; row++)
                    if (digits[row] & bit) tail += 1 << row;
                if (numbers.x >> 1 < constant<u32>(rules, tail)) accepted |= bit;
                open ^= bit;
                numbers = {numbers.y, numbers.z, numbers.w, 0};
            }
        }
        return accepted;
    }
};

template <class Pass, class Kernel>
__device__ __forceinline__ void update_packed(const Member& member, Patch patch, u32 first, u32 end, u64 step) {
    // With one plane an accepted move flips it. With more, the last rows say which digits change.
    constexpr int DIGITS = Kernel::ROWS - (SPIN_PLANES > 1 ? SPIN_PLANES : 0);
    const Thresholds acceptance(member, Pass::FIRST_VARIANT + patch.variant);
    Randoms<1> shared;
    run_patch<Kernel, Pass>(member, patch, first, end, MOVE, step, [&](u32 task, u32 position, const word* rows) {
        if (SHARED) shared.draw(member, ACCEPT, step, task, task == first);
        word accepted = 0;
#pragma unroll
        for (int half = 0; half < HALVES; half++) {
            u32 digits[DIGITS ? DIGITS : 1];
#pragma unroll
            for (int row = 0; row != DIGITS; row++) digits[row] = half_of(rows[row], half);
            const int index = member.rank * HALVES + half;
            accepted |= in_half(SHARED ? acceptance.by_word<DIGITS>(digits, index, half_of(shared[0], half))
                                       : acceptance.by_plane<DIGITS>(digits, index, Stream(member, half, ACCEPT, step), task), half);
        }
#pragma unroll
        for (int plane = 0; plane < SPIN_PLANES; plane++)
            member.at(position + plane * PLANE) ^= SPIN_PLANES > 1 ? accepted & rows[DIGITS + plane] : accepted;
    });
}

// A chunk is some tasks of one patch.
template <class Pass> __device__ __forceinline__ void update(const Member& member, u32 chunk, u64 step) {
    const uint4 row = constant<uint4>(member.run.tables + UPDATE_CHUNKS, chunk);
    const Patch patch = Patch::of<Pass>(member.run, row.z);
    with_kernel(typename Pass::Kernels(), patch.kernel, [&](auto kernel) {
        using Kernel = decltype(kernel);
        if constexpr (PACKED) {
            update_packed<Pass, Kernel>(member, patch, row.x, row.y, step);
        } else {
            run_patch<Kernel, Pass>(member, patch, row.x, row.y, MOVE, step, [&](u32, u32 position, const word* rows) {
#pragma unroll
                for (int plane = 0; plane < SPIN_PLANES; plane++) member.at(position + plane * PLANE) = rows[plane];
            });
        }
    });
}
