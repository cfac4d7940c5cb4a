// options: --entry main
/* What a handler can harm, and what it cannot. */
extern void __disable_irq(void), __enable_irq(void), show(unsigned);
extern unsigned char receive(void);

static volatile unsigned char head, tail, length, filled, mode, is_ready, unwritten;
static volatile unsigned events, errors, masked_in_assembly;
static unsigned char ring[16], line[8], buffer[8], modes[4], is_done;

static volatile int lent;

static void settle(volatile int *it) {
    *it = 100;
    *it = 1;
}

void USART1_IRQHandler(void) {
    settle(&lent);
    unsigned char next = (head + 1) & 15;
    if (next != tail) {
        ring[head] = receive(); // proved out-of-bounds
        head = next; // proved data-race
    }
    line[length++] = receive(); // warning out-of-bounds
    if (filled < 8)
        buffer[filled++] = 0; // proved out-of-bounds
    events++;
    errors++; // proved data-race
    masked_in_assembly++;
    mode = 200;
    is_ready = 1;
    is_done = 1;
}

int main(void) {
    while (!is_done) // warning data-race
        ;
    for (;;) {
        while (tail != head) { // read head: 0..15
            show(ring[tail]); // proved out-of-bounds
            tail = (tail + 1) & 15;
        }
        if (is_ready)
            is_ready = 0;
        filled = 0;
        events--; // warning data-race
        __disable_irq();
        errors--; // proved data-race
        __enable_irq();
        __asm__ volatile("cpsid i" ::: "memory");
        masked_in_assembly--; // proved data-race
        __asm__ volatile("cpsie i" ::: "memory");
        if (mode < 4)
            show(modes[mode]); // warning out-of-bounds; warning data-race
        show(lent); // read lent: -2147483648..2147483647
        show(unwritten); // read unwritten: 0..255
    }
}
