/* Costs here are in the time that a scan of the coarsest form takes over one point. */
#include "methods/planner.h"

#include "base/bits.h"
#include "base/tuning.h"

/* No calibration of a few hundred queries can vouch for more. */
static const float HIGHEST_APPROXIMATE_RECALL = 0.9991F;

static const float MISSES_AIMED_AT = 0.8F;

/* A walk's distances, and the beam that holds a recall for a larger k, grow as about these powers.
 */
static const float DISTANCES_BY_BEAM = 0.7F;
static const float BEAM_BY_K = 0.6F;

float tr_eligible_part(const tr_request *request) {
    enum {
        SAMPLES = 128
    };
    const tr_span span = request->span;
    if (!request->excluded)
        return 1;
    size_t eligible = 1;
    for (uint32_t i = 1; i < SAMPLES; i++) {
        const uint64_t fraction = (uint32_t)(i * 0x9E3779B9U); /* evenly spread, with no period */
        const uint32_t position = span.begin + (uint32_t)(fraction * tr_span_length(span) >> 32);
        eligible += !tr_bit(request->excluded, tr_span_rank(span, position));
    }
    return (float)eligible / SAMPLES;
}

/* The rung, with a fraction, at which a trial misses no more than `misses`. Beyond those that were
 * measured, it takes a doubling of the beam to halve the misses. */
static float rung_for(const tr_trial *trial, float misses) {
    size_t rung = 0;
    while (rung + 1 < trial->rungs && trial->misses[rung] > misses)
        rung++;
    const float over = log2f(trial->misses[rung] / misses);
    if (over > 0)
        return (float)rung + 2 * over;
    return rung ? (float)rung + over / log2f(trial->misses[rung - 1] / trial->misses[rung]) : 0;
}

static float distances_at(const tr_trial *trial, float beam) {
    const float rung = fmaxf(2 * log2f(beam / TR_CALIBRATED_K), 0);
    const size_t below = (size_t)fminf(rung, (float)trial->rungs - 1);
    const float beyond = rung - (float)below;
    if (below + 1 == trial->rungs)
        return trial->distances[below] * exp2f(DISTANCES_BY_BEAM * beyond / 2);
    return trial->distances[below] * (1 - beyond) + trial->distances[below + 1] * beyond;
}

/* The trials on either side of a span's length, and how far it is from the first to the second. */
typedef struct {
    const tr_trial *shorter, *longer;
    float along;
} bracket;

static bracket bracket_of(const tr_calibration *calibration, uint32_t length) {
    const tr_trial *longer = calibration->trials;
    while (longer->length < length && longer + 1 < calibration->trials + calibration->count)
        longer++;
    if (longer == calibration->trials || longer->length <= length)
        return (bracket){longer, longer, 1};
    const tr_trial *shorter = longer - 1;
    return (bracket){shorter, longer,
                     (float)(length - shorter->length) / (float)(longer->length - shorter->length)};
}

/* The beam for the calibrated k. Neither trial speaks for the lengths between them, so it takes the
 * harder one, and aims below the misses allowed. */
static float calibrated_beam(bracket b, float recall) {
    const float misses = (1 - recall) * MISSES_AIMED_AT;
    return tr_rung_beam(fmaxf(rung_for(b.shorter, misses), rung_for(b.longer, misses)));
}

static float beam_for(const tr_request *request, bracket b) {
    const float k = (float)request->k;
    /* A segment with a small share of the points has few of the hits, and those are its nearest. */
    const float thinning = sqrtf(fmaxf(request->share, 0.1F));
    if (request->beam)
        return fmaxf((float)request->beam * thinning, k);
    const float for_k = powf(fmaxf(k / TR_CALIBRATED_K, 1), BEAM_BY_K);
    return fmaxf(ceilf(calibrated_beam(b, request->recall) * for_k * thinning), k + ceilf(k / 4));
}

size_t tr_planned_beam(const tr_request *request, const tr_calibration *calibration) {
    if (request->recall > HIGHEST_APPROXIMATE_RECALL)
        return TRANSOM_MAX_K;
    float beam = (float)request->k;
    for (size_t i = 0; i < calibration->count; i++)
        beam =
            fmaxf(beam, beam_for(request, bracket_of(calibration, calibration->trials[i].length)));
    return (size_t)fminf(beam, TRANSOM_MAX_K);
}

size_t tr_planned_entries(const tr_calibration *calibration, uint32_t length) {
    return calibration->count ? bracket_of(calibration, length).longer->entries : 0;
}

/* Whether a scan of codes would save more than it spends on preparing the query and reranking. */
static bool codes_pay(const tr_vectors *vectors, const tr_request *request, float points) {
    const float stored = (float)tr_row_size(vectors);
    const float coarse = (float)tr_coarse_stride(vectors);
    const float projection = (float)(tr_sketch_dim(vectors->coding.sketch_stride) * vectors->dim);
    return points * (stored - coarse) > ((float)request->k + 6) * TR_RERANK_COST * stored +
                                            projection * TR_PROJECTION_COST + TR_CODES_COST;
}

static tr_outcome try_walk(tr_searcher *searcher, const tr_request *request,
                           const tr_levels *levels, float eligible) {
    const bool forced = request->method == TRANSOM_METHOD_GRAPH;
    const uint32_t length = tr_span_length(request->span);
    if (levels->calibration.count == 0 || (!forced && length < levels->calibration.trials->length))
        return TR_GAVE_UP;
    const bracket b = bracket_of(&levels->calibration, length);
    const float beam = fminf(beam_for(request, b), (float)length);
    /* A scan misses little at any beam, so it is not passed over for a walk that misses much. */
    const float sound = tr_rung_beam(rung_for(b.longer, 2 * (1 - TR_DEFAULT_RECALL)));
    const float width = fmaxf(beam, sound * sqrtf(request->share)) / eligible;
    const float distances =
        distances_at(b.shorter, width) * (1 - b.along) + distances_at(b.longer, width) * b.along;
    const float affordable = (float)length * eligible / tr_walk_cost(searcher->query.vectors);
    if (!forced && !(distances < affordable))
        return TR_GAVE_UP;
    const size_t entries = TR_MAX(b.shorter->entries, b.longer->entries);
    const tr_effort effort = {
        .beam = (size_t)beam,
        .eligible = eligible,
        .entries = TR_MAX(entries, (size_t)beam / TR_BEAM_AN_ENTRY),
        .budget = forced ? SIZE_MAX : (size_t)(3 * affordable),
        .hidden = UINT32_MAX,
    };
    return tr_walk_links(searcher, request, levels, effort);
}

tr_outcome tr_plan_and_search(tr_searcher *searcher, const tr_request *request,
                              const tr_levels *levels) {
    if (request->recall > HIGHEST_APPROXIMATE_RECALL)
        return tr_prefilter(searcher, request);
    const float eligible = tr_eligible_part(request);
    const tr_outcome walked = try_walk(searcher, request, levels, eligible);
    if (walked != TR_GAVE_UP)
        return walked;
    const float points = (float)tr_span_length(request->span) * eligible;
    const tr_vectors *vectors = searcher->query.vectors;
    const bool coarse =
        tr_codes_are_faithful(vectors, levels) && codes_pay(vectors, request, points);
    return coarse ? tr_coarse_scan(searcher, request) : tr_prefilter(searcher, request);
}
