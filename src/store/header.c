#include "store/header.h"

#include "base/checksum.h"

/* A reader looks again only if it caught the writer in the middle of a slot. */
enum {
    MOST_LOOKS = 100
};

typedef struct {
    tr_slot slot;
    uint8_t zeros[TR_PAGE - sizeof(tr_slot)];
} header_page;

static uint64_t slot_checksum(tr_slot slot) {
    slot.checksum = 0;
    return tr_checksum_of(&slot, sizeof slot);
}

tr_slot tr_slot_new(uint64_t sequence, const tr_section *root) {
    tr_slot slot = {.version = TR_FORMAT_VERSION,
                    .sequence = sequence,
                    .root_offset = root->offset,
                    .root_size = root->size,
                    .root_checksum = root->checksum};
    memcpy(slot.magic, TR_MAGIC, sizeof slot.magic);
    slot.checksum = slot_checksum(slot);
    return slot;
}

transom_status tr_header_write(const tr_file *file, unsigned page, const tr_slot *slot,
                               transom_error *error) {
    const header_page bytes = {.slot = *slot};
    return tr_file_write(file, (uint64_t)page * TR_PAGE, &bytes, sizeof bytes, error);
}

static bool has_magic(const tr_slot *slot) {
    return memcmp(slot->magic, TR_MAGIC, sizeof slot->magic) == 0;
}

static bool slot_is_whole(const tr_slot *slot) {
    return has_magic(slot) && slot->checksum == slot_checksum(*slot);
}

static bool slot_is_possible(const tr_slot *slot) {
    return slot->version != 0 && slot->sequence != UINT64_MAX &&
           slot->root_offset >= TR_HEADER_SIZE && slot->root_offset % TR_LINE == 0;
}

static bool page_is_whole(const header_page *page) {
    static const header_page blank;
    return slot_is_whole(&page->slot) && memcmp(page->zeros, blank.zeros, sizeof blank.zeros) == 0;
}

static transom_status refuse_later(const tr_slot *slot, transom_error *error) {
    if (slot->version > TR_FORMAT_VERSION)
        return tr_fail(error, TRANSOM_TOO_NEW,
                       "too new: it has format version %u, and Transom %s reads version %d; "
                       "upgrade Transom",
                       slot->version, TRANSOM_VERSION, TR_FORMAT_VERSION);
    if (slot->flags || slot->reserved)
        return tr_fail(error, TRANSOM_TOO_NEW,
                       "too new: it uses a feature that Transom %s lacks; upgrade Transom",
                       TRANSOM_VERSION);
    return TRANSOM_OK;
}

static transom_status fail_cut(uint64_t size, uint64_t needed, transom_error *error) {
    return tr_fail(error, TRANSOM_DAMAGED,
                   "damaged: the file is cut short: it has %llu bytes of at least %llu",
                   (unsigned long long)size, (unsigned long long)needed);
}

/* Both pages begin with the magic and the version, so damage to one cannot make the file look
 * foreign or too new. */
static transom_status recognise(const header_page pages[2], uint64_t size, transom_error *error) {
    const tr_slot *first = &pages[0].slot, *second = &pages[1].slot;
    if (memcmp(first->magic, TR_MAGIC, TR_MIN(size, sizeof first->magic)) != 0 &&
        !has_magic(second))
        return tr_fail(error, TRANSOM_FOREIGN, "not a Transom index");
    if (size < TR_HEADER_SIZE)
        return fail_cut(size, TR_HEADER_SIZE, error);
    const bool agree = has_magic(first) && has_magic(second) && first->version == second->version;
    if (slot_is_whole(first) || (agree && first->version > TR_FORMAT_VERSION))
        TR_TRY(refuse_later(first, error));
    return slot_is_whole(second) ? refuse_later(second, error) : TRANSOM_OK;
}

