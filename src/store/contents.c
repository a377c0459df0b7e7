#include "store/contents.h"

#include "base/bits.h"
#include "store/header.h"
#include "store/segments.h"

/* The bytes of arrays that a mapped open verifies. That is all of a small file, and takes about a
 * thousandth of the time of reading a million points. */
static const uint64_t MAPPED_BUDGET = (uint64_t)1 << 20;

void tr_contents_free(tr_contents *contents) {
    if (contents)
        tr_snapshot_release(contents->snapshot);
    tr_free(contents);
}

/* Hands out `made` if all went well, and otherwise frees it. */
static transom_status finish(transom_status status, tr_contents *made, tr_contents **contents) {
    if (status == TRANSOM_OK)
        *contents = made;
    else
        tr_contents_free(made);
    return status;
}

/* ---- Reading --------------------------------------------------------------------------------- */

typedef struct {
    tr_input input;
    tr_table root;
    bool map;
    uint64_t budget;
    const tr_contents *earlier;
    tr_contents *contents;
} reader;

/* The checksum of a segment's table covers those of its sections, so it identifies the segment. */
static tr_segment *find_loaded(const reader *r, const tr_section *table) {
    const tr_snapshot *loaded = r->earlier ? r->earlier->snapshot : NULL;
    if (!loaded || !tr_schemas_agree(loaded->schema, r->contents->snapshot->schema))
        return NULL;
    for (size_t i = 0; i < loaded->slice_count; i++) {
        const tr_section *known = &r->earlier->placements[i].table;
        if (known->checksum == table->checksum && (!r->map || known->offset == table->offset))
            return tr_segment_retain(loaded->slices[i].segment);
    }
    return NULL;
}

static transom_status read_slice(reader *r, const tr_section *table) {
    tr_snapshot *snapshot = r->contents->snapshot;
    tr_placement *placement = &r->contents->placements[snapshot->slice_count];
    placement->table = *table;
    tr_deletions *deletions = NULL;
    tr_segment *segment = find_loaded(r, table);
    transom_status status = TRANSOM_OK;
    if (!segment)
        status = r->map ? tr_segment_map(&r->input, table, &snapshot->schema, &r->budget, &segment)
                        : tr_segment_read(&r->input, table, &snapshot->schema, &segment);
    if (status == TRANSOM_OK)
        status = tr_deletions_read(&r->input, &r->root, segment->count, &placement->deletions,
                                   &deletions);
    if (status == TRANSOM_OK)
        status = tr_snapshot_append(snapshot, segment, deletions, r->input.error);
    tr_deletions_release(deletions);
    tr_segment_release(segment);
    return status;
}

static transom_status read_root(reader *r) {
    transom_error *error = r->input.error;
    const tr_section root = tr_slot_root(&r->contents->slot);
    TR_TRY(tr_input_table(&r->input, &root, &r->root));

    const tr_section *section;
    tr_schema schema;
    TR_TRY(tr_table_take(&r->root, TR_TAG_SCHEMA, sizeof schema, &section, error));
    TR_TRY(tr_input_record(&r->input, section, &schema));
    if (!tr_schema_valid(&schema))
        return tr_fail_section(section, "describes an impossible index", error);
    r->contents->snapshot = tr_snapshot_new(&schema);
    if (!r->contents->snapshot)
        return tr_fail_memory(error);

    while (r->contents->snapshot->slice_count < TR_MAX_SEGMENTS) {
        section = tr_table_peek(&r->root);
        if (!section || !tr_section_is(section, TR_TAG_SEGMENT))
            break;
        r->root.next++;
        TR_TRY(read_slice(r, section));
    }
    return tr_table_end(&r->root, error);
}

transom_status tr_contents_read(const tr_file *file, const tr_slot *slot, bool map,
                                const tr_contents *earlier, tr_contents **contents,
                                transom_error *error) {
    reader r = {.input = {file, tr_slot_end(slot), error},
                .map = map,
                .budget = MAPPED_BUDGET,
                .earlier = earlier,
                .contents = tr_alloc_zeroed(1, sizeof(tr_contents))};
    if (!r.contents)
        return tr_fail_memory(error);
    r.contents->slot = *slot;
    const transom_status status = read_root(&r);
    tr_free(r.root.sections);
    return finish(status, r.contents, contents);
}

/* ---- Writing --------------------------------------------------------------------------------- */

