#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

long read(int, void *, size_t);

int poll_bus(void), lock_bus(int);
void log_line(const char *format, ...);

int second_branch(int wide, int fast) {
    int rate;
    if (wide)
        rate = poll_bus();
    if (fast)
        return rate; // warning uninitialized
    return 0;
}

int same_branch_twice(int wide) {
    int rate;
    if (wide)
        rate = poll_bus();
    lock_bus(1);
    return wide ? rate : 0;
}

static int measure(int *out) {
    if (poll_bus() < 0)
        return -1;
    *out = 5;
    return 0;
}

int status_is_ignored(void) {
    int level;
    measure(&level);
    return level; // warning uninitialized
}

int status_is_heeded(void) {
    int level;
    return measure(&level) ? 0 : level;
}

struct entry { char *name; int is_own; struct entry *next, **back; };

void freed_under_a_flag(struct entry *entry) {
    if (entry->is_own)
        free(entry->name);
    log_line("%s", entry->name); // warning dangling-pointer
}

int left_dangling(struct entry *entry) {
    free(entry->name); // warning invalid-free
    if (poll_bus())
        return -1;
    entry->name = NULL;
    return 0;
}

void a_list_is_emptied(struct entry **first) {
    struct entry *entry;
    while ((entry = *first)) {
        *entry->back = entry->next;
        free(entry);
    }
}

static void *(*get_block)(size_t) = malloc;
static void (*put_block)(void *) = free;
static void give_up(void) { abort(); }
static void (*on_failure)(void) = give_up;

void set_hooks(void *(*get)(size_t), void (*put)(void *), void (*fail)(void)) {
    get_block = get, put_block = put, on_failure = fail;
}

int freed_by_a_hook(struct entry *entry) {
    put_block(entry);
    return entry->is_own; // warning dangling-pointer
}

void *must_allocate(size_t size) {
    void *block = malloc(size);
    if (block == NULL)
        on_failure();
    return block;
}

void a_hook_does_not_return(struct entry *entry) {
    entry->name = must_allocate(4);
    entry->name[0] = 0;
}

void one_allocation_is_one_report(struct entry *entry) {
    entry->name = malloc(4);
    if (entry->is_own)
        entry->name[0] = 1; // warning null-dereference
    else
        entry->name[1] = 1;
}

void *any_block(size_t size) {
    return malloc(size); // warning null-dereference
}

void nobody_tests_an_allocator(int **all) {
    *(all[0] = any_block(4)) = 0;
    *(all[1] = any_block(4)) = 0;
    *(all[2] = any_block(4)) = 0;
    *(all[3] = any_block(4)) = 0;
}

char *no_room_for_the_terminator(const char *text) {
    char *own = malloc(strlen(text));
    return own ? strcpy(own, text) : own; // error out-of-bounds
}

struct label { char *text; size_t size; };

void size_as_index(struct label *label) {
    snprintf(label->text, label->size, "%d", 1);
    label->text[label->size] = 0; // warning out-of-bounds
}

size_t limit_comes_late(const unsigned char *bytes, size_t count) {
    size_t i = 0;
    while (bytes[i] != ',' && i < count) // warning out-of-bounds
        i++;
    return i;
}

size_t a_string_has_its_own_end(const char *text, size_t most) {
    size_t i = 0;
    while (text[i] && i < most)
        i++;
    return i;
}

size_t escape_at_the_end(const char *text) {
    size_t i;
    for (i = 0; text[i]; i++) // warning out-of-bounds
        i += text[i] == '\\' ? 1 : 0;
    return i;
}

int wraps(int total, unsigned char more) {
    return total + more < total; // warning signed-overflow
}

unsigned word(const unsigned char *at) {
    return at[0] << 24 | at[1]; // warning invalid-shift
}

unsigned unsigned_word(const unsigned char *at) {
    return (unsigned)at[0] << 24 | at[1];
}

static short gains[40];
int is_known(unsigned);

int from_a_socket(int socket, int how) {
    unsigned char request[2];
    if (read(socket, request, 2) != 2)
        return 0;
    if (how == 0)
        return gains[request[0]]; // warning out-of-bounds
    if (how == 1)
        return request[0] < 40 ? gains[request[0]] : 0; // proved out-of-bounds
    if (how == 2)
        return is_known(request[0]) ? gains[request[0]] : 0;
    return 100 / request[1]; // warning division-by-zero
}

void from_the_environment(const char *own) {
    char command[80];
    const char *editor = getenv("EDITOR");
    printf(own); // unknown untrusted-input
    if (!editor)
        return;
    snprintf(command, sizeof command, "%s notes", editor); // proved untrusted-input
    system(command); // warning untrusted-input
}

//@ untrusted frame;
int declared_parameter(const unsigned char *frame) {
    return gains[frame[0]]; // warning out-of-bounds
}

//@ untrusted \result;
unsigned next_code(void);

struct packet {
    //@ untrusted kind;
    unsigned kind;
    unsigned own;
};

//@ untrusted knob;
unsigned knob;

int declared_sources(struct packet *packet, int how) {
    switch (how) {
    case 0: return gains[next_code()]; // warning out-of-bounds
    case 1: return gains[packet->kind]; // warning out-of-bounds
    case 2: return gains[knob]; // warning out-of-bounds
    default: return gains[packet->own];
    }
}

struct link { unsigned char head[8]; unsigned slot; unsigned char body[8]; };

int only_the_member_is_filled(int socket, struct link *link) {
    if (read(socket, link->head, 8) != 8)
        return 0;
    if (poll_bus())
        return gains[link->slot];
    if (read(socket, link->body, 8) != 8)
        return 0;
    return gains[link->body[1]]; // warning out-of-bounds
}

int parsed_twice(const char *name) {
    const char *text = getenv(name);
    if (!text || atoi(text) < 0 || atoi(text) >= 40)
        return 0;
    return gains[atoi(text)];
}

void on_a_list_of_commands(void) {
    char line[80];
    if (fgets(line, sizeof line, stdin) && strcmp(line, "date") == 0)
        system(line); // unknown untrusted-input
    strcpy(line, "uptime");
    system(line); // unknown untrusted-input
}

void a_line_into_less(void) {
    char line[80], name[16];
    if (fgets(line, sizeof line, stdin))
        strcpy(name, line); // warning out-of-bounds
    scanf("%15s", name);
    scanf("%s", name); // warning out-of-bounds
}

void a_count_from_outside(int socket) {
    unsigned char count;
    if (read(socket, &count, 1) == 1)
        for (int i = 0; i < count; i++)
            gains[i] = 0; // warning out-of-bounds
}

void *any_small_block(void) {
    return any_block(4);
}
