/* Nodes put their candidates in searcher->rough, to be reranked together at the end. Scans are
 * exact, and put theirs straight in searcher->best. */
#include "methods/gathering.h"

#include "base/bits.h"
#include "base/tuning.h"
#include "methods/planner.h"

enum {
    FEWEST_ENTRIES = 8,
    POINTS_AN_ENTRY = 16, /* at least */
    CHUNK = 64,
};

void tr_gathering_begin(tr_gathering *g) {
    const tr_span span = g->request->span;
    g->root = (tr_range){0, g->searcher->query.vectors->count};
    g->window = (tr_range){tr_span_rank(span, span.begin), tr_span_rank(span, span.end - 1) + 1};
    const size_t beam = tr_times(g->effort.beam, TR_MAX(g->request->final_multiply, 1));
    g->out_of_memory =
        !tr_beam_reset(&g->searcher->rough, TR_MIN(beam, TR_WIDEST_NODE_BEAM) + 2 * TR_BEAM_BLOCK);
}

tr_outcome tr_gathering_end(tr_gathering *g, transom_method plan) {
    if (g->out_of_memory)
        return TR_OUT_OF_MEMORY;
    tr_searcher *searcher = g->searcher;
    const bool scanned = 2 * g->given_up > tr_span_length(g->request->span);
    tr_explain(searcher, scanned ? TRANSOM_METHOD_PREFILTER : plan, 0);
    /* The nodes had more points to give, so the beam counts as full however few it holds. */
    tr_beam rough = searcher->rough;
    rough.width = tr_beam_count(&rough);
    const size_t beam = TR_MAX(g->effort.beam, rough.width);
    if (rough.width == 0 || tr_finish(searcher, g->request, &g->probe, &rough, beam) != TR_BLURRED)
        return TR_FOUND;
    tr_beam_empty(&searcher->best);
    return tr_prefilter(searcher, g->request);
}

tr_span tr_points_in(const tr_gathering *g, tr_range part) {
    const tr_span span = g->request->span;
    return (tr_span){span.members, tr_span_position(span, part.begin),
                     tr_span_position(span, part.end)};
}

static void scan(tr_gathering *g, tr_range part) {
    tr_searcher *searcher = g->searcher;
    const tr_span span = tr_points_in(g, part);
    if (span.begin < span.end && !g->out_of_memory)
        g->out_of_memory =
            !tr_scan_exactly(&searcher->query, span, g->request->excluded, g->request->max_distance,
                             &searcher->best, searcher->explanation);
}

void tr_gather_by_scan(tr_gathering *g, tr_range part) {
    const uint32_t hidden = g->effort.hidden;
    if (hidden >= part.begin && hidden < part.end) {
        scan(g, (tr_range){part.begin, hidden});
        part.begin = hidden + 1;
    }
    scan(g, part);
}

void tr_give_up(tr_gathering *g, tr_range part) {
    g->given_up += tr_span_length(tr_points_in(g, part));
    tr_gather_by_scan(g, part);
}

tr_attempt tr_attempt_for(const tr_gathering *g, const tr_node *node, tr_range part, size_t beam) {
    const double k = g->request->k;
    const double points = TR_MAX(tr_span_length(tr_points_in(g, part)), 1);
    const double share = points * g->effort.eligible / tr_range_length(node->range);
    /* Two standard deviations to spare, so that the first beam seldom falls short of k. */
    const double width = fmax((double)beam, k + 2 * sqrt(k * (1 - share))) / share;
    return (tr_attempt){.width = (size_t)fmin(ceil(width), tr_range_length(node->range)),
                        .widest = TR_WIDEST_NODE_BEAM,
                        .wanted = TR_MAX(g->request->k, beam / 2)};
}

static size_t entries_for(const tr_gathering *g, const tr_node *node, size_t width) {
    const size_t length = tr_range_length(node->range);
    const size_t planned = g->effort.entries
                               ? g->effort.entries * length / tr_range_length(g->window)
                               : tr_planned_entries(g->calibration, (uint32_t)length);
    const size_t entries = TR_MAX(planned, width / TR_BEAM_AN_ENTRY);
    return TR_MAX(TR_MIN(entries, length / POINTS_AN_ENTRY), FEWEST_ENTRIES);
}

