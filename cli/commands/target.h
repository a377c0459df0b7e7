/* What a command works on: an index file, or a collection, which is a directory. */
#ifndef CLI_COMMANDS_TARGET_H
#define CLI_COMMANDS_TARGET_H

#include "job.h"

typedef struct {
    const char *path;
    transom_index *index; /* NULL for a collection */
    /* Of a collection, only the count, the dimension, the extent, and the types of labels and keys.
     */
    transom_index_info info;
} cli_target;

/* Opens the first operand. */
bool target_open(cli_job *job, bool write, cli_target *target);

/* Reads target->info again. */
bool target_describe(cli_job *job, cli_target *target);

/* For a filter of at most one window and partition. */
bool target_count(cli_job *job, const cli_target *target, const transom_filter *filter,
                  int64_t *count);

/* Refuses, before long work, a file that could not be written or that is one of the inputs. */
bool check_output(cli_job *job, const char *path);

#endif
