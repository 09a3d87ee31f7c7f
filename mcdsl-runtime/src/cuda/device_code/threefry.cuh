// Threefry4x32. The keys are the four words of the key and their parity, over and over.

#define MCDSL_THREEFRY 1

__device__ __forceinline__ uint4 threefry(const unsigned (&keys)[10][2], uint4 c) {
    constexpr int ROTATIONS[8][2] = {{10, 26}, {11, 21}, {13, 27}, {23, 5}, {6, 20}, {17, 11}, {25, 10}, {18, 20}};
    const auto key = [&](int index) { return keys[index % 5 / 2][index % 5 % 2]; };
    const auto inject = [&](int n) { c = {c.x + key(n), c.y + key(n + 1), c.z + key(n + 2), c.w + key(n + 3) + n}; };
    inject(0);
#pragma unroll
    for (int round = 0; round < ROUNDS; round++) {
        // Two pairs are mixed, and then the second word and the fourth change places.
        const unsigned x = c.x + c.y, y = __funnelshift_l(c.y, c.y, ROTATIONS[round % 8][0]) ^ x;
        const unsigned z = c.z + c.w, w = __funnelshift_l(c.w, c.w, ROTATIONS[round % 8][1]) ^ z;
        c = {x, w, z, y};
        if (round % 4 == 3) inject(round / 4 + 1);
    }
    return c;
}