/* A slot is written only when its commit is durable and ends the file. So if a page was torn, the
 * file ends with a slot that is later than the other page's, and that is the last commit. If it
 * does not, the page was damaged, and trusting the other one could undo a commit. */
static transom_status recover(const tr_file *file, uint64_t size, tr_header *header,
                              transom_error *error) {
    tr_slot last;
    TR_TRY(tr_file_read(file, size - sizeof last, &last, sizeof last, error));
    if (!slot_is_whole(&last) || last.sequence <= header->slot.sequence ||
        tr_slot_end(&last) != size)
        return tr_fail(error, TRANSOM_DAMAGED, "damaged: header page %u fails its checksum",
                       header->spare);
    header->slot = last;
    return refuse_later(&last, error);
}

static transom_status choose(const tr_file *file, const header_page pages[2], tr_header *header,
                             transom_error *error) {
    /* Measured after the pages were read, so that it covers whatever they name. */
    uint64_t size;
    TR_TRY(tr_file_size(file, &size, error));
    TR_TRY(recognise(pages, size, error));
    const bool whole[2] = {page_is_whole(&pages[0]), page_is_whole(&pages[1])};
    if (!whole[0] && !whole[1])
        return tr_fail(error, TRANSOM_DAMAGED, "damaged: both header pages fail their checksums");
    const unsigned later =
        !whole[0] || (whole[1] && pages[1].slot.sequence > pages[0].slot.sequence);
    *header = (tr_header){pages[later].slot, !later, !whole[!later]};
    if (header->spare_in_doubt)
        TR_TRY(recover(file, size, header, error));

    const tr_slot *slot = &header->slot;
    if (!slot_is_possible(slot))
        return tr_fail(error, TRANSOM_DAMAGED, "damaged: impossible header");
    if (tr_slot_end(slot) > size)
        return fail_cut(size, tr_slot_end(slot), error);
    tr_slot copy;
    TR_TRY(tr_file_read(file, tr_slot_end(slot) - sizeof copy, &copy, sizeof copy, error));
    if (memcmp(&copy, slot, sizeof copy) != 0)
        return tr_fail(error, TRANSOM_DAMAGED,
                       "damaged: the last commit does not end as it should");
    return TRANSOM_OK;
}

transom_status tr_header_read(const tr_file *file, tr_header *header, transom_error *error) {
    header_page pages[2] = {0}, again[2] = {0};
    uint64_t size;
    TR_TRY(tr_file_size(file, &size, error));
    size = TR_MIN(size, sizeof pages);
    TR_TRY(tr_file_read(file, 0, pages, size, error));
    for (int looks = 0; looks < MOST_LOOKS; looks++) {
        const transom_status status = choose(file, pages, header, error);
        if (status == TRANSOM_OK ? !header->spare_in_doubt : status != TRANSOM_DAMAGED)
            return status;
        TR_TRY(tr_file_read(file, 0, again, size, error));
        if (memcmp(pages, again, sizeof pages) == 0)
            return status;
        memcpy(pages, again, sizeof pages);
    }
    return tr_fail(error, TRANSOM_LOCKED, "its header keeps changing; try again");
}

transom_status tr_slot_at(const tr_file *file, transom_mark mark, tr_slot *slot,
                          transom_error *error) {
    uint64_t size;
    TR_TRY(tr_file_size(file, &size, error));
    *slot = (tr_slot){0};
    if (mark.end > TR_HEADER_SIZE && mark.end <= size)
        TR_TRY(tr_file_read(file, mark.end - sizeof *slot, slot, sizeof *slot, error));
    if (!slot_is_whole(slot) || !slot_is_possible(slot) || slot->checksum != mark.checksum ||
        tr_slot_end(slot) != mark.end)
        return tr_fail(error, TRANSOM_DAMAGED,
                       "damaged or replaced: it lacks the commit that should end at byte %llu",
                       (unsigned long long)mark.end);
    return refuse_later(slot, error);
}
