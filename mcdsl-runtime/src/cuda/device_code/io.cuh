// Connects a model's kernel to the tables that say where its inputs are.

__device__ __forceinline__ value as_value(word bits) {
    if constexpr (PACKED) return bits;
    else return from_bits(bits);
}

__device__ __forceinline__ word as_word(word bits) { return bits; }
__device__ __forceinline__ word as_word(real number) { return to_bits(number); }

// Positions that all see the same surroundings.
struct Patch {
    u32 number, kernel, is_plain, active, variant;

    template <class Wiring> static __device__ __forceinline__ Patch of(const Run& run, u32 number) {
        const uint4 row = constant<uint4>(run.tables + Wiring::PATCHES, number);
        return {number, row.x, row.y, row.z, row.w};
    }
};

// A PLAIN patch reads whole lines as they lie, and meets no open or antiperiodic boundary.
template <class Kernel, class Wiring, bool PLAIN> struct Io {
    const Member& member;
    const Randoms<Kernel::RANDOMS>& randoms;
    u32 patch, position;
    word* rows;

    // From the patch's row of a table. Four slots share one access.
    template <u32 TABLE, u32 EACH> __device__ __forceinline__ u32 entry(int slot) const {
        const uint4* row = reinterpret_cast<const uint4*>(settled(member.run.tables + u64(patch) * EACH) + TABLE);
        return pick(__ldg(row + slot / 4), slot);
    }

    __device__ __forceinline__ value load(int slot) const {
        const u32 line = position + entry<Wiring::OFFSETS, Wiring::WIRES_EACH>(slot);
        const u32 parts = PLAIN ? 0 : entry<Wiring::FIRST_PARTS, Wiring::WIRES_EACH>(slot);
        return as_value(parts == 0 ? member.at(line) : gather(line, parts));
    }

    // Each part takes words from one line, rotates them, and keeps some of their bits.
    __device__ __forceinline__ word gather(u32 line, u32 index) const {
        word gathered = 0;
#pragma unroll 1
        for (bool is_last = false; !is_last; index++) {
            const uint4 part = constant<uint4>(member.run.tables + PARTS, index);
            const word sources = member.pooled(part.y), mask = member.pooled(part.z);
#pragma unroll
            for (int half = 0; half < HALVES; half++) {
                const u32 bits = member.whole(line + part.x)[half_of(sources, half)];
                gathered |= in_half(__funnelshift_l(bits, bits, part.w), half) & mask;
            }
            is_last = part.w >= 32;
        }
        return gathered;
    }

    __device__ __forceinline__ word mask(int slot) const {
        return member.pooled(entry<Wiring::MASKS, Wiring::MASKS_EACH>(slot));
    }

    __device__ __forceinline__ value present(int slot, value x) const {
        return PLAIN ? x : as_value(as_word(x) & mask(slot));
    }
    __device__ __forceinline__ value flip(int slot, value x) const { return PLAIN ? x : stagger(slot, x); }
    __device__ __forceinline__ value stagger(int slot, value x) const { return as_value(as_word(x) ^ mask(slot)); }
    __device__ __forceinline__ word random(int slot) const { return randoms[slot]; }
    __device__ __forceinline__ real coefficient(int index) const {
        return constant<real>(member.run.rules + COEFFICIENTS, index);
    }
    __device__ __forceinline__ real beta() const { return constant<real>(member.pattern(), member.rank); }
    __device__ __forceinline__ real setting() const { return constant<real>(member.pattern(), TEAM + member.rank); }
    __device__ __forceinline__ real mirror(int index) const { return real(member.mirror[index]); }
    __device__ __forceinline__ void store(int row, value x) { rows[row] = as_word(x); }
};

// Runs the kernel on one task of a patch, and gives the result to `use`.
template <class Kernel, class Wiring, class Use>
__device__ __forceinline__ void run_task(const Member& member, Patch patch, const Randoms<Kernel::RANDOMS>& randoms,
                                         u32 task, Use use) {
    const u32 position = constant<u32>(member.run.tables + POSITIONS, task);
    word rows[Kernel::ROWS ? Kernel::ROWS : 1];
    if (patch.is_plain) {
        Io<Kernel, Wiring, true> io = {member, randoms, patch.number, position, rows};
        Kernel::run(io);
    } else {
        Io<Kernel, Wiring, false> io = {member, randoms, fresh(patch.number), position, rows};
        Kernel::run(io);
    }
    use(task, position, rows);
}

template <class Kernel, class Wiring, class Use>
__device__ __forceinline__ void run_patch(const Member& member, Patch patch, u32 first, u32 end, u32 purpose, u64 step,
                                          Use use) {
    Randoms<Kernel::RANDOMS> randoms;
    __builtin_assume(first < end);
#pragma unroll 1
    for (u32 task = first; task < end; task++) {
        randoms.draw(member, purpose, step, task, task == first);
        run_task<Kernel, Wiring>(member, patch, randoms, task, use);
    }
}

// Calls `use` with the kernel of this number.
template <class... Kernels, class Use>
__device__ __forceinline__ void with_kernel(Program<Kernels...>, u32 number, Use use) {
    u32 index = 0;
    ((sizeof...(Kernels) == 1 || number == index++ ? use(Kernels()) : void()), ...);
}
