/* The hooks through which Python adds to the command: formats that C does not read, and
 * collections. python/transom/_command holds what they reach. */
#ifndef CLI_HOST_H
#define CLI_HOST_H

#include "input/column.h"
#include "progress.h"

typedef struct {
    const char *format; /* "parquet" or "hdf5" */
    const char *path;
    const char *role; /* "vector", "label", "id", "partition", "from" or "to" */
    const char *name; /* as the user gave it, or NULL */
} cli_column_request;

enum {
    MOST_CALL_COLUMNS = 6
};

/* One call on a collection. The host reads its options from the job's flags. */
typedef struct {
    const char *verb;
    const char *directory;
    cli_progress *progress;                  /* may be NULL */
    cli_column arguments[MOST_CALL_COLUMNS]; /* under their names, up to the first without one */
    cli_column results[MOST_CALL_COLUMNS];
} cli_call;

/* Each fills in its columns' types, shapes and values, in the job's memory, or reports why not. */
typedef struct cli_host {
    bool (*read)(cli_job *job, const cli_column_request *request, cli_column *column);
    bool (*call)(cli_job *job, cli_call *call);
} cli_host;

#endif
