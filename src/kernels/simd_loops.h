/* The kernels of every SIMD tier, written once. Before including this, a tier defines:
 *
 *   KERNEL, STEP      attributes for a function, and for one that must be inlined
 *   floats, ints      a register of LANES 32-bit numbers; `quad` is four floats
 *   load_floats       LANES components of a row, as floats
 *   first_floats      a register with all but its first lanes set to zero
 *   multiply_add      a * b + c
 *   sum_floats        the sums of four registers; sum_ints likewise
 *   row_floats        a float for each of CODED_ROWS rows of codes or sketches, which is 4 or 8
 *   sum_rows          the sums of that many registers
 *   load_trailers     the steps and the biases of that many rows
 *   add_words         adds the squared gaps, or the products, of 2 * LANES bytes and words
 *   add_codes         adds the products of 4 * LANES signed bytes and weights
 *   add_sketch        the same for 4 * LANES pairs of 4-bit numbers
 *   not_above         a bit for each of LANES scores that is not above a limit
 *   load_links        the ranks that LANES links lead to; only the given lanes matter
 *   lanes_inside      a bit for each of them that is within a fence, and is not the point itself
 *   store_lanes       stores the given lanes side by side, and may write LANES in all
 *   keys, KEYS        a register of candidates, and how many it holds
 *   insert_into       a register of a beam, as it is once a candidate has gone into the beam
 *   open_lanes        a bit for each candidate of a register that is not expanded
 *
 * Rows are scored in groups, which shares the loads of the weights and the final sums. */
#include "kernels/plain_loops.h"

typedef enum {
    FLOATS,
    WORDS,
    CODES,
    SKETCHES,
} form;

/* What a loop is specialised for. Every member is a constant where it matters. */
typedef struct {
    form form;
    transom_dtype dtype;
    transom_metric metric;
    size_t stride;
} variety;

typedef const uint8_t *four_rows[4];

/* Finishes a cosine or an inner product. Sums that overflowed or vanished are done again. */
STEP float settle(const tr_probe *probe, const uint8_t *row, transom_metric metric, float dot,
                  float squares) {
    if (metric == TRANSOM_IP)
        return fabsf(dot) < 1e37F ? 0 - dot : tr_distance_slowly(probe, row);
    if (!(squares > 1e-30F && squares < 1e37F))
        return tr_distance_slowly(probe, row);
    const float distance = 1 - dot / sqrtf(squares);
    return TR_MIN(TR_MAX(distance, 0), 2);
}

STEP void add_floats(floats row, floats query, variety v, floats *sum, floats *squares) {
    *sum = v.metric == TRANSOM_L2 ? multiply_add(row - query, row - query, *sum)
                                  : multiply_add(row, query, *sum);
    if (v.metric == TRANSOM_COSINE)
        *squares = multiply_add(row, row, *squares);
}

STEP quad floats_of_four(const tr_probe *probe, const four_rows rows, variety v) {
    floats sums[4] = {{0}};
    floats squares[4] = {{0}};
    size_t at = 0;
    for (; at + LANES <= probe->dim; at += LANES) {
        const floats query = load_floats(probe->weights, at, TRANSOM_FLOAT32);
        EACH_OF (4, i)
            add_floats(load_floats(rows[i], at, v.dtype), query, v, &sums[i], &squares[i]);
    }
    if (at < probe->dim) {
        const floats query = load_floats(probe->weights, at, TRANSOM_FLOAT32);
        EACH_OF (4, i)
            add_floats(first_floats(load_floats(rows[i], at, v.dtype), probe->dim - at), query, v,
                       &sums[i], &squares[i]);
    }
    quad scores = sum_floats(sums);
    if (v.metric != TRANSOM_L2) {
        const quad norms = sum_floats(squares);
        EACH_OF (4, i)
            scores[i] = settle(probe, rows[i], v.metric, scores[i], norms[i]);
    }
    return scores;
}

STEP quad words_of_four(const tr_probe *probe, const four_rows rows, variety v) {
    enum {
        WORD_LANES = 2 * LANES
    };
    const int16_t *query = probe->weights;
    ints sums[4] = {{0}};
    size_t at = 0;
    for (; at + WORD_LANES <= probe->dim; at += WORD_LANES)
        EACH_OF (4, i)
            sums[i] = add_words(sums[i], rows[i] + at, query + at, WORD_LANES, v.dtype, v.metric);
    if (at < probe->dim)
        EACH_OF (4, i)
            sums[i] =
                add_words(sums[i], rows[i] + at, query + at, probe->dim - at, v.dtype, v.metric);
    const quad totals = sum_ints(sums);
    if (v.metric == TRANSOM_L2)
        return totals;
    return 0 - totals;
}