/* Searches a node, and moves the eligible points of `span` to the front of the walk's beam. Gives
 * how many there are. */
static size_t search_node(tr_gathering *g, const tr_node *node, tr_span span, size_t width) {
    tr_searcher *searcher = g->searcher;
    const uint64_t *excluded = g->request->excluded;
    const bool filtered = excluded || tr_span_length(span) < tr_range_length(node->range);
    const bool ranked_exactly = !tr_nodes_of(g->cover)->linked;
    const tr_node_search search = {
        .values = g->request->query,
        .query = &searcher->query,
        .probe = &g->probe,
        .walk = &searcher->walk,
        .scratch = &searcher->scratch,
        .explanation = searcher->explanation,
        .width = width,
        .needed = ranked_exactly && !filtered ? TR_MIN(g->request->k, width) : width,
        .copies = tr_divide_up(g->request->k * width, g->effort.beam),
        .entries = entries_for(g, node, width),
        .hidden = g->effort.hidden,
    };
    searcher->explanation->beam = TR_MAX(searcher->explanation->beam, width);
    if (!tr_nodes_of(g->cover)->search(g->cover, node, &search)) {
        g->out_of_memory = true;
        return 0;
    }
    tr_candidate *places = searcher->walk.beam.places;
    const size_t found = tr_beam_count(&searcher->walk.beam);
    if (!filtered)
        return found;
    size_t kept = 0;
    for (size_t i = 0; i < found; i++) {
        const uint32_t rank = tr_rank_of(places[i]);
        places[kept] = places[i];
        kept += tr_span_holds(span, rank) && !(excluded && tr_bit(excluded, rank));
    }
    return kept;
}

static void keep(tr_beam *rough, const tr_candidate *found, size_t count) {
    if (rough->places[0] == TR_NO_CANDIDATE) {
        memcpy(rough->places, found, TR_MIN(count, rough->width) * sizeof *found);
        return;
    }
    uint32_t ranks[CHUNK + TR_SPARE];
    float scores[CHUNK + TR_SPARE] = {0};
    for (size_t start = 0; start < count; start += CHUNK) {
        const size_t some = TR_MIN(count - start, CHUNK);
        for (size_t i = 0; i < some; i++) {
            ranks[i] = tr_rank_of(found[start + i]);
            scores[i] = tr_score_of(found[start + i]);
        }
        tr_kernel->admit(rough, scores, (tr_ranks){ranks, some});
    }
}

bool tr_gather_from_node(tr_gathering *g, const tr_node *node, tr_range part, tr_attempt attempt) {
    const tr_span span = tr_points_in(g, part);
    const size_t length = tr_range_length(node->range);
    const size_t widest = TR_MIN(TR_MIN(attempt.widest, TR_WIDEST_NODE_BEAM), length);
    /* An index that ranks exactly gives an unfiltered search no more than k. */
    const size_t wanted = TR_MIN(tr_nodes_of(g->cover)->linked ? attempt.wanted : g->request->k,
                                 tr_span_length(span));
    size_t width = TR_MIN(attempt.width, length);
    if (width > widest || g->out_of_memory)
        return false;
    tr_query *query = &g->searcher->query;
    if (!g->probe.score)
        g->probe = tr_nodes_of(g->cover)->coarse ? tr_query_coarse(query) : query->exact;
    g->searcher->explanation->nodes++;
    size_t found;
    while ((found = search_node(g, node, span, width)) < wanted) {
        if (width == widest || g->out_of_memory)
            return false;
        width = TR_MIN(2 * width, widest);
    }
    if (attempt.multiply > 1 && width < widest) {
        found = search_node(g, node, span, TR_MIN(tr_times(width, attempt.multiply), widest));
        if (found < wanted)
            return false;
    }
    keep(&g->searcher->rough, g->searcher->walk.beam.places, found);
    return true;
}
