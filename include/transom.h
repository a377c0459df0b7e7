/* Transom: the k nearest vectors among those whose label lies in a window.
 *
 * Errors. A call that can fail returns a status and, if `error` is not NULL, describes the failure
 * there. A failed call leaves the index and its file as they were, except that if the disk fails at
 * the very last step of a save, commit, compaction or append, the file may hold the new state,
 * whole. The library never prints and never exits.
 *
 * Ownership. Arguments are borrowed for the length of the call. What a call hands out is released
 * by the function that its comment names.
 *
 * Options. A struct that begins with `size` may grow in later releases. Start from its initialiser,
 * or pass NULL for the defaults. A field left at zero takes its default.
 *
 * Threads. Any number of threads may use an index at once. Each read sees one snapshot and never
 * waits for a change; changes take turns. Only transom_close needs the index to itself. */
#ifndef TRANSOM_H
#define TRANSOM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#if defined(__GNUC__)
#define TRANSOM_API __attribute__((visibility("default")))
#else
#define TRANSOM_API
#endif

#define TRANSOM_VERSION "0.1.0"

#define TRANSOM_MAX_DIM 65536
#define TRANSOM_MAX_K 1048576         /* and the widest beam */
#define TRANSOM_MAX_TEXT 4096         /* bytes in a text id or partition */
#define TRANSOM_MAX_POINTS 2147483647 /* in one index */
#define TRANSOM_MAX_DEGREE 256
#define TRANSOM_MAX_THREADS 1024

/* The version of the library that is running, which may be later than TRANSOM_VERSION. */
TRANSOM_API const char *transom_version(void);

/* ---- Errors ---------------------------------------------------------------------------------- */

typedef enum {
    TRANSOM_OK = 0,
    TRANSOM_INVALID,    /* a bad argument */
    TRANSOM_WRONG_TYPE, /* an argument of the wrong type, such as a number for a time */
    TRANSOM_NOT_FOUND,  /* no point has that id */
    TRANSOM_NO_MEMORY,
    TRANSOM_SYSTEM,    /* a system call failed: see `system_error` */
    TRANSOM_DAMAGED,   /* the file is cut short or fails a check */
    TRANSOM_FOREIGN,   /* the file is not a Transom index */
    TRANSOM_TOO_NEW,   /* the file needs a later release */
    TRANSOM_LOCKED,    /* the file has another writer */
    TRANSOM_READ_ONLY, /* the index cannot be changed */
    TRANSOM_CANCELLED, /* the progress function asked to stop */
} transom_status;

typedef struct {
    transom_status status;
    int system_error;  /* errno, for TRANSOM_SYSTEM */
    char message[512]; /* names the argument, the row and, where there is one, the cure */
} transom_error;

/* Hears of long work several times a second, on the calling thread, with `done` rising from 0 to 1.
 * Return false to cancel. It must not change the index. */
typedef bool (*transom_progress)(void *context, double done);

/* ---- Points ---------------------------------------------------------------------------------- */

typedef enum {
    TRANSOM_L2 = 0, /* squared Euclidean distance */
    TRANSOM_COSINE, /* 1 - cos; a zero vector is at distance 1 from everything */
    TRANSOM_IP,     /* the negated inner product */
} transom_metric;

typedef enum {
    TRANSOM_FLOAT32 = 0,
    TRANSOM_FLOAT16,
    TRANSOM_UINT8,
    TRANSOM_INT8,
} transom_dtype;

/* `count` rows of `dim` finite components, packed row after row. */
typedef struct {
    const void *values;
    size_t count;
    size_t dim;
    transom_dtype dtype;
} transom_vectors;

typedef enum {
    TRANSOM_LABEL_INT64 = 0,
    TRANSOM_LABEL_FLOAT64,
    TRANSOM_LABEL_TIMESTAMP, /* an int64 count of units since 1970-01-01T00:00Z */
} transom_label_type;

/* An index stores seconds or a finer unit. Labels in a coarser one are converted to seconds. */
typedef enum {
    TRANSOM_NANOSECOND = 0,
    TRANSOM_MICROSECOND,
    TRANSOM_MILLISECOND,
    TRANSOM_SECOND,
    TRANSOM_MINUTE,
    TRANSOM_HOUR,
    TRANSOM_DAY,
    TRANSOM_MONTH,
    TRANSOM_YEAR,
} transom_time_unit;

