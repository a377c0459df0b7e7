#include "methods.h"

#include "arguments.h"
#include "array.h"
#include "filter.h"
#include "names.h"
#include "results.h"

static PyObject *end_with_none(call *c, transom_status status) {
    return call_end(c, status) ? Py_NewRef(Py_None) : NULL;
}

/* ---- Reading --------------------------------------------------------------------------------- */

static bool read_search_options(call *c, PyObject *tuple, transom_search_options *options) {
    PyObject *method, *beam, *recall, *final_multiply, *max_distance, *allow, *deny, *explain,
        *threads;
    int choice;
    if (!PyArg_UnpackTuple(tuple, "options", 9, 9, &method, &beam, &recall, &final_multiply,
                           &max_distance, &allow, &deny, &explain, &threads) ||
        !read_choice(method, "method", METHOD_NAMES, &choice))
        return false;
    options->method = (transom_method)choice;
    options->explain = explain == Py_True;
    options->has_max_distance = max_distance != Py_None;
    return read_size_option(beam, "beam", &options->beam) &&
           read_positive_option(recall, "recall", &options->recall) &&
           read_size_option(final_multiply, "final_multiply", &options->final_multiply) &&
           (!options->has_max_distance ||
            read_real(max_distance, "max_distance", &options->max_distance)) &&
           read_keys(c, allow, "allow", &options->allow) &&
           read_keys(c, deny, "deny", &options->deny) &&
           read_size_option(threads, "threads", &options->threads);
}

static PyObject *search(PyObject *self, PyObject *arguments) {
    PyObject *vectors, *k_value, *window, *closed, *partition, *option_values;
    call c = {0};
    transom_vectors queries;
    bool flat;
    size_t k;
    transom_filter filter = TRANSOM_FILTER_INIT;
    transom_search_options options = TRANSOM_SEARCH_OPTIONS_INIT;
    if (!PyArg_UnpackTuple(arguments, "search", 6, 6, &vectors, &k_value, &window, &closed,
                           &partition, &option_values) ||
        !read_vectors(vectors, &queries, &flat) || !read_integer(k_value, "k", 1, &k) ||
        !read_filter(&c, window, closed, partition, &queries.count, &filter) ||
        !read_search_options(&c, option_values, &options) || !call_begin(&c, self, CALL_READS))
        return call_abandon(&c);
    /* The library reports between queries, so for one it would only read the clock. */
    options.progress = queries.count > 1 ? call_progress : NULL;
    options.progress_context = &c;
    transom_hits *hits = NULL;
    if (call_end(&c, transom_search(c.index, &queries, k, &filter, &options, &hits, &c.error)))
        return hits_result(hits, flat);
    transom_hits_free(hits);
    return NULL;
}

static PyObject *count(PyObject *self, PyObject *arguments) {
    PyObject *window, *closed, *partition;
    call c = {0};
    size_t queries = ANY_QUERIES;
    transom_filter filter = TRANSOM_FILTER_INIT;
    if (!PyArg_UnpackTuple(arguments, "count", 3, 3, &window, &closed, &partition) ||
        !read_filter(&c, window, closed, partition, &queries, &filter))
        return call_abandon(&c);
    int64_t total = 0;
    array counts = {.data = &total, .columns = 1};
    PyObject *result = NULL;
    if (queries != ANY_QUERIES) {
        result = array_new("int64", (array){.columns = queries, .flat = true}, &counts);
        if (!result)
            return call_abandon(&c);
    }
    if (call_begin(&c, self, CALL_READS) &&
        call_end(&c, transom_count(c.index, &filter, counts.columns, counts.data, &c.error)))
        return result ? result : PyLong_FromLongLong(total);
    Py_XDECREF(result);
    return call_abandon(&c);
}

static PyObject *get(PyObject *self, PyObject *value) {
    call c = {0};
    transom_keys ids = {0};
    transom_points *points;
    if (!read_keys(&c, value, "ids", &ids) || !call_begin(&c, self, CALL_READS))
        return call_abandon(&c);
    return call_end(&c, transom_get(c.index, &ids, &points, &c.error)) ? points_result(points)
                                                                       : NULL;
}

static PyObject *all_points(PyObject *self, PyObject *Py_UNUSED(nothing)) {
    call c = {0};
    transom_points *all;
    if (!call_begin(&c, self, CALL_READS))
        return NULL;
    return call_end(&c, transom_select(c.index, NULL, SIZE_MAX, &all, &c.error))
               ? points_result(all)
               : NULL;
}

static PyObject *contains(PyObject *self, PyObject *value) {
    call c = {0};
    transom_keys ids = {0};
    if (!read_keys(&c, value, "ids", &ids))
        return call_abandon(&c);
    array found;
    PyObject *result = array_new("bool", (array){.columns = ids.count, .flat = true}, &found);
    if (result && call_begin(&c, self, CALL_READS) &&
        call_end(&c, transom_contains(c.index, &ids, found.data, &c.error)))
        return result;
    Py_XDECREF(result);
    return call_abandon(&c);
}

static PyObject *info(PyObject *self, PyObject *Py_UNUSED(nothing)) {
    call c = {0};
    transom_index_info facts = TRANSOM_INDEX_INFO_INIT;
    if (!call_begin(&c, self, CALL_READS))
        return NULL;
    return call_end(&c, transom_info(c.index, &facts, &c.error)) ? info_result(&facts) : NULL;
}

