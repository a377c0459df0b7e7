/* The contents of one commit: a snapshot, and where its parts lie in the file. */
#ifndef TR_STORE_CONTENTS_H
#define TR_STORE_CONTENTS_H

#include "store/deletions.h"

typedef struct {
    tr_section table;
    tr_deletion_stack deletions;
} tr_placement;

typedef struct {
    tr_slot slot;
    tr_snapshot *snapshot;
    tr_placement placements[TR_MAX_SEGMENTS]; /* of the snapshot's slices */
} tr_contents;

void tr_contents_free(tr_contents *contents); /* NULL is allowed */

/* Loads the commit that `slot` names. It shares the segments of `earlier`, if that is not NULL,
 * where they are the same; if they are mapped, `earlier` must be a commit of this very file. */
transom_status tr_contents_read(const tr_file *file, const tr_slot *slot, bool map,
                                const tr_contents *earlier, tr_contents **contents,
                                transom_error *error);

/* Writes a commit from `start` on, all but its header page, and does not sync. It leaves out what
 * the file already holds in `earlier`, which is NULL for a new file. */
transom_status tr_contents_write(const tr_file *file, uint64_t start, tr_snapshot *snapshot,
                                 const tr_contents *earlier, tr_contents **contents,
                                 const tr_work *work);

/* Whether `snapshot` can be written after `earlier`: it revives no point that is deleted there. */
bool tr_contents_lead_to(const tr_contents *earlier, const tr_snapshot *snapshot);

/* About how many bytes a commit of a snapshot needs. */
typedef struct {
    uint64_t kept;  /* that the file holds in `earlier` */
    uint64_t added; /* to be written */
    uint64_t live;  /* of both, the share of the points that are not deleted */
} tr_footprint;
tr_footprint tr_contents_footprint(const tr_snapshot *snapshot, const tr_contents *earlier);

#endif
