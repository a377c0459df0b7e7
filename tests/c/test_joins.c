/* Several files as one: joins, marks, and appending for a reader. */
#include <stdlib.h>

#include "base/random.h"
#include "model.h"
#include "scratch_files.h"
#include "specimens.h"

static transom_status try_join(transom_index *const *indexes, size_t count,
                               transom_index **joined) {
    return transom_join((const transom_index *const *)indexes, count, joined, &test_error);
}

static transom_index *copy_of(transom_index *index) {
    transom_index *copy;
    CHECK_OK(try_join(&index, 1, &copy));
    return copy;
}

static transom_status try_open_at(transom_mark *mark, bool map, const transom_index *earlier,
                                  transom_index **index) {
    const transom_open_options options = {
        .size = sizeof options, .mmap = map, .mark = mark, .earlier = earlier};
    return transom_open("index", &options, index, &test_error);
}

static void perform(model *m, model_change change, transom_index *index) {
    CHECK_OK(model_perform(m, &change, index, NULL));
    model_apply(m, &change);
    model_change_free(&change);
}

/* ---- Joins ----------------------------------------------------------------------------------- */

static void a_join_is_one_index_that_outlives_its_parts_and_leaves_them_alone(void) {
    enum {
        PARTS = 4
    };
    for (uint64_t seed = 0; seed < 6 * soak_factor(); seed++) {
        uint64_t random = seed, digests[PARTS];
        model m = model_new(seed);
        transom_index *parts[PARTS], *joined;
        for (size_t i = 0; i < PARTS; i++) {
            parts[i] = model_new_index(&m);
            const size_t count = seed == 5 && i == 1 ? 3000 : 1 + tr_random_below(&random, 200);
            perform(&m, model_draw_this(&m, MODEL_ADD, count, &random), parts[i]);
            digests[i] = digest_of(parts[i]);
        }
        CHECK_OK(try_join(parts, PARTS, &joined));
        model_check(&m, joined, &random);
        for (size_t step = 0; step < 20; step++) {
            if (step < PARTS) {
                perform(&m, model_draw_this(&m, MODEL_DELETE, 30, &random), joined);
                CHECK(digest_of(parts[step]) == digests[step], "part %zu changed", step);
                CHECK_OK(transom_delete_window(parts[step], NULL, NULL, NULL, &test_error));
                transom_close(parts[step]);
            } else {
                perform(&m, model_draw(&m, 100, &random), joined);
            }
            model_check(&m, joined, &random);
        }
        transom_close(joined);
        model_free(&m);
    }
}

static transom_index *built(const char *name) {
    transom_index *index;
    CHECK_OK(specimen_build(specimen_named(name), 1, &index));
    return index;
}

static void a_join_refuses_what_one_index_could_not_hold(void) {
    transom_index *plain = built("plain"), *codes = built("codes"), *tree = built("tree");
    transom_index *many[65], *joined = plain;
    for (size_t i = 0; i < 65; i++)
        many[i] = plain;
    CHECK_FAILS(try_join(many, 0, &joined), TRANSOM_INVALID, "none were given");
    CHECK(!joined, "it was left set");
    CHECK_FAILS(try_join(NULL, 1, &joined), TRANSOM_INVALID, "none were given");
    CHECK_FAILS(try_join(many, 1, NULL), TRANSOM_INVALID, "joined");
    CHECK_FAILS(try_join((transom_index *[]){plain, NULL}, 2, &joined), TRANSOM_INVALID, "row 1");
    CHECK_FAILS(try_join((transom_index *[]){plain, codes}, 2, &joined), TRANSOM_INVALID,
                "row 1 has other types");
    CHECK_FAILS(try_join(&tree, 1, &joined), TRANSOM_INVALID, "sliding");
    CHECK_FAILS(try_join(many, 65, &joined), TRANSOM_INVALID, "row 64 passes the limit");

    CHECK_OK(try_join(many, 64, &joined));
    CHECK_FAILS(transom_check(joined, &test_error), TRANSOM_DAMAGED, "two points have the id");
    CHECK_FAILS(transom_commit(joined, &test_error), TRANSOM_INVALID, "no file");
    transom_close(joined);
    transom_close(plain);
    transom_close(codes);
    transom_close(tree);
}

static void a_join_of_64_segments_takes_more_points(void) {
    uint64_t random = 1;
    model m = model_new(1);
    transom_index *parts[64], *joined;
    for (size_t i = 0; i < 64; i++) {
        parts[i] = model_new_index(&m);
        perform(&m, model_draw_this(&m, MODEL_ADD, 50, &random), parts[i]);
    }
    CHECK_OK(try_join(parts, 64, &joined));
    perform(&m, model_draw_this(&m, MODEL_ADD, 1, &random), joined);
    model_check(&m, joined, &random);
    for (size_t i = 0; i < 64; i++)
        transom_close(parts[i]);
    transom_close(joined);
    model_free(&m);
}

/* ---- Marks ----------------------------------------------------------------------------------- */

typedef struct {
    uint64_t random;
    bool map;
    model listed; /* the points of the commit that a list of marks would name */
    transom_mark mark;
    transom_index *reader;
    size_t appends, rewrites, abandoned;
} story;

static void check_mark(story *s, transom_mark mark, const model *m) {
    transom_index *index;
    CHECK_OK(try_open_at(&mark, !s->map, NULL, &index));
    model_check(m, index, &s->random);
    transom_close(index);
}

