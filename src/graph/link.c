/* Points go in by batches, as in ParlayANN (Manohar et al., 2024). First each point of a batch
 * walks the graph, which nobody is changing, and picks its links. Then each thread writes the lists
 * of its own share of the ranks. So there are no locks.
 *
 * A round takes every 2^n-th position, from sparse rounds to dense ones. The first points thus get
 * long links, and are the ones where searches enter. Within a round positions rise, so that on a
 * narrow level one point's walk finds in the cache what the last one's left there. */
#include "graph/link.h"

#include "base/bits.h"
#include "base/tuning.h"
#include "graph/prune.h"
#include "graph/walk.h"

enum {
    MAX_BATCH = 8192,
    TASKS_A_BATCH = 256,
    OWNED_RUN = 64, /* adjacent ranks whose lists one thread writes, so that none shares a line */
};

typedef struct {
    _Alignas(TR_LINE) tr_query query;
    tr_walk walk;
    tr_pruner pruner;
} linker;

typedef struct {
    const tr_linking *linking;
    const tr_graph *graph;
    linker *linkers; /* one for each thread */
    size_t owners;

    uint32_t *positions; /* of the batch */
    size_t count, capacity, task_size;
    uint32_t *picks; /* for each point of the batch, its links; its own rank in an empty place */
    size_t picks_a_point;
    size_t passed; /* positions so far, for progress */
} builder;

const tr_group *tr_group_at(const tr_linking *linking, uint32_t position) {
    const tr_group *group = linking->groups;
    for (size_t count = linking->group_count; count > 1; count -= count / 2)
        group += group[count / 2].begin <= position ? count / 2 : 0;
    return position >= group->begin && position < group->end ? group : NULL;
}

static uint32_t rank_at(const tr_linking *linking, uint32_t position) {
    return tr_span_rank((tr_span){.members = linking->members}, position);
}

/* Room for the beam and for the way to it. */
static size_t most_visited(const tr_linking *linking) {
    return linking->vamana ? 2 * linking->beam + 64 : 0;
}

/* The walk has left the ranks that it visited in the pruner. */
static tr_ranks prune_visited(const builder *b, linker *own, uint32_t rank) {
    uint32_t *candidates = own->pruner.ranks;
    const size_t visited = own->walk.visited_count;
    const size_t end = visited + tr_neighbours(b->graph, rank, candidates + visited);
    size_t count = visited;
    for (size_t i = visited; i < end; i++) {
        unsigned known = 0;
        for (size_t j = 0; j < visited; j++)
            known |= candidates[j] == candidates[i];
        candidates[count] = candidates[i];
        count += !known;
    }
    return tr_prune(&own->pruner, rank, count, b->picks_a_point, b->linking->alpha);
}

static bool pick_links(const builder *b, linker *own, uint32_t position, uint32_t *picks) {
    const tr_linking *linking = b->linking;
    const uint32_t rank = rank_at(linking, position);
    /* The level below gives the start, and the way on from points that have no links here yet. */
    const size_t graphs = TR_MIN(linking->graph_count, 2);
    const tr_probe probe = tr_query_coarse_point(&own->query, rank);
    const tr_route route = {b->graph + 1 - graphs, graphs,
                            tr_reach_of(linking, tr_group_at(linking, position), position), 1, 1};
    tr_walk *walk = &own->walk;
    if (!tr_walk_begin(walk, &probe, &route, linking->beam))
        return false;
    tr_walk_avoid(walk, rank);
    tr_walk_enter_near(walk, rank);
    tr_walk_enter_spread(walk, TR_BUILD_ENTRIES);
    walk->visited = own->pruner.ranks;
    walk->visited_count = 0;
    walk->visited_room = most_visited(linking);
    tr_walk_run(walk, SIZE_MAX);
    const tr_ranks links = linking->vamana ? prune_visited(b, own, rank)
                                           : tr_prune_sorted(&own->pruner, walk->beam.places,
                                                             tr_beam_count(&walk->beam),
                                                             b->picks_a_point, linking->alpha);
    for (size_t i = 0; i < b->picks_a_point; i++)
        picks[i] = i < links.count ? links.ranks[i] : rank;
    return true;
}

static transom_status pick_task(void *context, size_t worker, size_t task, transom_error *error) {
    const builder *b = context;
    for (size_t i = task * b->task_size; i < TR_MIN((task + 1) * b->task_size, b->count); i++)
        if (!pick_links(b, &b->linkers[worker], b->positions[i], b->picks + i * b->picks_a_point))
            return tr_fail_memory(error);
    return TRANSOM_OK;
}

/* A full list is pruned to well under the degree, so that the next few links cost nothing. */
static void link_back(const builder *b, tr_pruner *pruner, uint32_t from, uint32_t to) {
    const tr_graph *graph = b->graph;
    const size_t count = tr_neighbours(graph, from, pruner->ranks);
    bool linked = false;
    for (size_t i = 0; i < count; i++)
        linked |= pruner->ranks[i] == to;
    if (linked)
        return;
    if (count < graph->degree) {
        tr_set_link(graph, from, count, to);
        return;
    }
    pruner->ranks[count] = to;
    const size_t kept = (size_t)ceil(TR_PRUNED_LINKS * graph->degree);
    tr_set_links(graph, from, tr_prune(pruner, from, count + 1, kept, b->linking->alpha));
}

static bool owns(const builder *b, size_t owner, uint32_t rank) {
    return (uint64_t)(rank / OWNED_RUN * 0x9E3779B1U) * b->owners >> 32 == owner;
}

