/* What ties an index to the file that it was opened from. Only the holder of the turn uses it. */
#ifndef TR_STORE_STORE_H
#define TR_STORE_STORE_H

#include "index/index.h"
#include "store/contents.h"
#include "store/header.h"

typedef struct {
    /* Absolute, and never changed. A writer's has its symbolic links followed; a reader follows
     * them anew at each refresh. */
    tr_path path;
    bool map;
    /* A writer keeps it open and locked. A reader keeps only its identity, so that a file that has
     * been replaced gives its space back. */
    tr_file file;
    tr_header header;
    tr_contents *committed;
    bool settled; /* the header and the file's name are known to be durable */
} tr_store;

/* Commits `snapshot` into a new file that replaces the writer's. */
transom_status tr_store_rewrite(tr_store *store, tr_snapshot *snapshot, const tr_work *work);

/* Copies the state of an index that was opened for reading. Free the copy's `committed`. */
transom_status tr_store_copy(const transom_index *reader, const char *argument, tr_store *copy,
                             transom_error *error);

/* For an index that has no file, but whose segments may be mapped from some. */
extern const tr_hooks TR_JOIN_HOOKS;

transom_status tr_check_path(const char *path, transom_error *error);

#endif