/* One commit in four is abandoned, as if its writer had died before it listed the mark. */
static void commit_a_change(story *s) {
    model next = model_copy(&s->listed);
    transom_index *changed = copy_of(s->reader);
    perform(&next, model_draw(&next, 60, &s->random), changed);
    transom_mark mark;
    CHECK_OK(transom_append(s->reader, changed, &mark, &test_error));
    check_mark(s, s->mark, &s->listed);
    const bool appended = mark.end != 0;
    if (!appended)
        CHECK_OK(transom_save(changed, "index", NULL, &test_error));
    transom_close(changed);
    check_mark(s, (transom_mark){0}, &next);
    if (appended && tr_random_below(&s->random, 4) == 0) {
        s->abandoned++;
        model_free(&next);
        return;
    }
    *(appended ? &s->appends : &s->rewrites) += 1;
    transom_index *earlier = s->reader;
    CHECK_OK(try_open_at(&mark, s->map, earlier, &s->reader));
    CHECK(mark.end == file_size("index"), "the mark ends at %llu", (unsigned long long)mark.end);
    CHECK(model_matches(&s->listed, earlier), "the earlier reader moved");
    transom_close(earlier);
    model_free(&s->listed);
    s->listed = next;
    s->mark = mark;
    model_check(&s->listed, s->reader, &s->random);
}

static void a_mark_names_its_commit_whatever_is_appended(void) {
    for (uint64_t seed = 0; seed < 6 * soak_factor(); seed++) {
        story s = {.random = seed, .map = seed % 2, .listed = model_new(seed)};
        transom_index *first = model_new_index(&s.listed);
        perform(&s.listed, model_draw_this(&s.listed, MODEL_ADD, 1000, &s.random), first);
        CHECK_OK(transom_save(first, "index", NULL, &test_error));
        transom_close(first);
        CHECK_OK(try_open_at(&s.mark, s.map, NULL, &s.reader));
        while (!s.appends || !s.rewrites || s.abandoned < 3)
            commit_a_change(&s);
        transom_close(s.reader);
        model_free(&s.listed);
    }
}

static void a_mark_that_the_file_lacks_is_refused(void) {
    specimen_save(specimen_named("plain"), "index");
    transom_mark good = {0};
    transom_index *reader, *index;
    CHECK_OK(try_open_at(&good, false, NULL, &reader));
    const uint64_t ends[] = {1, 8192, 8193, good.end - 64, good.end + 64, UINT64_MAX};
    for (size_t i = 0; i < sizeof ends / sizeof *ends; i++)
        CHECK_FAILS(try_open_at(&(transom_mark){ends[i], good.checksum}, false, NULL, &index),
                    TRANSOM_DAMAGED, "lacks the commit");
    CHECK_FAILS(try_open_at(&(transom_mark){good.end, good.checksum ^ 1}, true, NULL, &index),
                TRANSOM_DAMAGED, "lacks the commit");
    CHECK_FAILS(try_open_at(&good, true, reader, &index), TRANSOM_INVALID, "same mmap");
    const transom_open_options writing = {.size = sizeof writing, .write = true, .mark = &good};
    CHECK_FAILS(transom_open("index", &writing, &index, &test_error), TRANSOM_INVALID, "write");

    specimen_save(specimen_named("codes"), "index");
    const image replaced = read_image("index");
    transom_index *copy = copy_of(reader);
    CHECK_FAILS(try_open_at(&good, false, reader, &index), TRANSOM_DAMAGED, "replaced");
    CHECK_FAILS(transom_append(reader, copy, &good, &test_error), TRANSOM_DAMAGED, "replaced");
    CHECK(good.end == 0 && file_holds("index", replaced), "the other file was written to");
    free(replaced.bytes);
    transom_close(copy);
    transom_close(reader);
}

static void appending_needs_a_reader_its_copy_and_the_lock(void) {
    const specimen *s = specimen_named("plain");
    specimen_save(s, "index");
    transom_index *reader = must_open("index", READ), *stale = copy_of(reader), *index;
    transom_index *writer = must_open("index", WRITE);
    transom_mark mark = {0};
    CHECK_FAILS(transom_append(reader, stale, NULL, &test_error), TRANSOM_INVALID, "mark");
    CHECK_FAILS(transom_append(reader, NULL, &mark, &test_error), TRANSOM_INVALID, "changed");
    transom_index *const others[] = {NULL, stale, writer};
    for (size_t i = 0; i < 3; i++)
        CHECK_FAILS(transom_append(others[i], stale, &mark, &test_error), TRANSOM_INVALID,
                    "opened for reading");
    CHECK_FAILS(try_open_at(&mark, false, writer, &index), TRANSOM_INVALID, "opened for reading");
    CHECK_FAILS(transom_append(reader, stale, &mark, &test_error), TRANSOM_LOCKED, "locked");

    /* The copy still has a point that its reader has since seen deleted. */
    CHECK_OK(specimen_delete(s, writer, 0, 1));
    CHECK_OK(transom_commit(writer, &test_error));
    transom_close(writer);
    CHECK_OK(transom_refresh(reader, NULL, &test_error));
    CHECK_FAILS(transom_append(reader, stale, &mark, &test_error), TRANSOM_INVALID,
                "did not begin");
    transom_close(stale);
    transom_close(reader);
}

int main(void) {
    enter_scratch_directory();
    RUN(a_join_is_one_index_that_outlives_its_parts_and_leaves_them_alone);
    RUN(a_join_refuses_what_one_index_could_not_hold);
    RUN(a_join_of_64_segments_takes_more_points);
    RUN(a_mark_names_its_commit_whatever_is_appended);
    RUN(a_mark_that_the_file_lacks_is_refused);
    RUN(appending_needs_a_reader_its_copy_and_the_lock);
    return 0;
}
