/* The two slots, and which commit they name. */
#ifndef TR_STORE_HEADER_H
#define TR_STORE_HEADER_H

#include "base/file.h"
#include "store/format.h"

typedef struct {
    tr_slot slot;        /* of the last commit */
    unsigned spare;      /* the page that the next commit overwrites */
    bool spare_in_doubt; /* it may be torn, or may name a commit that failed */
} tr_header;

tr_slot tr_slot_new(uint64_t sequence, const tr_section *root);

/* Finds the last commit, and verifies that the file holds all of it. It may run beside a writer. */
transom_status tr_header_read(const tr_file *file, tr_header *header, transom_error *error);

/* Finds the slot of the commit that `mark` names. */
transom_status tr_slot_at(const tr_file *file, transom_mark mark, tr_slot *slot,
                          transom_error *error);

transom_status tr_header_write(const tr_file *file, unsigned page, const tr_slot *slot,
                               transom_error *error);

#endif
