// Attempts at random sites in one block of the lattice. The teams of a block of threads draw the next few, and make
// those before the first conflict side by side, which gives the result of making them in turn.

// Takes the first digit in this base off a fraction.
__device__ __forceinline__ u32 digit(u64& fraction, u32 base) {
    const u32 first = __umul64hi(fraction, base);
    fraction *= base;
    return first;
}

// The position and the patch of an attempt.
__device__ __forceinline__ uint2 pick_place(const Member& member, u64 step, u32 block, u64 origin, u32 attempt) {
    const uint4 words = Stream(member, -int(member.rank * HALVES), SITES, step).block(attempt / 2, 0);
    u64 number = attempt % 2 ? u64(words.w) << 32 | words.z : u64(words.y) << 32 | words.x;
    uint2 place = {0, 0};
#pragma unroll
    for (u32 index = 0; index < RING_COUNT; index++) {
        // Each is a start and a length.
        const uint2 ring = constant<uint2>(member.run.tables + RINGS, index);
        const uint2 span = constant<uint2>(member.run.tables + SPANS, block * RING_COUNT + index);
        const u32 x = span.x + digit(number, span.y) + digit(origin, ring.y);
        const uint2 part = constant<uint2>(member.run.tables + PLACES, ring.x + min(x, x - ring.y));
        place = {place.x + part.x, place.y + part.y};
    }
    return place;
}

template <class Pass> __device__ __forceinline__ bool reads(const Run& run, uint2 place, u32 position) {
    bool found = false;
#pragma unroll 4
    for (u32 slot = 0; slot < Pass::READS_EACH; slot++)
        found |= place.x + constant<u32>(run.tables + Pass::READS, place.y * Pass::READS_EACH + slot) == position;
    return found;
}

template <class Pass, int DIGITS>
__device__ __forceinline__ word accepted_moves(const Member& member, Patch patch, const word* rows, u64 step,
                                               u32 attempt) {
    const uint2 levels = constant<uint2>(member.pattern() + 2 * WORDS, Pass::FIRST_VARIANT + patch.variant);
    Randoms<1> shared;
    if (SHARED) shared.draw(member, ACCEPT, step, attempt, true);
    word accepted = 0;
#pragma unroll
    for (int half = 0; half < HALVES; half++) {
        const Acceptance<DIGITS> acceptance(member, levels, rows, half);
        if constexpr (SHARED) {
            accepted |= in_half(acceptance.by_word(half_of(shared[0], half)), half);
        } else {
            const Stream stream(member, half, ACCEPT, step);
            u32 open;
            accepted |= in_half(acceptance.by_plane(stream, attempt, open), half);
#pragma unroll 1
            for (u32 served = 0; open != 0; served++, open &= open - 1)
                if (acceptance.by_tail(stream, attempt, open & -open, served)) accepted |= in_half(open & -open, half);
        }
    }
    return accepted;
}

template <class Pass>
__device__ __forceinline__ void make_attempt(const Member& member, uint2 place, u64 step, u32 attempt) {
    const Patch patch = Patch::of<Pass>(member.run, place.y);
    with_kernel(typename Pass::Kernels(), patch.kernel, [&](auto kernel) {
        using Kernel = decltype(kernel);
        Randoms<Kernel::RANDOMS> randoms;
        randoms.draw(member, MOVE, step, attempt, true);
        // The teams of a warp have different patches, so all take the way that serves any.
        word rows[Kernel::ROWS ? Kernel::ROWS : 1];
        Io<Kernel, Pass, false> io = {member, randoms, patch.number, place.x, rows};
        Kernel::run(io);
        if constexpr (PACKED) {
            constexpr int DIGITS = CLASS_DIGITS<Kernel>;
            const word accepted = accepted_moves<Pass, DIGITS>(member, patch, rows, step, attempt);
#pragma unroll
            for (int plane = 0; plane < SPIN_PLANES; plane++)
                member.at(place.x + plane * PLANE) ^= SPIN_PLANES > 1 ? accepted & rows[DIGITS + plane] : accepted;
        } else {
#pragma unroll
            for (int plane = 0; plane < SPIN_PLANES; plane++) member.at(place.x + plane * PLANE) = rows[plane];
        }
    });
}

template <class Pass>
__device__ __forceinline__ void visit(const Member& member, u64 step, u32 block, u32 round, u64 origin) {
    constexpr u32 TEAMS = BLOCK / TEAM;
    __shared__ uint2 places[TEAMS];
    __shared__ u32 first_conflict;
    const u32 team = threadIdx.x / TEAM, *edges = member.run.tables + BLOCK_ATTEMPTS;
    const u32 end = constant<u32>(edges, block * BLOCK_ROUNDS + round + 1);
#pragma unroll 1
    for (u32 next = constant<u32>(edges, block * BLOCK_ROUNDS + round); next < end;) {
        const uint2 place = pick_place(member, step, block, origin, next + team);
        if (member.rank == 0) places[team] = place;
        if (threadIdx.x == 0) first_conflict = min(TEAMS, end - next);
        __syncthreads();
#pragma unroll 1
        for (u32 earlier = member.rank; earlier < team; earlier += TEAM) {
            const uint2 other = places[earlier];
            if (reads<Pass>(member.run, place, other.x) || reads<Pass>(member.run, other, place.x))
                atomicMin(&first_conflict, team);
        }
        __syncthreads();
        const u32 count = first_conflict;
        if (team < count) make_attempt<Pass>(member, place, step, next + team);
        next += count;
        __syncthreads();
    }
}
