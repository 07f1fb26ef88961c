#include "dataplane/forwarder/worker/vectors.h"

#ifdef __x86_64__
#include <immintrin.h>

#define VECTOR_WIDTH 16
#define VECTOR __attribute__((target("avx512f,avx512bw,avx512dq,bmi")))
#define VECTOR_INLINE VECTOR PACKET_INLINE

#include "dataplane/forwarder/worker/simd.h"

typedef uint16_t words __attribute__((vector_size(64)));

#define SECOND_SOURCE 32 /* added to a word's number in a permutation of two vectors */

VECTOR_INLINE __m512i pick_words(words wanted, const void *first, const void *second)
{
    return _mm512_permutex2var_epi16(_mm512_loadu_si512(first), (__m512i)wanted,
                                     _mm512_loadu_si512(second));
}

#define WORD(source, field) ((source) + offsetof(struct rte_mbuf, field) / 2)
#define ADDRESS(source)                                                             \
    WORD(source, buf_addr), WORD(source, buf_addr) + 1, WORD(source, buf_addr) + 2, \
        WORD(source, buf_addr) + 3
#define DETAILS(source) \
    WORD(source, data_off), WORD(source, data_len), WORD(source, nb_segs), WORD(source, ol_flags)

/* The addresses of four buffers, and then their details. */
VECTOR_INLINE __m512i load_four_mbufs(struct rte_mbuf *const *mbufs)
{
    const words wanted = {ADDRESS(0), ADDRESS(SECOND_SOURCE), DETAILS(0), DETAILS(SECOND_SOURCE)};
    return _mm512_permutex2var_epi64(pick_words(wanted, mbufs[0], mbufs[1]),
                                     _mm512_setr_epi64(0, 1, 8, 9, 2, 3, 10, 11),
                                     pick_words(wanted, mbufs[2], mbufs[3]));
}

VECTOR static bool gather(struct burst *burst)
{
    const uint64_t segments = 0xffffULL << 32, stripped = RTE_MBUF_F_RX_VLAN_STRIPPED << 48;
    __m512i any = _mm512_setzero_si512();

    _Static_assert(RTE_MBUF_F_RX_VLAN_STRIPPED <= UINT16_MAX, "the details hold the flag");
    for (size_t i = 0, count = RTE_ALIGN_CEIL(burst->count, VECTOR_WIDTH); i < count; i += 8) {
        __m512i low = load_four_mbufs(burst->mbufs + i),
                high = load_four_mbufs(burst->mbufs + i + 4);
        __m512i details = _mm512_shuffle_i64x2(low, high, 0xee);

        _mm512_store_si512(burst->frames + i,
                           _mm512_shuffle_i64x2(low, high, 0x44) + (details & 0xffff));
        _mm256_store_si256((void *)(burst->lengths + i),
                           _mm256_srli_epi32(_mm512_cvtepi64_epi32(details), 16));
        any |= details;
    }
    return ((uint64_t)_mm512_reduce_or_epi64(any) & (segments | stripped)) == 1ULL << 32;
}

/* Bytes 0 to 5, and 12 to 37. */
#define HEADER 0, 1, 2, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18

VECTOR_INLINE __m512i load_two(const uint8_t *low, const uint8_t *high)
{
    const __m512i sources = _mm512_maskz_set1_epi16(0xffff0000, SECOND_SOURCE);
    return pick_words((words){HEADER, HEADER} + (words)sources, low, high);
}

/* Frames 0 to 3 go to the lower half, and 4 to 7 to the upper. */
VECTOR_INLINE void turn_eight(uint8_t *const *frames, __m512i columns[4])
{
    __m512i a = load_two(frames[0], frames[4]), b = load_two(frames[1], frames[5]);
    __m512i c = load_two(frames[2], frames[6]), d = load_two(frames[3], frames[7]);
    __m512i low_ab = _mm512_unpacklo_epi32(a, b), high_ab = _mm512_unpackhi_epi32(a, b);
    __m512i low_cd = _mm512_unpacklo_epi32(c, d), high_cd = _mm512_unpackhi_epi32(c, d);

    columns[0] = _mm512_unpacklo_epi64(low_ab, low_cd);
    columns[1] = _mm512_unpackhi_epi64(low_ab, low_cd);
    columns[2] = _mm512_unpacklo_epi64(high_ab, high_cd);
    columns[3] = _mm512_unpackhi_epi64(high_ab, high_cd);
}

#define LOWER(column) ((vector_i32)_mm512_shuffle_i32x4(first[column], second[column], 0x88))
#define UPPER(column) ((vector_i32)_mm512_shuffle_i32x4(first[column], second[column], 0xdd))

VECTOR_INLINE struct fields load_fields(uint8_t *const *frames)
{
    __m512i first[4], second[4];

    turn_eight(frames, first);
    turn_eight(frames + 8, second);
    return (struct fields){LOWER(0), LOWER(1), LOWER(2), LOWER(3),
                           UPPER(0), UPPER(1), UPPER(2), UPPER(3)};
}

VECTOR_INLINE vector_i32 swap_bytes(vector_i32 field)
{
    return (vector_i32)_mm512_shuffle_epi8(
        (__m512i)field, _mm512_set4_epi32(0x0c0d0e0f, 0x08090a0b, 0x04050607, 0x00010203));
}

VECTOR_INLINE uint64_t signs(vector_i32 values)
{
    return _mm512_movepi32_mask((__m512i)values);
}

VECTOR_INLINE uint64_t leaving_by(const struct burst *burst, uint8_t port)
{
    return _mm512_cmpeq_epi8_mask(_mm512_load_si512(burst->tx_ports), _mm512_set1_epi8((char)port));
}

VECTOR_INLINE void pack(const struct burst *burst, uint64_t chosen, struct tx_buffer *tx_buffer)
{
    __m512i bytes = _mm512_setzero_si512();
    size_t count = tx_buffer->count;

#pragma GCC unroll 8
    for (unsigned i = 0; i < PORT_BURST; i += 8) {
        __mmask8 eight = (__mmask8)(chosen >> i);
        _mm512_storeu_si512(
            tx_buffer->mbufs + count,
            _mm512_maskz_compress_epi64(eight, _mm512_load_si512(burst->mbufs + i)));
        count += (size_t)__builtin_popcount(eight);
    }
#pragma GCC unroll 4
    for (unsigned i = 0; i < PORT_BURST; i += VECTOR_WIDTH)
        bytes = _mm512_mask_add_epi32(bytes, (__mmask16)(chosen >> i), bytes,
                                      _mm512_load_si512(burst->lengths + i));
    tx_buffer->count = (uint32_t)count;
    tx_buffer->bytes += (uint32_t)_mm512_reduce_add_epi32(bytes);
}
#endif

const struct vector_steps *avx512_steps(void)
{
#ifdef __x86_64__
    static const struct vector_steps steps = {gather, classify, rewrite, sort};
    if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("bmi"))
        return &steps;
#endif
    return NULL;
}
