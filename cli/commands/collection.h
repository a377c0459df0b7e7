/* The commands' work on a collection, which the host does: see python/transom/_command/calls.py.
 * A change is committed when its call returns. */
#ifndef CLI_COMMANDS_COLLECTION_H
#define CLI_COMMANDS_COLLECTION_H

#include "commands/target.h"
#include "input/column.h"

/* Whether `path` is a directory with a manifest. */
bool is_collection(const char *path);

/* Refuses a collection where there is no host. */
bool collection_possible(cli_job *job, const char *path);

bool collection_open(cli_job *job, bool write, const cli_target *target);
bool collection_describe(cli_job *job, cli_target *target);

/* Gives a column of names and one of their values as JSON, but for the extent's. */
bool collection_facts(cli_job *job, const cli_target *target, cli_column *names,
                      cli_column *values);

/* `verb` is build, add or upsert. */
bool collection_put(cli_job *job, const cli_target *target, const char *verb,
                    const transom_points *points);

/* By `ids`, or if that is NULL by the filter. */
bool collection_delete(cli_job *job, const cli_target *target, const transom_keys *ids,
                       const transom_filter *filter, size_t *deleted);

bool collection_compact(cli_job *job, const cli_target *target);
bool collection_check(cli_job *job, const cli_target *target);

/* For a filter of at most one window and partition. */
bool collection_count(cli_job *job, const cli_target *target, const transom_filter *filter,
                      int64_t *count);

/* Release the hits with collection_hits_free. */
bool collection_search(cli_job *job, const cli_target *target, const transom_vectors *queries,
                       size_t k, const transom_filter *filter,
                       const transom_search_options *options, transom_hits *hits);
void collection_hits_free(cli_job *job, const transom_hits *hits);

#endif
