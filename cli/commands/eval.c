/* Recall and speed for each window size, against the exact search of the same windows. */
#include "commands/commands.h"
#include "commands/gather.h"
#include "commands/plot.h"
#include "input/column.h"
#include "output.h"
#include "progress.h"

#include <errno.h>
#include <math.h>

enum {
    DEFAULT_SAMPLE = 200,
    LEAST_WINDOW = 10,        /* points, as in the window search paper */
    SELECTED_BYTES = 1 << 27, /* the labels that place the windows come with their vectors */
};
static const double LEAST_SECONDS = 0.05; /* a shorter timing is repeated */

typedef struct {
    const transom_index *index;
    transom_vectors queries;
    size_t k;
    transom_filter filter;
    transom_search_options options;
    transom_points *points; /* evenly spaced, in label order */
    transom_window *windows;
    int64_t *counts;
    uint64_t random;
    cli_progress progress;
    transom_error error;
} trial;

static transom_bound bound_at(const transom_labels *labels, size_t row) {
    if (labels->type == TRANSOM_LABEL_FLOAT64)
        return (transom_bound){.kind = TRANSOM_BOUND_FLOAT64,
                               .real = ((const double *)labels->values)[row]};
    return (transom_bound){labels->type == TRANSOM_LABEL_INT64 ? TRANSOM_BOUND_INT64
                                                               : TRANSOM_BOUND_INSTANT,
                           labels->unit, ((const int64_t *)labels->values)[row], 0};
}

static void place_windows(trial *run, size_t span) {
    const transom_labels *labels = &run->points->labels;
    for (size_t i = 0; i < run->queries.count; i++) {
        run->random = run->random * 6364136223846793005U + 1442695040888963407U; /* Knuth's MMIX */
        const size_t first = (run->random >> 32) * (labels->count - span + 1) >> 32;
        run->windows[i] =
            (transom_window){bound_at(labels, first), bound_at(labels, first + span - 1)};
        if (span == labels->count)
            run->windows[i] = (transom_window){0};
    }
    run->filter.windows = run->windows;
    run->filter.window_count = run->queries.count;
}

static bool keep_going(void *context, double done) {
    (void)done; /* a search may be repeated, so the bar moves only between window sizes */
    return progress_report(context, 0);
}

/* Gives the speed of the fastest pass, which leaves out a cold cache and any first calibration. */
static transom_status time_search(trial *run, transom_search_options options, int least_passes,
                                  transom_hits **hits, double *speed) {
    options.progress = keep_going;
    options.progress_context = &run->progress;
    const double start = seconds_now();
    *speed = 0;
    for (int pass = 0; pass < least_passes || seconds_now() < start + LEAST_SECONDS; pass++) {
        transom_hits_free(*hits);
        *hits = NULL;
        const double before = seconds_now();
        const transom_status status = transom_search(run->index, &run->queries, run->k,
                                                     &run->filter, &options, hits, &run->error);
        if (status != TRANSOM_OK || progress_interrupted())
            return status != TRANSOM_OK ? status : TRANSOM_CANCELLED;
        *speed = fmax(*speed, (double)run->queries.count / fmax(seconds_now() - before, 1e-9));
    }
    return TRANSOM_OK;
}

/* A hit is right if it is as near as the last true one, so ties count. */
static double recall_of(const transom_hits *found, const transom_hits *truth) {
    size_t right = 0;
    size_t wanted = 0;
    for (size_t query = 0; query < truth->queries; query++) {
        const size_t count = (size_t)truth->counts[query];
        if (count == 0)
            continue;
        const float last = truth->distances[query * truth->k + count - 1];
        for (size_t rank = 0; rank < (size_t)found->counts[query]; rank++)
            right += found->distances[query * found->k + rank] <= last + fabsf(last) * 1e-6F;
        wanted += count;
    }
    return wanted ? (double)right / (double)wanted : 1;
}

static transom_status measure(trial *run, cli_measurement *result) {
    transom_search_options exact = TRANSOM_SEARCH_OPTIONS_INIT;
    exact.method = TRANSOM_METHOD_PREFILTER;
    exact.threads = run->options.threads;
    transom_hits *found = NULL;
    transom_hits *truth = NULL;
    transom_status status =
        transom_count(run->index, &run->filter, run->queries.count, run->counts, &run->error);
    if (status == TRANSOM_OK)
        status = time_search(run, run->options, 2, &found, &result->speed);
    if (status == TRANSOM_OK)
        status = time_search(run, exact, 1, &truth, &result->exact_speed);
    if (status == TRANSOM_OK) {
        result->recall = recall_of(found, truth);
        result->points = 0;
        for (size_t i = 0; i < run->queries.count; i++)
            result->points += (double)run->counts[i] / (double)run->queries.count;
    }
    transom_hits_free(found);
    transom_hits_free(truth);
    return status;
}

