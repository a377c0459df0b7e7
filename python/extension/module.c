/* transom._core: the library's calls for the package, which converts their arguments first. */
#include "arguments.h"
#include "array.h"
#include "filter.h"
#include "methods.h"
#include "names.h"
#include "results.h"

static PyTypeObject *handle_class;

static void handle_dealloc(PyObject *self) {
    transom_close(((handle *)self)->index);
    PyObject_Free(self);
    Py_DECREF(handle_class);
}

/* Ends a call that makes `*index`. */
static PyObject *end_with_handle(call *c, transom_status status, transom_index *const *index) {
    handle *self = call_end(c, status) ? (handle *)PyType_GenericAlloc(handle_class, 0) : NULL;
    if (self)
        self->index = *index;
    else
        transom_close(*index);
    return (PyObject *)self;
}

static PyObject *build(PyObject *Py_UNUSED(module), PyObject *arguments, PyObject *keywords) {
    static char *names[] = {"points",     "metric", "layout",  "nodes",    "degree",
                            "build_beam", "alpha",  "beta",    "gamma",    "leaf_size",
                            "ranges",     "seed",   "threads", "progress", NULL};
    PyObject *columns, *metric, *layout, *nodes, *degree, *build_beam, *alpha, *beta, *gamma,
        *leaf_size, *ranges, *seed, *threads;
    call c = {0};
    int metric_choice, layout_choice, nodes_choice;
    size_t seed_number = 0;
    transom_points points = TRANSOM_POINTS_INIT;
    transom_build_options options = TRANSOM_BUILD_OPTIONS_INIT;
    if (!PyArg_ParseTupleAndKeywords(arguments, keywords, "OOOOOOOOOOOOOO", names, &columns,
                                     &metric, &layout, &nodes, &degree, &build_beam, &alpha, &beta,
                                     &gamma, &leaf_size, &ranges, &seed, &threads, &c.progress) ||
        !read_choice(metric, "metric", METRIC_NAMES, &metric_choice) ||
        !read_choice(layout, "layout", LAYOUT_NAMES, &layout_choice) ||
        !read_choice(nodes, "nodes", NODES_NAMES, &nodes_choice) ||
        !read_size_option(degree, "degree", &options.degree) ||
        !read_size_option(build_beam, "build_beam", &options.build_beam) ||
        !read_positive_option(alpha, "alpha", &options.alpha) ||
        !read_size_option(beta, "beta", &options.beta) ||
        !read_positive_option(gamma, "gamma", &options.gamma) ||
        !read_size_option(leaf_size, "leaf_size", &options.leaf_size) ||
        !read_ranges(ranges, &options) ||
        (seed != Py_None && !read_integer(seed, "seed", 0, &seed_number)) ||
        !read_size_option(threads, "threads", &options.threads) ||
        !read_points(&c, columns, &points) || !call_begin(&c, NULL, CALL_CHANGES))
        return call_abandon(&c);
    options.metric = (transom_metric)metric_choice;
    options.layout = (transom_layout)layout_choice;
    options.nodes = (transom_nodes)nodes_choice;
    options.seed = seed_number;
    options.progress = call_progress;
    options.progress_context = &c;
    transom_index *index = NULL;
    return end_with_handle(&c, transom_build(&points, &options, &index, &c.error), &index);
}

static PyObject *open_file(PyObject *Py_UNUSED(module), PyObject *arguments, PyObject *keywords) {
    static char *names[] = {"path", "write", "mmap", "detach", NULL};
    const char *path;
    int write = false, mapped = false, detach = false;
    call c = {0};
    if (!PyArg_ParseTupleAndKeywords(arguments, keywords, "y|ppp", names, &path, &write, &mapped,
                                     &detach) ||
        !call_begin(&c, NULL, CALL_READS))
        return NULL;
    transom_open_options options = TRANSOM_OPEN_OPTIONS_INIT;
    options.write = write;
    options.mmap = mapped;
    options.detach = detach;
    transom_index *index = NULL;
    return end_with_handle(&c, transom_open(path, &options, &index, &c.error), &index);
}

/* ---- Shards ---------------------------------------------------------------------------------- */

/* Unlike a call's owner, such an index is not guarded against a close on another thread. Only a
 * collection's own handles come here, and it never closes them. */
