#include "dataplane/forwarder/worker/vectors.h"

#ifdef __x86_64__
#include <immintrin.h>

#define VECTOR_WIDTH 8
#define VECTOR __attribute__((target("avx2,bmi")))
#define VECTOR_INLINE VECTOR PACKET_INLINE

#include "dataplane/forwarder/worker/simd.h"

/* Bytes 0 to 5, and 12 to 37. */
VECTOR_INLINE __m256i load_header(const uint8_t *frame)
{
    return _mm256_blendv_epi8(_mm256_loadu_si256((const __m256i *)(frame + ETHERNET_SOURCE)),
                              _mm256_loadu_si256((const __m256i *)frame),
                              _mm256_set_epi64x(0, 0, 0, MAC_MASK));
}

VECTOR_INLINE void turn_four(uint8_t *const *frames, __m256i columns[4])
{
    __m256i a = load_header(frames[0]), b = load_header(frames[1]);
    __m256i c = load_header(frames[2]), d = load_header(frames[3]);
    __m256i low_ab = _mm256_unpacklo_epi32(a, b), high_ab = _mm256_unpackhi_epi32(a, b);
    __m256i low_cd = _mm256_unpacklo_epi32(c, d), high_cd = _mm256_unpackhi_epi32(c, d);

    columns[0] = _mm256_unpacklo_epi64(low_ab, low_cd);
    columns[1] = _mm256_unpackhi_epi64(low_ab, low_cd);
    columns[2] = _mm256_unpacklo_epi64(high_ab, high_cd);
    columns[3] = _mm256_unpackhi_epi64(high_ab, high_cd);
}

#define LOWER(column) ((vector_i32)_mm256_permute2x128_si256(first[column], second[column], 0x20))
#define UPPER(column) ((vector_i32)_mm256_permute2x128_si256(first[column], second[column], 0x31))

VECTOR_INLINE struct fields load_fields(uint8_t *const *frames)
{
    __m256i first[4], second[4];

    turn_four(frames, first);
    turn_four(frames + 4, second);
    return (struct fields){LOWER(0), LOWER(1), LOWER(2), LOWER(3),
                           UPPER(0), UPPER(1), UPPER(2), UPPER(3)};
}

VECTOR_INLINE vector_i32 swap_bytes(vector_i32 field)
{
    const __m256i order = _mm256_set_epi32(0x0c0d0e0f, 0x08090a0b, 0x04050607, 0x00010203,
                                           0x0c0d0e0f, 0x08090a0b, 0x04050607, 0x00010203);
    return (vector_i32)_mm256_shuffle_epi8((__m256i)field, order);
}

VECTOR_INLINE uint64_t signs(vector_i32 values)
{
    return (uint64_t)_mm256_movemask_ps((__m256)values);
}

VECTOR_INLINE uint64_t leaving_by(const struct burst *burst, uint8_t port)
{
    const __m256i *tx_ports = (const __m256i *)burst->tx_ports,
                  wanted = _mm256_set1_epi8((char)port);
    uint64_t low = (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(tx_ports[0], wanted));
    uint64_t high = (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(tx_ports[1], wanted));
    return low | high << 32;
}

/* Eight at a time, which leaves few branches to guess. Once the bits run out, the burst's spare
 * entry is stored beyond the count, and its length of 0 is added. */
VECTOR_INLINE void pack(const struct burst *burst, uint64_t chosen, struct tx_buffer *tx_buffer)
{
    struct rte_mbuf **next = tx_buffer->mbufs + tx_buffer->count;
    uint32_t bytes = tx_buffer->bytes;

    tx_buffer->count += (uint32_t)__builtin_popcountll(chosen);
    for (; chosen; next += 8) {
#pragma GCC unroll 8
        for (unsigned i = 0; i < 8; i++, chosen &= chosen - 1) {
            size_t frame = _tzcnt_u64(chosen);
            next[i] = burst->mbufs[frame];
            bytes += burst->lengths[frame];
        }
    }
    tx_buffer->bytes = bytes;
}
#endif

const struct vector_steps *avx2_steps(void)
{
#ifdef __x86_64__
    static const struct vector_steps steps = {portable_gather, classify, rewrite, sort};
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi"))
        return &steps;
#endif
    return NULL;
}