static void print_result(size_t place, const cli_measurement *result, bool json) {
    if (place == 0 && !json)
        puts("fraction\tpoints\trecall\tqps\texact_qps\tspeedup");
    printf(json ? "{\"fraction\": %.12g, \"points\": %.0f, \"recall\": %.4f, \"qps\": %.1f, "
                  "\"exact_qps\": %.1f, \"speedup\": %.2f}\n"
                : "%.4g\t%.0f\t%.4f\t%.1f\t%.1f\t%.2f\n",
           ldexp(1, -(int)place), result->points, result->recall, result->speed,
           result->exact_speed, result->speed / result->exact_speed);
}

static bool measure_all(cli_job *job, trial *run, cli_measurement *results, size_t *count) {
    int64_t points;
    TRY(library_ok(job, transom_count(run->index, &run->filter, 1, &points, &run->error), NULL,
                   &run->error));
    const size_t selected = run->points->labels.count;
    if (selected == 0)
        return fail(job, "%s: has no points to search", job->operands[0]);
    size_t sizes = 1;
    while (sizes < MOST_MEASUREMENTS && selected >> sizes >= 2 &&
           (size_t)points >> sizes >= MAX(run->k, LEAST_WINDOW))
        sizes++;

    transom_status status = TRANSOM_OK;
    progress_begin(job, &run->progress, "Measuring");
    for (*count = 0; *count < sizes && status == TRANSOM_OK; ++*count) {
        /* The exact search takes most of the time, and half as long at each step. */
        run->progress.from =
            0.7 * (1 - ldexp(1, -(int)*count)) + 0.3 * (double)*count / (double)sizes;
        place_windows(run, selected >> *count);
        status = measure(run, &results[*count]);
    }
    progress_end(&run->progress);
    return library_ok(job, status, NULL, &run->error);
}

static bool save_plot(cli_job *job, const trial *run, const cli_measurement *results,
                      size_t count) {
    const char *path = job->flags[FLAG_PLOT].text;
    FILE *out = fopen(path, "w");
    if (!out)
        return fail(job, "%s: %s", path, strerror(errno));
    write_plot(out, results, count, FLAGS[FLAG_METHOD].choices[run->options.method], run->k);
    const bool written = !ferror(out);
    return (fclose(out) == 0 && written) || fail(job, "%s: %s", path, strerror(errno));
}

/* Keeps evenly spaced queries, since a file's first rows may all be alike. */
static void thin_queries(transom_vectors *queries, size_t count) {
    const size_t row_size = queries->dim * cell_size((cli_cell_type)queries->dtype);
    for (size_t i = 0; i < count; i++)
        memmove((char *)queries->values + i * row_size,
                some_vectors(queries, i * queries->count / count, 1).values, row_size);
    queries->count = count;
}

bool run_eval(cli_job *job, cli_target *target) {
    TRY(!given(job, FLAG_PLOT) || check_output(job, job->flags[FLAG_PLOT].text));
    TRY(target_open(job, false, target));
    if (!target->index)
        return misuse(job, "eval needs one index, such as a shard in %s", target->path);
    trial run = {.index = target->index,
                 .k = MIN(gather_k(job), MAX(target->info.count, 1)),
                 .random = job->flags[FLAG_SEED].integer};
    TRY(gather_search_options(job, target, &run.options) &&
        gather_queries(job, job->operands[1], target, &run.queries, &run.filter));
    if (run.queries.count == 0)
        return fail(job, "%s: has no queries", job->operands[1]);
    run.options.threads = MAX(run.options.threads, 1);
    const size_t sample =
        given(job, FLAG_SAMPLE) ? job->flags[FLAG_SAMPLE].integer : DEFAULT_SAMPLE;
    thin_queries(&run.queries, MIN(run.queries.count, sample));
    run.windows = job_alloc(job, run.queries.count, sizeof *run.windows);
    run.counts = job_alloc(job, run.queries.count, sizeof *run.counts);
    TRY(run.windows && run.counts);

    const size_t row_size = 16 + target->info.dim * cell_size((cli_cell_type)target->info.dtype);
    TRY(library_ok(
        job,
        transom_select(run.index, &run.filter, SELECTED_BYTES / row_size, &run.points, &run.error),
        target->path, &run.error));
    cli_measurement results[MOST_MEASUREMENTS] = {{0}};
    size_t count = 0;
    const bool measured = measure_all(job, &run, results, &count);
    transom_points_free(run.points);
    TRY(measured);
    for (size_t i = 0; i < count; i++)
        print_result(i, &results[i], given(job, FLAG_JSON));
    return !given(job, FLAG_PLOT) || save_plot(job, &run, results, count);
}
