// options: --entry main
/* Locks inside the objects that they guard, and data behind a condition. Each has a twin that is not protected. */
typedef unsigned long pthread_t;
typedef union { char bytes[64]; long aligned; } pthread_mutex_t, pthread_cond_t;
int pthread_create(pthread_t *, const void *, void *(*)(void *), void *), pthread_mutex_init(pthread_mutex_t *, const void *);
int pthread_mutex_lock(pthread_mutex_t *), pthread_mutex_unlock(pthread_mutex_t *);
int pthread_cond_wait(pthread_cond_t *, pthread_mutex_t *), pthread_cond_broadcast(pthread_cond_t *);
int choose(void);
#include <stddef.h>
void *malloc(size_t), *memset(void *, int, size_t);
_Noreturn void abort(void);

struct queue { pthread_mutex_t lock, spare; int count, slots[4], crossed, moved, late; };
struct client { struct queue *queue, *current; };

static struct { int count; pthread_mutex_t lock; } buckets[8];
static pthread_mutex_t gate, idle;
static pthread_cond_t changed;
static int is_ready, result, afterthought;

static void clear(struct queue *it) {
    it->count = 0; // proved data-race
}

static struct queue *make(void) {
    struct queue *it = malloc(sizeof *it);
    if (!it)
        abort();
    memset(it, 0, sizeof *it); // proved data-race
    pthread_mutex_init(&it->lock, 0);
    clear(it);
    return it;
}

static void move_on(struct client *it) {
    it->current = it->queue;
}

static void *serve(void *argument) {
    struct client *client = argument;
    pthread_mutex_lock(&client->queue->lock);
    client->queue->count++; // proved data-race
    client->queue->slots[choose() & 3] = 1; // proved data-race
    client->queue->crossed = 1; // unproved data-race
    client->queue->late = 1; // unproved data-race
    pthread_mutex_unlock(&client->queue->lock);

    pthread_mutex_lock(&client->queue->spare);
    client->queue->crossed = 2; // unproved data-race
    pthread_mutex_unlock(&client->queue->spare);

    int index = choose() & 7;
    pthread_mutex_lock(&buckets[index].lock);
    buckets[index].count++; // proved data-race
    pthread_mutex_unlock(&buckets[index].lock);

    pthread_mutex_lock(&client->current->lock);
    move_on(client);
    client->current->moved = 1; // unproved data-race
    return 0;
}

static void start(struct queue *queue) {
    pthread_t thread;
    struct client *client = malloc(sizeof *client);
    if (!client)
        abort();
    client->queue = queue;
    client->current = make();
    pthread_create(&thread, 0, serve, client);
}

static void *produce(void *argument) {
    result = 1; // proved data-race
    pthread_mutex_lock(&gate);
    is_ready = 1;
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&gate);
    afterthought = 1; // unproved data-race
    return argument;
}

int main(void) {
    while (choose()) {
        struct queue *queue = make();
        queue->count = 1; // proved data-race
        start(queue);
        start(queue);
        queue->late = 2; // unproved data-race
    }
    pthread_t thread;
    pthread_create(&thread, 0, produce, 0);
    pthread_mutex_lock(&gate);
    while (!is_ready)
        pthread_cond_wait(&changed, &gate); // proved invalid-lock
    pthread_mutex_unlock(&gate);
    int seen = result; // proved data-race
    seen ^= afterthought; // unproved data-race
    pthread_cond_wait(&changed, &idle); // warning invalid-lock
    return seen;
}
