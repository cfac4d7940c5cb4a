/* What a function shows of code out of sight, of globals and of a struct's parts is evidence of a leak. */
#include <stdlib.h>
#include <string.h>

struct entry { char *name; int count; };
char *expand(const char *), *name_of(struct entry *), *lib_getenv(const char *), *xstrdup(const char *);
void lib_free(void *), complain(int, const char *, ...), take(const char *, ...), work(void);
int wanted(void), more(void);

void freed_on_another_path(const char *text) {
    char *command = expand(text);
    if (!command || !*command)
        return; // warning leak
    free(command);
}

int freed_by_its_own_library(void) {
    char *value = lib_getenv("A");
    if (value && !*value) {
        lib_free(value);
        return 1;
    }
    value = lib_getenv("B"); // warning leak; says the memory in `value` is lost, since the variable is set again before `lib_free` gets it
    return value != NULL;
}

void lent_by_a_struct(struct entry *entry, int is_last) {
    char *name = name_of(entry);
    if (!is_last)
        return;
    free(name);
}

void printed(void) {
    char *text = strdup("a");
    complain(1, "%*d: %s", 2, 3, text);
    return; // warning leak
}

void perhaps_kept(void) {
    char *text = strdup("a");
    take("%p", text);
    return;
}

char *cache, **rows;

void overwritten_global(void) {
    cache = malloc(1);
    cache = malloc(2); // warning leak
}

void global_that_others_may_take(void) {
    cache = malloc(1);
    work();
    cache = NULL;
}

static void fill_rows(void) {
    if ((rows = malloc(5 * sizeof *rows)))
        for (int i = 0; i < 5; i++)
            rows[i] = malloc(8);
}

void rows_in_a_global(void) {
    fill_rows();
    free(rows); // warning leak
}

void under_the_same_test(double level, const char *text) {
    char *a = NULL, *b = NULL, *c = NULL;
    if (wanted()) a = malloc(1);
    if (level > 1.0) b = malloc(1);
    if (strchr(text, '/')) c = malloc(1);
    if (wanted()) free(a);
    if (level > 1.0) free(b);
    if (strchr(text, '/')) free(c);
    return;
}

void through_a_union(void) {
    union { char *pointer; unsigned long bits; } both;
    both.pointer = malloc(1);
    free((void *)both.bits);
    return;
}

int in_a_late_round(void) {
    char *room = NULL;
    for (int count = 0; more(); count++) {
        if (count >= 1000)
            return -1; // warning leak
        if (!room && !(room = malloc(8)))
            break;
    }
    free(room);
    return 0;
}

void with_a_flag(struct entry *entry) {
    char *room = NULL;
    while (more())
        if (!entry->count) {
            room = malloc(1);
            entry->count = 1;
        }
    if (entry->count) free(room);
    return;
}

struct cache { char *bytes; };
struct map { char *bits, *spare; };
struct disk { struct cache reads, writes; struct map map; char *label; };

void disk_open(struct disk *disk) {
    disk->reads.bytes = malloc(8);
    disk->writes.bytes = malloc(8);
    disk->map.bits = malloc(8);
}

void disk_close(struct disk *disk) {
    free(disk->reads.bytes);
    free(disk->writes.bytes); // warning leak; says this takes the struct apart, and nothing releases its member `bits`, which `disk_open` allocates
}

struct pair { char *left, *right; };
struct job { struct pair state; char *title; };
void job_name(struct job *job) { job->title = strdup("a"); }

void job_reset(struct job *job) {
    free(job->state.left);
    free(job->state.right);
}

struct pane { char *title, *path; };
void escape_into(char **, const char *);

void pane_set_path(struct pane *pane, const char *path) {
    free(pane->path);
    escape_into(&pane->path, path);
}

void pane_drop(struct pane *pane) {
    free(pane->title);
    free(pane); // warning leak
}

void pane_drop_all(struct pane *pane) {
    pane_set_path(pane, NULL);
    free(pane->title);
    free(pane);
}

char *look_up(const char *, int copies);

void copied_on_request(const char *key, int copies) {
    char *value = look_up(key, copies);
    if (copies)
        free(value);
}

struct bytes { char *data; };
struct stream { int kind; struct bytes buffer; };
struct cursor { char *base, *at; };
void bytes_release(struct bytes *);
void stream_open(struct stream *stream) { stream->buffer.data = malloc(4); }
void cursor_open(struct cursor *cursor) { cursor->at = malloc(4); cursor->base = cursor->at; }

void stream_close(struct stream *stream) {
    bytes_release(&stream->buffer);
    free(stream);
}

void cursor_close(struct cursor *cursor) {
    free(cursor->base);
    free(cursor);
}