STEP void score_coded(const tr_probe *probe, const uint8_t *const rows[CODED_ROWS], float *scores,
                      variety v) {
    const int8_t *weights = probe->weights;
    const size_t length = v.form == CODES ? probe->dim : v.stride;
    ints sums[CODED_ROWS] = {{0}};
    for (size_t at = 0; at < length; at += sizeof(ints))
        EACH_OF (CODED_ROWS, i)
            sums[i] = v.form == CODES
                          ? add_codes(sums[i], rows[i] + at, weights + at)
                          : add_sketch(sums[i], rows[i] + at, weights + at, weights + length + at);
    row_floats steps, biases;
    load_trailers(rows, v.stride - sizeof(tr_trailer), &steps, &biases);
    const row_floats group = probe->base + probe->bias_gain * biases +
                             steps * (probe->gain * sum_rows(sums) + probe->shift);
    memcpy(scores, &group, sizeof group);
}

STEP size_t group_size(variety v) {
    return v.form == CODES || v.form == SKETCHES ? CODED_ROWS : 4;
}

/* A short group repeats its last row. */
STEP void score_group(const tr_probe *probe, const uint32_t *ranks, size_t count, float *scores,
                      variety v) {
    const uint8_t *rows[CODED_ROWS];
    EACH_OF (group_size(v), i)
        rows[i] = probe->rows + ranks[TR_MIN(i, count - 1)] * v.stride;
    if (v.form == CODES || v.form == SKETCHES) {
        score_coded(probe, rows, scores, v);
        return;
    }
    const quad four =
        v.form == FLOATS ? floats_of_four(probe, rows, v) : words_of_four(probe, rows, v);
    memcpy(scores, &four, sizeof four);
}

STEP void score_all(const tr_probe *given, tr_ranks now, tr_ranks next, float *scores, variety v) {
    const tr_probe probe = *given; /* a copy stays in registers while scores are stored */
    const size_t size = group_size(v);
    size_t at = 0;
    for (; at + size <= now.count; at += size) {
        if (at < next.count)
            EACH_OF (size, i)
                tr_prefetch(probe.rows + next.ranks[TR_MIN(at + i, next.count - 1)] * v.stride,
                            v.stride);
        score_group(&probe, now.ranks + at, size, scores + at, v);
    }
    for (size_t i = at; i < next.count; i++)
        tr_prefetch(probe.rows + next.ranks[i] * v.stride, v.stride);
    if (at < now.count)
        score_group(&probe, now.ranks + at, now.count - at, scores + at, v);
}

STEP void score_stored(const tr_probe *probe, tr_ranks now, tr_ranks next, float *scores, form f,
                       transom_dtype dtype) {
    if (probe->metric == TRANSOM_L2)
        score_all(probe, now, next, scores, (variety){f, dtype, TRANSOM_L2, probe->stride});
    else if (probe->metric == TRANSOM_IP || f == WORDS)
        score_all(probe, now, next, scores, (variety){f, dtype, TRANSOM_IP, probe->stride});
    else
        score_all(probe, now, next, scores, (variety){f, dtype, TRANSOM_COSINE, probe->stride});
}

static KERNEL void score_floats(const tr_probe *probe, tr_ranks now, tr_ranks next, float *scores) {
    if (probe->dtype == TRANSOM_FLOAT32)
        score_stored(probe, now, next, scores, FLOATS, TRANSOM_FLOAT32);
    else if (probe->dtype == TRANSOM_FLOAT16)
        score_stored(probe, now, next, scores, FLOATS, TRANSOM_FLOAT16);
    else if (probe->dtype == TRANSOM_UINT8)
        score_stored(probe, now, next, scores, FLOATS, TRANSOM_UINT8);
    else
        score_stored(probe, now, next, scores, FLOATS, TRANSOM_INT8);
}

static KERNEL void score_words(const tr_probe *probe, tr_ranks now, tr_ranks next, float *scores) {
    if (probe->dtype == TRANSOM_UINT8)
        score_stored(probe, now, next, scores, WORDS, TRANSOM_UINT8);
    else
        score_stored(probe, now, next, scores, WORDS, TRANSOM_INT8);
}

static KERNEL void score_codes(const tr_probe *probe, tr_ranks now, tr_ranks next, float *scores) {
    score_all(probe, now, next, scores, (variety){.form = CODES, .stride = probe->stride});
}

static KERNEL void score_sketches(const tr_probe *probe, tr_ranks now, tr_ranks next,
                                  float *scores) {
    const size_t line = TR_LINE;
    if (probe->stride == line)
        score_all(probe, now, next, scores, (variety){.form = SKETCHES, .stride = line});
    else if (probe->stride == 2 * line)
        score_all(probe, now, next, scores, (variety){.form = SKETCHES, .stride = 2 * line});
    else
        score_all(probe, now, next, scores, (variety){.form = SKETCHES, .stride = probe->stride});
}

