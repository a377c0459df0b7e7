#include "progress.h"

#include <stdlib.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

static const int SIGNALS[] = {SIGINT, SIGTERM, SIGHUP};
static const double QUIET_SECONDS = 0.3; /* quicker work shows no bar */
static const double REDRAW_SECONDS = 0.1;

/* Atomic, because the handler may run on any of the library's threads. */
static _Atomic int caught;

static void catch_signal(int number) {
    caught = number;
}

bool progress_interrupted(void) {
    return caught != 0;
}

int progress_take_signal(void) {
    const int number = caught;
    caught = 0;
    return number;
}

double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

void progress_begin(const cli_job *job, cli_progress *progress, const char *activity) {
    *progress = (cli_progress){.activity = activity, .to = 1, .started = seconds_now()};
    const char *terminal = getenv("TERM");
    if (!given(job, FLAG_QUIET) && isatty(fileno(job->messages)) &&
        !(terminal && strcmp(terminal, "dumb") == 0))
        progress->terminal = job->messages;

    struct sigaction action = {.sa_handler = catch_signal, .sa_flags = SA_RESTART};
    sigemptyset(&action.sa_mask);
    for (size_t i = 0; i < LENGTH(SIGNALS); i++) {
        sigaction(SIGNALS[i], NULL, &progress->replaced[i]);
        if (progress->replaced[i].sa_handler != SIG_IGN) /* as under nohup */
            sigaction(SIGNALS[i], &action, NULL);
    }
}

static void draw(const cli_progress *progress, double done, double elapsed) {
    static const char full[] = "########################################";
    struct winsize size;
    const int columns =
        ioctl(fileno(progress->terminal), TIOCGWINSZ, &size) == 0 && size.ws_col ? size.ws_col : 80;
    const int width = MAX(0, MIN((int)sizeof full - 1, columns - 36));
    char line[128];
    const int used = snprintf(line, sizeof line, "%s [%-*.*s] %3d%%", progress->activity, width,
                              (int)(done * width), full, (int)(done * 100));
    if (done > 0.02 && elapsed > 1) {
        const long left = (long)(elapsed * (1 - done) / done + 0.5);
        snprintf(line + used, sizeof line - (size_t)used, "  %ld:%02ld left", left / 60, left % 60);
    }
    /* A line that wrapped could not be drawn over. */
    fprintf(progress->terminal, "\r%.*s\033[K", columns - 1, line);
}

bool progress_report(void *context, double done) {
    cli_progress *progress = context;
    const double now = progress->terminal ? seconds_now() : 0;
    if (now > progress->started + QUIET_SECONDS && now > progress->drawn + REDRAW_SECONDS) {
        draw(progress, progress->from + done * (progress->to - progress->from),
             now - progress->started);
        progress->drawn = now;
    }
    return !caught;
}

void progress_clear(cli_progress *progress) {
    if (progress->drawn > 0)
        fputs("\r\033[K", progress->terminal);
    progress->drawn = 0;
}

void progress_end(cli_progress *progress) {
    progress_clear(progress);
    for (size_t i = 0; i < LENGTH(SIGNALS); i++)
        sigaction(SIGNALS[i], &progress->replaced[i], NULL);
}
