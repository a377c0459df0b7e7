#include "commands/collection.h"

#include "host.h"

#include <limits.h>
#include <sys/stat.h>

bool is_collection(const char *path) {
    char manifest[PATH_MAX];
    struct stat file;
    return *path &&
           snprintf(manifest, sizeof manifest, "%s/manifest.json", path) < (int)sizeof manifest &&
           stat(manifest, &file) == 0;
}

bool collection_possible(cli_job *job, const char *path) {
    return job->host ||
           fail(job, "%s: a collection needs the command that pip installs: pip install transom",
                path);
}

/* ---- Arguments ------------------------------------------------------------------------------- */

static cli_column column_of(const char *name, cli_cell_type type, const void *values, size_t rows,
                            size_t width) {
    return (cli_column){
        .name = name, .type = type, .values = (void *)values, .rows = rows, .width = width};
}

static cli_column vector_column(const transom_vectors *vectors) {
    return column_of("vectors", (cli_cell_type)vectors->dtype, vectors->values, vectors->count,
                     vectors->dim);
}

static cli_column label_column(const transom_labels *labels) {
    static const cli_cell_type types[] = {CELL_INT64, CELL_FLOAT64, CELL_TIME};
    cli_column column = column_of("labels", types[labels->type], labels->values, labels->count, 1);
    column.unit = labels->unit;
    return column;
}

/* Keys and windows that were not given have no width. */
static cli_column key_column(const char *name, const transom_keys *keys) {
    return column_of(name, keys->type == TRANSOM_KEY_TEXT ? CELL_TEXT : CELL_INT64, keys->values,
                     keys->count, keys->type != TRANSOM_KEY_NONE);
}

/* A window goes as the words of its struct. */
static cli_column window_column(const transom_filter *filter) {
    return column_of("windows", CELL_INT64, filter->windows, filter->window_count,
                     filter->window_count ? sizeof(transom_window) / sizeof(int64_t) : 0);
}

static bool call_host(cli_job *job, const cli_target *target, cli_call *call) {
    call->directory = target->path;
    return job->host->call(job, call);
}

static bool call_with_progress(cli_job *job, const cli_target *target, cli_call *call,
                               const char *activity) {
    cli_progress progress;
    progress_begin(job, &progress, activity);
    call->progress = &progress;
    const bool ok = call_host(job, target, call);
    call->progress = NULL;
    progress_end(&progress);
    return ok;
}

/* ---- Describing ------------------------------------------------------------------------------ */

bool collection_open(cli_job *job, bool write, const cli_target *target) {
    return collection_possible(job, target->path) &&
           call_host(job, target, &(cli_call){.verb = write ? "open_to_write" : "open"});
}

static transom_bound bound_at(const cli_column *labels, size_t row) {
    if (row >= labels->rows)
        return (transom_bound){0};
    if (labels->type == CELL_FLOAT64)
        return (transom_bound){.kind = TRANSOM_BOUND_FLOAT64, .real = real_at(labels, row)};
    return (transom_bound){.kind = labels->type == CELL_TIME ? TRANSOM_BOUND_INSTANT
                                                             : TRANSOM_BOUND_INT64,
                           .unit = labels->unit,
                           .integer = integer_at(labels, row)};
}

bool collection_describe(cli_job *job, cli_target *target) {
    cli_call call = {.verb = "describe"};
    TRY(call_host(job, target, &call));
    const int64_t *numbers = call.results[0].values;
    const cli_column *extent = &call.results[1];
    transom_index_info *info = &target->info;
    info->count = (size_t)numbers[0];
    info->dim = (size_t)numbers[1];
    info->label_type = (transom_label_type)numbers[2];
    info->id_type = (transom_key_type)numbers[3];
    info->partition_type = (transom_key_type)numbers[4];
    info->extent = (transom_window){bound_at(extent, 0), bound_at(extent, 1)};
    return true;
}