/* int64_t or double values. NaN is refused, and so is a time of INT64_MIN (NumPy's NaT). */
typedef struct {
    const void *values;
    size_t count;
    transom_label_type type;
    transom_time_unit unit; /* for timestamps */
} transom_labels;

/* UTF-8, not terminated. */
typedef struct {
    const char *bytes;
    size_t length;
} transom_text;

typedef enum {
    TRANSOM_KEY_NONE = 0, /* not given */
    TRANSOM_KEY_INT64,
    TRANSOM_KEY_TEXT,
} transom_key_type;

/* Ids or partitions: int64_t or transom_text values. */
typedef struct {
    const void *values;
    size_t count;
    transom_key_type type;
} transom_keys;

/* A batch of points: columns of one length. Ids are unique, and integer ones are not negative.
 * Without ids, rows are numbered from 0, or on from the largest id that the index has held. */
typedef struct {
    size_t size;
    transom_vectors vectors;
    transom_labels labels;
    transom_keys ids;
    transom_keys partitions;
} transom_points;
#define TRANSOM_POINTS_INIT                                                                        \
    { .size = sizeof(transom_points) }

/* ---- Windows --------------------------------------------------------------------------------- */

typedef enum {
    TRANSOM_BOUND_NONE = 0,
    TRANSOM_BOUND_INT64,   /* `integer` */
    TRANSOM_BOUND_FLOAT64, /* `real` */
    TRANSOM_BOUND_INSTANT, /* `integer` units after 1970-01-01T00:00Z */
    TRANSOM_BOUND_PERIOD,  /* the whole day, month or year that begins at that instant */
} transom_bound_kind;

/* A bound is compared with labels by its true value, whatever its type or unit. A period lies
 * wholly inside a window at a closed end, and wholly outside it at an open one. */
typedef struct {
    transom_bound_kind kind;
    transom_time_unit unit;
    int64_t integer;
    double real;
} transom_bound;

/* A reversed window is empty. */
typedef struct {
    transom_bound low;
    transom_bound high;
} transom_window;

typedef enum {
    TRANSOM_CLOSED_BOTH = 0,
    TRANSOM_CLOSED_LEFT,
    TRANSOM_CLOSED_RIGHT,
    TRANSOM_CLOSED_NEITHER,
} transom_closed;

/* Which points a call concerns. `windows` and `partitions` each hold no value (everything), one for
 * all queries, or one for each. An unknown partition is empty. */
typedef struct {
    size_t size;
    const transom_window *windows;
    size_t window_count;
    transom_closed closed;
    transom_keys partitions;
} transom_filter;
#define TRANSOM_FILTER_INIT                                                                        \
    { .size = sizeof(transom_filter) }

/* ---- Times as text --------------------------------------------------------------------------- */

/* How to read 01/02/2024. */
typedef enum {
    TRANSOM_DATE_UNAMBIGUOUS = 0, /* refuse a date that could be read either way */
    TRANSOM_DAY_FIRST,
    TRANSOM_MONTH_FIRST,
} transom_date_order;

/* Reads a time. A year, month or day gives a period; a time of day gives an instant, in the
 * coarsest of seconds to nanoseconds that holds every digit written. No zone means UTC. */
TRANSOM_API transom_status transom_parse_time(transom_text text, transom_date_order order,
                                              transom_bound *time, transom_error *error);

/* Writes a time as terminated RFC 3339 text in UTC. */
#define TRANSOM_TIME_TEXT_SIZE 48
TRANSOM_API transom_status transom_format_time(int64_t time, transom_time_unit unit,
                                               char text[TRANSOM_TIME_TEXT_SIZE],
                                               transom_error *error);

/* ---- Building -------------------------------------------------------------------------------- */

typedef struct transom_index transom_index;

/* Which runs of the points, in label order, get a graph. Only a sliding index can be changed. */
typedef enum {
    TRANSOM_LAYOUT_SLIDING = 0, /* each point links to near ones at several distances in rank */
    TRANSOM_LAYOUT_TREE,        /* the window search tree */
    TRANSOM_LAYOUT_SUPER,       /* overlapping runs: the super cover, or the caller's ranges */
    TRANSOM_LAYOUT_SINGLE,      /* one graph */
} transom_layout;

