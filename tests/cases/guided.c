// options: --set refine=["guided"]
/* The examples of Gopan and Reps, Guided Static Analysis. */
#include <assert.h>

int coin(void);

/* Section 4.1: the invariant is the triangle under both phases. */
void hill(void) {
    int step = 0, altitude = 0;
    while (1) {
        assert(altitude >= 0 && altitude <= step); // proved assertion
        assert(altitude + step <= 102);         // proved assertion
        altitude += step <= 50 ? 1 : -1;        // read step: 0..102; read altitude: 0..51
        if (altitude < 0)
            break;
        step++;
    }
    assert(step == 102);                        // proved assertion
}

/* Section 5: each phase keeps its own line, which their hull does not. */
void hill_by_phases(void) {
    int step = 0, altitude = 0;
    for (; altitude >= 0; step++) {
        assert(altitude == step || altitude == 102 - step); // proved assertion
        if (step <= 50)
            altitude++;
        else
            altitude--;
    }
}

/* Section 4.2: at most 3 metres in each second. */
void odometer(void) {
    long seconds = 0, distance = 0, lately = 0;
    for (;;) {
        assert(distance <= 3 * seconds + lately); // proved assertion
        if (coin()) {
            seconds++;
            lately = 0;
        } else if (lately < 3) {
            distance++;
            lately++;
        }
        if (coin())
            assert(distance <= 3 * seconds);    // unproved assertion
    }
}

/* Table 2: a leak lasts at most 10 seconds, and 50 pass before the next. */
void burner(void) {
    long elapsed = 0, leaked = 0;
    for (;;) {
        for (int clock = 0; clock < 10 && coin(); clock++) {
            elapsed++;
            leaked++;
        }
        assert(6 * leaked <= elapsed + 50);     // proved assertion
        for (long clock = 0; clock < 50 || coin(); clock++)
            elapsed++;
    }
}
