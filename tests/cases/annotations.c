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