/* The ranks from `begin` up to, not including, `end`. A rank is a position in label order. */
typedef struct {
    size_t begin;
    size_t end;
} transom_range;

/* A nearest-neighbour index to put at the nodes of a tree, in place of Vamana. */
typedef struct {
    size_t size;
    void *context;
    /* Indexes `vectors`, which stay in place until the node is freed. */
    transom_status (*build)(void *context, const transom_vectors *vectors, transom_metric metric,
                            void **node, transom_error *error);
    /* Writes up to k distinct row numbers near `query` to `rows`, and returns how many. It is
     * called from several threads at once. */
    size_t (*search)(const void *node, const float *query, size_t k, size_t beam, uint32_t *rows);
    void (*free)(void *node);
} transom_node_index;

typedef enum {
    TRANSOM_NODES_VAMANA = 0,
    TRANSOM_NODES_SLOW_VAMANA, /* no cap on degree; cubic time, for small sets */
    TRANSOM_NODES_SCAN,        /* exact */
} transom_nodes;

typedef struct {
    size_t size;
    transom_metric metric;
    transom_layout layout;
    size_t degree;     /* links from a point in one graph */
    size_t build_beam; /* candidates for them */
    double alpha;      /* at least 1: larger keeps more long links */
    uint64_t seed;     /* the same seed gives the same bytes */
    size_t threads;    /* default: the CPUs that the process may use */
    transom_progress progress;
    void *progress_context;

    size_t beta;                 /* tree: children of a node, from 2 */
    double gamma;                /* super: growth from one length to the next, above 1 */
    size_t leaf_size;            /* tree, super: shorter runs are scanned */
    const transom_range *ranges; /* super: index these ranges instead of the cover */
    size_t range_count;
    transom_nodes nodes;                  /* tree, super, single: the index on each run */
    const transom_node_index *node_index; /* or the caller's own */
} transom_build_options;
#define TRANSOM_BUILD_OPTIONS_INIT                                                                 \
    { .size = sizeof(transom_build_options) }

/* Indexes a copy of `points` in memory. Release it with transom_close. With no points it makes an
 * empty index of that dimension, dtype, label type and unit; its first points then settle whether
 * ids are text and whether there are partitions. */
TRANSOM_API transom_status transom_build(const transom_points *points,
                                         const transom_build_options *options,
                                         transom_index **index, transom_error *error);

/* Releases the index and its lock. Changes that were not committed are dropped. NULL is allowed. */
TRANSOM_API void transom_close(transom_index *index);

/* ---- Searching ------------------------------------------------------------------------------- */

typedef enum {
    TRANSOM_METHOD_AUTO = 0,  /* the cheapest plan that holds the recall; any layout */
    TRANSOM_METHOD_PREFILTER, /* exact; any layout */
    TRANSOM_METHOD_SCAN,      /* one of auto's plans: scan the codes and rerank; any layout */
    TRANSOM_METHOD_GRAPH,     /* the other: walk the sliding levels */
    TRANSOM_METHOD_POSTFILTER,
    TRANSOM_METHOD_WST,
    TRANSOM_METHOD_OPTIMIZED_POSTFILTER,
    TRANSOM_METHOD_THREE_SPLIT,
    TRANSOM_METHOD_SUPER_POSTFILTER,
} transom_method;

typedef struct {
    size_t size;
    transom_method method;
    size_t beam;           /* candidates kept by a search; default: chosen for `recall` */
    double recall;         /* above 0 and at most 1; default 0.95. Not together with `beam` */
    size_t final_multiply; /* the postfilters search once more with the beam times this */
    bool has_max_distance;
    double max_distance; /* drop hits that are farther */
    transom_keys allow;  /* if given, only these ids; unknown ones are ignored */
    transom_keys deny;   /* never these ids */
    bool explain;        /* fill transom_hits.explanations */
    size_t threads;      /* across the queries; default: the CPUs that the process may use */
    transom_progress progress;
    void *progress_context;
} transom_search_options;
#define TRANSOM_SEARCH_OPTIONS_INIT                                                                \
    { .size = sizeof(transom_search_options) }

