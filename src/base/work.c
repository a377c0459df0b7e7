#include "base/work.h"

#include <pthread.h>
#include <stdatomic.h>
#include <time.h>

#include "base/cpus.h"
#include "base/memory.h"
#include "base/status.h"

static const double SECONDS_BETWEEN_REPORTS = 0.05;

typedef struct {
    const tr_work *work;
    tr_task task;
    void *context;
    size_t count;
    atomic_size_t next_task;
    atomic_size_t next_worker;
    _Atomic transom_status status;
} crew;

tr_work tr_work_begin(size_t threads, transom_progress progress, void *context,
                      transom_error *error) {
    if (threads == 0)
        threads = tr_usable_cpus();
    return (tr_work){TR_MIN(threads, TRANSOM_MAX_THREADS), progress, context, 0, 1, error};
}

tr_work tr_work_part(const tr_work *work, double from, double to) {
    tr_work part = *work;
    part.from = work->from + (work->to - work->from) * from;
    part.to = work->from + (work->to - work->from) * to;
    return part;
}

transom_status tr_work_report(const tr_work *work, double done) {
    const double overall = work->from + (work->to - work->from) * done;
    if (work->progress && !work->progress(work->context, TR_MIN(overall, work->to)))
        return tr_fail(work->error, TRANSOM_CANCELLED, "cancelled");
    return TRANSOM_OK;
}

double tr_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

/* Keeps the first failure, and stops the crew. */
static void record_failure(crew *c, transom_status status, const transom_error *error) {
    transom_status ok = TRANSOM_OK;
    if (atomic_compare_exchange_strong(&c->status, &ok, status) && c->work->error)
        *c->work->error = *error;
}

static void take_tasks(crew *c, size_t worker) {
    transom_error error;
    tr_work own = *c->work;
    own.error = &error;
    const bool reports = worker == 0 && own.progress;
    double next_report = 0;
    while (atomic_load(&c->status) == TRANSOM_OK) {
        const size_t task = atomic_fetch_add(&c->next_task, 1);
        if (task >= c->count)
            return;
        transom_status status = TRANSOM_OK;
        if (reports && tr_seconds() >= next_report) {
            status = tr_work_report(&own, (double)task / (double)c->count);
            next_report = tr_seconds() + SECONDS_BETWEEN_REPORTS;
        }
        if (status == TRANSOM_OK)
            status = c->task(c->context, worker, task, &error);
        if (status != TRANSOM_OK)
            record_failure(c, status, &error);
    }
}

static void *help(void *argument) {
    crew *c = argument;
    take_tasks(c, atomic_fetch_add(&c->next_worker, 1));
    return NULL;
}

transom_status tr_work_run(const tr_work *work, size_t count, tr_task task, void *context) {
    crew c = {work, task, context, count, 0, 1, TRANSOM_OK};
    pthread_t helpers[TRANSOM_MAX_THREADS];
    size_t started = 0;
    while (started + 1 < TR_MIN(work->threads, count) &&
           pthread_create(&helpers[started], NULL, help, &c) == 0)
        started++;
    take_tasks(&c, 0);
    while (started > 0)
        pthread_join(helpers[--started], NULL);
    return atomic_load(&c.status);
}
