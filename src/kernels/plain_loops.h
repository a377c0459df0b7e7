/* Kernels that compilers vectorise well from plain C. Each tier includes them, after defining
 * KERNEL as the attributes of a function for its instruction set. */
#include <math.h>

#include "kernels/kernels.h"

/* Adding this to a float below 2^22 leaves the nearest integer in its low bits. */
static const float ROUNDER = 0x1.8p23F;

static KERNEL inline int32_t bits_of(float value) {
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static KERNEL inline int32_t nearest(float value) {
    return (int32_t)((uint32_t)bits_of(value + ROUNDER) - (uint32_t)bits_of(ROUNDER));
}

static KERNEL tr_rounding quantize(const float *restrict values, const float *restrict centre,
                                   size_t count, int8_t *restrict out) {
    count = tr_round_up(count, TR_PADDING);
    int32_t largest = bits_of(1e-30F); /* positive floats order as their bits do */
    for (size_t i = 0; i < count; i++) {
        const int32_t size = bits_of(centre ? values[i] - centre[i] : values[i]) & INT32_MAX;
        largest = TR_MAX(largest, size);
    }
    float range;
    memcpy(&range, &largest, sizeof range);
    const float scale = 127 / range;
    for (size_t i = 0; i < count; i++)
        out[i] = (int8_t)nearest((centre ? values[i] - centre[i] : values[i]) * scale);
    int32_t sum = 0;
    int32_t squares = 0;
    for (size_t i = 0; i < count; i++) {
        sum += out[i];
        squares += out[i] * out[i];
    }
    return (tr_rounding){range / 127, sum, squares};
}

static KERNEL bool to_words(const float *restrict values, size_t count, int least,
                            int16_t *restrict out) {
    count = tr_round_up(count, TR_PADDING);
    uint32_t misfits = 0;
    for (size_t i = 0; i < count; i++) {
        const int32_t word = nearest(values[i]);
        misfits |= ((uint32_t)word - (uint32_t)least) >> 8 | ((float)word != values[i]);
        out[i] = (int16_t)word;
    }
    return misfits == 0;
}

static KERNEL int32_t unpack(const uint8_t *restrict sketch, size_t stride,
                             int8_t *restrict weights) {
    int32_t sum = 0;
    for (size_t line = 0; line < stride; line += TR_LINE) {
        const uint8_t *bytes = sketch + line;
        int8_t *low = weights + line;
        int8_t *high = low + stride;
        const uint8_t used = line + TR_LINE < stride ? TR_LINE : TR_LINE - sizeof(tr_trailer);
        int16_t line_sum = 0;
        for (uint8_t i = 0; i < TR_LINE; i++) {
            const int8_t keep = i < used ? -1 : 0;
            low[i] = (int8_t)((2 * (bytes[i] & 15) - 15) & keep);
            high[i] = (int8_t)((2 * (bytes[i] >> 4) - 15) & keep);
            line_sum = (int16_t)(line_sum + (int8_t)(low[i] + high[i]));
        }
        sum += line_sum;
    }
    return sum;
}

/* The table of a tier, once it has defined the other kernels. */
#define KERNEL_TABLE(tier)                                                                         \
    {                                                                                              \
        tier, score_floats, score_words, score_codes, score_sketches, quantize, to_words, unpack,  \
            follow, keep_unseen, select_ranks, admit, find_open                                    \
    }
