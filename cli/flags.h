/* Every command and flag, in the tables that parsing and --help both read. */
#ifndef CLI_FLAGS_H
#define CLI_FLAGS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum {
    COMMAND_BUILD,
    COMMAND_SEARCH,
    COMMAND_ADD,
    COMMAND_DELETE,
    COMMAND_COMPACT,
    COMMAND_INFO,
    COMMAND_CHECK,
    COMMAND_EVAL,
    COMMAND_COUNT,
} cli_command_id;

typedef struct {
    const char *name;
    const char *usage; /* what follows the name */
    size_t least_operands, most_operands;
    const char *summary;
    const char *details;
} cli_command;

/* In the order of --help. */
typedef enum {
    FLAG_OUTPUT,
    FLAG_UPSERT,
    FLAG_LABELS,
    FLAG_IDS,
    FLAG_FROM,
    FLAG_TO,
    FLAG_WINDOWS,
    FLAG_CLOSED,
    FLAG_PARTITION,
    FLAG_PARTITIONS,
    FLAG_ALLOW,
    FLAG_DENY,
    FLAG_MAX_DISTANCE,

    FLAG_METRIC,
    FLAG_LAYOUT,
    FLAG_DEGREE,
    FLAG_BUILD_BEAM,
    FLAG_ALPHA,
    FLAG_BETA,
    FLAG_GAMMA,
    FLAG_LEAF_SIZE,
    FLAG_RANGES,
    FLAG_NODES,
    FLAG_SHARD_SIZE,

    FLAG_K,
    FLAG_RECALL,
    FLAG_BEAM,
    FLAG_METHOD,
    FLAG_FINAL_MULTIPLY,
    FLAG_EXPLAIN,
    FLAG_SAMPLE,
    FLAG_PLOT,

    FLAG_VECTOR_COLUMN,
    FLAG_LABEL_COLUMN,
    FLAG_ID_COLUMN,
    FLAG_PARTITION_COLUMN,
    FLAG_FROM_COLUMN,
    FLAG_TO_COLUMN,

    FLAG_LABEL_TYPE,
    FLAG_ID_TYPE,
    FLAG_PARTITION_TYPE,
    FLAG_TIME_UNIT,
    FLAG_DATE_ORDER,
    FLAG_DECIMAL,
    FLAG_DELIMITER,
    FLAG_ENCODING,
    FLAG_HEADER_LINE,
    FLAG_FORMAT,

    FLAG_JSON,
    FLAG_MMAP,
    FLAG_SEED,
    FLAG_THREADS,
    FLAG_QUIET,
    FLAG_COUNT,
} cli_flag_id;

typedef enum {
    TAKES_NOTHING,
    TAKES_TEXT,
    TAKES_INTEGER,
    TAKES_REAL,
    TAKES_CHOICE,
} cli_flag_kind;

typedef struct {
    const char *name;
    unsigned commands; /* a bit for each cli_command_id */
    cli_flag_kind kind;
    const char *value; /* its name in --help */
    const char *help;
    uint64_t least, most;       /* of an integer */
    const char *const *choices; /* ended by NULL */
    char letter;                /* the short form, if there is one */
} cli_flag;

/* What the command line gave for a flag. All zero if it gave nothing. */
typedef struct {
    const char *text;
    uint64_t integer; /* or the place of a choice */
    double real;
} cli_setting;

extern const cli_command COMMANDS[COMMAND_COUNT];
extern const cli_flag FLAGS[FLAG_COUNT];

/* Choices follow the library's enumerations, except for these. */
enum {
    TIME_UNIT_SPREADSHEET = 7,
    DECIMAL_POINT = 0,
    DECIMAL_COMMA = 1,
};

void print_overview(void);
void print_help(cli_command_id command);

#endif