/* What the search for one query did. */
typedef struct {
    transom_method plan; /* the method that ran on the most points */
    uint64_t beam;       /* the widest that was used */
    uint64_t nodes;      /* graphs and other node indexes searched */
    uint64_t scanned;    /* points compared by scans */
    uint64_t distances;  /* every comparison of the query with a point or its code */
} transom_explanation;

/* k places for each query, of which the first counts[query] hold hits, nearest first, with ties in
 * label order. There are always min(k, points that pass the filters) hits. The other places hold id
 * -1 (text with NULL bytes) at distance infinity, and label 0 (NaN, or INT64_MIN for a time). */
typedef struct {
    size_t queries;
    size_t k;
    transom_keys ids;
    float *distances;
    transom_labels labels;
    int64_t *counts;
    transom_explanation *explanations; /* one for each query, if asked for */
} transom_hits;

/* Finds the k nearest points to each query, which may be of any dtype. `filter` may be NULL. The
 * hits may outlive the index; release them with transom_hits_free. */
TRANSOM_API transom_status transom_search(const transom_index *index,
                                          const transom_vectors *queries, size_t k,
                                          const transom_filter *filter,
                                          const transom_search_options *options,
                                          transom_hits **hits, transom_error *error);
TRANSOM_API void transom_hits_free(transom_hits *hits);

/* Counts the points that pass the filter, for each of `queries` windows or partitions. */
TRANSOM_API transom_status transom_count(const transom_index *index, const transom_filter *filter,
                                         size_t queries, int64_t *counts, transom_error *error);

/* Copies the points with these ids, in that order. Release them with transom_points_free. */
TRANSOM_API transom_status transom_get(const transom_index *index, const transom_keys *ids,
                                       transom_points **points, transom_error *error);

/* Copies the points that pass a filter of at most one window and partition, in label order. If more
 * than `limit` do, it copies that many, evenly spaced. Release them with transom_points_free. */
TRANSOM_API transom_status transom_select(const transom_index *index, const transom_filter *filter,
                                          size_t limit, transom_points **points,
                                          transom_error *error);
TRANSOM_API void transom_points_free(transom_points *points);

/* Sets found[i] to whether a point has the i-th id. */
TRANSOM_API transom_status transom_contains(const transom_index *index, const transom_keys *ids,
                                            bool *found, transom_error *error);

typedef struct {
    size_t size;
    size_t count; /* points that a search can find */
    size_t dim;
    transom_dtype dtype;
    transom_metric metric;
    transom_label_type label_type;
    transom_time_unit time_unit;
    transom_key_type id_type;
    transom_key_type partition_type;
    transom_window extent; /* the least and greatest labels */
    transom_layout layout;
    size_t degree;
    size_t build_beam;
    double alpha;
    size_t beta;         /* means something only for the tree layout */
    double gamma;        /* only for super */
    size_t leaf_size;    /* only for tree and super */
    uint64_t cost;       /* the summed lengths of the runs that have a graph */
    double worst_blowup; /* over windows: the shortest indexed run around one, over its length */
    size_t segments;
    size_t deleted; /* points that await a merge */
    uint64_t memory_bytes;
    uint64_t link_bytes;
    uint32_t format_version;
    bool writable;
    const char *simd; /* "scalar", "avx2", "avx512" or "neon"; TRANSOM_SIMD forces one */
    size_t threads;   /* the default */
} transom_index_info;
#define TRANSOM_INDEX_INFO_INIT                                                                    \
    { .size = sizeof(transom_index_info) }

TRANSOM_API transom_status transom_info(const transom_index *index, transom_index_info *info,
                                        transom_error *error);

/* Verifies every invariant of the index and, if it is mapped, every checksum of its file. */
TRANSOM_API transom_status transom_check(const transom_index *index, transom_error *error);

/* ---- Changing -------------------------------------------------------------------------------- */

/* Each change goes in whole or not at all, and is searchable when the call returns. Vectors and
 * labels of another type than the index's are converted; a value that would not survive is refused,
 * except that floats are rounded to a narrower float. */
