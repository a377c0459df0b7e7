/* transom._shell: the command, with a Python object as its host.
 *
 * run(arguments, host) gives the exit code. host.read(format, path, role, name) and
 * host.call(verb, directory, flags, columns, report) each give a list of columns, or else
 * (exit code, the bytes of a message). A column is a list of str, or
 * (cell type, time unit, rows, width, memoryview of bytes). */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "command.h"

/* PyBUF_READ and PyBUF_WRITE, which the stable ABI names only from 3.11 on. */
enum {
    VIEW_READ = 0x100,
    VIEW_WRITE = 0x200
};

typedef struct {
    cli_host host;
    PyObject *object;
} python_host;

static Py_ssize_t bytes_in(const cli_column *column) {
    return (Py_ssize_t)(column->rows * column->width * cell_size(column->type));
}

/* ---- From Python ----------------------------------------------------------------------------- */

/* The texts and then their bytes, in one block. */
static bool read_texts(cli_job *job, PyObject *list, cli_column *column) {
    const Py_ssize_t rows = PyList_Size(list);
    size_t size = (size_t)rows * sizeof(transom_text);
    Py_ssize_t length;
    for (Py_ssize_t row = 0; row < rows; row++) {
        TRY(PyUnicode_AsUTF8AndSize(PyList_GetItem(list, row), &length));
        size += (size_t)length;
    }
    transom_text *texts = job_alloc(job, size, 1);
    TRY(texts);
    char *bytes = (char *)(texts + rows);
    for (Py_ssize_t row = 0; row < rows; row++, bytes += length) {
        const char *text = PyUnicode_AsUTF8AndSize(PyList_GetItem(list, row), &length);
        texts[row] = (transom_text){memcpy(bytes, text, (size_t)length), (size_t)length};
    }
    *column = (cli_column){.type = CELL_TEXT, .rows = (size_t)rows, .width = 1, .values = texts};
    return true;
}

/* Assigning to a view of our memory makes Python check that the sizes agree. */
static bool read_column(cli_job *job, PyObject *object, cli_column *column) {
    if (PyList_Check(object))
        return read_texts(job, object, column);
    int type;
    int unit;
    Py_ssize_t rows;
    Py_ssize_t width;
    PyObject *data;
    TRY(PyArg_ParseTuple(object, "iinnO", &type, &unit, &rows, &width, &data));
    *column = (cli_column){.type = (cli_cell_type)type,
                           .unit = (transom_time_unit)unit,
                           .rows = (size_t)rows,
                           .width = (size_t)width};
    column->values = job_alloc(job, (size_t)bytes_in(column), 1);
    TRY(column->values);
    PyObject *view = PyMemoryView_FromMemory(column->values, bytes_in(column), VIEW_WRITE);
    PyObject *all = view ? PySlice_New(NULL, NULL, NULL) : NULL;
    const bool copied = all && PyObject_SetItem(view, all, data) == 0;
    Py_XDECREF(view);
    Py_XDECREF(all);
    return copied;
}

/* Takes over `reply`. An exception that the host did not expect stays set, and run() raises it. */
static bool read_reply(cli_job *job, PyObject *reply, cli_column *columns, Py_ssize_t room) {
    TRY(reply);
    bool ok = PyList_Check(reply);
    int exit_code;
    const char *message;
    if (!ok && PyArg_ParseTuple(reply, "iy", &exit_code, &message))
        job_report(job, exit_code, "%s", message);
    for (Py_ssize_t i = 0; ok && i < MIN(PyList_Size(reply), room); i++)
        ok = read_column(job, PyList_GetItem(reply, i), &columns[i]);
    Py_DECREF(reply);
    return ok;
}

/* ---- To Python ------------------------------------------------------------------------------- */

static PyObject *texts_object(const cli_column *column) {
    PyObject *list = PyList_New((Py_ssize_t)column->rows);
    for (size_t row = 0; list && row < column->rows; row++) {
        const transom_text text = text_at(column, row);
        PyObject *item =
            PyUnicode_DecodeUTF8(text.bytes, (Py_ssize_t)text.length, "surrogateescape");
        if (!item || PyList_SetItem(list, (Py_ssize_t)row, item) < 0)
            Py_CLEAR(list);
    }
    return list;
}

/* Numbers are lent, not copied. A column without width is None. */
static PyObject *column_object(const cli_column *column) {
    if (column->width == 0)
        Py_RETURN_NONE;
    if (column->type == CELL_TEXT)
        return texts_object(column);
    char *bytes = column->values ? column->values : "";
    return Py_BuildValue("iinnN", (int)column->type, (int)column->unit, (Py_ssize_t)column->rows,
                         (Py_ssize_t)column->width,
                         PyMemoryView_FromMemory(bytes, bytes_in(column), VIEW_READ));
}

