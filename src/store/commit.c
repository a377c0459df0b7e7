/* Making an index durable: by appending to its file, or in a new one. */
#include <errno.h>
#include <unistd.h>

#include "index/input.h"
#include "store/replacement.h"
#include "store/store.h"

/* ---- New files ------------------------------------------------------------------------------- */

/* Free `*contents` whether or not this fails. */
static transom_status fill_and_publish(tr_replacement *draft, tr_snapshot *snapshot,
                                       tr_contents **contents, const tr_work *work) {
    TR_TRY(tr_contents_write(&draft->file, TR_HEADER_SIZE, snapshot, NULL, contents, work));
    for (unsigned page = 0; page < 2; page++)
        TR_TRY(tr_header_write(&draft->file, page, &(*contents)->slot, work->error));
    return tr_replacement_publish(draft, work);
}

/* Puts a new file at `path`. If `writer` is not NULL, `path` names its file, and it moves on to the
 * new one, unless `path` is only a second name. */
static transom_status replace(const tr_path *path, tr_store *writer, tr_snapshot *snapshot,
                              const tr_work *work) {
    /* The draft reads the cause of each failure, some of which it gets over. */
    transom_error error = {0};
    tr_work own = *work;
    own.error = &error;

    tr_replacement draft;
    tr_contents *contents = NULL;
    transom_status status =
        tr_replacement_begin(&draft, path, writer ? &writer->file : NULL, &error);
    if (status == TRANSOM_OK)
        status = fill_and_publish(&draft, snapshot, &contents, &own);
    bool stays = !writer || status != TRANSOM_OK;
    if (!stays && path != &writer->path)
        (void)tr_file_is_at(&writer->file, &writer->path, &stays, NULL);
    if (status == TRANSOM_OK)
        status = tr_path_sync(path, &error);
    if (stays) {
        tr_contents_free(contents);
    } else {
        tr_file_close(&writer->file);
        tr_contents_free(writer->committed);
        writer->file = draft.file;
        draft.file = (tr_file){0};
        writer->header = (tr_header){.slot = contents->slot, .spare = 1};
        writer->committed = contents;
        writer->settled = status == TRANSOM_OK;
    }
    tr_replacement_close(&draft);
    if (status != TRANSOM_OK && work->error)
        *work->error = error;
    return status;
}

static transom_status require_own_file(const tr_store *store, transom_error *error) {
    if (store->file.locker != getpid())
        return tr_fail(error, TRANSOM_LOCKED,
                       "locked by the process that opened it; a forked child cannot commit");
    bool in_place;
    TR_TRY(tr_file_is_at(&store->file, &store->path, &in_place, error));
    if (!in_place)
        return tr_fail_system(error, ESTALE,
                              "the file has been moved, replaced or removed since it was opened; "
                              "save the index to keep its changes");
    return TRANSOM_OK;
}

transom_status tr_store_rewrite(tr_store *store, tr_snapshot *snapshot, const tr_work *work) {
    TR_TRY(require_own_file(store, work->error));
    return replace(&store->path, store, snapshot, work);
}

static transom_status save_current(const transom_index *index, const tr_path *path,
                                   tr_store *writer, const tr_work *work) {
    tr_snapshot *snapshot = tr_index_snapshot(index);
    const transom_status status = replace(path, writer, snapshot, work);
    tr_snapshot_release(snapshot);
    return status;
}

/* A writer that saves over its own file commits. Any other save works on a snapshot, and lets
 * changes go on. */
static transom_status save(transom_index *index, const char *given, const tr_work *work) {
    tr_path path;
    TR_TRY(tr_path_absolute(given, &path, work->error));
    TR_TRY(tr_path_follow(&path, work->error));
    tr_store *store = index->store;
    if (store && !index->read_only) {
        TR_TRY(tr_index_begin_turn(index, work));
        bool own = false;
        transom_status status = TRANSOM_OK;
        if (store->file.locker == getpid())
            status = tr_file_is_at(&store->file, &path, &own, work->error);
        if (own)
            status = save_current(index, &path, store, work);
        tr_index_end_turn(index);
        if (own || status != TRANSOM_OK)
            return status;
    }
    return save_current(index, &path, NULL, work);
}

transom_status transom_save(transom_index *index, const char *path,
                            const transom_change_options *options, transom_error *error) {
    tr_work work;
    TR_TRY(tr_index_work(index, options, &work, error));
    TR_TRY(tr_check_path(path, error));
    return tr_blame_path(save(index, path, &work), path, error);
}

/* ---- Appending ------------------------------------------------------------------------------- */

/* Makes sure of what an earlier writer, or a failed commit, may have left half done. A torn page
 * can be recovered only while its commit ends the file, so this comes before any appending. */
static transom_status settle(tr_store *store, transom_error *error) {
    if (store->settled)
        return TRANSOM_OK;
    tr_header *header = &store->header;
    if (header->spare_in_doubt)
        TR_TRY(tr_header_write(&store->file, header->spare, &header->slot, error));
    TR_TRY(tr_file_sync(&store->file, error));
    TR_TRY(tr_path_sync(&store->path, error));
    header->spare_in_doubt = false;
    store->settled = true;
    return TRANSOM_OK;
}

/* If this fails, it tries to put the old slot back. The commit's bytes must stay even so: a reader
 * may have seen the slot and mapped them. */