static int read_index(PyObject *value, void *index) {
    const bool open = Py_IS_TYPE(value, handle_class) && !((handle *)value)->closed;
    if (open)
        *(const transom_index **)index = ((handle *)value)->index;
    else
        PyErr_SetString(PyExc_TypeError, "expected an open handle");
    return open;
}

static PyObject *open_at(PyObject *Py_UNUSED(module), PyObject *arguments) {
    const char *path;
    int mapped;
    unsigned long long end, checksum;
    call c = {0};
    transom_open_options options = TRANSOM_OPEN_OPTIONS_INIT;
    if (!PyArg_ParseTuple(arguments, "yp(KK)|O&", &path, &mapped, &end, &checksum, read_index,
                          &options.earlier) ||
        !call_begin(&c, NULL, CALL_READS))
        return NULL;
    transom_mark mark = {end, checksum};
    options.mmap = mapped;
    options.mark = &mark;
    transom_index *index = NULL;
    PyObject *opened = end_with_handle(&c, transom_open(path, &options, &index, &c.error), &index);
    return Py_BuildValue("N(KK)", opened, (unsigned long long)mark.end,
                         (unsigned long long)mark.checksum);
}

static PyObject *join(PyObject *Py_UNUSED(module), PyObject *handles) {
    call c = {0};
    const Py_ssize_t count = PyTuple_Size(handles);
    const transom_index **indexes = call_allocate(&c, (size_t)count, sizeof(transom_index *));
    bool ready = indexes != NULL;
    for (Py_ssize_t i = 0; ready && i < count; i++)
        ready = read_index(PyTuple_GetItem(handles, i), &indexes[i]);
    if (!ready || !call_begin(&c, NULL, CALL_READS))
        return call_abandon(&c);
    transom_index *index = NULL;
    return end_with_handle(&c, transom_join(indexes, (size_t)count, &index, &c.error), &index);
}

static PyObject *append(PyObject *Py_UNUSED(module), PyObject *arguments) {
    const transom_index *reader, *changed;
    call c = {0};
    transom_mark mark;
    if (!PyArg_ParseTuple(arguments, "O&O&", read_index, &reader, read_index, &changed) ||
        !call_begin(&c, NULL, CALL_CHANGES) ||
        !call_end(&c, transom_append(reader, changed, &mark, &c.error)))
        return NULL;
    return Py_BuildValue("KK", (unsigned long long)mark.end, (unsigned long long)mark.checksum);
}

/* ---- The module ------------------------------------------------------------------------------ */

static PyMethodDef functions[] = {
    {"build", (PyCFunction)(void (*)(void))build, METH_VARARGS | METH_KEYWORDS, NULL},
    {"open", (PyCFunction)(void (*)(void))open_file, METH_VARARGS | METH_KEYWORDS, NULL},
    {"open_at", open_at, METH_VARARGS, NULL},
    {"join", join, METH_VARARGS, NULL},
    {"append", append, METH_VARARGS, NULL},
    {"bounds", convert_bounds, METH_VARARGS, NULL},
    {0},
};

static bool add_handle_class(PyObject *module) {
    PyType_Slot slots[] = {{Py_tp_dealloc, handle_dealloc}, {Py_tp_methods, handle_methods}, {0}};
    PyType_Spec spec = {"transom._core.Handle", sizeof(handle), 0,
                        Py_TPFLAGS_DEFAULT | Py_TPFLAGS_DISALLOW_INSTANTIATION, slots};
    handle_class = (PyTypeObject *)PyType_FromSpec(&spec);
    return PyModule_AddObjectRef(module, "Handle", (PyObject *)handle_class) == 0;
}

PyMODINIT_FUNC PyInit__core(void) {
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "transom._core", .m_size = -1,
                                     .m_methods = functions};
    PyObject *module = PyModule_Create(&definition);
    if (module && !(array_import() && call_import(module) && results_import(module) &&
                    add_handle_class(module) &&
                    PyModule_AddStringConstant(module, "VERSION", transom_version()) == 0 &&
                    PyModule_AddIntConstant(module, "MAX_DIM", TRANSOM_MAX_DIM) == 0))
        Py_CLEAR(module);
    return module;
}
