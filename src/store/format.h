/* The bytes of a file, which docs/format.md describes in full.
 *
 * Two header pages come first. Everything after them is written once and never changed, so a reader
 * needs no lock: a commit appends its sections, its root table and a copy of its slot, syncs, and
 * only then puts the slot in a header page. */
#ifndef TR_STORE_FORMAT_H
#define TR_STORE_FORMAT_H

#include <string.h>

#include "base/memory.h"

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "sections are little-endian and are used in place"
#endif
_Static_assert(sizeof(size_t) == sizeof(uint64_t), "offsets in a file are used as sizes");

#define TR_MAGIC "\x89TRANSOM"

#define TR_TAG_SCHEMA "INDX"
#define TR_TAG_SEGMENT "SEGT"
#define TR_TAG_DELETED_RANGES "DELR"
#define TR_TAG_DELETED_BITS "DELB"

enum {
    TR_FORMAT_VERSION = 1,
    /* Power loss can spoil the whole of a sector that is being written. So each slot has a page to
     * itself, and each commit starts on a new one. */
    TR_PAGE = 4096,
    TR_HEADER_SIZE = 2 * TR_PAGE,
    TR_SECTION_OPTIONAL = 1, /* a flag: a reader that does not know the tag skips the section */
    TR_MAX_DELETION_SECTIONS = 16, /* for one segment */
};

/* Names a commit. */
typedef struct {
    char magic[8];
    uint32_t version;
    uint32_t flags; /* 0 */
    uint64_t sequence;
    uint64_t root_offset;
    uint64_t root_size;
    uint64_t root_checksum;
    uint64_t reserved; /* 0 */
    uint64_t checksum; /* of the slot with this field at 0 */
} tr_slot;

/* An entry of a table. A section starts on a line, and is padded with zeros to a whole one. */
typedef struct {
    char tag[4];
    uint32_t flags;
    /* In memory, from the start of the file. In the file, back from the start of the table: so a
     * segment has the same bytes, and its table the same checksum, wherever it lies. */
    uint64_t offset;
    uint64_t size;
    uint64_t checksum; /* of the padding too */
} tr_section;

_Static_assert(sizeof(tr_slot) == TR_LINE && sizeof(tr_section) == 32, "no padding");

static inline uint64_t tr_whole_lines(uint64_t size) {
    return tr_round_up(size, TR_LINE);
}

static inline bool tr_section_is(const tr_section *section, const char *tag) {
    return memcmp(section->tag, tag, sizeof section->tag) == 0;
}

static inline tr_section tr_slot_root(const tr_slot *slot) {
    return (tr_section){
        {'r', 'o', 'o', 't'}, 0, slot->root_offset, slot->root_size, slot->root_checksum};
}

/* Where the commit ends: after the root table and the copy of the slot. */
static inline uint64_t tr_slot_end(const tr_slot *slot) {
    return tr_plus(tr_plus(slot->root_offset, tr_whole_lines(slot->root_size)), sizeof *slot);
}

static inline transom_mark tr_slot_mark(const tr_slot *slot) {
    return (transom_mark){tr_slot_end(slot), slot->checksum};
}

#endif