static PyObject *check(PyObject *self, PyObject *Py_UNUSED(nothing)) {
    call c = {0};
    if (!call_begin(&c, self, CALL_READS))
        return NULL;
    return end_with_none(&c, transom_check(c.index, &c.error));
}

/* ---- Changing -------------------------------------------------------------------------------- */

static bool begin_change(call *c, PyObject *self, PyObject *threads,
                         transom_change_options *options) {
    *options = (transom_change_options)TRANSOM_CHANGE_OPTIONS_INIT;
    options->progress = call_progress;
    options->progress_context = c;
    return read_size_option(threads, "threads", &options->threads) &&
           call_begin(c, self, CALL_CHANGES);
}

static PyObject *insert(PyObject *self, PyObject *arguments) {
    PyObject *columns, *threads;
    int replace;
    call c = {0};
    transom_points points = TRANSOM_POINTS_INIT;
    transom_change_options options;
    if (!PyArg_ParseTuple(arguments, "OpOO", &columns, &replace, &threads, &c.progress) ||
        !read_points(&c, columns, &points) || !begin_change(&c, self, threads, &options))
        return call_abandon(&c);
    return end_with_none(&c, replace ? transom_upsert(c.index, &points, &options, &c.error)
                                     : transom_add(c.index, &points, &options, &c.error));
}

static PyObject *delete_ids(PyObject *self, PyObject *arguments) {
    PyObject *value, *threads;
    call c = {0};
    transom_keys ids = {0};
    transom_change_options options;
    size_t deleted = 0;
    if (!PyArg_UnpackTuple(arguments, "delete", 2, 2, &value, &threads) ||
        !read_keys(&c, value, "ids", &ids) || !begin_change(&c, self, threads, &options))
        return call_abandon(&c);
    return call_end(&c, transom_delete(c.index, &ids, &options, &deleted, &c.error))
               ? PyLong_FromSize_t(deleted)
               : NULL;
}

static PyObject *delete_window(PyObject *self, PyObject *arguments) {
    PyObject *window, *closed, *partition, *threads;
    call c = {0};
    size_t queries = 1;
    transom_filter filter = TRANSOM_FILTER_INIT;
    transom_change_options options;
    size_t deleted = 0;
    if (!PyArg_UnpackTuple(arguments, "delete_window", 4, 4, &window, &closed, &partition,
                           &threads) ||
        !read_filter(&c, window, closed, partition, &queries, &filter) ||
        !begin_change(&c, self, threads, &options))
        return call_abandon(&c);
    return call_end(&c, transom_delete_window(c.index, &filter, &options, &deleted, &c.error))
               ? PyLong_FromSize_t(deleted)
               : NULL;
}

static PyObject *compact(PyObject *self, PyObject *arguments) {
    PyObject *threads;
    call c = {0};
    transom_change_options options;
    if (!PyArg_UnpackTuple(arguments, "compact", 2, 2, &threads, &c.progress) ||
        !begin_change(&c, self, threads, &options))
        return NULL;
    return end_with_none(&c, transom_compact(c.index, &options, &c.error));
}

/* ---- Files ----------------------------------------------------------------------------------- */

static PyObject *save(PyObject *self, PyObject *arguments) {
    const char *path;
    call c = {0};
    transom_change_options options;
    if (!PyArg_ParseTuple(arguments, "y", &path) || !begin_change(&c, self, Py_None, &options))
        return NULL;
    return end_with_none(&c, transom_save(c.index, path, &options, &c.error));
}

static PyObject *commit(PyObject *self, PyObject *Py_UNUSED(nothing)) {
    call c = {0};
    if (!call_begin(&c, self, CALL_CHANGES))
        return NULL;
    return end_with_none(&c, transom_commit(c.index, &c.error));
}

static PyObject *refresh(PyObject *self, PyObject *Py_UNUSED(nothing)) {
    call c = {0};
    bool changed = false;
    if (!call_begin(&c, self, CALL_CHANGES))
        return NULL;
    return call_end(&c, transom_refresh(c.index, &changed, &c.error)) ? PyBool_FromLong(changed)
                                                                      : NULL;
}

static PyObject *close_index(PyObject *self, PyObject *Py_UNUSED(nothing)) {
    return handle_close((handle *)self) ? Py_NewRef(Py_None) : NULL;
}

static PyObject *is_closed(PyObject *self, PyObject *Py_UNUSED(nothing)) {
    return PyBool_FromLong(((handle *)self)->closed);
}

PyMethodDef handle_methods[] = {
    {"search", search, METH_VARARGS, NULL},
    {"count", count, METH_VARARGS, NULL},
    {"get", get, METH_O, NULL},
    {"points", all_points, METH_NOARGS, NULL},
    {"contains", contains, METH_O, NULL},
    {"info", info, METH_NOARGS, NULL},
    {"check", check, METH_NOARGS, NULL},
    {"insert", insert, METH_VARARGS, NULL},
    {"delete", delete_ids, METH_VARARGS, NULL},
    {"delete_window", delete_window, METH_VARARGS, NULL},
    {"compact", compact, METH_VARARGS, NULL},
    {"save", save, METH_VARARGS, NULL},
    {"commit", commit, METH_NOARGS, NULL},
    {"refresh", refresh, METH_NOARGS, NULL},
    {"close", close_index, METH_NOARGS, NULL},
    {"is_closed", is_closed, METH_NOARGS, NULL},
    {0},
};
