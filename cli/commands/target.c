#include "commands/target.h"

#include "commands/collection.h"

#include <errno.h>
#include <libgen.h>
#include <sys/stat.h>
#include <unistd.h>

bool target_describe(cli_job *job, cli_target *target) {
    target->info = (transom_index_info)TRANSOM_INDEX_INFO_INIT;
    if (!target->index)
        return collection_describe(job, target);
    transom_error error;
    return library_ok(job, transom_info(target->index, &target->info, &error), target->path,
                      &error);
}

bool target_open(cli_job *job, bool write, cli_target *target) {
    target->path = job->operands[0];
    if (strcmp(target->path, "-") == 0)
        return misuse(job, "the index must be a named file, not standard input");
    if (is_collection(target->path))
        return collection_open(job, write, target) && target_describe(job, target);
    transom_open_options options = TRANSOM_OPEN_OPTIONS_INIT;
    options.write = write;
    options.mmap = given(job, FLAG_MMAP);
    transom_error error;
    TRY(library_ok(job, transom_open(target->path, &options, &target->index, &error), target->path,
                   &error));
    return target_describe(job, target);
}

bool target_count(cli_job *job, const cli_target *target, const transom_filter *filter,
                  int64_t *count) {
    if (!target->index)
        return collection_count(job, target, filter, count);
    transom_error error;
    return library_ok(job, transom_count(target->index, filter, 1, count, &error), target->path,
                      &error);
}

static bool is_file(const char *path, const struct stat *file) {
    struct stat other;
    return path &&
           (strcmp(path, "-") == 0 ? fstat(STDIN_FILENO, &other) : stat(path, &other)) == 0 &&
           other.st_dev == file->st_dev && other.st_ino == file->st_ino;
}

bool check_output(cli_job *job, const char *path) {
    static const cli_flag_id inputs[] = {FLAG_LABELS, FLAG_IDS, FLAG_PARTITIONS, FLAG_RANGES};
    if (!*path || strcmp(path, "-") == 0)
        return misuse(job, "the output must be a named file");
    struct stat file;
    if (stat(path, &file) == 0) {
        bool input = false;
        for (size_t i = 0; i < job->operand_count; i++)
            input |= is_file(job->operands[i], &file);
        for (size_t i = 0; i < LENGTH(inputs); i++)
            input |= is_file(job->flags[inputs[i]].text, &file);
        if (input)
            return misuse(job, "%s: is an input too, and would be lost; choose another name", path);
        if (!S_ISREG(file.st_mode))
            return fail(job, "%s: is %s; name a file to write", path,
                        S_ISDIR(file.st_mode) ? "a directory" : "not an ordinary file");
    }
    char *copy = job_alloc(job, strlen(path) + 1, 1);
    TRY(copy);
    const char *directory = dirname(memcpy(copy, path, strlen(path) + 1));
    return access(directory, W_OK | X_OK) == 0 ||
           fail(job, "%s: cannot write in %s: %s", path, directory, strerror(errno));
}
