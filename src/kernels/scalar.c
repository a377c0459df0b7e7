/* The kernels in plain C: for any processor, and the reference for the others. */
#include "base/half.h"

#define KERNEL
#include "kernels/plain_loops.h"

static inline float component(const uint8_t *row, size_t i, transom_dtype dtype) {
    switch (dtype) {
    case TRANSOM_FLOAT32:
        return ((const float *)row)[i];
    case TRANSOM_FLOAT16:
        return tr_half_to_float(((const uint16_t *)row)[i]);
    case TRANSOM_UINT8:
        return row[i];
    default:
        return (int8_t)row[i];
    }
}

float tr_distance_slowly(const tr_probe *probe, const uint8_t *row) {
    const float *query = probe->weights;
    double sum = 0;
    double squares = 0;
    for (size_t i = 0; i < probe->dim; i++) {
        const double value = component(row, i, probe->dtype);
        sum += probe->metric == TRANSOM_L2 ? (value - query[i]) * (value - query[i])
                                           : value * query[i];
        squares += value * value;
    }
    if (probe->metric == TRANSOM_COSINE)
        return squares > 0 ? (float)fmin(fmax(1 - sum / sqrt(squares), 0), 2) : 1;
    return probe->metric == TRANSOM_L2 ? (float)sum : (float)-sum + 0.0F;
}

static float words_distance(const tr_probe *probe, const uint8_t *row) {
    const int16_t *query = probe->weights;
    int32_t sum = 0;
    for (size_t i = 0; i < probe->dim; i++) {
        const int16_t value = (int16_t)(probe->dtype == TRANSOM_UINT8 ? row[i] : (int8_t)row[i]);
        const int16_t gap = (int16_t)(value - query[i]);
        sum += probe->metric == TRANSOM_L2 ? gap * gap : -(value * query[i]);
    }
    return (float)sum;
}

static float scale(const tr_probe *probe, const uint8_t *row, int32_t dot) {
    tr_trailer trailer;
    memcpy(&trailer, row + probe->stride - sizeof trailer, sizeof trailer);
    return probe->base + probe->bias_gain * trailer.bias +
           trailer.step * (probe->gain * (float)dot + probe->shift);
}

static float code_score(const tr_probe *probe, const uint8_t *row) {
    const int8_t *weights = probe->weights;
    int32_t dot = 0;
    for (size_t i = 0; i < probe->dim; i++)
        dot += (int8_t)row[i] * weights[i];
    return scale(probe, row, dot);
}

static float sketch_score(const tr_probe *probe, const uint8_t *row) {
    const int8_t *weights = probe->weights;
    int32_t dot = 0;
    for (size_t i = 0; i < probe->stride; i++)
        dot += (row[i] & 15) * weights[i] + (row[i] >> 4) * weights[probe->stride + i];
    return scale(probe, row, dot);
}

static inline void score_each(const tr_probe *probe, tr_ranks now, tr_ranks next, float *scores,
                              float (*score)(const tr_probe *, const uint8_t *)) {
    tr_prefetch_rows(probe, next);
    for (size_t i = 0; i < now.count; i++)
        scores[i] = score(probe, probe->rows + now.ranks[i] * probe->stride);
}

static void score_floats(const tr_probe *probe, tr_ranks now, tr_ranks next, float *scores) {
    score_each(probe, now, next, scores, tr_distance_slowly);
}

static void score_words(const tr_probe *probe, tr_ranks now, tr_ranks next, float *scores) {
    score_each(probe, now, next, scores, words_distance);
}

static void score_codes(const tr_probe *probe, tr_ranks now, tr_ranks next, float *scores) {
    score_each(probe, now, next, scores, code_score);
}

static void score_sketches(const tr_probe *probe, tr_ranks now, tr_ranks next, float *scores) {
    score_each(probe, now, next, scores, sketch_score);
}

static size_t follow(const tr_graph *graph, uint32_t from, const tr_fence *fence, uint32_t *out) {
    const void *list = tr_list(graph, from);
    size_t kept = 0;
    for (size_t i = 0; i < graph->degree; i++) {
        const int32_t offset =
            graph->narrow ? ((const int16_t *)list)[i] : ((const int32_t *)list)[i];
        const uint32_t rank = from + (uint32_t)offset;
        out[kept] = rank;
        kept += (offset != 0) & (rank >= fence->low) & (rank < fence->high);
    }
    return kept;
}

static size_t keep_unseen(const tr_fence *given, tr_ranks ranks, uint32_t *restrict out) {
    const tr_fence fence = *given;
    size_t kept = 0;
    for (size_t i = 0; i < ranks.count; i++) {
        const uint32_t rank = ranks.ranks[i];
        out[kept] = rank;
        kept += tr_see(&fence, rank);
    }
    return kept;
}

static size_t select_ranks(const float *scores, tr_ranks scored, float limit, uint32_t *out) {
    size_t kept = 0;
    for (size_t i = 0; i < scored.count; i++) {
        out[kept] = scored.ranks[i];
        kept += !(scores[i] > limit);
    }
    return kept;
}

static void admit(tr_beam *beam, const float *scores, tr_ranks scored) {
    for (size_t i = 0; i < scored.count; i++) {
        const tr_candidate candidate = tr_candidate_of(scores[i], scored.ranks[i]);
        size_t place = beam->width - 1;
        if (candidate >= beam->places[place])
            continue;
        for (; place > 0 && beam->places[place - 1] > candidate; place--)
            beam->places[place] = beam->places[place - 1];
        beam->places[place] = candidate;
        beam->open = TR_MIN(beam->open, place - place % TR_BEAM_BLOCK);
    }
}

static size_t find_open(tr_beam *beam) {
    size_t place = beam->open;
    while (place < beam->width && beam->places[place] & TR_EXPANDED)
        place++;
    beam->open = place - place % TR_BEAM_BLOCK;
    return place;
}

const tr_kernels *tr_scalar_kernels(void) {
    static const tr_kernels table = KERNEL_TABLE("scalar");
    return &table;
}