static transom_status turn_page(tr_store *store, const tr_slot *slot, transom_error *error) {
    transom_status status = tr_header_write(&store->file, store->header.spare, slot, error);
    if (status == TRANSOM_OK)
        status = tr_file_sync(&store->file, error);
    if (status == TRANSOM_OK) {
        store->header = (tr_header){.slot = *slot, .spare = !store->header.spare};
    } else {
        store->header.spare_in_doubt = true;
        store->settled = false;
        (void)settle(store, NULL);
    }
    return status;
}

static transom_status append(tr_store *store, uint64_t size, tr_snapshot *snapshot,
                             const tr_work *work) {
    tr_contents *contents = NULL;
    transom_status status = tr_contents_write(&store->file, tr_round_up(size, TR_PAGE), snapshot,
                                              store->committed, &contents, work);
    if (status == TRANSOM_OK)
        status = tr_file_sync(&store->file, work->error);
    if (status == TRANSOM_OK)
        status = turn_page(store, &contents->slot, work->error);
    else
        (void)tr_file_truncate(&store->file, size, NULL);
    tr_contents_free(status == TRANSOM_OK ? store->committed : contents);
    if (status == TRANSOM_OK)
        store->committed = contents;
    return status;
}

/* Whether appending would leave the file half as large again as its live points need. A rewrite
 * keeps deleted points, so it must also shed a tenth of what it writes: that bounds the bytes
 * rewritten for each byte appended. */
static bool wants_rewrite(const tr_store *store, uint64_t size, const tr_snapshot *snapshot) {
    const tr_footprint footprint = tr_contents_footprint(snapshot, store->committed);
    const uint64_t rewritten = TR_HEADER_SIZE + footprint.kept + footprint.added;
    const uint64_t appended = tr_round_up(size, TR_PAGE) + footprint.added;
    const uint64_t live = TR_HEADER_SIZE + footprint.live;
    return appended > live + live / 2 && appended > rewritten + rewritten / 10;
}

static transom_status commit(tr_store *store, tr_snapshot *snapshot, const tr_work *work) {
    if (snapshot == store->committed->snapshot && store->settled)
        return TRANSOM_OK;
    TR_TRY(require_own_file(store, work->error));
    TR_TRY(settle(store, work->error));
    if (snapshot == store->committed->snapshot)
        return TRANSOM_OK;
    uint64_t size;
    TR_TRY(tr_file_size(&store->file, &size, work->error));
    if (wants_rewrite(store, size, snapshot)) {
        const transom_status status = replace(&store->path, store, snapshot, work);
        /* A disk with no room for a second file, or a directory that takes none, may still have
         * room for the changes. */
        if (status != TRANSOM_SYSTEM || snapshot == store->committed->snapshot)
            return status;
    }
    return append(store, size, snapshot, work);
}

transom_status transom_commit(transom_index *index, transom_error *error) {
    tr_work work;
    TR_TRY(tr_index_work(index, NULL, &work, error));
    tr_store *store = index->store;
    if (!store)
        return tr_fail(error, TRANSOM_INVALID,
                       "the index has no file to commit to; save it, and open that for writing");
    if (index->read_only)
        return tr_fail(error, TRANSOM_READ_ONLY, "the index is read-only; open it for writing");
    TR_TRY(tr_index_begin_turn(index, &work));
    tr_snapshot *snapshot = tr_index_snapshot(index);
    const transom_status status = commit(store, snapshot, &work);
    tr_snapshot_release(snapshot);
    tr_index_end_turn(index);
    return tr_blame_path(status, store->path.text, error);
}

/* ---- Appending for a reader ------------------------------------------------------------------ */

/* `store` is a copy of the reader's, and becomes a writer for this one commit. */
static transom_status append_as_guest(tr_store *store, tr_snapshot *snapshot, transom_mark *mark,
                                      const tr_work *work) {
    transom_error *error = work->error;
    if (!tr_contents_lead_to(store->committed, snapshot))
        return tr_fail(error, TRANSOM_INVALID, "changed: did not begin as a join of the reader");
    TR_TRY(tr_path_follow(&store->path, error));
    TR_TRY(tr_file_open_locked(&store->file, &store->path, error));
    TR_TRY(tr_header_read(&store->file, &store->header, error));
    /* A slot vouches for all the bytes of its commit and for their places, so it does not matter
     * whether this is the very file that the reader opened. */
    tr_slot own;
    TR_TRY(tr_slot_at(&store->file, tr_slot_mark(&store->committed->slot), &own, error));
    /* The new commit builds on the reader's, but must outrank any that came after it. */
    store->committed->slot.sequence = store->header.slot.sequence;
    uint64_t size;
    TR_TRY(tr_file_size(&store->file, &size, error));
    if (wants_rewrite(store, size, snapshot))
        return TRANSOM_OK;
    TR_TRY(settle(store, error));
    TR_TRY(append(store, size, snapshot, work));
    *mark = tr_slot_mark(&store->committed->slot);
    return TRANSOM_OK;
}

transom_status transom_append(const transom_index *reader, const transom_index *changed,
                              transom_mark *mark, transom_error *error) {
    TR_TRY(tr_require(mark, "mark", error));
    *mark = (transom_mark){0};
    TR_TRY(tr_require(changed, "changed", error));
    tr_store store;
    TR_TRY(tr_store_copy(reader, "reader", &store, error));
    const tr_work work = tr_work_begin(1, NULL, NULL, error);
    tr_snapshot *snapshot = tr_index_snapshot(changed);
    const transom_status status = append_as_guest(&store, snapshot, mark, &work);
    tr_snapshot_release(snapshot);
    tr_file_close(&store.file);
    tr_contents_free(store.committed);
    return tr_blame_path(status, store.path.text, error);
}
