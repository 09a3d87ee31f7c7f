// A line of 16 words is the work of a team of threads, so each access of a team is one whole line.

using u32 = unsigned;
using u64 = unsigned long long;

constexpr int WORDS = 16;
constexpr int HALVES = sizeof(word) / sizeof(u32);
constexpr int TEAM = WORDS / HALVES;

// The arguments that every kernel takes.
struct Run {
    u32* state;
    const u32* tables;
    const u32* rules;
    double* partial_sums;
    u32 keys[10][2];
};

// Only for the tables and the rules, which no kernel writes.
template <class T> __device__ __forceinline__ T constant(const u32* table, u32 index) {
    return __ldg(reinterpret_cast<const T*>(table) + index);
}

__device__ __forceinline__ u32 half_of(word bits, int half) { return u32(u64(bits) >> 32 * half); }
__device__ __forceinline__ word in_half(u32 bits, int half) { return word(u64(bits) << 32 * half); }

// Hides how an address came about, or the compiler would work it out anew for every access.
template <class T> __device__ __forceinline__ T* settled(T* pointer) {
    u64 address = __cvta_generic_to_global(pointer);
    asm("" : "+l"(address));
    return static_cast<T*>(__cvta_global_to_generic(address));
}

// Hides how a number came about. Before a loop, that keeps it in a register. Within one, it keeps what follows from
// the number from being moved out of the loop, where each value would take a register.
__device__ __forceinline__ u32 fresh(u32 number) {
    asm volatile("" : "+r"(number));
    return number;
}

// One thread's place in a group. Groups are counted from the first that this GPU has.
struct Member {
    const Run& run;
    u32 group, rank;
    u32 stream;   // that of its first 32-bit word
    word* words;  // its own of the group's first line
    const double* mirror = nullptr;  // that of a cluster update

    __device__ __forceinline__ Member(const Run& run, u32 group) : Member(run, group, threadIdx.x % TEAM) {}
    __device__ __forceinline__ Member(const Run& run, u32 group, u32 rank)
        : run(run), group(group), rank(rank), stream(fresh((FIRST_GROUP + group) * WORDS + rank * HALVES)),
          words(settled(reinterpret_cast<word*>(run.state) + u64(group) * LINES * TEAM + rank)) {}

#ifdef MCDSL_STAGED
    // Some consecutive tasks whose spins are in shared memory for now.
    struct {
        word* lines;
        u32 first, count;
    } staged = {};

    __device__ __forceinline__ word& at(u32 line) const {
        if (staged.count != 0 && line < SPIN_PLANES * PLANE) {
            const u32 plane = SPIN_PLANES > 1 ? line / PLANE : 0;
            const u32 task = constant<u32>(run.tables + POSITION_TASKS, line - plane * PLANE) - staged.first;
            if (task < staged.count) return staged.lines[(plane * STAGED + task) * TEAM + rank];
        }
        return words[u64(line) * TEAM];
    }
#else
    __device__ __forceinline__ word& at(u32 line) const { return words[u64(line) * TEAM]; }
#endif
    __device__ __forceinline__ const u32* whole(u32 line) const { return reinterpret_cast<u32*>(&at(line) - rank); }
    __device__ __forceinline__ word pooled(u32 line) const {
        return constant<word>(run.tables + POOL, line * TEAM + rank);
    }
    // The rules for the group's temperatures.
    __device__ __forceinline__ const u32* pattern() const { return run.rules + constant<u32>(run.rules, group); }
};

// The random numbers of one word in one pass.
struct Stream {
    const Run& run;
    u32 number, high, low;

    __device__ __forceinline__ Stream(const Member& member, int half, u32 purpose, u64 step)
        : run(member.run), number(member.stream + half),
          high(u32(step >> 32) << 12 | purpose << 8), low(fresh(step)) {}

    // Philox4x32 or Threefry4x32.
    __device__ __forceinline__ uint4 block(u32 place, u32 block) const {
        uint4 c = {place + number * STREAM_MIXER, high | block, low, number};
#if MCDSL_THREEFRY
        return threefry(run.keys, c);
#else
#pragma unroll
        for (int round = 0; round < ROUNDS; round++) {
            const u64 p0 = u64(c.x) * MULTIPLIER_0, p1 = u64(c.z) * MULTIPLIER_1;
            c = {u32(p1 >> 32) ^ c.y ^ run.keys[round][0], u32(p1), u32(p0 >> 32) ^ c.w ^ run.keys[round][1], u32(p0)};
        }
        return c;
#endif
    }
};

__device__ __forceinline__ u32 pick(uint4 block, u32 index) {
    return index & 2 ? (index & 1 ? block.w : block.z) : (index & 1 ? block.y : block.x);
}

// COUNT random words for each of some consecutive tasks. Tasks that take one or two share a block.
template <int COUNT> struct Randoms {
    static constexpr int BLOCKS = (COUNT + 3) / 4;
    uint4 blocks[HALVES][BLOCKS ? BLOCKS : 1];
    u32 first;

    __device__ __forceinline__ void draw(const Member& member, u32 purpose, u64 step, u32 task, bool is_first) {
        constexpr u32 SHARERS = COUNT == 1 ? 4 : COUNT == 2 ? 2 : 1;
        first = task % SHARERS * COUNT;
        if (first != 0 && !is_first) return;
#pragma unroll
        for (int half = 0; half < HALVES; half++)
#pragma unroll
            for (int block = 0; block != BLOCKS; block++)
                blocks[half][block] = Stream(member, half, purpose, step).block(task / SHARERS, block);
    }

    __device__ __forceinline__ word operator[](int slot) const {
        word bits = 0;
#pragma unroll
        for (int half = 0; half < HALVES; half++)
            bits |= in_half(pick(blocks[half][slot / 4], first + slot % 4), half);
        return bits;
    }
};