static bool find_written(const tr_contents *earlier, const tr_segment *segment, size_t *slice) {
    for (*slice = 0; earlier && *slice < earlier->snapshot->slice_count; ++*slice)
        if (earlier->snapshot->slices[*slice].segment == segment)
            return true;
    return false;
}

bool tr_contents_lead_to(const tr_contents *earlier, const tr_snapshot *snapshot) {
    for (size_t i = 0, old; i < snapshot->slice_count; i++) {
        const tr_slice *slice = &snapshot->slices[i];
        if (!find_written(earlier, slice->segment, &old))
            continue;
        const tr_deletions *before = earlier->snapshot->slices[old].deletions;
        if (before && !slice->deletions)
            return false;
        for (size_t word = 0; before && word < tr_bit_words(slice->segment->count); word++)
            if (before->words[word] & ~slice->deletions->words[word])
                return false;
    }
    return true;
}

tr_footprint tr_contents_footprint(const tr_snapshot *snapshot, const tr_contents *earlier) {
    tr_footprint footprint = {0};
    for (size_t i = 0; i < snapshot->slice_count; i++) {
        const tr_slice *slice = &snapshot->slices[i];
        const uint64_t size = tr_segment_file_size(slice->segment);
        footprint.live += size / slice->segment->count * slice->live;
        size_t old;
        if (!find_written(earlier, slice->segment, &old)) {
            footprint.added += size;
            continue;
        }
        footprint.kept += size;
        const tr_deletion_stack *stack = &earlier->placements[old].deletions;
        for (size_t j = 0; j < stack->count; j++)
            footprint.kept += stack->sections[j].size;
    }
    return footprint;
}

static transom_status write_slice(tr_output *output, const tr_slice *slice,
                                  const tr_contents *earlier, tr_placement *placement) {
    const tr_deletions *before = NULL;
    size_t old;
    if (find_written(earlier, slice->segment, &old)) {
        *placement = earlier->placements[old];
        before = earlier->snapshot->slices[old].deletions;
    } else {
        const double done = (double)output->written / (double)output->expected;
        const tr_work pause = tr_work_part(output->work, TR_MIN(done, 1), TR_MIN(done, 1));
        TR_TRY(tr_segment_verify_once(slice->segment, &pause));
        TR_TRY(tr_segment_write(output, slice->segment, &placement->table));
    }
    return tr_deletions_write(output, slice->segment->count, before, slice->deletions,
                              &placement->deletions);
}

/* `entries` has room for the root table. */
static transom_status write_root(tr_output *output, const tr_contents *earlier, tr_section *entries,
                                 tr_contents *contents) {
    const tr_snapshot *snapshot = contents->snapshot;
    size_t count = 1;
    TR_TRY(tr_output_section(output, TR_TAG_SCHEMA, &snapshot->schema, sizeof snapshot->schema,
                             &entries[0]));
    for (size_t i = 0; i < snapshot->slice_count; i++) {
        tr_placement *placement = &contents->placements[i];
        TR_TRY(write_slice(output, &snapshot->slices[i], earlier, placement));
        entries[count++] = placement->table;
        for (size_t j = 0; j < placement->deletions.count; j++)
            entries[count++] = placement->deletions.sections[j];
    }
    tr_section root, copy;
    TR_TRY(tr_output_table(output, "root", entries, count, &root));
    contents->slot = tr_slot_new(earlier ? earlier->slot.sequence + 1 : 1, &root);
    TR_TRY(tr_output_section(output, "slot", &contents->slot, sizeof contents->slot, &copy));
    return tr_output_flush(output);
}

transom_status tr_contents_write(const tr_file *file, uint64_t start, tr_snapshot *snapshot,
                                 const tr_contents *earlier, tr_contents **contents,
                                 const tr_work *work) {
    tr_contents *made = tr_alloc_zeroed(1, sizeof *made);
    if (!made)
        return tr_fail_memory(work->error);
    made->snapshot = tr_snapshot_retain(snapshot);
    tr_section *entries =
        tr_alloc(1 + snapshot->slice_count * (1 + TR_MAX_DELETION_SECTIONS), sizeof *entries);
    const uint64_t expected = tr_contents_footprint(snapshot, earlier).added + TR_PAGE;
    tr_output output;
    transom_status status = tr_output_begin(&output, file, start, expected, work);
    if (status == TRANSOM_OK)
        status =
            entries ? write_root(&output, earlier, entries, made) : tr_fail_memory(work->error);
    tr_output_free(&output);
    tr_free(entries);
    return finish(status, made, contents);
}
