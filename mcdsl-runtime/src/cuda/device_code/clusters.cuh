// Swendsen-Wang and Houdayer's move. Each node has a parent that is no higher, and a root is its own. Links that hold
// join their trees through atomics, so in whatever order they come, the lowest node of a cluster ends up as its root.

constexpr u32 GHOST = 0, LANES_EACH = LANES / TEAM;
enum : u32 { TIES_NOTHING = ~0u, TIES_GHOST = ~1u };

struct Mirror {
    double numbers[MIRROR_NUMBERS];
};

// The nodes of one group. Those of a position lie side by side, as its spins do, and the ghost's tile is the last.
struct Forest {
    u32* parents;

    __device__ __forceinline__ Forest(u32* all, u32 group) : parents(all + u64(group) * (LANES + 1) * SPAN) {}

    __device__ __forceinline__ u32* at(u32 node) const {
        return parents + (node < SPAN ? LANES * SPAN + node : node % SPAN * LANES + node / SPAN - 1);
    }

    // A parent that another thread has changed meanwhile is still an ancestor.
    __device__ __forceinline__ u32 root(u32 node) const {
        for (u32 parent; (parent = *static_cast<volatile u32*>(at(node))) != node;) {
            const u32 grandparent = *static_cast<volatile u32*>(at(parent));
            if (grandparent != parent) atomicMin(at(node), grandparent);
            node = grandparent;
        }
        return node;
    }

    __device__ __forceinline__ void unite(u32 a, u32 b) const {
        do {
            const u32 first = root(a), second = root(b);
            a = min(first, second), b = max(first, second);
        } while (a != b && atomicCAS(at(b), b, a) != b);
    }
};

__device__ __forceinline__ u32 node_at(const Member& member, u32 position, u32 lane) {
    return (lane + 1) * SPAN + constant<u32>(member.run.tables + LOCALS, position);
}

extern "C" __global__ void __launch_bounds__(BLOCK) plant(u32* parents, u32 first_group) {
    const u32 index = blockIdx.x * BLOCK + threadIdx.x;
    if (index > LANES * SPAN) return;
    const u32 node = index == LANES * SPAN ? GHOST : (index % LANES + 1) * SPAN + index / LANES;
    Forest(parents, first_group + blockIdx.y).parents[index] = node;
}

template <class Pass>
__device__ __forceinline__ void link_once(const Member& member, Forest forest, u32 chunk, u32 visit, u64 step) {
    const uint4 row = constant<uint4>(member.run.tables + UPDATE_CHUNKS, chunk);
    const Patch patch = Patch::of<Pass>(member.run, visit * PATCH_COUNT + row.z);
    const u32 tie = constant<u32>(member.run.tables + Pass::TIES, patch.number);
    if (tie == TIES_NOTHING) return;
    const auto join = [&](u32 position, const word*, word held) {
        held &= member.pooled(patch.active);
        for (; held != 0; held = PACKED ? held & (held - 1) : 0) {
            const u32 lane = member.rank * LANES_EACH + (PACKED ? __ffsll(held) - 1 : 0);
            const u32 node = node_at(member, position, lane);
            forest.unite(node, tie == TIES_GHOST ? GHOST : node + constant<u32>(member.run.tables + Pass::SHIFTS, tie + lane));
        }
    };
    with_kernel(typename Pass::Kernels(), patch.kernel, [&](auto kernel) {
        using Kernel = decltype(kernel);
        if constexpr (Pass::HAS_THRESHOLDS != 0) {
            decide_packed<Pass, Kernel>(member, patch, row.x, row.y, step, join);
        } else {
            run_patch<Kernel, Pass>(member, patch, row.x, row.y, MOVE, step,
                                    [&](u32, u32 position, const word* rows) { join(position, rows, rows[0]); });
        }
    });
}

template <class Pass> __device__ __forceinline__ void link(const Member& member, Forest forest, u32 chunk, u64 step) {
#pragma unroll 1
    for (u32 visit = 0; visit < Pass::VISITS; visit++) link_once<Pass>(member, forest, chunk, visit, step + visit);
}

// A bit for each of the thread's lanes, which is the coin of the root of its cluster.
template <class Pass>
__device__ __forceinline__ word toss(const Member& member, Forest forest, u32 position, u64 step) {
    word flips = 0;
#pragma unroll 1
    for (u32 bit = 0; bit < LANES_EACH; bit++) {
        const u32 lane = member.rank * LANES_EACH + bit, root = forest.root(node_at(member, position, lane));
        if (root == GHOST) continue;
        // The second replica of a pair takes the coins of the first.
        const u32 coin = root - (lane & Pass::PARTNER) * SPAN;
        const Stream stream(member, int(coin / 32 % WORDS - member.rank * HALVES), COIN, step);
        flips |= word(pick(stream.block(coin / COINS, 0), coin / (32 * WORDS)) >> coin % 32 & 1) << bit;
    }
    return flips;
}

// Packed spins need no kernel, because their reflection flips the bit.
template <class Pass, class Reflection>
__device__ __forceinline__ void reflect(const Member& member, Forest forest, u32 chunk, u64 step) {
    const uint4 row = constant<uint4>(member.run.tables + UPDATE_CHUNKS, chunk);
    if constexpr (PACKED) {
#pragma unroll 1
        for (u32 task = row.x; task < row.y; task++) {
            const u32 position = constant<u32>(member.run.tables + POSITIONS, task);
            member.at(position) ^= toss<Pass>(member, forest, position, step);
        }
    } else {
        const Patch patch = Patch::of<Reflection>(member.run, row.z);
        with_kernel(typename Reflection::Kernels(), patch.kernel, [&](auto kernel) {
            run_patch<decltype(kernel), Reflection>(member, patch, row.x, row.y, MOVE, step, [&](u32, u32 position, const word* rows) {
                if (!toss<Pass>(member, forest, position, step)) return;
#pragma unroll
                for (int plane = 0; plane < SPIN_PLANES; plane++) member.at(position + plane * PLANE) = rows[plane];
            });
        });
    }
}

#define LINK(name, Pass) \
    KERNEL(1) name(const Run run, u32 first_group, u64 step, u32* parents, const Mirror mirror) { \
        Member member(run, first_group + blockIdx.y); \
        member.mirror = mirror.numbers; \
        const u32 chunk = spread_team(); \
        if (chunk < CHUNK_TOTAL) link<Pass>(member, Forest(parents, member.group), chunk, step); \
    }

#define REFLECT(name, Pass) \
    KERNEL(1) name(const Run run, u32 first_group, u64 step, u32* parents, const Mirror mirror) { \
        Member member(run, first_group + blockIdx.y); \
        member.mirror = mirror.numbers; \
        const u32 chunk = spread_team(); \
        if (chunk < CHUNK_TOTAL) reflect<Pass, Reflection0>(member, Forest(parents, member.group), chunk, step); \
    }
