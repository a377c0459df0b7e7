/* Every tier that this processor runs, against the plain one, on odd lengths and extreme values. */
#include <float.h>
#include <math.h>
#include <stdio.h>

#include "base/half.h"
#include "base/random.h"
#include "base/sort.h"
#include "check.h"
#include "vectors/vectors.h"

enum {
    ROWS = 19
};
static const size_t DIMS[] = {1, 2, 3, 7, 8, 15, 16, 17, 31, 33, 63, 64, 65, 100, 129, 785};

static const tr_kernels *plain, *tier;
static uint64_t random_state = 1;

static uint32_t below(size_t limit) {
    return tr_random_below(&random_state, (uint32_t)limit);
}

/* What follows the rows is NaN in every type, as the kernels must ignore it. */
static uint8_t *new_rows(size_t stride) {
    uint8_t *rows = tr_alloc(ROWS, stride);
    CHECK(rows, "out of memory");
    return memset(rows, 0xFF, ROWS * stride + TR_LINE);
}

/* Compares the scores of random lists of every length. `sizes` bounds each row's terms. */
static void compare_scores(tr_probe probe, tr_scorer *expected, tr_scorer *actual,
                           const double sizes[ROWS]) {
    for (size_t count = 0; count <= ROWS; count += probe.stride > 4096 ? ROWS : 1) {
        uint32_t ranks[ROWS];
        float want[ROWS + TR_SPARE], got[ROWS + TR_SPARE];
        for (size_t i = 0; i < ROWS; i++)
            ranks[i] = below(ROWS);
        expected(&probe, (tr_ranks){ranks, count}, TR_NO_RANKS, want);
        actual(&probe, (tr_ranks){ranks, count}, (tr_ranks){ranks, below(ROWS)}, got);
        for (size_t i = 0; i < count; i++)
            CHECK(got[i] == want[i] || fabs((double)got[i] - want[i]) <= 2e-5 * sizes[ranks[i]],
                  "dim %zu, dtype %d, metric %d: %g, not %g", probe.dim, probe.dtype, probe.metric,
                  got[i], want[i]);
    }
}

static void fill_component(void *row, size_t i, transom_dtype dtype, float scale) {
    const float value = tr_random_signed(&random_state) * scale;
    if (dtype == TRANSOM_FLOAT32)
        ((float *)row)[i] = value;
    else if (dtype == TRANSOM_FLOAT16)
        ((uint16_t *)row)[i] = tr_float_to_half(fminf(fmaxf(value, -65504), 65504));
    else
        ((uint8_t *)row)[i] = (uint8_t)(scale == 1 ? below(256) : scale > 1 ? 255 : 128);
}

static void compare_floats(size_t dim, transom_dtype dtype, transom_metric metric) {
    static const float SCALES[] = {1, 1, 0, 1e-42F, 1e-20F, 1e-6F, 1e4F, 1e18F, FLT_MAX};
    const size_t stride = dim * tr_dtype_size(dtype);
    uint8_t *rows = new_rows(stride);
    float *query = tr_alloc_zeroed(2 * tr_padded(dim), sizeof *query);
    CHECK(query, "out of memory");
    for (size_t i = 0; i < dim; i++)
        query[i] = tr_random_signed(&random_state) / sqrtf((float)dim);
    double sizes[ROWS];
    for (size_t row = 0; row < ROWS; row++) {
        float *values = query + tr_padded(dim);
        for (size_t i = 0; i < dim; i++)
            fill_component(rows + row * stride, i, dtype, SCALES[row % TR_LENGTH(SCALES)]);
        tr_widen(rows + row * stride, dtype, dim, values);
        double squares = 1;
        for (size_t i = 0; i < dim; i++)
            squares += (double)values[i] * values[i];
        sizes[row] = metric == TRANSOM_L2 ? squares : metric == TRANSOM_IP ? sqrt(squares) : 1;
        sizes[row] *= 1 + (double)dim / 4096;
    }
    const tr_probe probe = {NULL, rows, stride, dim, query, dtype, metric, 0, 0, 0, 0};
    compare_scores(probe, plain->score_floats, tier->score_floats, sizes);
    tr_free(rows);
    tr_free(query);
}

static void distances_to_stored_vectors_agree(void) {
    for (transom_dtype dtype = 0; dtype <= TRANSOM_INT8; dtype++)
        for (transom_metric metric = 0; metric <= TRANSOM_IP; metric++) {
            for (size_t i = 0; i < TR_LENGTH(DIMS); i++)
                compare_floats(DIMS[i], dtype, metric);
            if (dtype == TRANSOM_FLOAT32)
                compare_floats(TRANSOM_MAX_DIM, dtype, metric);
        }
}

