/* Every allocation and every file call of each operation, failed in turn.
 *
 * Whatever fails, the operation either reports it and leaves the index and its file as they were,
 * or gets over it and gives the usual result. A second try then works, and nothing leaks. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/checksum.h"
#include "base/memory.h"
#include "base/status.h"
#include "failing_files.h"
#include "failing_memory.h"
#include "model.h"
#include "scratch_files.h"
#include "specimens.h"

typedef struct {
    const specimen *specimen;
    transom_index *index;
    transom_index *made; /* by the operation */
    transom_index *copy; /* of the index, with changes to append */
    uint64_t answer;     /* a checksum of what else it gave */
} world;

/* ---- Operations ------------------------------------------------------------------------------ */

static const transom_change_options TWO_THREADS = {.size = sizeof TWO_THREADS, .threads = 2};

static transom_status build(world *w) {
    return specimen_build(w->specimen, 1, &w->made);
}

static transom_status build_on_two_threads(world *w) {
    return specimen_build(w->specimen, 2, &w->made);
}

static transom_status open_to_read(world *w) {
    return try_open("link", READ, &w->made);
}

static transom_status open_to_map_and_write(world *w) {
    return try_open("link", WRITE | MAPPED, &w->made);
}

static transom_status search_by(world *w, transom_search_options options) {
    const transom_points points = specimen_points(w->specimen, 200, 4);
    const transom_window window = specimen_window(w->specimen, 50, 950);
    const transom_filter filter = {.size = sizeof filter,
                                   .windows = &window,
                                   .window_count = 1,
                                   .partitions = points.partitions};
    if (options.method == TRANSOM_METHOD_SCAN)
        options.deny = points.ids;
    transom_hits *hits;
    const transom_status status =
        transom_search(w->index, &points.vectors, 10, options.method % 2 ? &filter : NULL, &options,
                       &hits, &test_error);
    if (status == TRANSOM_OK) {
        w->answer += tr_checksum_of(hits->distances, hits->queries * hits->k * sizeof(float));
        transom_hits_free(hits);
    }
    specimen_points_free(&points);
    return status;
}

static transom_status search(world *w) {
    w->answer = 0;
    transom_search_options options = {.size = sizeof options, .explain = true, .threads = 1};
    for (; options.method <= TRANSOM_METHOD_SUPER_POSTFILTER; options.method++)
        if (specimen_serves(w->specimen, options.method))
            TR_TRY(search_by(w, options));
    return search_by(w, (transom_search_options){.size = sizeof options, .threads = 2});
}

static transom_status inspect(world *w) {
    transom_index_info info = TRANSOM_INDEX_INFO_INIT;
    transom_points *selected, *got;
    TR_TRY(transom_info(w->index, &info, &test_error));
    TR_TRY(transom_check(w->index, &test_error));
    TR_TRY(transom_select(w->index, NULL, 50, &selected, &test_error));
    const transom_status status = transom_get(w->index, &selected->ids, &got, &test_error);
    if (status == TRANSOM_OK) {
        w->answer = tr_checksum_of(got->labels.values, got->labels.count * sizeof(int64_t));
        transom_points_free(got);
    }
    transom_points_free(selected);
    return status;
}

static transom_status add(world *w) {
    return specimen_add(w->specimen, w->index, 10000, 30);
}

/* Enough for the merge to make links. */
static transom_status add_many(world *w) {
    return specimen_add(w->specimen, w->index, 10000, 2000);
}

static transom_status upsert(world *w) {
    const transom_points points = specimen_points(w->specimen, 90, 400);
    const transom_status status = transom_upsert(w->index, &points, &TWO_THREADS, &test_error);
    specimen_points_free(&points);
    return status;
}

static transom_status delete_few(world *w) {
    return specimen_delete(w->specimen, w->index, 1090, 20);
}

