//@ requires n > 0;
int share(int total, int n) {
    //@ assert n >= 1;
    return total / n; // proved division-by-zero
}

int meets_it(void) {
    return share(8, 2); // proved assertion
}

int breaks_it(void) {
    return share(8, 0); // error assertion
}

int assertions_are_not_assumed(int n) {
    //@ assert n != 0;
    return 8 / n; // unproved division-by-zero
}

void set(int *);

int statements_after_attributes_stay_statements(int n) {
    int a = 0, b = 0, c = 0, *p = &c;
    //@ assert a == 0;
    a = 3;
    //@ assert b == 0;
    set(p);
here: __attribute__((unused))
    b = 4;
    //@ assert b == 4;
    int sum = a + b;                            // write sum: 7..7
    return c;                                   // read c: -2147483648..2147483647
}

int a_keyword_in_a_condition_costs_nothing_else(void) {
    int x = 1;
    /*@ assert x == (int); */                   // problem it is not a C expression
    return x;                                   // read x: 1..1
}

typedef unsigned long size;
struct pair { int first, second; };

void casts_and_sizes(unsigned char byte, struct pair *pair) {
    /*@ assert (unsigned long)byte < 256; */    // proved assertion
    /*@ assert (size)(byte + 1) > 0; */         // proved assertion
    /*@ assert (size)-1 > 0; */                 // proved assertion
    /*@ assert (signed char)byte >= 0; */       // unproved assertion
    /*@ assert sizeof(struct pair) == 8; */     // proved assertion
    /*@ assert (char *)pair == (char *)pair; */ // proved assertion
    /*@ assert (byte byte) > 0; */              // problem it is not a C expression
    /*@ assert (byte +) > 0; */                 // problem it is not a C expression
}

int level;
int raise_level(void) { return level = 7; }
#define READY raise_level()

/*@ requires READY; */                          // problem it calls a function
int a_condition_writes_nothing(void) {
    /*@ assert raise_level() == 7; */           // problem it calls a function
    return level;                               // read level: -2147483648..2147483647
}
