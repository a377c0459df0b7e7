/* What all the points of an index have in common. */
#ifndef TR_INDEX_SCHEMA_H
#define TR_INDEX_SCHEMA_H

#include "labels/labels.h"
#include "layouts/settings.h"

/* Plain data without padding. Part of the file format. */
typedef struct {
    uint32_t dim;
    uint32_t dtype;  /* transom_dtype */
    uint32_t metric; /* transom_metric */
    tr_scale scale;
    uint32_t id_type;        /* transom_key_type: none until the first points settle it */
    uint32_t partition_type; /* transom_key_type: settled with id_type */
    uint32_t reserved;       /* 0 */
    uint64_t next_id;        /* above every integer id that the index has held */
    tr_settings settings;
} tr_schema;

/* For a schema that comes from outside. */
bool tr_schema_valid(const tr_schema *schema);

/* Whether a segment made under one would serve under the other. */
bool tr_schemas_agree(tr_schema a, tr_schema b);

/* The bytes of one stored vector. */
size_t tr_schema_row_size(const tr_schema *schema);

#endif
