#include "graph/walk.h"

#include "base/bits.h"

enum {
    TRAIL = 16384,
    ENTRY_CHUNK = 64,
    FEW_LINKS = 3, /* with fewer than this in the window, */
    BESIDE = 2,    /* this many points on each side count as linked */
};

static size_t seen_words(tr_fence fence) {
    return tr_divide_up(fence.high - fence.low, 32);
}

static void forget(tr_walk *walk) {
    const tr_fence fence = walk->fence;
    const uint32_t *trail = walk->trail.bytes;
    const size_t length = walk->trail_length;
    if (walk->trail_lost || seen_words(fence) < 8 * length)
        memset(fence.seen, 0, seen_words(fence) * sizeof *fence.seen);
    else
        for (size_t i = 0; i < length; i++)
            fence.seen[(trail[i] - fence.low) / 32] = 0;
    walk->trail_length = 0;
    walk->trail_lost = false;
}

bool tr_walk_begin(tr_walk *walk, const tr_probe *probe, const tr_route *route, size_t width) {
    forget(walk);
    walk->probe = probe;
    walk->route = *route;
    walk->distances = 0;
    walk->fence.low = tr_span_rank(route->span, route->span.begin);
    walk->fence.high = tr_span_rank(route->span, route->span.end - 1) + 1;
    walk->longest_hop = ENTRY_CHUNK + TR_SPARE;
    for (size_t i = 0; i < route->graph_count; i++)
        walk->longest_hop += route->graphs[i].degree;
    if (!tr_buffer_reserve(&walk->seen, seen_words(walk->fence), sizeof(uint32_t)))
        return false;
    walk->fence.seen = walk->seen.bytes;
    return tr_buffer_reserve(&walk->trail, TRAIL + 3 * walk->longest_hop, sizeof(uint32_t)) &&
           tr_buffer_reserve(&walk->inside, walk->longest_hop, sizeof(uint32_t)) &&
           tr_buffer_reserve(&walk->scores, walk->longest_hop, sizeof(float)) &&
           tr_beam_reset(&walk->beam, width);
}

void tr_walk_free(tr_walk *walk) {
    tr_free(walk->beam.memory.bytes);
    tr_free(walk->seen.bytes);
    tr_free(walk->trail.bytes);
    tr_free(walk->inside.bytes);
    tr_free(walk->scores.bytes);
}

/* Room for one hop's ranks. The hop before it stays intact. */
static inline uint32_t *trail_end(tr_walk *walk) {
    if (walk->trail_length > TRAIL + 2 * walk->longest_hop) {
        walk->trail_length = 0;
        walk->trail_lost = true;
    }
    return (uint32_t *)walk->trail.bytes + walk->trail_length;
}

void tr_walk_avoid(tr_walk *walk, uint32_t rank) {
    *trail_end(walk) = rank;
    if (rank >= walk->fence.low && rank < walk->fence.high)
        walk->trail_length += tr_see(&walk->fence, rank);
}

/* Entries with equal scores are most likely copies, which could crowd all others out of the beam.
 * A small table of recent scores lets about one of them in. */
static void enter_chunk(tr_walk *walk, tr_ranks entries, tr_ranks next) {
    float *scores = walk->scores.bytes;
    walk->probe->score(walk->probe, entries, next, scores);
    walk->distances += entries.count;

    uint32_t *ranks = trail_end(walk);
    uint32_t recent[32] = {0};
    const float limit = tr_beam_limit(&walk->beam);
    size_t kept = 0;
    for (size_t i = 0; i < entries.count; i++) {
        uint32_t bits;
        memcpy(&bits, &scores[i], sizeof bits);
        uint32_t *slot = &recent[bits * 0x9E3779B1U >> 27];
        if (scores[i] > limit || *slot == ~bits)
            continue;
        *slot = ~bits;
        ranks[kept] = entries.ranks[i];
        scores[kept] = scores[i];
        kept += tr_see(&walk->fence, entries.ranks[i]);
    }
    walk->trail_length += kept;
    tr_kernel->admit(&walk->beam, scores, (tr_ranks){ranks, kept});
}

void tr_walk_enter(tr_walk *walk, tr_ranks entries) {
    for (size_t at = 0; at < entries.count; at += ENTRY_CHUNK) {
        const size_t end = TR_MIN(at + ENTRY_CHUNK, entries.count);
        enter_chunk(walk, (tr_ranks){entries.ranks + at, end - at},
                    (tr_ranks){entries.ranks + end, TR_MIN(ENTRY_CHUNK, entries.count - end)});
    }
}

void tr_walk_enter_outliers(tr_walk *walk, const tr_vectors *vectors) {
    uint32_t ranks[TR_MAX_OUTLIERS];
    size_t count = 0;
    for (size_t i = 0; i < vectors->coding.outlier_count; i++)
        if (tr_span_holds(walk->route.span, vectors->outliers[i]))
            ranks[count++] = vectors->outliers[i];
    tr_walk_enter(walk, (tr_ranks){ranks, count});
}

/* The ends matter when labels follow the vectors: a window may hold only the edge of a cluster. */
void tr_walk_enter_spread(tr_walk *walk, size_t count) {
    const tr_span span = walk->route.span;
    const size_t stride = (size_t)1 << tr_log2(TR_MAX(tr_span_length(span) / count, 1));
    uint32_t ranks[8 * ENTRY_CHUNK] = {walk->fence.low, walk->fence.high - 1};
    size_t taken = 2;
    for (size_t at = tr_round_up(span.begin / 64 * (size_t)64, stride);
         at < tr_round_up(span.end, 64); at += stride) {
        const uint32_t position = tr_scatter((uint32_t)at);
        if (position >= span.begin && position < span.end)
            ranks[taken++] = tr_span_rank(span, position);
        if (taken == TR_LENGTH(ranks)) {
            tr_walk_enter(walk, (tr_ranks){ranks, taken});
            taken = 0;
        }
    }
    tr_prefetch_rows(walk->probe, (tr_ranks){ranks, TR_MIN(taken, ENTRY_CHUNK)});
    tr_walk_enter(walk, (tr_ranks){ranks, taken});
}

