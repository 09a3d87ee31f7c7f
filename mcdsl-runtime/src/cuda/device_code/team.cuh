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

template <class T> __device__ __forceinline__ T constant(const u32* table, u32 index) {
    return __ldg(reinterpret_cast<const T*>(table) + index);
}

__device__ __forceinline__ u32 half_of(word bits, int half) { return u32(u64(bits) >> 32 * half); }
__device__ __forceinline__ word in_half(u32 bits, int half) { return word(u64(bits) << 32 * half); }

// One thread's place in a group.
struct Member {
    const Run& run;
    u32 group;
    u32 rank;

    __device__ __forceinline__ u32* first_word() const { return run.state + u64(group) * LINES * WORDS; }
    __device__ __forceinline__ word& at(u32 line) const { return (reinterpret_cast<word*>(first_word()) + rank)[u64(line) * TEAM]; }
    __device__ __forceinline__ word pooled(u32 line) const { return constant<word>(run.tables + POOL, line * TEAM + rank); }
    // Where the rules for the group's temperatures begin.
    __device__ __forceinline__ u32 pattern() const { return constant<u32>(run.rules, group); }
};

// The random numbers of one word in one pass.
struct Stream {
    const Run& run;
    u32 number, high, low;

    __device__ __forceinline__ Stream(const Member& member, int half, u32 purpose, u64 step)
        : run(member.run), number(member.group * WORDS + member.rank * HALVES + half),
          high(u32(step >> 32) << 12 | purpose << 8), low(u32(step)) {}

    // Philox4x32.
    __device__ __forceinline__ uint4 block(u32 place, u32 block) const {
        uint4 c = {place + number * STREAM_MIXER, high | block, low, number};
#pragma unroll
        for (int round = 0; round < ROUNDS; round++) {
            const u64 p0 = u64(c.x) * MULTIPLIER_0, p1 = u64(c.z) * MULTIPLIER_1;
            c = {u32(p1 >> 32) ^ c.y ^ run.keys[round][0], u32(p1), u32(p0 >> 32) ^ c.w ^ run.keys[round][1], u32(p0)};
        }
        return c;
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
        for (int half = 0; half < HALVES; half++) bits |= in_half(pick(blocks[half][slot / 4], first + slot % 4), half);
        return bits;
    }
};