static PyObject *flag_object(const cli_flag *flag, const cli_setting *setting) {
    switch (flag->kind) {
    case TAKES_INTEGER:
        return PyLong_FromUnsignedLongLong(setting->integer);
    case TAKES_REAL:
        return PyFloat_FromDouble(setting->real);
    case TAKES_CHOICE:
        return PyUnicode_FromString(flag->choices[setting->integer]);
    default:
        return PyBytes_FromString(setting->text);
    }
}

/* Takes over `value`. If either that or the insertion failed, it drops the dict. */
static void put(PyObject **dict, const char *key, PyObject *value) {
    if (!value || PyDict_SetItemString(*dict, key, value) < 0)
        Py_CLEAR(*dict);
    Py_XDECREF(value);
}

static PyObject *flags_object(const cli_job *job) {
    PyObject *dict = PyDict_New();
    for (cli_flag_id flag = 0; dict && flag < FLAG_COUNT; flag++)
        if (given(job, flag))
            put(&dict, FLAGS[flag].name, flag_object(&FLAGS[flag], &job->flags[flag]));
    return dict;
}

static PyObject *arguments_object(const cli_call *call) {
    PyObject *dict = PyDict_New();
    for (size_t i = 0; dict && i < LENGTH(call->arguments) && call->arguments[i].name; i++)
        put(&dict, call->arguments[i].name, column_object(&call->arguments[i]));
    return dict;
}

/* report(done) says whether to go on. It is good only until the call that was given it returns. */
static PyObject *report(PyObject *capsule, PyObject *done) {
    const cli_call *call = PyCapsule_GetPointer(capsule, NULL);
    const double fraction = PyFloat_AsDouble(done);
    return PyErr_Occurred()
               ? NULL
               : PyBool_FromLong(!call->progress || progress_report(call->progress, fraction));
}

static PyObject *report_object(cli_call *call) {
    static PyMethodDef definition = {"report", report, METH_O, NULL};
    PyObject *capsule = PyCapsule_New(call, NULL, NULL);
    PyObject *function = capsule ? PyCFunction_New(&definition, capsule) : NULL;
    Py_XDECREF(capsule);
    return function;
}

/* ---- The hooks ------------------------------------------------------------------------------- */

static bool read_hook(cli_job *job, const cli_column_request *request, cli_column *column) {
    PyObject *reply =
        PyObject_CallMethod(((python_host *)job->host)->object, "read", "sysy", request->format,
                            request->path, request->role, request->name);
    return read_reply(job, reply, column, 1);
}

static bool call_hook(cli_job *job, cli_call *call) {
    PyObject *flags = flags_object(job);
    PyObject *arguments = flags ? arguments_object(call) : NULL;
    PyObject *reporter = arguments ? report_object(call) : NULL;
    PyObject *reply =
        reporter ? PyObject_CallMethod(((python_host *)job->host)->object, "call", "syOOO",
                                       call->verb, call->directory, flags, arguments, reporter)
                 : NULL;
    Py_XDECREF(flags);
    Py_XDECREF(arguments);
    Py_XDECREF(reporter);
    if (call->progress)
        progress_clear(call->progress);
    return read_reply(job, reply, call->results, LENGTH(call->results));
}

static PyObject *run(PyObject *module, PyObject *parameters) {
    (void)module;
    PyObject *words;
    python_host host = {.host = {read_hook, call_hook}};
    if (!PyArg_ParseTuple(parameters, "O!O", &PyTuple_Type, &words, &host.object))
        return NULL;
    const Py_ssize_t count = PyTuple_Size(words);
    const char **arguments = PyMem_Calloc((size_t)count + 1, sizeof *arguments);
    if (!arguments)
        return PyErr_NoMemory();
    for (Py_ssize_t i = 0; i < count && !PyErr_Occurred(); i++)
        arguments[i] = PyBytes_AsString(PyTuple_GetItem(words, i));
    const int exit_code = PyErr_Occurred() ? 0 : run_command((size_t)count, arguments, &host.host);
    PyMem_Free(arguments);
    return PyErr_Occurred() ? NULL : PyLong_FromLong(exit_code);
}

static PyMethodDef METHODS[] = {{"run", run, METH_VARARGS, "Runs one command line."}, {0}};

static PyModuleDef MODULE = {PyModuleDef_HEAD_INIT, .m_name = "transom._shell",
                             .m_doc = "The transom command.", .m_methods = METHODS};

PyMODINIT_FUNC PyInit__shell(void) { // NOLINT(bugprone-reserved-identifier): Python's name for it
    return PyModuleDef_Init(&MODULE);
}
