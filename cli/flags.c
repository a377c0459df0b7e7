#include "flags.h"

#include "transom.h"

const cli_command COMMANDS[COMMAND_COUNT] = {
    [COMMAND_BUILD] =
        {"build", "VECTORS --labels FILE -o INDEX", 1, 1, "index vectors by their labels",
         "Rows are matched by their order. Labels, ids and partitions may be columns of one "
         "table,\n"
         "and that table may hold the vectors too. Without ids, rows are numbered from 0.\n\n"
         "  transom build base.npy --labels labels.npy -o news.transom\n"
         "  transom build base.npy --labels meta.csv --label-column published -o news.transom\n"},
    [COMMAND_SEARCH] =
        {"search", "INDEX QUERIES", 2, 2, "find the nearest points within a window",
         "Prints query (from 0), rank (from 1), id, distance and label, separated by tabs.\n"
         "A year, month or day as a bound means the whole of it.\n\n"
         "  transom search news.transom queries.npy -k 10 --from 2024-03-01 --to 2024-06-30\n"},
    [COMMAND_ADD] =
        {"add", "INDEX VECTORS --labels FILE", 2, 2, "add or replace points",
         "The points go in together or not at all.\n\n"
         "  transom add news.transom today.npy --labels today.csv --label-column published\n"},
    [COMMAND_DELETE] = {"delete", "INDEX [ID...]", 1, SIZE_MAX,
                        "delete points by id, or by window and partition",
                        "Ids that the index does not hold are ignored.\n\n"
                        "  transom delete news.transom 17 42\n"
                        "  transom delete news.transom --to 2023\n"},
    [COMMAND_COMPACT] = {"compact", "INDEX", 1, 1, "merge an index into one segment",
                         "The new file replaces the old when it is complete.\n"},
    [COMMAND_INFO] = {"info", "INDEX", 1, 1, "describe an index",
                      "Prints a name and a value on each line.\n"},
    [COMMAND_CHECK] = {"check", "INDEX", 1, 1, "verify an index",
                       "Verifies every checksum and invariant. The exit code is 3 if one fails.\n"},
    [COMMAND_EVAL] =
        {"eval", "INDEX QUERIES", 2, 2, "measure recall and speed for each window size",
         "Searches random windows that hold all, 1/2, 1/4... of the points, on one thread unless\n"
         "--threads says otherwise, and compares the hits and the time with an exact search's.\n\n"
         "  transom eval news.transom queries.npy --recall 0.99 --plot eval.svg\n"},
};

enum {
    BUILD = 1 << COMMAND_BUILD,
    SEARCH = 1 << COMMAND_SEARCH,
    ADD = 1 << COMMAND_ADD,
    DELETE = 1 << COMMAND_DELETE,
    COMPACT = 1 << COMMAND_COMPACT,
    INFO = 1 << COMMAND_INFO,
    CHECK = 1 << COMMAND_CHECK,
    EVAL = 1 << COMMAND_EVAL,
    POINTS = BUILD | ADD,
    QUERIES = SEARCH | EVAL,
    READERS = POINTS | QUERIES | DELETE,
};

#define SWITCH TAKES_NOTHING, NULL
#define PATH TAKES_TEXT, "FILE"
#define COLUMN TAKES_TEXT, "NAME"
#define INTEGER TAKES_INTEGER, "N"
#define REAL TAKES_REAL, "X"
#define CHOICE TAKES_CHOICE, "WORD"
#define ONE_OF(...)                                                                                \
    .choices = (const char *const[]) {                                                             \
        __VA_ARGS__, NULL                                                                          \
    }