/* A bit for each of the first `count` lanes. */
STEP unsigned first_lanes(size_t count) {
    return (1U << TR_MIN(count, LANES)) - 1;
}

static KERNEL size_t follow(const tr_graph *graph, uint32_t from, const tr_fence *given,
                            uint32_t *out) {
    const tr_fence fence = *given;
    const size_t degree = graph->degree;
    const bool narrow = graph->narrow;
    const void *list = tr_list(graph, from);
    size_t kept = 0;
    for (size_t at = 0; at < degree; at += LANES) {
        unsigned lanes = first_lanes(degree - at);
        const ints ranks = load_links(list, at, narrow, lanes, from);
        lanes &= lanes_inside(ranks, from, fence);
        store_lanes(ranks, lanes, out + kept);
        kept += (size_t)__builtin_popcount(lanes);
    }
    return kept;
}

/* About half are new, so this must not branch. The marks are made before any rank is stored: on
 * Zen 3, stores whose places hang on the marks slow a whole walk by 8%. Gathering the bits with
 * vector instructions is slower too, since a gather waits for the marks just stored. */
static KERNEL size_t keep_unseen(const tr_fence *given, tr_ranks ranks, uint32_t *out) {
    const tr_fence fence = *given;
    size_t kept = 0;
    for (size_t start = 0; start < ranks.count; start += 64) {
        const uint32_t *some = ranks.ranks + start;
        const size_t count = TR_MIN(ranks.count - start, 64);
        uint64_t unseen = 0;
        for (size_t i = 0; i < count; i++)
            unseen |= (uint64_t)tr_see(&fence, some[i]) << i;
        for (size_t at = 0; at < count; at += LANES, unseen >>= LANES) {
            const unsigned lanes = unseen & first_lanes(LANES);
            ints group;
            memcpy(&group, some + at, sizeof group);
            store_lanes(group, lanes, out + kept);
            kept += (size_t)__builtin_popcount(lanes);
        }
    }
    return kept;
}

static KERNEL size_t select_ranks(const float *scores, tr_ranks scored, float limit,
                                  uint32_t *out) {
    size_t kept = 0;
    for (size_t at = 0; at < scored.count; at += LANES)
        for (unsigned lanes = not_above(scores + at, limit) & first_lanes(scored.count - at); lanes;
             lanes &= lanes - 1)
            out[kept++] = scored.ranks[at + (size_t)__builtin_ctz(lanes)];
    return kept;
}

/* Gives a place, at the start of a block, before which nothing moved. */
STEP size_t insert(tr_candidate *places, size_t count, tr_candidate candidate) {
    keys *registers = (keys *)places;
    size_t at = count / KEYS - 1;
    keys current = registers[at];
    for (; at > 0; at--) {
        const keys before = registers[at - 1];
        registers[at] = insert_into(before, current, candidate);
        current = before;
        if (count > TR_BRANCHLESS_PLACES && places[at * KEYS - 1] < candidate)
            return at * KEYS / TR_BEAM_BLOCK * TR_BEAM_BLOCK;
    }
    registers[0] = insert_into((keys){0} + INT64_MIN, current, candidate);
    return 0;
}

static KERNEL void admit(tr_beam *beam, const float *scores, tr_ranks scored) {
    enum {
        GROUP = 32
    }; /* scores that are held to one limit */
    tr_candidate *places = beam->places;
    const size_t count = tr_beam_places(beam);
    size_t open = beam->open;
    for (size_t start = 0; start < scored.count; start += GROUP) {
        const float limit = tr_beam_limit(beam);
        const size_t length = TR_MIN(scored.count - start, GROUP);
        uint64_t chosen = 0;
        for (size_t at = 0; at < length; at += LANES)
            chosen |= (uint64_t)not_above(scores + start + at, limit) << at;
        for (chosen &= ((uint64_t)1 << length) - 1; chosen; chosen &= chosen - 1) {
            const size_t i = start + (size_t)__builtin_ctzll(chosen);
            const size_t moved = insert(places, count, tr_candidate_of(scores[i], scored.ranks[i]));
            open = TR_MIN(open, moved);
        }
    }
    beam->open = open;
}

static KERNEL size_t find_open(tr_beam *beam) {
    const size_t count = tr_beam_places(beam);
    for (size_t start = beam->open; start < count; start += TR_BRANCHLESS_PLACES) {
        const size_t length = TR_MIN(count - start, TR_BRANCHLESS_PLACES);
        uint64_t lanes = 0;
        for (size_t at = 0; at < length; at += KEYS)
            lanes |= (uint64_t)open_lanes(*(const keys *)(beam->places + start + at)) << at;
        if (lanes) {
            const size_t place = start + (size_t)__builtin_ctzll(lanes);
            beam->open = place - place % TR_BEAM_BLOCK;
            return place;
        }
    }
    return count;
}
