// Resamples populations, with a thread for each copy. `resampling.rs` does the same operations on the CPU.

struct Populations {
    const double* own;  // for each its lowest energy and its uniform number
    const u32* order;
    u32 size, count;  // the copies of one, and of all

    __device__ __forceinline__ u32 first(u32 copy) const { return copy - copy % size; }
};

__device__ __forceinline__ u32 own_index() { return blockIdx.x * BLOCK + threadIdx.x; }
__device__ __forceinline__ u32 slot_of(u32 copy) { return copy / REPLICAS + copy % REPLICAS * SLOTS_PER_REPLICA; }

// The sum of the values from `first` to before `end`, after a scan. It does not matter if the scan wrapped around.
__device__ __forceinline__ u64 between(const u64* scanned, u32 first, u32 end) {
    return (end ? scanned[end - 1] : 0) - (first ? scanned[first - 1] : 0);
}

__device__ __forceinline__ u64 whole_power_of_two(double exponent) {
    if (!(exponent >= 0.0)) return 0;
    const u32 whole = u32(exponent);
    const double rest = (exponent - whole) * 0.6931471805599453;
    double series = 1.0;
#pragma unroll
    for (int k = TERMS; k > 0; k--) series = 1.0 + series * (rest * (1.0 / k));
    return u64(series * double(1ull << whole));
}

// The weights in the order of the tree. Each term of the energy is an accumulator's index, coefficient and offset.
extern "C" __global__ void __launch_bounds__(BLOCK)
    weigh(const Populations all, const double* sums, u32 sums_each, const double* terms, u32 term_count, double sites,
          double step, double digits, u64* weights) {
    const u32 index = own_index();
    if (index >= all.count) return;
    const u32 slot = slot_of(all.first(index) + all.order[index]);
    sums += u64(slot / PER_LINE) * sums_each + slot % PER_LINE;
    double total = 0.0;
    for (const double* term = terms; term != terms + 3 * term_count; term += 3)
        total += term[1] * (sums[u32(term[0]) * PER_LINE] + term[2]);
    const double excess = total / sites * sites - all.own[2 * (index / all.size)];
    weights[index] = whole_power_of_two(digits - step * excess * 1.4426950408889634);
}

// Running sums within each warp, and the total of each.
extern "C" __global__ void __launch_bounds__(BLOCK) scan_warps(u64* values, u32 count, u64* totals) {
    const u32 index = own_index(), lane = threadIdx.x % 32;
    if (index - lane >= count) return;
    u64 sum = index < count ? values[index] : 0;
#pragma unroll
    for (u32 distance = 1; distance < 32; distance *= 2) {
        const u64 earlier = __shfl_up_sync(~0u, sum, distance);
        if (lane >= distance) sum += earlier;
    }
    if (index < count) values[index] = sum;
    if (lane == 31) totals[index / 32] = sum;
}

// Completes a scan, once the totals of the warps have had theirs.
extern "C" __global__ void __launch_bounds__(BLOCK) join_warps(u64* values, u32 count, const u64* totals) {
    const u32 index = own_index();
    if (index >= 32 && index < count) values[index] += totals[index / 32 - 1];
}

// For each copy, 1 in the upper half if it dies, and its children after the first in the lower half.
extern "C" __global__ void __launch_bounds__(BLOCK) breed(const Populations all, const u64* weights, u64* fates) {
    const u32 index = own_index(), first = all.first(index);
    if (index >= all.count) return;
    const double total = double(between(weights, first, first + all.size)), uniform = all.own[2 * (index / all.size) + 1];
    const auto born = [&](u32 end) {
        return min(u32(double(between(weights, first, end)) / total * double(all.size) + uniform), all.size);
    };
    const u32 children = born(index + 1) - born(index);
    fates[first + all.order[index]] = children ? children - 1 : 1ull << 32;
}

// The nth that dies looks for the parent of the nth further child. The fates have been scanned.
extern "C" __global__ void __launch_bounds__(BLOCK) find_parents(const Populations all, const u64* fates, u32* parents) {
    const u32 copy = own_index(), first = all.first(copy);
    if (copy >= all.count) return;
    u32 low = copy;
    if (between(fates, copy, copy + 1) >> 32) {
        const u32 rank = fates[copy] >> 32;
        low = first;
        for (u32 high = first + all.size - 1; low < high;) {
            const u32 middle = low + (high - low) / 2;
            if (u32(fates[middle]) < rank) low = middle + 1;
            else high = middle;
        }
    }
    parents[copy] = low - first;
}

// Gives the dead the spins of their parents, which stay as they are. Copies may share words but never bits.
extern "C" __global__ void __launch_bounds__(BLOCK) inherit(const Run run, const Populations all, const u32* parents) {
    // A slot's lanes recur after this many bits.
    constexpr u32 PERIOD = PER_LINE * LANE_BITS;
    constexpr u32 LANES = LANE_BITS > 1 ? ~0u : ~0u / (~0u >> (PERIOD < 32 ? 32 - PERIOD : 0));
    const u32 copy = own_index();
    if (copy >= all.count || parents[copy] == copy % all.size) return;
    const u32 source = slot_of(all.first(copy) + parents[copy]), target = slot_of(copy);
    const u32 from_bit = source % PER_LINE * LANE_BITS, to_bit = target % PER_LINE * LANE_BITS;
    for (u32 line = blockIdx.y; line < SPIN_PLANES * PLANE; line += gridDim.y) {
        const u32* from = run.state + (u64(source / PER_LINE) * LINES + line) * WORDS + from_bit / 32;
        u32* to = run.state + (u64(target / PER_LINE) * LINES + line) * WORDS + to_bit / 32;
        for (u32 tile = 0; tile < WORDS; tile += (PERIOD + 31) / 32)
            for (u32 part = tile; part < tile + (LANE_BITS + 31) / 32; part++) {
                const u32 bits = __funnelshift_l(from[part], from[part], to_bit - from_bit);
                const u32 difference = (bits ^ to[part]) & LANES << to_bit % 32;
                if (difference != 0) atomicXor(to + part, difference);
            }
    }
}
