#include "index/schema.h"

#include "vectors/vectors.h"

bool tr_schema_valid(const tr_schema *schema) {
    return schema->dim >= 1 && schema->dim <= TRANSOM_MAX_DIM && schema->dtype <= TRANSOM_INT8 &&
           schema->metric <= TRANSOM_IP && tr_scale_valid(schema->scale) &&
           schema->id_type <= TRANSOM_KEY_TEXT && schema->partition_type <= TRANSOM_KEY_TEXT &&
           (schema->id_type != TRANSOM_KEY_NONE || schema->partition_type == TRANSOM_KEY_NONE) &&
           schema->reserved == 0 && schema->next_id <= (uint64_t)INT64_MAX + 1 &&
           tr_settings_valid(&schema->settings);
}

bool tr_schemas_agree(tr_schema a, tr_schema b) {
    a.next_id = b.next_id;
    a.settings.seed = b.settings.seed;
    // NOLINTNEXTLINE(bugprone-suspicious-memory-comparison,cert-exp42-c,cert-flp37-c): no padding
    return memcmp(&a, &b, sizeof a) == 0;
}

size_t tr_schema_row_size(const tr_schema *schema) {
    return schema->dim * tr_dtype_size((transom_dtype)schema->dtype);
}
