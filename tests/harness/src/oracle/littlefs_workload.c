/* Works on files and directories on a block device in memory, which is small enough to fill up and
   has blocks that go bad. It does so for three geometries, and fails if data does not come back. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "lfs.h"

#define MUST(condition) ((condition) ? (void)0 : (fprintf(stderr, "failed: %s\n", #condition), exit(1)))

enum { DEVICE = 1 << 16, SIZE = 3000, FILES = 24 };
static unsigned char device[DEVICE], data[SIZE], restored[SIZE];
static int has_bad_blocks;

static int device_read(const struct lfs_config *config, lfs_block_t block, lfs_off_t at, void *to, lfs_size_t size) {
    memcpy(to, device + block * config->block_size + at, size);
    return 0;
}

static int device_program(const struct lfs_config *config, lfs_block_t block, lfs_off_t at, const void *from, lfs_size_t size) {
    if (has_bad_blocks && block % 11 == 7)
        return LFS_ERR_CORRUPT;
    memcpy(device + block * config->block_size + at, from, size);
    return 0;
}

static int device_erase(const struct lfs_config *config, lfs_block_t block) {
    memset(device + block * config->block_size, 0xff, config->block_size);
    return 0;
}

static int device_sync(const struct lfs_config *config) { return 0; }

static int count_block(void *count, lfs_block_t block) {
    ++*(int *)count;
    return 0;
}

static const char *name(const char *folder, int number) {
    static char names[2][40];
    static int turn;
    sprintf(names[turn ^= 1], "%s/file %d", folder, number);
    return names[turn];
}

/* Most files are small enough to be stored in their directory. */
static int length(int number) { return number % 6 == 1 ? SIZE - 100 * number : 2 * number; }

static void create_files(lfs_t *lfs) {
    MUST(lfs_mkdir(lfs, "new") == 0 && lfs_mkdir(lfs, "old") == 0 && lfs_mkdir(lfs, "old/deep") == 0);
    MUST(lfs_mkdir(lfs, "new") == LFS_ERR_EXIST);
    for (int number = 0; number < FILES; number++) {
        lfs_file_t file;
        MUST(lfs_file_open(lfs, &file, name("new", number), LFS_O_WRONLY | LFS_O_CREAT | LFS_O_EXCL) == 0);
        for (int done = 0, piece; done < length(number); done += piece) {
            piece = lfs_min(1 + rand() % 200, length(number) - done);
            MUST(lfs_file_write(lfs, &file, data + done, piece) == piece);
        }
        MUST(lfs_file_close(lfs, &file) == 0);
    }
}

static void compare_files(lfs_t *lfs) {
    for (int number = 0; number < FILES; number++) {
        lfs_file_t file;
        MUST(lfs_file_open(lfs, &file, name("/old/.././new", number), LFS_O_RDONLY) == 0);
        MUST(lfs_file_read(lfs, &file, restored, SIZE) == length(number));
        MUST(memcmp(data, restored, length(number)) == 0 && lfs_file_close(lfs, &file) == 0);
    }
}

static void edit_file(lfs_t *lfs, int number) {
    lfs_file_t file;
    int stamp = number;
    struct lfs_attr attribute = {'t', &stamp, sizeof stamp};
    struct lfs_file_config config = {.attrs = &attribute, .attr_count = 1};
    MUST(lfs_file_opencfg(lfs, &file, name("new", number), LFS_O_RDWR, &config) == 0);
    for (int round = 0; round < 8; round++) {
        MUST(lfs_file_seek(lfs, &file, rand() % 900, LFS_SEEK_SET) >= 0);
        MUST(lfs_file_write(lfs, &file, data, 30) == 30);
        MUST(lfs_file_seek(lfs, &file, -20, round % 2 ? LFS_SEEK_CUR : LFS_SEEK_END) >= 0);
        MUST(lfs_file_read(lfs, &file, restored, 10) == 10 && lfs_file_tell(lfs, &file) > 0);
        int size = rand() % (round % 3 ? 1200 : 12);
        MUST(lfs_file_truncate(lfs, &file, size) == 0 && lfs_file_size(lfs, &file) == size);
        MUST((round % 2 ? lfs_file_sync(lfs, &file) : lfs_file_rewind(lfs, &file)) == 0);
    }
    MUST(lfs_file_close(lfs, &file) == 0);
    MUST(lfs_setattr(lfs, name("new", number), 'n', data, 9) == 0);
    MUST(lfs_getattr(lfs, name("new", number), 'n', restored, 20) == 9);
    MUST(lfs_removeattr(lfs, name("new", number), 'n') == 0);
}

