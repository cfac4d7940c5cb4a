/* Answers the probes' questions about memory, and counts how each clause fares. It is linked with
   AddressSanitizer but not compiled with it. */
#include <sanitizer/asan_interface.h>
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>

int __sanitizer_get_ownership(const volatile void *);

/* Null with a member's offset is below the first, and no object is as large as the second. */
#define FIRST_ADDRESS 4096
#define LARGEST_SIZE ((__int128)1 << 32)

static struct { uint64_t reached, violated; } counts[CLAUSES];
/* Whether the clause at hand needed a value that could not be read. */
static int is_missed;
static sigjmp_buf rescue;
static volatile sig_atomic_t is_touching;
static struct sigaction sanitizer_action;

static void on_fault(int signal) {
    if (is_touching)
        siglongjmp(rescue, 1);
    sigaction(SIGSEGV, &sanitizer_action, 0);
}

__attribute__((constructor)) static void catch_faults(void) {
    sigaction(SIGSEGV, &(struct sigaction){.sa_handler = on_fault, .sa_flags = SA_NODEFER}, &sanitizer_action);
}

__attribute__((destructor)) static void write_counts(void) {
    FILE *file = fopen("counts", "w");
    for (int index = 0; index < CLAUSES; index++)
        fprintf(file, "%lu %lu\n", counts[index].reached, counts[index].violated);
    fclose(file);
}

/* Memory that is not mapped is not poisoned either, and a stale member of a union may point there. */
static int is_mapped(uintptr_t address) {
    if (sigsetjmp(rescue, 0))
        return is_touching = 0;
    is_touching = 1;
    (void)*(volatile char *)address;
    is_touching = 0;
    return 1;
}

static int is_accessible(__int128 start, __int128 size) {
    return start >= FIRST_ADDRESS && start + size <= INTPTR_MAX && size < LARGEST_SIZE &&
           !__asan_region_is_poisoned((void *)(uintptr_t)start, size) && is_mapped(start) &&
           is_mapped(start + size - 1);
}

int ambit_miss(void) {
    is_missed = 1;
    return 0;
}

int ambit_readable(const volatile void *start, unsigned long size) { return is_accessible((uintptr_t)start, size); }

__int128 ambit_min(__int128 a, __int128 b) { return a < b ? a : b; }

__int128 ambit_strlen(__int128 string) {
    for (__int128 at = string; is_accessible(at, 1); at++)
        if (!*(char *)(uintptr_t)at)
            return at - string;
    return ambit_miss();
}

/* Null is the matter of a clause of its own, here and below. */
int ambit_has(__int128 pointer, __int128 offset, __int128 size) {
    return pointer ? size <= 0 || is_accessible(pointer + offset, size) : ambit_miss();
}

int ambit_room(__int128 at, __int128 end) { return ambit_has(at, 0, end - at) && at <= end; }

/* A pointer just past its object is not dangling. */
int ambit_alive(__int128 pointer) {
    return pointer ? is_accessible(pointer, 1) || is_accessible(pointer - 1, 1) : ambit_miss();
}

int ambit_freeable(__int128 pointer) {
    return pointer ? __sanitizer_get_ownership((void *)(uintptr_t)pointer) : ambit_miss();
}

/* Takes 1 if the clause holds, 0 if it does not, and -1 if its condition is false. */
void ambit_clause(int index, int outcome) {
    if (!is_missed && outcome >= 0) {
        counts[index].reached++;
        counts[index].violated += !outcome;
    }
    is_missed = 0;
}