static transom_status delete_most(world *w) {
    const transom_window window = specimen_window(w->specimen, 100, 900);
    const transom_filter filter = {.size = sizeof filter, .windows = &window, .window_count = 1};
    return transom_delete_window(w->index, &filter, &TWO_THREADS, NULL, &test_error);
}

static transom_status add_and_delete(world *w) {
    TR_TRY(delete_few(w));
    return add(w);
}

static transom_status compact(world *w) {
    return transom_compact(w->index, &TWO_THREADS, &test_error);
}

static transom_status commit(world *w) {
    return transom_commit(w->index, &test_error);
}

static transom_status save(world *w) {
    return transom_save(w->index, "link", NULL, &test_error);
}

static transom_status refresh(world *w) {
    return transom_refresh(w->index, NULL, &test_error);
}

static transom_status open_at_a_mark(world *w, bool map) {
    transom_mark mark = {0};
    const transom_open_options options = {
        .size = sizeof options, .mmap = map, .mark = &mark, .earlier = w->index};
    transom_index *last;
    TR_TRY(transom_open("link", &options, &last, &test_error));
    transom_close(last);
    return transom_open("link", &options, &w->made, &test_error);
}

static transom_status read_at_a_mark(world *w) {
    return open_at_a_mark(w, false);
}

static transom_status map_at_a_mark(world *w) {
    return open_at_a_mark(w, true);
}

static transom_status join(world *w) {
    return transom_join((const transom_index *[]){w->index}, 1, &w->made, &test_error);
}

static transom_status append(world *w) {
    transom_mark mark;
    TR_TRY(transom_append(w->index, w->copy, &mark, &test_error));
    CHECK(mark.end != 0, "it appended nothing");
    return TRANSOM_OK;
}

/* These go before an operation, to give it something to do. */

static transom_status commit_elsewhere(world *w) {
    world other = {.specimen = w->specimen, .index = must_open("index", WRITE)};
    CHECK_OK(add_and_delete(&other));
    CHECK_OK(commit(&other));
    transom_close(other.index);
    return TRANSOM_OK;
}

static transom_status change_a_copy(world *w) {
    TR_TRY(transom_join((const transom_index *[]){w->index}, 1, &w->copy, &test_error));
    return add_and_delete(&(world){.specimen = w->specimen, .index = w->copy});
}

static transom_status replace_the_file(world *w) {
    (void)w;
    specimen_save(specimen_named("plain"), "index");
    return TRANSOM_OK;
}

static transom_status remove_the_file(world *w) {
    (void)w;
    return unlink("index") == 0 ? TRANSOM_OK : TRANSOM_SYSTEM;
}

/* ---- Sweeps ---------------------------------------------------------------------------------- */

enum {
    CLOSED = -1,
    MEMORY_ONCE = FAULT_KINDS,
    MEMORY_LASTING,
    ALL_KINDS,
};

typedef struct {
    const char *name;
    transom_status (*operation)(world *);
    int mode; /* in which the index is open */
    transom_status (*preparation)(world *);
} scenario;
#define DOING(what) .name = #what, .operation = (what)

typedef struct {
    uint64_t index, made, answer, file;
} state;

static size_t fault_points[ALL_KINDS];

static state state_of(const world *w) {
    return (state){w->index ? digest_of(w->index) : 0, w->made ? digest_of(w->made) : 0, w->answer,
                   access("index", F_OK) == 0 ? digest_of_file("index") : 0};
}

static bool same_state(state a, state b) {
    return a.index == b.index && a.made == b.made && a.answer == b.answer && a.file == b.file;
}

static world set_up(const specimen *s, image file, const scenario *sc) {
    remove_files();
    write_image("index", file);
    CHECK(symlink("index", "link") == 0, "symlink");
    world w = {.specimen = s, .index = sc->mode == CLOSED ? NULL : must_open("index", sc->mode)};
    if (sc->preparation)
        CHECK_OK(sc->preparation(&w));
    return w;
}