bool collection_facts(cli_job *job, const cli_target *target, cli_column *names,
                      cli_column *values) {
    cli_call call = {.verb = "facts"};
    TRY(call_host(job, target, &call));
    *names = call.results[0];
    *values = call.results[1];
    return true;
}

bool collection_check(cli_job *job, const cli_target *target) {
    return call_host(job, target, &(cli_call){.verb = "check"});
}

/* ---- Changing -------------------------------------------------------------------------------- */

bool collection_put(cli_job *job, const cli_target *target, const char *verb,
                    const transom_points *points) {
    cli_call call = {.verb = verb,
                     .arguments = {vector_column(&points->vectors), label_column(&points->labels),
                                   key_column("ids", &points->ids),
                                   key_column("partitions", &points->partitions)}};
    return call_with_progress(job, target, &call,
                              job->command == COMMAND_BUILD ? "Building" : "Adding");
}

bool collection_delete(cli_job *job, const cli_target *target, const transom_keys *ids,
                       const transom_filter *filter, size_t *deleted) {
    cli_call call = {
        .verb = "delete_window",
        .arguments = {window_column(filter), key_column("partitions", &filter->partitions)}};
    if (ids)
        call = (cli_call){.verb = "delete", .arguments = {key_column("ids", ids)}};
    TRY(call_with_progress(job, target, &call, "Deleting"));
    *deleted = (size_t)integer_at(&call.results[0], 0);
    return true;
}

bool collection_compact(cli_job *job, const cli_target *target) {
    return call_with_progress(job, target, &(cli_call){.verb = "compact"}, "Compacting");
}

/* ---- Searching ------------------------------------------------------------------------------- */

bool collection_count(cli_job *job, const cli_target *target, const transom_filter *filter,
                      int64_t *count) {
    cli_call call = {
        .verb = "count",
        .arguments = {window_column(filter), key_column("partitions", &filter->partitions)}};
    TRY(call_host(job, target, &call));
    *count = integer_at(&call.results[0], 0);
    job_free(job, call.results[0].values);
    return true;
}

/* Each row of `table` has the fields of one explanation. */
static transom_explanation *explanations_of(cli_job *job, const cli_column *table) {
    transom_explanation *explanations = job_alloc(job, table->rows, sizeof *explanations);
    for (size_t row = 0; explanations && row < table->rows; row++) {
        const uint64_t *told = (const uint64_t *)table->values + row * table->width;
        explanations[row] =
            (transom_explanation){(transom_method)told[0], told[1], told[2], told[3], told[4]};
    }
    job_free(job, table->values);
    return explanations;
}

bool collection_search(cli_job *job, const cli_target *target, const transom_vectors *queries,
                       size_t k, const transom_filter *filter,
                       const transom_search_options *options, transom_hits *hits) {
    const int64_t wanted = (int64_t)k;
    cli_call call = {
        .verb = "search",
        .arguments = {vector_column(queries), column_of("k", CELL_INT64, &wanted, 1, 1),
                      window_column(filter), key_column("partitions", &filter->partitions),
                      key_column("allow", &options->allow), key_column("deny", &options->deny)}};
    TRY(call_host(job, target, &call));
    const cli_column *ids = &call.results[0], *labels = &call.results[2];
    const size_t places = queries->count * k;
    *hits = (transom_hits){
        .queries = queries->count,
        .k = k,
        .ids = {ids->values, places, ids->type == CELL_TEXT ? TRANSOM_KEY_TEXT : TRANSOM_KEY_INT64},
        .distances = call.results[1].values,
        .labels = {labels->values, places, target->info.label_type, labels->unit},
        .counts = call.results[3].values};
    if (options->explain)
        hits->explanations = explanations_of(job, &call.results[4]);
    return !options->explain || hits->explanations;
}

void collection_hits_free(cli_job *job, const transom_hits *hits) {
    job_free(job, hits->ids.values);
    job_free(job, hits->distances);
    job_free(job, hits->labels.values);
    job_free(job, hits->counts);
    job_free(job, hits->explanations);
}
