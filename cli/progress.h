/* Long work: its bar on a terminal, and Ctrl-C.
 *
 * Between progress_begin and progress_end, a signal cancels the library's work, which leaves no
 * half file behind. At other times there is nothing to undo, and it ends the process as usual. */
#ifndef CLI_PROGRESS_H
#define CLI_PROGRESS_H

#include "job.h"

#include <signal.h>

typedef struct {
    const char *activity;
    FILE *terminal;  /* NULL if no bar is wanted */
    double from, to; /* the part of the bar that the current call fills */
    double started, drawn;
    struct sigaction replaced[3];
} cli_progress;

void progress_begin(const cli_job *job, cli_progress *progress, const char *activity);

/* A transom_progress, whose context is the cli_progress. */
bool progress_report(void *context, double done);

/* Takes the bar away, to make room for a message. */
void progress_clear(cli_progress *progress);

void progress_end(cli_progress *progress);

/* Whether a signal has arrived, though perhaps too late for the library to hear of it. */
bool progress_interrupted(void);

/* The signal that arrived during long work since the last call, or 0. */
int progress_take_signal(void);

double seconds_now(void);

#endif
