/* add, delete and compact. Each makes one commit, or changes nothing. */
#include "commands/collection.h"
#include "commands/commands.h"
#include "commands/gather.h"
#include "input/values.h"
#include "progress.h"

static transom_change_options begin_change(const cli_job *job, cli_progress *progress,
                                           const char *activity) {
    progress_begin(job, progress, activity);
    return (transom_change_options){sizeof(transom_change_options),
                                    job->flags[FLAG_THREADS].integer, progress_report, progress};
}

static bool end_change(cli_job *job, const cli_target *target, cli_progress *progress,
                       transom_status status, transom_error *error) {
    if (status == TRANSOM_OK)
        status = transom_commit(target->index, error);
    progress_end(progress);
    return library_ok(job, status, target->path, error);
}

static bool add_points(cli_job *job, const cli_target *target, bool upsert,
                       const transom_points *points) {
    if (!target->index)
        return collection_put(job, target, upsert ? "upsert" : "add", points);
    cli_progress progress;
    transom_error error;
    const transom_change_options options = begin_change(job, &progress, "Adding");
    const transom_status status =
        (upsert ? transom_upsert : transom_add)(target->index, points, &options, &error);
    return end_change(job, target, &progress, status, &error);
}

bool run_add(cli_job *job, cli_target *target) {
    const bool upsert = given(job, FLAG_UPSERT);
    if (upsert && !given(job, FLAG_IDS) && !given(job, FLAG_ID_COLUMN))
        return misuse(job, "--upsert needs the ids to replace: give --ids or --id-column");
    transom_points points;
    TRY(target_open(job, true, target) && gather_points(job, job->operands[1], target, &points));
    const size_t before = target->info.count;
    TRY(add_points(job, target, upsert, &points) && target_describe(job, target));
    const size_t added = target->info.count - before;
    char replaced[48] = "";
    if (upsert)
        snprintf(replaced, sizeof replaced, " and replaced %zu", points.vectors.count - added);
    summarise(job, "%s: added %s%s; it holds %zu", target->path, counted(added, "point").text,
              replaced, target->info.count);
    return true;
}

static bool ids_of_operands(cli_job *job, const cli_target *target, transom_keys *ids) {
    const size_t count = job->operand_count - 1;
    transom_text *texts = job_alloc(job, count, sizeof *texts);
    TRY(texts);
    for (size_t i = 0; i < count; i++)
        texts[i] = text_of(job->operands[1 + i]);
    const cli_column column = {.type = CELL_TEXT, .rows = count, .width = 1, .values = texts};
    return make_keys(job, &column, target->info.id_type, FLAG_COUNT, ids);
}

/* By `ids`, or if that is NULL by the filter. */
static bool delete_points(cli_job *job, const cli_target *target, const transom_keys *ids,
                          const transom_filter *filter, size_t *deleted) {
    if (!target->index)
        return collection_delete(job, target, ids, filter, deleted);
    cli_progress progress;
    transom_error error;
    const transom_change_options options = begin_change(job, &progress, "Deleting");
    const transom_status status =
        ids ? transom_delete(target->index, ids, &options, deleted, &error)
            : transom_delete_window(target->index, filter, &options, deleted, &error);
    return end_change(job, target, &progress, status, &error);
}

bool run_delete(cli_job *job, cli_target *target) {
    const bool listed = job->operand_count > 1;
    const bool filtered =
        given(job, FLAG_FROM) || given(job, FLAG_TO) || given(job, FLAG_PARTITION);
    if (listed + given(job, FLAG_IDS) + filtered != 1 || (!filtered && given(job, FLAG_CLOSED)) ||
        (!given(job, FLAG_IDS) && given(job, FLAG_ID_COLUMN)))
        return misuse(job, "say what to delete in one way: by ids after the index, by --ids FILE, "
                           "or by --from, --to and --partition");
    transom_keys ids;
    transom_filter filter;
    TRY(target_open(job, true, target) && gather_queries(job, NULL, target, NULL, &filter));
    TRY(listed ? ids_of_operands(job, target, &ids) : gather_ids(job, FLAG_IDS, target, &ids));

    size_t deleted = 0;
    TRY(delete_points(job, target, filtered ? NULL : &ids, &filter, &deleted));
    summarise(job, "%s: deleted %s%s%s; it holds %zu", target->path, counted(deleted, "point").text,
              deleted < ids.count ? " for " : "",
              deleted < ids.count ? counted(ids.count, "id").text : "",
              target->info.count - deleted);
    return true;
}

static bool compact(cli_job *job, const cli_target *target) {
    if (!target->index)
        return collection_compact(job, target);
    cli_progress progress;
    transom_error error;
    const transom_change_options options = begin_change(job, &progress, "Compacting");
    const transom_status status = transom_compact(target->index, &options, &error);
    progress_end(&progress);
    return library_ok(job, status, target->path, &error);
}

bool run_compact(cli_job *job, cli_target *target) {
    TRY(target_open(job, true, target) && compact(job, target));
    summarise(job, "%s: compacted %s", target->path, counted(target->info.count, "point").text);
    return true;
}