/* Gives the links back from the i-th point's picks that are this owner's to write. */
static size_t owned_picks(const builder *b, size_t owner, size_t i, uint32_t *owned) {
    const uint32_t rank = rank_at(b->linking, b->positions[i]);
    const uint32_t *picks = b->picks + i * b->picks_a_point;
    size_t count = 0;
    for (size_t j = 0; j < b->picks_a_point; j++) {
        owned[count] = picks[j];
        count += (picks[j] != rank) & owns(b, owner, picks[j]);
    }
    return count;
}

static transom_status write_task(void *context, size_t worker, size_t owner, transom_error *error) {
    (void)error;
    const builder *b = context;
    for (size_t i = 0; i < b->count; i++) {
        const uint32_t rank = rank_at(b->linking, b->positions[i]);
        if (owns(b, owner, rank))
            tr_set_links(b->graph, rank,
                         (tr_ranks){b->picks + i * b->picks_a_point, b->picks_a_point});
    }
    uint32_t owned[2][TRANSOM_MAX_DEGREE];
    size_t count = 0;
    for (size_t i = 0; i <= b->count; i++) {
        const size_t next = i < b->count ? owned_picks(b, owner, i, owned[i % 2]) : 0;
        for (size_t j = 0; j < next; j++)
            tr_prefetch(tr_list(b->graph, owned[i % 2][j]), tr_list_size(b->graph));
        for (size_t j = 0; j < count; j++)
            link_back(b, &b->linkers[worker].pruner, owned[1 - i % 2][j],
                      rank_at(b->linking, b->positions[i - 1]));
        count = next;
    }
    return TRANSOM_OK;
}

static transom_status link_batch(builder *b, const tr_work *work) {
    TR_TRY(tr_work_run(work, tr_divide_up(b->count, b->task_size), pick_task, b));
    TR_TRY(tr_work_run(work, b->count ? b->owners : 0, write_task, b));
    b->count = 0;
    return TRANSOM_OK;
}

/* Links every `stride`-th position from `first`. */
static transom_status link_round(builder *b, size_t first, size_t stride, const tr_work *work) {
    const tr_linking *linking = b->linking;
    const size_t end = tr_round_up(linking->groups[linking->group_count - 1].end, 64);
    for (size_t at = first; at < end; at += stride) {
        const uint32_t position = tr_scatter((uint32_t)at);
        b->passed++;
        if (tr_group_at(linking, position) &&
            !(linking->settled && tr_bit(linking->settled, rank_at(linking, position))))
            b->positions[b->count++] = position;
        if (b->count == b->capacity || at + stride >= end) {
            const double done = (double)b->passed / (double)end;
            tr_work now = tr_work_part(work, done, done);
            now.threads = TR_MIN(now.threads, 1 + b->count / b->task_size);
            TR_TRY(link_batch(b, &now));
        }
    }
    return TRANSOM_OK;
}

static transom_status link_rounds(builder *b, const tr_work *work) {
    const size_t rounds = TR_ROUNDS;
    const size_t sparsest = (size_t)1 << 31;
    TR_TRY(link_round(b, 0, sparsest, work));
    for (size_t gap = sparsest / 2; gap > 0; gap /= 2)
        for (size_t first = gap; first < TR_MAX(rounds, 2 * gap); first += 2 * gap)
            TR_TRY(link_round(b, first, TR_MAX(rounds, 2 * gap), work));
    return TRANSOM_OK;
}

static bool prepare(builder *b, size_t threads) {
    const tr_linking *linking = b->linking;
    const size_t degree = b->graph->degree;
    /* Part of a list is left for the links that come back. */
    b->picks_a_point = linking->vamana ? degree : (size_t)ceil(TR_NEW_LINKS * (double)degree);
    /* A thread's share of writing a batch cannot be cancelled, so long rows get short batches. */
    const size_t bytes_a_point =
        (degree * degree + linking->beam) * tr_coarse_stride(linking->vectors);
    b->capacity = TR_MIN(1 + ((size_t)1 << 30) / bytes_a_point, MAX_BATCH);
    b->task_size = tr_divide_up(b->capacity, TASKS_A_BATCH);
    b->owners = threads;
    b->positions = tr_alloc(b->capacity, sizeof *b->positions);
    b->picks = tr_alloc(b->capacity * b->picks_a_point, sizeof *b->picks);
    b->linkers = tr_alloc_zeroed(threads, sizeof *b->linkers);
    if (!b->positions || !b->picks || !b->linkers)
        return false;
    for (size_t i = 0; i < threads; i++)
        if (!tr_query_bind(&b->linkers[i].query, linking->vectors) ||
            !tr_pruner_bind(&b->linkers[i].pruner, linking->vectors,
                            TR_MAX(linking->beam, most_visited(linking) + degree + 1)))
            return false;
    return true;
}

transom_status tr_link(const tr_linking *linking, const tr_work *work) {
    builder b = {.linking = linking, .graph = &linking->graphs[linking->graph_count - 1]};
    const transom_status status =
        prepare(&b, work->threads) ? link_rounds(&b, work) : tr_fail_memory(work->error);
    for (size_t i = 0; b.linkers && i < work->threads; i++) {
        tr_query_free(&b.linkers[i].query);
        tr_walk_free(&b.linkers[i].walk);
        tr_pruner_free(&b.linkers[i].pruner);
    }
    tr_free(b.linkers);
    tr_free(b.picks);
    tr_free(b.positions);
    return status;
}