static void tear_down(world *w, const char *what) {
    transom_close(w->index);
    transom_close(w->made);
    transom_close(w->copy);
    CHECK(blocks_held() == 0 && file_traffic.handles == 0, "%s: %zu blocks and %zu handles leaked",
          what, blocks_held(), file_traffic.handles);
}

/* Only a failure of the disk at the very last step may leave the file ahead: after a rename, or
 * when it is too broken to take the old slot back. */
static void check_failure(const world *w, transom_status status, int kind, state before,
                          state after, const char *what) {
    CHECK(kind != FAULT_SHORT && kind != FAULT_INTERRUPTED &&
              status == (kind < FAULT_KINDS ? TRANSOM_SYSTEM : TRANSOM_NO_MEMORY) &&
              test_error.status == status,
          "%s: %s", what, test_error.message);
    const bool may_be_ahead = (file_traffic.renames && error_mentions("sync its directory")) ||
                              (kind != FAULT_ONCE && error_mentions("cannot sync")) ||
                              (kind == FAULT_FULL_DISK && error_mentions("cannot write"));
    const state now = state_of(w);
    CHECK(now.index == before.index && !w->made, "%s: the index changed", what);
    CHECK(now.file == before.file || (may_be_ahead && now.file == after.file),
          "%s: the file changed", what);
    CHECK(kind == FAULT_LASTING || count_files() == (now.file ? 2 : 1), "%s: a stray file", what);
}

/* Says whether there was such a fault point. */
static bool try_fault(world w, const scenario *sc, int kind, size_t point, state before,
                      state after) {
    char what[128];
    (void)snprintf(what, sizeof what, "%s on %s in mode %d, fault %d at %zu", sc->name,
                   w.specimen->name, sc->mode, kind, point);
    file_traffic.renames = 0;
    test_error = (transom_error){0};
    if (kind < FAULT_KINDS)
        fail_files((file_fault)kind, point);
    else
        fail_memory(point, kind == MEMORY_LASTING);
    const transom_status status = sc->operation(&w);
    const bool struck = kind < FAULT_KINDS ? restore_files() : restore_memory();
    if (status != TRANSOM_OK) {
        check_failure(&w, status, kind, before, after, what);
        CHECK(sc->operation(&w) == TRANSOM_OK, "%s, tried again: %s", what, test_error.message);
    }
    CHECK(same_state(state_of(&w), after), "%s: the result is wrong", what);
    if (w.made || w.index)
        CHECK_OK(transom_check(w.made ? w.made : w.index, &test_error));
    tear_down(&w, what);
    return struck;
}

static void sweep(const char *name, const scenario *scenarios, size_t count, unsigned kinds) {
    const specimen *s = specimen_named(name);
    remove_files();
    specimen_save(s, "index");
    const image file = read_image("index");
    for (const scenario *sc = scenarios; sc < scenarios + count; sc++) {
        world w = set_up(s, file, sc);
        const state before = state_of(&w);
        CHECK_OK(sc->operation(&w));
        const state after = state_of(&w);
        tear_down(&w, sc->name);
        for (int kind = 0; kind < ALL_KINDS; kind++)
            for (size_t point = 0; kinds >> kind & 1 &&
                                   try_fault(set_up(s, file, sc), sc, kind, point, before, after);
                 point++)
                fault_points[kind]++;
    }
    free(file.bytes);
}

static const unsigned EVERY_KIND = (1 << ALL_KINDS) - 1;