/* Random bytes, but for rows that are all at one end of their range. */
static uint8_t *new_byte_rows(size_t stride, uint8_t least, uint8_t most) {
    uint8_t *rows = new_rows(stride);
    for (size_t i = 0; i < ROWS * stride; i++)
        rows[i] = (uint8_t)(least + below((uint8_t)(most - least) + 1U));
    for (size_t row = 0; row < ROWS; row += 3)
        memset(rows + row * stride, row % 2 ? least : most, stride);
    return rows;
}

static void compare_words(size_t dim, transom_dtype dtype, transom_metric metric, bool extreme) {
    const int least = dtype == TRANSOM_INT8 ? -128 : 0;
    uint8_t *rows = new_byte_rows(dim, (uint8_t)least, (uint8_t)(least + 255));
    int16_t *query = tr_alloc_zeroed(tr_padded(dim), sizeof *query);
    CHECK(query, "out of memory");
    for (size_t i = 0; i < dim; i++)
        query[i] = (int16_t)(least + (extreme ? 255 : (int)below(256)));
    static const double EXACT[ROWS];
    const tr_probe probe = {NULL, rows, dim, dim, query, dtype, metric, 0, 0, 0, 0};
    compare_scores(probe, plain->score_words, tier->score_words, EXACT);
    tr_free(rows);
    tr_free(query);
}

static void distances_between_bytes_are_exact(void) {
    for (transom_dtype dtype = TRANSOM_UINT8; dtype <= TRANSOM_INT8; dtype++)
        for (transom_metric metric = TRANSOM_L2; metric <= TRANSOM_IP; metric += TRANSOM_IP) {
            for (size_t i = 0; i < TR_LENGTH(DIMS); i++)
                compare_words(DIMS[i], dtype, metric, i % 3 == 0);
            compare_words(TR_MAX_WORD_DIM, dtype, metric, true);
        }
}

/* Factors are powers of two, so that fusing a multiplication with an addition changes nothing. */
static void compare_coded(size_t stride, size_t dim, int extreme) {
    const bool sketched = dim == 0;
    uint8_t *rows = sketched ? new_byte_rows(stride, 0, 255) : new_byte_rows(stride, 0x81, 127);
    for (size_t row = 1; row <= ROWS; row++) {
        const tr_trailer trailer = {exp2f((float)below(8)), (float)below(1000)};
        memcpy(rows + row * stride - sizeof trailer, &trailer, sizeof trailer);
    }
    int8_t *weights = tr_alloc_zeroed(2 * tr_padded(stride), 1);
    CHECK(weights, "out of memory");
    for (size_t i = 0; i < (sketched ? 2 * stride : dim); i++)
        if (i % stride < stride - sizeof(tr_trailer))
            weights[i] = (int8_t)(extreme ? extreme : (int)below(255) - 127);
    static const double EXACT[ROWS];
    const tr_probe probe = {NULL, rows, stride, dim, weights, 0, 0, 3, 0.5F, -2, 7};
    compare_scores(probe, sketched ? plain->score_sketches : plain->score_codes,
                   sketched ? tier->score_sketches : tier->score_codes, EXACT);
    tr_free(rows);
    tr_free(weights);
}

static void scores_of_codes_and_sketches_are_exact(void) {
    for (int extreme = -127; extreme <= 127; extreme += 127) {
        for (size_t i = 0; i < TR_LENGTH(DIMS); i++)
            compare_coded(tr_code_stride(DIMS[i]), DIMS[i], extreme);
        compare_coded(tr_code_stride(TRANSOM_MAX_DIM), TRANSOM_MAX_DIM, extreme);
        for (size_t stride = TR_LINE; stride <= TR_MAX_SKETCH_STRIDE; stride += TR_LINE)
            compare_coded(stride, 0, extreme);
    }
}