// clang-format off
const cli_flag FLAGS[FLAG_COUNT] = {
    [FLAG_OUTPUT] = {"output", BUILD, TAKES_TEXT, "INDEX", "the file to write", .letter = 'o'},
    [FLAG_UPSERT] = {"upsert", ADD, SWITCH, .help = "replace points that have the same ids"},
    [FLAG_LABELS] = {"labels", POINTS, PATH, .help = "a number or a time for each vector"},
    [FLAG_IDS] = {"ids", POINTS | DELETE, PATH,
        .help = "the points' ids: integers from 0, or text"},
    [FLAG_FROM] = {"from", SEARCH | DELETE, TAKES_TEXT, "LABEL", .help = "the window's low end"},
    [FLAG_TO] = {"to", SEARCH | DELETE, TAKES_TEXT, "LABEL", .help = "the window's high end"},
    [FLAG_WINDOWS] = {"windows", SEARCH, PATH,
        .help = "a window for each query, as two columns; an empty cell is no bound"},
    [FLAG_CLOSED] = {"closed", SEARCH | DELETE, CHOICE, "the ends that are included (default both)",
        ONE_OF("both", "left", "right", "neither")},
    [FLAG_PARTITION] = {"partition", QUERIES | DELETE, TAKES_TEXT, "KEY",
        .help = "only this partition"},
    [FLAG_PARTITIONS] = {"partitions", POINTS | SEARCH, PATH,
        .help = "a partition for each vector: integers or text"},
    [FLAG_ALLOW] = {"allow", SEARCH, PATH, .help = "only the ids in this file"},
    [FLAG_DENY] = {"deny", SEARCH, PATH, .help = "none of the ids in this file"},
    [FLAG_MAX_DISTANCE] = {"max-distance", SEARCH, REAL,
        .help = "drop hits that are farther"},

    [FLAG_METRIC] = {"metric", BUILD, CHOICE, "the distance (default l2, which is squared)",
        ONE_OF("l2", "cosine", "ip")},
    [FLAG_LAYOUT] = {"layout", BUILD, CHOICE,
        "which runs of points get a graph (default sliding, the one that can be changed later)",
        ONE_OF("sliding", "tree", "super", "single")},
    [FLAG_DEGREE] = {"degree", BUILD, INTEGER, "links from a point in one graph",
        .least = 1, TRANSOM_MAX_DEGREE},
    [FLAG_BUILD_BEAM] = {"build-beam", BUILD, INTEGER, "candidates for those links",
        .least = 1, TRANSOM_MAX_K},
    [FLAG_ALPHA] = {"alpha", BUILD, REAL, "at least 1; larger keeps more long links",
        .least = 1},
    [FLAG_BETA] = {"beta", BUILD, INTEGER, "tree: children of a node",
        .least = 2, TRANSOM_MAX_POINTS},
    [FLAG_GAMMA] = {"gamma", BUILD, REAL, "super: growth from one length to the next, above 1",
        .least = 1},
    [FLAG_LEAF_SIZE] = {"leaf-size", BUILD, INTEGER, "tree, super: shorter runs are scanned",
        .least = 1, TRANSOM_MAX_POINTS},
    [FLAG_RANGES] = {"ranges", BUILD, PATH,
        .help = "super: index these ranks, as two columns, begin and end (not included)"},
    [FLAG_NODES] = {"nodes", BUILD, CHOICE,
        "tree, super, single: the index on each run (default vamana)",
        ONE_OF("vamana", "slow_vamana", "scan")},
    [FLAG_SHARD_SIZE] = {"shard-size", BUILD, INTEGER,
        "write a collection: a directory of indexes of at most N points, each for a range of labels",
        .least = 1, 1000000000},

    [FLAG_K] = {"k", QUERIES, INTEGER, "hits for each query (default 10)",
        1, TRANSOM_MAX_K, .letter = 'k'},
    [FLAG_RECALL] = {"recall", QUERIES, REAL,
        .help = "choose the beam for this recall (default 0.95)"},
    [FLAG_BEAM] = {"beam", QUERIES, INTEGER, "candidates that a search keeps",
        .least = 1, TRANSOM_MAX_K},
    [FLAG_METHOD] = {"method", QUERIES, CHOICE, "how to search (default auto; prefilter is exact)",
        ONE_OF("auto", "prefilter", "scan", "graph", "postfilter", "wst", "optimized_postfilter",
               "three_split", "super_postfilter")},
    [FLAG_FINAL_MULTIPLY] = {"final-multiply", QUERIES, INTEGER,
        "postfilters: search once more with the beam times N",
        .least = 1, TRANSOM_MAX_K},
    [FLAG_EXPLAIN] = {"explain", SEARCH, SWITCH,
        .help = "report each query's plan and work on standard error"},
    [FLAG_SAMPLE] = {"sample", EVAL, INTEGER, "use at most N of the queries (default 200)",
        .least = 1, TRANSOM_MAX_POINTS},
    [FLAG_PLOT] = {"plot", EVAL, PATH, .help = "draw the results as SVG"},

    [FLAG_VECTOR_COLUMN] = {"vector-column", POINTS | QUERIES, COLUMN,
        .help = "the vectors: a column of lists, or a run of columns as FIRST:LAST"},
    [FLAG_LABEL_COLUMN] = {"label-column", POINTS, COLUMN, .help = "the labels"},
    [FLAG_ID_COLUMN] = {"id-column", POINTS | SEARCH | DELETE, COLUMN, .help = "the ids"},
    [FLAG_PARTITION_COLUMN] = {"partition-column", POINTS | SEARCH, COLUMN,
        .help = "the partitions"},
    [FLAG_FROM_COLUMN] = {"from-column", SEARCH, COLUMN, .help = "each query's low end"},
    [FLAG_TO_COLUMN] = {"to-column", SEARCH, COLUMN, .help = "each query's high end"},

    [FLAG_LABEL_TYPE] = {"label-type", BUILD, CHOICE, "the type of the labels",
        ONE_OF("int64", "float64", "timestamp")},
    [FLAG_ID_TYPE] = {"id-type", POINTS, CHOICE, "the type of the ids",
        ONE_OF("auto", "int64", "text")},
    [FLAG_PARTITION_TYPE] = {"partition-type", POINTS, CHOICE, "the type of the partitions",
        ONE_OF("auto", "int64", "text")},
    [FLAG_TIME_UNIT] = {"time-unit", POINTS | SEARCH | DELETE, CHOICE,
        "numbers are times, in this unit since 1970 or as a spreadsheet counts days",
        ONE_OF("ns", "us", "ms", "s", "m", "h", "D", "spreadsheet")},
    [FLAG_DATE_ORDER] = {"date-order", POINTS | SEARCH | DELETE, CHOICE, "how to read 01/02/2024",
        ONE_OF("auto", "day-first", "month-first")},
    [FLAG_DECIMAL] = {"decimal", READERS, CHOICE, "the decimal mark", ONE_OF("point", "comma")},
    [FLAG_DELIMITER] = {"delimiter", READERS, TAKES_TEXT, "CHAR",
        .help = "what separates columns: a character, tab, space or none"},
    [FLAG_ENCODING] = {"encoding", READERS, TAKES_TEXT, "NAME",
        .help = "the encoding of text files, such as cp1251 or gbk"},
    [FLAG_HEADER_LINE] = {"header-line", READERS, INTEGER,
        "the line that names the columns, or 0 if none does", .least = 0, TRANSOM_MAX_POINTS},
    [FLAG_FORMAT] = {"format", POINTS | QUERIES, CHOICE,
        "the format of the vectors, if their file's name does not show it",
        ONE_OF("npy", "fvecs", "bvecs", "fbin", "u8bin", "i8bin", "csv")},

    [FLAG_JSON] = {"json", QUERIES | INFO, SWITCH, .help = "print JSON lines"},
    [FLAG_MMAP] = {"mmap", QUERIES | INFO | CHECK, SWITCH,
        .help = "map the index instead of reading all of it"},
    [FLAG_SEED] = {"seed", BUILD | EVAL, INTEGER, "for the random choices",
        .least = 0, UINT64_MAX},
    [FLAG_THREADS] = {"threads", READERS | COMPACT, INTEGER, "threads to work on",
        .least = 1, TRANSOM_MAX_THREADS},
    [FLAG_QUIET] = {"quiet", READERS | COMPACT, SWITCH, "show no progress bar and no summary",
        .letter = 'q'},
};
// clang-format on
