/* One index over the segments of several. */
#include "index/input.h"
#include "store/store.h"

static transom_status take_segments(tr_snapshot *joined, const tr_snapshot *part, size_t row,
                                    transom_error *error) {
    if (part->schema.settings.layout != TRANSOM_LAYOUT_SLIDING)
        return tr_fail(error, TRANSOM_INVALID, "indexes: row %zu lacks the sliding layout", row);
    if (!tr_schemas_agree(joined->schema, part->schema))
        return tr_fail(error, TRANSOM_INVALID,
                       "indexes: row %zu has other types or settings than row 0", row);
    if (joined->slice_count + part->slice_count > TR_MAX_SEGMENTS ||
        tr_snapshot_count(joined) + tr_snapshot_count(part) > TRANSOM_MAX_POINTS)
        return tr_fail(error, TRANSOM_INVALID,
                       "indexes: row %zu passes the limit of %d segments or %d points in all", row,
                       TR_MAX_SEGMENTS, TRANSOM_MAX_POINTS);
    joined->schema.next_id = TR_MAX(joined->schema.next_id, part->schema.next_id);
    for (size_t i = 0; i < part->slice_count; i++)
        TR_TRY(
            tr_snapshot_append(joined, part->slices[i].segment, part->slices[i].deletions, error));
    return TRANSOM_OK;
}

transom_status transom_join(const transom_index *const *indexes, size_t count,
                            transom_index **joined, transom_error *error) {
    TR_TRY(tr_require(joined, "joined", error));
    *joined = NULL;
    if (!indexes || count == 0)
        return tr_fail(error, TRANSOM_INVALID, "indexes: none were given");
    for (size_t row = 0; row < count; row++)
        if (!indexes[row])
            return tr_fail(error, TRANSOM_INVALID, "indexes: row %zu is NULL", row);

    tr_snapshot *all = NULL;
    transom_status status = TRANSOM_OK;
    for (size_t row = 0; status == TRANSOM_OK && row < count; row++) {
        tr_snapshot *part = tr_index_snapshot(indexes[row]);
        if (!all)
            all = tr_snapshot_new(&part->schema);
        status = all ? take_segments(all, part, row, error) : tr_fail_memory(error);
        tr_snapshot_release(part);
    }
    if (status == TRANSOM_OK)
        status = tr_index_new(all, joined, error);
    if (status == TRANSOM_OK)
        (*joined)->hooks = &TR_JOIN_HOOKS;
    tr_snapshot_release(all);
    return status;
}