/* Adjacent points join up every window, however few of its links stay inside. */
static size_t add_beside(tr_span span, uint32_t rank, uint32_t *ranks) {
    const uint32_t position = tr_span_position(span, rank);
    tr_span near = {span.members, position - TR_MIN(position - span.begin, BESIDE),
                    TR_MIN(position + BESIDE + 1, span.end)};
    return tr_span_take(&near, NULL, 2 * BESIDE + 1, ranks);
}

/* Gives the unseen neighbours of a point, once `quota` links have led into the span. If fewer than
 * `few` do, the points beside it count too. */
static inline tr_ranks expand(tr_walk *walk, uint32_t rank, size_t quota, size_t few) {
    const tr_route *route = &walk->route;
    uint32_t *inside = walk->inside.bytes;
    size_t count = 0;
    size_t level = route->graph_count;
    while (level > 0 && count < quota)
        count += tr_kernel->follow(&route->graphs[--level], rank, &walk->fence, inside + count);
    walk->lists_read = route->graph_count - level;
    if (count < few)
        count += add_beside(route->span, rank, inside + count);
    uint32_t *unseen = trail_end(walk);
    count = tr_kernel->keep_unseen(&walk->fence, (tr_ranks){inside, count}, unseen);
    walk->trail_length += count;
    return (tr_ranks){unseen, count};
}

static inline void offer(tr_walk *walk, tr_ranks now, tr_ranks next) {
    walk->probe->score(walk->probe, now, next, walk->scores.bytes);
    tr_kernel->admit(&walk->beam, walk->scores.bytes, now);
    walk->distances += now.count;
}

void tr_walk_enter_near(tr_walk *walk, uint32_t rank) {
    const tr_ranks near = expand(walk, rank, SIZE_MAX, SIZE_MAX);
    tr_prefetch_rows(walk->probe, near);
    offer(walk, near, TR_NO_RANKS);
}

static bool same_row(const tr_probe *probe, tr_candidate a, tr_candidate b) {
    return a >> 32 == b >> 32 && b != TR_NO_CANDIDATE &&
           memcmp(probe->rows + tr_rank_of(a) * probe->stride,
                  probe->rows + tr_rank_of(b) * probe->stride, probe->stride) == 0;
}

/* Drops the candidate at `place` if the beam has its fill of copies of it. Says whether it did. */
static inline bool drop_copy(tr_walk *walk, size_t place) {
    tr_candidate *places = walk->beam.places;
    size_t copies = 0;
    for (size_t i = place; i > 0 && places[i - 1] >> 32 == places[place] >> 32; i--)
        copies += same_row(walk->probe, places[i - 1], places[place]);
    for (size_t i = place + 1;
         i < walk->beam.width && same_row(walk->probe, places[place], places[i]); i++)
        copies += places[i] & TR_EXPANDED;
    if (copies < walk->route.copies)
        return false;
    const size_t last = tr_beam_places(&walk->beam) - 1;
    memmove(places + place, places + place + 1, (last - place) * sizeof *places);
    places[last] = TR_NO_CANDIDATE;
    return true;
}

static const uint32_t NO_RANK = UINT32_MAX;

/* Marks the best open candidate as expanded, asks memory for the lists that expanding it is likely
 * to read, and gives its rank. */
static inline uint32_t pick(tr_walk *walk) {
    tr_beam *beam = &walk->beam;
    size_t place;
    do
        place = tr_kernel->find_open(beam);
    while (place < beam->width && drop_copy(walk, place));
    if (place >= beam->width)
        return NO_RANK;
    beam->places[place] |= TR_EXPANDED;
    const uint32_t rank = tr_rank_of(beam->places[place]);
    if (walk->visited_count < walk->visited_room)
        walk->visited[walk->visited_count++] = rank;

    const tr_route *route = &walk->route;
    /* One more than the last hop read: a list too many costs less than waiting for one. */
    const size_t likely =
        TR_MIN(route->graph_count, TR_MAX(walk->lists_read + (route->quota > 1), 1));
    for (size_t i = route->graph_count - likely; i < route->graph_count; i++)
        tr_prefetch(tr_list(&route->graphs[i], rank), tr_list_size(&route->graphs[i]));
    return rank;
}

/* A hop waits for a point's links, and then for its neighbours' rows. So three hops are in flight:
 * one's links are being fetched, one's rows are, and one is being scored. Picking before the last
 * scores are in costs about 8% more distances, and still saves time. Expanding several points a hop
 * saved no more. */
bool tr_walk_run(tr_walk *walk, size_t budget) {
    tr_ranks pending = TR_NO_RANKS;
    for (uint32_t picked = pick(walk); picked != NO_RANK || pending.count;) {
        if (walk->distances > budget)
            return false;
        const tr_ranks fresh =
            picked == NO_RANK ? TR_NO_RANKS : expand(walk, picked, walk->route.quota, FEW_LINKS);
        picked = pick(walk);
        offer(walk, pending, fresh);
        pending = fresh;
        if (picked == NO_RANK)
            picked = pick(walk);
    }
    return true;
}
