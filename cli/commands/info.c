/* info and check. */
#include "commands/collection.h"
#include "commands/commands.h"
#include "output.h"

#include <inttypes.h>

typedef struct {
    bool json;
    size_t count;
} listing;

/* `value` is JSON. A table shows it without its quotes, and null as none. */
static void print_fact(listing *list, transom_text name, transom_text value) {
    if (list->json) {
        printf("%s\"%.*s\": %.*s", list->count++ ? ", " : "{", (int)name.length, name.bytes,
               (int)value.length, value.bytes);
        return;
    }
    if (value.bytes[0] == '"')
        value = (transom_text){value.bytes + 1, value.length - 2};
    else if (value.bytes[0] == 'n')
        value = text_of("none");
    printf("%.*s\t%.*s\n", (int)name.length, name.bytes, (int)value.length, value.bytes);
}

static void print_word(listing *list, const char *name, const char *word) {
    char value[64];
    snprintf(value, sizeof value, word ? "\"%s\"" : "null", word);
    print_fact(list, text_of(name), text_of(value));
}

static void print_integer(listing *list, const char *name, uint64_t integer) {
    char value[24];
    snprintf(value, sizeof value, "%" PRIu64, integer);
    print_fact(list, text_of(name), text_of(value));
}

static void print_real(listing *list, const char *name, double real) {
    print_fact(list, text_of(name), text_of(real_text(real, list->json).text));
}

static cli_phrase bound_text(const transom_index_info *info, const transom_bound *bound,
                             bool json) {
    const bool real = info->label_type == TRANSOM_LABEL_FLOAT64;
    const transom_labels labels = {real ? (const void *)&bound->real : &bound->integer, 1,
                                   info->label_type, bound->unit};
    return label_text(&labels, 0, json);
}

static void print_extent(listing *list, const transom_index_info *info) {
    char value[2 * sizeof(cli_phrase) + 8] = "null";
    if (info->extent.low.kind != TRANSOM_BOUND_NONE)
        snprintf(value, sizeof value, "[%s, %s]",
                 bound_text(info, &info->extent.low, list->json).text,
                 bound_text(info, &info->extent.high, list->json).text);
    print_fact(list, text_of("extent"), text_of(value));
}

/* Under the names that Python's info() uses. */
static void print_info(listing *list, const transom_index_info *info) {
    static const char *const dtypes[] = {"float32", "float16", "uint8", "int8"};
    static const char *const key_types[] = {NULL, "int64", "text"};
    print_integer(list, "count", info->count);
    print_integer(list, "dim", info->dim);
    print_word(list, "dtype", dtypes[info->dtype]);
    print_word(list, "metric", FLAGS[FLAG_METRIC].choices[info->metric]);
    print_word(list, "label_type", FLAGS[FLAG_LABEL_TYPE].choices[info->label_type]);
    const bool timed = info->label_type == TRANSOM_LABEL_TIMESTAMP;
    print_word(list, "time_unit", timed ? FLAGS[FLAG_TIME_UNIT].choices[info->time_unit] : NULL);
    print_word(list, "id_type", key_types[info->id_type]);
    print_word(list, "partition_type", key_types[info->partition_type]);
    print_extent(list, info);
    print_word(list, "layout", FLAGS[FLAG_LAYOUT].choices[info->layout]);
    print_integer(list, "degree", info->degree);
    print_integer(list, "build_beam", info->build_beam);
    print_real(list, "alpha", info->alpha);
    if (info->layout == TRANSOM_LAYOUT_TREE)
        print_integer(list, "beta", info->beta);
    if (info->layout == TRANSOM_LAYOUT_SUPER)
        print_real(list, "gamma", info->gamma);
    if (info->layout == TRANSOM_LAYOUT_TREE || info->layout == TRANSOM_LAYOUT_SUPER)
        print_integer(list, "leaf_size", info->leaf_size);
    print_integer(list, "cost", info->cost);
    print_real(list, "worst_blowup", info->worst_blowup);
    print_integer(list, "segments", info->segments);
    print_integer(list, "deleted", info->deleted);
    print_integer(list, "memory_bytes", info->memory_bytes);
    print_integer(list, "link_bytes", info->link_bytes);
    print_integer(list, "format_version", info->format_version);
    print_word(list, "simd", info->simd);
    print_integer(list, "threads", info->threads);
}

static bool print_collection(cli_job *job, listing *list, const cli_target *target) {
    cli_column names, values;
    TRY(collection_facts(job, target, &names, &values));
    for (size_t row = 0; row < names.rows; row++) {
        const transom_text name = text_at(&names, row);
        if (name.length == strlen("extent") && memcmp(name.bytes, "extent", name.length) == 0)
            print_extent(list, &target->info);
        else
            print_fact(list, name, text_at(&values, row));
    }
    return true;
}

bool run_info(cli_job *job, cli_target *target) {
    TRY(target_open(job, false, target));
    listing list = {.json = given(job, FLAG_JSON)};
    if (target->index)
        print_info(&list, &target->info);
    else
        TRY(print_collection(job, &list, target));
    if (list.json)
        puts("}");
    return true;
}

bool run_check(cli_job *job, cli_target *target) {
    TRY(target_open(job, false, target));
    transom_error error;
    TRY(target->index ? library_ok(job, transom_check(target->index, &error), target->path, &error)
                      : collection_check(job, target));
    printf("%s: ok, %s\n", target->path, counted(target->info.count, "point").text);
    return true;
}
