#include "commands/gather.h"

#include "arguments.h"
#include "input/files.h"
#include "input/unicode.h"
#include "input/values.h"

static cli_request request_of(const cli_job *job, const char *vectors) {
    cli_request request = {
        .paths = {[ROLE_VECTORS] = vectors, [ROLE_PARTITIONS] = job->flags[FLAG_PARTITIONS].text}};
    for (cli_role role = 0; role < ROLE_COUNT; role++)
        request.names[role] = job->flags[NAME_FLAGS[role]].text;
    return request;
}

static bool fitting_vectors(cli_job *job, const cli_column *column, const cli_target *target,
                            transom_vectors *vectors) {
    TRY(make_vectors(job, column, vectors));
    return !target->info.dim || vectors->dim == target->info.dim ||
           fail(job, "%s: its vectors have %s, but those of %s have %zu", column->file,
                counted(vectors->dim, "dimension").text, target->path, target->info.dim);
}

/* An index that has points has settled the type. */
static bool typed_keys(cli_job *job, const cli_column *column, transom_key_type settled,
                       cli_flag_id flag, transom_keys *keys) {
    const transom_key_type asked = (transom_key_type)job->flags[flag].integer;
    return make_keys(job, column, asked ? asked : settled, asked ? flag : FLAG_COUNT, keys);
}

bool gather_points(cli_job *job, const char *path, const cli_target *target,
                   transom_points *points) {
    const transom_index_info *info = &target->info;
    cli_request request = request_of(job, path);
    request.paths[ROLE_LABELS] = given(job, FLAG_LABELS) ? job->flags[FLAG_LABELS].text : path;
    request.paths[ROLE_IDS] = job->flags[FLAG_IDS].text;
    request.integer_ids = job->flags[FLAG_ID_TYPE].integer == TRANSOM_KEY_INT64 ||
                          (info->count && info->id_type == TRANSOM_KEY_INT64);
    cli_column columns[ROLE_COUNT];
    TRY(read_columns(job, request, columns));
    const cli_column *vectors = &columns[ROLE_VECTORS];
    const cli_column *ids = &columns[ROLE_IDS];
    const cli_column *partitions = &columns[ROLE_PARTITIONS];

    *points = (transom_points)TRANSOM_POINTS_INIT;
    const transom_label_type type =
        info->dim ? info->label_type : (transom_label_type)job->flags[FLAG_LABEL_TYPE].integer;
    const bool typed = info->dim || given(job, FLAG_LABEL_TYPE);
    TRY(fitting_vectors(job, vectors, target, &points->vectors));
    TRY(make_labels(job, &columns[ROLE_LABELS], typed ? &type : NULL, &points->labels));
    for (cli_role role = ROLE_LABELS; role <= ROLE_PARTITIONS; role++)
        TRY(has_a_row_each(job, &columns[role], vectors, NAME_FLAGS[role]));
    TRY(typed_keys(job, ids, info->id_type, FLAG_ID_TYPE, &points->ids));
    TRY(typed_keys(job, partitions, info->partition_type, FLAG_PARTITION_TYPE,
                   &points->partitions));
    return check_ids(job, ids, &points->ids) &&
           unify_partitions(job, partitions, &points->partitions);
}

static bool count_partition(cli_job *job, const cli_target *target, transom_keys partition,
                            int64_t *count) {
    transom_filter filter = TRANSOM_FILTER_INIT;
    filter.partitions = partition;
    return target_count(job, target, &filter, count);
}

/* A partition that is not there as it is typed may be there with its accents joined. */
static bool respell_partitions(cli_job *job, const cli_target *target, const transom_keys *keys) {
    transom_text *texts = (transom_text *)keys->values;
    for (size_t i = 0; keys->type == TRANSOM_KEY_TEXT && i < keys->count; i++) {
        int64_t count;
        TRY(count_partition(job, target, (transom_keys){&texts[i], 1, TRANSOM_KEY_TEXT}, &count));
        if (count > 0)
            continue;
        char *copy = job_alloc(job, texts[i].length, 1);
        TRY(copy);
        memcpy(copy, texts[i].bytes, texts[i].length);
        texts[i] = (transom_text){copy, compose(copy, texts[i].length)};
    }
    return true;
}

static bool gather_partitions(cli_job *job, const cli_column *column, const cli_target *target,
                              transom_keys *keys) {
    const transom_index_info *info = &target->info;
    if (column->values && info->partition_type == TRANSOM_KEY_NONE && info->count)
        return fail(job, "%s: has no partitions; build it with --partitions or --partition-column",
                    target->path);
    TRY(make_keys(job, column, info->partition_type, FLAG_COUNT, keys));
    TRY(respell_partitions(job, target, keys));
    if (!given(job, FLAG_PARTITION))
        return true;
    int64_t count;
    TRY(count_partition(job, target, *keys, &count));
    if (count == 0)
        note(job, "%s has no point in partition %s", target->path,
             quoted(text_of(job->flags[FLAG_PARTITION].text)).text);
    return true;
}