typedef struct {
    size_t size;
    size_t threads;
    transom_progress progress;
    void *progress_context;
} transom_change_options;
#define TRANSOM_CHANGE_OPTIONS_INIT                                                                \
    { .size = sizeof(transom_change_options) }

/* Adds points. An id that the index holds is refused. */
TRANSOM_API transom_status transom_add(transom_index *index, const transom_points *points,
                                       const transom_change_options *options, transom_error *error);

/* Adds points, replacing those with the same ids. */
TRANSOM_API transom_status transom_upsert(transom_index *index, const transom_points *points,
                                          const transom_change_options *options,
                                          transom_error *error);

/* Deletes by id, ignoring unknown ones. `deleted`, if not NULL, receives how many went. */
TRANSOM_API transom_status transom_delete(transom_index *index, const transom_keys *ids,
                                          const transom_change_options *options, size_t *deleted,
                                          transom_error *error);

/* Deletes the points that pass a filter of at most one window and partition. */
TRANSOM_API transom_status transom_delete_window(transom_index *index, const transom_filter *filter,
                                                 const transom_change_options *options,
                                                 size_t *deleted, transom_error *error);

/* Merges everything into one segment. An index open for writing is committed, into a new file that
 * replaces the old. */
TRANSOM_API transom_status transom_compact(transom_index *index,
                                           const transom_change_options *options,
                                           transom_error *error);

/* ---- Files ----------------------------------------------------------------------------------- */

/* Writes the index as it stands to `path`, replacing any file there atomically and durably. */
TRANSOM_API transom_status transom_save(transom_index *index, const char *path,
                                        const transom_change_options *options,
                                        transom_error *error);

/* Names one commit of a file, for as long as the file is only appended to. */
typedef struct {
    uint64_t end; /* the length of the file after it; 0 names no commit */
    uint64_t checksum;
} transom_mark;

typedef struct {
    size_t size;
    bool write;  /* take the writer's lock, and allow changes */
    bool mmap;   /* use the file in place; large sections are verified only by transom_check */
    bool detach; /* read a copy that can be changed, as if just built, and forget the file */
    /* The commit to read, in place of the last. If it names none, it is set to the last. A file
     * that lacks the commit gives TRANSOM_DAMAGED. Not with `write`. */
    transom_mark *mark;
    /* A reader of the same file with the same `mmap`, whose memory is shared wherever the two
     * commits agree. Either may be closed first. Not with `write`. */
    const transom_index *earlier;
} transom_open_options;
#define TRANSOM_OPEN_OPTIONS_INIT                                                                  \
    { .size = sizeof(transom_open_options) }

/* Opens the last commit of a file. Release the index with transom_close. */
TRANSOM_API transom_status transom_open(const char *path, const transom_open_options *options,
                                        transom_index **index, transom_error *error);

/* Makes the changes to an index that is open for writing durable. */
TRANSOM_API transom_status transom_commit(transom_index *index, transom_error *error);

/* Moves a reader to the file's last commit. `changed`, if not NULL, says whether there was one. */
TRANSOM_API transom_status transom_refresh(transom_index *index, bool *changed,
                                           transom_error *error);

/* ---- Several files as one -------------------------------------------------------------------- */

/* Makes an index in memory of the points of one or more sliding indexes, without copying them. They
 * must have the same types and settings, and at most 64 segments in all. They must also have no id
 * in common, which only transom_check verifies. Changing or closing any of these indexes leaves the
 * others as they are. Release it with transom_close. */
TRANSOM_API transom_status transom_join(const transom_index *const *indexes, size_t count,
                                        transom_index **joined, transom_error *error);

/* Commits `changed`, which began as a join of `reader` alone, to the file of `reader`, and gives
 * the commit's mark. Earlier marks stay good, so a list of marks that is replaced atomically can
 * commit several files at once. If appending would leave too much dead space, it writes nothing and
 * the mark names no commit: save `changed` to another file. It holds the writer's lock for the
 * length of the call, and supersedes any commit that came after the reader's. */
TRANSOM_API transom_status transom_append(const transom_index *reader, const transom_index *changed,
                                          transom_mark *mark, transom_error *error);

#ifdef __cplusplus
}
#endif

#endif
