// Updates. A packed move is accepted by comparing a uniform number with a threshold, one binary digit at a time.

__device__ __forceinline__ u32 select(u32 mask, u32 set, u32 clear) { return (mask & set) | (~mask & clear); }

// The fate of the moves in one 32-bit word.
//
// The thresholds of a kind of patch are some levels, and then for each lane where its tails begin. A level is some
// classes of the energy change. It has two masks for each digit of a class, which admit a 0 and a 1 there, then the
// first four steps of each word, and then the last four.
template <int DIGITS> struct Acceptance {
    static constexpr u32 MASKS = 32, LEVEL = MASKS + 8 * WORDS;
    const u32* rules;
    uint2 levels;  // the first and the end, in fours of words
    u32 index;     // of the word in its line
    u32 digits[DIGITS ? DIGITS : 1];

    __device__ __forceinline__ Acceptance(const Member& member, uint2 levels, const word* rows, int half)
        : rules(member.run.rules), levels(levels), index(member.rank * HALVES + half) {
#pragma unroll
        for (int row = 0; row != DIGITS; row++) digits[row] = half_of(rows[row], half);
    }

    // The answer of the last level that holds each spin's class. The first holds all.
    template <class Answer> __device__ __forceinline__ u32 choose(Answer answer) const {
        const auto steps = [&](u32 level) { return settled(rules + 4 * u64(level + index)) + MASKS; };
        u32 chosen = answer(steps(fresh(levels.x)));
#pragma unroll 1
        for (u32 level = levels.x + LEVEL / 4; level != levels.y; level += LEVEL / 4) {
            u32 members = ~0u;
#pragma unroll
            for (int row = 0; row < DIGITS; row += 2) {
                const uint4 admits = constant<uint4>(settled(rules + 4 * u64(level)), row / 2);
                members &= select(digits[row], admits.y, admits.x);
                if (row + 1 < DIGITS) members &= select(digits[row + 1], admits.w, admits.z);
            }
            chosen = select(members, answer(steps(level)), chosen);
        }
        return chosen;
    }

    // One number for all the spins of the word.
    __device__ __forceinline__ u32 by_word(u32 number) const {
        return choose([&](const u32* steps) {
            const uint2 limit = constant<uint2>(steps, 0);
            return int(number) < int(limit.x) ? ~0u : limit.y;
        });
    }

    // Eight random planes say where each spin's number equals its threshold. Where all do, the spin stays open.
    __device__ __forceinline__ u32 by_plane(Stream stream, u32 task, u32& open) const {
        const uint4 early = stream.block(task, 0), late = stream.block(task, 1);
        open = early.x & early.y & early.z & early.w & late.x & late.y & late.z & late.w;
        return ~open & choose([&](const u32* steps) {
            const uint4 a = constant<uint4>(steps, 0), b = constant<uint4>(steps, WORDS);
            const u32 rest = b.x ^ (late.x & (b.y ^ (late.y & (b.z ^ (late.z & b.w)))));
            return a.x ^ (early.x & (a.y ^ (early.y & (a.z ^ (early.z & (a.w ^ (early.w & rest)))))));
        });
    }

    // An open spin gets 31 more bits. `served` others came before it in the word.
    __device__ __forceinline__ bool by_tail(Stream stream, u32 task, u32 bit, u32 served) const {
        const u32 above = __clz(bit), tails = constant<u32>(rules + 31, 4 * levels.y + 32 * index - above);
        u32 kind = 0;
#pragma unroll
        for (int row = DIGITS - 1; row >= 0; row--) kind = __funnelshift_l(digits[row] << above, kind, 1);
        return pick(stream.block(task, 2 + served / 4), served) >> 1 < constant<u32>(rules, tails + kind);
    }
};

// The open spins of each 32-bit word that this thread has in its chunk.
__device__ __forceinline__ u32& open_spins(u32 number) {
    static_assert(CHUNK * HALVES <= 32, "each slot has a bit in `waiting`");
    __shared__ u32 slots[CHUNK * HALVES][BLOCK];
    return slots[number % (CHUNK * HALVES)][threadIdx.x];
}

// With one plane an accepted move flips it. With more, the last rows say which digits change.
template <class Kernel> constexpr int CLASS_DIGITS = Kernel::ROWS - (SPIN_PLANES > 1 ? SPIN_PLANES : 0);

// Gives `apply` a position, the kernel's rows there and some accepted lanes, until it has had all.
template <class Pass, class Kernel, class Apply>
__device__ __forceinline__ void decide_packed(const Member& member, Patch patch, u32 first, u32 end, u64 step,
                                              Apply apply) {
    constexpr int DIGITS = CLASS_DIGITS<Kernel>;
    const uint2 levels = constant<uint2>(member.pattern() + 2 * WORDS, Pass::FIRST_VARIANT + patch.variant);
    Randoms<1> shared;
    u32 waiting = 0;  // whether each word has open spins, with the latest in the lowest bit
    run_patch<Kernel, Pass>(member, patch, first, end, MOVE, step, [&](u32 task, u32 position, const word* rows) {
        if (SHARED) shared.draw(member, ACCEPT, step, task, task == first);
        word accepted = 0;
#pragma unroll
        for (int half = 0; half < HALVES; half++) {
            const Acceptance<DIGITS> acceptance(member, levels, rows, half);
            if constexpr (SHARED) {
                accepted |= in_half(acceptance.by_word(half_of(shared[0], half)), half);
            } else {
                u32 open;
                accepted |= in_half(acceptance.by_plane(Stream(member, half, ACCEPT, step), task, open), half);
                open_spins(task * HALVES + half) = open;
                waiting = __funnelshift_l(open | -open, waiting, 1);
            }
        }
        apply(position, rows, accepted);
    });

    // A warp meets an open spin in nearly every task, but a thread seldom does, so they are settled together now.
    // Neither they nor their neighbours have changed, and the kernel gives the same rows for them again.
#pragma unroll 1
    for (u32 served = 0; waiting != 0;) {
        const u32 age = 31 - __clz(waiting), number = end * HALVES - 1 - age;
        const u32 task = number / HALVES, half = number % HALVES, open = open_spins(number), bit = open & -open;
        Randoms<Kernel::RANDOMS> randoms;
        randoms.draw(member, MOVE, step, task, true);
        run_task<Kernel, Pass>(member, patch, randoms, task, [&](u32, u32 position, const word* rows) {
            const Acceptance<DIGITS> acceptance(member, levels, rows, half);
            if (acceptance.by_tail(Stream(member, half, ACCEPT, step), task, bit, served))
                apply(position, rows, in_half(bit, half));
        });
        open_spins(number) = open ^ bit;
        served++;
        if (open == bit) waiting ^= 1u << age, served = 0;
    }
}

template <class Pass, class Kernel>
__device__ __forceinline__ void update_packed(const Member& member, Patch patch, u32 first, u32 end, u64 step) {
    decide_packed<Pass, Kernel>(member, patch, first, end, step, [&](u32 position, const word* rows, word accepted) {
#pragma unroll
        for (int plane = 0; plane < SPIN_PLANES; plane++)
            member.at(position + plane * PLANE) ^= SPIN_PLANES > 1 ? accepted & rows[CLASS_DIGITS<Kernel> + plane] : accepted;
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
