#include "commands/collection.h"
#include "commands/commands.h"
#include "commands/gather.h"
#include "input/column.h"
#include "output.h"
#include "progress.h"

#include <inttypes.h>

/* Queries go in batches with about this many hits, which bounds the memory and lets a reader that
 * wants only the first lines have them soon. */
enum {
    BATCH_HITS = 1 << 18,
    LEAST_BATCH = 8,
};

typedef struct {
    transom_vectors queries;
    size_t k;
    transom_filter filter;
    transom_search_options options;
} search;

static void print_hit(const transom_hits *hits, size_t query, size_t place, bool json) {
    printf(json ? "{\"query\": %zu, \"rank\": %zu, \"id\": " : "%zu\t%zu\t", query,
           place % hits->k + 1);
    if (hits->ids.type == TRANSOM_KEY_TEXT)
        write_text(stdout, ((const transom_text *)hits->ids.values)[place], json);
    else
        printf("%" PRId64, ((const int64_t *)hits->ids.values)[place]);
    printf(json ? ", \"distance\": %s, \"label\": %s}\n" : "\t%s\t%s\n",
           float_text(hits->distances[place], json).text,
           label_text(&hits->labels, place, json).text);
}

static void print_explanation(FILE *out, size_t query, const transom_explanation *what, bool json) {
    fprintf(out,
            json ? "{\"query\": %zu, \"plan\": \"%s\", \"beam\": %" PRIu64 ", \"nodes\": %" PRIu64
                   ", \"scanned\": %" PRIu64 ", \"distances\": %" PRIu64 "}\n"
                 : "%zu\t%s\t%" PRIu64 "\t%" PRIu64 "\t%" PRIu64 "\t%" PRIu64 "\n",
            query, FLAGS[FLAG_METHOD].choices[what->plan], what->beam, what->nodes, what->scanned,
            what->distances);
}

/* Gives false, perhaps with no error, if nobody is reading. */
static bool print_hits(cli_job *job, const transom_hits *hits, size_t first) {
    const bool json = given(job, FLAG_JSON);
    if (first == 0 && !json)
        puts("query\trank\tid\tdistance\tlabel");
    for (size_t query = 0; query < hits->queries && !ferror(stdout); query++)
        for (size_t rank = 0; rank < (size_t)hits->counts[query]; rank++)
            print_hit(hits, first + query, query * hits->k + rank, json);
    TRY(flush_output(job));
    if (hits->explanations && first == 0 && !json)
        fputs("query\tplan\tbeam\tnodes\tscanned\tdistances\n", job->messages);
    for (size_t query = 0; hits->explanations && query < hits->queries; query++)
        print_explanation(job->messages, first + query, &hits->explanations[query], json);
    return true;
}

static search batch_of(const search *whole, size_t first, size_t count) {
    search batch = *whole;
    batch.queries = some_vectors(&whole->queries, first, count);
    if (batch.filter.window_count > 1) {
        batch.filter.windows += first;
        batch.filter.window_count = count;
    }
    transom_keys *partitions = &batch.filter.partitions;
    if (partitions->count > 1) {
        const size_t size =
            cell_size(partitions->type == TRANSOM_KEY_TEXT ? CELL_TEXT : CELL_INT64);
        partitions->values = (const char *)partitions->values + first * size;
        partitions->count = count;
    }
    return batch;
}

static bool search_index(cli_job *job, const cli_target *target, search batch, size_t first,
                         size_t total) {
    cli_progress progress;
    progress_begin(job, &progress, "Searching");
    progress.from = (double)first / (double)MAX(total, 1);
    progress.to = (double)(first + batch.queries.count) / (double)MAX(total, 1);
    batch.options.progress = progress_report;
    batch.options.progress_context = &progress;
    transom_hits *hits = NULL;
    transom_error error;
    transom_status status = transom_search(target->index, &batch.queries, batch.k, &batch.filter,
                                           &batch.options, &hits, &error);
    progress_end(&progress);
    if (progress_interrupted())
        status = TRANSOM_CANCELLED;
    const bool ok = library_ok(job, status, NULL, &error) && print_hits(job, hits, first);
    transom_hits_free(hits);
    return ok;
}

static bool search_collection(cli_job *job, const cli_target *target, search batch, size_t first) {
    transom_hits hits;
    TRY(collection_search(job, target, &batch.queries, batch.k, &batch.filter, &batch.options,
                          &hits));
    const bool ok = print_hits(job, &hits, first);
    collection_hits_free(job, &hits);
    return ok;
}

bool run_search(cli_job *job, cli_target *target) {
    search whole;
    TRY(target_open(job, false, target) && gather_search_options(job, target, &whole.options) &&
        gather_queries(job, job->operands[1], target, &whole.queries, &whole.filter));
    whole.k = MIN(gather_k(job), MAX(target->info.count, 1));

    const size_t total = whole.queries.count;
    size_t first = 0;
    do {
        const size_t count = MIN(total - first, MAX(BATCH_HITS / whole.k, LEAST_BATCH));
        const search batch = batch_of(&whole, first, count);
        TRY(target->index ? search_index(job, target, batch, first, total)
                          : search_collection(job, target, batch, first));
        first += count;
    } while (first < total);
    return true;
}