/* A directory and a file stay open meanwhile, so that littlefs has to keep them up to date. */
static void move_files(lfs_t *lfs) {
    lfs_dir_t folder;
    lfs_file_t log;
    struct lfs_info info;
    MUST(lfs_dir_open(lfs, &folder, "new") == 0);
    MUST(lfs_file_open(lfs, &log, "new/log", LFS_O_WRONLY | LFS_O_CREAT | LFS_O_APPEND) == 0);
    while (lfs_dir_read(lfs, &folder, &info) > 0)
        MUST(lfs_dir_tell(lfs, &folder) > 0);
    MUST(lfs_dir_rewind(lfs, &folder) == 0 && lfs_dir_seek(lfs, &folder, 9) == 0);
    for (int number = 0; number < FILES; number++) {
        if (number % 3)
            MUST(lfs_rename(lfs, name("new", number), name("old", number % 5)) == 0);
        else
            MUST(lfs_remove(lfs, name("new", number)) == 0);
        MUST(lfs_stat(lfs, name("new", number), &info) == LFS_ERR_NOENT);
        MUST(lfs_file_write(lfs, &log, data, 7) == 7);
    }
    MUST(lfs_file_close(lfs, &log) == 0 && lfs_dir_close(lfs, &folder) == 0);
    MUST(lfs_remove(lfs, "new") == LFS_ERR_NOTEMPTY && lfs_rename(lfs, "new", "old/deep") == 0);
    MUST(lfs_remove(lfs, "old/deep/log") == 0 && lfs_remove(lfs, "old/deep") == 0);
    MUST(lfs_stat(lfs, "old", &info) == 0 && info.type == LFS_TYPE_DIR);
}

static void fill_device(lfs_t *lfs) {
    lfs_file_t file;
    lfs_ssize_t written;
    MUST(lfs_file_open(lfs, &file, "large", LFS_O_WRONLY | LFS_O_CREAT | LFS_O_TRUNC) == 0);
    while ((written = lfs_file_write(lfs, &file, data, SIZE)) == SIZE) {}
    MUST(written == LFS_ERR_NOSPC);
    lfs_file_close(lfs, &file);
    MUST(lfs_remove(lfs, "large") == 0);
}

int main(void) {
    for (int i = 0; i < SIZE; i++)
        data[i] = rand();
    for (int round = 0; round < 3; round++) {
        struct lfs_config config = {
            .read = device_read, .prog = device_program, .erase = device_erase, .sync = device_sync,
            .read_size = 1 << 2 * round, .prog_size = 4 << round, .cache_size = 16 << round,
            .block_size = 256 << round, .block_count = (DEVICE / 256 >> round) - 4,
            .block_cycles = round == 1 ? -1 : 4, .lookahead_size = 8,
        };
        lfs_t lfs;
        struct lfs_fsinfo info;
        int blocks = 0;
        has_bad_blocks = round == 1;
        memset(device, 0xff, DEVICE);
        MUST(lfs_mount(&lfs, &config) == LFS_ERR_CORRUPT);
        MUST(lfs_format(&lfs, &config) == 0 && lfs_mount(&lfs, &config) == 0);
        create_files(&lfs);
        MUST(lfs_unmount(&lfs) == 0 && lfs_mount(&lfs, &config) == 0);
        compare_files(&lfs);
        for (int number = 0; number < 4; number++)
            edit_file(&lfs, number);
        move_files(&lfs);
        has_bad_blocks = 0;
        fill_device(&lfs);
        MUST(lfs_fs_mkconsistent(&lfs) == 0 && lfs_fs_gc(&lfs) == 0);
        MUST(lfs_fs_grow(&lfs, config.block_count + 4) == 0 && lfs_fs_stat(&lfs, &info) == 0);
        MUST(lfs_fs_traverse(&lfs, count_block, &blocks) == 0 && lfs_fs_size(&lfs) > 0);
        MUST(lfs_unmount(&lfs) == 0);
    }
    return 0;
}
