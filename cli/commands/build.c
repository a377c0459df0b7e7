#include "arguments.h"
#include "commands/collection.h"
#include "commands/commands.h"
#include "commands/gather.h"
#include "input/files.h"
#include "input/values.h"
#include "output.h"
#include "progress.h"

static bool gather_ranges(cli_job *job, transom_build_options *options) {
    const char *path = job->flags[FLAG_RANGES].text;
    cli_column columns[ROLE_COUNT];
    TRY(read_columns(job, (cli_request){.paths = {[ROLE_FROM] = path, [ROLE_TO] = path}}, columns));
    const size_t count = columns[ROLE_FROM].rows;
    if (count == 0)
        return fail(job, "%s: has no ranges", columns[ROLE_FROM].file);
    transom_range *ranges = job_alloc(job, count, sizeof *ranges);
    TRY(ranges);
    for (cli_role role = ROLE_FROM; role <= ROLE_TO; role++) {
        transom_keys ranks;
        TRY(make_keys(job, &columns[role], TRANSOM_KEY_INT64, FLAG_RANGES, &ranks));
        for (size_t row = 0; row < count; row++) {
            const int64_t rank = ((const int64_t *)ranks.values)[row];
            if (rank < 0)
                return fail_row(job, &columns[role], row, "a rank cannot be negative");
            *(role == ROLE_FROM ? &ranges[row].begin : &ranges[row].end) = (size_t)rank;
        }
    }
    options->ranges = ranges;
    options->range_count = count;
    return true;
}

static bool gather_build_options(cli_job *job, transom_build_options *options) {
    const cli_setting *flags = job->flags;
    *options = (transom_build_options)TRANSOM_BUILD_OPTIONS_INIT;
    options->metric = (transom_metric)flags[FLAG_METRIC].integer;
    options->layout = (transom_layout)flags[FLAG_LAYOUT].integer;
    options->degree = flags[FLAG_DEGREE].integer;
    options->build_beam = flags[FLAG_BUILD_BEAM].integer;
    options->alpha = flags[FLAG_ALPHA].real;
    options->seed = flags[FLAG_SEED].integer;
    options->threads = flags[FLAG_THREADS].integer;
    options->beta = flags[FLAG_BETA].integer;
    options->gamma = flags[FLAG_GAMMA].real;
    options->leaf_size = flags[FLAG_LEAF_SIZE].integer;
    options->nodes = (transom_nodes)flags[FLAG_NODES].integer;
    return !given(job, FLAG_RANGES) || gather_ranges(job, options);
}

static bool build_file(cli_job *job, cli_target *target, const transom_points *points,
                       transom_build_options *options) {
    cli_progress progress;
    progress_begin(job, &progress, "Building");
    options->progress = progress_report;
    options->progress_context = &progress;
    const transom_change_options saving = {sizeof saving, options->threads, progress_report,
                                           &progress};

    transom_error error;
    progress.to = 0.97;
    transom_status status = transom_build(points, options, &target->index, &error);
    const bool built = status == TRANSOM_OK;
    progress.from = progress.to;
    progress.to = 1;
    if (built)
        status = transom_save(target->index, target->path, &saving, &error);
    progress_end(&progress);
    return library_ok(job, status, built ? target->path : NULL, &error);
}

static bool check_sharding(cli_job *job, const char *directory) {
    static const cli_flag_id other_layouts[] = {FLAG_BETA, FLAG_GAMMA, FLAG_LEAF_SIZE, FLAG_RANGES,
                                                FLAG_NODES};
    for (size_t i = 0; i < LENGTH(other_layouts); i++)
        TRY(not_both(job, FLAG_SHARD_SIZE, other_layouts[i]));
    if (job->flags[FLAG_LAYOUT].integer != TRANSOM_LAYOUT_SLIDING)
        return misuse(job, "--shard-size needs the sliding layout");
    if (!*directory || strcmp(directory, "-") == 0)
        return misuse(job, "the output must be a named directory");
    return collection_possible(job, directory);
}

/* Shows how the labels were read, so that a wrong column or unit is seen at once. */
static void summarise_build(cli_job *job, const cli_target *target, const transom_points *points) {
    const transom_labels *labels = &points->labels;
    const int64_t *integers = labels->values;
    const double *reals = labels->values;
    const bool real = labels->type == TRANSOM_LABEL_FLOAT64;
    size_t least = 0;
    size_t most = 0;
    for (size_t row = 1; row < labels->count; row++) {
        if (real ? reals[row] < reals[least] : integers[row] < integers[least])
            least = row;
        if (real ? reals[row] > reals[most] : integers[row] > integers[most])
            most = row;
    }
    char extent[512] = "";
    if (labels->count)
        snprintf(extent, sizeof extent, ", labels from %s to %s",
                 label_text(labels, least, false).text, label_text(labels, most, false).text);
    summarise(job, "%s: %s of %s%s", target->path, counted(labels->count, "point").text,
              counted(points->vectors.dim, "dimension").text, extent);
}

bool run_build(cli_job *job, cli_target *target) {
    target->path = job->flags[FLAG_OUTPUT].text;
    if (!target->path)
        return misuse(job, "build needs -o INDEX, the file to write");
    const bool sharded = given(job, FLAG_SHARD_SIZE);
    TRY(sharded ? check_sharding(job, target->path) : check_output(job, target->path));
    transom_build_options options;
    transom_points points;
    TRY(gather_build_options(job, &options) &&
        gather_points(job, job->operands[0], target, &points));
    TRY(sharded ? collection_put(job, target, "build", &points)
                : build_file(job, target, &points, &options));
    summarise_build(job, target, &points);
    return true;
}
