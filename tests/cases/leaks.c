/* A leak is reported where the last reference goes, and is proved absent at the acquisition. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct box { char *text; int users; };
void adopt(void *), pool_put(void *);
void *pool_get(void) __attribute__((malloc(pool_put)));
int more(void);
static struct box *last;

static struct box *box_new(void) {
    struct box *b = calloc(1, sizeof *b); // proved leak
    if (b && !(b->text = malloc(8))) { // proved leak
        free(b);
        return NULL;
    }
    return b;
}

static void box_drop(struct box *b) {
    if (--b->users < 0) {
        free(b->text);
        free(b);
    }
}

void counted(void) {
    struct box *b = box_new(); // proved leak
    if (b) box_drop(b);
}

void before_its_member(void) {
    struct box *b = box_new(); // unproved leak
    if (b) free(b); // warning leak
}

int early(void) {
    FILE *in = fopen("a", "r"); // unproved leak
    if (!in) return -1;
    if (more()) return 1; // warning leak
    fclose(in);
    return 0;
}

void overwritten(void) {
    char *p = malloc(1); // unproved leak
    p = NULL; // warning leak
    free(p);
}

int grows(struct box *b) {
    b->text = realloc(b->text, 100); // warning leak
    return b->text ? 0 : -1;
}

int grows_with_care(struct box *b) {
    char *grown = realloc(b->text, 100); // unknown leak
    if (!grown) return -1;
    b->text = grown;
    return 0;
}

void declared(void) {
    void *item = pool_get();
    if (item) free(item); // warning leak
}

void handed_over(struct box *b) {
    adopt(malloc(1)); // unknown leak
    b->text = malloc(1); // unknown leak
    last = box_new(); // unknown leak
}

void under_one_condition(int wanted) {
    char *p = NULL;
    if (wanted) p = malloc(1);
    more();
    if (wanted) free(p);
}

static void release(char **p) { free(*p); }
int cleaned_up(void) {
    __attribute__((cleanup(release))) char *p = malloc(1); // proved leak
    return more();
}

void rows(int n) {
    char **all = malloc(n * sizeof *all);
    if (!all) return;
    for (int i = 0; i < n; i++) all[i] = malloc(8);
    free(all); // warning leak
}

void rows_released(int n) {
    char **all = malloc(n * sizeof *all);
    if (!all) return;
    for (int i = 0; i < n; i++) all[i] = malloc(8);
    for (int i = 0; i < n; i++) if (all[i]) free(all[i]);
    free(all);
}

void for_ever(void) {
    char *line;
    for (;;)
        line = malloc(8); // warning leak
}

_Noreturn void unwind(void);
void jumps_away(void) {
    char *p = malloc(1); // unproved leak
    if (more()) unwind();
    free(p);
}

//@ requires n > 0;
char *with_contract(int n) { return malloc(n); }
void of_a_skipped_callee(void) {
    char *p = with_contract(1); // unproved leak
    if (more()) free(p);
} // warning leak

int after_a_test_of_it(void) {
    FILE *in = fopen("a", "r");
    if (in && fgetc(in) == EOF) return 1; // warning leak
    return in ? fclose(in) : 0;
}

struct user { char *name, *mail, *shown; };
void user_set(struct user *u, const char *text) {
    u->name = malloc(strlen(text));
    free(u->mail);
    u->mail = malloc(8);
    u->shown = u->name;
}
void user_free(struct user *u) {
    free(u->name);
    free(u); // warning leak
}
