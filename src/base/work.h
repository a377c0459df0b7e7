/* Long work: its threads, its progress and its cancellation.
 *
 * Threads live for one tr_work_run and no longer, so a forked child inherits nothing that hangs. */
#ifndef TR_BASE_WORK_H
#define TR_BASE_WORK_H

#include "transom.h"

typedef struct {
    size_t threads; /* at least 1 */
    transom_progress progress;
    void *context;
    double from, to; /* the part of the whole job that this is */
    transom_error *error;
} tr_work;

/* A clock that never goes back. */
double tr_seconds(void);

/* A whole job. No `threads` means tr_usable_cpus(). */
tr_work tr_work_begin(size_t threads, transom_progress progress, void *context,
                      transom_error *error);

/* The part of `work` between two fractions of it. */
tr_work tr_work_part(const tr_work *work, double from, double to);

/* Tells the progress function that a fraction of `work` is done. Call it on the job's own thread.
 */
transom_status tr_work_report(const tr_work *work, double done);

/* One task of many. `worker` is below work->threads, and is the same for no two running tasks.
 * Cancelling waits for the tasks that are running, so keep each under a tenth of a second. */
typedef transom_status (*tr_task)(void *context, size_t worker, size_t task, transom_error *error);

/* Runs tasks 0 to count - 1, and stops at the first that fails. If the system refuses a thread, the
 * others do its share. */
transom_status tr_work_run(const tr_work *work, size_t count, tr_task task, void *context);

#endif
