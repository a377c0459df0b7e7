#include "flags.h"

#include <stdio.h>
#include <string.h>

enum {
    HELP_COLUMN = 27,
    LINE_WIDTH = 80,
};

/* Prints words in the right-hand column, from `position` on. Gives the position after them. */
static int print_wrapped(const char *words, const char *ending, int position) {
    while (*words) {
        const int length = (int)strcspn(words, " ");
        if (position + length + 2 > LINE_WIDTH) {
            putchar('\n');
            position = 0;
        }
        const int gap = position < HELP_COLUMN ? HELP_COLUMN - position : 1;
        position += printf("%*s%.*s", gap, "", length, words);
        words += length + (words[length] == ' ');
    }
    return position + printf("%s", ending);
}

static void print_flag(const cli_flag *flag) {
    int position = printf("  ");
    if (flag->letter)
        position += printf("-%c%s", flag->letter, flag->name[1] ? ", " : "");
    if (flag->name[1])
        position += printf("--%s", flag->name);
    if (flag->value)
        position += printf(" %s", flag->value);
    position = print_wrapped(flag->help, flag->choices ? ":" : "", position);
    for (const char *const *choice = flag->choices; choice && *choice; choice++)
        position = print_wrapped(*choice, choice[1] ? "," : "", position);
    putchar('\n');
}

static const char *heading_at(cli_flag_id flag) {
    switch (flag) {
    case FLAG_OUTPUT:
        return "Points";
    case FLAG_METRIC:
        return "The index";
    case FLAG_K:
        return "The search";
    case FLAG_VECTOR_COLUMN:
        return "Columns of a table, by name or by number from 1";
    case FLAG_LABEL_TYPE:
        return "How to read files, where they do not show it";
    case FLAG_JSON:
        return "General";
    default:
        return NULL;
    }
}

void print_help(cli_command_id command) {
    const cli_command *about = &COMMANDS[command];
    printf("Usage: transom %s %s [FLAGS]\n\n%c%s.\n%s", about->name, about->usage,
           about->summary[0] - 'a' + 'A', about->summary + 1, about->details);
    const char *heading = NULL;
    for (cli_flag_id flag = 0; flag < FLAG_COUNT; flag++) {
        if (heading_at(flag))
            heading = heading_at(flag);
        if (!(FLAGS[flag].commands >> command & 1))
            continue;
        if (heading)
            printf("\n%s:\n", heading);
        heading = NULL;
        print_flag(&FLAGS[flag]);
    }
}

void print_overview(void) {
    puts("Usage: transom COMMAND ...\n\n"
         "Finds the k nearest vectors among those whose label (a time, a price, any\n"
         "number) lies in a window.\n\n"
         "  transom build base.npy --labels labels.npy -o news.transom\n"
         "  transom search news.transom queries.npy --from 2024-03-01 --to 2024-06-30\n\n"
         "Commands:");
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        printf("  %-9s%s\n", COMMANDS[i].name, COMMANDS[i].summary);
    puts("\n`transom COMMAND --help` lists a command's flags; --version prints the version.\n\n"
         "Files may be .npy, .fvecs, .bvecs, .fbin, .u8bin, .i8bin, CSV or TSV, and - is\n"
         "standard input. The command that pip installs reads Parquet and HDF5 too,\n"
         "and takes a collection, made by build --shard-size, as an INDEX.\n\n"
         "Exit codes: 0 done; 1 bad input or a system error; 2 a wrong command line;\n"
         "3 a damaged, foreign or too new index; 4 a locked index; 130 interrupted.");
}