static void rounding_is_within_half_a_step(void) {
    static const float SCALES[] = {0, 1e-40F, 1e-10F, 1, 1e30F};
    for (size_t i = 0; i < TR_LENGTH(DIMS) * TR_LENGTH(SCALES); i++) {
        const size_t dim = DIMS[i / TR_LENGTH(SCALES)];
        float values[1024] = {0}, centre[1024] = {0};
        int8_t code[1024];
        for (size_t j = 0; j < dim; j++) {
            values[j] = tr_random_signed(&random_state) * SCALES[i % TR_LENGTH(SCALES)];
            centre[j] = i % 2 ? values[below(j + 1)] : 0;
        }
        const tr_rounding rounding = tier->quantize(values, i % 2 ? centre : NULL, dim, code);
        int32_t sum = 0, squares = 0;
        for (size_t j = 0; j < tr_padded(dim); j++) {
            const double error = values[j] - centre[j] - (double)code[j] * rounding.step;
            CHECK(code[j] >= -127 && fabs(error) <= 0.5001 * rounding.step, "error %g", error);
            sum += code[j];
            squares += code[j] * code[j];
        }
        CHECK(sum == rounding.sum && squares == rounding.squares, "dim %zu", dim);
    }
}

static void only_bytes_become_words(void) {
    static const float VALUES[] = {0, 1, 127, 128, 255, 256, -1, -128, -129, 0.5F, 1e-30F, 3e38F};
    for (size_t i = 0; i < 2 * TR_LENGTH(VALUES); i++) {
        const int least = i % 2 ? -128 : 0;
        const float value = VALUES[i / 2];
        float values[2 * TR_PADDING] = {0};
        int16_t words[2 * TR_PADDING];
        const size_t place = below(100);
        values[place] = value;
        const bool fits =
            value == floorf(value) && value >= (float)least && value < (float)least + 256;
        CHECK(tier->to_words(values, 100, least, words) == fits, "%g from %d", value, least);
        CHECK(!fits || words[place] == value, "%g became %d", value, words[place]);
    }
}

static void sketches_unpack_into_weights(void) {
    for (size_t stride = TR_LINE; stride <= TR_MAX_SKETCH_STRIDE; stride += TR_LINE) {
        uint8_t *rows = new_byte_rows(stride, 0, 255);
        for (const uint8_t *row = rows; row < rows + 4 * stride; row += stride) {
            int8_t weights[2 * TR_MAX_SKETCH_STRIDE];
            int32_t sum = tier->unpack(row, stride, weights);
            for (size_t i = 0; i < 2 * stride; i++) {
                const int number = i < stride ? row[i] & 15 : row[i - stride] >> 4;
                const bool used = i % stride < stride - sizeof(tr_trailer);
                CHECK(weights[i] == (used ? 2 * number - 15 : 0), "weight %zu", i);
                sum -= weights[i];
            }
            CHECK(sum == 0, "the sum is off by %d", sum);
        }
        tr_free(rows);
    }
}

static void links_are_followed_alike(void) {
    enum {
        REACH = 200
    };
    static const uint32_t FROM[] = {0, 150, 70000, INT32_MAX - 1};
    for (size_t round = 0; round < 2000; round++) {
        const uint32_t from = FROM[round % TR_LENGTH(FROM)];
        const tr_graph graph = {new_rows(16), from, 1 + below(70), below(2)};
        const uint32_t start = below(REACH);
        for (uint32_t i = 0; i < graph.degree; i++) {
            const int32_t wild = below(2) ? INT32_MIN + (int32_t)i : INT32_MAX - (int32_t)i;
            const int32_t near = (int32_t)((start + 7 * i) % REACH) - REACH / 2;
            const int32_t offset = below(8) == 0 ? 0 : below(8) == 0 ? wild : near;
            if (graph.narrow)
                ((int16_t *)graph.lists)[i] = (int16_t)(offset == wild ? offset / 65536 : offset);
            else
                ((int32_t *)graph.lists)[i] = offset;
        }
        const tr_fence fence = {from - TR_MIN(from, start / 2),
                                from + 1 + below(TR_MIN(REACH / 2, INT32_MAX - from)), NULL};
        uint32_t want[70 + TR_SPARE], got[70 + TR_SPARE];
        const size_t count = plain->follow(&graph, from, &fence, want);
        CHECK(tier->follow(&graph, from, &fence, got) == count &&
                  memcmp(got, want, count * sizeof *want) == 0,
              "round %zu", round);
        tr_free(graph.lists);
    }
}

