/* A library that starts no thread gets the checks of its locks. */
typedef union { char bytes[64]; long aligned; } pthread_mutex_t;
int pthread_mutex_lock(pthread_mutex_t *), pthread_mutex_trylock(pthread_mutex_t *), pthread_mutex_unlock(pthread_mutex_t *);

struct queue { pthread_mutex_t lock; int length, is_shared; };
static pthread_mutex_t accounts, journal, gate, inner, outer, cache;
extern int cached;

void pay(void) {
    pthread_mutex_lock(&accounts);
    pthread_mutex_lock(&journal); // warning deadlock
    pthread_mutex_unlock(&journal);
    pthread_mutex_unlock(&accounts);
}

void audit(void) {
    pthread_mutex_lock(&journal);
    pthread_mutex_lock(&accounts); // warning deadlock
    pthread_mutex_unlock(&accounts);
    pthread_mutex_unlock(&journal);
}

void behind_a_gate(int is_reversed) {
    pthread_mutex_lock(&gate);
    if (is_reversed) {
        pthread_mutex_lock(&inner);
        pthread_mutex_lock(&outer); // unknown deadlock
    } else {
        pthread_mutex_lock(&outer);
        pthread_mutex_lock(&inner); // unknown deadlock
    }
    pthread_mutex_lock(&cache); // proved deadlock
    pthread_mutex_unlock(&cache);
    pthread_mutex_unlock(&inner);
    pthread_mutex_unlock(&outer);
    pthread_mutex_unlock(&gate);
}

int leaves_it_held(void) {
    pthread_mutex_lock(&cache);
    if (!cached)
        return -1; // warning invalid-lock
    pthread_mutex_unlock(&cache); // proved invalid-lock
    return 0;
}

int tests_the_result(void) {
    if (pthread_mutex_lock(&cache))
        return -1;
    pthread_mutex_unlock(&cache); // proved invalid-lock
    return 0;
}

void takes_it_twice(struct queue *queue) {
    pthread_mutex_lock(&queue->lock);
    pthread_mutex_lock(&queue->lock); // warning invalid-lock
}

void releases_it_twice(int has_failed) {
    pthread_mutex_lock(&cache);
    if (has_failed)
        pthread_mutex_unlock(&cache);
    pthread_mutex_unlock(&cache); // warning invalid-lock
}

void on_request(int is_wanted) {
    if (is_wanted)
        pthread_mutex_lock(&cache);
    cached = 1;
    if (is_wanted)
        pthread_mutex_unlock(&cache); // proved invalid-lock
}

void by_a_member(struct queue *queue) {
    if (queue->is_shared)
        pthread_mutex_lock(&queue->lock);
    cached = 1;
    if (queue->is_shared)
        pthread_mutex_unlock(&queue->lock); // unknown invalid-lock
}

struct queue *hands_it_on(struct queue *queue) {
    pthread_mutex_lock(&queue->lock);
    if (queue->length)
        return queue;
    pthread_mutex_unlock(&queue->lock);
    return 0;
}

void fill(struct queue *queue) {
    pthread_mutex_lock(&queue->lock);
    if (queue->length < 8)
        queue->length = 8;
    pthread_mutex_unlock(&queue->lock);
}

void clear(struct queue *queue) {
    queue->length = 0; // warning data-race
}