static bool check_filter_flags(cli_job *job) {
    return not_both(job, FLAG_FROM, FLAG_WINDOWS) && not_both(job, FLAG_TO, FLAG_WINDOWS) &&
           not_both(job, FLAG_FROM, FLAG_FROM_COLUMN) && not_both(job, FLAG_TO, FLAG_TO_COLUMN) &&
           not_both(job, FLAG_PARTITION, FLAG_PARTITIONS) &&
           not_both(job, FLAG_PARTITION, FLAG_PARTITION_COLUMN);
}

bool gather_queries(cli_job *job, const char *path, const cli_target *target,
                    transom_vectors *queries, transom_filter *filter) {
    TRY(check_filter_flags(job));
    cli_request request = request_of(job, path);
    request.names[ROLE_IDS] = NULL;
    const bool one_named = given(job, FLAG_FROM_COLUMN) != given(job, FLAG_TO_COLUMN);
    for (cli_role role = ROLE_FROM; role <= ROLE_TO; role++)
        if (request.names[role] || !one_named)
            request.paths[role] = job->flags[FLAG_WINDOWS].text;
    cli_column columns[ROLE_COUNT];
    TRY(read_columns(job, request, columns));
    TRY(!path || fitting_vectors(job, &columns[ROLE_VECTORS], target, queries));

    static const cli_flag_id single[ROLE_COUNT] = {
        [ROLE_PARTITIONS] = FLAG_PARTITION, [ROLE_FROM] = FLAG_FROM, [ROLE_TO] = FLAG_TO};
    for (cli_role role = ROLE_PARTITIONS; role <= ROLE_TO; role++) {
        TRY(has_a_row_each(job, &columns[role], &columns[ROLE_VECTORS], NAME_FLAGS[role]));
        TRY(!given(job, single[role]) || column_of_flag(job, single[role], &columns[role]));
    }
    const size_t count = MAX(columns[ROLE_FROM].rows, columns[ROLE_TO].rows);
    transom_window *windows = job_alloc(job, count, sizeof *windows);
    TRY(windows && make_bounds(job, &columns[ROLE_FROM], target->info.label_type, windows, count));
    *filter = (transom_filter)TRANSOM_FILTER_INIT;
    filter->windows = count ? windows : NULL;
    filter->window_count = count;
    filter->closed = (transom_closed)job->flags[FLAG_CLOSED].integer;
    return gather_partitions(job, &columns[ROLE_PARTITIONS], target, &filter->partitions);
}

bool gather_ids(cli_job *job, cli_flag_id flag, const cli_target *target, transom_keys *ids) {
    *ids = (transom_keys){0};
    if (!given(job, flag))
        return true;
    const cli_request request = {.paths[ROLE_IDS] = job->flags[flag].text,
                                 .names[ROLE_IDS] = job->flags[FLAG_ID_COLUMN].text,
                                 .integer_ids = target->info.id_type == TRANSOM_KEY_INT64};
    cli_column columns[ROLE_COUNT];
    return read_columns(job, request, columns) &&
           make_keys(job, &columns[ROLE_IDS], target->info.id_type, FLAG_COUNT, ids);
}

bool gather_search_options(cli_job *job, const cli_target *target,
                           transom_search_options *options) {
    TRY(not_both(job, FLAG_BEAM, FLAG_RECALL));
    if (given(job, FLAG_ID_COLUMN) && !given(job, FLAG_ALLOW) && !given(job, FLAG_DENY))
        return misuse(job, "--id-column names a column of --allow or --deny, but neither is given");
    const cli_setting *flags = job->flags;
    *options = (transom_search_options)TRANSOM_SEARCH_OPTIONS_INIT;
    options->method = (transom_method)flags[FLAG_METHOD].integer;
    options->beam = flags[FLAG_BEAM].integer;
    options->recall = flags[FLAG_RECALL].real;
    options->final_multiply = flags[FLAG_FINAL_MULTIPLY].integer;
    options->has_max_distance = given(job, FLAG_MAX_DISTANCE);
    options->max_distance = flags[FLAG_MAX_DISTANCE].real;
    options->explain = given(job, FLAG_EXPLAIN);
    options->threads = flags[FLAG_THREADS].integer;
    return gather_ids(job, FLAG_ALLOW, target, &options->allow) &&
           gather_ids(job, FLAG_DENY, target, &options->deny);
}

size_t gather_k(const cli_job *job) {
    return given(job, FLAG_K) ? job->flags[FLAG_K].integer : 10;
}

transom_vectors some_vectors(const transom_vectors *vectors, size_t first, size_t count) {
    const size_t row_size = vectors->dim * cell_size((cli_cell_type)vectors->dtype);
    return (transom_vectors){(const char *)vectors->values + first * row_size, count, vectors->dim,
                             vectors->dtype};
}