static void a_rank_is_unseen_once(void) {
    enum {
        LOW = 1000,
        LENGTH = 4000,
        MOST = 140
    };
    uint32_t bits[LENGTH / 32 + 1] = {0};
    bool seen[LENGTH] = {false};
    const tr_fence fence = {LOW, LOW + LENGTH, bits};
    for (size_t count = 0; count < MOST; count++) {
        uint32_t ranks[MOST + TR_SPARE] = {0}, unseen[MOST + TR_SPARE];
        for (size_t i = 0; i < count; i++)
            ranks[i] = LOW + below(LENGTH);
        const size_t kept = tier->keep_unseen(&fence, (tr_ranks){ranks, count}, unseen);
        size_t expected = 0;
        for (size_t i = 0; i < count; seen[ranks[i++] - LOW] = true)
            if (!seen[ranks[i] - LOW])
                CHECK(expected < kept && unseen[expected++] == ranks[i], "list %zu", count);
        CHECK(kept == expected, "list %zu", count);
    }
}

static size_t draw_scores(float *scores, uint32_t *ranks, uint32_t first) {
    static const float SPECIAL[] = {0, -INFINITY, INFINITY, FLT_MAX, -1e-42F, 1e-42F};
    const size_t count = below(80);
    for (uint32_t i = 0; i < count; i++) {
        scores[i] = below(20) ? (float)below(300) - 100 : SPECIAL[below(TR_LENGTH(SPECIAL))];
        ranks[i] = first + i;
    }
    return count;
}

static void selection_keeps_what_is_not_above_the_limit(void) {
    for (size_t round = 0; round < 300; round++) {
        float scores[80 + TR_SPARE] = {0};
        uint32_t ranks[80], kept[80 + TR_SPARE];
        const size_t count = draw_scores(scores, ranks, 5);
        const float limit = round % 10 ? scores[below(80)] : NAN;
        const size_t selected = tier->select(scores, (tr_ranks){ranks, count}, limit, kept);
        size_t expected = 0;
        for (size_t i = 0; i < count; i++)
            if (!(scores[i] > limit))
                CHECK(expected < selected && kept[expected++] == ranks[i], "round %zu", round);
        CHECK(selected == expected, "round %zu", round);
    }
}

static void a_beam_keeps_the_best_in_order(void) {
    static const size_t WIDTHS[] = {1, 2, 7, 8, 9, 16, 33, 63, 64, 65, 72, 130, 500};
    tr_beam beam = {0};
    for (size_t w = 0; w < TR_LENGTH(WIDTHS); w++) {
        CHECK(tr_beam_reset(&beam, WIDTHS[w]), "out of memory");
        static tr_candidate all[30 * 80];
        size_t offered = 0;
        for (uint32_t round = 0; round < 30; round++) {
            float scores[80 + TR_SPARE] = {0};
            uint32_t ranks[80];
            const size_t count = draw_scores(scores, ranks, INT32_MAX - 80 * (round + 1));
            tier->admit(&beam, scores, (tr_ranks){ranks, count});
            for (size_t i = 0; i < count; i++)
                all[offered++] = tr_candidate_of(scores[i], ranks[i]);
            tr_sort(all, offered);
            const size_t held = TR_MIN(offered, beam.width);
            CHECK(tr_beam_count(&beam) == held && memcmp(beam.places, all, held * sizeof *all) == 0,
                  "width %zu", beam.width);
            for (size_t open = 0, left = below(40); open < held && left > 0; open++) {
                if (all[open] & TR_EXPANDED)
                    continue;
                CHECK(tier->find_open(&beam) == open, "width %zu, place %zu", beam.width, open);
                beam.places[open] = all[open] |= TR_EXPANDED;
                left--;
            }
        }
    }
    tr_free(beam.memory.bytes);
}

int main(void) {
    plain = tr_scalar_kernels();
    const tr_kernels *tiers[] = {plain, tr_avx2_kernels(), tr_avx512_kernels(),
                                 tr_avx512_vnni_kernels(), tr_neon_kernels()};
    for (size_t i = 0; i < TR_LENGTH(tiers); i++) {
        tier = tiers[i];
        if (!tier)
            continue;
        printf("tier %s%s\n", tier->name, tier == tr_avx512_vnni_kernels() ? " with VNNI" : "");
        if (tier != plain) {
            RUN(distances_to_stored_vectors_agree);
            RUN(distances_between_bytes_are_exact);
            RUN(scores_of_codes_and_sketches_are_exact);
            RUN(links_are_followed_alike);
        }
        RUN(rounding_is_within_half_a_step);
        RUN(only_bytes_become_words);
        RUN(sketches_unpack_into_weights);
        RUN(a_rank_is_unseen_once);
        RUN(selection_keeps_what_is_not_above_the_limit);
        RUN(a_beam_keeps_the_best_in_order);
    }
    return 0;
}
