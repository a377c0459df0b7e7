/* transom_search: checking the arguments, and sharing a batch out among threads. */
#include <float.h>
#include <math.h>

#include "base/sort.h"
#include "index/input.h"
#include "index/lists.h"
#include "index/pace.h"
#include "index/query.h"
#include "index/results.h"

enum {
    /* A smaller batch is not sorted, and starts threads only once it has proved slow. */
    LARGE_BATCH = 64,
    /* Neighbouring queries go to one thread together, so that they share its cache. */
    MOST_IN_TASK = 32
};

/* A few times what it costs to start and join a thread. */
static const double SECONDS_WORTH_THREADS = 200e-6;
/* About a tenth of a second of exact scanning: the most that a task may risk. */
static const size_t COMPONENTS_IN_TASK = (size_t)1 << 29;

/* ---- Arguments ------------------------------------------------------------------------------- */

static transom_status check_options(const transom_search_options *options, transom_error *error) {
    if ((unsigned)options->method > TRANSOM_METHOD_SUPER_POSTFILTER)
        return tr_fail(error, TRANSOM_INVALID, "method: unknown value %d", (int)options->method);
    if (options->beam > TRANSOM_MAX_K)
        return tr_fail(error, TRANSOM_INVALID, "beam: %zu is more than the limit of %d",
                       options->beam, TRANSOM_MAX_K);
    if (options->final_multiply > TRANSOM_MAX_K)
        return tr_fail(error, TRANSOM_INVALID, "final_multiply: %zu is more than the limit of %d",
                       options->final_multiply, TRANSOM_MAX_K);
    if (!(options->recall >= 0 && options->recall <= 1))
        return tr_fail(error, TRANSOM_INVALID, "recall: is %g, but must be above 0 and at most 1",
                       options->recall);
    if (options->recall > 0 && options->beam > 0)
        return tr_fail(error, TRANSOM_INVALID,
                       "recall: it chooses the beam, so give only one of them");
    if (options->has_max_distance && isnan(options->max_distance))
        return tr_fail(error, TRANSOM_INVALID, "max_distance: is NaN");
    return tr_check_threads(options->threads, error);
}

/* The largest float that is not above `limit`. */
static float float_below(double limit) {
    if (isinf(limit) || limit < -FLT_MAX)
        return limit < 0 ? -INFINITY : INFINITY;
    const float nearest = (float)fmin(limit, FLT_MAX);
    return nearest > limit ? nextafterf(nearest, -INFINITY) : nearest;
}

static tr_request request_for(size_t k, const transom_search_options *options) {
    return (tr_request){
        .k = (uint32_t)k,
        .method = options->method,
        .beam = (uint32_t)options->beam,
        .recall = (float)options->recall,
        .final_multiply = (uint32_t)options->final_multiply,
        .max_distance = options->has_max_distance ? float_below(options->max_distance) : INFINITY};
}

static transom_status check_queries(const transom_vectors *queries, const tr_schema *schema,
                                    const tr_work *work) {
    TR_TRY(tr_check_shape(queries, schema->dim, "queries", work->error));
    tr_pace pace = tr_pace_begin(work, 0, 0, queries->count, queries->dim * sizeof(float));
    for (size_t row = 0; row < queries->count; row++) {
        TR_TRY(tr_check_finite(queries, row, "queries", work->error));
        TR_TRY(tr_pace_step(&pace));
    }
    return TRANSOM_OK;
}

/* ---- Batches --------------------------------------------------------------------------------- */

typedef struct {
    const transom_index *index;
    const tr_search *search;
    uint32_t *order; /* NULL: as given */
    size_t begin;    /* the queries before this are answered */
    size_t per_task;
    tr_scratch **scratches; /* for each worker */
} batch;

/* Orders the queries by partition, then by where their windows begin. The order serves only the
 * cache, so one coarse key will do: some bits of the partition's hash above some of the bound. */
static bool order_queries(const tr_filter *filter, size_t count, uint32_t *order) {
    int64_t *keys = tr_alloc(count, sizeof *keys);
    if (!keys)
        return false;
    tr_interval lows = TR_NO_KEY;
    for (size_t i = 0; filter->intervals && i < count; i++) {
        const int64_t low = filter->intervals[i].low;
        if (low > INT64_MIN)
            lows = (tr_interval){TR_MIN(lows.low, low), TR_MAX(lows.high, low)};
    }
    const uint64_t step = 1 + (((uint64_t)lows.high - (uint64_t)lows.low) >> 24);
    for (size_t i = 0; i < count; i++) {
        uint64_t key = 0;
        if (filter->intervals && filter->intervals[i].low > INT64_MIN)
            key = ((uint64_t)filter->intervals[i].low - (uint64_t)lows.low) / step;
        if (filter->partitions.count > 1)
            key |= tr_name_hash(tr_name_at(&filter->partitions, i)) >> 48 << 24;
        keys[i] = (int64_t)key;
    }
    const bool sorted = tr_sort_order(keys, count, order);
    tr_free(keys);
    return sorted;
}

/* Out of their given order, the processor cannot foresee which query comes next. */
static void prefetch_query(const tr_search *search, size_t query) {
    const transom_vectors *queries = search->queries;
    tr_prefetch(tr_row_of(queries, query), queries->dim * tr_dtype_size(queries->dtype));
}

