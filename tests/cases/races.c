// options: --entry main
/* What protects shared data, each with a twin that it does not protect. */
typedef unsigned long pthread_t;
typedef union { char bytes[64]; long aligned; } pthread_mutex_t, pthread_rwlock_t, pthread_cond_t, sem_t;
int pthread_create(pthread_t *, const void *, void *(*)(void *), void *), pthread_join(pthread_t, void **);
int pthread_mutex_lock(pthread_mutex_t *), pthread_mutex_trylock(pthread_mutex_t *), pthread_mutex_unlock(pthread_mutex_t *);
int pthread_rwlock_rdlock(pthread_rwlock_t *), pthread_rwlock_wrlock(pthread_rwlock_t *), pthread_rwlock_unlock(pthread_rwlock_t *);
int pthread_once(int *, void (*)(void)), sem_init(sem_t *, int, unsigned), sem_wait(sem_t *), sem_post(sem_t *);
int choose(void);
void keep(int *);
#include <assert.h>
#include <stddef.h>
void *calloc(size_t, size_t), *memset(void *, int, size_t);

struct account { pthread_mutex_t lock; int balance, visits; };

static pthread_mutex_t first, second, locks[2];
static pthread_rwlock_t table;
static sem_t one, two;
static struct account *accounts;
static int control, slots[8], used, limit;
static int wrapped, crossed, tried, untried, entries, misread, set_once, by_one, by_two;
static int pointed, copied, lent, indexed, sequential;
static _Atomic int atomic;
static _Thread_local int own;

static void enter(pthread_mutex_t *lock) { pthread_mutex_lock(lock); }
static void leave(pthread_mutex_t *lock) { pthread_mutex_unlock(lock); }

static void add(int *to, pthread_mutex_t *lock) {
    enter(lock);
    *to = 1; // proved data-race
    leave(lock);
}

static void set_up(void) {
    set_once = 1; // proved data-race
}

static void *worker(void *argument) {
    add(&wrapped, &first);
    enter(&second);
    crossed = 1; // warning data-race
    if (used < limit) // proved data-race
        slots[used++] = 1; // proved out-of-bounds; proved data-race
    leave(&second);
    if (pthread_mutex_trylock(&first) == 0) {
        tried = 1; // proved data-race
        pthread_mutex_unlock(&first); // proved invalid-lock
    } else {
        untried = 1; // warning data-race
    }
    pthread_rwlock_rdlock(&table);
    misread = entries; // warning data-race
    pthread_rwlock_unlock(&table);
    pthread_rwlock_wrlock(&table);
    entries = 1; // proved data-race
    pthread_rwlock_unlock(&table);
    sem_wait(&one);
    by_one = 1; // proved data-race
    sem_post(&one);
    sem_wait(&two);
    by_two = 1; // warning data-race
    sem_post(&two);
    struct account *account = &accounts[choose() & 3];
    enter(&account->lock);
    account->balance = 1; // proved data-race
    leave(&account->lock);
    account->visits = 1; // unproved data-race
    int which = choose() & 1;
    pthread_mutex_lock(&locks[which]);
    indexed = 1; // unproved data-race
    pthread_mutex_unlock(&locks[which]);
    enter(&first);
    pointed = 1; // unproved data-race
    copied = 1; // unproved data-race
    lent = 1; // unknown data-race
    leave(&first);
    own = 1; // proved data-race
    atomic = 1; // proved data-race
    *(int *)argument = 1; // proved data-race
    pthread_once(&control, set_up);
    return set_once ? NULL : NULL; // proved data-race
}

static void *alone(void *argument) {
    sequential = 1; // proved data-race
    return argument;
}

static void *after(void *argument) {
    sequential = 2; // proved data-race
    return argument;
}

int main(void) {
    pthread_t threads[4], single, next;
    int results[4], *pointer = &pointed;
    limit = 8; // proved data-race
    accounts = calloc(4, sizeof *accounts);
    if (!accounts)
        return 1;
    sem_init(&one, 0, 1);
    sem_init(&two, 0, 2);
    for (int i = 0; i < 4; i++) {
        results[i] = 0; // proved data-race
        pthread_create(&threads[i], NULL, worker, &results[i]);
    }
    enter(&first);
    crossed = 2; // warning data-race
    leave(&first);
    *pointer = 2; // warning data-race
    memset(&copied, 0, sizeof copied); // warning data-race
    keep(&lent);
    pthread_create(&single, NULL, alone, NULL);
    pthread_join(single, NULL);
    pthread_create(&next, NULL, after, NULL);
    for (int i = 0; i < 4; i++)
        pthread_join(threads[i], NULL);
    assert(used <= 8); // proved assertion; proved data-race
    assert(used == 0); // unproved assertion
    return results[0] + tried; // proved data-race
}