static void operations_on_files_survive_every_fault(void) {
    static const scenario READING[] = {
        {DOING(open_to_read), CLOSED},
        {DOING(open_to_map_and_write), CLOSED},
        {DOING(refresh), READ, commit_elsewhere},
        {DOING(refresh), MAPPED, commit_elsewhere},
        {DOING(refresh), MAPPED, replace_the_file},
        {DOING(commit), WRITE, add_and_delete},
        {DOING(read_at_a_mark), READ, commit_elsewhere},
        {DOING(map_at_a_mark), MAPPED, commit_elsewhere},
        {DOING(join), MAPPED},
        {DOING(append), MAPPED, change_a_copy},
    };
    static const scenario REPLACING[] = {
        {DOING(save), READ, remove_the_file},
        {DOING(save), MAPPED, replace_the_file},
        {DOING(save), WRITE, add_and_delete},
        {DOING(commit), WRITE | MAPPED, delete_most},
        {DOING(compact), WRITE | MAPPED, add_and_delete},
    };
    sweep("commits", READING, TR_LENGTH(READING), EVERY_KIND);
    sweep("commits", REPLACING, TR_LENGTH(REPLACING), EVERY_KIND);
    refuse_nameless_files = true;
    sweep("commits", REPLACING, TR_LENGTH(REPLACING), (1 << FAULT_KINDS) - 1);
    refuse_nameless_files = false;
}

static void changes_survive_every_allocation_failing(void) {
    static const scenario CHANGES[] = {
        {DOING(add), WRITE},
        {DOING(upsert), WRITE | MAPPED},
        {DOING(delete_few), WRITE},
        {DOING(delete_most), WRITE},
        {DOING(build_on_two_threads), CLOSED},
    };
    sweep("commits", CHANGES, TR_LENGTH(CHANGES), EVERY_KIND);
    sweep("empty", CHANGES, TR_LENGTH(CHANGES), EVERY_KIND);
    if (soak_factor() > 1)
        sweep("links", CHANGES, TR_LENGTH(CHANGES), 1 << MEMORY_ONCE);
}

/* For operations that write no file, and take too long to start again for each allocation. */
static void sweep_in_forks(world w, const char *name, transom_status (*operation)(world *)) {
    const uint64_t before = w.index ? digest_of(w.index) : 0;
    fail_memory_in_forks();
    const transom_status status = operation(&w);
    const bool in_child = restore_memory();
    CHECK(status == TRANSOM_OK ||
              (in_child && status == TRANSOM_NO_MEMORY && !w.made && test_error.status == status &&
               (!w.index || digest_of(w.index) == before)),
          "%s on %s: %s", name, w.specimen->name, test_error.message);
    if (status == TRANSOM_OK)
        CHECK_OK(transom_check(w.made ? w.made : w.index, &test_error));
    tear_down(&w, name);
    if (in_child)
        _exit(0);
}

static world detached(const specimen *s) {
    const transom_open_options options = {.size = sizeof options, .detach = true};
    world w = {.specimen = s};
    CHECK_OK(transom_open("index", &options, &w.index, &test_error));
    return w;
}

static void every_specimen_survives_every_allocation_failing(void) {
    static const scenario READING[] = {
        {DOING(open_to_read), CLOSED},
        {DOING(search), MAPPED},
        {DOING(inspect), MAPPED},
    };
    for (const specimen *s = SPECIMENS; s < SPECIMENS + SPECIMEN_COUNT; s++) {
        sweep_in_forks((world){.specimen = s}, "build", build);
        sweep(s->name, READING, TR_LENGTH(READING),
              soak_factor() > 1 ? EVERY_KIND : 1 << MEMORY_ONCE);
        if (s == specimen_named("links") || s == specimen_named("partitions"))
            sweep_in_forks(detached(s), "add_many", add_many);
    }
}

int main(void) {
    enter_scratch_directory();
    intercept_file_calls();
    RUN(operations_on_files_survive_every_fault);
    RUN(changes_survive_every_allocation_failing);
    RUN(every_specimen_survives_every_allocation_failing);
    fault_points[MEMORY_ONCE] += forks_made();
    static const char *const KINDS[] = {
        "one file call fails",          "file calls fail from then on", "the disk fills",
        "a read or write is short",     "a call is interrupted",        "one allocation fails",
        "allocations fail from then on"};
    for (int kind = 0; kind < ALL_KINDS; kind++) {
        printf("  %zu points where %s\n", fault_points[kind], KINDS[kind]);
        CHECK(fault_points[kind] > 0, "no fault was injected");
    }
    return 0;
}