static transom_status answer_task(void *context, size_t worker, size_t task, transom_error *error) {
    const batch *b = context;
    if (!b->scratches[worker])
        b->scratches[worker] = tr_scratch_take(b->index);
    if (!b->scratches[worker])
        return tr_fail_memory(error);
    const size_t begin = b->begin + task * b->per_task;
    const size_t end = TR_MIN(begin + b->per_task, b->search->queries->count);
    for (size_t i = begin; i < end; i++) {
        if (b->order && i + 1 < end)
            prefetch_query(b->search, b->order[i + 1]);
        if (!tr_answer(b->search, b->order ? b->order[i] : i, b->scratches[worker]))
            return tr_fail_memory(error);
    }
    return TRANSOM_OK;
}

static transom_status answer_on_threads(const transom_index *index, const tr_search *search,
                                        size_t begin, const tr_work *work) {
    const tr_snapshot *snapshot = search->snapshot;
    const size_t count = search->queries->count;
    const size_t components = tr_times(tr_snapshot_count(snapshot) + 1, snapshot->schema.dim);
    const size_t per_task =
        TR_MIN(COMPONENTS_IN_TASK / components, (count - begin) / (8 * work->threads));
    batch b = {index,
               search,
               NULL,
               begin,
               TR_MAX(1, TR_MIN(per_task, MOST_IN_TASK)),
               tr_alloc_zeroed(work->threads, sizeof(tr_scratch *))};
    bool ready = b.scratches != NULL;
    if (count >= LARGE_BATCH && (search->filter.intervals || search->filter.partitions.count > 1)) {
        b.order = tr_alloc(count, sizeof *b.order);
        ready = ready && b.order && order_queries(&search->filter, count, b.order);
    }
    const transom_status status =
        ready ? tr_work_run(work, tr_divide_up(count - begin, b.per_task), answer_task, &b)
              : tr_fail_memory(work->error);
    for (size_t worker = 0; b.scratches && worker < work->threads; worker++)
        tr_scratch_return(index, b.scratches[worker]);
    tr_free(b.scratches);
    tr_free(b.order);
    return status;
}

/* Answers the first queries of a small batch on this thread, for as long as the rest look quick. */
static bool answer_while_quick(const transom_index *index, const tr_search *search, size_t *done) {
    const size_t count = search->queries->count;
    tr_scratch *scratch = tr_scratch_take(index);
    const double start = count > 2 ? tr_seconds() : 0;
    bool answered = scratch != NULL;
    while (answered && *done < count) {
        answered = tr_answer(search, (*done)++, scratch);
        const size_t left = count - *done;
        if (left > 1 &&
            (tr_seconds() - start) * (double)left > SECONDS_WORTH_THREADS * (double)*done)
            break;
    }
    tr_scratch_return(index, scratch);
    return answered;
}

static transom_status answer_all(const transom_index *index, const tr_search *search,
                                 const tr_work *work) {
    size_t done = 0;
    if (!search->hits ||
        (search->queries->count < LARGE_BATCH && !answer_while_quick(index, search, &done)))
        return tr_fail_memory(work->error);
    if (done < search->queries->count) {
        TR_TRY(answer_on_threads(index, search, done, work));
        TR_TRY(tr_work_report(work, 1));
    }
    return tr_hits_detach(search->hits) ? TRANSOM_OK : tr_fail_memory(work->error);
}

static transom_status search_snapshot(const transom_index *index, tr_search *search,
                                      const transom_filter *filter,
                                      const transom_search_options *options, transom_error *error) {
    const tr_schema *schema = &search->snapshot->schema;
    const size_t count = search->queries->count;
    const tr_work work = tr_work_begin(options->threads ? options->threads : index->threads,
                                       options->progress, options->progress_context, error);
    TR_TRY(tr_method_check(options->method, schema->settings.layout, error));
    TR_TRY(check_queries(search->queries, schema, &work));
    TR_TRY(tr_filter_read(schema, filter, count, &search->filter, error));
    search->hits = tr_hits_new(schema, count, search->request.k, options->explain);
    const transom_status status = answer_all(index, search, &work);
    tr_filter_free(&search->filter);
    return status;
}

transom_status transom_search(const transom_index *index, const transom_vectors *queries, size_t k,
                              const transom_filter *filter, const transom_search_options *options,
                              transom_hits **hits, transom_error *error) {
    TR_TRY(tr_require(hits, "hits", error));
    *hits = NULL;
    TR_TRY(tr_require(index, "index", error));
    TR_TRY(tr_require(queries, "queries", error));
    if (k < 1 || k > TRANSOM_MAX_K)
        return tr_fail(error, TRANSOM_INVALID, "k: is %zu, but must be from 1 to %d", k,
                       TRANSOM_MAX_K);
    transom_search_options own;
    TR_TRY(tr_read_options(&own, sizeof own, options, "options", error));
    TR_TRY(check_options(&own, error));

    tr_snapshot *snapshot = tr_index_snapshot(index);
    transom_status status = tr_apply_lists(&snapshot, &own.allow, &own.deny, error);
    tr_search search = {.snapshot = snapshot, .queries = queries, .request = request_for(k, &own)};
    if (status == TRANSOM_OK)
        status = search_snapshot(index, &search, filter, &own, error);
    if (status == TRANSOM_OK)
        *hits = search.hits;
    else
        transom_hits_free(search.hits);
    tr_snapshot_release(snapshot);
    return status;
}
