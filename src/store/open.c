/* Opening a file, and following its commits. */
#include "kernels/kernels.h"
#include "store/segments.h"
#include "store/store.h"

static const transom_mark LAST = {0};

static void free_store(tr_store *store) {
    tr_file_close(&store->file);
    tr_contents_free(store->committed);
    tr_free(store);
}

static void close_hook(transom_index *index) {
    free_store(index->store);
}

/* A join has segments from files, but no file of its own. */
static transom_status blame(const transom_index *index, transom_status status,
                            transom_error *error) {
    const tr_store *store = index->store;
    return store ? tr_blame_path(status, store->path.text, error) : status;
}

static transom_status check_hook(const transom_index *index, const tr_snapshot *snapshot,
                                 transom_error *error) {
    const tr_work work = {.threads = 1, .error = error};
    for (size_t i = 0; i < snapshot->slice_count; i++)
        TR_TRY(blame(index, tr_segment_verify(snapshot->slices[i].segment, &work), error));
    return TRANSOM_OK;
}

static transom_status merge_hook(transom_index *index, tr_segment *segment, const tr_work *work) {
    const tr_work pause = tr_work_part(work, 0, 0);
    return blame(index, tr_segment_verify_once(segment, &pause), work->error);
}

static transom_status compact_hook(transom_index *index, tr_snapshot *compacted,
                                   const tr_work *work) {
    tr_store *store = index->store;
    return tr_blame_path(tr_store_rewrite(store, compacted, work), store->path.text, work->error);
}

static const tr_hooks HOOKS = {
    .close = close_hook, .check = check_hook, .before_merge = merge_hook, .compact = compact_hook};

const tr_hooks TR_JOIN_HOOKS = {.check = check_hook, .before_merge = merge_hook};

transom_status tr_check_path(const char *path, transom_error *error) {
    return path && *path ? TRANSOM_OK : tr_fail(error, TRANSOM_INVALID, "path: none was given");
}

/* Loads the commit that `mark` names, or else the last. */
static transom_status load_commit(tr_store *store, const tr_file *file, transom_mark mark,
                                  bool *changed, transom_error *error) {
    const bool same_file = file->device == store->file.device && file->inode == store->file.inode;
    /* A mapping of a file that has been replaced would keep its space in use. */
    const tr_contents *earlier = same_file || !store->map ? store->committed : NULL;
    tr_header header;
    TR_TRY(tr_header_read(file, &header, error));
    if (mark.end)
        TR_TRY(tr_slot_at(file, mark, &header.slot, error));
    const bool same_commit =
        store->committed && memcmp(&header.slot, &store->committed->slot, sizeof header.slot) == 0;
    if (!same_commit || !earlier) {
        tr_contents *contents;
        TR_TRY(tr_contents_read(file, &header.slot, store->map, earlier, &contents, error));
        tr_contents_free(store->committed);
        store->committed = contents;
    }
    store->header = header;
    *changed = !same_commit;
    return TRANSOM_OK;
}

static transom_status load_as_reader(tr_store *store, transom_mark mark, bool *changed,
                                     transom_error *error) {
    tr_file file;
    TR_TRY(tr_file_open(&file, &store->path, error));
    const transom_status status = load_commit(store, &file, mark, changed, error);
    if (status == TRANSOM_OK)
        store->file = (tr_file){.device = file.device, .inode = file.inode};
    tr_file_close(&file);
    return status;
}

transom_status tr_store_copy(const transom_index *reader, const char *argument, tr_store *copy,
                             transom_error *error) {
    if (!reader || !reader->store || !reader->read_only)
        return tr_fail(error, TRANSOM_INVALID, "%s: must be a file that was opened for reading",
                       argument);
    tr_contents *committed = tr_alloc(1, sizeof *committed);
    if (!committed)
        return tr_fail_memory(error);
    const tr_work work = {.threads = 1, .error = error};
    const transom_status status = tr_index_begin_turn((transom_index *)reader, &work);
    if (status != TRANSOM_OK) {
        tr_free(committed);
        return status;
    }
    *copy = *(const tr_store *)reader->store;
    *committed = *copy->committed;
    tr_snapshot_retain(committed->snapshot);
    copy->committed = committed;
    tr_index_end_turn((transom_index *)reader);
    return TRANSOM_OK;
}

static transom_status load(tr_store *store, const char *path, const transom_open_options *options,
                           transom_error *error) {
    if (options->earlier) {
        TR_TRY(tr_store_copy(options->earlier, "earlier", store, error));
        if (store->map != options->mmap)
            return tr_fail(error, TRANSOM_INVALID, "earlier: must have the same mmap option");
    }
    store->map = options->mmap;
    bool changed;
    TR_TRY(tr_path_absolute(path, &store->path, error));
    if (!options->write)
        return load_as_reader(store, options->mark ? *options->mark : LAST, &changed, error);
    TR_TRY(tr_path_follow(&store->path, error));
    TR_TRY(tr_file_open_locked(&store->file, &store->path, error));
    return load_commit(store, &store->file, LAST, &changed, error);
}

transom_status transom_open(const char *path, const transom_open_options *options,
                            transom_index **index, transom_error *error) {
    if (!index)
        return tr_fail(error, TRANSOM_INVALID, "index: is NULL");
    *index = NULL;
    transom_open_options wanted;
    TR_TRY(tr_read_options(&wanted, sizeof wanted, options, "options", error));
    if (wanted.detach && (wanted.write || wanted.mmap))
        return tr_fail(error, TRANSOM_INVALID, "options: detach cannot go with write or mmap");
    if (wanted.write && (wanted.mark || wanted.earlier))
        return tr_fail(error, TRANSOM_INVALID, "options: write cannot go with mark or earlier");
    TR_TRY(tr_check_path(path, error));
    TR_TRY(tr_kernels_choose(error));

    tr_store *store = tr_alloc_zeroed(1, sizeof *store);
    if (!store)
        return tr_fail_memory(error);
    transom_status status = load(store, path, &wanted, error);
    if (status == TRANSOM_OK)
        status = tr_index_new(store->committed->snapshot, index, error);
    if (status == TRANSOM_OK && wanted.mark)
        *wanted.mark = tr_slot_mark(&store->committed->slot);
    if (status != TRANSOM_OK || wanted.detach) {
        free_store(store);
        return tr_blame_path(status, path, error);
    }
    (*index)->hooks = &HOOKS;
    (*index)->store = store;
    (*index)->read_only = !wanted.write;
    (*index)->format_version = store->header.slot.version;
    return TRANSOM_OK;
}

transom_status transom_refresh(transom_index *index, bool *changed, transom_error *error) {
    bool unwanted;
    if (!changed)
        changed = &unwanted;
    *changed = false;
    tr_work work;
    TR_TRY(tr_index_work(index, NULL, &work, error));
    tr_store *store = index->store;
    if (!store)
        return tr_fail(error, TRANSOM_INVALID, "the index was not opened from a file");
    if (!index->read_only)
        return TRANSOM_OK; /* nobody else can have committed */
    TR_TRY(tr_index_begin_turn(index, &work));
    const transom_status status = load_as_reader(store, LAST, changed, error);
    if (status == TRANSOM_OK)
        tr_index_publish(index, store->committed->snapshot);
    tr_index_end_turn(index);
    return tr_blame_path(status, store->path.text, error);
}
